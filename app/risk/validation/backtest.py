"""The whole backtest of a run of VaR forecasts."""

from typing import get_args

import numpy as np

from app.risk.capital.zones import BACKTEST_DAYS, DESK_LIMITS, backtest_zone, frtb_multiplier, zone_starts
from app.risk.outcomes import Basis, TrackRecord
from app.risk.validation import coverage, failure_times, markov, regression, shortfall, spells
from app.risk.validation.inputs import check_column, check_level
from app.risk.validation.results import Backtest, Frtb
from app.risk.validation.scores import mean_losses
from app.risk.validation.tail_probabilities import TailProbabilities, tail_tests


def backtest(record: TrackRecord, level: float, probabilities: TailProbabilities | None = None) -> Backtest:
    """Judge each day's VaR at this level, and its ES where there is one. The answer repeats exactly."""
    days, es, sigma = len(record), record.es_at(level), record.sigma
    loss, var = record.loss_and_var(level)
    check_level(level)
    check_column("loss", loss, days)
    check_column("VaR", var, days)
    check_column("ES", es, days, gaps_allowed=True)
    check_column("sigma", sigma, days, gaps_allowed=True)

    hits, tail = record.violations(level), coverage.tail_probability(level)
    violations = int(hits.sum())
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
            "tuff": failure_times.tuff(hits, tail),
            "tbf": failure_times.tbf(hits, tail),
            **tail_tests(probabilities, tail),
        },
        losses=mean_losses(loss, var, es, tail),
        frtb=_frtb(record),
    )


def _frtb(record: TrackRecord) -> Frtb:
    """The desk-level backtest of MAR32.18 and 32.19, on the higher of the hypothetical and the actual count."""

    def recent_count(level: float) -> int | None:
        if level not in record.levels or np.isnan(record.var_at(level)[-BACKTEST_DAYS:]).any():
            return None
        return max(int(record.violations(level, basis)[-BACKTEST_DAYS:].sum()) for basis in get_args(Basis))

    at_99, at_975 = recent_count(0.99), recent_count(0.975)
    eligible: bool | None = (at_99 or 0) <= DESK_LIMITS[0.99] and (at_975 or 0) <= DESK_LIMITS[0.975]
    # One level is enough to fail a desk, but it takes both to pass one.
    if eligible and None in (at_99, at_975):
        eligible = None

    days = min(len(record), BACKTEST_DAYS)
    notes = []
    if len(record) > BACKTEST_DAYS:
        notes.append(f"Counted on the last {BACKTEST_DAYS} of {len(record)} days.")
    if days < BACKTEST_DAYS:
        notes.append(f"Provisional: it rests on {days} of {BACKTEST_DAYS} days.")
    if at_99 is None:
        notes.append("There is no 99% VaR for every day, which the multiplier and the desk test need.")
    if at_975 is None:
        notes.append("There is no 97.5% VaR for every day, which the desk test needs.")
    return Frtb(
        days=days,
        violations_99=at_99,
        violations_975=at_975,
        multiplier=None if at_99 is None else frtb_multiplier(at_99),
        desk_eligible=eligible,
        provisional=days < BACKTEST_DAYS,
        note=" ".join(notes) or None,
    )
