"""`tailwatch series`."""

from typing import TYPE_CHECKING, Any

import typer

from app.cli.commands.models import await_forecasts
from app.cli.display.numbers import ABSENT, kind_name, money
from app.cli.display.terminal import say, table
from app.cli.exits import print_json
from app.cli.option_groups import Commands, Service, StoredDefinition, Waiting
from app.cli.options import Archived, Reason, SeriesName
from app.inputs import AMOUNT_KINDS

if TYPE_CHECKING:
    from app.client import Client
    from app.schemas.series import Series, SeriesWritten

commands = Commands(name="series", no_args_is_help=True, help="Create, list and archive series.")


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
    series: SeriesName, definition: StoredDefinition, service: Service, reason: Reason = None
) -> None:
    """Create a series, or change or restore one."""
    with service.connect() as client:
        stored = find_series(client, series)
        if stored is None and definition.kind is None:
            raise typer.BadParameter("A new series needs --kind.")
        written = redefine(client, series, stored, definition.stated() | {"reason": reason})
        written = written.model_copy(update={"job": await_forecasts(client, written.job, Waiting())})
    done = "Defined" if stored else "Created"
    service.show(
        written,
        lambda: say(" ".join([f"{done} '{series}', of kind {kind_name(written)}.", *written.warnings])),
    )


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
    return [one.name, one.kind, *data, "(archived) " * one.archived + one.description]


@commands.command("archive")
def archive_series(series: SeriesName, service: Service, reason: Reason = None) -> None:
    """Take a series out of lists and totals. Its records stay."""
    with service.connect() as client:
        archived = client.archive_series(series, reason=reason)
    service.show(
        archived, lambda: say(f"Archived '{series}'. To restore it: tailwatch series create {series}")
    )
