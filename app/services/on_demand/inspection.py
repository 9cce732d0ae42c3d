"""Look inside a series or a fit: diagnostics, verification and simulated capital."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import orjson

from app.errors import Invalid, NotReady
from app.ingest.checks.quality import quality_findings
from app.risk.base import FloatArray
from app.risk.models.history import lookback
from app.risk.models.presets import expand
from app.schemas.base import Period
from app.schemas.forecasts import Diagnostics, Fit, Mcrr, McrrRequest, OfForecast, TenDay, Verified
from app.schemas.queries import DiagnosticsQuery, FitQuery, TenDayQuery
from app.services.calculators import analyses, on_demand
from app.services.calendars import day_number, shifted
from app.services.on_demand import compiled_work
from app.services.records.portfolios import revalue
from app.services.records.returns import compounding_of, dated_returns, existing, history_of, is_differenced
from app.services.records.series_view import SeriesView, level_index
from app.services.records.track_records import AsOfRange, load_track, newest_rows
from app.store.catalogue.models import ModelRecord
from app.store.database import Database
from app.store.records import forecasts
from app.store.records.forecasts import StoredForecast
from app.store.records.observations import StoredObservation


@dataclass(frozen=True)
class _Made:
    """A stored forecast, with the data as it stood when the forecast was made."""

    model: ModelRecord
    forecast: StoredForecast
    about: OfForecast
    fit: compiled_work.StoredFit


def _made(database: Database, series: str, name: str, query: FitQuery) -> _Made:
    with database.read() as connection:
        view = SeriesView.open(connection, series, query.known_at)
        model = view.model_at(name, query.level)
        if model.external:
            raise Invalid(
                f"The model '{name}' is external: its figures are posted, so there is no fit to look into. "
                "Judge it by its backtest, or compare it with a model that Tailwatch computes."
            )
        track = newest_rows(view, model, query.forecasts, 1, query.as_of)
        forecast = track.forecasts[-1]
        fit, engine, recorded_at = forecasts.fit_of(connection, forecast)
        spec, then = expand(model.spec), replace(view, known_at=recorded_at)
        if view.series.kind == "portfolio":
            scenarios = revalue(then, forecast.as_of, forecast.as_of).scenarios(0)
            history = scenarios.window(day_number(forecast.date), lookback(spec))
        else:
            history = history_of(view.series, then.observations(until=forecast.as_of), forecast.date, [spec])
    ends = np.array([fit.window_from, shifted(fit.window_to, 1)], dtype="datetime64[D]")
    start, stop = np.searchsorted(history.require_dates("its window"), ends).tolist()
    about = OfForecast(
        **forecast._asdict() | {"date": track.dates[-1]},
        window_from=fit.window_from,
        window_to=fit.window_to,
        window_days=stop - start,
        engine=engine,
        stale=view.stale(model),
    )
    parameters = orjson.loads(fit.parameters)
    stored = compiled_work.StoredFit(spec, history, history.end, parameters, start, stop, forecast.status)
    return _Made(model, forecast, about, stored)


def get_fit(database: Database, series: str, name: str, query: FitQuery) -> Fit:
    made = _made(database, series, name, query)
    return Fit(**dict(analyses.run(compiled_work.report_on, made.fit)) | dict(made.about))


def verify_forecast(database: Database, series: str, name: str, query: FitQuery) -> Verified:
    made = _made(database, series, name, query)
    column = level_index(made.model, query.level)
    stored = made.forecast.var[column], existing(made.forecast.es[column]), made.about.engine
    return Verified(
        **dict(on_demand.run(compiled_work.second_opinion, made.fit, query.level, *stored)) | dict(made.about)
    )


def check_ten_days(database: Database, series: str, name: str, query: TenDayQuery) -> TenDay:
    made = _made(database, series, name, query.model_copy(update={"as_of": query.as_of or query.until}))
    end = query.until or made.forecast.as_of
    with database.read() as connection:
        view = SeriesView.open(connection, series, query.known_at)
        track = load_track(view, made.model, query.forecasts, AsOfRange.for_days(query.start, end))
    record, var = (
        track.take(track.rows(query.start, end, judged=True)),
        made.forecast.var[level_index(made.model, query.level)],
    )
    compounding = compounding_of(view.series.kind)
    check = analyses.run(compiled_work.ten_day_check, made.fit, var, record, query.level, compounding)
    return TenDay(**dict(check) | dict(made.about))


def _returns_in(view: SeriesView, period: Period) -> tuple[list[StoredObservation], list[date], FloatArray]:
    series, rows = view.series, view.observations(since=period.start, until=period.end)
    if period.since and is_differenced(series.kind):
        rows = view.observations(until=shifted(period.since, -1), last=1) + rows
    rows = [row for row in rows if row.value is not None]
    dates, returns = dated_returns(series, rows)
    if not dates:
        raise NotReady(
            f"The series '{series.name}' has no returns in this period. Post some, or widen from and to."
        )
    return rows, dates, returns


def get_diagnostics(database: Database, name: str, query: DiagnosticsQuery) -> Diagnostics:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        rows, dates, returns = _returns_in(view, query)
    findings = quality_findings(
        [row.date for row in rows],
        [row.value for row in rows],
        view.series.kind,
        view.series.unit,
        actions=[(row.split, row.dividend) for row in rows],
    )
    described = analyses.run(compiled_work.description_of, returns, query.side)
    return Diagnostics(
        **dict(described), since=dates[0], until=dates[-1], findings=findings, stale=view.working
    )


def simulate_capital(database: Database, name: str, request: McrrRequest) -> Mcrr:
    with database.read() as connection:
        view = SeriesView.open(connection, name)
        _, dates, returns = _returns_in(view, request)
    rows = on_demand.run(compiled_work.simulated_capital, returns, compounding_of(view.series.kind), request)
    settings = request.model_dump(include={"level", "paths", "seed"})
    return Mcrr(
        items=rows, since=dates[0], until=dates[-1], observations=len(dates), stale=view.working, **settings
    )
