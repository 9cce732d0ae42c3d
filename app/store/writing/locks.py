"""How long a write waits for its locks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import LiteralString

import sqlalchemy as sa

from app.store.database import fetch
from app.store.postgres.sessions import LOCK_TIMEOUT

_SET_TIMEOUT = sa.text("SELECT set_config('lock_timeout', :timeout, true)")


@contextmanager
def briefly(connection: sa.Connection, seconds: float) -> Iterator[None]:
    """A lock that is not granted in so long fails the transaction, which lets go of all that it holds."""
    fetch(connection, _SET_TIMEOUT, {"timeout": f"{round(seconds * 1000)}ms"})
    yield
    fetch(connection, _SET_TIMEOUT, {"timeout": LOCK_TIMEOUT})


def every_series(connection: sa.Connection) -> None:
    connection.exec_driver_sql("LOCK TABLE series IN EXCLUSIVE MODE")


def writers_of(connection: sa.Connection, table: LiteralString) -> None:
    """Puts the table's writers in one order, and holds up nobody else."""
    connection.exec_driver_sql(f"LOCK TABLE {table} IN SHARE ROW EXCLUSIVE MODE")
