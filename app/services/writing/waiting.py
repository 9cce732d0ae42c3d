"""How a write waits for the evenings that it would overtake. It holds no lock meanwhile."""

import logging
import random
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial

from app.errors import Unavailable
from app.services.calculators import stand_in
from app.store.database import Database
from app.store.postgres import queue
from app.store.writing import pending

logger = logging.getLogger(__name__)

PATIENCE_SECONDS = 600
# Each of those that stand aside still has one of the threads that readers need.
_aside = threading.Semaphore(12)

give_way: ContextVar[Callable[[], None]] = ContextVar("give_way", default=lambda: None)
"""Lets other writes past this one, where they take turns before the door."""


class Behind(Exception):
    """These series have evenings that must be computed before this write is looked at."""

    def __init__(self, series_ids: Collection[int]) -> None:
        self.series_ids = series_ids


def pause(seconds: float) -> float:
    """For about so long, so that two writes which held each other up do not meet again. Answers how long."""
    time.sleep(taken := seconds * random.uniform(0.5, 1.5))
    return taken


def await_backlogs(database: Database, series_ids: Collection[int], began: float) -> None:
    """Until the workers have finished these series. If none is alive, a helper process stands in for them."""
    logger.info("a write waits for pending evenings", extra={"fields": {"series": len(series_ids)}})
    with _standing_aside():
        while (waited := time.monotonic() - began) < PATIENCE_SECONDS:
            with database.write() as connection:
                backlogs = pending.backlogs(connection, series_ids)
                if not (jobs := {key: one.job_id for key, one in backlogs.items() if one.queued}):
                    return
                queue.hurry(connection, jobs)
                no_workers = not queue.live_workers(connection)
            if no_workers:
                stand_in.run_in_turn(partial(_run_a_slice_of_each, database.conninfo, jobs))
            time.sleep(min(0.01 + waited / 20, 0.5))
    raise Unavailable(
        "This write must wait until the evenings before it are computed, and their jobs are still under way. "
        "Nothing was stored. See GET /v1/jobs, and repeat the request."
    )


@contextmanager
def _standing_aside() -> Iterator[None]:
    if has_place := _aside.acquire(blocking=False):
        give_way.get()()
    try:
        yield
    finally:
        if has_place:
            _aside.release()


def _run_a_slice_of_each(conninfo: str, jobs: Mapping[int, int]) -> None:
    # Here, so that the API's own process never loads the compiler.
    from app.services.forecasting.update import release_stuck_series, run_slice

    with closing(Database(conninfo)) as database:
        release_stuck_series(database)
        for series_id, job_id in jobs.items():
            run_slice(database, series_id, job_id, None, retry=False)
