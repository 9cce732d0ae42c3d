"""A bond with a fixed coupon: the sum of its payments x DF(t) exp(-s t) (Hull, chapter 4)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.fields import Name, Number
from app.risk.base import FloatArray
from app.risk.instruments.instrument import OnCurve, high_rate
from app.risk.instruments.payments import Payments, coupon_days
from app.risk.instruments.pricing import Leg
from app.risk.instruments.terms import DAYS_A_YEAR, Date, Frequency, Rate, day_of

_PAR = 100
_LOW_PRICE = 5


class WithCoupons(OnCurve):
    coupon: Rate
    """A year, as a fraction: 0.025 is 2.5%."""
    frequency: Frequency
    """Coupons a year."""
    maturity: Date

    @property
    def end(self) -> int:
        return day_of(self.maturity)

    def payments_after(self, day: int) -> int:
        return max(self.end - day, 0) * self.frequency // DAYS_A_YEAR + 1

    def cautions(self, day: int) -> list[str]:
        return high_rate("coupon", self.coupon)

    def amounts(self, count: int) -> FloatArray:
        """Its last so many coupons, with the principal."""
        amounts = np.empty(count)
        if count:
            amounts.fill(coupon := self.coupon / self.frequency)
            amounts[-1] = coupon + 1
        return amounts


class Bond(WithCoupons):
    """The quantity is the face value."""

    type: Literal["bond"] = "bond"
    spread: Name | None = None
    """A `yield` series that is added to the curve's zero rates."""
    price: Annotated[Number, Field(ge=0.001, le=10 * _PAR)] | None = None
    """Clean, for 100, on the snapshot's date. It adds the constant to the spread that reproduces it."""

    marks = frozenset({"price"})

    @model_validator(mode="after")
    def _has_one_spread(self) -> Self:
        if self.price and self.coupon < 0:
            raise ValueError("a price sets no single spread where the coupon is negative: leave price out")
        return self

    @property
    def series_named(self) -> tuple[str | None, ...]:
        return (self.spread,)

    def cautions(self, day: int) -> list[str]:
        low = [f"the price is under {_LOW_PRICE}. It is for a face value of 100, so par is 100."]
        return super().cautions(day) + (low if (self.price or _PAR) < _LOW_PRICE else [])

    def legs(self, since: int) -> list[Leg]:
        days, worth = coupon_days(self.maturity, self.frequency, since), None
        if self.price and len(days) > 1:
            # Interest accrues by the actual days of the period (ICMA rule 251).
            accrued = self.coupon / self.frequency * (since - days[0]) / (days[1] - days[0])
            worth = self.price / _PAR + accrued
        return [
            Payments(
                self.currencies[0], days[1:], self.amounts(len(days) - 1), self.curve, self.spread, worth
            )
        ]
