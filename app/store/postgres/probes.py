"""The few one-row queries that run on the API's event loop, where a thread would cost more than they do.

They run outside a transaction, with no setting pinned, so they return only text, integers and truth values.
"""

from collections.abc import Sequence
from typing import Any, LiteralString, NamedTuple

import psycopg
from psycopg_pool import AsyncConnectionPool, PoolTimeout

from app.store.postgres import sessions

_PATIENCE_SECONDS = 2


class Freshness(NamedTuple):
    key_in_use: bool
    token: str | None
    """Changes whenever an answer about the series could."""


class Probes:
    def __init__(self, conninfo: str) -> None:
        self._pool = AsyncConnectionPool(
            conninfo,
            configure=sessions.configure,
            min_size=1,
            max_size=6,
            timeout=_PATIENCE_SECONDS,
            # Give up early and let the next request try: the default backs off for minutes.
            reconnect_timeout=1,
            open=False,
        )

    async def open(self) -> None:
        await self._pool.open()

    async def close(self) -> None:
        await self._pool.close()

    async def key_holder(self, digest: str) -> tuple[str, str] | None:
        """The name and role of a key that is in use."""
        row = await self._row(
            "SELECT name, role FROM api_keys WHERE digest = %s AND revoked_at IS NULL", [digest]
        )
        return (row[0], row[1]) if row else None

    async def freshness(self, digest: str, series: str | None) -> Freshness:
        """Of one series, or of all of them."""
        key: LiteralString = "EXISTS (SELECT FROM api_keys WHERE digest = %s AND revoked_at IS NULL)"
        if series is None:
            row = await self._row(
                f"SELECT {key}, sum(extract(epoch FROM touched_at))::text FROM series", [digest]
            )
        else:
            token: LiteralString = "SELECT extract(epoch FROM touched_at)::text FROM series WHERE name = %s"
            row = await self._row(f"SELECT {key}, ({token})", [digest, series])
        return Freshness(*row)

    async def open_jobs(self, ids: Sequence[int]) -> list[int]:
        query: LiteralString = "SELECT ARRAY(SELECT id FROM jobs WHERE id = ANY(%s) AND finished_at IS NULL)"
        return list((await self._row(query, [list(ids)]))[0])

    async def _row(self, query: LiteralString, parameters: Sequence[Any]) -> tuple[Any, ...]:
        try:
            return await self._attempt(query, parameters)
        except PoolTimeout:
            raise
        except psycopg.OperationalError:
            # After Postgres restarts, every pooled connection is dead though the database is back.
            await self._pool.check()
            return await self._attempt(query, parameters)

    async def _attempt(self, query: LiteralString, parameters: Sequence[Any]) -> tuple[Any, ...]:
        connection = await self._pool.getconn()
        try:
            return await (await connection.execute(query, parameters)).fetchone() or ()
        finally:
            await self._pool.putconn(connection)
