"""Commands that store what portfolios hold."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.commands.upload import opening
from app.cli.display import portfolio_text
from app.cli.display.numbers import count
from app.cli.display.portfolio_text import route_name
from app.cli.display.series_text import reading_facts
from app.cli.display.terminal import facts, heading, say, warn
from app.cli.display.understood_text import show_understood
from app.cli.exits import in_command_terms, read_file, watching
from app.cli.option_groups import Commands, HoldingsReading, Reading, Restating, Service, Waiting
from app.cli.options import PORTFOLIOS, AsOf, File, PortfolioName, SeriesName, day_option

if TYPE_CHECKING:
    from app.schemas.portfolios import HoldingsStored, Stored

commands = Commands()
holdings_commands = Commands(no_args_is_help=True, help="Upload, show and withdraw a portfolio's holdings.")
commands.add_typer(holdings_commands, name="holdings", rich_help_panel=PORTFOLIOS)

OfFile = Annotated[datetime | None, day_option("--as-of", "The evening of a file that gives none.")]
Why = Annotated[str, typer.Option(help="Kept in the audit log.")]


@holdings_commands.command("upload")
def upload_holdings(
    file: File,
    storing: Restating,
    waiting: Waiting,
    reading: Reading,
    choices: HoldingsReading,
    service: Service,
    portfolio: Annotated[str | None, typer.Option(help="For a file without a `portfolio` column.")] = None,
    as_of: OfFile = None,
    currency: Annotated[
        str | None, typer.Option(help="Create the portfolios that are new, in this currency.")
    ] = None,
    parent: Annotated[
        str | None, typer.Option(help="Create them, and have them join this one, with its model and policy.")
    ] = None,
) -> None:
    """Store a file of series and instruments with their sizes. A date's rows are all that is held."""
    data, options = read_file(file), reading.stated() | storing.stated() | waiting.as_option()
    options |= {"as_of": as_of, "create": currency is not None, "currency": currency, "parent": parent}
    options |= choices.stated()
    with service.connect() as client, watching("Uploading") as progress:
        if portfolio:
            result = client.upload_holdings_file(portfolio, data, progress=progress, **options)
        else:
            result = client.upload_many_holdings_file(data, progress=progress, **options)
    service.show(result, lambda: show_holdings_stored(result))
    _warn(result)


def show_holdings_stored(result: "HoldingsStored") -> None:
    from app.services.notes import some_of

    rates = [f"{one.source} to {one.target} by {route_name(one.route)}" for one in result.conversions]
    names = result.portfolios
    _show(result, f"'{names[0]}'" if len(names) == 1 else count(len(names), "portfolio"), "Snapshots")
    dropped = [f"{one} by {name}" for name, members in result.no_longer_held.items() for one in members]
    listed = {
        "Created": result.created,
        "Joined the parent": result.joined,
        "Converted": rates,
        "No longer held": dropped,
    }
    facts((what, some_of(some) or None) for what, some in listed.items())
    show_understood(result.understood)


def _show(result: "Stored", subject: str, counted: str) -> None:
    others = {"unchanged": result.unchanged, "replaced": result.restated}
    counts = [
        f"{result.inserted:,} new",
        *(f"{number:,} {what}" for what, number in others.items() if number),
    ]
    heading(f"{opening(result.dry_run)} {subject}: {result.first_date} to {result.last_date}")
    facts([*reading_facts(result.read_as), (counted, ", ".join(counts))])


def _warn(result: "Stored") -> None:
    for warning in result.warnings:
        warn(in_command_terms(warning))


@holdings_commands.command("show")
def show_holdings(portfolio: PortfolioName, service: Service, as_of: AsOf = None) -> None:
    """Show an evening's direct holdings, valued in the portfolio's currency."""
    with service.connect() as client:
        found, waiting_for = client.holdings(portfolio, as_of=as_of), client.series(portfolio).waiting_for
    service.show(found, lambda: portfolio_text.show_holdings(found))
    portfolio_text.warn_if_waiting(portfolio, [] if as_of else waiting_for)


@holdings_commands.command("withdraw")
def withdraw_holdings(
    portfolio: PortfolioName,
    day: Annotated[datetime, day_option("--date", "The date of the snapshot.")],
    reason: Why,
    waiting: Waiting,
    service: Service,
) -> None:
    """Take back a snapshot. The one before it stays in force."""
    with service.connect() as client, watching("Withdrawing") as progress:
        result = client.withdraw_holdings(
            portfolio, day, reason=reason, progress=progress, **waiting.as_option()
        )
    service.show(result, lambda: say(f"The snapshot of '{portfolio}' for {result.date} is withdrawn."))


@commands.command(rich_help_panel=PORTFOLIOS)
def close(
    portfolio: PortfolioName,
    day: Annotated[datetime, day_option("--date", "The evening.")],
    reason: Why,
    waiting: Waiting,
    service: Service,
    cascade: Annotated[
        bool,
        typer.Option("--cascade", help="For all portfolios above too. You can then name the late series."),
    ] = False,
) -> None:
    """Go on to an evening without the series that a portfolio waits for."""
    from app.services.notes import some_of

    with service.connect() as client, watching("Closing") as progress:
        result = client.close_evening(
            portfolio, day, reason=reason, cascade=cascade, progress=progress, **waiting.as_option()
        )
    carried = f", with the last value of {some_of(result.carried)}" if result.carried else ""
    closed = some_of([f"'{name}'" for name in result.portfolios or [portfolio]])
    service.show(result, lambda: say(f"Closed the evening of {result.date} for {closed}{carried}."))


@commands.command("upload-scenario-pnl", rich_help_panel=PORTFOLIOS)
def upload_scenario_pnl(
    series: SeriesName,
    file: File,
    storing: Restating,
    waiting: Waiting,
    reading: Reading,
    service: Service,
    as_of: OfFile = None,
) -> None:
    """Store a pricer's revaluation of a `pnl` series' holdings on past days."""
    data, options = read_file(file), reading.stated() | storing.stated() | waiting.as_option()
    with service.connect() as client, watching("Uploading") as progress:
        result = client.upload_scenario_pnl_file(series, data, as_of=as_of, progress=progress, **options)
    service.show(result, lambda: _show(result, f"'{series}'", "Evenings"))
    _warn(result)
