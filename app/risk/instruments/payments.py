"""Fixed payments, netted by curve and date: what cash, bonds, swaps, loans and forwards come down to."""

import datetime as dt
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.instruments.pricing import Discounting, Held, Labels, Prices, netted, pieces, renumbered
from app.risk.instruments.terms import DAYS_A_YEAR, FIRST_YEAR, LAST_YEAR, NEVER

# The first day of each month, from a year before any date.
_MONTHS = np.arange(f"{FIRST_YEAR - 2}-01", f"{LAST_YEAR}-02", dtype="datetime64[M]")
_FIRST_DAYS = _MONTHS.astype("datetime64[D]").astype(np.int64)
_LAST_DAYS = _FIRST_DAYS[1:] - 1
# Newton's method doubles its digits with each step. A fixed count keeps a bond's spread apart from its neighbours'.
_NEWTON_STEPS = 10


@cache
def _month_of(day: int) -> int:
    return int(_FIRST_DAYS.searchsorted(day, "right")) - 1


def coupon_days(maturity: dt.date, frequency: int, after: int) -> IntArray:
    """Counted back from maturity, as far as the last one on or before a day. A short month pays on its last day."""
    last, step = (maturity.year - FIRST_YEAR + 2) * 12 + maturity.month - 1, 12 // frequency
    reach = max(_month_of(after) - 1, 12)
    months = slice(last - max(-((reach - last) // step), 0) * step, last + 1, step)
    days: IntArray = np.minimum(_FIRST_DAYS[months] + (maturity.day - 1), _LAST_DAYS[months])
    return days[1:] if len(days) > 1 and days[1] <= after else days


class Payments(NamedTuple):
    """Each counts until the evening of its day."""

    currency: str
    days: Sequence[int] | IntArray
    amounts: Sequence[float] | FloatArray
    curve: str | None = None
    spread: str | None = None
    worth: float | None = None
    """On the day of the snapshot. A constant is added to the spread, so that they are worth this."""
    kept_until: int | None = None
    """With it, a payment whose day has come is money in hand, until the evening of this day."""

    @staticmethod
    def pricer(legs: Sequence["Payments"], openings: Sequence[Prices]) -> "PaymentPricer":
        """For many of these."""
        return PaymentPricer(legs, openings)


class PaymentPricer:
    """A point is a day on a curve and over a spread. Each is discounted once, however many payments fall on it."""

    def __init__(self, legs: Sequence[Payments], openings: Sequence[Prices]) -> None:
        self._count = len(legs)
        self._leg = np.repeat(np.arange(len(legs)), [len(leg.days) for leg in legs])
        self._days = np.concatenate([leg.days for leg in legs], dtype=np.int64)
        self._amounts = np.concatenate([leg.amounts for leg in legs], dtype=np.float64)
        self.notionals = np.bincount(self._leg, abs(self._amounts), len(legs)).astype(np.float64)
        self._kept_until = np.array([-NEVER if leg.kept_until is None else leg.kept_until for leg in legs])
        curves, spreads = Labels.of([leg.curve for leg in legs]), Labels.of([leg.spread for leg in legs])
        basis = (curves.codes * len(spreads.names) + spreads.codes)[self._leg]
        days = self._days - self._days.min(initial=NEVER)
        places = basis * (days.max(initial=0) + 1) + days
        keys, self._point = renumbered(places, places.max(initial=0) + 1)
        one_at = np.empty(len(keys), np.int64)
        one_at[self._point] = np.arange(len(self._point))
        self._point_days = self._days[one_at]
        self._curves, self._spreads = curves.take(self._leg[one_at]), spreads.take(self._leg[one_at])
        self._own_spreads = np.zeros(len(legs))
        priced: dict[Prices, list[int]] = {}
        for place, leg in enumerate(legs):
            if leg.worth is not None:
                priced.setdefault(openings[place], []).append(place)
        for opening, places in priced.items():
            worth = np.array([legs[place].worth for place in places])
            self._own_spreads[places] = self._spreads_for(worth, np.array(places), opening)

    def values(self, prices: Prices, held: Held) -> FloatArray:
        """The sum of amount x DF(t) exp(-s t)."""
        due, owner, years = self._due(held.legs, prices.day)
        discounting, point, count = self._discounting(due, prices)
        amounts = held.sizes[owner] * self._amounts[due] * np.exp(-self._own_spreads[self._leg[due]] * years)
        net = netted(amounts, held.rows[owner], point, (held.row_count, count))
        values = np.empty((held.row_count, prices.count))
        for scenarios in pieces(count, prices.count):
            values[:, scenarios] = net @ discounting.factors(scenarios)
        return values

    def _due(self, legs: IntArray, day: int) -> tuple[IntArray, IntArray, FloatArray]:
        """The payments of these legs that count on an evening, each with its leg's place among them and its time."""
        places = np.full(self._count, -1)
        places[legs] = np.arange(len(legs))
        in_hand = self._kept_until > day
        due = np.flatnonzero((places >= 0)[self._leg] & ((self._days > day) | in_hand[self._leg]))
        return due, places[self._leg[due]], _years(self._days[due], day)

    def _discounting(self, due: IntArray, prices: Prices) -> tuple[Discounting, IntArray, int]:
        """Of the points that these payments fall on. With it come each payment's point, and how many there are."""
        points, point = renumbered(self._point[due], len(self._point_days))
        years = _years(self._point_days[points], prices.day)
        return (
            Discounting(prices, years, self._curves.take(points), self._spreads.take(points)),
            point,
            len(points),
        )

    def _spreads_for(self, worth: FloatArray, legs: IntArray, opening: Prices) -> FloatArray:
        """By Newton's method on the logarithm of the value, which is convex and nearly straight in the spread."""
        due, owner, years = self._due(legs, opening.day)
        discounting, point, _ = self._discounting(due, opening)
        present = self._amounts[due] * discounting.factors(slice(1))[point, 0]
        spreads = np.zeros(len(legs))
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                parts = present * np.exp(-spreads[owner] * years)
                value, slope = (np.bincount(owner, one, len(legs)) for one in (parts, parts * years))
                spreads += np.log(value / worth) * value / slope
        return spreads


def _years(days: IntArray, evening: int) -> FloatArray:
    return np.maximum(days - evening, 0) / DAYS_A_YEAR
