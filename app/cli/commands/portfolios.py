"""Commands that ask where a portfolio's risk is."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.display import portfolio_text, series_text
from app.cli.display.terminal import say
from app.cli.exits import fail
from app.cli.option_groups import Commands, Service
from app.cli.options import PORTFOLIOS, AsOf, By, Level, OneModel, PortfolioName
from app.errors import Problem

if TYPE_CHECKING:
    from app.client import Client

commands = Commands()


@commands.command(rich_help_panel=PORTFOLIOS)
def contributions(
    portfolio: PortfolioName,
    service: Service,
    model: OneModel = None,
    as_of: AsOf = None,
    level: Level = 0.99,
    by: By = "member",
    standalone: Annotated[
        bool, typer.Option("--standalone", help="Also forecast each holding on its own.")
    ] = False,
) -> None:
    """Show each holding's part of the VaR and the ES."""
    with service.connect() as client:
        found = client.contributions(portfolio, model, as_of=as_of, level=level, by=by, standalone=standalone)
    series_text.warn_if_stale(found.stale)
    service.show(found, lambda: portfolio_text.show_contributions(found))


@commands.command("what-if", rich_help_panel=PORTFOLIOS)
def what_if(
    portfolio: PortfolioName,
    service: Service,
    amounts: Annotated[
        list[str] | None,
        typer.Option("--amount", metavar="SERIES=MONEY", help="Buy, or sell if negative. Repeatable."),
    ] = None,
    quantities: Annotated[
        list[str] | None,
        typer.Option("--quantity", metavar="SERIES=UNITS", help="The same, in units. Repeatable."),
    ] = None,
    instruments: Annotated[
        list[str] | None,
        typer.Option(
            "--instrument",
            metavar="TERM=VALUE,...",
            help="The terms of a row of holdings, such as type=cash,currency=EUR,quantity=1e6. Repeatable.",
        ),
    ] = None,
    model: OneModel = None,
    by: By = "member",
) -> None:
    """Show tonight's VaR, ES and charge before and after some trades. Nothing is stored."""
    trades = [
        {"series": series, size: number}
        for size, texts in (("amount", amounts), ("quantity", quantities))
        for series, number in numbers_by_series(f"--{size}", texts, "spx=-2000000").items()
    ]
    if not (trades or instruments):
        raise typer.BadParameter(
            "Give a trade with --amount, --quantity or --instrument, such as --amount spx=-2000000."
        )
    with service.connect() as client:
        trades += _instruments(client, instruments) if instruments else []
        result = client.what_if(portfolio, trades, model=model, by=by)
    series_text.warn_if_stale(result.stale)
    service.show(result, lambda: portfolio_text.show_what_if(result))


def _instruments(client: "Client", texts: list[str]) -> list[dict[str, Any]]:
    from app.cli.offline.trades import typed_instruments

    try:
        trades, told = typed_instruments(
            texts, {one.name: (one.kind, one.unit) for one in client.list_series()}
        )
    except Problem as problem:
        fail(problem.detail)
    for text in told:
        say(text, stderr=True)
    return trades


def numbers_by_series(option: str, texts: list[str] | None, example: str) -> dict[str, float]:
    found = {}
    for text in texts or []:
        series, _, figure = text.partition("=")
        try:
            number = float(figure)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or series in found:
            raise typer.BadParameter(
                f"{option} takes each series once, with a plain number, such as {example}: not {text!r}."
            )
        found[series] = number
    return found


@commands.command(rich_help_panel=PORTFOLIOS)
def stress(
    portfolio: PortfolioName,
    service: Service,
    as_of: AsOf = None,
    scenario: Annotated[str | None, typer.Option(help="Show this one's P&L by holding.")] = None,
) -> None:
    """Show what the holdings would make under each scenario, and on their worst days."""
    with service.connect() as client:
        if scenario:
            client.scenario(scenario)
        found = client.stress(portfolio, as_of=as_of)
    series_text.warn_if_stale(found.stale)
    if chosen := [one for one in found.items if one.scenario == scenario]:
        service.show(chosen[0], lambda: portfolio_text.show_scenario_parts(found, chosen[0]))
    else:
        service.show(found, lambda: portfolio_text.show_stress(found))


@commands.command(rich_help_panel=PORTFOLIOS)
def attribution(portfolio: PortfolioName, service: Service, as_of: AsOf = None) -> None:
    """Test the front office's hypothetical P&L against the one that the risk model implies."""
    with service.connect() as client:
        found = client.attribution(portfolio, as_of=as_of)
    series_text.warn_if_stale(found.stale)
    service.show(found, lambda: portfolio_text.show_attribution(found))
