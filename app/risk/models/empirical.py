"""Order statistics of a window's losses."""

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.compiled import kernel

# Quotes in ticks give losses that are equal but for rounding. Within this relative gap they count as tied.
TIE = 1e-9


@kernel
def order_statistic(values: FloatArray, rank: int) -> float:
    """The value with `rank` others below it. Moves it to that place, with no smaller value after it."""
    low, high = 0, len(values)
    while high - low > 1:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        # Swapping every time, and only counting conditionally, avoids unpredictable branches.
        below = low
        for i in range(low, high):
            value = values[np.uint64(i)]
            values[np.uint64(i)] = values[np.uint64(below)]
            values[np.uint64(below)] = value
            below += value < pivot
        if rank < below:
            high = below
        elif below > low:
            low = below
        else:
            for i in range(low, high):
                value = values[i]
                values[i] = values[below]
                values[below] = value
                below += not value > pivot
            if rank < below:
                break
            low = below
    return float(values[rank])


@kernel
def empirical_quantile(losses: FloatArray, level: float) -> float:
    """The linearly interpolated quantile. Reorders `losses`."""
    position = level * (len(losses) - 1)
    rank = int(position + 1e-9)
    lower = order_statistic(losses, rank)
    if position - rank < 1e-9:
        return lower
    upper = np.inf
    for i in range(rank + 1, len(losses)):
        upper = min(upper, losses[i])
    return lower + (position - rank) * (upper - lower)


@kernel
def mean_from(losses: FloatArray, floor: float) -> float:
    """The mean of the losses at or above `floor`."""
    cutoff = floor - TIE * abs(floor)
    excess, count = 0.0, 0
    for i in range(len(losses)):
        if losses[i] >= cutoff:
            excess += losses[i] - floor
            count += 1
    return floor + max(excess / count, 0.0)


@kernel
def signed_copy(values: FloatArray, sign: float) -> FloatArray:
    copy = np.empty(len(values))
    for i in range(len(values)):
        copy[i] = sign * values[i] + 0.0
    return copy


@kernel
def historical_simulation(
    returns: FloatArray, sign: float, starts: IntArray, stops: IntArray, levels: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """VaR and ES, windows by levels, of the losses sign x returns[start:stop]."""
    var = np.empty((len(stops), len(levels)))
    es = np.empty((len(stops), len(levels)))
    for day in range(len(stops)):
        losses = signed_copy(returns[starts[day] : stops[day]], sign)
        for j in range(len(levels)):
            var[day, j] = empirical_quantile(losses, levels[j])
            es[day, j] = mean_from(losses, var[day, j])
    return var, es
