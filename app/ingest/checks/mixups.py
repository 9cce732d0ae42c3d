"""Signs that numbers are not of the kind, or in the unit, that their series declares."""

from collections.abc import Sequence
from itertools import pairwise
from math import log
from statistics import pstdev

from app.ingest.checks.quality import ENOUGH_MOVES, moves, typical_size
from app.inputs import RATIO_KINDS, RETURN_KINDS, UNITS_PER_ONE, Kind, Unit

# Typical daily returns that no market sustains, by the number of days that they are typical of.
# Bitcoin's is 1.5%, and the VIX's 4%.
_IMPOSSIBLE_RETURNS = ((20, 0.08), (5, 0.25), (1, 1.0))
_MISSING_VALUE_CODES = {-99.99, -999.0, -999.99, -9999.0, -99999.0}
# Yields and spreads near zero can change many times over in a day.
_SCALE_CHANGE = {"price": 5, "volatility": 5, "yield": 50, "level": 50}
_USUAL_VOLATILITIES = (0.01, 3.0)
_FEW = 5
# Days that are judged together when they arrive a few at a time.
_RUN = 60


def likely_mixup(values: Sequence[float], kind: Kind, unit: Unit, recent: Sequence[float] = ()) -> str | None:
    """Why the values are almost surely a mistake, if they are."""
    if kind in RETURN_KINDS:
        return _not_returns(values, unit, recent)
    if kind == "price":
        return _not_prices(values, recent)
    if kind == "volatility":
        return _not_volatilities(values, unit, recent)
    if kind == "yield":
        usual = typical_size(values)
        if usual / UNITS_PER_ONE[unit] > (0.5 if unit == "fraction" else 2):
            meant = "percent" if unit == "fraction" and usual < 50 else "basis points or prices"
            return (
                f"A typical value, {usual:g}, is a yield of {usual / UNITS_PER_ONE[unit]:.0%} in the series' "
                f"unit, {unit}. The values look like {meant}: convert them, or declare that unit."
            )
    return None


def is_missing_value_code(value: float, kind: Kind, unit: Unit) -> bool:
    return value in _MISSING_VALUE_CODES and unit != "bp" and (kind in RETURN_KINDS or kind == "yield")


def _not_returns(values: Sequence[float], unit: Unit, recent: Sequence[float]) -> str | None:
    usual, count = typical_size(values), sum(map(bool, values))
    size = usual / UNITS_PER_ONE[unit]
    impossible = any(count >= days and size >= limit for days, limit in _IMPOSSIBLE_RETURNS)
    if not impossible and size >= (0.05 if count >= _FEW else 0.5) and len(recent) >= ENOUGH_MOVES:
        impossible = usual > 50 * typical_size(recent) > 0
    positive = min(values) > 0
    if (impossible and positive and (len(values) >= _FEW or usual > 20)) or (
        positive and usual >= 0.5 and size >= 0.005 and wanders(values)
    ):
        return (
            f"The values are all positive and typically {usual:g}, so they look like prices, not returns. "
            "Send returns, or use a series of kind `price`."
        )
    if impossible:
        meant = "percent" if unit == "fraction" else "basis points or amounts"
        return (
            f"A typical value, {usual:g}, is a daily return of {size:.0%} in the series' unit, {unit}. "
            f"The values look like {meant}: convert them, or use a series with that unit."
        )
    return None


def _not_prices(values: Sequence[float], recent: Sequence[float]) -> str | None:
    erratic = len(values) >= 10 and max(values) < 20 and typical_size(moves(values, "price", None)) > 0.3
    collapsed = bool(recent) and max(values) < min(0.2, recent[-1] / 100)
    if erratic or collapsed:
        return (
            f"The values, typically {typical_size(values):g}, look like returns, not prices. "
            "Send prices, or use a series of kind `log_return` or `simple_return`."
        )
    return None


def _not_volatilities(values: Sequence[float], unit: Unit, recent: Sequence[float]) -> str | None:
    """A level that the series has been at before is its way: a pegged currency's is under 1%."""
    usual, before = typical_size(values), typical_size(recent[-_FEW:])
    size = usual / UNITS_PER_ONE[unit]
    if _USUAL_VOLATILITIES[0] <= size <= _USUAL_VOLATILITIES[1] or before / 10 < usual < before * 10:
        return None
    return (
        f"A typical value, {usual:g}, is a volatility of {size:,.2%} a year in the series' unit, {unit}. "
        "The values look like another unit: convert them, or declare that unit."
    )


def wanders(values: Sequence[float]) -> bool:
    """Whether each value stays near the one before, as levels do and returns do not."""
    if len(values) < 30:
        return False
    steps = moves(values, "level", None)
    return sum(map(abs, steps)) / len(steps) < 0.4 * pstdev(values[:: max(1, len(values) // 500)])


def zeros_stand_out(values: Sequence[float]) -> bool:
    """Whether the zeros are gaps among prices, and not levels that the series passes through."""
    beside = [before or after for before, after in pairwise(values) if bool(before) != bool(after)]
    others = [value for value in values if value]
    return bool(beside) and min(others) > 0 and min(beside) > 10 * typical_size(moves(others, "level", None))


def possible_mixups(values: Sequence[float], kind: Kind, unit: Unit, recent: Sequence[float]) -> list[str]:
    """Doubts that are too weak to refuse on, or that show only together with the stored values."""
    warnings = [
        *(sign(values, kind, unit) for sign in (_too_small, _cumulative)),
        _rescaled(values, kind, recent),
    ]
    if recent and len(values) < _RUN and not any(warnings) and not likely_mixup(values, kind, unit, recent):
        # Each is said on the day that it first shows, since it may be the way of this series.
        run, before = [*recent, *values][-_RUN:], recent[-_RUN:]
        for sign in (_too_small, _cumulative, likely_mixup):
            if (found := sign(run, kind, unit)) and not sign(before, kind, unit):
                warnings.append(f"Over the last {len(run)} days: {found}")
    return [*filter(None, warnings)]


def _too_small(values: Sequence[float], kind: Kind, unit: Unit) -> str | None:
    if unit == "fraction" or sum(map(bool, values)) < ENOUGH_MOVES:
        return None
    usual = typical_size(values)
    size = usual / UNITS_PER_ONE[unit]
    if kind == "yield":  # one near zero still moves by whole basis points
        small = size < 0.001 and typical_size(moves(values, kind, unit)) / UNITS_PER_ONE[unit] < 1e-5
    else:
        small = size < 0.0003 and min(values) < 0
    if not small:
        return None
    meant = "fractions" if unit == "percent" else "percent or fractions"
    return (
        f"A typical value, {usual:g}, is very small for the series' unit, {unit}. "
        f"Check that the values are not {meant}."
    )


def _cumulative(values: Sequence[float], kind: Kind, _: Unit) -> str | None:
    if kind == "pnl" and wanders(values):
        return "Each value stays near the one before. Check that this is daily, not cumulative, P&L."
    return None


def _rescaled(values: Sequence[float], kind: Kind, recent: Sequence[float]) -> str | None:
    if kind in _SCALE_CHANGE:
        values, recent = values[:_FEW], recent[-_FEW:]
    else:
        # One day's move can be anything near zero, so only several can show another scale.
        if len(values) < _FEW:
            history = [*recent, *values]
            values, recent = history[-2 * _FEW :], history[: -2 * _FEW]
        if len(recent) < ENOUGH_MOVES or sum(map(bool, values)) < _FEW:
            return None
    now, before = typical_size(values), typical_size(recent)
    if before and now and max(now / before, before / now) >= _SCALE_CHANGE.get(kind, 20):
        return (
            f"The scale changes: the latest values are typically {now:g}, and those before them {before:g}. "
            "Check the unit and the column."
        )
    return None


def fits_better_scaled(values: Sequence[float], factor: float, kind: Kind, recent: Sequence[float]) -> bool:
    """Whether the stored values speak for the other reading of a number such as 945.250."""
    adjacent = (values[:_FEW], recent[-_FEW:]) if kind in _SCALE_CHANGE else (values, recent)
    now, before = map(typical_size, adjacent)
    if not now or not before or abs(log(now * factor / before)) >= abs(log(now / before)):
        return False
    # A quiet day's result can be that small too, but it has decimals only if the other days have.
    return kind in RATIO_KINDS or all(value.is_integer() for value in recent) == (factor > 1)
