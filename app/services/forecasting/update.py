"""The one job: bring a series' figures up to date with its inputs.

A daily append, a backfill, a new model and a correction all take this path. It works in slices of about
two seconds, each stored whole, so that a long backfill lets other series through and a crash costs one slice.
"""

import logging
import time
from collections import Counter
from dataclasses import replace
from datetime import date, datetime, timedelta

import sqlalchemy as sa

from app.risk.capital.zones import BACKTEST_DAYS
from app.services.forecasting.catch_up import Progress, advance, advance_apart, catch_up, timeline_of
from app.services.forecasting.figures import Figures, compute_figures, store_figures, store_standing
from app.services.forecasting.monitoring import job_counters
from app.services.forecasting.revisions import store_forecasts
from app.services.forecasting.step import Step
from app.services.forecasting.timeline import Timeline
from app.services.forecasting.violations import judge_posted
from app.services.notes import sentences
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.store.database import Database, clock
from app.store.postgres import queue
from app.store.records import live_marks
from app.store.writing import counters, jobs, pending
from app.store.writing.jobs import JobRecord

logger = logging.getLogger(__name__)

# What an evening's charge reads, with a few days to spare.
_DAYS_AT_HAND = BACKTEST_DAYS + 5
# Figures that reach further back are computed without the series' lock, which its members' prices need.
_BRIEF = timedelta(days=10)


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
            step = Step.lock(connection, series_id)
            if job := step.open_job(job_id):
                timeline, progress = _claim(step.view, job)
            elif step.view.series.figures_from and not step.view.working and not step.following:
                history = _finish_if_brief(step, Policies.of(step.view), None, Counter(), clock(connection))
            else:
                return
        if job:
            progress = (advance_apart if retry else advance)(timeline, progress)
            with connection.begin():
                history = _record(connection, job, timeline, progress, time.monotonic() - started)
        if history:
            _finish_apart(history, job_id)


def _claim(view: SeriesView, job: JobRecord) -> tuple[Timeline, list[Progress]]:
    """Pass what changed in the series on to its models, and load what they need to go on."""
    connection, record, running = view.connection, view.series, job._replace(status="running")
    behind = {model.id for model in view.active_models if model.pending_from and not model.external}
    if changed_from := record.changed_from:
        changed_from = timeline_of(view).first_affected(record, changed_from)
        pending.claim(connection, record.id, changed_from)
        claimed = [
            one._replace(pending_from=min(one.pending_from or date.max, changed_from)) for one in view.models
        ]
        view = replace(view, series=record._replace(changed_from=changed_from), models=claimed)
        # The new figures may be what a failed model needed.
        running = running._replace(error=None, failed_models=[])
    if running != job:
        jobs.save(connection, running)
    due = [one for one in view.active_models if one.pending_from and one.id not in running.failed_models]
    timeline, progress = catch_up(view, [model for model in due if not model.external])
    if changed_from:
        timeline.record_results(view, changed_from, behind)
    return timeline, progress


def _record(
    connection: sa.Connection,
    claimed: JobRecord,
    timeline: Timeline,
    progress: list[Progress],
    seconds: float,
) -> Policies | None:
    """Store the slice, and finish the step if that was its last. Answers what `_finish_apart` must still do."""
    step, now = Step.lock(connection, claimed.series_id), clock(connection)
    if (job := step.open_job(claimed.id)) is None:
        return None
    view, record = step.view.with_newest(_DAYS_AT_HAND), step.view.series
    rolled = [one for one in progress if not one.error and (one.checkpoints or not one.remaining(timeline))]
    if record.changed_from and len(timeline.dates) > 1 and record.changed_from <= timeline.dates[-2]:
        # A write overtook this slice. Nothing made from the old figures may be stored after it.
        rolled = []
    written = store_forecasts(view, timeline, rolled, now) if rolled else []
    fits = Counter(f"fits:{forecast.status}" for forecast in written)
    job = _after_slice(job, progress, sum(len(one.computed) for one in rolled), seconds)

    finished = {one.model.id for one in rolled if not one.remaining(timeline)} | judge_posted(view, now)
    current = {model.id for model in view.active_models if model.id in finished or not model.pending_from}
    # Only a job that had fallen behind can have marks awaiting it. An ordinary evening is spared the statement.
    fell_behind = step.following or claimed.seconds or any(one.error or one.computed[1:] for one in progress)
    if fell_behind and record.reporting and record.last_date and not record.changed_from:
        live_marks.settle_awaited(connection, current, job.failed_models, record.last_date, now)

    # A later write need not wait for the backfill of a model that is not official.
    policies = Policies.of(view)
    official = {model.id for model in policies.ever_official}
    needed = {model.id for model in view.active_models if model.id in official or not step.following}
    rewritten = [one.model.pending_from or date.min for one in rolled if one.model.id in official]
    figures_from = min([record.figures_from or date.max, *rewritten])
    if record.changed_from or needed - current - set(job.failed_models):
        remaining = max(sum(one.remaining(timeline) for one in progress), 1)
        pending.figures_behind(connection, [record.id], now, figures_from)
        _go_on(view, job._replace(progress=job.forecasts / (job.forecasts + remaining)), fits, now)
        return None
    view = replace(view, series=record._replace(figures_from=figures_from), revaluation=timeline.at_hand)
    return _finish_if_brief(step, replace(policies, view=replace(view, job=_ended(job, now))), job, fits, now)


def _after_slice(job: JobRecord, progress: list[Progress], forecasts: int, seconds: float) -> JobRecord:
    failed = [one for one in progress if one.error]
    return job._replace(
        forecasts=job.forecasts + forecasts,
        seconds=job.seconds + seconds,
        error=sentences(job.error, *(f"Model '{one.model.name}' failed: {one.error}" for one in failed)),
        failed_models=job.failed_models + [one.model.id for one in failed],
    )


def _finish_if_brief(
    step: Step, policies: Policies, job: JobRecord | None, fits: Counter[str], now: datetime
) -> Policies | None:
    """Otherwise it answers the policies, on inputs that later writes leave as they are."""
    view = policies.view
    if (view.series.last_date or date.min) - policies.first_affected() <= _BRIEF:
        _finish(step, compute_figures(policies), job, fits, now)
        return None
    pending.figures_behind(view.connection, [view.series.id], now, view.series.figures_from or date.max)
    if job:
        _save(view.connection, job, fits, now)
    touched = view.series._replace(touched_at=step.last_touched if step.following else now)
    return replace(policies, view=replace(view, series=touched, inputs_at=min(view.inputs_at, now)))


def _finish_apart(policies: Policies, job_id: int) -> None:
    connection, record, started = policies.view.connection, policies.view.series, time.monotonic()
    with connection.begin():
        figures = compute_figures(policies)
    with connection.begin():
        step = Step.lock(connection, record.id)
        job = step.open_job(job_id)
        if step.last_touched != record.touched_at or (step.view.working and not job):
            queue.enqueue(connection, {record.id: job_id}, queue.BACKFILL)
        else:
            job = job and job._replace(seconds=job.seconds + time.monotonic() - started)
            _finish(step, figures, job, Counter(), clock(connection))


def _finish(step: Step, figures: Figures, job: JobRecord | None, fits: Counter[str], now: datetime) -> None:
    connection = step.view.connection
    limits = store_figures(figures, now)
    pending.finish(connection, step.view.series.id, step.following, now)
    if job and step.following:
        _go_on(step.view, job, fits, now, queue.DAILY)
        return
    store_standing(figures, limits)
    if job:
        _save(connection, _ended(job, now), fits, now)


def _ended(job: JobRecord, now: datetime) -> JobRecord:
    return job._replace(status="failed" if job.failed_models else "done", progress=1.0, finished_at=now)


def _go_on(
    view: SeriesView, job: JobRecord, fits: Counter[str], now: datetime, priority: int | None = None
) -> None:
    priority = priority or queue.priority_for(view.series.changed_from, view.series.last_date)
    queue.enqueue(view.connection, {job.series_id: job.id}, priority)
    _save(view.connection, job, fits, now)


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


def release_stuck_series(database: Database) -> None:
    """End the sessions of silent workers, and close the jobs that the queue has given up on."""
    with database.write() as connection:
        queue.cut_off_silent_workers(connection)
        suspects = queue.abandoned_jobs(connection)
    for series_id, job_id in suspects.items():
        with database.write() as connection:
            view = Step.lock(connection, series_id).view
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
                pending.figures_behind(connection, [series_id], now)
                queue.enqueue(connection, {series_id: 0}, queue.BACKFILL)
                _save(connection, job, Counter(), now)
