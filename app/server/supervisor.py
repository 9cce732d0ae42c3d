"""Keep the workers and the embedded database running, and stop them in good order."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from types import FrameType
from typing import Self

from app.errors import SetupError
from app.server.connection import Site

logger = logging.getLogger(__name__)

_GRACE_SECONDS = 20
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Supervisor:
    def __init__(self, site: Site, workers: int, log_level: str) -> None:
        self._site, self._count = site, workers
        self._environment = os.environ | {
            "TAILWATCH_DATABASE_URL": site.database.conninfo,
            "TAILWATCH_LOG_LEVEL": log_level,
        }
        self._workers: list[subprocess.Popen[bytes]] = []
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._workers = [self._start_worker() for _ in range(self._count)]
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._watcher.join()
        for worker in self._workers:
            worker.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        for worker in self._workers:
            try:
                worker.communicate(timeout=max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                worker.kill()
                worker.wait()

    def _start_worker(self) -> subprocess.Popen[bytes]:
        # -P, so that a folder named app in the working directory is not taken for this package.
        command = [sys.executable, "-P", "-m", "app", "worker", "--supervised"]
        return subprocess.Popen(command, stdin=subprocess.PIPE, env=self._environment, start_new_session=True)

    def _watch(self) -> None:
        while not self._stopping.wait(1):
            try:
                self._revive()
            except (SetupError, OSError):
                logger.exception("could not restart a process; trying again")

    def _revive(self) -> None:
        if self._site.embedded and not self._site.embedded.is_running():
            logger.warning("restarting the embedded database")
            self._site.embedded.ensure_running()
        for place, worker in enumerate(self._workers):
            if worker.poll() is not None:
                logger.warning("restarting a worker", extra={"fields": {"exit_code": worker.returncode}})
                self._workers[place] = self._start_worker()
                worker.communicate()


def stop_with_supervisor() -> None:
    """In a worker: its input closes when the supervisor dies, however that happens."""

    def watch() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def stop_once_on_signals() -> None:
    """The first signal unwinds the main thread; later ones must not cut its cleaning up short."""

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        # Under nohup, a hang-up is meant to be ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)
