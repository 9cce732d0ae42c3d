"""The 97.5% empirical ES of a year of ten-day P&Ls, and of every such year."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.risk.base import FloatArray

YEAR = 250
# One in forty is the tail at 97.5%. As a divisor it is exact.
_ONE_IN = 40


def shortfall(pnl: FloatArray) -> float:
    """At least zero."""
    return float(yearly_shortfalls(pnl, len(pnl))[0])


def yearly_shortfalls(pnl: FloatArray, days: int = YEAR) -> FloatArray:
    """Of each run of so many P&Ls, oldest first (Acerbi and Tasche, 2002). Equal tails give equal bits."""
    share = days / _ONE_IN
    whole = int(share)
    tails = np.sort(sliding_window_view(pnl, days), axis=1)
    found: FloatArray = -(tails[:, :whole].sum(axis=1) + (share - whole) * tails[:, whole]) / share
    return np.maximum(found, 0.0) + 0.0
