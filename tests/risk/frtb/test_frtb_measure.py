"""Seeded properties of an evening's measure, on books with instruments, foreign holdings and short histories."""

import datetime as dt

import numpy as np
import pytest

from app.risk.frtb.classes import Classification, Stated, classify
from app.risk.frtb.measure import Terms, measure
from app.risk.frtb.subsets import MoveTable, MoveTables, SomeMoves
from app.risk.portfolio.holdings import Holding
from app.risk.portfolio.market import Grid
from app.risk.portfolio.scenarios import Scenarios
from app.services.records.classifications import series_moving, uses_in
from tests import plain_frtb as plain
from tests.instrument_books import DEFINITIONS, history, holding, market_of, tonight

EVENING = dt.date(2008, 2, 4)
SEEDS = range(4)


def book(seed, times=1.0, *, young=0, gap=slice(0)):
    values, size = history(seed, 400), times * np.random.default_rng(seed).normal(size=5)
    values["oil"][:young] = values["share"][gap] = np.nan
    bond = {"type": "bond", "curve": "usd", "spread": "credit", "coupon": 0.03, "frequency": 2}
    put = {
        "type": "option",
        "underlying": "share",
        "volatility": "vol",
        "right": "put",
        "strike": 100,
        "multiplier": 1,
    }
    held = [
        holding(1e7 * size[0], **bond, maturity="2015-05-15"),
        holding(1e4 * size[1], **put, expiry="2008-12-19"),
        Holding("share", 1e6 * size[2], False),
        Holding("oil", 1e4 * size[3], True),
        holding(1e6 * size[4], type="cash", currency="USD"),
    ]
    return tonight(held, market_of(values, EVENING))


def drawn(scenarios, seed):
    random, classes = np.random.default_rng(seed), ["equity", "fx", "commodity", "unclassified"]
    return {
        name: Classification(
            str(random.choice(classes)), int(random.choice([10, 20, 40, 60, 120])), name != "vol"
        )
        for name in sorted(series_moving(scenarios.valuation))
    }


def measured(scenarios, classes):
    return measure(scenarios.valuation, classes, Terms(), MoveTables())


@pytest.mark.parametrize("seed", SEEDS)
def test_doubling_the_holdings_doubles_every_figure(seed):
    once, twice = (
        measured(one, drawn(one, seed)) for one in (book(seed, young=200), book(seed, 2.0, young=200))
    )
    assert once.ses_amount > 0 and once.stress_to == twice.stress_to and once.young == ["oil"]
    assert [twice.imcc_amount, twice.ses_amount] == pytest.approx([2 * once.imcc_amount, 2 * once.ses_amount])


@pytest.mark.parametrize("seed", SEEDS)
def test_with_one_class_imcc_is_its_es(seed):
    scenarios = book(seed)
    found = measured(
        scenarios, {k: one._replace(risk_class="fx") for k, one in drawn(scenarios, seed).items()}
    )
    assert [found.imcc_amount, found.whole.es_amount] == [found.classes[0].es_amount] * 2


@pytest.mark.parametrize("seed", SEEDS)
def test_with_every_horizon_at_ten_days_es_is_the_plain_one(seed):
    scenarios = book(seed)
    classes = {
        k: one._replace(liquidity_horizon=10, modellable=True) for k, one in drawn(scenarios, seed).items()
    }
    found, ten_days = measured(scenarios, classes).whole, scenarios.over(10)
    pnl = ten_days.pnl(ten_days.start, ten_days.stop)
    assert found.es_full_current_amount == pytest.approx(plain.es(pnl[-250:]))
    assert found.es_amount == pytest.approx(max(plain.es(pnl[at : at + 250]) for at in range(len(pnl) - 249)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("span", [1, 10])
def test_a_shared_table_gives_what_holding_the_others_still_does(seed, span):
    scenarios = book(seed, young=150, gap=slice(200, 230))
    names = sorted(series_moving(scenarios.valuation))
    table = MoveTable(scenarios.positions.market, scenarios.positions.grid.days, span)
    for moving in (names, ["eurusd"], ["oil"], np.random.default_rng(seed).choice(names, 7).tolist()):
        own, plainly = (
            Scenarios(scenarios.valuation, SomeMoves(table, moving)),
            scenarios.over(span, set(names) - set(moving)),
        )
        assert own.pnl(1, own.stop) == pytest.approx(plainly.pnl(1, own.stop), rel=1e-12, abs=1e-6)


def test_the_gap_of_a_series_that_stands_still_is_not_filled():
    whole, broken = (
        book(0, gap=gap).over(10, set(DEFINITIONS) - {"eurusd"}) for gap in (slice(0), slice(200, 230))
    )
    assert broken.pnl(1, broken.stop) == pytest.approx(whole.pnl(1, whole.stop))


def test_ten_day_moves_of_a_young_price_are_its_ratios():
    values = history(0, 60)
    values["share"][:20] = np.nan
    market = market_of(values, EVENING)
    moves, lacking = Grid(market.quotes["oil"].days, 10).moves_of(market.quotes["share"])
    assert lacking == 20 and (moves == np.nan_to_num(values["share"][10:] / values["share"][:-10] - 1)).all()


def test_the_defaults_go_by_kind_currency_and_use():
    uses = uses_in(book(0).valuation, "EUR")
    expected = {
        ("usd-10Y", None): ("interest_rate", 10),
        ("credit", None): ("credit_spread", 60),
        ("eurusd", None): ("fx", 20),
        ("share", None): ("unclassified", 120),
        ("share", "equity"): ("equity", 20),
        ("vol", "equity"): ("equity", 60),
        ("vol", "interest_rate"): ("interest_rate", 60),
        ("oil", "commodity"): ("commodity", 60),
    }
    assert {
        key: classify(key[0], DEFINITIONS[key[0]], Stated(key[1]), uses)[:2] for key in expected
    } == expected
