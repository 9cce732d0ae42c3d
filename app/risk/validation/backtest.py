"""The whole backtest of a run of VaR forecasts."""

from dataclasses import dataclass

import numpy as np

from app.risk.base import BoolArray, FloatArray, UnusableInput
from app.risk.capital.zones import BACKTEST_DAYS, backtest_zone, frtb_multiplier, zone_starts
from app.risk.validation import coverage, markov, regression, shortfall, spells
from app.risk.validation.inputs import check_column, check_level
from app.risk.validation.results import Backtest, Frtb
from app.risk.validation.scores import mean_losses

_DESK_LIMIT_99 = 12
_DESK_LIMIT_975 = 30


@dataclass(frozen=True)
class DeskHits:
    """The violations at the two FRTB levels, over the backtest's own days."""

    at_99: BoolArray | None = None
    at_975: BoolArray | None = None


def backtest(
    loss: FloatArray,
    var: FloatArray,
    level: float,
    *,
    es: FloatArray | None = None,
    sigma: FloatArray | None = None,
    desk: DeskHits | None = None,
) -> Backtest:
    """Judge `var[i]`, and `es[i]` where it is not NaN, against `loss[i]`. The answer repeats exactly."""
    days = len(loss)
    es = np.full(days, np.nan) if es is None else es
    sigma = np.full(days, np.nan) if sigma is None else sigma
    check_level(level)
    check_column("loss", loss, days)
    check_column("VaR", var, days)
    check_column("ES", es, days, gaps_allowed=True)
    check_column("sigma", sigma, days, gaps_allowed=True)

    hits, tail = loss > var, coverage.tail_probability(level)
    violations = int(hits.sum())
    frtb = _frtb(desk or DeskHits(), hits, level)
    yellow_from, red_from = zone_starts(days, level)
    return Backtest(
        level=level,
        observations=days,
        violations=violations,
        expected=round(days * tail, 10),
        rate=violations / days,
        zone=backtest_zone(violations, days, level),
        yellow_from=yellow_from,
        red_from=red_from,
        tests={
            "binomial": coverage.binomial(violations, days, tail),
            "binomial_z": coverage.binomial_z(violations, days, tail),
            "kupiec": coverage.kupiec(violations, days, tail),
            "independence": markov.independence(hits),
            "conditional_coverage": markov.conditional_coverage(hits, tail),
            "duration": spells.duration(hits),
            "dq": regression.dq(hits, var, tail),
            "caviar": regression.caviar(hits, var),
            "max_median": spells.max_median(hits),
            "es_residual": shortfall.es_residual(loss, var, es, sigma),
            "es_z2": shortfall.es_z2(loss, var, es, tail),
        },
        losses=mean_losses(loss, var, es, tail),
        frtb=frtb,
    )


def _frtb(desk: DeskHits, hits: BoolArray, level: float) -> Frtb:
    def recent_count(given: BoolArray | None, at_level: float) -> int | None:
        if given is None:
            return int(hits[-BACKTEST_DAYS:].sum()) if level == at_level else None
        if len(given) != len(hits):
            raise UnusableInput(f"The violations at {at_level} cover other days. Give one for each day.")
        return int(given[-BACKTEST_DAYS:].sum())

    at_99, at_975 = recent_count(desk.at_99, 0.99), recent_count(desk.at_975, 0.975)
    eligible: bool | None = (at_99 or 0) <= _DESK_LIMIT_99 and (at_975 or 0) <= _DESK_LIMIT_975
    # One level is enough to fail a desk, but it takes both to pass one.
    if eligible and None in (at_99, at_975):
        eligible = None

    days = min(len(hits), BACKTEST_DAYS)
    notes = []
    if len(hits) > BACKTEST_DAYS:
        notes.append(f"Counted on the last {BACKTEST_DAYS} of {len(hits)} days.")
    if days < BACKTEST_DAYS:
        notes.append(f"Provisional: it rests on {days} of {BACKTEST_DAYS} days.")
    if at_99 is None:
        notes.append("There is no 99% VaR, which the multiplier and the desk test need.")
    if at_975 is None:
        notes.append("There is no 97.5% VaR, which the desk test needs.")
    return Frtb(
        days=days,
        violations_99=at_99,
        violations_975=at_975,
        multiplier=None if at_99 is None else frtb_multiplier(at_99),
        desk_eligible=eligible,
        provisional=days < BACKTEST_DAYS,
        note=" ".join(notes) or None,
    )
