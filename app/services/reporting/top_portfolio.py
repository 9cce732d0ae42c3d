"""The report's account of its top portfolio: what its VaR is made of, and what stress would cost it."""

from math import inf, isfinite

import numpy as np

from app.errors import Invalid, NotReady
from app.risk.capital.zones import LEVEL
from app.risk.portfolio.market import Grid
from app.risk.portfolio.revaluation import Revaluation
from app.schemas.capital import Capital
from app.schemas.portfolios import Contribution
from app.schemas.queries import OnDay, View
from app.schemas.report import PortfolioReport
from app.services.calendars import shifted
from app.services.catalogue.scenarios import scenarios_at
from app.services.on_demand.portfolio_risk import forecast_basis
from app.services.on_demand.stress_results import ready_to_stress, stress_of_evening
from app.services.records.series_view import SeriesView
from app.services.results.capital import official_charges
from app.services.results.flags import for_readers


def examine(
    view: SeriesView, capital: Capital, version: View, *, is_bank: bool
) -> tuple[PortfolioReport, dict[str, float]]:
    """On the evening of its charge. With it comes what one of each currency was then worth in the portfolio's."""
    scenarios = sorted(scenarios_at(view.connection, view.known_at).values(), key=lambda one: one.name)
    view = ready_to_stress(view, capital.as_of, scenarios)
    (previous,) = official_charges([view], OnDay(as_of=shifted(capital.as_of, -1), forecasts=version))
    assert view.revaluation
    stress, rates, notes = [], {}, list[str | None]()
    if view.revaluation.days:
        found = stress_of_evening(view, scenarios)
        stress = [*found.items, *filter(None, (found.worst_day, found.worst_ten_days))]
        rates, notes = _rates(view.revaluation), [found.note]
    try:
        by_member, by_series = _contributions(view, capital, version)
    except (NotReady, Invalid) as problem:
        by_member, by_series = [], []
        notes.append(f"The VaR is not split by holding. {for_readers(problem.detail)}")
    report = PortfolioReport(
        series=capital.series,
        is_bank=is_bank,
        previous=previous if isinstance(previous, Capital) else None,
        by_member=by_member,
        by_series=by_series,
        stress=sorted(stress, key=lambda one: inf if one.pnl_amount is None else one.pnl_amount),
        notes=list(filter(None, notes)),
    )
    return report, rates


def _contributions(
    view: SeriesView, capital: Capital, version: View
) -> tuple[list[Contribution], list[Contribution]]:
    basis = forecast_basis(view, view.model(capital.model), OnDay(as_of=capital.as_of, forecasts=version))
    return basis.contributions(LEVEL, "member"), basis.contributions(LEVEL, "series")


def _rates(revaluation: Revaluation) -> dict[str, float]:
    own, evening = revaluation.portfolios[revaluation.name].currency, Grid(np.array(revaluation.days[:1]))
    routes = {
        source: route
        for portfolio in revaluation.portfolios.values()
        for snapshot in portfolio.snapshots
        for (source, target), route in snapshot.routes.items()
        if target == own
    }
    rates = {source: float(revaluation.market.rates(route, evening)[0]) for source, route in routes.items()}
    return {source: rate for source, rate in rates.items() if isfinite(rate)}
