"""`tailwatch series`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.commands.models import await_forecasts
from app.cli.display.numbers import ABSENT, kind_name, money
from app.cli.display.terminal import say, table, warn
from app.cli.exits import print_json
from app.cli.option_groups import Commands, Service, StoredDefinition, Waiting
from app.cli.options import Archived, Reason, SeriesName, day_option
from app.inputs import AMOUNT_KINDS

if TYPE_CHECKING:
    from app.client import Client
    from app.schemas.series import Series, SeriesWritten

commands = Commands(name="series", no_args_is_help=True, help="Create, list, end and archive series.")


def find_series(client: "Client", name: str) -> "Series | None":
    from app.client import ApiError

    try:
        return client.series(name)
    except ApiError as refusal:
        if refusal.status != 404:
            raise
        return None


def redefine(client: "Client", name: str, stored: "Series | None", given: dict[str, Any]) -> "SeriesWritten":
    """A PUT replaces the whole definition, so what the options leave out is repeated from the stored one."""
    kept = {field: getattr(stored, field) for field in vars(StoredDefinition())} if stored else {}
    if given.get("kind", kept.get("kind")) != kept.get("kind"):
        kept |= {"unit": None, "duration": None, "base": None} | (
            {"position": None} if given["kind"] in AMOUNT_KINDS else {}
        )
    return client.define_series(name, **(kept | given), wait=False)


@commands.command("create")
def create_series(
    series: SeriesName,
    definition: StoredDefinition,
    service: Service,
    reason: Reason = None,
    separate: Annotated[
        bool | None, typer.Option(help="Whether a portfolio is meant to stand outside the bank's.")
    ] = None,
    restate: Annotated[
        bool, typer.Option("--restate", help="Correct the currency of a held series. Needs --reason.")
    ] = False,
) -> None:
    """Create a series, or change or restore one."""
    with service.connect() as client:
        stored = find_series(client, series)
        if stored is None and definition.kind is None:
            raise typer.BadParameter("A new series needs --kind.")
        written = redefine(
            client,
            series,
            stored,
            definition.stated() | {"reason": reason, "separate": separate, "restate": restate},
        )
        written = written.model_copy(update={"job": await_forecasts(client, written.job, Waiting())})
    done = "Defined" if stored else "Created"
    service.show(
        written,
        lambda: say(" ".join([f"{done} '{series}', of kind {kind_name(written)}.", *written.warnings])),
    )


@commands.command("end")
def end_series(
    series: SeriesName,
    waiting: Waiting,
    service: Service,
    day: Annotated[datetime | None, day_option("--date", "Its last day.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Wait for it again.")] = False,
    reason: Reason = None,
) -> None:
    """Give a delisted or matured series an end date, after which nobody waits for it."""
    if remove == (day is not None):
        raise typer.BadParameter("Give either --date or --remove.")
    with service.connect() as client:
        written = client.end_series(series, day, reason=reason, **waiting.as_option())
    done = f"Nobody waits for '{series}' after {written.end_date}." if day else f"'{series}' has no end date."
    service.show(written, lambda: say(done))
    for warning in written.warnings:
        warn(warning)


@commands.command("list")
def list_series(service: Service, archived: Archived = False) -> None:
    """Show each series' kind and how far its data goes."""
    with service.connect() as client:
        found = client.list_series(archived=archived)
    if service.as_json:
        return print_json(found)
    if not found:
        return say("There is no series yet. Start with: tailwatch upload --help")
    return table(
        ["Series", "Kind", ">Days", "Last", ">Position", "Description"], map(_listed, found), prose=True
    )


def _listed(one: "Series") -> list[str]:
    data = [f"{one.observations:,}", str(one.last_date or ABSENT), money(one.position, one.currency)]
    marks = {"archived": one.archived, f"ends {one.end_date}": one.end_date, "separate": one.separate}
    return [
        one.name,
        one.kind,
        *data,
        "".join(f"({mark}) " for mark in marks if marks[mark]) + one.description,
    ]


@commands.command("archive")
def archive_series(series: SeriesName, service: Service, reason: Reason = None) -> None:
    """Take a series out of lists and totals. Its records stay."""
    with service.connect() as client:
        archived = client.archive_series(series, reason=reason)
    service.show(
        archived, lambda: say(f"Archived '{series}'. To restore it: tailwatch series create {series}")
    )
