"""Whatever only the bank's own pricer can value, by a Taylor expansion of the second order.

P&L = the sum of delta m + gamma m^2 / 2, or for a cross term delta m + gamma m m', with m = move / shift
"""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from app import request_limits as limits
from app.fields import Name, Number
from app.risk.base import FloatArray
from app.risk.instruments.instrument import InOneCurrency, Known
from app.risk.instruments.pricing import Held, Labels, Leg, Prices, adding_up, pieces
from app.risk.instruments.terms import Currency, StrictTerms

Shift = Annotated[Number, Field(ge=1e-12)]
_KINDS = ("price", "yield", "volatility", "level", "log_return", "simple_return", "pnl")


class SensitivityTerm(StrictTerms):
    series: Name
    shift: Shift
    """The rise that `delta` is for: a simple return, or for a `level`, `yield` or `pnl` a change in its unit."""
    delta: Number = 0.0
    """The P&L of that rise, to the first order."""
    gamma: Number = 0.0
    """How much `delta` grows with that rise, or with that of `other`."""
    other: Name | None = None
    """Makes it a cross term."""
    other_shift: Shift | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.other is None) != (self.other_shift is None):
            raise ValueError("a cross term needs both other and other_shift")
        if not {"delta", "gamma"} & self.model_fields_set:
            raise ValueError("give a delta, a gamma or both")
        return self


class Sensitivities(InOneCurrency):
    """The quantity multiplies the terms. Tonight it is worth nothing."""

    type: Literal["sensitivities"] = "sensitivities"
    currency: Currency
    terms: tuple[SensitivityTerm, ...] = Field(min_length=1, max_length=limits.TERMS_PER_INSTRUMENT)

    @property
    def series_named(self) -> tuple[str | None, ...]:
        return tuple(name for term in self.terms for name in (term.series, term.other))

    def checked(self, known: Known) -> Self:
        for name in filter(None, self.series_named):
            known.series_for("series", name, *_KINDS)
        return self

    def legs(self, since: int) -> list[Leg]:
        return [
            _Quadratic(
                self.currency,
                term.series,
                term.other or term.series,
                term.delta / term.shift,
                term.gamma / term.shift / (term.other_shift or 2 * term.shift),
            )
            for term in self.terms
        ]


class _Quadratic(NamedTuple):
    """Worth the series' move x (slope + curvature x the other's move)."""

    currency: str
    series: str
    other: str
    slope: float
    curvature: float

    @staticmethod
    def pricer(legs: Sequence["_Quadratic"], openings: Sequence[Prices]) -> "_QuadraticPricer":
        return _QuadraticPricer(legs)


class _QuadraticPricer:
    def __init__(self, legs: Sequence[_Quadratic]) -> None:
        self._series = Labels.of([name for leg in legs for name in (leg.series, leg.other)])
        self._terms = np.array([(leg.slope, leg.curvature) for leg in legs])
        self.notionals = self._terms[:, 0]

    def values(self, prices: Prices, held: Held) -> FloatArray:
        names, codes = self._series.take(np.concatenate([2 * held.legs, 2 * held.legs + 1]))
        moves, (own, other) = np.array([prices.move(str(name)) for name in names]), codes.reshape(2, -1)
        slope, curvature = self._terms[held.legs].T[:, :, None]
        adding, values = adding_up(held), np.empty((held.row_count, prices.count))
        for scenarios in pieces(len(held.legs), prices.count):
            values[:, scenarios] = adding @ (
                moves[own, scenarios] * (slope + curvature * moves[other, scenarios])
            )
        return values
