"""Running totals for the metrics."""

from collections.abc import Mapping
from datetime import datetime

import sqlalchemy as sa

from app.store.database import fetch
from app.store.tables import counters

_ADD = sa.text("""
    INSERT INTO counters (name, value, updated_at)
    SELECT name, value, :now FROM unnest(CAST(:names AS text[]), CAST(:amounts AS float8[])) AS t(name, value)
    ORDER BY name
    ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value, updated_at = :now
""")


def add(connection: sa.Connection, amounts: Mapping[str, float], now: datetime) -> None:
    """Call it last in a transaction: every worker updates these rows."""
    fetch(
        connection,
        _ADD,
        {"names": list(amounts), "amounts": [float(amount) for amount in amounts.values()], "now": now},
    )


def read(connection: sa.Connection) -> dict[str, tuple[float, datetime]]:
    return {name: (value, updated_at) for name, value, updated_at in connection.execute(sa.select(counters))}
