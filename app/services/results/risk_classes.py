"""An evening's VaR by risk class: how it is computed, the form in which it is stored, and its note."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from pydantic import Field

from app.risk.base import FloatArray
from app.risk.capital.stressed import period_var
from app.risk.capital.zones import LEVEL
from app.risk.frtb.by_class import pnl_by_class
from app.risk.frtb.classes import Classification
from app.risk.frtb.subsets import MoveTables
from app.risk.models.history import History, lookback
from app.risk.models.specs import ModelSpec
from app.risk.portfolio.scenarios import Scenarios
from app.schemas.frtb import ClassRisk, RiskClasses
from app.services.calendars import day_number
from app.services.notes import sentences
from app.services.records.policies import ChargeTerms
from app.services.records.returns import existing
from app.services.records.series_view import SeriesView
from app.services.results.frtb_figures import Some, Stored, priced_elsewhere, unclassified_among
from app.services.results.stress import stress_of_holdings
from app.store.portfolios.evening_figures import class_figures
from app.store.records.forecasts import StoredForecast

Forecaster = Callable[[ModelSpec, Sequence[History]], list[tuple[float, float]]]


class ClassFigures(Stored):
    basis: str = ""
    """Names the reported VaR, the stress period's terms and the classifications that it goes with."""
    model: str
    date: date
    var_amount: float
    es_amount: float | None
    stressed_var_amount: float | None = None
    items: list[ClassRisk] = Field(default_factory=list)
    lacking: str | None = None
    """Why the VaR is not split."""
    unclassified: Some = Some()
    priced_elsewhere: Some = Some()


def forecast_each(spec: ModelSpec, windows: Sequence[History]) -> list[tuple[float, float]]:
    """The 99% VaR and ES of each window. It loads the compiler, so the API leaves it to a helper process."""
    from app.risk.models.evenings import forecast_window

    column = spec.levels.index(LEVEL)
    runs = [forecast_window(spec, one) if one.returns.any() else None for one in windows]
    return [(float(run.var[0, column]), float(run.es[0, column])) if run else (0.0, 0.0) for run in runs]


def unsplit(model: str, levels: Sequence[float], forecast: StoredForecast, day: date) -> ClassFigures:
    column = levels.index(LEVEL)
    return ClassFigures(
        model=model, date=day, var_amount=forecast.var[column], es_amount=existing(forecast.es[column])
    )


def split(
    whole: ClassFigures,
    scenarios: Scenarios,
    classes: Mapping[str, Classification],
    spec: ModelSpec,
    terms: ChargeTerms,
    *,
    recalibration: Sequence[float] | None,
    tables: MoveTables,
    forecaster: Forecaster = forecast_each,
) -> ClassFigures:
    """Each class gets the model's own forecast, on the days of the whole's window and of its stress period."""
    window, dates = scenarios.window(day_number(whole.date), lookback(spec)), scenarios.moves.grid.dates
    periods = [range(scenarios.start_for(lookback(spec)), scenarios.stop)]
    stress = stress_of_holdings(scenarios, terms, scenarios.day)
    if classes and stress.var is not None and stress.since and stress.until:
        first = max(bisect_left(dates, stress.since), scenarios.first)
        periods.append(range(first, min(bisect_right(dates, stress.until), scenarios.stop)))
    found = pnl_by_class(scenarios, classes, periods, tables) if classes else []
    forecasts = forecaster(spec, [replace(window, returns=one.pnl[0]) for one in found])
    # A recalibrated model scales each part as it scales the whole.
    factor = recalibration[spec.levels.index(LEVEL)] if recalibration else 1.0

    def stressed(pnl: Sequence[FloatArray]) -> float | None:
        return period_var(-pnl[1] + 0.0, terms.stress_quantile) if pnl[1:] else None

    items = [
        ClassRisk(
            risk_class=one.risk_class,
            series=one.series,
            var_amount=factor * var if var > 0 else var,
            es_amount=existing(factor * es),
            stressed_var_amount=stressed(one.pnl),
        )
        for one, (var, es) in zip(found, forecasts, strict=True)
    ]
    return whole.model_copy(
        update={
            "items": items,
            "stressed_var_amount": stress.var,
            "unclassified": unclassified_among(classes),
            "priced_elsewhere": priced_elsewhere(scenarios.valuation, classes),
        }
    )


def stored_classes(view: SeriesView, since: date, until: date) -> dict[date, ClassFigures]:
    found = class_figures.read(view.connection, view.series.id, since, until, view.known_at)
    return {evening: ClassFigures.model_validate(one) for evening, one in found.items()}


def worded(
    figures: ClassFigures, series: str, currency: str, evening: date, *, stale: bool = False
) -> RiskClasses:
    apart = sum(one.var_amount for one in figures.items)
    return RiskClasses(
        **{name: one for name, one in vars(figures).items() if name in RiskClasses.model_fields},
        portfolio=series,
        currency=currency,
        as_of=evening,
        diversification_amount=None if figures.lacking else apart - figures.var_amount,
        stale=stale,
        note=sentences(
            figures.lacking and f"The VaR is not split by risk class. {figures.lacking}",
            f"These have no risk class yet: {figures.unclassified}." if figures.unclassified.count else None,
            f"A P&L series cannot be split, so each of these counts whole in one class: {figures.priced_elsewhere}."
            if figures.priced_elsewhere.count
            else None,
        ),
    )
