"""Jobs. A series has at most one open job; further writes join it. Change one only under the series' lock."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

import sqlalchemy as sa

from app.store.database import fetch
from app.store.postgres import queue
from app.store.tables import jobs, series
from app.store.writing import pending

JobStatus = Literal["queued", "running", "done", "failed"]


class JobRecord(NamedTuple):
    id: int
    series_id: int
    status: JobStatus
    progress: float
    forecasts: int
    seconds: float
    error: str | None
    failed_models: list[int]
    created_at: datetime
    finished_at: datetime | None


_COLUMNS = [jobs.c[name] for name in JobRecord._fields]
_WITH_SERIES = sa.select(series.c.name, *_COLUMNS).join_from(jobs, series).order_by(jobs.c.id)
_SAVE = sa.text(
    f"UPDATE jobs SET {', '.join(f'{name} = :{name}' for name in JobRecord._fields[2:])} WHERE id = :id"
)
_NEWEST = sa.text(f"""
    SELECT job.* FROM unnest(CAST(:ids AS bigint[])) AS s(owner), LATERAL (
        SELECT {", ".join(JobRecord._fields)} FROM jobs WHERE series_id = s.owner AND created_at <= :known_at
        ORDER BY id DESC LIMIT 1) job
""")
_ENSURE_OPEN = sa.text("""
    WITH created AS (
        INSERT INTO jobs (series_id, status, created_at)
        SELECT id, 'queued', :now FROM series s
        WHERE id = ANY(CAST(:ids AS bigint[])) AND archived_at IS NULL
            AND (observations > 0 OR changed_from IS NOT NULL)
            AND NOT EXISTS (SELECT FROM jobs WHERE series_id = s.id AND finished_at IS NULL)
            AND (EXISTS (SELECT FROM models WHERE series_id = s.id AND archived_at IS NULL
                         AND (pending_from IS NOT NULL OR s.changed_from IS NOT NULL))
                 OR (kind = 'portfolio' AND changed_from IS NOT NULL)
                 OR (reporting AND EXISTS (SELECT FROM deferred_writes WHERE series_id = s.id)))
        ORDER BY id RETURNING series_id, id)
    SELECT job.*, coalesce(changed_from, (SELECT max(changed_from) FROM deferred_writes WHERE series_id = series.id))
        AS changed_from, last_date
    FROM (
        SELECT series_id, id, true AS new FROM created
        UNION ALL
        SELECT series_id, id, false FROM jobs WHERE series_id = ANY(CAST(:ids AS bigint[])) AND finished_at IS NULL
        UNION ALL
        SELECT id, 0, true FROM series s WHERE id = ANY(CAST(:ids AS bigint[])) AND figures_from IS NOT NULL
            AND archived_at IS NULL AND observations > 0 AND EXISTS (SELECT FROM models WHERE series_id = s.id)
    ) job JOIN series ON series.id = job.series_id
    -- A top portfolio goes first: its charge is the one that people wait for, and its job the longest.
    ORDER BY kind = 'portfolio' AND read_since IS NULL DESC, job.id
""")


def newest(connection: sa.Connection, series_ids: Sequence[int], known_at: datetime) -> dict[int, JobRecord]:
    rows = fetch(connection, _NEWEST, {"ids": list(series_ids), "known_at": known_at})
    return {row[1]: JobRecord._make(row) for row in rows}


def with_series_names(connection: sa.Connection, ids: Sequence[int]) -> list[tuple[str, JobRecord]]:
    rows = connection.execute(
        _WITH_SERIES.where(jobs.c.id == sa.any_(sa.literal(ids, sa.ARRAY(sa.BigInteger))))
    )
    return [(row[0], JobRecord(*row[1:])) for row in rows]


def listing(
    connection: sa.Connection, series_name: str | None, status: JobStatus | None, after: int, count: int
) -> list[tuple[str, JobRecord]]:
    query = _WITH_SERIES.where(jobs.c.id > after).limit(count)
    if series_name:
        query = query.where(series.c.name == series_name)
    if status:
        query = query.where(jobs.c.status == status)
    return [(row[0], JobRecord(*row[1:])) for row in connection.execute(query)]


def save(connection: sa.Connection, job: JobRecord) -> None:
    fetch(connection, _SAVE, job._asdict())


def ensure_open(connection: sa.Connection, series_ids: Collection[int], now: datetime) -> dict[int, int]:
    """Open and enqueue a job for each of these series that has work and none. Answers the open jobs by series.

    Where only the stored figures are behind, the task is enqueued with no job: reads are right meanwhile.
    """
    found = connection.execute(_ENSURE_OPEN, {"ids": list(series_ids), "now": now}).all()
    if opened := [row.series_id for row in found if row.new and row.id]:
        pending.figures_behind(connection, opened, now)
    # A series' job comes after its task for figures alone, and takes its place.
    by_series = {row.series_id: (row, queue.priority_for(row.changed_from, row.last_date)) for row in found}
    for wanted in (queue.DAILY, queue.BACKFILL):
        new = {
            row.series_id: row.id for row, priority in by_series.values() if row.new and priority == wanted
        }
        queue.enqueue(connection, new, wanted)
    if joined := [
        row.series_id for row, priority in by_series.values() if not row.new and priority == queue.DAILY
    ]:
        queue.hurry(connection, joined)
    return {row.series_id: row.id for row in found if row.id}


def count_open(connection: sa.Connection) -> dict[str, int]:
    query = (
        sa.select(jobs.c.status, sa.func.count()).where(jobs.c.finished_at.is_(None)).group_by(jobs.c.status)
    )
    return {"queued": 0, "running": 0} | dict(connection.execute(query).all())
