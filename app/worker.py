"""A job worker. It outlasts database outages, and returns dead workers' tasks to the queue."""

import asyncio
import logging
import signal
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import procrastinate
from procrastinate.jobs import Job, Status
from procrastinate.worker import Worker

from app import collector
from app.risk.warm_up import ready_to_forecast
from app.services.controls.deliveries import Courier
from app.services.forecasting.update import release_stuck_series, run_slice
from app.store.database import Database
from app.store.postgres import queue
from app.store.postgres.faults import DATABASE_ERRORS, misconfiguration

logger = logging.getLogger(__name__)

MOST_ATTEMPTS = 8
_HEARTBEAT_SECONDS = 2
_OUTAGES = (*DATABASE_ERRORS, procrastinate.exceptions.ConnectorException)


def work(database: Database, webhook_hosts: Collection[str] = ()) -> None:
    """Until SIGTERM or SIGINT, after which the slice in hand is finished."""
    with ready_to_forecast():
        collector.started()
        logger.info("worker ready")
        asyncio.run(_work_through_outages(database, Courier(database, webhook_hosts)))


async def _work_through_outages(database: Database, courier: Courier) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    delivering = asyncio.create_task(courier.run())
    while not stop.is_set():
        try:
            await _Shift(database).run(stop)
        except _OUTAGES as error:
            cause = error.__cause__ or error
            logger.warning(
                "the database is away", extra={"fields": {"cause": misconfiguration(cause) or str(cause)}}
            )
            database.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), 1)
    delivering.cancel()


class _WatchfulWorker(Worker):
    """Stops when its heartbeat or listener fails.

    procrastinate watches its side tasks only until the first one ends, and with no periodic tasks its
    deferrer ends at once.
    """

    async def _monitor_side_tasks(self, side_tasks: list[asyncio.Task[Any]]) -> None:
        await super()._monitor_side_tasks([task for task in side_tasks if task.get_name() != "deferrer"])


class _Shift:
    """One registration with the queue. It ends at the first sign of an outage."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._in_hand: int | None = None
        self._app = procrastinate.App(connector=queue.worker_connector(database.conninfo))
        retry = procrastinate.RetryStrategy(max_attempts=MOST_ATTEMPTS - 1, wait=2)
        self._app.task(name=queue.TASK, pass_context=True, retry=retry)(self._run_task)
        # Through a pooler, a notification may go to any of its clients.
        notified = not database.is_pooled()
        self._worker = _WatchfulWorker(
            self._app,
            listen_notify=notified,
            # Even a direct notification can be missed.
            fetch_job_polling_interval=1 if notified else 0.2,
            update_heartbeat_interval=_HEARTBEAT_SECONDS,
            delete_jobs="successful",
            install_signal_handlers=False,
        )

    def _run_task(self, context: procrastinate.JobContext, series_id: int, job_id: int) -> None:
        self._in_hand = context.job.id
        try:
            run_slice(
                self._database, series_id, job_id, context.job.worker_id, retry=context.job.attempts > 0
            )
        finally:
            self._in_hand = None

    async def run(self, stop: asyncio.Event) -> None:
        # The pool would wait half a minute for a database that is away; this fails at once.
        await asyncio.to_thread(release_stuck_series, self._database)
        async with self._app.open_async():
            working = asyncio.create_task(self._worker.run())  # type: ignore[no-untyped-call]
            others = [asyncio.create_task(self._sweep()), asyncio.create_task(stop.wait())]
            done, _ = await asyncio.wait([working, *others], return_when=asyncio.FIRST_COMPLETED)
            for task in others:
                task.cancel()
            self._worker.stop()  # type: ignore[no-untyped-call]
            await working
            for task in done:
                task.result()

    async def _sweep(self) -> None:
        manager = self._app.job_manager
        doubtful: set[tuple[int | None, int]] = set()
        while True:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            lost = list(await manager.get_stalled_jobs(seconds_since_heartbeat=queue.SILENCE_SECONDS))
            # Ours, yet not in hand at two sweeps running: reporting its end failed, and our heartbeat hides that.
            ours = await manager.list_jobs_async(status="doing", worker_id=self._worker.worker_id)
            idle = [
                task for task in ours if task.id != self._in_hand and task.worker_id == self._worker.worker_id
            ]
            lost += [task for task in idle if (task.id, task.attempts) in doubtful]
            doubtful = {(task.id, task.attempts) for task in idle}
            for task in lost:
                await self._give_back(task)
            await asyncio.to_thread(release_stuck_series, self._database)

    async def _give_back(self, task: Job) -> None:
        logger.warning(
            "a task lost its worker", extra={"fields": {**task.task_kwargs, "attempts": task.attempts}}
        )
        # Another worker's sweep may have got there first. A real outage fails the next query too.
        with suppress(procrastinate.exceptions.ConnectorException):
            if task.attempts + 1 < MOST_ATTEMPTS:
                await self._app.job_manager.retry_job(task)
            else:
                await self._app.job_manager.finish_job(task, Status.FAILED, delete_job=False)
