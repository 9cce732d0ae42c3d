"""Backtest a model, and compare a series' models."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import orjson

from app.errors import Invalid, NotReady
from app.risk.capital.zones import BACKTEST_DAYS, backtest_zone
from app.risk.models.presets import expand
from app.risk.outcomes import TrackRecord
from app.risk.validation.backtest import backtest
from app.risk.validation.comparison import compare
from app.risk.validation.forecast_tails import has_tail, loads_compiler, tail_probabilities
from app.risk.validation.results import ComparisonRow
from app.risk.validation.tail_probabilities import TailProbabilities
from app.schemas.forecasts import Comparison, ModelBacktest
from app.schemas.queries import BacktestQuery, ComparisonQuery
from app.services.calculators import analyses
from app.services.notes import sentences
from app.services.paging import Listing, cut
from app.services.records.series_view import SeriesView, level_index
from app.services.records.track_records import AsOfRange, load_track, newest_rows
from app.store.catalogue.models import ModelRecord
from app.store.database import Database
from app.store.records import forecasts

_DAYS_IN_A_YEAR = range(250, 263)


def backtest_model(database: Database, series: str, name: str, query: BacktestQuery) -> ModelBacktest:
    with database.read() as connection:
        view = SeriesView.open(connection, series, query.known_at)
        model = view.model_at(name, query.level)
        if query.since or query.until:
            track = load_track(
                view, model, query.forecasts, AsOfRange.for_days(query.start, query.end, level=query.level)
            )
            rows = track.rows(query.start, query.end, judged=True)
        else:
            track = newest_rows(view, model, query.forecasts, BACKTEST_DAYS + 1, level=query.level)
            rows = track.rows(judged=True)[-BACKTEST_DAYS:]
        if not rows:
            raise _nothing_judged(view, model, query.level)
        record, spec = track.take(rows), None if model.external else expand(model.spec)
        stored = forecasts.parameters_of(connection, record.forecasts) if spec and has_tail(spec) else []
    probabilities = None
    if spec and stored:
        work = partial(tail_probabilities, spec, list(map(orjson.loads, stored)), record, query.level)
        probabilities = analyses.run_in_turn(work) if loads_compiler(spec) else work()
    return with_desk_remark(
        backtest_of(record, query.level, probabilities, stale=view.stale(model)), model.spec
    )


def with_desk_remark(result: ModelBacktest, spec: Mapping[str, Any]) -> ModelBacktest:
    """The desk test is set for one kind of model (MAR32.18), so any other passes or fails it only by analogy."""
    a_year = (
        spec["type"] == "historical" and spec["window"] in _DAYS_IN_A_YEAR and not spec.get("recalibrate")
    )
    if a_year or result.frtb.desk_eligible is None:
        return result
    remark = "The desk test presumes a VaR on the last 12 months' data, equally weighted (MAR32.18). "
    remark += "Check that of this model." if spec["type"] == "external" else "This model is not such a one."
    frtb = result.frtb.model_copy(update={"note": sentences(result.frtb.note, remark)})
    return result.model_copy(update={"frtb": frtb})


def backtest_of(
    record: TrackRecord, level: float, probabilities: TailProbabilities | None, *, stale: bool = False
) -> ModelBacktest:
    """Of judged days."""
    actual = int(record.violations(level, "actual").sum()) if record.judged("actual").any() else None
    return ModelBacktest(
        **dict(backtest(record, level, probabilities)),
        since=record.dates[0],
        until=record.dates[-1],
        actual_violations=actual,
        actual_zone=None if actual is None else backtest_zone(actual, len(record), level),
        stale=stale,
    )


def _nothing_judged(view: SeriesView, model: ModelRecord, level: float) -> NotReady:
    newest = newest_rows(view, model, "current", 1, level=level)
    return NotReady(
        f"No forecast of '{model.name}' in this period has a result to be judged against; its newest is for "
        f"{newest.dates[-1]}. Choose another from and to, or post more observations."
    )


def compare_models(database: Database, series: str, query: ComparisonQuery) -> Listing[ComparisonRow]:
    evenings = AsOfRange.for_days(query.start, query.end, lead=BACKTEST_DAYS)
    with database.read() as connection:
        view = SeriesView.open(connection, series, query.known_at)
        chosen = _chosen(view, query)
        records, days = {}, []
        for model in chosen:
            track = load_track(view, model, query.forecasts, evenings)
            # An external model can lack the level on some of the days that its charge rests on.
            at_level = track.take(np.flatnonzero(~np.isnan(track.var_at(query.level))))
            if judged := at_level.rows(query.start, query.end, judged=True):
                days.append({at_level.dates[row] for row in judged})
                records[model.name] = track.take(track.rows(end=query.end, judged=True))
            elif query.models:
                raise _nothing_judged(view, model, query.level)
        if not records:
            raise _nothing_judged(view, chosen[0], query.level)
    shared = sorted(set.intersection(*days))
    if not shared:
        raise NotReady(
            "These models share no judged day. Name others with models=a,b, or choose another period."
        )
    left_out = (
        [] if query.models else [model.name for model in view.active_models if model.name not in records]
    )
    ranked = analyses.run(compare, records, shared, query.level)
    items, resume = cut(ranked[query.after :], query, lambda last, _: {"after": last.rank})
    answer = Comparison(
        items=items,
        level=query.level,
        since=shared[0],
        until=shared[-1],
        stale=any(view.stale(model) for model in chosen),
        note=f"Left out, being on the other side or without this level or a judged day: {', '.join(left_out)}."
        if left_out
        else None,
    )
    return Listing(answer, resume)


def _chosen(view: SeriesView, query: ComparisonQuery) -> list[ModelRecord]:
    if names := dict.fromkeys(filter(None, map(str.strip, (query.models or "").split(",")))):
        chosen = [view.model(name) for name in names]
        if len({model.spec["side"] for model in chosen}) > 1:
            raise Invalid(
                "These models are on different sides, so their losses differ. Compare one side at a time."
            )
        for model in chosen:
            level_index(model, query.level)
        return chosen
    if not view.active_models:
        raise NotReady(f"The series '{view.series.name}' has no models to compare. Define some first.")
    chosen = [model for model in view.active_models if query.level in model.levels]
    if not chosen:
        raise Invalid(f"No model of '{view.series.name}' forecasts the level {query.level}. Try 0.99.")
    return [model for model in chosen if model.spec["side"] == chosen[0].spec["side"]]
