"""The checks that every upload passes, whether it came as a file or as JSON."""

import datetime
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import itemgetter
from statistics import median_low
from typing import Any, NamedTuple, TypeVar

from app import request_limits as limits
from app.errors import Ambiguous, Invalid, TooLarge
from app.ingest.cells.cell import choose
from app.ingest.checks.mixups import (
    fits_better_scaled,
    is_missing_value_code,
    likely_mixup,
    possible_mixups,
    zeros_stand_out,
)
from app.ingest.checks.quality import per_latest_share, quality_findings
from app.inputs import UNITS_PER_ONE, DailyPnl, Finding, Kind, Observation, Reading, Unit

Dated = TypeVar("Dated", Observation, DailyPnl)

EARLIEST = datetime.date(1800, 1, 1)
_WARNINGS_OF_A_KIND = 3
_LARGEST_SPLIT = 1e9
_LEAVE_OUT = "Leave that day out; for a file, set `no_value` to {:g}."
_CRSP_CODES = (-44, -55, -66, -77, -88, -99)
_BOND_POINTS = (50_000, 250_000)
_NO_FIELDS = Observation(EARLIEST, 0)[2:]
_ENOUGH_STEPS, _WEEKLY_STEP = 10, 5
_PLURALS = {"stale": "stale runs", "gap": "gaps", "jump": "jumps"}


class Review(NamedTuple):
    warnings: list[str]
    suspects: list[Finding]  # every jump, though the warnings name only the first few


def ordered(observations: Iterable[Dated]) -> list[Dated]:
    """Oldest first, with exact repeats merged."""
    result: list[Dated] = []
    for observation in sorted(observations, key=itemgetter(0)):
        if not result or result[-1].date != observation.date:
            result.append(observation)
        elif result[-1] != observation:
            field, first, second = next(
                entry
                for entry in zip(observation._fields, result[-1], observation, strict=True)
                if entry[1] != entry[2]
            )
            what = "values" if field == "value" else f"entries for {field}"
            raise Invalid(
                f"{observation.date} has two {what}, {first!r} and {second!r}. Send one observation a day.",
                date=str(observation.date),
            )
    return result


def check_observations(
    observations: Sequence[Observation], kind: Kind, unit: Unit | None, **context: Any
) -> list[str]:
    """The warnings of `review_observations`."""
    return review_observations(observations, kind, unit, **context).warnings


def review_observations(
    observations: Sequence[Observation],
    kind: Kind,
    unit: Unit | None,
    *,
    recent: Sequence[float],
    stored_dates: Sequence[datetime.date] = (),
    today: datetime.date,
    allow_unusual: bool = False,
) -> Review:
    """Warns, or refuses. `observations` are ordered; `recent` are the values before them, `per_latest_share`."""
    if not observations:
        return Review([], [])
    unit = unit or "fraction"
    for row in observations:
        if row[2:] != _NO_FIELDS or not (
            EARLIEST <= row.date <= today and abs(row.value) <= limits.MAGNITUDE
        ):
            _check_one(row, kind, today)
    values = [observation.value for observation in observations]
    dates, actions = [row.date for row in observations], [(row.split, row.dividend) for row in observations]
    if kind == "price":
        _check_prices(observations)
    if kind == "volatility" and (low := next((row for row in observations if row.value <= 0), None)):
        raise Invalid(
            f"The volatility of {low.date} is {low.value:g}, and a volatility is above zero. "
            "Leave the day out if it has no figure."
        )
    findings = quality_findings(dates, values, kind, unit, recent, stored_dates, actions)
    if any(split for split, _ in actions):
        rows = [*(Observation(today, value) for value in recent), *observations]
        comparable = per_latest_share(rows)
        recent, values = comparable[: len(recent)], comparable[len(recent) :]
    mixup = _missing_value_code(observations, kind, unit) or likely_mixup(values, kind, unit, recent)
    if kind == "simple_return":
        _check_simple_returns(observations, unit, mixup)
    if mixup and not allow_unusual:
        raise Invalid(
            f"{mixup} If the values are right, repeat the request with allow_unusual=true.",
            option="allow_unusual",
        )
    warnings = [
        *filter(None, [mixup, _not_daily(sorted({*stored_dates, *dates}))]),
        *possible_mixups(values, kind, unit, recent),
        *_summary(findings),
    ]
    return Review(warnings, [finding for finding in findings if finding.kind == "jump"])


def _not_daily(dates: Sequence[datetime.date]) -> str | None:
    steps = [(after - before).days for before, after in pairwise(dates)]
    if len(steps) < _ENOUGH_STEPS or (step := median_low(steps)) < _WEEKLY_STEP:
        return None
    return (
        f"The dates are typically {step} days apart, but each row counts as one day, so the VaR and the charge "
        "are for a longer horizon than they say. Send daily data."
    )


def check_decimal_guess(reading: Reading, kind: Kind, recent: Sequence[float]) -> None:
    values = [observation.value for observation in reading.observations]
    if reading.maybe_32nds and values:
        like_bonds = _BOND_POINTS[0] <= values[0] < _BOND_POINTS[1] and any(value % 1000 for value in values)
        if abs(values[0]) > 30 * abs(recent[-1]) if recent else like_bonds:
            shown = f"{values[0]:,.0f}".replace(",", "'")
            cause = (
                f"{shown} could be a quote in 32nds of a point, or {values[0]:.0f} with a mark for thousands"
            )
            raise choose(Ambiguous, cause, "fractions", ["32nds", "none"])
    if reading.other_scale and fits_better_scaled(values, reading.other_scale, kind, recent):
        first = next(filter(None, values))
        raise Ambiguous(
            f"A value reads as {first:.12g}, but with the other decimal mark it is "
            f"{first * reading.other_scale:.12g}, which is nearer the stored values. Set `decimal`.",
            option="decimal",
            choices=[".", ","],
        )


def _check_one(observation: Observation, kind: Kind, today: datetime.date) -> None:
    date, value, position, actual_pnl, covariates, split, dividend = observation
    if date > today:
        raise Invalid(
            f"{date} is in the future. Correct it. If a file's day and month were swapped, set `date_format`."
        )
    if date < EARLIEST:
        raise Invalid(f"{date} is before {EARLIEST.year}. Correct the year.")
    if covariates and len(covariates) > limits.COVARIATES:
        raise TooLarge(f"{date} has {len(covariates)} covariates. Send at most {limits.COVARIATES}.")
    for number in (value, position, actual_pnl, split, dividend, *(covariates or {}).values()):
        if number is not None and not abs(number) <= limits.MAGNITUDE:
            raise Invalid(f"{number:g} on {date} is not a number within ±{limits.MAGNITUDE:g}. Correct it.")
    if kind != "price" and (split is not None or dividend is not None):
        raise Invalid(f"{date} has a split or a dividend, which only a `price` series takes. Leave it out.")
    if split is not None and not _LARGEST_SPLIT**-1 <= split <= _LARGEST_SPLIT:
        raise Invalid(f"The split on {date} is {split:g}. Give the new shares for one old, such as 2 or 0.1.")
    if dividend is not None and dividend < 0:
        raise Invalid(
            f"The dividend on {date} is negative ({dividend:g}). Give the amount paid on one share."
        )
    if position is not None and kind == "pnl":
        raise Invalid(f"{date} has a position, but `pnl` is already an amount. Leave the position out.")
    if position is not None and position < 0:
        raise Invalid(
            f"The position on {date} is negative ({position:g}). Give its size, and use a model with "
            "side=short; a position that changes direction posts `pnl`."
        )


def _check_prices(observations: Sequence[Observation]) -> None:
    bad = [observation for observation in observations if observation.value <= 0]
    if bad and zeros_stand_out([observation.value for observation in observations]):
        raise Invalid(
            f"The price on {bad[0].date} is 0, and a price must be above zero. Leave out the days without a price."
        )
    if bad:
        many = len(bad) > len(observations) / 5
        returns = " If these are returns, use kind `log_return` or `simple_return`." if many else ""
        raise Invalid(
            f"The price on {bad[0].date} is {bad[0].value:g}, and a price must be above zero. "
            f"{'Leave out a day without a price. ' * (bad[0].value == 0)}"
            f"For prices or spreads that can be zero or negative, use a series of kind `level`.{returns}"
        )


def _check_simple_returns(observations: Sequence[Observation], unit: Unit, mixup: str | None) -> None:
    worst = min(observations, key=lambda observation: observation.value)
    if worst.value < -UNITS_PER_ONE[unit]:
        if worst.value in _CRSP_CODES and not mixup:
            mixup = "It looks like a code for a missing value. " + _LEAVE_OUT.format(worst.value)
        remedy = mixup or "Check the unit: if the values are percent, use a series with unit `percent`."
        raise Invalid(f"The simple return on {worst.date}, {worst.value:g}, is a loss of over 100%. {remedy}")


def _missing_value_code(observations: Sequence[Observation], kind: Kind, unit: Unit) -> str | None:
    for row in observations:
        if row.value < -99 and is_missing_value_code(row.value, kind, unit):
            return f"{row.value:g} on {row.date} looks like a code for a missing value. " + _LEAVE_OUT.format(
                row.value
            )
    return None


def _summary(findings: Sequence[Finding]) -> list[str]:
    warnings = []
    for kind, plural in _PLURALS.items():
        messages = [finding.message for finding in findings if finding.kind == kind]
        warnings += messages[:_WARNINGS_OF_A_KIND]
        if len(messages) > _WARNINGS_OF_A_KIND:
            warnings.append(f"There are {len(messages)} {plural} in all; the series' diagnostics list them.")
    return warnings
