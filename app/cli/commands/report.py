"""`tailwatch report`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.display.terminal import say
from app.cli.exits import fail
from app.cli.option_groups import Commands, Service
from app.cli.options import (
    FIGURES,
    AsOf,
    day_option,
)

if TYPE_CHECKING:
    pass

commands = Commands()


@commands.command(rich_help_panel=FIGURES)
def report(
    service: Service,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Ends in .html, .xlsx or .json; replaced if it exists.")
    ] = Path("tailwatch-report.html"),
    series: Annotated[list[str] | None, typer.Option(help="Cover only this series. Repeatable.")] = None,
    as_of: AsOf = None,
    since: Annotated[
        datetime | None, day_option("--from", "The period's first day; by default it has 250 days.")
    ] = None,
    signed: Annotated[bool, typer.Option("--signed", help="As it stood when it was signed off.")] = False,
    known_at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="As the records stood then, such as 2019-01-02T18:00:00Z."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Give MR3 and MR4 for every portfolio of a large bank.")
    ] = False,
) -> None:
    """Save the daily report, as a printable page, an Excel workbook or JSON."""
    formats: dict[str, Literal["html", "xlsx", "json"]] = {
        ".html": "html",
        ".htm": "html",
        ".xlsx": "xlsx",
        ".json": "json",
    }
    if (form := formats.get(file.suffix.lower())) is None:
        raise typer.BadParameter(
            "FILE must end in .html or .xlsx, or in .json for a program. For a PDF, print the page from a browser."
        )
    with service.connect() as client:
        content = client.report(
            series or None, as_of=as_of, since=since, format=form, signed=signed, known_at=known_at, full=full
        )
    try:
        file.write_bytes(content)
    except OSError as error:
        fail(f"Cannot write {file}: {error.strerror}.")
    saved = {"file": str(file), "format": form, "bytes": len(content)}
    service.show(saved, lambda: say(f"Saved the report to {file}."))
