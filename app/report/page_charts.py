"""The geometry of the report's charts. A template turns it into SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from app.risk.base import BoolArray, FloatArray
from app.risk.outcomes import Basis
from app.schemas.report import Disclosure, Measure

WIDTH, LEFT, RIGHT, TOP = 720, 52, 706, 8
_HEIGHT, _LOW_HEIGHT, _FOOT = 210, 150, 22
_SUFFIXES = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))

Point = tuple[float, float]


@dataclass(frozen=True)
class Chart:
    height: int
    bottom: int
    value_ticks: list[tuple[float, str]]
    date_ticks: list[tuple[float, str]]
    bar_width: float
    bars: str
    """SVG path data, like `var_line` and `actual_dots`."""
    var_line: str
    actual_dots: str
    hypothetical_hits: list[Point]
    actual_hits: list[Point]


def chart_of(period: Disclosure, *, low: bool = False) -> Chart:
    daily, measure = period.daily, period.measure
    assert daily
    var, pnl, actual = (
        np.array(one, np.float64) for one in (daily.var, daily.hypothetical_pnl, daily.actual_pnl)
    )
    drawn = np.concatenate([[0.0], -var, pnl, actual])
    ticks = round_ticks(float(np.nanmin(drawn)), float(np.nanmax(drawn)))
    bottom = (_LOW_HEIGHT if low else _HEIGHT) - _FOOT
    slot = (RIGHT - LEFT) / len(daily.dates)
    xs = LEFT + slot * (np.arange(len(daily.dates)) + 0.5)

    def height(values: FloatArray) -> FloatArray:
        return bottom - (values - ticks[0]) / (ticks[-1] - ticks[0]) * (bottom - TOP)

    def points(values: FloatArray, where: BoolArray | slice = slice(None)) -> list[Point]:
        return list(zip(xs[where].round(1).tolist(), height(values[where]).round(1).tolist(), strict=True))

    def exceeded(result: Basis) -> BoolArray:
        days = {one.date for one in period.exceptions_on(result)}
        return np.array([day in days for day in daily.dates])

    zero = height(np.zeros(1))[0]
    labels = [_value_label(tick, max(-ticks[0], ticks[-1]), measure) for tick in ticks]
    return Chart(
        height=bottom + _FOOT,
        bottom=bottom,
        value_ticks=list(zip(height(np.array(ticks)).round(1).tolist(), labels, strict=True)),
        date_ticks=[(round(float(xs[row]), 1), label) for row, label in _date_ticks(daily.dates)],
        bar_width=round(min(max(slot * 0.65, 0.3), 8), 2),
        bars="".join(f"M{x} {zero:.1f}V{y}" for x, y in points(pnl)),
        # A step a day, so that even a single day shows its VaR.
        var_line=f"M{LEFT} {points(-var)[0][1]}"
        + "".join(f"V{y}H{x + slot / 2:.1f}" for x, y in points(-var)),
        actual_dots="".join(f"M{x} {y}h0" for x, y in points(actual, ~np.isnan(actual))),
        hypothetical_hits=points(pnl, exceeded("hypothetical")),
        actual_hits=points(actual, exceeded("actual") & ~np.isnan(actual)),
    )


def bars_of(values: Sequence[float | None]) -> list[tuple[float, float]]:
    """Each value's left end and width, in hundredths of a scale that takes in zero and all of them."""
    sizes = [value or 0.0 for value in values]
    low, high = min([0.0, *sizes]), max([0.0, *sizes])
    unit = 100 / (high - low) if high > low else 0.0
    return [(round((min(size, 0) - low) * unit, 1), round(abs(size) * unit, 1)) for size in sizes]


def round_ticks(low: float, high: float) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten, that enclose `low` and `high`."""
    if high - low < 1e-300:
        low, high = low - 1, high + 1
    rough = (high - low) / 7
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * multiple for multiple in (1, 2, 5, 10, 20) if power * multiple >= rough)
    return [count * step for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _value_label(tick: float, largest: float, measure: Measure) -> str:
    if measure.is_fraction:
        return f"{tick * 100:g}%"
    size, suffix = next((entry for entry in _SUFFIXES if largest >= entry[0]), (1, ""))
    return f"{tick / size:g}{suffix}" if tick else "0"


def _date_ticks(dates: Sequence[date]) -> list[tuple[int, str]]:
    """The first day of each year, or of each month, or each day: the coarsest that gives three, thinned."""
    starts: list[tuple[int, str]] = []
    for pattern in ("%Y", "%b %Y"):
        labels = [day.strftime(pattern) for day in dates]
        starts = [(row, labels[row]) for row in range(1, len(dates)) if labels[row] != labels[row - 1]]
        if len(starts) >= 3:
            break
    else:
        starts = [(row, day.isoformat()) for row, day in enumerate(dates)]
    return starts[:: math.ceil(len(starts) / 7)]
