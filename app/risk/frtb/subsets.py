"""Scenarios in which only some series move. Many such sets share one table of every series' moves."""

from collections.abc import Collection

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.portfolio.holdings import Route
from app.risk.portfolio.market import Factor, Grid, Market
from app.risk.portfolio.moves import PastMoves
from app.risk.portfolio.positions import Positions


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

    def is_still(self, series: str) -> bool:
        return series not in self._moving

    def of(self, factor: Factor) -> tuple[FloatArray, int]:
        return super().of(factor) if self.is_still(factor.series) else self._table.each.of(factor)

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
        plus = (growth - 1) * relative[:, None]
        # Most rows stay zero, and memory that is never written costs next to nothing.
        pnl = np.zeros(moves.shape)
        for kind in np.flatnonzero(moving | plus.any(axis=1)).tolist():
            for row in np.flatnonzero(kind_of == kind).tolist():
                if moving[kind]:
                    np.multiply(moves[row], growth[kind], out=pnl[row])
                pnl[row] += plus[kind]
        lacking = np.maximum(lacking * moving[kind_of], no_rate[kind_of])
        for first in set(lacking.tolist()) - {0}:
            pnl[lacking == first, :first] = 0.0
        return pnl, lacking
