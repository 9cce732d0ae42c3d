"""An exchange of two currencies on a later day: two payments, each discounted and converted (Hull, chapter 5)."""

from typing import Literal, Self

from pydantic import model_validator

from app.fields import Name
from app.risk.instruments.instrument import BaseInstrument, Known
from app.risk.instruments.payments import Payments
from app.risk.instruments.pricing import Leg
from app.risk.instruments.terms import Currency, Date, Positive, StrictTerms, day_of


class ForwardSide(StrictTerms):
    currency: Currency
    amount: Positive
    curve: Name | None = None
    """Without one, the amount is not discounted."""


class FxForward(BaseInstrument):
    """The quantity multiplies both amounts."""

    type: Literal["fx_forward"] = "fx_forward"
    maturity: Date
    buy: ForwardSide
    sell: ForwardSide

    rates_are_members = True

    @model_validator(mode="after")
    def _in_two_currencies(self) -> Self:
        if self.buy.currency == self.sell.currency:
            raise ValueError(f"buy and sell are both in {self.buy.currency}: give two currencies")
        return self

    @property
    def currencies(self) -> tuple[str, ...]:
        return self.buy.currency, self.sell.currency

    @property
    def curves_named(self) -> tuple[str | None, ...]:
        return self.buy.curve, self.sell.curve

    @property
    def end(self) -> int:
        return day_of(self.maturity)

    def checked(self, known: Known) -> Self:
        for term, side in (("buy.curve", self.buy), ("sell.curve", self.sell)):
            if side.curve:
                known.curve_for(term, side.curve, side.currency)
        return self

    def legs(self, since: int) -> list[Leg]:
        return [
            Payments(side.currency, [self.end], [sign * side.amount], side.curve)
            for sign, side in ((1, self.buy), (-1, self.sell))
        ]
