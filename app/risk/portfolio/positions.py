"""What a portfolio holds in the end from a day on: linear holdings netted to factors, and instruments."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.portfolio.holdings import Line
from app.risk.portfolio.instrument_lines import InstrumentLines
from app.risk.portfolio.market import Factor, Grid, Market
from app.risk.portfolio.price_table import PriceTable
from app.risk.portfolio.quotes import NEVER, Quotes


class Positions:
    """The lines that are held from a day on, and the factors that they net to."""

    def __init__(
        self, lines: Iterable[Line], market: Market, day: int, idle_grid: Grid | None = None
    ) -> None:
        """`idle_grid` gives a flat portfolio its days."""
        everything = list(lines)
        linear = [line for line in everything if line.holding.instrument is None]
        self.instruments = InstrumentLines([line for line in everything if line.holding.instrument], market)
        self.market, self.lines = market, [*linear, *self.instruments.lines]
        """The linear ones come first."""
        keys = [
            Factor(one.series, line.routes[0], one.proxy, one.beta, market.vector_on(one.series, day))
            for line in linear
            for one in [line.holding]
        ]
        # Sorted, so that no sum depends on the order of the holdings or on how they are nested.
        self.factors = sorted(set(keys))
        places = {factor: place for place, factor in enumerate(self.factors)}
        self.factor_of_line = np.array([places[key] for key in keys], dtype=np.int64)
        self._fixed, self._priced = np.zeros((2, len(keys)))
        for place, line in enumerate(linear):
            quotes, size = market.quotes[line.holding.series], line.multiple * line.holding.size
            if line.holding.by_quantity and quotes.rule == "ratio":
                self._priced[place] = size / quotes.shares_on(line.since)
            else:
                self._fixed[place] = size
        member_until, read_until = self.instruments.member_until, self.instruments.read_until
        members = [*self.factors, *(Factor(name) for name, until in member_until.items() if until > day)]
        self.is_flat = not members
        self.grid = idle_grid if self.is_flat and idle_grid else market.grid_of(members)
        self._linear_due = market.due_dates(self.factors)
        self.due = self.due_on(day)
        """For each series that it reads, the first business day that it has not reached."""
        self.until = min(
            (end for end in (*member_until.values(), *read_until.values()) if end > day), default=NEVER
        )
        """The first evening on which it reads fewer series, because instruments have ended."""

    @cached_property
    def table(self) -> PriceTable:
        """For stress tests, which each revalue on days of their own."""
        return PriceTable(self.factors, self.market)

    @cached_property
    def with_gaps(self) -> list[tuple[int, dict[str, Quotes]]]:
        """The place of each factor whose series or rates have gaps, with those histories."""
        found = []
        for place, factor in enumerate(self.factors):
            read = {rate: self.market.quotes[rate] for rate, _ in factor.route}
            read[factor.series] = self.market.quotes_of(factor)
            if broken := {name: one for name, one in read.items() if len(one.gaps)}:
                found.append((place, broken))
        return found

    @cached_property
    def _due_by_factor(self) -> IntArray:
        return np.array([min(self.market.due_dates([one]).values()) for one in self.factors], np.int64)

    def exposures(self, grid: Grid, days: slice) -> FloatArray:
        """Each linear line's value, or its P&L for a move of one, in the portfolio's currency, by these days."""
        shape = len(self.factors), len(grid.days[days])
        rates = np.array([self.market.rates(one.route, grid)[days] for one in self.factors]).reshape(shape)
        sizes = np.repeat(self._fixed[:, None], shape[1], axis=1)
        if len(priced := np.flatnonzero(self._priced)):
            prices = np.empty(shape)
            for place in set(self.factor_of_line[priced].tolist()):
                quotes = self.market.quotes[self.factors[place].series]
                prices[place] = quotes.prices(grid.rows_of(quotes)[days])
            sizes[priced] = self._priced[priced, None] * prices[self.factor_of_line[priced]]
        exposures: FloatArray = sizes * rates[self.factor_of_line]
        return exposures

    def netted(self, by_line: FloatArray) -> FloatArray:
        """Sums over the lines of each factor."""
        by_factor = np.zeros((len(self.factors), *by_line.shape[1:]))
        np.add.at(by_factor, self.factor_of_line, by_line)
        return by_factor

    def due_on(self, day: int) -> dict[str, int]:
        """`due`, without the series that only instruments read which have ended by a day."""
        until = self.instruments.read_until
        return self._linear_due | {name: self.market.quotes[name].due for name in until if until[name] > day}

    def due_by_line(self) -> IntArray:
        """The first business day that any series which a line reads has not reached."""
        instruments = -self.instruments.greatest(lambda name: -self.market.quotes[name].due, -NEVER)
        return np.concatenate([self._due_by_factor[self.factor_of_line], instruments])

    def names(self, lines: IntArray) -> list[str]:
        """The series and the instruments that these lines hold."""
        return sorted({self.lines[line].holding.series for line in lines.tolist()})

    def youngest(self, line: int) -> str:
        """Which of the series that a line reads has the shortest history."""
        if line < len(self.factor_of_line):
            return self.market.youngest(self.factors[self.factor_of_line[line]])
        series = sorted(self.instruments.series_of(line - len(self.factor_of_line)))
        return max(series, key=lambda name: self.market.quotes[name].first)

    def inputs(self, day: int) -> set[Factor]:
        """All that moves its value on an evening: the factors without their routes, the rates, and what is read."""
        names = {rate for one in self.factors for rate, _ in one.route}
        names |= {name for name, until in self.instruments.read_until.items() if until > day}
        return {one._replace(route=()) for one in self.factors} | set(map(Factor, names))
