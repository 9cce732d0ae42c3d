"""Store a slice's forecasts: a revision wherever one differs from the stored one, with violations and checkpoints."""

from collections.abc import Sequence
from datetime import date, datetime

from app.risk.models.specs import leaves_of
from app.services.calendars import shifted
from app.services.forecasting.catch_up import Progress
from app.services.forecasting.timeline import Timeline
from app.services.forecasting.violations import record_violations
from app.services.records.series_view import SeriesView
from app.store.catalogue import models
from app.store.records import forecasts
from app.store.records.forecasts import Fit, StoredForecast
from app.store.writing import pending


def store_forecasts(
    view: SeriesView, timeline: Timeline, rolled: Sequence[Progress], now: datetime
) -> list[StoredForecast]:
    """Answers those that are new."""
    # Each model's slice covers the evenings before this one.
    stops = {one.model.id: one.reached(timeline) or date.max for one in rolled}
    starts = {one.model.id: one.model.pending_from or date.min for one in rolled}
    written = _revise(view, timeline, rolled, stops, now)
    spans = {key: (starts[key], shifted(stop, -1)) for key, stop in stops.items()}
    record_violations(view, [one.model for one in rolled], spans, now)
    models.replace_checkpoints(
        view.connection,
        {one.model.id: one.resumed_at for one in rolled},
        [checkpoint for one in rolled for checkpoint in one.checkpoints],
    )
    pending.advance(
        view.connection,
        {key: None if stop == date.max else max(stop, starts[key]) for key, stop in stops.items()},
    )
    return written


def _revise(
    view: SeriesView, timeline: Timeline, rolled: Sequence[Progress], stops: dict[int, date], now: datetime
) -> list[StoredForecast]:
    starts = {one.model.id: one.rewrite_from for one in rolled}
    stored = forecasts.revisions(view.connection, list(stops), min(starts.values()), max(stops.values()))
    new = []
    for one in rolled:
        for forecast, fit in (row for row in one.computed if row[0].as_of >= one.rewrite_from):
            before = stored.pop((forecast.model_id, forecast.as_of), None)
            if before is None:
                new.append((forecast, fit))
            elif _differs(one, before, forecast, fit, awaits_result=forecast.date == timeline.dates[-1]):
                new.append((forecast._replace(revision=before.number + 1), fit))
    if new:
        forecasts.append(view.connection, new, now)
    if gone := [
        (model_id, as_of, before.number + 1)
        for (model_id, as_of), before in stored.items()
        if before.forecast and starts[model_id] <= as_of < stops[model_id]
    ]:
        forecasts.withdraw(view.connection, gone, now)
    return [forecast for forecast, _ in new]


def _differs(
    one: Progress, before: forecasts.Revision, forecast: StoredForecast, fit: Fit, *, awaits_result: bool
) -> bool:
    """A forecast's expected date matters only until the next observation supplies the real one."""
    if before.forecast is None:
        return True
    if forecast.as_of < (one.model.pending_from or date.min):
        # Of its inputs only that date can have changed. Otherwise it stands, whichever version made it.
        dated = awaits_result or any(leaf.needs_dates for leaf in leaves_of(one.spec))
        if not dated or forecast.date == before.forecast.date:
            return False
    day = forecast.date if awaits_result else before.forecast.date
    # As text, since a missing ES is NaN, which equals nothing.
    return before.fit != fit or repr(before.forecast) != repr(
        forecast._replace(revision=before.number, date=day)
    )
