"""Stress tests of one evening's holdings: replays, shocks, and the worst moves of the history (CRR art. 368(1)(g))."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from app.risk.base import BoolArray, FloatArray
from app.risk.portfolio.contributions import names_of, sums_by
from app.risk.portfolio.market import Factor, Grid
from app.risk.portfolio.moves import Moves, Replays, Shocks
from app.risk.portfolio.scenarios import Scenarios

REGRESSION_DAYS = 1000
FEWEST_REGRESSION_DAYS = 60


class Outcome(NamedTuple):
    parts: dict[str, float]
    """The P&L of each direct holding."""
    uncovered: list[str]
    """The held series and the instruments that the scenario cannot move. They add nothing."""
    covers_nothing: bool
    stand_ins: list[str]
    """What was done where it left no valid price."""


def replay(scenarios: Scenarios, since: int, until: int) -> Outcome:
    """The move from one day's close to another's."""
    positions = scenarios.positions
    moves = Replays(positions.market, np.array([since, until]))
    return _outcome(scenarios, moves, late=positions.due_by_line() <= until)


def shock(scenarios: Scenarios, shocks: Mapping[str, float], *, implied: bool) -> Outcome:
    """Move the named series. The others stand still, or move by their regression on those (Kupiec, 1998).

    A shock is a simple return, or for a level, a yield or a P&L a change in the series' own unit.
    """
    market, others = scenarios.positions.market, {}
    if implied:
        given = {name: size * market.quotes[name].shock_scale for name, size in shocks.items()}
        inputs = scenarios.positions.inputs(scenarios.day)
        others = _implied(scenarios, given, sorted(one for one in inputs if one.series not in given))
    return _outcome(
        scenarios, Shocks(market, {name: np.array([size]) for name, size in shocks.items()}, others)
    )


def _implied(scenarios: Scenarios, given: Mapping[str, float], others: list[Factor]) -> dict[Factor, float]:
    """By least squares on the recent days that each shares with the shocked series. NaN where they are too few."""
    market, days = scenarios.positions.market, scenarios.positions.grid.days
    grid = Grid(days[max(scenarios.stop - REGRESSION_DAYS, 0) : scenarios.stop + 1])
    shocked, lacking = zip(*(market.moves(Factor(name), grid) for name in given), strict=True)
    stop = int(np.searchsorted(grid.days[1:], min(market.quotes[name].due for name in given)))
    by_start: dict[int, dict[Factor, FloatArray]] = defaultdict(dict)
    for factor in others:
        own, missing = market.moves(factor, grid)
        by_start[max(missing, *lacking)][factor] = own
    moves = dict.fromkeys(others, np.nan)
    for start, group in by_start.items():
        if stop - start >= FEWEST_REGRESSION_DAYS:
            causes, effects = np.array(shocked).T[start:stop], np.array(list(group.values())).T[start:stop]
            betas = np.linalg.lstsq(causes - causes.mean(axis=0), effects)[0]
            for factor, move in zip(group, np.array(list(given.values())) @ betas, strict=True):
                # A regression knows nothing of a price's floor at zero.
                moves[factor] = max(move, -1.0) if market.quotes[factor.series].relative else move
    return moves


def worst_move(scenarios: Scenarios, days: int) -> tuple[int, int] | None:
    """The closes, so many days apart, between which the holdings would have lost most. Only their own moves count."""
    closes, found = scenarios.positions.grid.days[scenarios.start : scenarios.stop + 1], []
    for offset in range(min(days, len(closes) - days)):
        every = closes[offset::days]
        if days == 1:
            pnl = scenarios.revalued(scenarios.start)[0].total
        else:
            pnl = scenarios.valuation.revalue(Replays(scenarios.positions.market, every)).total
        found.append((pnl.min(), *every[pnl.argmin() :][:2].tolist()))
    return min(found)[1:] if found else None


def _outcome(scenarios: Scenarios, moves: Moves, late: BoolArray | bool = False) -> Outcome:
    lines, at_risk = scenarios.positions.lines, scenarios.valuation.at_risk
    # An exchange rate that falls to zero leaves no P&L.
    with np.errstate(invalid="ignore"):
        revalued = scenarios.valuation.revalue(moves)
        pnl, stand_ins = revalued.by_line(np.arange(len(lines)))[:, 0], sorted(revalued.stand_ins)
    unknown = at_risk & (late | (revalued.lacking > 0) | ~np.isfinite(pnl))
    return Outcome(
        sums_by(names_of(lines, "member"), np.where(unknown, 0.0, pnl)),
        scenarios.positions.names(np.flatnonzero(unknown)),
        bool(unknown.any() and unknown[at_risk].all()),
        stand_ins,
    )
