"""Scenarios in which only some series move. Many such sets share one table of every series' moves."""

from collections.abc import Collection

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.portfolio.holdings import Route
from app.risk.portfolio.market import Factor, Grid, Market
from app.risk.portfolio.moves import PastMoves
from app.risk.portfolio.positions import Positions

# So many cells stay in the processor's cache between two steps.
_CELLS_AT_ONCE = 50_000


class MoveTable:
    """Every series' moves over so many days, kept from one evening to the next."""

    def __init__(self, market: Market, days: IntArray, span: int) -> None:
        self.market, self.grid = market, Grid(days, span)
        self.each = PastMoves(market, self.grid)
        self._stack: tuple[list[Factor], FloatArray, IntArray] | None = None

    def stacked(self, factors: list[Factor]) -> tuple[FloatArray, IntArray]:
        """These factors' own moves, before any conversion, and how many at the start each lacks."""
        if self._stack is None or self._stack[0] != factors:
            moves, lacking = np.empty((len(factors), self.each.count)), np.empty(len(factors), np.int64)
            for row, factor in enumerate(factors):
                moves[row], lacking[row] = self.market.moves(factor, self.grid)
            self._stack = factors, moves, lacking
        return self._stack[1:]


class MoveTables:
    """One for each length of move, for as long as the evenings have the same days."""

    def __init__(self) -> None:
        self._tables: dict[int, MoveTable] = {}

    def of(self, positions: Positions, span: int) -> MoveTable:
        """On these positions' days."""
        kept = self._tables.get(span)
        if kept is None or kept.market is not positions.market or kept.grid.days is not positions.grid.days:
            kept = self._tables[span] = MoveTable(positions.market, positions.grid.days, span)
        return kept


class SomeMoves(PastMoves):
    """As `PastMoves` with all other series held still."""

    def __init__(self, table: MoveTable, moving: Collection[str]) -> None:
        super().__init__(table.market, table.grid)
        self._table, self._moving = table, moving

    def of(self, factor: Factor) -> tuple[FloatArray, int]:
        return self._table.each.of(factor) if factor.series in self._moving else (np.zeros(self.count), 0)

    def growth(self, route: Route) -> tuple[FloatArray, int]:
        return self.market.growth(tuple(leg for leg in route if leg[0] in self._moving), self.grid)

    def _stacked(self, positions: Positions) -> tuple[FloatArray, IntArray]:
        factors, quotes = positions.factors, self.market.quotes
        moves, lacking = self._table.stacked(factors)
        if not factors:
            return moves, lacking
        # `unit_pnl` is a move times one row, plus another. Few factors differ in those rows.
        kinds: dict[tuple[Route, bool, bool], int] = {}
        keys = [(one.route, one.series in self._moving, quotes[one.series].relative) for one in factors]
        kind_of = np.array([kinds.setdefault(key, len(kinds)) for key in keys])
        growth, no_rate = map(np.array, zip(*(self.growth(route) for route, _, _ in kinds), strict=True))
        moving, relative = np.array([key[1:] for key in kinds]).T
        times, plus = growth * moving[:, None], (growth - 1) * relative[:, None]
        pnl, step = np.empty_like(moves), _CELLS_AT_ONCE // max(self.count, 1) + 1
        for rows in (slice(first, first + step) for first in range(0, len(factors), step)):
            np.multiply(moves[rows], times[kind_of[rows]], out=pnl[rows])
            pnl[rows] += plus[kind_of[rows]]
        lacking = np.maximum(lacking * moving[kind_of], no_rate[kind_of])
        for first in set(lacking.tolist()) - {0}:
            pnl[lacking == first, :first] = 0.0
        return pnl, lacking
