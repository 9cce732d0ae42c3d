"""The compiled day loop: fit window after window, each from the optimum of the one before.

A warm start can stay on a peak that is no longer the highest. So cold starts challenge it: after a surprise,
and on a schedule of absolute indexes, which an append and a backfill follow alike.
"""

import math

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.compiled import kernel
from app.risk.models.fast_math import mean_and_deviation
from app.risk.models.garch_layout import (
    ALPHA,
    BACKCAST,
    BETA,
    EGARCH,
    LOWEST_OMEGA,
    MU,
    NORMAL,
    OMEGA,
    PHI,
    SLOTS,
    Variant,
)
from app.risk.models.garch_likelihood import Problem, fill_theta, objective
from app.risk.models.garch_recursion import run_filter, workspace
from app.risk.models.newton_step import is_inside
from app.risk.models.optimiser import copy_into, maximise, reset_curvature
from app.risk.models.sanity import NORMAL_99, is_wild
from app.risk.models.schedule import FITTED, NO_OPTIMUM, NO_VARIATION, TOO_SHORT

# The memory between fits: these fields, then x, then the curvature. All zero before the first fit.
_GRADE, _RESTRICTED, _INDEX, _NEXT_RESCUE, _DEVIATION, _HEADER = range(6)
_NO_PEAK, _WILD_PEAK, _SANE_PEAK = range(3)
# Further columns of a fit's row, after theta.
IS_RESTRICTED, ROW_WIDTH = SLOTS, SLOTS + 1

OBSERVATIONS_PER_PARAMETER = 5
_MEASURE_EVERY = 16
_RESCUE_EVERY = 100
_RETRY_EVERY = 5
# One cold start at a time is tried, in rotation: often while volatility clustering adds less than _CLEAR to
# the log-likelihood, as rival peaks are then close, and seldom otherwise.
_CHALLENGE_OFTEN, _CHALLENGE_SELDOM = 1, 25
_CLEAR = 15.0
# A climb of this much from yesterday's optimum means that the likelihood has changed shape.
_SURPRISE = 0.5
_BETTER = 1e-4
_PATIENCE = 8


def empty_memory(parameters: int) -> FloatArray:
    return np.zeros(_HEADER + parameters + parameters * parameters)


@kernel
def _standardise(window: FloatArray, standard: FloatArray) -> tuple[float, float, float]:
    """Return the mean, the deviation, and the typical variance of `standard`, which a jump makes small."""
    mean, deviation = mean_and_deviation(window)
    per_deviation, distance = 1.0 / deviation, 0.0
    for t in range(len(window)):
        standard[t] = (window[t] - mean) * per_deviation
        distance += abs(standard[t])
    return mean, deviation, 0.5 * math.pi * (distance / len(window)) ** 2


@kernel
def _search(
    problem: Problem,
    x: FloatArray,
    curvature: FloatArray,
    normals: FloatArray,
    limits: FloatArray,
    cold: bool,
) -> tuple[int, float, float]:
    """Climb from x. Return the peak's grade, its log-likelihood, and how far that is above the start."""
    variant, free, returns, work, theta, _ = problem
    value, initial = maximise(objective, problem, x, curvature, (normals, limits), cold, _PATIENCE)
    if math.isnan(value):
        return _NO_PEAK, -math.inf, 0.0
    fill_theta(variant, free, x, theta)
    mean, variance, _ = run_filter(variant, theta, returns, work)
    wild = is_wild(returns, -1.0, abs(mean) + NORMAL_99 * math.sqrt(variance), abs(mean))
    return _WILD_PEAK if wild else _SANE_PEAK, value, value - initial


@kernel
def _flat_likelihood(problem: Problem, x: FloatArray, trial: FloatArray) -> float:
    """The log-likelihood with this fit's mean and law but a constant variance."""
    variant, free = problem[0], problem[1]
    for i in range(len(x)):
        trial[i] = 0.0 if OMEGA <= free[i] <= BETA + 1 else x[i]
        if free[i] == BETA and variant.variance != EGARCH:
            trial[i] = 1.0
    return objective(problem, trial, np.empty(len(x)))


@kernel
def _write_row(problem: Problem, x: FloatArray, mean: float, deviation: float, row: FloatArray) -> None:
    """Theta in the data's own units."""
    variant = problem[0]
    fill_theta(variant, problem[1], x, row)
    row[MU] = deviation * row[MU] + mean
    for lag in range(variant.ar):
        row[MU] -= mean * row[PHI + lag]
    row[BACKCAST] = deviation * deviation
    if variant.variance == EGARCH:
        row[OMEGA] += (1.0 - row[BETA] - row[BETA + 1]) * math.log(row[BACKCAST])
    else:
        row[OMEGA] *= row[BACKCAST]
        # A step that ends on a bound can overshoot it by a rounding error.
        for slot in (ALPHA, ALPHA + 1, BETA, BETA + 1):
            row[slot] = 0.0 if row[slot] < 1e-11 else row[slot]


@kernel
def _rescale(variant: Variant, free: IntArray, x: FloatArray, ratio: float) -> None:
    """Adjust omega so that x describes variances `ratio` times as large."""
    reversion = 1.0
    for i in range(len(x)):
        reversion -= x[i] if free[i] == BETA or free[i] == BETA + 1 else 0.0
    i = 1 + variant.ar + variant.ma + variant.in_mean
    x[i] = (
        x[i] + reversion * math.log(ratio) if variant.variance == EGARCH else max(x[i] * ratio, LOWEST_OMEGA)
    )


@kernel
def fit_windows(
    variant: Variant,
    free: IntArray,
    normals: FloatArray,
    limits: FloatArray,
    cold_starts: FloatArray,
    returns: FloatArray,
    starts: IntArray,
    stops: IntArray,
    offset: int,
    memory: FloatArray,
    rows: FloatArray,
    failures: IntArray,
) -> int:
    """Fit the windows in turn. Stop after one that a second opinion might rescue, and return its position.

    Returns the number of windows if none needs that. Given the same window twice in a row, it tries every
    cold start, which is how a second opinion is put to it.
    """
    size = len(free)
    x, kept_curvature = memory[_HEADER : _HEADER + size], memory[_HEADER + size :]
    trial, flat_curvature = np.empty(size), np.empty(size * size)
    curvature = flat_curvature.reshape((size, size))
    longest = 0
    for i in range(len(stops)):
        longest = max(longest, stops[i] - starts[i])
    work, buffer = workspace(longest), np.empty(longest)
    theta, by_theta = np.empty(SLOTS), np.zeros(SLOTS)
    for i in range(len(stops)):
        standard = buffer[: stops[i] - starts[i]]
        mean, deviation, typical = _standardise(returns[starts[i] : stops[i]], standard)
        if len(standard) - variant.ar < OBSERVATIONS_PER_PARAMETER * size or not deviation > 1e-100:
            failures[i] = TOO_SHORT if deviation > 1e-100 else NO_VARIATION
            memory[_GRADE] = _NO_PEAK
            continue
        problem = (variant, free, standard, work, theta, by_theta)
        index, previous = stops[i] + offset, int(memory[_INDEX])
        was_sane, restricted = memory[_GRADE] == _SANE_PEAK, int(memory[_RESTRICTED])
        grade, best, climb = _NO_PEAK, -math.inf, 0.0
        if memory[_GRADE] != _NO_PEAK:
            _rescale(variant, free, x, (memory[_DEVIATION] / deviation) ** 2)
            copy_into(kept_curvature, flat_curvature)
            measure = index // _MEASURE_EVERY != previous // _MEASURE_EVERY
            grade, best, climb = _search(problem, x, curvature, normals, limits[restricted], measure)
            copy_into(flat_curvature, kept_curvature)

        first_start, tries = 0, len(cold_starts)
        if previous in (0, index) or climb > _SURPRISE or (was_sane and grade != _SANE_PEAK):
            pass
        elif grade != _SANE_PEAK:
            tries = tries if index // _RETRY_EVERY != previous // _RETRY_EVERY else 0
        else:
            clear = best - _flat_likelihood(problem, x, trial) > _CLEAR
            every = _CHALLENGE_SELDOM if clear else _CHALLENGE_OFTEN
            first_start, tries = previous // every, min(tries, index // every - previous // every)
        for region in range(2 if variant.variance == EGARCH else 1):
            if region == 1 and grade == _SANE_PEAK and not (restricted or tries == len(cold_starts)):
                break
            for attempt in range(first_start, first_start + tries):
                copy_into(cold_starts[attempt % len(cold_starts)], trial)
                _rescale(variant, free, trial, 1.0 if variant.law == NORMAL else typical)
                reset_curvature(curvature, len(standard))
                found, value, _ = _search(problem, trial, curvature, normals, limits[region], index > 0)
                if found > grade or (found == grade and value > best + _BETTER):
                    grade, best, restricted = found, value, region
                    copy_into(trial, x)
                    copy_into(flat_curvature, kept_curvature)
        if restricted:
            copy_into(x, trial)
            trial[2 + variant.ar + variant.ma + variant.in_mean] -= 1e-9
            restricted = int(not is_inside((normals, limits[1]), trial))

        memory[_GRADE], memory[_RESTRICTED], memory[_INDEX], memory[_DEVIATION] = (
            grade,
            restricted,
            index,
            deviation,
        )
        failures[i] = NO_OPTIMUM if grade == _NO_PEAK else FITTED
        if grade != _NO_PEAK:
            _write_row(problem, x, mean, deviation, rows[i])
            rows[i, IS_RESTRICTED] = restricted
        if grade != _SANE_PEAK and index >= memory[_NEXT_RESCUE]:
            memory[_NEXT_RESCUE] = index + _RESCUE_EVERY
            return i
    return len(stops)
