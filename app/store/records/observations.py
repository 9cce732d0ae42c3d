"""Observations, as they stand or as they stood."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, copy_rows, fetch
from app.store.tables import observations


class StoredObservation(NamedTuple):
    date: date
    value: float
    """None on a portfolio's evening that has no result."""
    position: float | None
    actual_pnl: float | None
    covariates: dict[str, float] | None
    split: float | None
    dividend: float | None
    revision: int
    recorded_at: datetime
    withdrawn: bool
    hypothetical_pnl: float | None = None


def _newest_revisions(direction: str) -> sa.TextClause:
    return sa.text(f"""
        SELECT * FROM (
            SELECT DISTINCT ON (date) {", ".join(StoredObservation._fields)} FROM observations
            WHERE series_id = :series_id AND date BETWEEN :since AND :until AND recorded_at <= :known_at
            ORDER BY date {direction}, revision DESC) newest
        WHERE :with_withdrawn OR NOT withdrawn ORDER BY date {direction} LIMIT :count
    """)


_OLDEST_FIRST, _NEWEST_FIRST = _newest_revisions("ASC"), _newest_revisions("DESC")


def read(
    connection: sa.Connection,
    series_id: int,
    known_at: datetime = LATEST,
    *,
    since: date = date.min,
    until: date = date.max,
    first: int | None = None,
    last: int | None = None,
    with_withdrawn: bool = False,
) -> list[StoredObservation]:
    """Oldest first: all from `since` to `until`, or only the `first` or `last` so many of them."""
    rows = fetch(
        connection,
        _OLDEST_FIRST if first else _NEWEST_FIRST,
        {
            "series_id": series_id,
            "since": since,
            "until": until,
            "known_at": known_at,
            "with_withdrawn": with_withdrawn,
            "count": first or last,
        },
    )
    return list(map(StoredObservation._make, rows if first else reversed(rows)))


def value_withdrawn(connection: sa.Connection, series_id: int, withdrawal: StoredObservation) -> float:
    key = {"series_id": series_id, "date": withdrawal.date, "revision": withdrawal.revision - 1}
    return float(connection.execute(sa.select(observations.c.value).filter_by(**key)).scalar_one())


def position_before(
    connection: sa.Connection, series: SeriesRecord, day: date, known_at: datetime
) -> float | None:
    """The last position that an observation before this day stated, or else the series' own."""
    position: float | None = connection.execute(
        sa.text("""
            SELECT position FROM observations o
            WHERE series_id = :series_id AND date < :day AND position IS NOT NULL
                AND revision = (SELECT max(revision) FROM observations
                                WHERE series_id = :series_id AND date = o.date AND recorded_at <= :known_at)
            ORDER BY date DESC LIMIT 1
        """),
        {"series_id": series.id, "day": day, "known_at": known_at},
    ).scalar()
    return series.position if position is None else position


def append(connection: sa.Connection, rows: Iterable[tuple[int, Sequence[Any]]]) -> None:
    """Each row is a series id and the fields of a `StoredObservation`."""
    columns = ("series_id", *StoredObservation._fields)
    copy_rows(
        connection, observations, columns, ((series_id, *StoredObservation(*row)) for series_id, row in rows)
    )
