"""The work queue. A job reaches workers as procrastinate tasks, one for each slice of its work."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta

import procrastinate
import sqlalchemy as sa

from app.store.database import driver, fetch, named
from app.store.postgres import locks, sessions

logger = logging.getLogger(__name__)

TASK = "update_series"
# Priorities: a daily run goes ahead of every waiting slice of longer work.
DAILY, BACKFILL = 1, 0
_DAILY_REACH = timedelta(days=10)
# A worker that has sent no heartbeat for so long counts as dead.
SILENCE_SECONDS = 10

# Sessions are named like 'tailwatch 16402 worker 7'. Version 1.1.0 ends any that begins 'tailwatch worker '.
_OURS = f"'tailwatch ' || {locks.INSTALLATION}"
_LOCK_SERIES = sa.text(f"""
    SELECT pg_try_advisory_xact_lock({locks.SERIES}), set_config('application_name', {_OURS} || ' ' || :who, true),
        set_config('idle_in_transaction_session_timeout', '0', true)
""")
_HOLDERS = sa.text(f"""
    SELECT pid, application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND datname = current_database() AND objsubid = 2
        AND (CAST(classid AS integer), CAST(objid AS integer)) = ({locks.SERIES})
""")
_STILL_THERE = sa.text("SELECT")

# Never opened: every task is deferred on the connection that writes its data.
_tasks = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


def worker_connector(conninfo: str) -> procrastinate.PsycopgConnector:
    return procrastinate.PsycopgConnector(
        pool_factory=sessions.QueuePool,
        conninfo=conninfo,
        min_size=1,
        max_size=2,
        timeout=3,
    )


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
        try:
            _tasks.job_manager.batch_defer_jobs(tasks, connection=driver(connection))
        except procrastinate.exceptions.ConnectorException as error:
            # The driver's own error is the one that callers know how to answer.
            raise error.__cause__ or error from None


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
    """Whether no other worker is on this series. Should that stop being so, `connection` can commit no more.

    The lock belongs to a transaction on a second connection, since a pooler may not keep a session from one
    transaction to the next. Both take the worker's name, for `cut_off_silent_workers`. A request has no
    `worker_id` and sends no heartbeat, so it is never cut off.
    """
    who = "request" if worker_id is None else f"worker {worker_id}"
    with connection.engine.connect() as holder, holder.begin():

        def confirm(_: sa.Connection) -> None:
            try:
                fetch(holder, _STILL_THERE, {})
            except BaseException:
                connection.invalidate()
                raise

        ((alone, name, _),) = fetch(holder, _LOCK_SERIES, {"series_id": series_id, "who": who})
        if not alone and worker_id is not None:
            held_by = dict(fetch(holder, _HOLDERS, {"series_id": series_id}))
            fields = {
                "series_id": series_id,
                "held_by": [f"{one} (pid {pid})" for pid, one in held_by.items()],
            }
            logger.warning("a series is locked by another session", extra={"fields": fields})
        sa.event.listen(connection, "commit", confirm)
        try:
            with named(connection, name):
                yield alone
        finally:
            sa.event.remove(connection, "commit", confirm)


def cut_off_silent_workers(connection: sa.Connection) -> None:
    """A frozen worker's transactions stay open, and would hold its series for good. It can store nothing afterwards."""
    connection.execute(
        sa.text(f"""
            SELECT pg_terminate_backend(pid) FROM pg_stat_activity session
            WHERE datname = current_database() AND usename = session_user
                AND application_name LIKE {_OURS} || ' worker %'
                AND NOT EXISTS (
                    SELECT FROM procrastinate_workers WHERE session.application_name = {_OURS} || ' worker ' || id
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
