"""Read forecasts."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from math import isnan
from typing import Any

from app.risk.models.engine.run import Run
from app.schemas.calculations import CalculatedRow
from app.schemas.forecasts import Forecast, ModelForecast
from app.schemas.queries import AtLevel, ForecastList, View
from app.services.calendars import business_days, shifted
from app.services.notes import sentences
from app.services.paging import Listing, from_date, page_of
from app.services.records.returns import existing
from app.services.records.series_view import SeriesView
from app.services.records.track_records import (
    AsOfRange,
    StoredRecord,
    load_track,
    newest_rows,
    tracks_by_level,
    why_no_rows,
)
from app.store.database import Database


def list_forecasts(database: Database, series_name: str, name: str, query: ForecastList) -> Listing[Forecast]:
    with database.read() as connection:
        view = SeriesView.open(connection, series_name, query.known_at)
        model, wanted = view.model_at(name, query.level), query.page_size + 1
        record = load_track(
            view,
            model,
            query.forecasts,
            AsOfRange.for_days(query.start, query.end, first=wanted, level=query.level),
        )
        note = None if len(record) else why_no_rows(view, model, query.level)
    found = _fields(view, record, record.rows(query.start, query.end)[:wanted], query.level)
    return page_of([Forecast(**row) for row in found], query, from_date, stale=view.stale(model), note=note)


def latest_forecast(database: Database, series_name: str, name: str, query: AtLevel) -> Forecast:
    with database.read() as connection:
        view = SeriesView.open(connection, series_name, query.known_at)
        record = newest_rows(view, view.model_at(name, query.level), query.forecasts, 1, level=query.level)
        return Forecast(**_latest(view, record, query.level))


def latest_by_level(view: SeriesView, version: View) -> dict[float, list[ModelForecast]]:
    """The latest forecast of each of a series' models that has one."""
    found = defaultdict(list)
    for _, level, record in tracks_by_level(view, view.active_models, [version], AsOfRange(last=1)):
        if len(record) and not view.lapsed(record.model, record.evenings[-1]):
            fields = _latest(view, record, level)
            found[level].append(ModelForecast(series=view.series.name, model=record.model.name, **fields))
    return found


def _latest(view: SeriesView, record: StoredRecord, level: float) -> dict[str, Any]:
    (fields,) = _fields(view, record, [-1], level)
    return fields | {"note": sentences(fields["note"], record.overdue(date.max))}


def _fields(
    view: SeriesView, record: StoredRecord, rows: Sequence[int], level: float
) -> list[dict[str, Any]]:
    var, es, violations, stale = (
        record.var_at(level),
        record.es_at(level),
        record.violations(level),
        view.stale(record.model),
    )
    column = record.levels.index(level)
    skipped = _skipped_days(view, record, rows)
    return [
        record.forecasts[row]._asdict()
        | _measures(level, var[row], es[row], record.position[row])
        | {
            "date": record.dates[row],
            "loss": (loss := existing(record.loss[row])),
            "violation": None if loss is None else violations[row],
            "recalibration": (factors := record.forecasts[row].recalibration) and factors[column],
            "note": sentences(record.hindsight(row), record.forecasts[row].note, _spanning(skipped[row])),
            "days_spanned": len(skipped[row]) + 1,
            "live": record.live[row],
            "stale": stale,
        }
        for row in rows
    ]


def _skipped_days(view: SeriesView, record: StoredRecord, rows: Sequence[int]) -> dict[int, list[date]]:
    """The business days between each row's evening and its result."""
    return {
        row: business_days(view.series.calendar, shifted(evening, 1), shifted(day, -1))
        if ((day := record.dates[row]) - (evening := record.evenings[row])).days > 1
        and not isnan(record.loss[row])
        else []
        for row in rows
    }


def _spanning(skipped: list[date]) -> str | None:
    if not skipped:
        return None
    which = f"{skipped[0]}" if len(skipped) == 1 else f"{skipped[0]} to {skipped[-1]}"
    return f"There is no observation for {which}, so this day's move spans {len(skipped) + 1} business days."


def last_of_run(
    run: Run, levels: Sequence[float], position: float, as_of: date | None, day: date | None
) -> list[CalculatedRow]:
    """A forecast that is not stored, a row a level. `position` is NaN where there is none."""
    shared: dict[str, Any] = {
        "mean": existing(run.mean[-1]),
        "sigma": existing(run.sigma[-1]),
        "status": run.status[-1],
    }
    shared |= {"note": run.note[-1], "as_of": as_of, "date": day}
    factors = [None] * len(levels) if run.recalibration is None else run.recalibration[-1]
    return [
        CalculatedRow(**_measures(level, var, es, position), **shared, recalibration=factor)
        for level, var, es, factor in zip(levels, run.var[-1], run.es[-1], factors, strict=True)
    ]


def _measures(level: float, var: float, es: float, position: float) -> dict[str, Any]:
    amounts = {"var_amount": existing(var * position), "es_amount": existing(es * position)}
    return {"level": level, "var": var, "es": existing(es)} | amounts
