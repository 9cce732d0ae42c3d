"""What every type of instrument tells of itself."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Protocol, Self

from app.fields import Name
from app.risk.base import UnusableInput
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.pricing import Leg
from app.risk.instruments.terms import NEVER, Currency, StrictTerms

# Few yearly rates are higher, so it is more likely a percentage.
_HIGH_RATE = 0.2


class Described(Protocol):
    @property
    def kind(self) -> str:
        """What its values are."""

    @property
    def currency(self) -> str | None:
        """That of its values."""

    @property
    def base(self) -> str | None:
        """Of an exchange rate."""


class Known(NamedTuple):
    """The series and the curves that terms can name."""

    series: Mapping[str, Described]
    curves: Mapping[str, CurveSpec]

    def series_for(self, term: str, name: str, *kinds: str) -> Described:
        """Refuses one that does not exist, or is of none of these kinds."""
        if name not in self.series:
            raise UnusableInput(
                f"has the {term} '{name}', which is no series. Create it with PUT /v1/series/{name}, "
                "or see GET /v1/series."
            )
        if (found := self.series[name]).kind not in kinds:
            raise UnusableInput(
                f"has the {term} '{name}', which is of the kind {found.kind}. "
                f"Name a series of the kind {' or '.join(kinds)}."
            )
        return found

    def curve_for(self, term: str, name: str, currency: str | None) -> CurveSpec:
        """Refuses one that does not exist, or is in another currency."""
        if name not in self.curves:
            raise UnusableInput(
                f"has the {term} '{name}', which is no curve. Define it with PUT /v1/curves/{name}, "
                "or see GET /v1/curves."
            )
        if currency not in (None, (found := self.curves[name]).currency):
            raise UnusableInput(
                f"has the {term} '{name}', which is in {found.currency}. Name a curve in {currency}, "
                "or correct the currency."
            )
        return found

    def check_points(self, curve: CurveSpec) -> None:
        """Refuses a point that is no yield, or a yield in another currency."""
        for name in curve.series:
            if (currency := self.series_for("point", name, "yield").currency) not in (None, curve.currency):
                raise UnusableInput(
                    f"has the point '{name}', which is in {currency}. Name a series in {curve.currency}."
                )


class BaseInstrument(StrictTerms):
    id: Name
    """Its name within the snapshot."""

    rates_are_members: ClassVar[bool] = False
    """Whether the exchange rates that convert it set a portfolio's days, as the series that it reads do."""
    marks: ClassVar[frozenset[str]] = frozenset()
    """The terms that are the market's word on the snapshot's date, and no part of the contract."""

    @property
    @abstractmethod
    def currencies(self) -> tuple[str, ...]:
        """Those that it pays in, once it is `checked`. Its value is stated in the first."""

    @property
    def series_named(self) -> tuple[str | None, ...]:
        """Its terms that name a series."""
        return ()

    @property
    def curves_named(self) -> tuple[str | None, ...]:
        """Its terms that name a curve."""
        return ()

    @property
    def spreads_named(self) -> tuple[str | None, ...]:
        """Those of its series that are added to a curve."""
        return ()

    @property
    def end(self) -> int:
        """The first evening on which it is worth nothing."""
        return NEVER

    @abstractmethod
    def legs(self, since: int) -> list[Leg]:
        """What a quantity of one consists of, from the evening of its snapshot on."""

    def checked(self, known: Known) -> Self:
        """With its currency filled in. Refuses a term that names nothing, or something that does not fit."""
        return self

    def payments_after(self, day: int) -> int:
        """Roughly how many it has, where few terms can stand for many payments."""
        return 1

    def cautions(self, day: int) -> list[str]:
        """What is possible but worth a look on an evening. Each goes on from the names of such instruments."""
        return []

    def reads(self, curves: Mapping[str, CurveSpec]) -> set[str]:
        """The series that it is priced from."""
        on_curves = (series for curve in self.curves_named if curve for series in curves[curve].series)
        return {*filter(None, self.series_named), *on_curves}


class InOneCurrency(BaseInstrument):
    currency: Currency | None = None
    """By default that of its curve or its underlying."""

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency or "",)

    def in_currency(self, currency: str) -> Self:
        """Itself, with that currency."""
        return self if self.currency else self.model_copy(update={"currency": currency})

    def on_underlying(self, known: Known, name: str) -> Self:
        """Itself, in the currency of this price or level."""
        currency = known.series_for("underlying", name, "price", "level").currency or self.currency
        if currency is None:
            raise UnusableInput(f"needs a currency, since its underlying '{name}' has none.")
        if self.currency not in (None, currency):
            raise UnusableInput(
                f"has the currency {self.currency}, but its underlying '{name}' is in {currency}. Correct it. "
                "A quanto goes in as `sensitivities`."
            )
        return self.in_currency(currency)


class OnCurve(InOneCurrency):
    curve: Name
    """It discounts the payments."""

    @property
    def curves_named(self) -> tuple[str | None, ...]:
        return (self.curve,)

    @property
    def spreads_named(self) -> tuple[str | None, ...]:
        return self.series_named

    def checked(self, known: Known) -> Self:
        for spread in filter(None, self.spreads_named):
            known.series_for("spread", spread, "yield")
        return self.in_currency(known.curve_for("curve", self.curve, self.currency).currency)


def high_rate(term: str, rate: float | None) -> list[str]:
    """The caution for a rate that may have been written in percent."""
    high = abs(rate or 0) > _HIGH_RATE
    return (
        [f"the {term} is over {_HIGH_RATE:.0%} a year. It is a fraction, so 0.5% is 0.005."] if high else []
    )
