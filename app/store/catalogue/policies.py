"""Dated capital policies."""

from datetime import date, datetime
from typing import Literal, NamedTuple

import sqlalchemy as sa

from app.risk.capital.results import Quantile
from app.store.database import fetch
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
    stressed_add_on: float | None
    stressed_floor: bool
    stress_quantile: Quantile
    count_missing: bool
    restart_count: bool


_REVISIONS = sa.text(f"""
    SELECT {", ".join(PolicyRecord._fields)} FROM capital_policies
    WHERE series_id = :series_id AND recorded_at <= :known_at ORDER BY effective_from, revision
""")


def of_series(connection: sa.Connection, series_id: int, known_at: datetime) -> list[PolicyRecord]:
    """Every revision, by `effective_from`."""
    rows = fetch(connection, _REVISIONS, {"series_id": series_id, "known_at": known_at})
    return list(map(PolicyRecord._make, rows))


def append(connection: sa.Connection, series_id: int, policy: PolicyRecord) -> None:
    connection.execute(capital_policies.insert().values(series_id=series_id, **policy._asdict()))
