"""Each series' risk class, liquidity horizon and modellability (CRR art. 325bd and 325be), with their defaults."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, get_args

from app.risk.instruments.instrument import Described
from app.risk.portfolio.holdings import Holding

RiskClass = Literal["interest_rate", "credit_spread", "equity", "fx", "commodity"]
ClassOrNone = Literal[RiskClass, "unclassified"]
Horizon = Literal[10, 20, 40, 60, 120]

CLASSES: tuple[ClassOrNone, ...] = get_args(ClassOrNone)
_MOST_LIQUID_CURRENCIES = {"EUR", "USD", "GBP", "JPY", "AUD", "CAD", "SEK"}
# The longest of table 2 in art. 325bd: for a series of the class, and for its volatility.
_DEFAULT_HORIZONS: dict[ClassOrNone, tuple[Horizon, Horizon]] = {
    "interest_rate": (20, 60),
    "credit_spread": (60, 120),
    "equity": (20, 60),
    "fx": (20, 40),
    "commodity": (60, 120),
    "unclassified": (120, 120),
}
_SHORTEST_HORIZONS = {
    "interest_rate": (10, 60),
    "credit_spread": (20, 120),
    "equity": (10, 20),
    "fx": (10, 40),
    "commodity": (20, 60),
    "unclassified": (10, 20),
}


class Stated(NamedTuple):
    """What an officer has said of a series. None leaves the default."""

    risk_class: RiskClass | None = None
    liquidity_horizon: Horizon | None = None
    modellable: bool | None = None


class Classification(NamedTuple):
    risk_class: ClassOrNone
    liquidity_horizon: Horizon
    modellable: bool

    @property
    def charged_as(self) -> RiskClass:
        """The class in which FRTB counts it."""
        return "commodity" if self.risk_class == "unclassified" else self.risk_class


class Uses(NamedTuple):
    """What holdings tell of their series, and the defaults go by."""

    currency: str | None
    """The one that is reported in."""
    spreads: set[str]
    curve_currencies: Mapping[str, str]
    """For a point of a curve, which need have none of its own."""


def spreads_of(holdings: Iterable[Holding]) -> set[str]:
    """The series that their instruments add to a curve."""
    return {name for one in holdings if one.instrument for name in one.instrument.spreads_named if name}


def classify(name: str, series: Described, stated: Stated, uses: Uses) -> Classification:
    """What was stated, and the defaults for the rest."""
    risk_class = stated.risk_class or _default_class(series, name in uses.spreads)
    horizon = _DEFAULT_HORIZONS[risk_class][series.kind == "volatility"]
    currency = series.currency or uses.curve_currencies.get(name)
    liquid = currency is not None and (currency in _MOST_LIQUID_CURRENCIES or currency == uses.currency)
    if risk_class == "interest_rate" and series.kind != "volatility" and liquid:
        horizon = 10
    return Classification(risk_class, stated.liquidity_horizon or horizon, stated.modellable is not False)


def shortest_horizon(risk_class: ClassOrNone, series: Described) -> int:
    """That the rules give to any series of this class and kind."""
    return _SHORTEST_HORIZONS[risk_class][series.kind == "volatility"]


def _default_class(series: Described, is_spread: bool) -> ClassOrNone:
    if series.base:
        return "fx"
    if series.kind == "yield":
        return "credit_spread" if is_spread else "interest_rate"
    return "unclassified"
