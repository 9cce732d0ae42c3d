"""Properties of the one revaluation. Each expected value is an identity of finance, or is worked by hand."""

import datetime as dt

import numpy as np
import pytest

from app.risk.instruments.terms import day_of
from app.risk.models.presets import expand
from app.risk.portfolio.contributions import contributions, pnl_by
from app.risk.portfolio.holdings import Holding
from app.risk.portfolio.moves import Shocks
from app.risk.portfolio.sensitivities import sensitivities, small_rise
from app.risk.portfolio.stress import replay, shock, worst_move
from app.services.records.scenario_notes import evening_note, rests_on_young_holdings
from tests.instrument_books import CURVES, DEFINITIONS, history, holding, market_of, revalued, tonight

# No leap day comes within three years of it, so those years have 365 days, as a curve's have.
EVENING = dt.date(2020, 6, 15)
SEEDS = pytest.mark.parametrize("seed", range(4))
HISTORICAL = expand({"preset": "historical"})
BOND = {"type": "bond", "curve": "usd", "coupon": 0.03, "frequency": 2, "maturity": "2031-02-28"}
CALL = {"type": "option", "underlying": "share", "volatility": "vol", "right": "call", "strike": 104}
CALL |= {"expiry": "2021-01-15", "multiplier": 100, "curve": "usd"}
FUTURE = {"type": "future", "underlying": "oil", "multiplier": 1000}


def pnl_of(scenarios):
    return scenarios.pnl(scenarios.start, scenarios.stop)


def desk():
    return [
        Holding("share", 2e5, False),
        holding(1e6, **BOND, spread="credit", price=97.5),
        holding(-2e6, **BOND | {"type": "swap", "curve": "eur", "maturity": "2025-06-01"}),
        holding(-40, **CALL, implied_volatility=0.3),
        holding(3, **FUTURE, expiry="2020-06-10"),
        holding(5e5, type="cash", currency="USD"),
    ]


def days_before(count):
    return EVENING - dt.timedelta(count)


@SEEDS
def test_a_call_less_a_put_is_the_share_less_the_discounted_strike(seed):
    market, strike = market_of(history(seed), EVENING), 70 + 20 * seed
    options = [
        holding(size, **CALL | {"id": right, "right": right, "strike": strike})
        for size, right in ((1, "call"), (-1, "put"))
    ]
    loan = holding(type="cash_flows", curve="usd", flows=[{"date": CALL["expiry"], "amount": -100 * strike}])
    left, right = tonight(options, market), tonight([Holding("share", 100, True), loan], market)
    assert left.valuation.values.sum() == pytest.approx(right.valuation.values.sum(), abs=1e-9)
    assert pnl_of(left) == pytest.approx(pnl_of(right), abs=1e-9)
    assert pnl_of(left).all()


@SEEDS
@pytest.mark.parametrize("years", [1, 2, 3])
def test_a_par_bond_is_worth_par_and_a_par_swap_nothing(seed, years):
    values = history(seed)
    market = market_of(values, EVENING)
    yearly = {"usd": CURVES["usd"].model_validate(CURVES["usd"].model_dump() | {"frequency": 1})}
    terms = BOND | {
        "coupon": values[f"usd-{years}Y"][-1] / 100,
        "frequency": 1,
        "maturity": f"{2020 + years}-06-15",
    }
    scenarios = tonight([holding(**terms), holding(**terms | {"type": "swap"})], market, "USD", yearly)
    assert scenarios.valuation.values == pytest.approx([1, 0], abs=1e-14)


@SEEDS
def test_a_swap_is_a_bond_less_cash_and_what_rounding_leaves_is_no_risk(seed):
    market, size = market_of(history(seed), EVENING), 1e8 / 3
    swap, rest = (
        holding(size, **BOND | {"type": "swap"}),
        [holding(-size, **BOND), holding(size, type="cash", currency="USD")],
    )
    assert pnl_of(tonight([swap], market)) == pytest.approx(-pnl_of(tonight(rest, market)), abs=1e-6)
    assert pnl_of(tonight([swap], market)).all()
    for riskless in ([swap, *rest], [Holding("eurusd", size, True)]):
        revaluation = revalued(riskless, market, days_before(20))
        assert set(revaluation.pnl[1:]) == set(pnl_of(revaluation.scenarios(20))) == {0}


@SEEDS
def test_sensitivities_approach_full_revaluation_as_the_moves_shrink(seed):
    market = market_of(history(seed), EVENING)
    full = tonight(desk(), market)
    shifts = [
        (name, small_rise(one.kind, market.quotes[name], full.day)) for name, one in DEFINITIONS.items()
    ]
    found = list(sensitivities(full.valuation, shifts))
    terms = [
        {"series": one.series, "shift": one.shift, "delta": one.delta, "gamma": one.gamma} for one in found
    ]
    taylor = tonight([holding(type="sensitivities", currency="EUR", terms=terms)], market)
    directions, errors = np.random.default_rng(seed).normal(size=(5, len(shifts))), []
    for size in (10, 1, 0.1):
        moved = zip(shifts, directions.T, strict=True)
        shocks = Shocks(market, {name: size * shift * signs for (name, shift), signs in moved})
        exact, near = (one.valuation.revalue(shocks).total for one in (full, taylor))
        errors.append(abs(near - exact).max() / size / sum(abs(one.delta) for one in found))
    assert errors[2] < errors[1] < errors[0]
    assert errors[2] < 1e-3
    for one in found:
        assert sum(shock(full, {one.series: one.shift}, implied=False).parts.values()) == pytest.approx(
            one.pnl, abs=1e-6
        )


def test_a_cross_term_is_the_product_of_two_moves_in_a_shocks_units():
    term = {"series": "share", "shift": 0.01, "delta": 3, "gamma": 5, "other": "credit", "other_shift": 2}
    scenarios = tonight(
        [holding(2, type="sensitivities", currency="USD", terms=[term])],
        market_of(history(0), EVENING),
        "USD",
    )
    outcome = shock(scenarios, {"share": -0.04, "credit": 20}, implied=False)
    assert outcome.parts["sensitivities"] == pytest.approx(2 * (3 * -4 + 5 * -4 * 10))


@SEEDS
def test_each_evening_alone_gives_the_bits_of_a_backfill(seed):
    values, since = history(seed), days_before(12)
    backfill = revalued(desk(), market_of(values, EVENING), since)
    for evening in range(1, 12):
        day = since + dt.timedelta(evening)
        market = market_of({name: own[: evening - 12] for name, own in values.items()}, day)
        appended = revalued(desk(), market, since, since=day_of(day) - 1)
        assert appended.pnl[1] == backfill.pnl[evening]
        assert pnl_of(appended.scenarios(1)).tobytes() == pnl_of(backfill.scenarios(evening)).tobytes()


@SEEDS
def test_a_scenario_does_not_depend_on_the_window_and_the_parts_sum_to_it(seed):
    values = history(seed, 300)
    full = tonight(desk(), market_of(values, EVENING))
    assert full.pnl(270, 300).tobytes() == pnl_of(full)[-30:].tobytes()
    values["credit"][:200] = values["vol"][:260] = np.nan
    scenarios = tonight(desk(), market_of(values, EVENING))
    whole = pnl_of(scenarios)
    assert scenarios.pnl(230, 300) == pytest.approx(whole[-70:], abs=1e-6)
    assert sum(pnl_by(scenarios, 1, "series").values()) == pytest.approx(whole, abs=1e-6)
    assert sum(
        one.share for one in contributions(scenarios, 1, HISTORICAL, 0.99, 1, 1, "member")
    ) == pytest.approx(1)


@SEEDS
def test_young_holdings_are_filled_in_the_order_of_their_first_day(seed):
    values, held = (
        history(seed, 300),
        [Holding("share", 1e6, False), holding(30, **FUTURE), holding(2e6, **BOND)],
    )
    expected = pnl_by(tonight(held, market_of(values, EVENING), "USD"), 1, "series")
    values["oil"][:200] = values["usd-7Y"][:270] = np.nan
    older = expected["share"]
    for name, own in (("future", 99), ("bond", 29)):
        x, y = older[-own:], expected[name][-own:]
        slope = x @ y / (x @ x)
        for day in range(299 - own):
            later = next(one for one in range(day, 299, own) if one >= 299 - own)
            expected[name][day] = slope * older[day] + expected[name][later] - slope * older[later]
        older = older + expected[name]
    scenarios = tonight(held, market_of(values, EVENING), "USD")
    assert pnl_of(scenarios) == pytest.approx(older, abs=1e-6)
    assert pnl_by(scenarios, 1, "series")["bond"] == pytest.approx(expected["bond"], abs=1e-6)
    assert "are filled for bond, future" in evening_note(scenarios, [], HISTORICAL)
    assert replay(scenarios, day_of(days_before(250)), day_of(days_before(240))).uncovered == [
        "bond",
        "future",
    ]


@SEEDS
@pytest.mark.parametrize(
    ("own_days", "size", "provisional"),
    [(60, 1e-6, False), (60, 500, True), (19, 1e-6, True), (0, 1e-6, True)],
)
def test_a_tiny_young_holding_changes_nothing_and_a_large_or_a_new_one_is_told(
    seed, own_days, size, provisional
):
    values, old = history(seed, 400), [Holding("share", 1e6, False)]
    values["oil"][: -own_days - 1] = np.nan
    without, held = (
        tonight(one, market_of(values, EVENING)) for one in (old, [*old, holding(size, **FUTURE)])
    )
    assert rests_on_young_holdings(evening_note(held, [], HISTORICAL)) == provisional
    assert (pnl_of(held) == pytest.approx(pnl_of(without), abs=0.01)) == (size < 1)
    assert size > 1 or worst_move(held, 10) == worst_move(without, 10)


@SEEDS
def test_ten_day_moves_overlap_and_a_series_can_be_held_still(seed):
    values = history(seed)
    scenarios = tonight(desk(), market_of(values, EVENING))
    longer, days = scenarios.over(10), scenarios.moves.grid.days.tolist()
    replays = [sum(replay(scenarios, *days[day : day + 11 : 10]).parts.values()) for day in range(1, 51)]
    assert pnl_of(longer) == pytest.approx(replays, abs=1e-6)
    for still in (["eurusd"], ["share", "vol"], CURVES["usd"].series):
        frozen = values | {name: np.full(60, values[name][-1]) for name in still}
        expected = pnl_of(tonight(desk(), market_of(frozen, EVENING)).over(10))
        assert scenarios.over(10, still).pnl(1, 51) == pytest.approx(expected, abs=1e-6)
    assert not pnl_of(scenarios.over(10, DEFINITIONS)).any()


def test_what_has_ended_is_worth_nothing_and_makes_nobody_wait():
    values = history(0)
    values["oil"][-6:] = np.nan
    share, market = Holding("share", 1e6, False), market_of(values, EVENING)
    revaluation = revalued([share, holding(3, **FUTURE, expiry=days_before(5))], market, days_before(9))
    assert (len(revaluation.days), revaluation.waiting_for, revaluation.carried(4)) == (10, [], [])
    assert revaluation.pnl[5:].tolist() == revalued([share], market, days_before(9)).pnl[5:].tolist()
    assert revalued(
        [share, holding(3, **FUTURE, expiry=days_before(4))], market, days_before(9)
    ).waiting_for == ["oil"]


def test_a_split_leaves_an_option_and_a_future_as_they_were():
    values = history(0)
    held = [holding(**CALL), holding(**FUTURE | {"underlying": "share"})]
    plain = revalued(held, market_of(values, EVENING), days_before(9))
    values["share"][-4:] /= 3
    split = revalued(
        held, market_of(values, EVENING, {"share": [day_of(days_before(3)), 3, 0]}), days_before(9)
    )
    assert split.pnl[1:] == pytest.approx(plain.pnl[1:])
    assert split.valuation(9).values == pytest.approx(plain.valuation(9).values)


def test_a_scenario_with_no_valid_price_is_kept_and_told():
    values = history(1)
    values["usd-30Y"][30] = 400
    scenarios = tonight(desk(), market_of(values, EVENING))
    assert (np.isfinite(pnl_of(scenarios)).sum(), replay(scenarios, 0, 1).covers_nothing) == (59, True)
    # The long zero rates leap as the quoted yield did, which leaves a late payment worth nothing.
    late = tonight(
        [holding(type="cash_flows", curve="usd", flows=[{"date": "2045-06-15", "amount": 1}])],
        scenarios.positions.market,
        "USD",
    )
    assert late.pnl(30, 31) == pytest.approx(-late.valuation.values)
    note = evening_note(scenarios, [], HISTORICAL)
    assert "of 2020-05-17, the curve 'usd' cannot be built" in note
    assert "of 2020-05-18, 'usd-30Y' is under -100%" in note

    option = tonight([holding(**CALL | {"strike": 50, "curve": None})], market_of(values, EVENING), "USD")
    for shocks, worth in (({"vol": -1}, 100 * (values["share"][-1] - 50)), ({"share": -1}, 0)):
        outcome = shock(option, shocks, implied=False)
        assert outcome.parts["option"] == pytest.approx(worth - option.valuation.values[0])
        assert "worth what exercise would bring" in outcome.stand_ins[0]

    values["usd-30Y"][-1] = 400
    wrong = tonight(desk(), market_of(values, EVENING))
    assert np.isfinite(pnl_of(wrong)).all()
    assert "In 59 scenarios, the first of 2020-04-18, the curve 'usd'" in evening_note(wrong, [], HISTORICAL)


@pytest.mark.parametrize("price", [0.001, 1, 40, 100, 1000])
def test_a_price_is_reproduced_however_far_it_is_from_the_curve(price):
    """On the day of a coupon, when nothing has accrued."""
    held = [
        holding(
            100, **BOND | {"coupon": coupon, "frequency": frequency, "maturity": f"{year}-06-15"}, price=price
        )
        for coupon in (0, 0.001, 0.3)
        for frequency in (1, 12)
        for year in (2021, 2050, 2190)
    ]
    values = tonight(held, market_of(history(1), EVENING), "USD").valuation.values
    assert values == pytest.approx(np.full(len(held), price), rel=1e-10)


def test_a_first_evening_with_no_moves_and_a_later_holding_has_a_note():
    values = history(0)
    values["oil"][:30] = np.nan
    revaluation = revalued(
        [Holding("share", 1e6, False), holding(**FUTURE)], market_of(values, EVENING), days_before(70)
    )
    assert "count as zero before them: future" in evening_note(revaluation.scenarios(0), [], HISTORICAL)


def test_a_large_book_is_the_sum_of_its_small_parts():
    """It is priced in blocks of legs and of scenarios, which a small one is not."""
    random, market = np.random.default_rng(0), market_of(history(0), EVENING)
    book = []
    for number in range(1250):
        end, size = EVENING + dt.timedelta(int(random.integers(1, 9000))), random.normal()
        book.append(holding(size, **CALL | {"id": f"call-{number}", "expiry": end}))
        book.append(holding(1e4 * size, **BOND | {"id": f"bond-{number}", "maturity": end}))
    whole, parts = tonight(book, market), [tonight(book[start::10], market) for start in range(10)]
    assert pnl_of(whole) == pytest.approx(sum(map(pnl_of, parts)), abs=1e-6)
    assert pnl_by(whole, 1, "series")["call-1249"] == pytest.approx(pnl_of(tonight(book[-2:-1], market)))


def test_a_young_point_of_a_curve_that_shortens_the_window_is_named():
    values = history(0)
    assert evening_note(tonight([holding(**BOND)], market_of(values, EVENING)), [], HISTORICAL) is None
    values["usd-7Y"][:30] = np.nan
    note = evening_note(tonight([holding(**BOND)], market_of(values, EVENING)), [], HISTORICAL)
    assert note == "The window has 29 days: 'usd-7Y' has no more."
