"""Connections and transactions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import Any, cast

import psycopg
import psycopg_pool
import sqlalchemy as sa
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy.dialects import postgresql

from app.errors import SetupError

# The `known_at` that sees every record.
LATEST = datetime(9999, 1, 1, tzinfo=UTC)

CONNECTION_ERRORS = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg_pool.PoolTimeout,
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.TimeoutError,
)

# Notice a vanished peer in seconds, on both sides: a dead worker's session would hold its series' lock.
_CLIENT_DEFAULTS = {
    "application_name": "tailwatch",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "keepalives_count": 3,
    "tcp_user_timeout": 20_000,
}
# Queries take a few rows in index order, and planning one costs more than running it. So each is planned once,
# and held to its index: before statistics catch up with a backfill, the planner would scan whole histories.
_SESSION_SETTINGS = """
    SET timezone = 'UTC'; SET jit = off; SET enable_bitmapscan = off; SET enable_seqscan = off;
    SET plan_cache_mode = force_generic_plan;
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = '20s'; SET lock_timeout = '25s'; SET idle_in_transaction_session_timeout = '2min'
"""


def conninfo_of(url: str) -> str:
    """libpq's connection string for a Postgres URL, SQLAlchemy's spelling included."""
    try:
        given = conninfo_to_dict(url.replace("postgresql+psycopg://", "postgresql://", 1))
    except psycopg.ProgrammingError:
        # libpq's own message would repeat the password.
        raise SetupError(
            "TAILWATCH_DATABASE_URL is not a Postgres URL. Write it as postgresql://USER:PASSWORD@HOST/DATABASE."
        ) from None
    return make_conninfo("", **cast(dict[str, Any], _CLIENT_DEFAULTS | given))


class Database:
    def __init__(self, url: str) -> None:
        self.conninfo = conninfo_of(url)
        self.engine = self._pool()
        # A pool of their own, so that writers queueing for a series' lock cannot starve readers.
        self._snapshots = self._pool().execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )

    def _pool(self) -> sa.Engine:
        return sa.create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_pre_ping=True,
            pool_size=6,
            max_overflow=4,
            pool_use_lifo=True,
        )

    def _connect(self) -> psycopg.Connection[Any]:
        connection = psycopg.connect(self.conninfo)
        connection.execute(_SESSION_SETTINGS)
        connection.commit()
        return connection

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One snapshot, so that an answer never mixes two states of a series."""
        # A commit, because psycopg forgets its prepared statements at a rollback.
        with self._snapshots.begin() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            yield connection

    def close(self) -> None:
        self.engine.dispose()
        self._snapshots.dispose()


def driver(connection: sa.Connection) -> psycopg.Connection[Any]:
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def fetch(
    connection: sa.Connection, query: sa.TextClause, parameters: Mapping[str, Any]
) -> list[tuple[Any, ...]]:
    """For queries of hundreds of rows: the driver's binary tuples cost half as much as SQLAlchemy's rows."""
    return driver(connection).execute(_for_driver(query), parameters, prepare=True, binary=True).fetchall()


@cache
def _for_driver(query: sa.TextClause) -> bytes:
    return str(query.compile(dialect=_DIALECT)).encode()


def clock(connection: sa.Connection) -> datetime:
    """The database's time. Read it after taking a series' lock, so that its records are in order."""
    now: datetime = connection.execute(sa.text("SELECT clock_timestamp()")).scalar_one()
    return now


def copy_rows(
    connection: sa.Connection, table: sa.Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY)").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types([_copy_type(table.c[name].type) for name in columns])
        for row in rows:
            copy.write_row(row)


@cache
def _copy_type(kind: sa.types.TypeEngine[Any]) -> str:
    if isinstance(kind, sa.Text) or type(kind) is sa.JSON:
        # json travels as its text, which callers serialise faster than the driver would.
        return "text"
    return kind.compile(_DIALECT).lower()


_DIALECT = postgresql.dialect()  # type: ignore[no-untyped-call]
