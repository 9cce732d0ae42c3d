"""Helper processes for calculations that would otherwise hold the API's interpreter lock."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from typing import ParamSpec, TypeVar

from app import collector
from app import request_limits as limits
from app.errors import Busy, Unavailable

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Calculator:
    """Starts its processes when they are first needed, and refuses work beyond a short queue."""

    def __init__(self, processes: int) -> None:
        self._processes = processes
        self._places = threading.Semaphore(limits.CALCULATIONS_AT_ONCE)
        self._pool: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()

    def run(
        self, function: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        if not self._places.acquire(blocking=False):
            raise Busy(
                f"{limits.CALCULATIONS_AT_ONCE} calculations are under way or waiting. Try again shortly."
            )
        try:
            return self.run_in_turn(partial(function, *args, **kwargs))
        finally:
            self._places.release()

    def run_in_turn(self, work: Callable[[], Value]) -> Value:
        """Never refused: for a brief step of a read that is otherwise answered at once."""
        pool = self._started()
        try:
            return pool.submit(_work, work).result()
        except BrokenProcessPool as error:
            with self._lock:
                self._pool = None if self._pool is pool else self._pool
            raise Unavailable("The process that ran this calculation died. Try again.") from error

    def close(self) -> None:
        with self._lock:
            pool, self._pool = self._pool, None
        if pool:
            # What they compute is stored whole or not at all, so there is nothing to wait for.
            for process in list(pool._processes.values()):
                process.kill()
            pool.shutdown(cancel_futures=True)

    def _started(self) -> ProcessPoolExecutor:
        with self._lock:
            if self._pool is None:
                spawning = multiprocessing.get_context("spawn")
                self._pool = ProcessPoolExecutor(self._processes, spawning, initializer=_settle_in)
            return self._pool


def _settle_in() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(5)
    collector.starting()
    threading.Thread(target=_leave_with_parent, daemon=True).start()


_imported = cache(collector.started)


def _work(work: Callable[[], Value]) -> Value:
    # Receiving the first piece of work has imported its modules.
    _imported()
    return work()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


# Apart, so that an officer's long simulation does not delay a viewer's diagnostics.
on_demand = Calculator(processes=2)
analyses = Calculator(processes=1)
reports = Calculator(processes=2)
stand_in = Calculator(processes=1)
"""Computes the evenings that a write waits for, while no worker is alive."""
