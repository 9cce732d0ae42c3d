"""`tailwatch evening`."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.display import evening_text
from app.cli.exits import ExitCode, fail, print_json, read_file, watching
from app.cli.option_groups import Commands, Group, HoldingsReading, Service, Waiting
from app.cli.options import DATA, AllowUnusual, Reason

if TYPE_CHECKING:
    from app.client import Client
    from app.schemas.base import Job
    from app.schemas.evenings import CheckedEvening

commands = Commands()


def _new(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="New series and desks")


def _reading(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Reading the files")


@dataclass
class Posting(Group):
    create: Annotated[bool, _new("Create the series that are new, as `setup` would.", "--create")] = False
    parent: Annotated[
        str | None, _new("New desks join it, and get its model and policy.", metavar="PORTFOLIO")
    ] = None
    currency: Annotated[str | None, _new("Where no file states one; by default the bank's.")] = None
    calendar: Annotated[str | None, _new("By default that of the other series in their currency.")] = None
    define: Annotated[
        list[str] | None,
        _new("Such as bund:kind=yield,unit=percent. Repeatable.", metavar="SERIES:FIELD=VALUE"),
    ] = None
    date_format: Annotated[str | None, _reading("dmy, mdy, ymd, or a pattern such as %d/%m/%Y.")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: point or comma.")] = None
    encoding: Annotated[str | None, _reading("The text encoding, such as cp1251.")] = None
    restate: Annotated[
        bool, typer.Option("--restate", help="Replace stored values that differ. Needs --reason.")
    ] = False
    reason: Reason = None
    allow_unusual: AllowUnusual = False


@commands.command(rich_help_panel=DATA)
def evening(
    day: Annotated[str, typer.Argument(metavar="DATE", help="As YYYY-MM-DD; without files also `latest`.")],
    posting: Posting,
    choices: HoldingsReading,
    waiting: Waiting,
    service: Service,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE_OR_FOLDER]...", help="Prices, holdings, scenario P&L, P&L and end dates."
        ),
    ] = None,
) -> None:
    """Post an evening's files, wait, and check the evening. It exits with 0 only if that is complete."""
    dated = None if day == "latest" and not paths else _date_of(day)
    files, stored = {str(path): read_file(path) for path in _files_in(paths or [])}, None
    with service.connect() as client:
        if dated and files:
            options: dict[str, Any] = (
                posting.stated() | choices.stated() | {"define": ";".join(posting.define or []) or None}
            )
            with watching("Uploading"):
                stored = client.upload_evening(dated, files, wait=False, **options)
            if not service.as_json:
                evening_text.show_stored(stored)
        checked = _checked(client, dated, stored.jobs if stored else [], waiting)
    if service.as_json:
        print_json(dict(checked) | {"stored": stored})
    else:
        evening_text.show_evening(checked)
    if checked.status != "complete":
        raise typer.Exit(ExitCode.JOB_UNFINISHED if checked.status == "computing" else ExitCode.INCOMPLETE)


def _date_of(text: str) -> date:
    try:
        return datetime.strptime(text, "%Y-%m-%d").date()
    except ValueError:
        raise typer.BadParameter(f"Give the evening first, as YYYY-MM-DD, and not {text!r}.") from None


def _files_in(paths: list[Path]) -> list[Path]:
    """A folder stands for the files directly in it, but for hidden ones and a spreadsheet's lock files."""
    files = []
    for path in paths:
        try:
            inside = sorted(path.iterdir()) if path.is_dir() else None
        except OSError as error:
            fail(f"Cannot read {path}: {error.strerror}.")
        found = (
            [path] if inside is None else [one for one in inside if one.is_file() and one.name[0] not in ".~"]
        )
        files += found or fail(f"The folder {path} holds no file. Check the export, and run this again.")
    return files


def _checked(client: "Client", day: date | None, jobs: "list[Job]", waiting: Waiting) -> "CheckedEvening":
    from app.client import JobFailed, JobTimeout

    began = monotonic()
    # The evening tells of these too, among all else that it finds.
    with suppress(JobFailed, JobTimeout), watching("Forecasting") as progress:
        client.wait_for_all(jobs, progress=progress, **waiting.as_option())
    left = max(waiting.timeout - (monotonic() - began), 0.001) if waiting.timeout else True
    return client.evening(day, wait=waiting.wait and left)
