"""The one job: bring a series' figures up to date with its inputs.

A daily append, a backfill, a new model and a correction all take this path. It works in slices of about
two seconds, each stored whole, so that a long backfill lets other series through and a crash costs one slice.
"""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime

import sqlalchemy as sa

from app.risk.capital.zones import BACKTEST_DAYS
from app.risk.models.specs import leaves_of
from app.services.calendars import shifted
from app.services.forecasting.catch_up import Progress, advance, advance_apart, catch_up
from app.services.forecasting.figures import record_figures
from app.services.forecasting.monitoring import job_counters
from app.services.forecasting.portfolio import PortfolioTimeline, record_pnl
from app.services.forecasting.timeline import Timeline
from app.services.forecasting.violations import judge_posted, record_violations
from app.services.notes import sentences
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.store.catalogue import models, series
from app.store.database import Database, clock
from app.store.postgres import queue
from app.store.records import forecasts
from app.store.records.forecasts import Fit, StoredForecast
from app.store.writing import counters, jobs
from app.store.writing.jobs import JobRecord

logger = logging.getLogger(__name__)

# What an evening's charge reads, with a few days to spare.
_DAYS_AT_HAND = BACKTEST_DAYS + 5


def run_slice(database: Database, series_id: int, job_id: int, worker_id: int | None, *, retry: bool) -> None:
    """Safe to run twice, and twice at once: the queue delivers at least once.

    An earlier attempt may have died of one model's crash, so a `retry` rolls the models in a process apart.
    """
    started = time.monotonic()
    with (
        database.connect() as connection,
        queue.sole_worker(connection, series_id, worker_id) as alone,
    ):
        with connection.begin():
            if not alone:
                queue.enqueue(connection, {series_id: job_id}, queue.BACKFILL, delay=2)
                return
            view = _claim(connection, series_id, job_id)
            if view is None or view.job is None:
                return
            failed = view.job.failed_models
            pending = [model for model in view.active_models if model.pending_from and model.id not in failed]
            timeline, progress = catch_up(view, [m for m in pending if not m.external])
            if isinstance(timeline, PortfolioTimeline) and view.series.changed_from:
                record_pnl(view, timeline, view.series.changed_from, clock(connection))
        progress = (advance_apart if retry else advance)(timeline, progress)
        with connection.begin():
            _record(connection, series_id, job_id, timeline, progress, time.monotonic() - started)


def _claim(connection: sa.Connection, series_id: int, job_id: int) -> SeriesView | None:
    """Pass what changed in the series on to its models. None if the job is over, or there is none."""
    record = series.lock(connection, series_id)
    view = SeriesView.of(connection, record)
    if record.figures_from and not view.working:
        record_figures(Policies.of(view), clock(connection))
    if view.job is None or view.job.id != job_id or view.job.finished_at:
        return None
    job = view.job._replace(status="running")
    if changed_from := record.changed_from:
        if record.kind == "portfolio":
            # What has changed can also end the wait for an earlier evening.
            changed_from = min(changed_from, shifted(record.last_date, 1) if record.last_date else date.min)
        models.invalidate(connection, series_id, changed_from)
        series.touch(connection, series_id, record.touched_at, changed_from=None)
        behind = [
            one._replace(pending_from=min(one.pending_from or date.max, changed_from)) for one in view.models
        ]
        view = replace(view, series=record._replace(changed_from=changed_from), models=behind)
        # The new figures may be what a failed model needed.
        job = job._replace(error=None, failed_models=[])
    if job != view.job:
        jobs.save(connection, job)
    return replace(view, job=job)


def _record(
    connection: sa.Connection,
    series_id: int,
    job_id: int,
    timeline: Timeline,
    progress: list[Progress],
    seconds: float,
) -> None:
    record = series.lock(connection, series_id)
    view, now = SeriesView.of(connection, record), clock(connection)
    job = view.job
    if job is None or job.id != job_id or job.finished_at:
        return
    view = view.with_newest(_DAYS_AT_HAND)
    moved = [one for one in progress if not one.error and (one.checkpoints or not one.remaining(timeline))]
    if record.changed_from and len(timeline.dates) > 1 and record.changed_from <= timeline.dates[-2]:
        # A correction overtook this slice. Nothing made from the old figures may be stored after it.
        moved = []
    written = _write(view, timeline, moved, now) if moved else []

    errors = [f"Model '{one.model.name}' failed: {one.error}" for one in progress if one.error]
    job = job._replace(
        forecasts=job.forecasts + sum(len(one.computed) for one in moved),
        seconds=job.seconds + seconds,
        error=sentences(job.error, *errors),
        failed_models=job.failed_models + [one.model.id for one in progress if one.error],
    )
    settled = {one.model.id for one in moved if not one.remaining(timeline)} | set(job.failed_models)
    settled |= judge_posted(view, now)
    if record.changed_from or any(m.pending_from and m.id not in settled for m in view.active_models):
        remaining = max(sum(one.remaining(timeline) for one in progress), 1)
        job = job._replace(progress=job.forecasts / (job.forecasts + remaining))
        queue.enqueue(
            connection, {series_id: job_id}, queue.priority_for(record.changed_from, record.last_date)
        )
    else:
        job = job._replace(status="failed" if job.failed_models else "done", progress=1.0, finished_at=now)
    revaluation = timeline.revaluation if isinstance(timeline, PortfolioTimeline) else None
    policies = Policies.of(view)
    official = {model.id for model in policies.ever_official}
    rewritten = [one.model.pending_from or date.min for one in moved if one.model.id in official]
    since = min([record.figures_from or date.max, *rewritten])
    if job.finished_at:
        record_figures(
            replace(
                policies,
                view=replace(
                    view, job=job, revaluation=revaluation, series=record._replace(figures_from=since)
                ),
            ),
            now,
        )
    else:
        series.touch(connection, series_id, now, since)
    _save(connection, job, Counter(f"fits:{forecast.status}" for forecast in written), now)


def _save(connection: sa.Connection, job: JobRecord, fits: Counter[str], now: datetime) -> None:
    jobs.save(connection, job)
    if job.finished_at:
        fields = {
            "job_id": job.id,
            "forecasts": job.forecasts,
            "seconds": round(job.seconds, 3),
            "error": job.error,
        }
        logger.log(
            logging.ERROR if job.error else logging.INFO, f"job {job.status}", extra={"fields": fields}
        )
    counters.add(connection, {**fits, **job_counters(job)}, now)


def _write(
    view: SeriesView, timeline: Timeline, moved: Sequence[Progress], now: datetime
) -> list[StoredForecast]:
    """Add a revision wherever a forecast differs from the stored one, and withdraw those that no longer exist."""
    connection = view.connection
    # Each model's slice covers the dates before this one.
    ends = {one.model.id: one.reached(timeline) or date.max for one in moved}
    stored = forecasts.revisions(
        connection, list(ends), min(one.rewrite_from for one in moved), max(ends.values())
    )
    starts = {one.model.id: one.rewrite_from for one in moved}
    new = []
    for one in moved:
        for forecast, fit in (row for row in one.computed if row[0].as_of >= one.rewrite_from):
            before = stored.pop((forecast.model_id, forecast.as_of), None)
            if before is None:
                new.append((forecast, fit))
            elif _differs(one, before, forecast, fit, pending=forecast.date == timeline.dates[-1]):
                new.append((forecast._replace(revision=before.number + 1), fit))
    if new:
        forecasts.append(connection, new, now)
    if gone := [
        (model_id, as_of, before.number + 1)
        for (model_id, as_of), before in stored.items()
        if before.forecast and starts[model_id] <= as_of < ends[model_id]
    ]:
        forecasts.withdraw(connection, gone, now)

    spans = {
        one.model.id: (one.model.pending_from or date.min, shifted(ends[one.model.id], -1)) for one in moved
    }
    record_violations(view, [one.model for one in moved], spans, now)
    models.replace_checkpoints(
        connection,
        {one.model.id: one.resumed_at for one in moved},
        [checkpoint for one in moved for checkpoint in one.checkpoints],
    )
    models.set_pending(
        connection,
        {
            model_id: None if ends[model_id] == date.max else max(ends[model_id], since)
            for model_id, (since, _) in spans.items()
        },
    )
    return [forecast for forecast, _ in new]


def _differs(
    one: Progress, before: forecasts.Revision, forecast: StoredForecast, fit: Fit, *, pending: bool
) -> bool:
    """A forecast's expected date matters only until the next observation supplies the real one."""
    if before.forecast is None:
        return True
    if forecast.as_of < (one.model.pending_from or date.min):
        # Of its inputs only that date can have changed. Otherwise it stands, whichever version made it.
        dated = pending or any(leaf.needs_dates for leaf in leaves_of(one.spec))
        if not dated or forecast.date == before.forecast.date:
            return False
    day = forecast.date if pending else before.forecast.date
    # As text, since a missing ES is NaN, which equals nothing.
    return before.fit != fit or repr(before.forecast) != repr(
        forecast._replace(revision=before.number, date=day)
    )


def release_stuck_series(database: Database) -> None:
    """End the sessions of silent workers, and close the jobs that the queue has given up on."""
    with database.write() as connection:
        queue.cut_off_silent_workers(connection)
        suspects = queue.abandoned_jobs(connection)
    for series_id, job_id in suspects.items():
        with database.write() as connection:
            view = SeriesView.of(connection, series.lock(connection, series_id))
            if view.job and queue.abandoned_jobs(connection).get(series_id) == job_id:
                now = clock(connection)
                job = view.job._replace(
                    status="failed",
                    finished_at=now,
                    failed_models=[
                        m.id for m in view.active_models if m.pending_from or view.series.changed_from
                    ],
                    error="Its worker failed or died on every attempt. See the workers' logs; "
                    "repeating the write starts a new job.",
                )
                series.touch(connection, series_id, now)
                queue.enqueue(connection, {series_id: 0}, queue.BACKFILL)
                _save(connection, job, Counter(), now)
