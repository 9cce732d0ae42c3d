"""A future: multiplier x the underlying's change. It is settled each evening, so tonight it is worth nothing."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import numpy as np

from app.fields import Name
from app.risk.base import FloatArray
from app.risk.instruments.instrument import InOneCurrency, Known
from app.risk.instruments.pricing import Held, Labels, Leg, Prices, netted
from app.risk.instruments.terms import NEVER, Date, Positive, day_of


class Future(InOneCurrency):
    """The quantity is the number of contracts."""

    type: Literal["future"] = "future"
    underlying: Name
    """The `price` or `level` series that it is quoted by."""
    multiplier: Positive
    """What one contract makes when the underlying rises by one."""
    expiry: Date | None = None

    @property
    def series_named(self) -> tuple[str | None, ...]:
        return (self.underlying,)

    @property
    def end(self) -> int:
        return day_of(self.expiry) if self.expiry else NEVER

    def checked(self, known: Known) -> Self:
        return self.on_underlying(known, self.underlying)

    def legs(self, since: int) -> list[Leg]:
        return [_Margin(self.currencies[0], self.underlying, self.multiplier)]


class _Margin(NamedTuple):
    currency: str
    underlying: str
    multiplier: float

    @staticmethod
    def pricer(legs: Sequence["_Margin"], openings: Sequence[Prices]) -> "_MarginPricer":
        return _MarginPricer(legs, openings)


class _MarginPricer:
    def __init__(self, legs: Sequence[_Margin], openings: Sequence[Prices]) -> None:
        self._underlyings = Labels.of([leg.underlying for leg in legs])
        both = list(zip(legs, openings, strict=True))
        self._units = np.array([leg.multiplier / opening.shares(leg.underlying) for leg, opening in both])
        self.notionals = self._units * np.array([opening.level(leg.underlying)[0] for leg, opening in both])

    def values(self, prices: Prices, held: Held) -> FloatArray:
        names, codes = self._underlyings.take(held.legs)
        levels = np.array([prices.level(str(name)) for name in names])
        net = netted(held.sizes * self._units[held.legs], held.rows, codes, (held.row_count, len(names)))
        values: FloatArray = net @ (levels - levels[:, :1])
        return values
