"""Start jobs and report on them."""

from collections.abc import Collection, Sequence
from datetime import datetime

import sqlalchemy as sa

from app.errors import NotFound
from app.schemas.base import Job
from app.schemas.queries import JobList
from app.services.paging import Listing, page_of
from app.store.database import Database
from app.store.writing import jobs
from app.store.writing.jobs import JobRecord


def open_jobs(connection: sa.Connection, series_ids: Collection[int], now: datetime) -> dict[int, Job]:
    """By series. Last in the transaction that wrote the data, under their locks. A failed job's work is tried again."""
    opened = jobs.ensure_open(connection, series_ids, now) if series_ids else {}
    found = jobs.with_series_names(connection, list(opened.values())) if opened else []
    return {record.series_id: answer for (_, record), answer in zip(found, _answers(found), strict=True)}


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
