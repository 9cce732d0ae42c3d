"""Keep the record of violations in step with the forecasts."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import get_args

import numpy as np

from app.schemas.queries import View
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange, tracks_by_level
from app.store.catalogue.models import ModelRecord
from app.store.records import violations
from app.store.records.violations import StoredViolation, ViolationKey
from app.store.writing import pending


def judge_posted(view: SeriesView, now: datetime) -> set[int]:
    """All the work that a job has for external models. Answers the ids of those that had any."""
    posted = [model for model in view.active_models if model.external and model.pending_from]
    for model in posted:
        record_violations(view, [model], {model.id: (model.pending_from or date.min, date.max)}, now)
        pending.advance(view.connection, {model.id: None})
    return {model.id for model in posted}


def record_violations(
    view: SeriesView, models: Sequence[ModelRecord], spans: Mapping[int, tuple[date, date]], now: datetime
) -> None:
    """Judge each model's span of days again, and append whatever differs from the record."""
    since, until = min(span[0] for span in spans.values()), max(span[1] for span in spans.values())
    found: dict[ViolationKey, tuple[float, float]] = {}
    for version, level, track in tracks_by_level(
        view, models, get_args(View), AsOfRange.for_days(since, until)
    ):
        loss, var = track.loss_and_var(level)
        for row in np.flatnonzero(track.violations(level)):
            key = ViolationKey(track.model.id, track.dates[row], version, level)
            found[key] = float(loss[row]), float(var[row])
    stored = violations.newest_revisions(view.connection, list(spans), since, until, view.known_at)
    new = {}
    for key in found.keys() | stored.keys():
        before, figures = stored.get(key), found.get(key)
        standing = None if before is None or before.withdrawn else (before.loss, before.var)
        start, end = spans[key.model_id]
        if start <= key.date <= end and figures != standing and (kept := figures or standing):
            new[key] = StoredViolation(before.revision + 1 if before else 1, figures is None, *kept)
    if new:
        violations.append(view.connection, new, now)
