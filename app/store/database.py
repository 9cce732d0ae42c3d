"""Connections and transactions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import Any, cast

import psycopg
import sqlalchemy as sa
from psycopg import sql
from sqlalchemy.dialects import postgresql

from app.store.postgres import sessions
from app.store.postgres.address import conninfo_of
from app.store.postgres.faults import DATABASE_ERRORS, is_read_only

# The `known_at` that sees every record.
LATEST = datetime(9999, 1, 1, tzinfo=UTC)
POOL_CONNECTIONS = 10
_CLOCK = sa.text("SELECT clock_timestamp()")


class Database:
    def __init__(self, url: str) -> None:
        self.conninfo = conninfo_of(url)
        self.engine = self._pool("write")
        # A pool of their own, so that writers queueing for a series' lock cannot starve readers.
        self._snapshots = self._pool("read")

    def _pool(self, purpose: sessions.Purpose) -> sa.Engine:
        def begin(dbapi_connection: Any) -> None:
            opening = sessions.opening(purpose, dbapi_connection.driver_connection.info.server_version)
            dbapi_connection.execute(opening + dbapi_connection.info.get("naming", b""), prepare=False)

        engine = sa.create_engine(
            "postgresql+psycopg://",
            creator=lambda: sessions.connect(self.conninfo),
            pool_pre_ping=True,
            pool_size=6,
            max_overflow=POOL_CONNECTIONS - 6,
            pool_use_lifo=True,
        )
        engine.dialect.do_begin = begin  # type: ignore[method-assign]
        return engine

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One snapshot, so that an answer never mixes two states of a series."""
        # A commit, because psycopg forgets its prepared statements at a rollback.
        with self._snapshots.begin() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        with self.connect() as connection, connection.begin():
            yield connection

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """For several writing transactions in turn."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except DATABASE_ERRORS as error:
            if is_read_only(error):
                # These sessions would stay read-only after a failover, or once the setting is turned off.
                self.close()
            raise

    def is_pooled(self) -> bool:
        with self.engine.connect() as connection:
            return sessions.is_pooled(driver(connection))

    def close(self) -> None:
        """Drops the open connections. Later use makes new ones."""
        self.engine.dispose()
        self._snapshots.dispose()


def driver(connection: sa.Connection) -> psycopg.Connection[Any]:
    if not connection.in_transaction():
        connection.begin()
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


@contextmanager
def named(connection: sa.Connection, name: str) -> Iterator[None]:
    """Transactions begun within show this application_name in pg_stat_activity."""
    notes = connection.info
    notes["naming"] = sql.SQL("; SET LOCAL application_name = {}").format(name).as_bytes()
    try:
        yield
    finally:
        notes.pop("naming", None)


def fetch(
    connection: sa.Connection, query: sa.TextClause, parameters: Mapping[str, Any]
) -> list[tuple[Any, ...]]:
    """For a constant statement that runs often or gives many rows, at a third of SQLAlchemy's cost."""
    # A cursor that repeats its statement keeps the converters that it chose for the parameters and columns.
    cursors = connection.info.setdefault("cursors", {})
    session = driver(connection)
    if query not in cursors:
        cursors[query] = session.cursor(binary=True)
    cursor = cursors[query].execute(_for_driver(query), parameters, prepare=True)
    rows: list[tuple[Any, ...]] = cursor.fetchall() if cursor.pgresult.nfields else []
    cursor.pgresult.clear()
    return rows


@cache
def _for_driver(query: sa.TextClause) -> bytes:
    return str(query.compile(dialect=_DIALECT)).encode()


def clock(connection: sa.Connection) -> datetime:
    """The database's time. Read it after taking a series' lock, so that its records are in order."""
    now: datetime = fetch(connection, _CLOCK, {})[0][0]
    return now


def copy_rows(
    connection: sa.Connection, table: sa.Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    statement, types = _copying(table, tuple(columns))
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(types)
        for row in rows:
            copy.write_row(row)


@cache
def _copying(table: sa.Table, columns: tuple[str, ...]) -> tuple[bytes, list[str]]:
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY)").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    return statement.as_bytes(), [_copy_type(table.c[name].type) for name in columns]


def _copy_type(kind: sa.types.TypeEngine[Any]) -> str:
    if isinstance(kind, sa.Text) or type(kind) is sa.JSON:
        # json travels as its text, which callers serialise faster than the driver would.
        return "text"
    return kind.compile(_DIALECT).lower()


_DIALECT = postgresql.dialect()  # type: ignore[no-untyped-call]
