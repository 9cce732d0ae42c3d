"""The data that a model reads, and how much of it a model needs.

Indexes are absolute: forecast `i` is for return `i` of the whole series, from the returns before it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.risk.base import DateArray, FloatArray, IntArray, UnusableInput, Windows
from app.risk.models.specs import ModelSpec, WindowedSpec, leaves_of


@dataclass(frozen=True, eq=False)
class History:
    returns: FloatArray
    dates: DateArray | None = None
    """Each return's date, then tomorrow's."""
    covariates: Mapping[str, FloatArray] = field(default_factory=dict)
    """As long as `dates`, and already lagged: entry i was known before day i. NaN where missing."""
    offset: int = 0
    """The absolute index of `returns[0]`, where only the end of a long series is loaded."""
    previous_date: np.datetime64 | None = None
    """The date of the observation before `dates[0]`, if there is one."""

    def __post_init__(self) -> None:
        # Any other memory layout would make each kernel compile again.
        object.__setattr__(self, "returns", np.require(self.returns, np.float64, ["C", "W", "A"]))
        if self.returns.ndim != 1 or not np.isfinite(self.returns).all():
            raise UnusableInput("Returns must be a list of finite numbers. Remove the missing ones.")
        for column in (self.dates, *self.covariates.values()):
            if column is not None and len(self.returns) and len(column) != len(self.returns) + 1:
                raise ValueError("dates and covariates need an entry for each return, and one for tomorrow")

    @property
    def end(self) -> int:
        """The absolute index of tomorrow's forecast."""
        return self.offset + len(self.returns)

    def between(self, start: int, stop: int) -> FloatArray:
        """The returns with absolute indexes start..stop-1."""
        if not self.offset <= start <= stop <= self.end:
            raise ValueError(f"returns {start}..{stop} are needed, but {self.offset}..{self.end} are loaded")
        return self.returns[start - self.offset : stop - self.offset]

    def window_starts(self, spec: WindowedSpec, days: IntArray) -> IntArray:
        """Where the windows that end just before these absolute indexes begin."""
        return np.zeros_like(days) if spec.window == "expanding" else np.maximum(days - spec.window, 0)

    def positions(self, days: IntArray) -> IntArray:
        """Where these absolute indexes lie among the loaded returns."""
        return days - self.offset

    def windows_before(self, spec: WindowedSpec, days: IntArray) -> Windows:
        """The spec's window for each of these absolute indexes, as positions among the loaded returns."""
        stops = self.positions(days)
        return self.returns, stops - (days - self.window_starts(spec, days)), stops

    def indexes(self, positions: IntArray) -> IntArray:
        """The absolute indexes at these positions."""
        return positions + self.offset

    def seeds(self, positions: IntArray) -> IntArray:
        """What seeds the random draws of the forecasts at these positions."""
        return self.indexes(positions)

    def rescalings(self, positions: IntArray) -> FloatArray:
        """How much the past itself was scaled overnight, or NaN if it was replaced. A series' past stands."""
        return np.ones(len(positions))

    def unchanged_since(self, days: IntArray) -> IntArray:
        """For each absolute index, the earliest whose fit describes the same holdings, and so may be carried."""
        return np.zeros_like(days)

    def outcomes_before(self, first: int, stop: int) -> FloatArray:
        """The return of the day before each of the absolute indexes first..stop-1."""
        return self.between(first - 1, stop - 1)

    def require_returns(self, spec: ModelSpec, first: int, stop: int) -> None:
        """Refuse forecasts whose windows are too short or not loaded, since the kernels do not check."""
        require_enough(spec, first)
        reach = lookback(spec)
        self.between(0 if reach is None else max(first - reach, 0), max(stop - 1, first - 1))

    def require_dates(self, purpose: str) -> DateArray:
        """The dates, or an error that says what they are needed for."""
        if self.dates is None:
            raise UnusableInput(f"The model needs dates for {purpose}. Send dates, or choose another model.")
        return self.dates


class EveningWindow(NamedTuple):
    """What a portfolio shows its models on one evening."""

    window: History
    """The scenario P&Ls of tonight's holdings."""
    realised: float = math.nan
    """The P&L of the day just ended, by which the previous evening's forecast is judged."""


def returns_needed(spec: ModelSpec) -> int:
    """How many returns must exist before the first forecast."""
    return max(leaf.min_window for leaf in leaves_of(spec))


def require_enough(spec: ModelSpec, count: int) -> None:
    """Refuse a forecast from too few returns."""
    if count < (needed := returns_needed(spec)):
        raise UnusableInput(
            f"The model needs {needed} returns and there are {count}. Send {needed - count} more, or lower min_window."
        )


def first_index(spec: ModelSpec, history: History) -> int:
    """The index of the model's first forecast. Beyond `history.end`, nothing can be forecast yet."""
    if history.offset:
        raise ValueError("the first forecast can only be placed in a history that is loaded from its start")
    needed = returns_needed(spec)
    if spec.start is None or not len(history.returns):
        return needed
    dates = history.require_dates("its start")
    return max(needed, int(np.searchsorted(dates, np.datetime64(spec.start, "D"))))


def lookback(spec: ModelSpec) -> int | None:
    """How many returns before an index are needed to resume there. None means all of them."""
    longest = 0
    for leaf in leaves_of(spec):
        if leaf.window == "expanding":
            return None
        longest = max(longest, leaf.window + leaf.refit_every - 1)
    return longest
