"""What officers have stated of series' risk classes, and which portfolios each such write reached."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.risk.frtb.classes import Stated
from app.store.database import copy_rows, fetch
from app.store.portfolios.tables import classifications, reclassifications


class StoredClassification(NamedTuple):
    effective_from: date
    revision: int
    recorded_at: datetime
    stated: Stated


_OF_SERIES = sa.text("""
    SELECT DISTINCT ON (series_id, effective_from) series_id, effective_from, revision, recorded_at,
        risk_class, liquidity_horizon, modellable
    FROM classifications WHERE series_id = ANY(CAST(:ids AS bigint[])) AND recorded_at <= :known_at
    ORDER BY series_id, effective_from, revision DESC
""")
_CHANGES = sa.text(
    "SELECT since FROM reclassifications WHERE portfolio_id = :id AND recorded_at <= :known_at"
)


def of_series(
    connection: sa.Connection, ids: Collection[int], known_at: datetime
) -> dict[int, list[StoredClassification]]:
    """Oldest first."""
    found = defaultdict(list)
    for row in fetch(connection, _OF_SERIES, {"ids": list(ids), "known_at": known_at}):
        found[row[0]].append(StoredClassification(row[1], row[2], row[3], Stated(*row[4:])))
    return found


def append(connection: sa.Connection, rows: Iterable[tuple[int, StoredClassification]]) -> None:
    flat = ((series_id, *one[:3], *one.stated) for series_id, one in rows)
    copy_rows(connection, classifications, classifications.c.keys(), flat)


def note_reached(connection: sa.Connection, since: Mapping[int, date], now: datetime) -> None:
    """By portfolio, the first evening on which one of its series is classified anew."""
    rows = ((portfolio_id, now, day) for portfolio_id, day in since.items())
    copy_rows(connection, reclassifications, reclassifications.c.keys(), rows)


def changes(connection: sa.Connection, portfolio_id: int, known_at: datetime) -> list[date]:
    """Those evenings, in order."""
    return sorted(day for (day,) in fetch(connection, _CHANGES, {"id": portfolio_id, "known_at": known_at}))
