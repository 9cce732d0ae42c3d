"""Fill the days before a young holding's own, so that it neither shortens the window nor hides its risk.

Let x be the P&L of all older holdings, already filled, and y the young one's on its own m days. With
b = sum(x y) / sum(x^2) on those days, its P&L on an earlier day is b x + e. Here e is the residual y - b x of the own
day that lies a multiple of m days later. This is the backfill by regression of Stambaugh (1997), with residuals that
are recycled rather than drawn. It is linear in y, so the parts of a portfolio still sum to the whole.
"""

import numpy as np

from app.risk.base import FloatArray
from app.risk.portfolio.valuation import Revalued

FEWEST_OWN_DAYS = 20
"""With fewer, a holding counts as zero on the earlier days."""


class Fill:
    def __init__(self, revalued: Revalued, known: int) -> None:
        """Only the first `known` moves, which end by the evening, count as a holding's own days."""
        self._known, self.total = known, revalued.total
        self._older: dict[int, FloatArray] = {}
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

    def earlier(self, first: int, own: FloatArray) -> FloatArray:
        """For holdings that begin with the move `first`, from rows of their P&Ls: those of the moves before it."""
        if first not in self._older:
            return own[:, :first]
        older = self._older[first]
        x, y = older[first : self._known], own[:, first : self._known]
        slope = (x * y).sum(axis=1, keepdims=True) / ((x * x).sum() or 1.0)
        filled: FloatArray = slope * older[:first] + (y - slope * x)[:, np.arange(-first, 0) % len(x)]
        return filled
