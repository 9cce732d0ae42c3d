"""The record of violations: one row for each model, day, level and view of the forecasts."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import copy_rows, fetch
from app.store.tables import violations


class ViolationKey(NamedTuple):
    model_id: int
    date: date
    view: str
    level: float


class StoredViolation(NamedTuple):
    revision: int
    withdrawn: bool
    loss: float
    var: float


_NEWEST = sa.text("""
    SELECT v.* FROM unnest(CAST(:ids AS bigint[])) AS m(id), LATERAL (
        SELECT DISTINCT ON (date, view, level) model_id, date, view, level, revision, withdrawn, loss, var
        FROM violations WHERE model_id = m.id AND date BETWEEN :since AND :until AND recorded_at <= :known_at
        ORDER BY date DESC, view DESC, level DESC, revision DESC) v
""")


def newest_revisions(
    connection: sa.Connection, ids: Sequence[int], since: date, until: date, known_at: datetime
) -> dict[ViolationKey, StoredViolation]:
    rows = fetch(
        connection, _NEWEST, {"ids": list(ids), "since": since, "until": until, "known_at": known_at}
    )
    return {ViolationKey._make(row[:4]): StoredViolation._make(row[4:]) for row in rows}


def append(connection: sa.Connection, rows: dict[ViolationKey, StoredViolation], now: datetime) -> None:
    columns = (*ViolationKey._fields, *StoredViolation._fields, "recorded_at")
    copy_rows(connection, violations, columns, ((*key, *row, now) for key, row in rows.items()))
