"""Answer for VaR by risk class: from stored figures where they are current, and otherwise afresh."""

from datetime import date

from app.risk.frtb.subsets import MoveTables
from app.schemas.frtb import EveningList, RiskClasses
from app.schemas.queries import OnDay
from app.services.calculators import analyses
from app.services.calendars import date_of
from app.services.on_demand.portfolio_risk import forecast_basis
from app.services.paging import Listing, page_of
from app.services.records.classifications import Classifier
from app.services.records.policies import Policies
from app.services.records.portfolios import require_portfolio
from app.services.records.series_view import SeriesView
from app.services.results.frtb import is_behind
from app.services.results.risk_classes import forecast_each, split, stored_classes, unsplit, worded
from app.store.catalogue import bank
from app.store.database import Database
from app.store.portfolios.evening_figures import class_figures


def get_risk_classes(database: Database, name: str, model_name: str, query: OnDay) -> RiskClasses:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        currency, model = require_portfolio(view.series), view.model(model_name)
        evening = view.evening_by(query.as_of or date.max)
        if evening and query.forecasts == "as_reported" and _is_top(view) and not is_behind(view):
            stored = stored_classes(view, evening, evening).get(evening)
            if stored and stored.model == model.name and not stored.lacking:
                return worded(stored, name, currency, evening)
        forecast, day, spec, scenarios, _ = forecast_basis(view, model, query)
        classes = Classifier(connection, view.known_at).of_holdings(scenarios.valuation, currency)
        evening, stale = date_of(scenarios.day), view.stale(model)
        terms = Policies.of(view).on(evening).terms
    figures = split(
        unsplit(model.name, model.levels, forecast, day),
        scenarios,
        classes,
        spec,
        terms,
        recalibration=forecast.recalibration,
        tables=MoveTables(),
        forecaster=lambda *asked: analyses.run(forecast_each, *asked),
    )
    return worded(figures, name, currency, evening, stale=stale)


def risk_class_history(database: Database, name: str, query: EveningList) -> Listing[RiskClasses]:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        currency, stale = require_portfolio(view.series), is_behind(view)
        stored = class_figures.evenings(connection, view.series.id, view.known_at)
        evenings = [day for day in stored if query.start <= day <= query.end][: query.page_size + 1]
        found = stored_classes(view, evenings[0], evenings[-1]) if evenings else {}
        note = (
            None
            if _is_top(view)
            else "Only the bank's top portfolio stores its VaR by risk class. Name it with PUT /v1/bank, or ask "
            f"for one evening with GET /v1/series/{name}/models/MODEL/risk-classes."
        )
    rows = [worded(one, name, currency, evening, stale=stale) for evening, one in found.items()]
    return page_of(rows, query, lambda _, later: {"from": later.as_of}, stale=stale, note=note)


def _is_top(view: SeriesView) -> bool:
    return bank.read(view.connection, view.known_at).portfolio == view.series.name
