"""The Basel market risk charge, evening by evening (Basel II, paragraph 718(Lxxvi); CRR art. 364 and 366).

    mrc_1d = max(multiplier x mean of the last 60 VaRs, the last VaR, 0)

An evening's figures depend on its own row and the 250 before it, and on nothing else, to the last bit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from app.risk.base import FloatArray, UnusableInput
from app.risk.capital.counts import Count, count_violations
from app.risk.capital.results import Binding, Charge, StressedCharge
from app.risk.capital.zones import BACKTEST_DAYS, LEVEL, basel_multiplier, basel_zone, violations_to_next_zone
from app.risk.outcomes import TrackRecord

AVERAGE_DAYS = 60
TEN_DAYS = math.sqrt(10)
RWA_PER_UNIT_OF_CAPITAL = 12.5


@dataclass(slots=True)
class _Term:
    """One evening's latest figure, and the mean over the `days` of the last 60 that have one."""

    latest: float
    average: float
    days: int

    def charge(self, multiplier: float) -> tuple[float, Binding]:
        multiplied = multiplier * self.average
        if multiplied <= 0 and self.latest <= 0:
            return 0.0, "floor"
        return (multiplied, "average") if multiplied >= self.latest else (self.latest, "latest")


@dataclass(slots=True)
class _ChargeInputs:
    count: Count
    position: float | None
    var: _Term
    amount: _Term | None
    stressed: _Term | None
    stressed_amount: _Term | None


class Coverage(NamedTuple):
    """How many days each part of a charge rests on. A part that this evening lacks has None."""

    judged: int
    actual: int
    var: int
    positions: int | None
    stressed: int | None
    with_stress: bool

    def shortfalls(self) -> list[str]:
        """What makes the charge provisional."""
        shortfalls = []
        if self.judged < BACKTEST_DAYS:
            shortfalls.append(f"{self.judged} of {BACKTEST_DAYS} judged days")
        if self.var < AVERAGE_DAYS:
            shortfalls.append(f"{self.var} of {AVERAGE_DAYS} VaRs")
        for days, name in ((self.positions, "positions"), (self.stressed, "stressed VaRs")):
            if days and days < self.var:
                shortfalls.append(f"{days} of {AVERAGE_DAYS} {name}")
        return shortfalls

    def note(self) -> str | None:
        """All that a reader should know of it."""
        notes = []
        if shortfalls := self.shortfalls():
            notes.append(f"Provisional: it rests on {', '.join(shortfalls)}.")
        if self.positions is None:
            notes.append("There is no position, so there are no amounts.")
        if 0 < self.actual < self.judged:
            notes.append(f"Actual P&L is judged on {self.actual} of {self.judged} days.")
        if self.with_stress and self.stressed is None:
            notes.append("There is no stressed VaR yet, so there is no Basel 2.5 total and no RWA.")
        return " ".join(notes) or None


def charges(
    record: TrackRecord,
    *,
    add_on: float = 0.0,
    stressed_var: FloatArray | None = None,
    stressed_add_on: float | None = None,
    first: int = 0,
    counts: Sequence[Count] | None = None,
) -> list[Charge]:
    """The charge on each evening on which a 99% VaR of the record was made, from the row `first` on.

    `stressed_var` is that of the same evenings, NaN where there is none. Passing it selects Basel 2.5.
    `counts` are those of the same evenings, where some days do not count as they stand.
    """
    var, position = record.var_at(LEVEL), record.position
    stressed = np.full(len(var), np.nan) if stressed_var is None else stressed_var
    _check(record, stressed, add_on, first)
    columns = zip(
        count_violations(record, first) if counts is None else counts,
        [None if math.isnan(held) else held for held in position[first:].tolist()],
        cast("list[_Term]", _terms(var, first)),  # every day has a VaR
        _terms(var * position, first),
        _terms(stressed, first),
        _terms(stressed * position, first),
        strict=True,
    )
    on_stress = add_on if stressed_add_on is None else stressed_add_on
    return [_charge(_ChargeInputs(*row), add_on, on_stress, stressed_var is not None) for row in columns]


def ten_day_charge(multiplier: float, average: float, latest: float) -> float:
    """The formula alone, on a mean VaR and the latest one."""
    return TEN_DAYS * _Term(latest, average, AVERAGE_DAYS).charge(multiplier)[0]


def capital_ratio(own_funds: float, rwa: float | None, other_rwa: float) -> float | None:
    """Own funds over all risk-weighted assets; None where there are none, or this series' are unknown."""
    if rwa is None or rwa + other_rwa <= 0:
        return None
    ratio = own_funds / (rwa + other_rwa)
    return ratio if math.isfinite(ratio) else None


def _check(record: TrackRecord, stressed: FloatArray, add_on: float, first: int) -> None:
    var, loss = record.var_at(LEVEL), record.loss
    if len(stressed) != len(var):
        raise UnusableInput("The columns differ in length. Give one row for each forecast day.")
    if not 0 <= first <= len(var):
        raise UnusableInput(f"Row {first} is outside the {len(var)} forecast days. Start at one of them.")
    if not np.isfinite(var).all():
        raise UnusableInput("A VaR is missing or infinite. Give a finite VaR for every day.")
    if not np.isfinite(loss[:-1]).all():
        # An unjudged day would count as a pass and flatter the multiplier.
        raise UnusableInput("A loss is missing or infinite. Only the last day's may still be pending.")
    if np.isinf([record.position, record.actual_pnl, stressed]).any():
        raise UnusableInput("A position, actual P&L or stressed VaR is infinite. Correct it or leave it out.")
    if not 0 <= add_on < math.inf:
        raise UnusableInput(f"The add-on is {add_on}. Give zero or a positive number.")


def _terms(values: FloatArray, first: int) -> list[_Term | None]:
    if np.isnan(values[first:]).all():
        return [None] * (len(values) - first)
    oldest = max(first - AVERAGE_DAYS + 1, 0)
    missing = np.isnan(values[oldest:])
    addends = np.where(missing, 0.0, values[oldest:]).tolist()
    present_before = [0, *(~missing).cumsum().tolist()]
    terms: list[_Term | None] = []
    for stop in range(first - oldest + 1, len(addends) + 1):
        if present_before[stop] == present_before[stop - 1]:
            terms.append(None)
            continue
        start = max(stop - AVERAGE_DAYS, 0)
        days = present_before[stop] - present_before[start]
        # An exact sum, where a running one would carry rounding from long-gone days.
        terms.append(_Term(addends[stop - 1], math.fsum(addends[start:stop]) / days, days))
    return terms


def _charge(evening: _ChargeInputs, add_on: float, stressed_add_on: float, with_stress: bool) -> Charge:
    violations = max(evening.count.hypothetical, evening.count.actual)
    base_multiplier = basel_multiplier(violations)
    multiplier = base_multiplier + add_on
    mrc_1d, binding = evening.var.charge(multiplier)
    amount = evening.amount
    mrc_1d_amount, binding_amount = amount.charge(multiplier) if amount else (None, None)
    mrc_10d_amount = None if mrc_1d_amount is None else TEN_DAYS * mrc_1d_amount

    stressed = _stressed_charge(evening, base_multiplier + stressed_add_on)
    total_10d_amount = None
    if stressed and stressed.charge_10d_amount is not None and mrc_10d_amount is not None:
        total_10d_amount = mrc_10d_amount + stressed.charge_10d_amount
    capital = total_10d_amount if with_stress else mrc_10d_amount

    coverage = Coverage(
        judged=evening.count.days,
        actual=evening.count.actual_days,
        var=evening.var.days,
        positions=amount.days if amount else None,
        stressed=stressed.var_days if stressed else None,
        with_stress=with_stress,
    )
    return Charge(
        var=evening.var.latest,
        var_avg60=evening.var.average,
        var_days=evening.var.days,
        violations=violations,
        hypothetical_violations=evening.count.hypothetical,
        actual_violations=evening.count.actual if evening.count.actual_days else None,
        backtest_days=evening.count.days,
        actual_days=evening.count.actual_days,
        zone=basel_zone(violations),
        violations_to_next_zone=violations_to_next_zone(violations),
        base_multiplier=base_multiplier,
        add_on=add_on,
        multiplier=multiplier,
        binding=binding,
        mrc_1d=mrc_1d,
        mrc_10d=TEN_DAYS * mrc_1d,
        position=evening.position,
        var_amount=amount.latest if amount else None,
        var_avg60_amount=amount.average if amount else None,
        binding_amount=binding_amount,
        mrc_1d_amount=mrc_1d_amount,
        mrc_10d_amount=mrc_10d_amount,
        stressed=stressed,
        total_10d=TEN_DAYS * mrc_1d + stressed.charge_10d if stressed else None,
        total_10d_amount=total_10d_amount,
        rwa=None if capital is None else RWA_PER_UNIT_OF_CAPITAL * capital,
        provisional=bool(coverage.shortfalls()),
        note=coverage.note(),
    )


def _stressed_charge(evening: _ChargeInputs, multiplier: float) -> StressedCharge | None:
    stressed, amount = evening.stressed, evening.stressed_amount
    if stressed is None:
        return None
    charge_1d, binding = stressed.charge(multiplier)
    return StressedCharge(
        var=stressed.latest,
        var_avg60=stressed.average,
        var_days=stressed.days,
        multiplier=multiplier,
        binding=binding,
        charge_10d=TEN_DAYS * charge_1d,
        var_amount=amount.latest if amount else None,
        var_avg60_amount=amount.average if amount else None,
        charge_10d_amount=TEN_DAYS * amount.charge(multiplier)[0] if amount else None,
    )
