"""A European option, by the formula of Black (1976).

    value = w DF (F N(w d1) - K N(w d2)),  d1, d2 = ln(F / K) / v +- v / 2,  v = volatility x the root of t

w is 1 for a call and -1 for a put. The forward F is S exp(-q t) / DF (Merton, 1973), or S x the foreign DF / DF
(Garman and Kohlhagen, 1983), or S itself on a future.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from app.fields import Name
from app.risk.base import FloatArray, IntArray, UnusableInput
from app.risk.instruments.instrument import InOneCurrency, Known, high_rate
from app.risk.instruments.pricing import Discounting, Held, Labels, Leg, Prices, adding_up, pieces, renumbered
from app.risk.instruments.terms import DAYS_A_YEAR, Date, Positive, Rate, day_of

_HIGHEST_VOLATILITY = 5
# In place of zero, at which the formula has a limit but no value.
_NEXT_TO_NOTHING = 1e-100
# So that the arrays of a large book stay in the processor's cache too.
_OPTIONS_AT_ONCE = 1000
_OTHER_EXERCISE = ("american", "bermudan", "asian")


class Option(InOneCurrency):
    """The quantity is the number of contracts."""

    type: Literal["option"] = "option"
    underlying: Name
    """A `price` or `level` series."""
    volatility: Name
    """A `volatility` series."""
    right: Literal["call", "put"]
    strike: Positive
    expiry: Date
    multiplier: Positive
    """Units of the underlying in one contract."""
    curve: Name | None = None
    """Without one, interest rates are zero."""
    dividend_yield: Rate | None = None
    """A year, as a continuously compounded fraction."""
    foreign_curve: Name | None = None
    """For an option on an exchange rate: the curve of its base currency."""
    on_future: bool = Field(False, strict=True)
    """Whether the underlying is a future's price, and so is the forward itself."""
    implied_volatility: Positive | None = None
    """Its own on the snapshot's date, as a fraction. It then moves by the ratio of the `volatility` series."""
    exercise: Literal["european"] = "european"

    marks = frozenset({"implied_volatility"})

    @field_validator("exercise", mode="before")
    @classmethod
    def _is_european(cls, exercise: Any) -> Any:
        if isinstance(exercise, str) and exercise.lower() in _OTHER_EXERCISE:
            raise ValueError(cannot_price(f"{exercise.capitalize()} options"))
        return exercise

    @field_validator("implied_volatility")
    @classmethod
    def _is_a_fraction(cls, volatility: float | None) -> float | None:
        if (volatility or 0) >= _HIGHEST_VOLATILITY:
            raise ValueError("give the volatility as a fraction, such as 0.2 for 20%")
        return volatility

    @model_validator(mode="after")
    def _has_one_forward(self) -> Self:
        given = [term for term in ("dividend_yield", "foreign_curve", "on_future") if getattr(self, term)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the forward: give one of them")
        return self

    @property
    def series_named(self) -> tuple[str | None, ...]:
        return self.underlying, self.volatility

    @property
    def curves_named(self) -> tuple[str | None, ...]:
        return self.curve, self.foreign_curve

    @property
    def end(self) -> int:
        return day_of(self.expiry)

    def checked(self, known: Known) -> Self:
        option = self.on_underlying(known, self.underlying)
        known.series_for("volatility", self.volatility, "volatility")
        if self.curve:
            known.curve_for("curve", self.curve, option.currency)
        if self.foreign_curve:
            if not (base := known.series[self.underlying].base):
                raise UnusableInput(
                    f"has a foreign_curve, but its underlying '{self.underlying}' is no exchange rate. "
                    "Give that series its `base`, or give a dividend_yield instead."
                )
            known.curve_for("foreign_curve", self.foreign_curve, base)
        return option

    def cautions(self, day: int) -> list[str]:
        return high_rate("dividend_yield", self.dividend_yield)

    def legs(self, since: int) -> list[Leg]:
        return [_Black(self.currencies[0], self)]


def cannot_price(what: str) -> str:
    """The refusal of a product, with the way in."""
    return (
        f"Tailwatch does not price {what}: hold them as an instrument of the type sensitivities, "
        "or post their scenario P&L to a pnl series"
    )


def black(sign: FloatArray, forward: FloatArray, strike: FloatArray, deviation: FloatArray) -> FloatArray:
    """Before discounting. With no deviation, or a forward of zero or less, it is what exercise would bring."""
    from scipy.special import ndtr

    signed = sign * np.maximum(deviation, _NEXT_TO_NOTHING)
    d1 = np.log(np.maximum(forward, _NEXT_TO_NOTHING) / strike) / signed + signed / 2
    value: FloatArray = sign * (forward * ndtr(d1) - strike * ndtr(d1 - signed))
    return value


class _Black(NamedTuple):
    currency: str
    option: Option

    @staticmethod
    def pricer(legs: Sequence["_Black"], openings: Sequence[Prices]) -> "_BlackPricer":
        return _BlackPricer([leg.option for leg in legs], openings)


class _BlackPricer:
    def __init__(self, options: Sequence[Option], openings: Sequence[Prices]) -> None:
        self._underlyings = Labels.of([one.underlying for one in options])
        self._volatilities = Labels.of([one.volatility for one in options])
        self._curves = Labels.of([one.curve for one in options])
        # A future costs nothing to carry, as if it paid out the rate of interest.
        self._payouts = Labels.of([one.curve if one.on_future else one.foreign_curve for one in options])
        self._terms = np.array([self._numbers(*one) for one in zip(options, openings, strict=True)])
        self.notionals = np.array([one.strike * one.multiplier for one in options])

    @staticmethod
    def _numbers(option: Option, opening: Prices) -> tuple[float, ...]:
        # In shares from before all splits, so that a later split leaves the contract as it was.
        shares, own = opening.shares(option.underlying), option.implied_volatility
        return (
            1 if option.right == "call" else -1,
            option.strike * shares,
            option.multiplier / shares,
            option.end,
            option.dividend_yield or 0.0,
            own / opening.level(option.volatility)[0] if own else 1.0,
        )

    def values(self, prices: Prices, held: Held) -> FloatArray:
        values = np.zeros((held.row_count, prices.count))
        for start in range(0, len(held.legs), _OPTIONS_AT_ONCE):
            some = slice(start, start + _OPTIONS_AT_ONCE)
            rows, places = renumbered(held.rows[some], held.row_count)
            values[rows] += self._values(prices, Held(held.legs[some], held.sizes[some], places, len(rows)))
        return values

    def _values(self, prices: Prices, held: Held) -> FloatArray:
        sign, strike, units, expiry, dividend_yield, own_ratio = self._terms[held.legs].T[:, :, None]
        years = (expiry - prices.day) / DAYS_A_YEAR
        spots, spot_of = self._levels(self._underlyings.take(held.legs), prices)
        volatilities, volatility_of = self._levels(self._volatilities.take(held.legs), prices)
        discounting = Discounting(prices, years[:, 0], self._curves.take(held.legs))
        payout = Discounting(prices, years[:, 0], self._payouts.take(held.legs))
        after_dividends, root = np.exp(-dividend_yield * years), own_ratio * np.sqrt(years)
        adding = adding_up(held._replace(sizes=held.sizes * units[:, 0]))
        values = np.empty((held.row_count, prices.count))
        for scenarios in pieces(len(held.legs), prices.count):
            # The formula is homogeneous, so it takes the forward and the strike already discounted.
            forward = spots[spot_of, scenarios] * (after_dividends * payout.factors(scenarios))
            discounted_strike = np.maximum(strike * discounting.factors(scenarios), _NEXT_TO_NOTHING)
            deviation = volatilities[volatility_of, scenarios] * root
            values[:, scenarios] = adding @ black(sign, forward, discounted_strike, deviation)
        return values

    @staticmethod
    def _levels(labels: Labels, prices: Prices) -> tuple[FloatArray, IntArray]:
        levels = np.array([prices.level(str(name)) for name in labels.names])
        for name, level in zip(labels.names, levels, strict=True):
            prices.stand_in(
                f"'{name}' is zero or less, so its options are worth what exercise would bring", level <= 0
            )
        return levels, labels.codes
