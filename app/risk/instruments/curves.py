"""A yield curve: the series that quote it, and the zero rates that follow from them.

The bootstrap is that of Hull, Options, Futures, and Other Derivatives, chapter 4.
"""

import re
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from app import request_limits as limits
from app.fields import Name
from app.risk.base import BoolArray, FloatArray, IntArray
from app.risk.instruments.terms import DAYS_A_YEAR, Currency, Frequency, StrictTerms

LONGEST_TENOR = 100
# Below this, a discount factor over a long time would overflow.
LOWEST_RATE = -1.0
_TENOR = re.compile(r"([1-9][0-9]{0,4})([DWMY])")
_IN_YEARS = {"D": (1, DAYS_A_YEAR), "W": (7, DAYS_A_YEAR), "M": (1, 12), "Y": (1, 1)}


def tenor_years(tenor: str) -> float | None:
    """The length of a tenor such as 3M or 10Y. None where the text is no tenor."""
    if not (found := _TENOR.fullmatch(tenor)):
        return None
    times, over = _IN_YEARS[found[2]]
    return int(found[1]) * times / over


class CurvePoint(StrictTerms):
    tenor: str
    """A number of days, weeks, months or years, such as `1W`, `3M` or `10Y`."""
    series: Name
    """A `yield` series. Its duration plays no part."""

    @field_validator("tenor")
    @classmethod
    def _is_a_tenor(cls, tenor: str) -> str:
        if not 0 < (tenor_years(tenor.upper()) or 0) <= LONGEST_TENOR:
            raise ValueError(f"write a tenor as 1D, 2W, 3M or 10Y, of at most {LONGEST_TENOR} years")
        return tenor.upper()

    @property
    def years(self) -> float:
        """The length of its tenor."""
        return tenor_years(self.tenor) or 0.0


class CurveSpec(StrictTerms):
    currency: Currency
    quote: Literal["par", "zero"]
    """Whether the series are the coupons of bonds at par, or continuously compounded zero rates."""
    frequency: Frequency | None = None
    """For `par`: those bonds' coupons a year."""
    points: tuple[CurvePoint, ...] = Field(min_length=1, max_length=limits.CURVE_POINTS)

    @model_validator(mode="before")
    @classmethod
    def _zero_rates_have_no_coupons(cls, given: Any) -> Any:
        is_zero = isinstance(given, dict) and given.get("quote") == "zero"
        return given | {"frequency": None} if is_zero else given

    @field_validator("points")
    @classmethod
    def _shortest_first(cls, points: tuple[CurvePoint, ...]) -> tuple[CurvePoint, ...]:
        ordered = tuple(sorted(points, key=lambda point: point.years))
        for one, other in pairwise(ordered):
            if one.years == other.years:
                raise ValueError(f"{one.tenor} and {other.tenor} are the same tenor: give it once")
        return ordered

    @model_validator(mode="after")
    def _has_its_frequency(self) -> Self:
        if self.quote == "par" and self.frequency is None:
            raise ValueError("a par curve needs the frequency of its coupons, such as 2 for US Treasuries")
        return self

    @cached_property
    def series(self) -> tuple[str, ...]:
        """Those of its points, the shortest first."""
        return tuple(point.series for point in self.points)

    @cached_property
    def nodes(self) -> tuple[float, ...]:
        """The times at which it has a zero rate, in years."""
        tenors = [point.years for point in self.points]
        if not self.frequency:
            return tuple(tenors)
        coupons = range(1, int(tenors[-1] * self.frequency + 1e-9) + 1)
        bills = [tenor for tenor in tenors if tenor < 1 / self.frequency]
        return (*bills, *(number / self.frequency for number in coupons))


def neighbours(nodes: FloatArray, times: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """For each time, the nodes on either side and the later one's weight: linear between them, and flat outside."""
    place = np.interp(times, nodes, np.arange(len(nodes)))
    before = place.astype(np.int64)
    return before, np.minimum(before + 1, len(nodes) - 1), place - before


def zero_rates(curve: CurveSpec, yields: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Nodes by scenarios, from points by scenarios, and the scenarios in which the curve cannot be built.

    Par yields can ask for a discount factor of zero or less. The first scenario's zero rates then move as the quoted
    yields did. Where the first cannot be built either, the yields stand in for the zero rates throughout.
    """
    if not curve.frequency:
        return yields, np.zeros(yields.shape[1], np.bool_)
    nodes = np.array(curve.nodes)
    before, after, weight = neighbours(np.array([point.years for point in curve.points]), nodes)
    quoted = yields[before] + weight[:, None] * (yields[after] - yields[before])
    with np.errstate(all="ignore"):
        zeros = -np.log(_par_discounts(nodes, quoted, curve.frequency)) / nodes[:, None]
    failed = ~(np.isfinite(zeros) & (zeros >= LOWEST_RATE)).all(axis=0)
    if failed[0]:
        return quoted, np.ones_like(failed)
    zeros[:, failed] = zeros[:, :1] + quoted[:, failed] - quoted[:, :1]
    return zeros, failed


def _par_discounts(nodes: FloatArray, yields: FloatArray, frequency: int) -> FloatArray:
    """A bill earns simple interest. At each coupon date, a bond that pays the yield is worth par."""
    discounts = 1 / (1 + yields * nodes[:, None])
    coupons, annuity = yields / frequency, np.zeros(yields.shape[1])
    for node in range(int(np.searchsorted(nodes, 1 / frequency)), len(nodes)):
        discounts[node] = (1 - coupons[node] * annuity) / (1 + coupons[node])
        annuity += discounts[node]
    return discounts
