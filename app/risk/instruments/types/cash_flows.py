"""Any fixed payments, discounted as a bond's are: loans, deposits and amortising paper."""

from typing import Literal

from pydantic import Field

from app import request_limits as limits
from app.fields import Name, Number
from app.risk.instruments.instrument import OnCurve
from app.risk.instruments.payments import Payments
from app.risk.instruments.pricing import Leg
from app.risk.instruments.terms import Date, StrictTerms, day_of


class Flow(StrictTerms):
    date: Date
    amount: Number
    """Negative where it is paid out."""


class CashFlows(OnCurve):
    """The quantity multiplies the amounts."""

    type: Literal["cash_flows"] = "cash_flows"
    flows: tuple[Flow, ...] = Field(min_length=1, max_length=limits.FLOWS_PER_INSTRUMENT)
    spread: Name | None = None
    """A `yield` series that is added to the curve's zero rates."""

    @property
    def series_named(self) -> tuple[str | None, ...]:
        return (self.spread,)

    @property
    def end(self) -> int:
        return day_of(max(flow.date for flow in self.flows))

    def legs(self, since: int) -> list[Leg]:
        days, amounts = [day_of(flow.date) for flow in self.flows], [flow.amount for flow in self.flows]
        return [Payments(self.currencies[0], days, amounts, self.curve, self.spread)]
