"""A member's history as arrays, and its moves between any days. A day is a count of days since 1970."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal, Self

import numpy as np

from app.risk.base import FloatArray, IntArray, decimal_difference
from app.risk.instruments.terms import NEVER as NEVER

Rule = Literal["ratio", "difference", "log", "simple", "sum"]
"""How values give a move. The first two compare two values; the others compound the values in between."""


# A day's return reaches back to the close before it, which can lie beyond a long weekend.
_LONG_WEEKEND = 4
_LONGEST_HOLIDAY = 14


@lru_cache(maxsize=256)
def _shared(days: bytes) -> bytes:
    """One object for equal days: it is stored once, and compared at no cost."""
    return days


@dataclass(frozen=True, eq=False)
class Quotes:
    days: IntArray
    values: FloatArray
    rule: Rule
    relative: bool
    """Whether a move is a simple return on the holding's value, rather than P&L for each unit held."""
    currency: str
    due: int
    """The first business day of its own calendar that it has not reached; NEVER once it has ended."""
    scale: float = 1.0
    """From the unit of its values to that of a move. For a yield it includes minus the duration."""
    actions: FloatArray = field(default_factory=lambda: np.empty((0, 3)))
    """For a price: rows of a day, its split and its dividend."""
    unit: float = 1.0
    """What one of its values is as a fraction: 0.01 for a yield or a volatility in percent."""

    @property
    def shock_scale(self) -> float:
        """From a shock, which is a simple return or a change in the series' own unit, to a move."""
        return self.scale if self.rule == "difference" else 1.0

    @property
    def first(self) -> int:
        """The first day that it has."""
        return int(self.days[0]) if len(self.days) else NEVER

    @cached_property
    def trading_days(self) -> bytes:
        """Equal for series that trade on the same days, which lets them share work."""
        return _shared(self.days.tobytes())

    @cached_property
    def gaps(self) -> IntArray:
        """Rows of two successive days that are further apart than holidays make them."""
        before = np.flatnonzero(np.diff(self.days) > _LONGEST_HOLIDAY)
        return np.column_stack([self.days[before], self.days[before + 1]])

    def rows_on(self, days: IntArray) -> IntArray:
        """The row of the last value on or before each day, or -1."""
        return np.searchsorted(self.days, days, "right") - 1

    def moves(self, days: IntArray, rows: IntArray) -> tuple[FloatArray, int]:
        """The move from each day to the next, and how many at the start it lacks. Those are zero.

        `rows` are those of the days. A holiday carries the last value, so no move is lost.
        """
        if len(rows) and rows[0] >= 0:
            lacking = 0
        elif self.rule in ("ratio", "difference"):
            lacking = int(np.sum(rows[:-1] < 0))
        else:
            lacking = int(np.sum((rows[1:] < 0) | (days[:-1] + _LONG_WEEKEND < self.first)))
        if lacking >= len(rows) - 1:
            return np.zeros(lacking), lacking
        moves = self._between(rows[lacking:])
        return (np.concatenate([np.zeros(lacking), moves]) if lacking else moves), lacking

    def _between(self, rows: IntArray) -> FloatArray:
        if self.rule == "ratio":
            level = self.total_return[rows]
            return level[1:] / level[:-1] - 1
        if self.rule == "difference":
            return self.scale * decimal_difference(self.values[rows[1:]], self.values[rows[:-1]])
        daily = np.append(self.scale * self.values[: rows[-1] + 1], 0.0)
        starts = rows[:-1] + 1
        whole = (
            np.multiply.reduceat(1 + daily, starts) - 1
            if self.rule == "simple"
            else np.add.reduceat(daily, starts)
        )
        return np.where(rows[1:] > rows[:-1], np.expm1(whole) if self.rule == "log" else whole, 0.0)

    @cached_property
    def total_return(self) -> FloatArray:
        """The price with its splits undone and its dividends reinvested."""
        if not len(self.actions):
            return self.values
        rows, growth = self.rows_on(self.actions[:, 0].astype(np.int64)), np.ones(len(self.values))
        growth[rows] = self.actions[:, 1] + self.actions[:, 2] / self.values[rows]
        return self.values * np.cumprod(growth)

    def shares_on(self, day: int) -> float:
        """How many shares the splits up to a day have made of one."""
        return float(self.actions[self.actions[:, 0] <= day, 1].prod()) if len(self.actions) else 1.0

    def prices(self, rows: IntArray) -> FloatArray:
        """The worth of one share from before all splits. NaN before the first price."""
        if not len(self.values):
            return np.full(len(rows), np.nan)
        worth = np.where(rows < 0, np.nan, self.values[rows])
        for day, split, _ in self.actions:
            worth[self.days[rows] >= day] *= split
        return worth

    def level_on(self, day: int) -> float:
        """Its last value up to a day, as `prices` gives it, or else its first. NaN while it has none."""
        row = max(int(self.days.searchsorted(day, "right")) - 1, 0)
        return float(self.values[row]) * self.shares_on(self.days[row]) if len(self.values) else np.nan

    def overlaid(self, days: IntArray, values: FloatArray, due: int) -> Self:
        """With these values in place of its own, on the days that they cover."""
        merged, first = np.unique(np.concatenate([days, self.days]), return_index=True)
        return replace(
            self, days=merged, values=np.concatenate([values, self.values])[first], due=max(due, self.due)
        )
