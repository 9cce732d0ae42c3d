"""`tailwatch classes`: classify series, and split a portfolio's VaR by risk class."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.display import frtb_text, series_text
from app.cli.display.terminal import heading, say, warn
from app.cli.exits import in_command_terms, read_file
from app.cli.option_groups import Commands, Service, Waiting
from app.cli.options import AsOf, File, OneModel, PortfolioName, Reason, Since, Until, day_option

if TYPE_CHECKING:
    from app.schemas.frtb import ClassificationsStored

commands = Commands(name="classes", no_args_is_help=True, help="Classify series, and show VaR by risk class.")

DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")]
Dated = Annotated[
    datetime | None,
    day_option("--effective-from", "The first evening. A first classification covers all by default."),
]
_MOST_SHOWN = 20


@commands.command("set")
def set_class(
    series: Annotated[list[str], typer.Argument(metavar="SERIES...")],
    service: Service,
    waiting: Waiting,
    risk_class: Annotated[
        Literal["interest_rate", "credit_spread", "equity", "fx", "commodity"] | None,
        typer.Option("--class", help="The risk class."),
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(help="10, 20, 40, 60 or 120 days; by default the class's longest.")
    ] = None,
    modellable: Annotated[bool | None, typer.Option(help="Modellable by default.")] = None,
    effective_from: Dated = None,
    dry_run: DryRun = False,
    reason: Reason = None,
) -> None:
    """Classify some series alike. What is left out takes its default."""
    stated = {"risk_class": risk_class, "liquidity_horizon": horizon, "modellable": modellable}
    if all(one is None for one in stated.values()):
        raise typer.BadParameter("Give --class, --horizon or --no-modellable.")
    with service.connect() as client:
        stored = client.classify(
            dict.fromkeys(series, stated),
            effective_from=effective_from,
            dry_run=dry_run,
            reason=reason,
            **waiting.as_option(),
        )
    _show_stored(service, stored)


@commands.command("upload")
def upload_classes(
    file: File,
    service: Service,
    waiting: Waiting,
    sheet: Annotated[str | None, typer.Option(help="The worksheet, by name or number.")] = None,
    effective_from: Dated = None,
    dry_run: DryRun = False,
    reason: Reason = None,
) -> None:
    """Store a file with the columns series, and any of risk_class, liquidity_horizon and modellable."""
    data = read_file(file)
    with service.connect() as client:
        stored = client.classify_file(
            data,
            effective_from=effective_from,
            sheet=sheet,
            dry_run=dry_run,
            reason=reason,
            **waiting.as_option(),
        )
    _show_stored(service, stored)


def _show_stored(service: Service, stored: "ClassificationsStored") -> None:
    def in_words() -> None:
        done = "Would change" if stored.dry_run else "Changed"
        heading(f"{done} {stored.changed:,} series; {stored.unchanged:,} unchanged")
        frtb_text.show_classifications(stored.items[:_MOST_SHOWN], "Nothing was stored.")
        if stored.changed > _MOST_SHOWN:
            say("For the rest: tailwatch classes list")

    service.show(stored, in_words)
    for warning in stored.warnings:
        warn(warning)


@commands.command("list")
def list_classes(
    service: Service,
    portfolio: Annotated[
        str | None, typer.Argument(metavar="PORTFOLIO", help="Only the series that it reads.")
    ] = None,
    unclassified: Annotated[
        bool, typer.Option("--unclassified", help="Only the series that are held and have no class.")
    ] = False,
    as_of: AsOf = None,
) -> None:
    """Show each series' class, liquidity horizon and modellability, defaults included."""
    with service.connect() as client:
        found = client.classifications(
            portfolio,
            risk_class="unclassified" if unclassified else None,
            held=unclassified or None,
            as_of=as_of,
        )
    if_none = "Every series that is held has a class." if unclassified else "There is no series."
    service.show(found, lambda: frtb_text.show_classifications(found.items, if_none))
    if found.unclassified:
        warn(f"{found.unclassified:,} of the held series have no class. See: tailwatch classes set --help")


@commands.command("var")
def var_by_class(
    portfolio: PortfolioName, service: Service, model: OneModel = None, as_of: AsOf = None
) -> None:
    """Show a portfolio's VaR, ES and stressed VaR by risk class."""
    with service.connect() as client:
        found = client.risk_classes(portfolio, model, as_of=as_of)
    series_text.warn_if_stale(found.stale)
    service.show(found, lambda: frtb_text.show_risk_classes(found))


@commands.command("history")
def class_history(
    portfolio: PortfolioName, service: Service, since: Since = None, until: Until = None
) -> None:
    """Show the top portfolio's VaR by risk class on each evening."""
    with service.connect() as client:
        rows = client.risk_class_history(portfolio, since=since, until=until)
    series_text.warn_if_stale(rows.stale)
    service.show(rows, lambda: frtb_text.show_class_history(rows, rows.note and in_command_terms(rows.note)))
