"""Fixed against overnight interest: a bond, less a floating leg worth par at its start (Hull, chapter 7)."""

from typing import Literal, Self

from pydantic import model_validator

from app.risk.instruments.payments import Payments, coupon_days
from app.risk.instruments.pricing import Leg
from app.risk.instruments.terms import Date, day_of
from app.risk.instruments.types.bond import WithCoupons


class Swap(WithCoupons):
    """The quantity is the notional. A positive one receives the coupon, and a negative one pays it."""

    type: Literal["swap"] = "swap"
    start: Date | None = None
    """By default it has begun."""

    @model_validator(mode="after")
    def _starts_first(self) -> Self:
        if self.start and self.start >= self.maturity:
            raise ValueError(f"start ({self.start}) must come before maturity ({self.maturity})")
        return self

    def cautions(self, day: int) -> list[str]:
        cautions = super().cautions(day)
        if self.start:
            before, first = coupon_days(self.maturity, self.frequency, day_of(self.start))[:2]
            if before != day_of(self.start) and first > day:
                cautions.append(
                    "the start lies between two coupon dates, and the first coupon is counted whole. "
                    "If it is a short one, hold the difference as `cash_flows`."
                )
        return cautions

    def legs(self, since: int) -> list[Leg]:
        start = max(day_of(self.start), since) if self.start else since
        days = coupon_days(self.maturity, self.frequency, start)[1:]
        return [
            Payments(self.currencies[0], days, self.amounts(len(days)), self.curve),
            Payments(self.currencies[0], (start,), (-1.0,), self.curve, kept_until=self.end),
        ]
