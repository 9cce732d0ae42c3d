"""What a small rise of each series would make: a DV01 ladder, deltas and vegas, by central differences."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.risk.portfolio.moves import Shocks
from app.risk.portfolio.quotes import Quotes
from app.risk.portfolio.valuation import Valuation

_BASIS_POINT, _PERCENT = 1e-4, 0.01
_SERIES_AT_ONCE = 100


class Sensitivity(NamedTuple):
    series: str
    shift: float
    """In a shock's units."""
    pnl: float
    """Of a rise by the shift. It equals delta + gamma / 2."""
    delta: float
    gamma: float


def small_rise(kind: str, quotes: Quotes, day: int) -> float:
    """A basis point of a yield, a point of a volatility, 0.01 of a level, 1 of a P&L, and else 1%."""
    if kind == "yield":
        return round(_BASIS_POINT / quotes.unit, 12)
    if kind == "volatility":
        # A fall by as much must leave some volatility.
        return float(np.fmin(_PERCENT / (quotes.unit * quotes.level_on(day)), 0.5))
    return 1.0 if kind == "pnl" else _PERCENT


def sensitivities(valuation: Valuation, shifts: Sequence[tuple[str, float]]) -> Iterator[Sensitivity]:
    """Each of these series rises and falls by its shift, while all the others stand still."""
    for start in range(0, len(shifts), _SERIES_AT_ONCE):
        some = shifts[start : start + _SERIES_AT_ONCE]
        rises = np.diag([shift for _, shift in some])
        shocks = {name: np.concatenate([rise, -rise]) for (name, _), rise in zip(some, rises, strict=True)}
        up, down = valuation.revalue(Shocks(valuation.positions.market, shocks)).total.reshape(2, -1)
        figures = zip(
            up.tolist(), ((up - down) / 2).tolist(), valuation.without_noise(up + down).tolist(), strict=True
        )
        yield from (Sensitivity(*one, *found) for one, found in zip(some, figures, strict=True))
