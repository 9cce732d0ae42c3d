"""The work queue. A job reaches workers as procrastinate tasks, one for each slice of its work."""

from collections.abc import Mapping

import procrastinate
import sqlalchemy as sa

from app.store.database import driver

TASK = "update_series"
# The next slice of a long job yields to every job that has not had a turn.
FIRST_SLICE, LATER_SLICE = 1, 0
# A worker that has sent no heartbeat for so long counts as dead.
SILENCE_SECONDS = 10

# Never opened: every task is deferred on the connection that writes its data.
_tasks = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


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


def abandoned_jobs(connection: sa.Connection) -> dict[int, int]:
    """Open jobs, by series, whose last task used up its attempts."""
    rows = connection.execute(
        sa.text("""
            SELECT series_id, id FROM jobs WHERE finished_at IS NULL AND NOT EXISTS (
                SELECT FROM procrastinate_jobs task
                WHERE task.status IN ('todo', 'doing') AND task.lock = 'series-' || jobs.series_id)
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
