"""Arguments and options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def day_option(name: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(
        name, formats=["%Y-%m-%d"], metavar="DATE", help=f"{text} As YYYY-MM-DD.", rich_help_panel=panel
    )


# The panels of `tailwatch --help`.
DATA = "Put data in"
FIGURES = "Read the figures"
PORTFOLIOS = "Portfolios"
RECORD = "Govern the official record"
RUNNING = "Run the service"

Json = Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON, unrounded.")]
Explain = Annotated[bool, typer.Option("--explain", help="Say what every test's result means.")]
FailOn = Annotated[
    Literal["yellow", "red"] | None, typer.Option(help="Exit with code 6 in this zone or a worse one.")
]

SeriesName = Annotated[str, typer.Argument(metavar="SERIES", help="The name of the series.")]
PortfolioName = Annotated[str, typer.Argument(metavar="PORTFOLIO", help="The name of the portfolio.")]
OneModel = Annotated[str | None, typer.Option(help="By default, the official one.")]
By = Annotated[
    Literal["member", "series"],
    typer.Option(help="The direct holdings, or the series that they hold in the end."),
]
ModelName = Annotated[str, typer.Argument(metavar="MODEL")]
AnySeries = Annotated[str | None, typer.Argument(metavar="SERIES", help="By default, every series.")]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or Excel file; - reads standard input.")]
Level = Annotated[float, typer.Option(min=0.5, max=0.99999, help="The confidence level.")]
Since = Annotated[datetime | None, day_option("--from", "The first day.")]
Until = Annotated[datetime | None, day_option("--to", "The last day.")]
AsOf = Annotated[datetime | None, day_option("--as-of", "The evening; by default the latest.")]
Name = Annotated[str, typer.Argument(metavar="NAME")]
Id = Annotated[int, typer.Argument(metavar="ID", min=0)]
Comment = Annotated[str | None, typer.Option(help="Kept with it, and in the audit log.")]
Archived = Annotated[bool, typer.Option("--archived", help="Include archived ones.")]
Reason = Annotated[str | None, typer.Option(help="Kept in the audit log.")]
AllowUnusual = Annotated[
    bool, typer.Option("--allow-unusual", help="Accept values that look like a mix-up of units or kinds.")
]
