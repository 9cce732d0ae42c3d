"""Stressed VaR: 99% historical simulation on a year of stress."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.risk.base import FloatArray, IntArray, UnusableInput

STRESS_DAYS = 250
_LEVEL = 0.99
_WINDOWS_AT_ONCE = 2048


def worst_windows(losses: FloatArray) -> tuple[FloatArray, IntArray]:
    """For each day, the largest VaR of any 250 consecutive losses so far, and where that window starts.

    Of equal windows the most recent is named. Before 250 losses exist the answers are NaN and -1.
    """
    _check_finite(losses)
    var = np.full(len(losses), np.nan)
    start = np.full(len(losses), -1, dtype=np.int64)
    if len(losses) < STRESS_DAYS:
        return var, start
    windows = sliding_window_view(losses, STRESS_DAYS)
    window_var = np.concatenate(
        [_row_var(windows[row : row + _WINDOWS_AT_ONCE]) for row in range(0, len(windows), _WINDOWS_AT_ONCE)]
    )
    worst = np.maximum.accumulate(window_var)
    var[STRESS_DAYS - 1 :] = worst
    start[STRESS_DAYS - 1 :] = np.maximum.accumulate(np.where(window_var == worst, np.arange(len(worst)), 0))
    return var, start


def period_var(losses: FloatArray) -> float:
    """The stressed VaR of a period that the user names."""
    if len(losses) == 0:
        raise UnusableInput("The stress period holds no returns. Name a period that the series covers.")
    _check_finite(losses)
    return float(_row_var(losses[np.newaxis])[0])


def _row_var(windows: FloatArray) -> FloatArray:
    last = windows.shape[1] - 1
    below, weight = divmod(_LEVEL * last, 1)
    # One partition and a sort of the few largest is several times faster than np.quantile.
    largest = np.sort(np.partition(windows, int(below), axis=1)[:, int(below) :], axis=1)
    lower, upper = largest[:, 0], largest[:, min(1, last)]
    var: FloatArray = lower + weight * (upper - lower)
    return var


def _check_finite(losses: FloatArray) -> None:
    if not np.isfinite(losses).all():
        raise UnusableInput("A loss is missing or infinite. Stressed VaR needs a finite loss for every day.")
