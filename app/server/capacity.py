"""How many workers the processor and the database have room for."""

import logging
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from app.store.database import Database
from app.store.postgres.prerequisites import spare_connections

logger = logging.getLogger(__name__)

# Ten to read, ten to write, and six for the probes.
API_CONNECTIONS = 26
# Three for the queue, two for a job, one for its reads and one for the sweep.
WORKER_CONNECTIONS = 7


def worker_count(database: Database, asked: int | None) -> int:
    """One a core unless a number is asked for, and then no more than the database has connections for."""
    with database.read() as connection:
        room = max((spare_connections(connection) - API_CONNECTIONS) // WORKER_CONNECTIONS, 1)
    wanted = usable_cores() if asked is None else asked
    if wanted > room:
        logger.warning(
            "the database has connections for fewer workers; raise max_connections or the role's limit",
            extra={"fields": {"wanted": wanted, "room_for": room}},
        )
    return min(wanted, room) if asked is None else asked


def usable_cores(root: Path = Path("/")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _cpu_limits(root))])


def _cpu_limits(root: Path) -> Iterator[float]:
    """In cores, of this process' control groups and of those above them. A container sees its own at the top."""
    groups = []
    with suppress(OSError):
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    for _, controllers, path in groups:
        # Version 2 names no controller, and has both figures in one file.
        if controllers and "cpu" not in controllers.split(","):
            continue
        top = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            # No limit is written as "max" or -1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((top / group / name).read_text() for name in files).split())
                if quota > 0:
                    yield quota / period
