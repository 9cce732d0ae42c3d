"""The work queue. A job reaches workers as procrastinate tasks, one for each slice of its work."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

import procrastinate
import psycopg
import sqlalchemy as sa

from app.store.database import driver

TASK = "update_series"
# Priorities: a daily run goes ahead of every waiting slice of longer work.
DAILY, BACKFILL = 1, 0
_DAILY_REACH = timedelta(days=10)
# A worker that has sent no heartbeat for so long counts as dead.
SILENCE_SECONDS = 10

# Never opened: every task is deferred on the connection that writes its data.
_tasks = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


def worker_connector(conninfo: str) -> procrastinate.PsycopgConnector:
    return procrastinate.PsycopgConnector(
        conninfo=conninfo, min_size=1, max_size=3, timeout=3, configure=_follow_indexes
    )


async def _follow_indexes(connection: psycopg.AsyncConnection[Any]) -> None:
    # The queue is nearly empty whenever its statistics are taken. Planned on those, fetching one of a
    # morning's thousand tasks compares every pair of them, and takes fifty times as long.
    await connection.execute("SET enable_sort = off; SET enable_seqscan = off; SET jit = off")
    await connection.commit()


def priority_for(changed_from: date | None, last_date: date | None) -> int:
    return DAILY if changed_from and last_date and last_date - changed_from <= _DAILY_REACH else BACKFILL


def enqueue(
    connection: sa.Connection, job_of_series: Mapping[int, int], priority: int, delay: int = 0
) -> None:
    tasks = [
        _tasks.configure_task(
            TASK,
            lock=f"series-{series_id}",
            priority=priority,
            schedule_in={"seconds": delay} if delay else None,
        ).make_new_job(series_id=series_id, job_id=job_id)
        for series_id, job_id in job_of_series.items()
    ]
    if tasks:
        _tasks.job_manager.batch_defer_jobs(tasks, connection=driver(connection))


def hurry(connection: sa.Connection, series_ids: Collection[int]) -> None:
    """For a daily run that has joined a backfill's job."""
    connection.execute(
        sa.text(
            "UPDATE procrastinate_jobs SET priority = :daily WHERE status = 'todo' AND lock = ANY(:locks)"
        ),
        {"daily": DAILY, "locks": [f"series-{series_id}" for series_id in series_ids]},
    )


@contextmanager
def sole_worker(connection: sa.Connection, series_id: int, worker_id: int | None) -> Iterator[bool]:
    """Whether no other worker is on this series. The session takes the worker's name, for `cut_off_silent_workers`."""
    alone = connection.execute(
        sa.text("SELECT pg_try_advisory_lock(:id), set_config('application_name', :name, false)"),
        {"id": series_id, "name": f"tailwatch worker {worker_id}"},
    ).scalar_one()
    connection.commit()
    try:
        yield alone
    finally:
        if alone and not connection.invalidated:
            connection.execute(sa.text("SELECT pg_advisory_unlock(:id)"), {"id": series_id})
            connection.commit()


def cut_off_silent_workers(connection: sa.Connection) -> None:
    """A frozen worker's session stays open, and would hold its series for good. It can store nothing afterwards."""
    connection.execute(
        sa.text("""
            SELECT pg_terminate_backend(pid) FROM pg_stat_activity session
            WHERE datname = current_database() AND usename = session_user
                AND application_name LIKE 'tailwatch worker %'
                AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory')
                AND NOT EXISTS (
                    SELECT FROM procrastinate_workers WHERE session.application_name = 'tailwatch worker ' || id
                        AND last_heartbeat > now() - make_interval(secs => :seconds))
        """),
        {"seconds": SILENCE_SECONDS},
    )


def abandoned_jobs(connection: sa.Connection) -> dict[int, int]:
    """Open jobs, by series, whose last task used up its attempts."""
    rows = connection.execute(
        sa.text("""
            SELECT series_id, id FROM jobs WHERE finished_at IS NULL AND 'series-' || series_id NOT IN (
                SELECT lock FROM procrastinate_jobs WHERE status IN ('todo', 'doing') AND lock IS NOT NULL)
        """)
    )
    return dict(rows.all())


def live_workers(connection: sa.Connection) -> int:
    count: int = connection.execute(
        sa.text("""
            SELECT count(*) FROM procrastinate_workers WHERE last_heartbeat > now() - make_interval(secs => :s)
        """),
        {"s": SILENCE_SECONDS},
    ).scalar_one()
    return count
