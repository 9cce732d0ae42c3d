"""Start jobs and report on them."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.errors import NotFound
from app.schemas.base import Job
from app.schemas.queries import JobList
from app.services.forecasting.figures import record_figures
from app.services.paging import Listing, page_of
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.store.catalogue import series
from app.store.controls import watches
from app.store.database import Database
from app.store.writing import jobs
from app.store.writing.jobs import JobRecord


def start_jobs(
    connection: sa.Connection, series_ids: Collection[int], now: datetime, *, harmless: Collection[int] = ()
) -> list[Job]:
    """Last in the transaction that wrote the data, under the series' locks. A failed job's work is tried again.

    A write that needs no forecast leaves no job to wait for, so its figures and alerts are stored here and now,
    unless it is known to be `harmless`: to raise no alert.
    """
    open_jobs = jobs.ensure_open(connection, series_ids, now)
    for series_id in watches.behind(connection, set(series_ids).difference(open_jobs, harmless)):
        record_figures(Policies.of(SeriesView.of(connection, series.lock(connection, series_id))), now)
    return _answers(jobs.with_series_names(connection, list(open_jobs.values()))) if open_jobs else []


def start_job(connection: sa.Connection, series_id: int, now: datetime) -> Job | None:
    return next(iter(start_jobs(connection, [series_id], now)), None)


def flows_up(name: str | None, jobs: list[Job]) -> dict[str, Any]:
    """The fields of a `FlowsUp`, for a write to this series."""
    return {"job": next((job for job in jobs if job.series == name), None), "jobs": jobs}


def get_jobs(database: Database, ids: Sequence[int]) -> list[Job]:
    with database.read() as connection:
        found = _answers(jobs.with_series_names(connection, ids))
    if missing := set(ids) - {job.id for job in found}:
        raise NotFound(
            f"There is no job {min(missing)}. Use the id from a write's answer, or see GET /v1/jobs."
        )
    return found


def list_jobs(database: Database, query: JobList) -> Listing[Job]:
    with database.read() as connection:
        found = jobs.listing(connection, query.series, query.status, query.after, query.page_size + 1)
    return page_of(_answers(found), query, lambda last, _: {"after": last.id})


def _answers(found: list[tuple[str, JobRecord]]) -> list[Job]:
    return [Job(series=name, **record._asdict()) for name, record in found]
