"""How the series move in each of some scenarios: as on past days, or by given shocks."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.portfolio.holdings import Route
from app.risk.portfolio.market import Factor, Grid, Market, unit_pnl
from app.risk.portfolio.positions import Positions


class Moves(ABC):
    """Each answer comes with how many scenarios at the start it lacks. Nothing moves in those."""

    def __init__(self, market: Market, count: int) -> None:
        self.market, self.count = market, count
        self._matrix: tuple[list[Factor], FloatArray, IntArray] | None = None

    @abstractmethod
    def of(self, factor: Factor) -> tuple[FloatArray, int]:
        """Its series' moves, in the terms of `Quotes.moves`."""

    @abstractmethod
    def growth(self, route: Route) -> tuple[FloatArray, int]:
        """The factor by which a route's exchange rate grows."""

    def unit_pnl(self, positions: Positions) -> tuple[FloatArray, IntArray]:
        """For one unit of exposure, as factors by scenarios."""
        # Trades mostly change the sizes alone, and then the last evening's matrix serves again.
        if self._matrix is None or self._matrix[0] != positions.factors:
            self._matrix = positions.factors, *self._stacked(positions)
        return self._matrix[1:]

    def _stacked(self, positions: Positions) -> tuple[FloatArray, IntArray]:
        columns = [self._column(factor) for factor in positions.factors]
        pnl = np.array([pnl for pnl, _ in columns]).reshape(len(columns), self.count)
        return pnl, np.array([lacking for _, lacking in columns], np.int64)

    def _column(self, factor: Factor) -> tuple[FloatArray, int]:
        (moves, lacking), (growth, no_rate) = self.of(factor), self.growth(factor.route)
        pnl, lacking = (
            unit_pnl(moves, growth, self.market.quotes[factor.series].relative),
            max(lacking, no_rate),
        )
        pnl[:lacking] = 0.0
        return pnl, lacking


class PastMoves(Moves):
    """Those of a grid, over one day or several. The series in `still` do not move, and need no history."""

    def __init__(self, market: Market, grid: Grid, still: Collection[str] = ()) -> None:
        super().__init__(market, len(grid.ends))
        self.grid, self.still = grid, frozenset(still)
        self._moves: dict[Factor, tuple[FloatArray, int]] = {}

    def is_still(self, series: str) -> bool:
        """Whether it is held still."""
        return series in self.still

    def of(self, factor: Factor) -> tuple[FloatArray, int]:
        if self.is_still(factor.series):
            return np.zeros(self.count), 0
        if factor not in self._moves:
            self._moves[factor] = self.market.moves(factor, self.grid)
        return self._moves[factor]

    def growth(self, route: Route) -> tuple[FloatArray, int]:
        return self.market.growth(tuple(leg for leg in route if not self.is_still(leg[0])), self.grid)

    def _column(self, factor: Factor) -> tuple[FloatArray, int]:
        return super()._column(factor) if self.still else self.market.column(factor, self.grid)


class Replays(PastMoves):
    """From each of some closes to the next, where no other calculation shares those days."""

    def __init__(self, market: Market, closes: IntArray) -> None:
        super().__init__(market, Grid(closes))

    def _stacked(self, positions: Positions) -> tuple[FloatArray, IntArray]:
        return positions.table.unit_pnl(self.grid)


class Shocks(Moves):
    """The series that are not named stand still, unless `others` moves them."""

    def __init__(
        self, market: Market, shocks: Mapping[str, FloatArray], others: Mapping[Factor, float] | None = None
    ) -> None:
        """A shock is a simple return, or for a level, a yield or a P&L a change in the series' own unit.

        `others` are in the terms of `Quotes.moves`, and NaN where they are not known.
        """
        super().__init__(market, max(map(len, shocks.values()), default=1))
        self._named = {name: sizes * market.quotes[name].shock_scale for name, sizes in shocks.items()}
        self._others = others or {}
        self._growth: dict[Route, tuple[FloatArray, int]] = {}

    def of(self, factor: Factor) -> tuple[FloatArray, int]:
        if factor.series in self._named:
            return self._named[factor.series], 0
        move = self._others.get(factor._replace(route=()), 0.0) if self._others else 0.0
        return (np.full(self.count, move), 0) if move == move else (np.zeros(self.count), self.count)

    def growth(self, route: Route) -> tuple[FloatArray, int]:
        if route not in self._growth:
            growth, lacking = np.ones(self.count), 0
            for rate, inverted in route:
                moves, missing = self.of(Factor(rate))
                with np.errstate(divide="ignore", invalid="ignore"):
                    growth, lacking = growth * (1 + moves) ** (-1 if inverted else 1), max(lacking, missing)
            self._growth[route] = growth, lacking
        return self._growth[route]
