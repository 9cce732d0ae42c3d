"""What moved a series' VaR and charge since the evening before."""

import datetime as dt
from typing import Literal

from app.schemas.base import Answer, Day
from app.schemas.queries import AsKnown

VarCause = Literal["markets", "trades", "markets_and_trades", "model", "corrections"]
ChargeCause = Literal["var", "stressed_var", "multiplier", "regime"]


class ChangeQuery(AsKnown):
    as_of: Day | None = None
    """The evening to explain; by default the latest."""


class VarStep(Answer):
    cause: VarCause
    amount: float


class ChargeStep(Answer):
    cause: ChargeCause
    amount: float


class VarBridge(Answer):
    """The steps lead from `before_amount` to `after_amount` exactly."""

    before_amount: float
    after_amount: float
    steps: list[VarStep]
    """`markets` and `trades`, or `markets_and_trades` where they cannot be told apart; any others that are not 0."""


class ChargeBridge(Answer):
    """The whole ten-day charge. The steps lead from `before_amount` to `after_amount` exactly."""

    before_amount: float
    after_amount: float
    steps: list[ChargeStep]
    """`var`, and any others that are not 0."""


class Traded(Answer):
    member: str
    """The direct holding that it comes through."""
    series: str
    amount: float
    """Bought, or sold if negative, at tonight's prices. For a level or a P&L it is the P&L of a move of one."""
    quantity: float | None = None
    """Of an instrument: how much was bought or sold. `amount` is then the change in its value."""


class DayChange(Answer):
    series: str
    currency: str | None
    as_of: dt.date
    previous_as_of: dt.date
    var: VarBridge
    charge: ChargeBridge
    traded: list[Traded]
    """A portfolio's twenty largest changes of holdings."""
    stale: bool
    note: str | None
