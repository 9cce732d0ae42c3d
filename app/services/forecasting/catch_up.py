"""One slice of a job's computing: roll a series' pending models forward. Nothing is written here."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date

import orjson

from app.errors import Unavailable
from app.risk.base import UnusableInput
from app.risk.models.engine.run import MISSING
from app.risk.models.presets import expand
from app.risk.models.roller import STATE_FORMAT, Run
from app.risk.models.specs import ModelSpec
from app.services.calculators import Calculator
from app.services.calendars import shifted
from app.services.forecasting.portfolio import PortfolioTimeline
from app.services.forecasting.timeline import SeriesTimeline, Timeline
from app.services.records.returns import existing
from app.services.records.series_view import SeriesView
from app.store.catalogue import models
from app.store.catalogue.models import CHECKPOINT_EVERY, Checkpoint, ModelRecord
from app.store.records.forecasts import Fit, StoredForecast

logger = logging.getLogger(__name__)

SLICE_SECONDS = 2.0
SLICE_FORECASTS = 30_000


@dataclass
class Progress:
    """How far one model has come in this slice."""

    model: ModelRecord
    spec: ModelSpec
    resumed_at: int
    """The checkpoint's index, or 0 when starting over."""
    next_index: int
    state: bytes | None
    rewrite_from: date
    """Stored forecasts from this `as_of` on must give way to the computed ones."""
    computed: list[tuple[StoredForecast, Fit]] = field(default_factory=list)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    error: str | None = None

    def remaining(self, timeline: Timeline) -> int:
        return 0 if self.error else max(timeline.end + 1 - self.next_index, 0)

    def reached(self, timeline: Timeline) -> date | None:
        """The `as_of` of the next forecast to compute; None when there is none."""
        return timeline.date_of(self.next_index - 1) if self.remaining(timeline) else None


def timeline_of(view: SeriesView) -> type[Timeline]:
    """The one place where the job asks what kind of series it has."""
    return PortfolioTimeline if view.series.kind == "portfolio" else SeriesTimeline


def catch_up(view: SeriesView, pending: Sequence[ModelRecord]) -> tuple[Timeline, list[Progress]]:
    """Load what the pending models need, and find where each resumes."""
    specs = [expand(model.spec) for model in pending]
    checkpoints = models.newest_checkpoints(view.connection, [model.id for model in pending], STATE_FORMAT)
    timeline = timeline_of(view).resuming(view, specs, list(checkpoints.values()))
    progress = []
    for model, spec in zip(pending, specs, strict=True):
        rewrite_from = timeline.date_before(model.pending_from or date.min)
        if checkpoint := next(filter(timeline.continues, checkpoints[model.id]), None):
            index, rewrite_from = checkpoint.next_index, max(rewrite_from, shifted(checkpoint.as_of, 1))
            progress.append(Progress(model, spec, index, index, checkpoint.state, rewrite_from))
        else:
            progress.append(Progress(model, spec, 0, timeline.first_index(spec), None, rewrite_from))
    return timeline, progress


def advance(timeline: Timeline, progress: list[Progress], seconds: float = SLICE_SECONDS) -> list[Progress]:
    """Roll until all are done, or the slice's time or memory is used up."""
    deadline = time.monotonic() + seconds
    while unfinished := [one for one in progress if one.remaining(timeline)]:
        # Daily runs first; then whichever is furthest behind, so that models move together and share fits.
        one = min(unfinished, key=lambda one: (one.remaining(timeline) > 5, one.next_index))
        try:
            _roll_chunk(timeline, one)
        except UnusableInput as error:
            one.error = str(error)
        except Exception as error:
            logger.exception("a model failed", extra={"fields": {"model_id": one.model.id}})
            one.error = f"{type(error).__name__}: {error}"
        if time.monotonic() > deadline or sum(len(one.computed) for one in progress) >= SLICE_FORECASTS:
            break
    return progress


def advance_apart(timeline: Timeline, progress: list[Progress]) -> list[Progress]:
    """The same, a model at a time in a helper process, so that a hard crash fails only the model that caused it."""
    advanced = []
    with closing(Calculator(processes=1)) as helper:
        for one in progress:
            try:
                advanced += helper.run(advance, timeline, [one], SLICE_SECONDS / len(progress))
            except Unavailable:
                advanced.append(replace(one, error="It crashed the process that computed it."))
    return advanced


def _roll_chunk(timeline: Timeline, one: Progress) -> None:
    first, tomorrow = one.next_index, timeline.end
    # Tomorrow's forecast is a chunk of its own, which leaves a checkpoint just before it.
    stop = (
        min((first // CHECKPOINT_EVERY + 1) * CHECKPOINT_EVERY, tomorrow) if first < tomorrow else first + 1
    )
    run, windows = timeline.roll(one.spec, first, stop, one.state)
    one.computed += _rows(run, windows, one.model.id, timeline, first)
    dates = timeline.date_of(stop - 2), timeline.date_of(stop - 1)
    one.checkpoints.append(Checkpoint(one.model.id, stop, *dates, STATE_FORMAT, run.state))
    one.next_index, one.state = stop, run.state


def _rows(
    run: Run, windows: Sequence[tuple[date, date]], model_id: int, timeline: Timeline, first: int
) -> list[tuple[StoredForecast, Fit]]:
    columns = zip(
        run.parameters,
        windows,
        run.var.tolist(),
        run.es.tolist(),
        run.mean.tolist(),
        run.sigma.tolist(),
        run.status,
        run.note,
        [None] * len(run.var) if run.recalibration is None else run.recalibration.tolist(),
        strict=True,
    )
    day, rows = timeline.date_of, []
    for index, (parameters, window, var, es, mean, sigma, status, *rest) in enumerate(columns, first):
        if status == MISSING:
            continue
        if not math.isfinite(sum(var)):
            raise ArithmeticError("a VaR is not finite")
        made = StoredForecast(
            model_id, day(index - 1), 1, day(index), var, es, existing(mean), existing(sigma), status, *rest
        )
        rows.append(
            (made, Fit(orjson.dumps(parameters, option=orjson.OPT_SERIALIZE_NUMPY).decode(), *window))
        )
    return rows
