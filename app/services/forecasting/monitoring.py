"""Readiness, and the figures behind the metrics."""

import math
from dataclasses import dataclass

from app import __version__
from app.errors import Unavailable
from app.schemas.operations import Readiness
from app.store.database import Database, clock
from app.store.postgres import queue
from app.store.postgres.faults import READ_ONLY
from app.store.postgres.prerequisites import takes_writes
from app.store.schema import current_revision, known_revisions
from app.store.writing import counters, jobs
from app.store.writing.jobs import JobRecord

JOB_SECONDS_BUCKETS = (0.05, 0.25, 1.0, 5.0, 30.0, 300.0, math.inf)


@dataclass(frozen=True)
class Workload:
    open_jobs: dict[str, int]
    finished_jobs: dict[str, float]
    fits: dict[str, float]
    job_seconds: float
    jobs_within: dict[float, float]
    workers: int
    newest_forecast_age: float | None


def job_counters(job: JobRecord) -> dict[str, float]:
    if not job.finished_at:
        return {}
    bucket = next(bound for bound in JOB_SECONDS_BUCKETS if job.seconds <= bound)
    return {f"jobs:{job.status}": 1, "job_seconds": job.seconds, f"job_bucket:{bucket}": 1}


def workload(database: Database) -> Workload:
    with database.read() as connection:
        stored, now = counters.read(connection), clock(connection)
        open_jobs, workers = jobs.count_open(connection), queue.live_workers(connection)

    def total(name: str) -> float:
        return stored[name][0] if name in stored else 0.0

    newest = max((moment for name, (_, moment) in stored.items() if name.startswith("fits:")), default=None)
    return Workload(
        open_jobs=open_jobs,
        finished_jobs={status: total(f"jobs:{status}") for status in ("done", "failed")},
        fits={status: total(f"fits:{status}") for status in ("ok", "carried", "fallback")},
        job_seconds=total("job_seconds"),
        jobs_within={
            bound: sum(total(f"job_bucket:{lower}") for lower in JOB_SECONDS_BUCKETS if lower <= bound)
            for bound in JOB_SECONDS_BUCKETS
        },
        workers=workers,
        newest_forecast_age=(now - newest).total_seconds() if newest else None,
    )


def readiness(database: Database) -> Readiness:
    with database.read() as connection:
        found, expected = current_revision(connection), known_revisions()[0]
        if found != expected:
            raise Unavailable(f"The database's schema is at {found}, not {expected}. Run: tailwatch migrate")
        workers, writable = queue.live_workers(connection), takes_writes(connection)
    if not writable:
        # New sessions will show when that is over.
        database.close()
        raise Unavailable(READ_ONLY)
    return Readiness(status="ok", version=__version__, schema_revision=expected, workers=workers)
