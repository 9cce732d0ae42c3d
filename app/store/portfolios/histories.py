"""Members' histories as arrays. A held series keeps most of its own packed, so that reading it takes few rows.

A pack can be dropped at any time: the observations then stand in, until the series' next write packs it again.
"""

from collections.abc import Collection, Mapping
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from app.inputs import Kind, Unit
from app.risk.base import FloatArray, IntArray
from app.store.database import LATEST, fetch

# A pack is written again once the newest observation is so many days past it.
_LOOSE_DAYS = 14
_QUOTE = np.dtype([("day", ">i4"), ("value", ">f8")])


class PackedSeries(NamedTuple):
    id: int
    name: str
    kind: Kind
    unit: Unit | None
    duration: float | None
    currency: str
    calendar: str
    end_date: date | None
    touched_at: datetime
    days: IntArray
    """Since 1970. A portfolio's arrays are empty, as it is looked through."""
    values: FloatArray
    actions: FloatArray
    """Rows of a day, its split and its dividend."""


class Recent(NamedTuple):
    days: IntArray
    values: FloatArray
    actions: FloatArray
    has_later: bool
    """Whether anything is stored from the date on, withdrawn or not."""

    @property
    def per_latest_share(self) -> list[float]:
        """The values as if every split among them had happened before the first."""
        values = self.values.copy()
        for day, split, _ in self.actions:
            values[self.days < day] /= split
        adjusted: list[float] = np.clip(values, -1e60, 1e60).tolist()
        return adjusted


def _loose(condition: str = "true", limit: str = "ALL") -> str:
    """The observations that the pack lacks, in its form."""
    return f"""LATERAL (
    SELECT max(date) AS through,
        coalesce(string_agg(int4send(date - DATE '1970-01-01') || float8send(value), '' ORDER BY date), '') AS quotes,
        coalesce(string_agg(float8send(date - DATE '1970-01-01') || float8send(coalesce(split, 1))
            || float8send(coalesce(dividend, 0)), '' ORDER BY date)
            FILTER (WHERE split IS NOT NULL OR dividend IS NOT NULL), '') AS actions
    FROM (SELECT * FROM (
        SELECT DISTINCT ON (date) date, value, split, dividend, withdrawn FROM observations
        WHERE series_id = s.id AND date > coalesce(pack.through, '-infinity') AND recorded_at <= :known_at
            AND s.kind <> 'portfolio' AND {condition} ORDER BY date DESC, revision DESC) newest
    WHERE NOT withdrawn ORDER BY date DESC LIMIT {limit}) standing) loose"""


_READ = sa.text(f"""
    SELECT {", ".join(PackedSeries._fields[:-3])}, pack.quotes, loose.quotes,
        coalesce(pack.actions, '') || loose.actions
    FROM series s LEFT JOIN LATERAL (
        SELECT * FROM packed_histories WHERE series_id = s.id AND packed_at <= :known_at OFFSET 0) pack ON true,
        {_loose()}
    WHERE name = ANY(:names)
""")
_TOUCHED = sa.text("SELECT name, touched_at FROM series WHERE name = ANY(:names)")
_RECENT = sa.text(f"""
    SELECT s.id, EXISTS (SELECT FROM observations WHERE series_id = s.id AND date >= s.day OFFSET 0),
        substring(pack.quotes FROM greatest(length(pack.quotes) - {_QUOTE.itemsize} * :count, 0) + 1),
        loose.quotes, coalesce(pack.actions, '') || loose.actions
    FROM (SELECT *, '' AS kind FROM unnest(CAST(:ids AS bigint[]), CAST(:days AS date[])) AS wanted(id, day)) s
        LEFT JOIN LATERAL (SELECT * FROM packed_histories WHERE series_id = s.id AND through < s.day OFFSET 0) pack
            ON true,
        {_loose("date < s.day", ":count")}
""")
_DROP = sa.text("""
    DELETE FROM packed_histories USING unnest(CAST(:ids AS bigint[]), CAST(:days AS date[])) AS changed(id, day)
    WHERE series_id = id AND through >= day RETURNING 1
""")
_PACK = sa.text(f"""
    INSERT INTO packed_histories (series_id, through, packed_at, quotes, actions)
    SELECT s.id, loose.through, :known_at, coalesce(pack.quotes, '') || loose.quotes,
        coalesce(pack.actions, '') || loose.actions
    FROM (SELECT s.id, s.kind FROM series s LEFT JOIN packed_histories ON series_id = s.id
          WHERE s.id = ANY(CAST(:ids AS bigint[]))
              -- Each series falls due on a day of its own, so that no evening packs them all.
              AND (through IS NULL OR last_date - through >= {_LOOSE_DAYS} + mod(s.id, {_LOOSE_DAYS}))
              AND EXISTS (SELECT FROM portfolio_inputs WHERE series_id = s.id) OFFSET 0) s
        LEFT JOIN packed_histories pack ON pack.series_id = s.id, {_loose()}
    WHERE loose.through IS NOT NULL
    ON CONFLICT (series_id) DO UPDATE SET through = excluded.through, packed_at = excluded.packed_at,
        quotes = excluded.quotes, actions = excluded.actions
    RETURNING 1
""")


def read(connection: sa.Connection, names: Collection[str], known_at: datetime) -> list[PackedSeries]:
    rows = fetch(connection, _READ, {"names": list(names), "known_at": known_at}) if names else []
    return [PackedSeries._make([*row[:-3], *_unpacked(*row[-3:])]) for row in rows]


def touched(connection: sa.Connection, names: list[str]) -> dict[str, datetime]:
    return dict(fetch(connection, _TOUCHED, {"names": names}))


def recent(connection: sa.Connection, before: Mapping[int, date], count: int) -> dict[int, Recent]:
    """For each series, its last so many values before a date. Packed or not, one query serves them all."""
    key, found = {"ids": list(before), "days": list(before.values()), "count": count, "known_at": LATEST}, {}
    for series_id, has_later, *parts in fetch(connection, _RECENT, key):
        days, values, actions = _unpacked(*parts)
        found[series_id] = Recent(days[-count:], values[-count:], actions, has_later)
    return found


def _unpacked(packed: bytes | None, loose: bytes, actions: bytes) -> tuple[IntArray, FloatArray, FloatArray]:
    quotes = np.frombuffer((packed or b"") + loose, _QUOTE)
    return (
        quotes["day"].astype(np.int64),
        quotes["value"].astype(np.float64),
        np.frombuffer(actions, ">f8").reshape(-1, 3),
    )


def repack(connection: sa.Connection, changed_from: Mapping[int, date], now: datetime) -> None:
    """After a write to these series, for those of them that a portfolio reads."""
    if not changed_from:
        return
    fetch(connection, _DROP, {"ids": list(changed_from), "days": list(changed_from.values())})
    fetch(connection, _PACK, {"ids": list(changed_from), "known_at": now})
