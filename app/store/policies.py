"""Dated capital policies."""

from datetime import date, datetime
from typing import Literal, NamedTuple

import sqlalchemy as sa

from app.store.tables import capital_policies


class PolicyRecord(NamedTuple):
    effective_from: date
    revision: int
    recorded_at: datetime
    model_id: int
    add_on: float
    regime: Literal["basel2", "basel2.5"]
    stress_from: date | None
    stress_to: date | None


_STANDING = sa.text(f"""
    SELECT DISTINCT ON (effective_from) {", ".join(PolicyRecord._fields)} FROM capital_policies
    WHERE series_id = :series_id AND recorded_at <= :known_at ORDER BY effective_from, revision DESC
""")


def of_series(connection: sa.Connection, series_id: int, known_at: datetime) -> list[PolicyRecord]:
    """By `effective_from`."""
    rows = connection.execute(_STANDING, {"series_id": series_id, "known_at": known_at})
    return [PolicyRecord(*row) for row in rows]


def append(connection: sa.Connection, series_id: int, policy: PolicyRecord) -> None:
    connection.execute(capital_policies.insert().values(series_id=series_id, **policy._asdict()))


def first_set_at(connection: sa.Connection, series_id: int) -> datetime:
    first: datetime = connection.execute(
        sa.select(sa.func.min(capital_policies.c.recorded_at)).where(
            capital_policies.c.series_id == series_id
        )
    ).scalar_one()
    return first
