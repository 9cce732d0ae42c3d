"""A simulated market with two curves, and books of instruments on it, for the numerics alone."""

import datetime as dt
from types import SimpleNamespace

import numpy as np

from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.instrument import Known
from app.risk.instruments.specs import parse_instrument
from app.risk.instruments.terms import day_of
from app.risk.portfolio.holdings import Holding, Portfolio, Snapshot
from app.risk.portfolio.market import Market
from app.risk.portfolio.revaluation import Revaluation
from app.services.records.members import quotes_of

TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "30Y")
CURVES = {
    name: CurveSpec(
        currency=name.upper(),
        quote=quote,
        frequency=2,
        points=[{"tenor": tenor, "series": f"{name}-{tenor}"} for tenor in TENORS],
    )
    for name, quote in (("usd", "par"), ("eur", "zero"))
}


def _defined(kind, currency="USD", unit=None, base=None):
    return SimpleNamespace(kind=kind, currency=currency, unit=unit, base=base, duration=7 if unit else None)


DEFINITIONS = {name: _defined("yield", None, "percent") for one in CURVES.values() for name in one.series}
DEFINITIONS |= {"credit": _defined("yield", unit="bp"), "vol": _defined("volatility", unit="percent")}
DEFINITIONS |= {"share": _defined("price"), "oil": _defined("level"), "eurusd": _defined("price", base="EUR")}
ROUTES = {("USD", "EUR"): (("eurusd", True),), ("EUR", "USD"): (("eurusd", False),)}


def history(seed, count=60):
    """Each series' values. Euro rates are negative at the short end, and in half the seeds dollar rates too."""
    random = np.random.default_rng(seed)

    def walk(step):
        return random.normal(0, step, count).cumsum()

    values = {}
    for name, short in (("usd", 2.5 if seed % 2 else -0.6), ("eur", -0.7)):
        common = walk(0.03)
        values |= {one: short + 0.2 * at + common + walk(0.005) for at, one in enumerate(CURVES[name].series)}
    values |= {"credit": 120 + walk(2), "oil": 60 + walk(0.5), "vol": 20 * np.exp(walk(0.03))}
    values |= {"share": 100 * np.exp(walk(0.01)), "eurusd": 1.1 * np.exp(walk(0.005))}
    return {name: one.round(6) for name, one in values.items()}


def market_of(values, evening, actions=None):
    """Every calendar day has a value, and each history ends on the evening. NaN stands for none."""
    quotes = {}
    for name, own in values.items():
        days, one = day_of(evening) + 1 + np.arange(-len(own), 0), DEFINITIONS[name]
        split = np.array((actions or {}).get(name, []), np.float64).reshape(-1, 3)
        quotes[name] = quotes_of(one, one.currency, "daily", days[own == own], own[own == own], split)
    return Market(quotes, lambda days: np.ones(len(days), np.bool_))


def holding(quantity=1.0, **terms):
    instrument = parse_instrument({"id": terms["type"]} | terms).checked(Known(DEFINITIONS, CURVES))
    return Holding(instrument.id, quantity, True, instrument=instrument)


def revalued(holdings, market, dated, currency="EUR", curves=CURVES, **options):
    portfolio = Portfolio(currency, [Snapshot(day_of(dated), holdings, ROUTES, curves)])
    return Revaluation("desk", {"desk": portfolio}, market, **options)


def tonight(holdings, market, currency="EUR", curves=CURVES):
    """The scenarios of holdings that are dated on the market's last day."""
    evening = dt.date(1970, 1, 1) + dt.timedelta(market.last_day)
    return revalued(holdings, market, evening, currency, curves).scenarios(0)
