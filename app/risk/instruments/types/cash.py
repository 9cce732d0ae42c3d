"""Money in hand. In another currency than the portfolio's, it bears that exchange rate's risk."""

from typing import Literal

from app.risk.instruments.instrument import InOneCurrency
from app.risk.instruments.payments import Payments
from app.risk.instruments.pricing import Leg
from app.risk.instruments.terms import NEVER, Currency


class Cash(InOneCurrency):
    """The quantity is the amount."""

    type: Literal["cash"] = "cash"
    currency: Currency

    rates_are_members = True

    def legs(self, since: int) -> list[Leg]:
        return [Payments(self.currency, [since], [1.0], kept_until=NEVER)]
