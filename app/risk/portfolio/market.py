"""The histories that a portfolio reads, and what one unit of a holding makes from one day to another."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from app.risk.base import BoolArray, FloatArray, IntArray
from app.risk.instruments.curves import CurveSpec
from app.risk.portfolio.holdings import Route
from app.risk.portfolio.quotes import NEVER, Quotes


class Factor(NamedTuple):
    """A series as it is held. Holdings of one factor net exactly."""

    series: str
    route: Route = ()
    proxy: str = ""
    beta: float = 1.0
    vector: int = 0
    """How many of the series' scenario vectors had come by the evening. The last of them stands in."""


class Vector(NamedTuple):
    """A pricer's revaluation of one evening's holdings on past days."""

    as_of: int
    days: IntArray
    values: FloatArray
    due: int
    """The series' next business day after `as_of`."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Consecutive days, with what has been worked out on them."""

    days: IntArray
    span: int = 1
    """How many days a move takes. Longer moves overlap: one begins on each day."""
    rows: dict[bytes, IntArray] = field(default_factory=dict)
    growth: dict[Route, tuple[FloatArray, int]] = field(default_factory=dict)
    rates: dict[Route, FloatArray] = field(default_factory=dict)
    columns: dict[Factor, tuple[FloatArray, int]] = field(default_factory=dict)

    @property
    def ends(self) -> IntArray:
        """The day on which each move ends."""
        return self.days[self.span :]

    @cached_property
    def dates(self) -> list[date]:
        """The same days, as dates."""
        dates: list[date] = self.ends.astype("datetime64[D]").tolist()
        return dates

    def rows_of(self, quotes: Quotes) -> IntArray:
        """The row of a series' last value on or before each day, or -1."""
        if (key := quotes.trading_days) not in self.rows:
            self.rows[key] = quotes.rows_on(self.days)
        return self.rows[key]

    def moves_of(self, quotes: Quotes) -> tuple[FloatArray, int]:
        """A series' moves, and how many at the start it lacks. Those are zero."""
        rows = self.rows_of(quotes)
        if self.span == 1:
            return quotes.moves(self.days, rows)
        if quotes.rule == "ratio" and len(rows) > self.span and rows[-1] >= 0:
            # The same bits as below, in a tenth of the calls.
            level, young = quotes.total_return[rows], rows[: -self.span] < 0
            return np.where(young, 0.0, level[self.span :] / level[: -self.span] - 1), int(young.sum())
        moves, lacking = np.zeros(len(self.ends)), 0
        for offset in range(min(self.span, len(moves))):
            every = slice(offset, None, self.span)
            moves[every], missing = quotes.moves(self.days[every], rows[every])
            lacking += missing
        return moves, lacking


def unit_pnl(move: FloatArray, growth: FloatArray | float, relative: bool) -> FloatArray:
    """For one unit of exposure, where the exchange rate grows by the factor 1 + F.

    That is (1 + R)(1 + F) - 1 for a return R, and change x (1 + F) for a level or a P&L.
    """
    return move * growth + (growth - 1) if relative else move * growth


class Market:
    def __init__(
        self,
        quotes: Mapping[str, Quotes],
        is_open: Callable[[IntArray], BoolArray],
        vectors: Mapping[str, Sequence[Vector]] | None = None,
    ) -> None:
        """`is_open` tells the business days of the portfolio's calendar. `vectors` are oldest first."""
        self.quotes, self.vectors, self._is_open = quotes, vectors or {}, is_open
        self.curves: dict[str, CurveSpec] = {}
        """Each snapshot brings those that it names."""
        self.latest_book: object = None
        """Kept here by `book_of`."""
        self._overlaid: dict[tuple[str, int], Quotes] = {}
        self._grids: dict[frozenset[tuple[bytes, int]], Grid] = {}
        self._by_days: dict[bytes, Grid] = {}

    @cached_property
    def last_day(self) -> int:
        """The latest on which any series has a value."""
        return max((int(one.days[-1]) for one in self.quotes.values() if len(one.days)), default=-NEVER)

    def vector_on(self, series: str, day: int) -> int:
        """A factor's `vector` on an evening."""
        return (
            bisect_right(self.vectors[series], day, key=lambda one: one.as_of)
            if series in self.vectors
            else 0
        )

    def quotes_of(self, factor: Factor) -> Quotes:
        """Its series' history, with any scenario vector standing in."""
        if not factor.vector:
            return self.quotes[factor.series]
        if (key := (factor.series, factor.vector)) not in self._overlaid:
            self._overlaid[key] = self.quotes[factor.series].overlaid(
                *self.vectors[factor.series][factor.vector - 1][1:]
            )
        return self._overlaid[key]

    def due_dates(self, factors: Iterable[Factor]) -> dict[str, int]:
        """For each series that these factors read, the first business day that it has not reached."""
        due = {}
        for factor in factors:
            own = self.quotes_of(factor)
            due[factor.series] = own.due
            if factor.proxy and self.quotes[factor.proxy].due <= own.first:
                due[factor.proxy] = self.quotes[factor.proxy].due
            for rate, _ in factor.route:
                due[rate] = self.quotes[rate].due
        return due

    def grid_of(self, factors: Iterable[Factor]) -> Grid:
        """The business days on which any of these has an observation, after one day from which the first move runs."""
        sources = {}
        for factor in factors:
            own = self.quotes_of(factor)
            sources[own.trading_days, NEVER] = own.days
            if factor.proxy:
                proxy = self.quotes[factor.proxy]
                sources[proxy.trading_days, own.first] = proxy.days[proxy.days < own.first]
        if (key := frozenset(sources)) not in self._grids:
            days = reduce(np.union1d, sources.values(), np.empty(0, np.int64))
            days = days[self._is_open(days)]
            self._grids[key] = self._by_days.setdefault(
                days.tobytes(), Grid(np.concatenate([days[:1] - 1, days]))
            )
        return self._grids[key]

    def moves(self, factor: Factor, grid: Grid) -> tuple[FloatArray, int]:
        """A factor's own moves, filled by its proxy's, and how many at the start it still lacks."""
        moves, lacking = grid.moves_of(self.quotes_of(factor))
        if lacking and factor.proxy:
            borrowed, also_lacking = self.moves(Factor(factor.proxy), grid)
            moves[:lacking], lacking = factor.beta * borrowed[:lacking], min(lacking, also_lacking)
        return moves, lacking

    def column(self, factor: Factor, grid: Grid) -> tuple[FloatArray, int]:
        """Each move's P&L for one unit of exposure, and how many at the start are unknown. Those are zero."""
        if factor not in grid.columns:
            pnl, lacking = self.moves(factor, grid)
            if factor.route:
                growth, no_rate = self.growth(factor.route, grid)
                pnl, lacking = (
                    unit_pnl(pnl, growth, self.quotes[factor.series].relative),
                    max(lacking, no_rate),
                )
                pnl[:lacking] = 0.0
            grid.columns[factor] = pnl, lacking
        return grid.columns[factor]

    def growth(self, route: Route, grid: Grid) -> tuple[FloatArray, int]:
        """The factor by which a route's rate grows in each move, and how many at the start it lacks."""
        if route not in grid.growth:
            rates = self.rates(route, grid)
            growth = rates[grid.span :] / rates[: -grid.span]
            grid.growth[route] = np.nan_to_num(growth, nan=1.0), int(np.isnan(growth).sum())
        return grid.growth[route]

    def rates(self, route: Route, grid: Grid) -> FloatArray:
        """What one of the first currency is worth in the last, on each day. NaN before a rate's history."""
        if route not in grid.rates:
            worth = np.ones(len(grid.days))
            for name, inverted in route:
                rate = self.quotes[name].prices(grid.rows_of(self.quotes[name]))
                worth = worth / rate if inverted else worth * rate
            grid.rates[route] = worth
        return grid.rates[route]

    def rate_on(self, route: Route, day: int) -> float:
        """The same on one day, by `Quotes.level_on`."""
        worth = 1.0
        for name, inverted in route:
            rate = self.quotes[name].level_on(day)
            worth = worth / rate if inverted else worth * rate
        return worth

    def youngest(self, factor: Factor) -> str:
        """Which of the series that a factor reads has the shortest history."""
        first = min(self.quotes_of(factor).first, self.quotes[factor.proxy].first if factor.proxy else NEVER)
        starts = {factor.series: first} | {rate: self.quotes[rate].first for rate, _ in factor.route}
        return max(starts, key=starts.__getitem__)
