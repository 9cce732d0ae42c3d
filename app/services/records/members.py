"""The histories of the series that portfolios read.

A bank's portfolios hold the same series many times over, so a process keeps those that it has read. One serves again
only while its series' `touched_at` is the same, which every write changes.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

import sqlalchemy as sa

from app.inputs import UNITS_PER_ONE, Kind
from app.risk.base import FloatArray, IntArray
from app.risk.portfolio.quotes import NEVER, Quotes, Rule
from app.services.calendars import date_of, day_number, next_business_day
from app.services.records.returns import Quoting
from app.store.catalogue import series
from app.store.portfolios import histories
from app.store.portfolios.histories import PackedSeries

_RULES: dict[Kind, Rule] = {
    "price": "ratio",
    "volatility": "ratio",
    "log_return": "log",
    "simple_return": "simple",
    "yield": "difference",
    "level": "difference",
    "pnl": "sum",
    "portfolio": "sum",
}
WITHOUT_VALUE: tuple[Kind, ...] = ("level", "pnl")
"""Their moves are P&L for each unit held, and not returns on a market value."""
# At 16 bytes each.
_MOST_VALUES_KEPT = 15_000_000


class MemberHistory(NamedTuple):
    id: int
    name: str
    kind: Kind
    calendar: str
    end_date: date | None
    touched_at: datetime
    quotes: Quotes
    """Empty for a portfolio, which is looked through."""


class _Kept:
    """By name: the latest history, and at most one earlier state, which jobs that are behind all ask for."""

    def __init__(self) -> None:
        self._members: dict[tuple[str, bool], tuple[datetime, MemberHistory]] = {}
        self._values = 0

    def get(self, name: str, touched_at: datetime, known_at: datetime) -> MemberHistory | None:
        moment, member = self._members.get((name, known_at >= touched_at), (None, None))
        return (
            member
            if member and (member.touched_at, moment) == (touched_at, min(known_at, touched_at))
            else None
        )

    def add(self, member: MemberHistory, known_at: datetime) -> None:
        key = member.name, known_at >= member.touched_at
        _, before = self._members.get(key, (None, None))
        self._values += len(member.quotes.values) - (len(before.quotes.values) if before else 0)
        self._members[key] = min(known_at, member.touched_at), member
        if self._values > _MOST_VALUES_KEPT:
            self._members, self._values = {}, 0


_kept = _Kept()


def read_members(
    connection: sa.Connection, names: Collection[str], known_at: datetime
) -> list[MemberHistory]:
    touched = histories.touched(connection, list(names)) if names else {}
    found = {name: kept for name, moment in touched.items() if (kept := _kept.get(name, moment, known_at))}
    for one in _as_defined(connection, [name for name in names if name not in found], known_at):
        quotes = quotes_of(one, one.currency, one.calendar, one.days, one.values, one.actions)
        if one.end_date:
            quotes = replace(quotes, due=unless_ended(quotes.due, one.end_date))
        found[one.name] = MemberHistory(
            one.id, one.name, one.kind, one.calendar, one.end_date, one.touched_at, quotes
        )
        _kept.add(found[one.name], known_at)
    return list(found.values())


def _as_defined(connection: sa.Connection, names: list[str], known_at: datetime) -> list[PackedSeries]:
    found = histories.read(connection, names, known_at)
    earlier = series.changed_since(
        connection, [one.name for one in found if one.touched_at > known_at], known_at
    )
    return [
        one._replace(
            **{field: was for field, was in earlier.get(one.name, {}).items() if field in one._fields}
        )
        for one in found
    ]


def quotes_of(
    quoting: Quoting, currency: str, calendar: str, days: IntArray, values: FloatArray, actions: FloatArray
) -> Quotes:
    per_one, kind = UNITS_PER_ONE[quoting.unit or "fraction"], quoting.kind
    scale = (-(quoting.duration or 1.0) if kind == "yield" else 1.0) / per_one
    due = due_after(calendar, int(days[-1])) if len(days) else -NEVER
    return Quotes(
        days, values, _RULES[kind], kind not in WITHOUT_VALUE, currency, due, scale, actions, 1 / per_one
    )


def unless_ended(due: int, end_date: date | None) -> int:
    return NEVER if end_date and due > day_number(end_date) else due


@lru_cache(maxsize=1024)
def due_after(calendar: str, last: int) -> int:
    """The business day after this one, both as day numbers."""
    return day_number(next_business_day(calendar, date_of(last)))
