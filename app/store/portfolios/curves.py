"""The definitions of curves, which never change."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.store.database import LATEST
from app.store.portfolios.tables import curves


class StoredCurve(NamedTuple):
    name: str
    definition: dict[str, Any]
    recorded_at: datetime


def read(
    connection: sa.Connection, names: Collection[str] | None = None, known_at: datetime = LATEST
) -> list[StoredCurve]:
    """Those of these names that exist, or all."""
    query = sa.select(curves).where(curves.c.recorded_at <= known_at)
    if names is not None:
        query = query.where(curves.c.name.in_(names))
    return [StoredCurve._make(row) for row in connection.execute(query)]


def append(connection: sa.Connection, curve: StoredCurve) -> None:
    connection.execute(curves.insert().values(curve._asdict()))
