"""What lies behind a portfolio's VaR: its sensitivities, and its scenario P&Ls by holding."""

from datetime import date

from app import request_limits as limits
from app.errors import TooLarge
from app.risk.models.history import lookback
from app.risk.models.presets import expand
from app.risk.models.specs import DEFAULT_WINDOW
from app.risk.portfolio.contributions import names_of, pnl_by
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.sensitivities import sensitivities, small_rise
from app.schemas.instruments import (
    PortfolioSensitivities,
    ScenarioPnlQuery,
    ScenarioRow,
    ScenarioRows,
    SensitivityQuery,
    SeriesSensitivity,
)
from app.services.calendars import date_of
from app.services.on_demand.portfolio_risk import forecast_basis
from app.services.paging import Listing, cut_by_name
from app.services.records.policies import Policies
from app.services.records.portfolios import evening_of, require_portfolio, revalue
from app.services.records.scenario_notes import valuation_note, window_note
from app.services.records.series_view import SeriesView
from app.store.catalogue import series
from app.store.database import Database

_PARTS_A_PAGE = 500_000


def list_sensitivities(database: Database, name: str, query: SensitivityQuery) -> Listing[SeriesSensitivity]:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        evening = evening_of(view, query.as_of)
        revaluation = revalue(view, evening, evening)
        valuation, market = revaluation.valuation(0), revaluation.market
        names, resume = cut_by_name(
            {one.series for one in valuation.positions.inputs(valuation.day)}, query, str
        )
        read = series.named(connection, names)
    points = {
        point.series: (curve, point.tenor)
        for curve, spec in sorted(market.curves.items(), reverse=True)
        for point in spec.points
    }
    shifts = [(one, small_rise(read[one].kind, market.quotes[one], valuation.day)) for one in names]
    items = []
    for one in sensitivities(valuation, shifts):
        curve, tenor = points.get(one.series, (None, None))
        items.append(
            SeriesSensitivity(
                series=one.series,
                kind=read[one.series].kind,
                curve=curve,
                tenor=tenor,
                shift=one.shift,
                pnl_amount=one.pnl,
                delta_amount=one.delta,
                gamma_amount=one.gamma,
            )
        )
    answer = PortfolioSensitivities(
        items=items,
        portfolio=name,
        currency=view.series.currency,
        as_of=evening,
        stale=view.working,
        note=valuation_note(valuation, revaluation.carried(0)),
    )
    return Listing(answer, resume)


def list_scenario_pnl(database: Database, name: str, query: ScenarioPnlQuery) -> Listing[ScenarioRow]:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        currency = require_portfolio(view.series)
        scenarios, start = _window(view, query)
    dates = scenarios.moves.grid.dates[start : scenarios.stop]
    holdings = len(set(names_of(scenarios.positions.lines, query.by))) if query.by else 0
    if holdings * len(dates) > limits.SCENARIO_PARTS:
        raise TooLarge(
            f"{holdings:,} holdings on {len(dates):,} days make over {limits.SCENARIO_PARTS:,} parts. "
            "Ask for fewer days, or for one desk at a time."
        )
    total = scenarios.pnl(start, scenarios.stop).tolist()
    parts = dict(sorted(pnl_by(scenarios, start, query.by).items())) if query.by else None
    chosen = sorted(sorted(range(len(dates)), key=total.__getitem__)[: query.worst])
    left = [day for day in chosen if dates[day] >= (query.since or date.min)]
    size = min(query.page_size, _PARTS_A_PAGE // max(holdings, 1) + 1)
    answer = ScenarioRows(
        items=[
            ScenarioRow(
                date=dates[day], value=total[day], parts=parts and {key: parts[key][day] for key in parts}
            )
            for day in left[:size]
        ],
        portfolio=name,
        currency=currency,
        as_of=date_of(scenarios.day),
        days=len(dates),
        stale=view.working,
        note=window_note(scenarios, start),
    )
    # Later pages stay with this evening, though another may come meanwhile.
    return Listing(answer, {"from": dates[left[size]], "as_of": answer.as_of} if size < len(left) else None)


def _window(view: SeriesView, query: ScenarioPnlQuery) -> tuple[Scenarios, int]:
    if query.model:
        basis = forecast_basis(view, view.model(query.model), query)
        return basis.scenarios, basis.scenarios.start_for(query.days) if query.days else basis.start
    evening = evening_of(view, query.as_of)
    scenarios, official = revalue(view, evening, evening).scenarios(0), Policies.of(view).on(evening).model
    usual = lookback(expand(official.spec)) if official and not official.external else DEFAULT_WINDOW
    return scenarios, scenarios.start_for(query.days or usual)
