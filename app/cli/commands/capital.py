"""`tailwatch capital`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.commands.forecasts import units_by_series, units_of
from app.cli.display import portfolio_text, series_text
from app.cli.display.terminal import warn
from app.cli.exits import ExitCode, check_zones, print_json
from app.cli.option_groups import Commands, Service
from app.cli.options import (
    FIGURES,
    AnySeries,
    AsOf,
    FailOn,
    OneModel,
    day_option,
)

if TYPE_CHECKING:
    from app.client import Client
    from app.client.options import FundedTerms
    from app.schemas.capital import Capital

commands = Commands()
_WHAT_IF = "Terms other than the capital policy's"


@commands.command(rich_help_panel=FIGURES)
def capital(
    service: Service,
    series: AnySeries = None,
    model: OneModel = None,
    as_of: AsOf = None,
    add_on: Annotated[
        float | None,
        typer.Option(help="The supervisor's addition to the multiplier.", rich_help_panel=_WHAT_IF),
    ] = None,
    regime: Annotated[
        Literal["basel2", "basel2.5"] | None,
        typer.Option(help="basel2.5 adds the stressed term.", rich_help_panel=_WHAT_IF),
    ] = None,
    stress_from: Annotated[
        datetime | None, day_option("--stress-from", "The first day of the stress period.", _WHAT_IF)
    ] = None,
    stress_to: Annotated[datetime | None, day_option("--stress-to", "Its last day.", _WHAT_IF)] = None,
    own_funds: Annotated[float | None, typer.Option(help="With --other-rwa, adds the capital ratio.")] = None,
    other_rwa: Annotated[float | None, typer.Option(help="The bank's other risk-weighted assets.")] = None,
    fail_on: FailOn = None,
) -> None:
    """Show a series' Basel charge with its arithmetic, or every series' with totals."""
    terms: FundedTerms = {
        "add_on": add_on,
        "regime": regime,
        "stress_from": stress_from,
        "stress_to": stress_to,
    }
    what_if = any(term is not None for term in terms.values())
    if series is None and (model or what_if or own_funds is not None or other_rwa is not None):
        raise typer.BadParameter("Without a SERIES, only --as-of, --fail-on and --json apply.")
    with service.connect() as client:
        if series is None:
            bank = client.bank_capital(as_of=as_of)
            series_text.warn_if_stale(bank.stale)
            if bank.bank and not as_of:
                portfolio_text.warn_if_waiting(bank.bank.series, client.series(bank.bank.series).waiting_for)
            service.show(bank, lambda: series_text.show_bank_capital(bank, units_by_series(client)))
            check_zones((row.zone for row in bank.items), fail_on)
            top = client.bank().portfolio if as_of else None
            wanted = (
                [top] if top else [one.series for one in bank.items] + [one.series for one in bank.missing]
            )
            return _check_evening(client, wanted, [bank.bank] if bank.bank else bank.items, as_of, fail_on)
        terms |= {"own_funds": own_funds, "other_rwa": other_rwa}
        if what_if and model is None:
            model = client.capital(series, as_of=as_of).model
        charge = client.capital(series, model, as_of=as_of, **terms)
        series_text.warn_if_stale(charge.stale)
        portfolio_text.warn_if_waiting(series, [] if as_of else client.series(series).waiting_for)
        if service.as_json:
            print_json(charge)
        else:
            units = units_of(client, series)
            series_text.show_capital(charge, units)
            official = "This is the official charge." if model is None else None
            series_text.notes(
                units.remark, official or f"For the official charge: tailwatch capital {series}"
            )
        check_zones([charge.zone], fail_on)
        return _check_evening(client, [series], [charge], as_of, fail_on)


def _check_evening(
    client: "Client", wanted: list[str], charges: list["Capital"], as_of: datetime | None, fail_on: str | None
) -> None:
    """An earlier evening's zone says nothing of this one's. Over a weekend or a holiday it still stands."""
    from app.services.notes import some_of

    if as_of is None:
        return
    lacking = set(wanted) - {one.series for one in charges if one.date > as_of.date()}
    ended = (
        {one.name for one in client.list_series() if one.end_date and one.end_date < as_of.date()}
        if lacking
        else set()
    )
    if lacking - ended:
        day = as_of.date()
        warn(
            f"There is no charge of {day} for {some_of(sorted(lacking - ended))}. See why: tailwatch evening {day}"
        )
        if fail_on:
            raise typer.Exit(ExitCode.INCOMPLETE)
