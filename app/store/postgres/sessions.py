"""What the code assumes of a session, pinned for each transaction.

An administrator may have given the server, the database or the role other defaults, and a pooler may hand every
transaction another session. The settings travel in one message with BEGIN, so they cost no round trip.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any, Literal

import psycopg
from psycopg_pool import AsyncConnectionPool

Purpose = Literal["read", "write", "queue"]

LOCK_TIMEOUT = "25s"
_ASSUMED = {
    "timezone": "UTC",
    "datestyle": "'ISO, YMD'",
    "intervalstyle": "postgres",
    # Any positive number prints a float with all the digits that it needs.
    "extra_float_digits": "3",
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "statement_timeout": "0",
    "lock_timeout": f"'{LOCK_TIMEOUT}'",
    "idle_in_transaction_session_timeout": "'2min'",
    "jit": "off",
    "enable_seqscan": "off",
}
# Queries take a few rows in index order, and planning one costs more than running it. So each is planned once,
# and held to its index: before statistics catch up with a backfill, the planner would scan whole histories.
_RECORD_PLANS = {"enable_bitmapscan": "off", "plan_cache_mode": "force_generic_plan"}
# The queue is nearly empty whenever its statistics are taken. Planned on those, fetching one of a
# morning's thousand tasks compares every pair of them, and takes fifty times as long.
# Nor need taking or finishing a task wait for the disk: if a crash undoes either, the task only runs again.
_QUEUE = {"enable_sort": "off", "synchronous_commit": "off"}
# An acknowledged write must outlive a crash. A stricter setting, which waits for a standby, is kept.
_DURABLE = (
    "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
)
# So that the server notices a vanished worker in seconds, and frees its series. A pooler has its own settings.
_KEEP_ALIVE = """
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = '20s'
"""
_SESSION_ID = "SELECT pg_backend_pid()"


def _settings(purpose: Purpose, server_version: int) -> dict[str, str]:
    newer = {"transaction_timeout": "0"} if server_version >= 17_00_00 else {}
    return _ASSUMED | newer | (_QUEUE if purpose == "queue" else _RECORD_PLANS)


@cache
def opening(purpose: Purpose, server_version: int) -> bytes:
    """The message that begins a transaction."""
    mode = "REPEATABLE READ READ ONLY" if purpose == "read" else "READ COMMITTED"
    pins = [f"SET LOCAL {name} = {value}" for name, value in _settings(purpose, server_version).items()]
    return "; ".join([f"BEGIN ISOLATION LEVEL {mode}", *pins, *[_DURABLE] * (purpose == "write")]).encode()


def connect(conninfo: str) -> psycopg.Connection[Any]:
    """The driver begins no transaction by itself on this connection: send it an `opening`."""
    connection = psycopg.connect(conninfo, autocommit=True)
    _adapt(connection, connection.execute(_SESSION_ID).fetchone())
    if not is_pooled(connection):
        connection.execute(_KEEP_ALIVE)
    return connection


async def configure(connection: psycopg.AsyncConnection[Any]) -> None:
    """As `connect`, for a connection of an asynchronous pool."""
    await connection.set_autocommit(True)
    _adapt(connection, await (await connection.execute(_SESSION_ID)).fetchone())


def _adapt(connection: psycopg.BaseConnection[Any], session_id: tuple[int] | None) -> None:
    # A pooler greets its clients with a process id of its own making. A statement prepared in one of its
    # sessions would be missing in the next.
    if session_id != (connection.info.backend_pid,):
        connection.prepare_threshold = None


def is_pooled(connection: psycopg.BaseConnection[Any]) -> bool:
    return connection.prepare_threshold is None


def are_shared(conninfo: str) -> bool:
    """Whether a pooler in transaction mode stands in between: only then do two clients meet in one session."""
    with connect(conninfo) as first, connect(conninfo) as second:
        seen = [{one.execute(_SESSION_ID).fetchone() for _ in range(5)} for one in (first, second)]
    return len(seen[0]) > 1 or bool(seen[0] & seen[1])


class QueuePool(AsyncConnectionPool[Any]):
    """Lends connections with the queue's settings. A direct one keeps them, so a statement is one round trip."""

    def __init__(self, **options: Any) -> None:
        # No check before each use either: a broken connection fails its statement, and the worker starts afresh.
        options |= {"check": None, "configure": self._pin}
        super().__init__(**options)

    @staticmethod
    async def _pin(connection: psycopg.AsyncConnection[Any]) -> None:
        await configure(connection)
        if not is_pooled(connection):
            settings = _settings("queue", connection.info.server_version)
            settings["default_transaction_isolation"] = "'read committed'"
            await connection.execute(
                "; ".join(f"SET {name} = {value}" for name, value in settings.items()).encode()
            )

    @asynccontextmanager
    async def connection(self, timeout: float | None = None) -> AsyncIterator[psycopg.AsyncConnection[Any]]:
        async with super().connection(timeout) as connection:
            if is_pooled(connection):
                await connection.execute(opening("queue", connection.info.server_version), prepare=False)
            yield connection
