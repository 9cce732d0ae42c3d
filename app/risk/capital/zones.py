"""The supervisory traffic light and its multipliers (Basel Committee, 1996, table 2; MAR32.9 for FRTB)."""

import math

import numpy as np

from app.risk.capital.results import Zone

LEVEL = 0.99
BACKTEST_DAYS = 250
YELLOW_FROM = 5
RED_FROM = 10
DESK_LIMITS = {0.99: 12, 0.975: 30}
"""By level, the most violations in 250 days with which a desk may use FRTB's model (MAR32.19)."""

# Indexed by the count of 99% violations in 250 days.
_BASEL_MULTIPLIERS = (3.0, 3.0, 3.0, 3.0, 3.0, 3.4, 3.5, 3.65, 3.75, 3.85, 4.0)
_FRTB_MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2.0)

_YELLOW_CONFIDENCE = 0.95
_RED_CONFIDENCE = 0.9999
# A probability that equals a confidence exactly must not miss it by rounding.
_ROUNDING = 1e-12


def basel_multiplier(violations: int) -> float:
    """From 3 to 4, by the count of 99% violations in 250 days."""
    return _BASEL_MULTIPLIERS[min(violations, RED_FROM)]


def frtb_multiplier(violations: int) -> float:
    """From 1.5 to 2, by the same count."""
    return _FRTB_MULTIPLIERS[min(violations, RED_FROM)]


def basel_zone(violations: int) -> Zone:
    """The zone by the regulatory table, which a charge uses even on fewer than 250 days."""
    return _zone(violations, YELLOW_FROM, RED_FROM)


def violations_to_next_zone(violations: int) -> int | None:
    """How many more would change the zone; None in red."""
    if violations >= RED_FROM:
        return None
    return (YELLOW_FROM if violations < YELLOW_FROM else RED_FROM) - violations


def zone_starts(days: int, level: float) -> tuple[int, int]:
    """The counts at which yellow and red begin, for a backtest of any length and level."""
    counts = np.arange(1, days + 1)
    log_ratios = np.log((days - counts + 1) / counts * (1 - level) / level)
    cdf = np.cumsum(np.exp(days * math.log(level) + np.concatenate(([0.0], np.cumsum(log_ratios)))))
    cdf /= cdf[-1]  # removes the rounding that a long sum of logarithms gathers
    yellow, red = np.searchsorted(cdf, [_YELLOW_CONFIDENCE - _ROUNDING, _RED_CONFIDENCE - _ROUNDING])
    return max(int(yellow), 1), max(int(red), 1)


def backtest_zone(violations: int, days: int, level: float) -> Zone:
    """The zone of a count, for a backtest of any length and level."""
    return _zone(violations, *zone_starts(days, level))


def _zone(violations: int, yellow_from: int, red_from: int) -> Zone:
    if violations >= red_from:
        return "red"
    return "yellow" if violations >= yellow_from else "green"
