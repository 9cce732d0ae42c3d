"""Dated risk limits."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.controls.tables import limits
from app.store.database import fetch


class LimitRecord(NamedTuple):
    name: str
    effective_from: date
    revision: int
    recorded_at: datetime
    measure: str
    amount: float | None
    """None ends the limit."""
    warn_at: float


_STANDING = sa.text(f"""
    SELECT DISTINCT ON (series_id, name, effective_from) series_id, {", ".join(LimitRecord._fields)} FROM limits
    WHERE series_id = ANY(CAST(:ids AS bigint[])) AND recorded_at <= :known_at
    ORDER BY series_id, name, effective_from, revision DESC
""")
_LIMITED = sa.text("""
    SELECT name FROM series WHERE id IN (SELECT series_id FROM limits WHERE recorded_at <= :known_at) ORDER BY name
""")


def of_series(
    connection: sa.Connection, series_ids: Sequence[int], known_at: datetime
) -> dict[int, list[LimitRecord]]:
    """For each series, by name and then by `effective_from`."""
    found: dict[int, list[LimitRecord]] = {series_id: [] for series_id in series_ids}
    for row in fetch(connection, _STANDING, {"ids": list(series_ids), "known_at": known_at}):
        found[row[0]].append(LimitRecord._make(row[1:]))
    return found


def limited_series(connection: sa.Connection, known_at: datetime) -> list[str]:
    """The names of those that ever had a limit."""
    return [row[0] for row in fetch(connection, _LIMITED, {"known_at": known_at})]


def append(connection: sa.Connection, series_id: int, limit: LimitRecord) -> None:
    connection.execute(limits.insert().values(series_id=series_id, **limit._asdict()))
