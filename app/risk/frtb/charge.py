"""FRTB's arithmetic, from expected shortfalls to the bank's total. Each function names its rule."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

from app.risk.base import Result
from app.risk.capital.basel import AVERAGE_DAYS
from app.risk.capital.zones import frtb_multiplier

HORIZON_WEIGHTS = {10: 1, 20: 1, 40: 2, 60: 2, 120: 6}
"""(LH_j - LH_j-1) / 10, for each liquidity horizon."""
LEAST_REDUCED_SHARE = 0.75
_CLASS_WEIGHT = 0.5
_SES_CORRELATION = 0.6
_SURCHARGE_WEIGHT = 0.5


def liquidity_adjusted(by_horizon: Sequence[float]) -> float:
    """From the ten-day ES of the series with a horizon of at least 10, 20, 40, 60 and 120 days (MAR33.4)."""
    return math.sqrt(sum(w * es**2 for w, es in zip(HORIZON_WEIGHTS.values(), by_horizon, strict=True)))


def stress_calibrated(reduced_stress: float, full_current: float, reduced_current: float) -> float:
    """CRR art. 325bb(1). Where the reduced set shows no risk there is no ratio, and the current ES stands in."""
    if reduced_current <= 0:
        return max(reduced_stress, full_current)
    return reduced_stress * max(1.0, full_current / reduced_current)


def imcc(whole: float, classes: Iterable[float]) -> float:
    """Half of the diversification between classes counts (CRR art. 325bb(1))."""
    return _CLASS_WEIGHT * whole + (1 - _CLASS_WEIGHT) * math.fsum(classes)


def ses(stressed: Sequence[float]) -> float:
    """Of the series that are not modellable, from each one's own stressed ES (MAR33.17)."""
    apart = (1 - _SES_CORRELATION**2) * math.fsum(one**2 for one in stressed)
    return math.sqrt((_SES_CORRELATION * math.fsum(stressed)) ** 2 + apart)


class Averaged(Result):
    """The charge, from this evening's IMCC and SES and those of the evenings before."""

    imcc_avg60_amount: float
    ses_avg60_amount: float
    average_days: int
    """How many evenings those means cover: 60 once there are so many."""
    base_multiplier: float
    multiplier: float
    binding: Literal["average", "latest"]
    charge_amount: float


def averaged(imccs: Sequence[float], sess: Sequence[float], violations: int, add_on: float = 0.0) -> Averaged:
    """Both end with this evening's (CRR art. 325ba(1))."""
    imccs, sess, base = imccs[-AVERAGE_DAYS:], sess[-AVERAGE_DAYS:], frtb_multiplier(violations)
    mean_imcc, mean_ses = math.fsum(imccs) / len(imccs), math.fsum(sess) / len(sess)
    latest, average = imccs[-1] + sess[-1], (base + add_on) * mean_imcc + mean_ses
    return Averaged(
        imcc_avg60_amount=mean_imcc,
        ses_avg60_amount=mean_ses,
        average_days=len(imccs),
        base_multiplier=base,
        multiplier=base + add_on,
        binding="average" if average >= latest else "latest",
        charge_amount=max(latest, average),
    )


def surcharge_factor(amber: float, modelled_desks: float) -> float:
    """k, from the sums of the desks' own standardised charges (MAR33.45)."""
    return _SURCHARGE_WEIGHT * amber / modelled_desks if amber else 0.0


def surcharge(ima: float, modelled: float, factor: float) -> float:
    """For amber desks (MAR33.45)."""
    return factor * max(0.0, modelled - ima)


def total(ima: float, factor: float, *, modelled: float, others: float, all_desks: float) -> float:
    """`ima` is the charge with default risk, and the last three are standardised charges (MAR33.43)."""
    return min(ima + surcharge(ima, modelled, factor) + others, all_desks) + max(0.0, ima - modelled)
