"""Each holding's part of a portfolio's VaR and ES: Euler contributions (Tasche, 2008), which sum to the whole."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.models.specs import HistoricalSpec, ModelSpec, RiskMetricsSpec
from app.risk.portfolio.holdings import Line
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.valuation import Valuation

By = Literal["member", "series"]
"""The direct holdings, or the series that they hold in the end."""

# A blend of recent and long-run covariance, which predicts who loses on a bad day better than either.
_RECENT_DECAY, _RECENT_SHARE = 0.97, 0.7


class Part(NamedTuple):
    series: str
    value: float | None
    """None where it holds only levels and P&L, which have no market value."""
    share: float
    var: float
    es: float
    type: str | None
    """Of an instrument."""


def contributions(
    scenarios: Scenarios, start: int, spec: ModelSpec, level: float, var: float, es: float, by: By
) -> list[Part]:
    """Split a forecast that was made on the scenarios from the move `start` on. The largest part comes first."""
    total, names = scenarios.pnl(start, scenarios.stop), names_of(scenarios.positions.lines, by)
    both = _weights(spec, level, total)
    revalued = scenarios.revalued(start)[0]
    by_line, linear = np.zeros((2, len(names))), len(scenarios.valuation.exposure)
    by_line[:, :linear] = [revalued.weighted(weights) for weights in both]
    filled = np.union1d(scenarios.young_at(start), scenarios.with_gaps(start))
    for lines, pnl in scenarios.parts(start, np.union1d(np.arange(linear, len(names)), filled)):
        by_line[:, lines] = [pnl @ weights for weights in both]
    shares = []
    for weights, figures in zip(both, by_line, strict=True):
        whole, parts = float(total @ weights), sums_by(names, figures)
        # Holdings that cancel leave no risk to share out.
        shares.append({name: part / whole + 0.0 if whole else 0.0 for name, part in parts.items()})
    values = {name: value for name, value in values_by(scenarios.valuation, by).items() if value == value}
    types = types_by(scenarios.positions.lines, by)
    found = [
        Part(name, values.get(name), share, share * var, shares[1][name] * es, types.get(name))
        for name, share in shares[0].items()
    ]
    return sorted(found, key=lambda part: (-part.var, part.series))


def share_of(scenarios: Scenarios, start: int, spec: ModelSpec, level: float, lines: IntArray) -> float:
    """That of some lines together, in the VaR of the scenarios from the move `start` on."""
    total = scenarios.pnl(start, scenarios.stop)
    weights = _weights(spec, level, total)[0]
    part = sum(float(pnl.sum(axis=0) @ weights) for _, pnl in scenarios.parts(start, lines))
    return part / whole if (whole := float(total @ weights)) else 0.0


def _weights(spec: ModelSpec, level: float, total: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For VaR and for ES, the w for which a holding's share is sum(w x its P&Ls) / sum(w x the total's)."""
    if not (days := len(total)):
        return total, total
    age = np.arange(days)[::-1]
    if isinstance(spec, HistoricalSpec):
        # The very days and weights of the interpolated quantile, and of the mean of the worst share.
        rank = np.argsort(np.argsort(-total, kind="stable"))
        return np.maximum(1 - abs(rank - level * (days - 1)), 0.0), np.clip(rank + 1 - level * days, 0.0, 1.0)
    if isinstance(spec, RiskMetricsSpec):
        weights = (1 - spec.decay) * spec.decay**age + spec.decay**days / days
    else:
        recent = _RECENT_DECAY**age
        weights = _RECENT_SHARE * recent / recent.sum() + (1 - _RECENT_SHARE) / days
    return weights * total, weights * total


def names_of(lines: Sequence[Line], by: By) -> list[str]:
    """The name that each line is reported under."""
    return [line.member if by == "member" else line.holding.series for line in lines]


def types_by(lines: Sequence[Line], by: By) -> dict[str, str]:
    """Of the names that are instruments."""
    return {
        name: line.holding.instrument.type
        for name, line in zip(names_of(lines, by), lines, strict=True)
        if line.holding.instrument and name == line.holding.series
    }


def sums_by(names: Sequence[str], by_line: FloatArray) -> dict[str, float]:
    """The lines' figures, added up by name."""
    sums = dict.fromkeys(names, 0.0)
    for name, figure in zip(names, by_line.tolist(), strict=True):
        sums[name] += figure
    return sums


def values_by(valuation: Valuation, by: By) -> dict[str, float]:
    """Market values in the portfolio's currency, of the names that have one. NaN where it is not known yet."""
    lines, quotes = valuation.positions.lines, valuation.positions.market.quotes
    valued = [
        place
        for place, line in enumerate(lines)
        if line.holding.instrument or quotes[line.holding.series].relative
    ]
    return sums_by(names_of([lines[place] for place in valued], by), valuation.values[valued])


def pnl_by(scenarios: Scenarios, start: int, by: By) -> dict[str, FloatArray]:
    """Each name's own scenario P&Ls, from the move `start` on."""
    names = names_of(scenarios.positions.lines, by)
    found: dict[str, FloatArray] = {}
    for lines, rows in scenarios.parts(start, np.arange(len(names))):
        for line, pnl in zip(lines.tolist(), rows, strict=True):
            found[names[line]] = found.get(names[line], 0.0) + pnl
    return found
