"""Commands that show the revaluation behind a portfolio's VaR."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.display import series_text
from app.cli.display.numbers import count, money
from app.cli.display.terminal import Cell, heading, table, table_or
from app.cli.option_groups import Commands, Service
from app.cli.options import PORTFOLIOS, AsOf, PortfolioName

if TYPE_CHECKING:
    from app.schemas.instruments import PortfolioSensitivities, ScenarioRow, ScenarioRows, SeriesSensitivity

commands = Commands()

_WORST_SHOWN = 10


@commands.command(rich_help_panel=PORTFOLIOS)
def sensitivities(portfolio: PortfolioName, service: Service, as_of: AsOf = None) -> None:
    """Show the P&L of a small rise of each series: a DV01 ladder, deltas and vegas."""
    with service.connect() as client:
        found = client.sensitivities(portfolio, as_of=as_of)
    series_text.warn_if_stale(found.stale)
    service.show(found, lambda: _show_sensitivities(found))


def _show_sensitivities(found: "PortfolioSensitivities") -> None:
    from app.risk.instruments.curves import tenor_years

    def line(row: "SeriesSensitivity") -> list[Cell]:
        rise = {"yield": "1 bp", "volatility": "1 point", "level": f"{row.shift:g}", "pnl": f"{row.shift:g}"}
        figures = map(money, (row.pnl_amount, row.delta_amount, row.gamma_amount))
        return [row.series, row.tenor or "", rise.get(row.kind, f"{100 * row.shift:g}%"), *figures]

    heading(f"Sensitivities of {found.portfolio} on {found.as_of}, in {found.currency}")
    ladder = sorted(
        found.items, key=lambda row: (not row.curve, row.curve or "", tenor_years(row.tenor or "") or 0)
    )
    table_or(
        ["Series", "Tenor", "Rise", ">P&L", ">Delta", ">Gamma"], [*map(line, ladder)], "It bears no risk."
    )
    series_text.notes(found.note)


@commands.command("scenario-pnl", rich_help_panel=PORTFOLIOS)
def scenario_pnl(
    portfolio: PortfolioName,
    service: Service,
    model: Annotated[str | None, typer.Option(help="The very scenarios of this model's forecast.")] = None,
    as_of: AsOf = None,
    days: Annotated[
        int | None, typer.Option(min=1, help="How far back; by default the model's window.")
    ] = None,
    by: Annotated[
        Literal["member", "series"] | None,
        typer.Option(help="Add the parts of the direct holdings, or of what they hold in the end."),
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every day as CSV, for a spreadsheet.")] = False,
) -> None:
    """Show the worst of the scenario P&Ls behind the VaR, or print them all."""
    if as_csv and service.as_json:
        raise typer.BadParameter("Give --csv or --json, and not both.")
    with service.connect() as client:
        if as_csv:
            return typer.echo(
                client.scenario_pnl_csv(portfolio, model, as_of=as_of, days=days, by=by), nl=False
            )
        found = client.scenario_pnl(
            portfolio, model, as_of=as_of, days=days, by=by or (None if service.as_json else "member")
        )
    series_text.warn_if_stale(found.stale)
    return service.show(found, lambda: _show_worst(found))


def _show_worst(found: "ScenarioRows") -> None:
    def line(row: "ScenarioRow") -> list[Cell]:
        losers = sorted((pnl, name) for name, pnl in (row.parts or {}).items() if pnl < 0)[:3]
        return [str(row.date), money(row.value), ", ".join(f"{name} {money(pnl)}" for pnl, name in losers)]

    heading(
        f"The worst of {count(found.days, 'scenario')} for {found.portfolio} on {found.as_of}, in {found.currency}"
    )
    worst = sorted(found.items, key=lambda row: row.value)[:_WORST_SHOWN]
    table(["Moves of", ">P&L", "Largest losses"], map(line, worst), prose=True)
    series_text.notes(found.note, "--csv prints them all.")
