"""Stressed VaR: 99% historical simulation on a year of stress (Basel 2.5, paragraph 718(Lxxvi)(i); CRR art. 365(2))."""

import numpy as np

from app.risk.base import FloatArray, IntArray, UnusableInput
from app.risk.capital.results import Quantile
from app.risk.capital.zones import LEVEL

STRESS_DAYS = 250
# With fewer, a 99% quantile is little more than the worst day.
SHORTEST_PERIOD = 20


def worst_windows(losses: FloatArray, quantile: Quantile = "interpolated") -> tuple[FloatArray, IntArray]:
    """For each day, the largest VaR of any 250 consecutive losses so far, and where that window starts.

    Of equal windows the most recent is named. Before 250 losses exist the answers are NaN and -1.
    """
    # Loading scipy takes a quarter of the start of a process that only reads stored figures.
    from scipy.ndimage import rank_filter

    _check_finite(losses)
    var = np.full(len(losses), np.nan)
    start = np.full(len(losses), -1, dtype=np.int64)
    if len(losses) < STRESS_DAYS:
        return var, start
    below, weight = divmod(_rank(STRESS_DAYS, quantile), 1)
    # The filter centres its windows, so this is where the whole ones are.
    whole = slice(STRESS_DAYS // 2, len(losses) - STRESS_DAYS // 2 + 1)
    lower, upper = (rank_filter(losses, int(below) + step, STRESS_DAYS)[whole] for step in (0, 1))
    window_var = lower + weight * (upper - lower)
    worst = np.maximum.accumulate(window_var)
    var[STRESS_DAYS - 1 :] = worst
    start[STRESS_DAYS - 1 :] = np.maximum.accumulate(np.where(window_var == worst, np.arange(len(worst)), 0))
    return var, start


def period_var(losses: FloatArray, quantile: Quantile = "interpolated") -> float:
    """The stressed VaR of a period that the user names."""
    if len(losses) == 0:
        raise UnusableInput("The stress period holds no returns. Name a period that the series covers.")
    _check_finite(losses)
    below, weight = divmod(_rank(len(losses), quantile), 1)
    lower, upper = np.sort(losses)[[int(below), min(int(below) + 1, len(losses) - 1)]]
    return float(lower + weight * (upper - lower))


def _rank(days: int, quantile: Quantile) -> float:
    """Counted from zero: definitions 7 and 6 of Hyndman and Fan (1996)."""
    return LEVEL * (days - 1) if quantile == "interpolated" else min(LEVEL * (days + 1), days) - 1


def _check_finite(losses: FloatArray) -> None:
    if not np.isfinite(losses).all():
        raise UnusableInput("A loss is missing or infinite. Stressed VaR needs a finite loss for every day.")
