"""Values and scenario P&Ls on seeded random terms, against QuantLib as tests/quantlib_pricer.py sets it up."""

import datetime as dt
import random

import numpy as np
import pytest
import QuantLib as ql

from app.risk.portfolio.contributions import pnl_by
from tests.instrument_books import CURVES, history, holding, market_of, tonight
from tests.quantlib_pricer import ACTUAL, NO_HOLIDAYS, date, pricer_after

# A leap day and its eve, month ends, and a day like any other.
EVENINGS = ["2020-02-29", "2024-02-28", "2019-08-31", "2019-12-31", "2021-04-30", "2022-06-15"]


def random_book(chance, evening):
    def day(years):
        """Some are the eve of the end, or put a coupon on this evening, the next, a month's end or a leap day."""
        later = date(evening) + chance.randint(1, 365 * years)
        anniversary = date(evening) + ql.Period(chance.randint(1, years), ql.Years)
        leap_day = ql.Date(29, 2, (evening.year // 4 + 1) * 4)
        special = [date(evening) + 1, anniversary, anniversary + 1, ql.Date.endOfMonth(later), leap_day]
        return chance.choice([later, *special]).to_date()

    def coupons(lowest):
        terms = {"curve": chance.choice(list(CURVES)), "coupon": chance.uniform(lowest, 0.08)}
        return terms | {"frequency": chance.choice([1, 2, 3, 4, 6, 12]), "maturity": day(35)}

    def option(underlying, level, **terms):
        terms |= {"right": chance.choice(["call", "put"]), "strike": level * chance.uniform(0.8, 1.2)}
        terms |= {
            "implied_volatility": chance.choice([None, 0.35]),
            "curve": chance.choice([None, "usd", "usd"]),
        }
        return terms | {
            "type": "option",
            "underlying": underlying,
            "volatility": "vol",
            "expiry": day(3),
            "multiplier": 1 / level,
        }

    book = []
    for _ in range(5):
        swap, priced = coupons(-0.01), coupons(0)
        years = (priced["maturity"] - evening).days / 365
        start = (
            evening + chance.random() * (swap["maturity"] - evening) - dt.timedelta(chance.choice([0, 400]))
        )
        sides = [
            {"currency": one.upper(), "amount": chance.uniform(1, 2), "curve": chance.choice([None, one])}
            for one in chance.sample(list(CURVES), 2)
        ]
        flows = [{"date": one, "amount": chance.uniform(-1, 1)} for one in (evening, day(10), day(40))]
        book += [
            {"type": "cash", "currency": chance.choice(["USD", "EUR"])},
            {"type": "bond", "spread": chance.choice([None, "credit"])} | coupons(0),
            {
                "type": "bond",
                "spread": chance.choice([None, "credit"]),
                "price": 100 - min(years, 9) * chance.uniform(-2, 4),
            }
            | priced,
            {"type": "swap"} | coupons(-0.01),
            {"type": "swap", "start": start} | swap,
            {"type": "cash_flows", "curve": "usd", "spread": chance.choice([None, "credit"]), "flows": flows},
            {"type": "fx_forward", "maturity": day(2), "buy": sides[0], "sell": sides[1]},
            {
                "type": "future",
                "underlying": chance.choice(["share", "oil"]),
                "multiplier": 0.01,
                "expiry": day(1),
            },
            option("share", 100, dividend_yield=chance.uniform(0, 0.05)),
            option("eurusd", 1.1, foreign_curve="eur"),
            option("oil", 60, on_future=True),
        ]
    return [
        holding(chance.uniform(-1e6, 1e6), id=f"{one['type']}-{at}", **one) for at, one in enumerate(book)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_values_and_scenario_pnl_agree_with_quantlib(seed):
    evening, values = dt.date.fromisoformat(EVENINGS[seed // 2]), history(seed, 4)
    book, pricers = (
        random_book(random.Random(seed), evening),
        [pricer_after(values, evening, move) for move in range(4)],
    )
    scenarios = tonight(book, market_of(values, evening))
    parts, whole = pnl_by(scenarios, scenarios.start, "series"), 0
    for one, value in zip(book, scenarios.valuation.values, strict=True):
        worth = [(pricer.value(one.instrument, pricers[0]), pricer.levels["eurusd"]) for pricer in pricers]
        euros = one.size * np.array([own.get("EUR", 0) + own.get("USD", 0) / rate for own, rate in worth])
        # A tenth of a cent on a million.
        assert [value, *parts[one.series]] == pytest.approx([euros[0], *(euros[1:] - euros[0])], abs=1e-3), (
            one
        )
        whole += euros[1:] - euros[0]
    assert scenarios.pnl(scenarios.start, scenarios.stop) == pytest.approx(whole, abs=1e-2)


def test_quantlibs_greeks_held_as_sensitivities_follow_its_option():
    """QuantLib has no such instrument. What is left over is of the third order, and of the second in the volatility."""
    evening, values = dt.date(2022, 6, 15), history(1)
    values["vol"] = 20 + (values["vol"] - 20) / 10
    spot, sigma, today = values["share"][-1], values["vol"][-1] / 100, date(evening)
    ql.Settings.instance().evaluationDate = today
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, NO_HOLIDAYS, sigma, ACTUAL))
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ACTUAL))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, spot), ql.EuropeanExercise(today + 365))
    option.setPricingEngine(
        ql.AnalyticEuropeanEngine(ql.BlackScholesProcess(ql.makeQuoteHandle(spot), rates, surface))
    )
    terms = [
        {
            "series": "share",
            "shift": 0.01,
            "delta": option.delta() * spot / 100,
            "gamma": option.gamma() * (spot / 100) ** 2,
        },
        {"series": "vol", "shift": 0.01 / sigma, "delta": option.vega() / 100},
    ]
    scenarios = tonight(
        [holding(type="sensitivities", currency="USD", terms=terms)], market_of(values, evening), "USD"
    )
    full = holding(
        type="option",
        underlying="share",
        volatility="vol",
        right="call",
        strike=spot,
        expiry=(today + 365).to_date(),
        multiplier=1,
    ).instrument
    opening = pricer_after(values, evening, 0)
    exact = np.array(
        [pricer_after(values, evening, move).value(full, opening)["USD"] for move in range(50, 60)]
    )
    exact -= opening.value(full, opening)["USD"]
    assert scenarios.pnl(50, 60) == pytest.approx(exact, abs=1e-3 * abs(exact).max())
