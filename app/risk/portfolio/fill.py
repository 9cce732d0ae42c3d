"""Fill the days before a young holding's own, so that it neither shortens the window nor hides its risk.

Let x be the P&L of all older holdings, already filled, and y the young one's on its own m days. With
b = sum(x y) / sum(x^2) on those days, its P&L on an earlier day is b x + e. Here e is the residual y - b x of the own
day that lies a multiple of m days later. This is the backfill by regression of Stambaugh (1997), with residuals that
are recycled rather than drawn. It is linear in y, so the parts of a portfolio still sum to the whole.

A long gap inside a history is then filled likewise, with x the P&L of the holdings that have none.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.risk.base import BoolArray, FloatArray, IntArray
from app.risk.portfolio.gaps import Gap
from app.risk.portfolio.valuation import Revalued

FEWEST_OWN_DAYS = 20
"""With fewer, a holding counts as zero on the earlier days."""


class _Bridge(NamedTuple):
    """How the factors of one gap, which all begin with the same move, are filled."""

    others: FloatArray
    own: BoolArray
    missing: BoolArray


class Fill:
    def __init__(self, revalued: Revalued, known: int, gaps: Sequence[Gap] = ()) -> None:
        """Only the first `known` moves, which end by the evening, count as a holding's own days."""
        self._known, self.total = known, revalued.total
        self._older: dict[int, FloatArray] = {}
        self._gaps = gaps
        self._bridges: dict[tuple[int, int], _Bridge] = {}
        self._fill_young(revalued)
        if gaps:
            self._fill_gaps(revalued)

    def _fill_young(self, revalued: Revalued) -> None:
        known = self._known
        if not revalued.lacking.any():
            return
        cohorts = np.unique(revalued.lacking[revalued.valuation.at_risk]).tolist()
        if not (young := [first for first in cohorts[1:] if known - first >= FEWEST_OWN_DAYS]):
            return
        older, added = revalued.of_cohort(cohorts[0]), np.zeros(revalued.count)
        for first in young:
            self._older[first] = revalued.valuation.without_noise(older)
            own = revalued.of_cohort(first)
            own[:first] = self.earlier(first, own[None])[0]
            added[:first] += own[:first]
            older = older + own
        self.total = revalued.valuation.without_noise(revalued.total + added)

    def _fill_gaps(self, revalued: Revalued) -> None:
        moves, groups = np.arange(revalued.count), []
        for place, gap in enumerate(self._gaps):
            for first, pnl in revalued.of_factors(gap.factors).items():
                own = ~gap.moves & (moves >= first) & (moves < self._known)
                if own.sum() >= FEWEST_OWN_DAYS:
                    pnl[:first] = self.earlier(first, pnl[None])[0]
                    # Early days that were filled from the gap's zeros are filled again.
                    missing = gap.moves | ((moves < first) & (first in self._older))
                    groups.append(((place, first), pnl, own, missing))
        total = self.total - sum(pnl for _, pnl, _, _ in groups)
        for key, pnl, own, missing in groups:
            self._bridges[key] = _Bridge(revalued.valuation.without_noise(total), own, missing)
            pnl[missing] = _from_own_days(self._bridges[key], pnl[None])[0]
            total = total + pnl
        self.total = revalued.valuation.without_noise(total)

    def bridge(self, factors: IntArray, lacking: IntArray, pnl: FloatArray) -> None:
        """Fills the gaps in rows of P&Ls, in place. Each row has its factor, and its first move."""
        for (place, first), bridge in self._bridges.items():
            rows = np.flatnonzero(np.isin(factors, self._gaps[place].factors) & (lacking == first))
            pnl[np.ix_(rows, bridge.missing)] = _from_own_days(bridge, pnl[rows])

    def is_bridged(self, factors: IntArray, lacking: IntArray) -> BoolArray:
        """For the same rows, whether they have enough days of their own to fill their gaps from."""
        found = np.zeros(len(factors), np.bool_)
        for place, first in self._bridges:
            found |= np.isin(factors, self._gaps[place].factors) & (lacking == first)
        return found

    def earlier(self, first: int, own: FloatArray) -> FloatArray:
        """For holdings that begin with the move `first`, from rows of their P&Ls: those of the moves before it."""
        if first not in self._older:
            return own[:, :first]
        older = self._older[first]
        return _regressed(older[first : self._known], own[:, first : self._known], older[:first])


def _from_own_days(bridge: _Bridge, pnl: FloatArray) -> FloatArray:
    return _regressed(bridge.others[bridge.own], pnl[:, bridge.own], bridge.others[bridge.missing])


def _regressed(x: FloatArray, y: FloatArray, missed: FloatArray) -> FloatArray:
    """What the rows of y would have been on the days on which x was `missed`."""
    slope = (x * y).sum(axis=1, keepdims=True) / ((x * x).sum() or 1.0)
    filled: FloatArray = slope * missed + (y - slope * x)[:, np.arange(-len(missed), 0) % len(x)]
    return filled
