"""Bad terms are refused by name."""

import datetime as dt

import pytest
from pydantic import ValidationError

from app.risk.base import UnusableInput
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.payments import coupon_days
from app.risk.instruments.specs import TYPES, parse_instrument
from app.risk.instruments.terms import day_of

BOND = {"type": "bond", "curve": "usd", "coupon": 0.025, "frequency": 2, "maturity": "2029-11-15"}
OPTION = {"type": "option", "underlying": "spx", "volatility": "vix", "right": "put", "strike": 3100}
OPTION |= {"expiry": "2020-03-20", "multiplier": 100}
EUROS, DOLLARS = {"currency": "EUR", "amount": 20}, {"currency": "USD", "amount": 22.6, "curve": "usd"}
FORWARD = {"type": "fx_forward", "maturity": "2020-06-17", "buy": EUROS, "sell": DOLLARS}
TAYLOR = {"type": "sensitivities", "currency": "USD", "terms": [{"series": "spx", "shift": 0.01, "delta": 5}]}
FLOWS = {"type": "cash_flows", "curve": "usd", "flows": [{"date": "2021-01-04", "amount": 5}]}
EACH = [BOND, BOND | {"type": "swap"}, OPTION, FORWARD, TAYLOR, FLOWS, {"type": "cash", "currency": "USD"}]
EACH += [{"type": "future", "underlying": "wti", "multiplier": 1000}]


def test_every_type_is_read_back_from_its_own_json():
    parsed = [parse_instrument({"id": "x"} | terms) for terms in EACH]
    assert {one.type for one in parsed} == set(TYPES)
    assert [parse_instrument(one.model_dump(mode="json")) for one in parsed] == parsed


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        (BOND | {"coupon": 2.5}, "coupon: give the yearly rate as a fraction"),
        (BOND | {"coupon": float("nan")}, "coupon: should be a finite number"),
        (BOND | {"frequency": 5}, "frequency: should be 1, 2, 3, 4, 6 or 12"),
        (BOND | {"frequency": True}, "frequency: give the number of payments"),
        (BOND | {"maturity": 20291115}, "maturity: write a date as YYYY-MM-DD"),
        (BOND | {"maturity": "9999-12-31"}, "maturity: give a date in the years"),
        (BOND | {"strike": 1}, "strike is no term of the type bond"),
        (BOND | {"currency": "usd"}, "currency: give an ISO code"),
        (BOND | {"price": 0}, "price: should be greater than or equal to 0.001"),
        (BOND | {"type": "swap", "start": "2030-01-01"}, "start .* must come before maturity"),
        ({"type": "cash"}, "currency is required for the type cash"),
        (OPTION | {"implied_volatility": 13.8}, "implied_volatility: give the volatility as a fraction"),
        (OPTION | {"on_future": True, "dividend_yield": 0.02}, "dividend_yield and on_future each set"),
        (
            OPTION | {"exercise": "american"},
            "does not price American options: .* sensitivities, .* scenario P&L",
        ),
        (OPTION | {"type": "American option"}, "does not price American options"),
        ({"type": "swaption"}, "does not price swaptions"),
        ({"type": "bnd"}, "'bnd' is no type: use cash, bond"),
        ({"type": ["bond"]}, "is no type"),
        ({}, "type is required"),
        (FORWARD | {"sell": EUROS}, "both in EUR"),
        (FORWARD | {"sell": DOLLARS | {"amount": -1}}, "sell.amount: should be greater than 0"),
        (FLOWS | {"flows": [{"date": "2021-01-04"}]}, r"flows\[0\].amount is required"),
        (
            TAYLOR | {"terms": [{"series": "a", "shift": 1, "gamma": 1, "other": "b"}]},
            "other and other_shift",
        ),
        (TAYLOR | {"terms": [{"series": "a", "shift": 1}]}, "give a delta, a gamma or both"),
    ],
)
def test_a_bad_term_is_named(terms, complaint):
    with pytest.raises(UnusableInput, match=complaint):
        parse_instrument({"id": "x"} | terms)


def curve(*tenors, **terms):
    points = [{"tenor": tenor, "series": f"ust-{tenor}"} for tenor in tenors]
    return CurveSpec(**{"currency": "USD", "quote": "par", "frequency": 2, "points": points} | terms)


def test_a_par_curve_has_a_node_at_each_bill_and_each_coupon_date():
    assert curve("2y", "1M", "3M").nodes == (1 / 12, 0.25, 0.5, 1.0, 1.5, 2.0)
    assert curve("2Y", "1W", quote="zero").nodes == (7 / 365, 2.0)


@pytest.mark.parametrize(
    ("tenors", "terms", "complaint"),
    [
        (["12M", "1Y"], {}, "12M and 1Y are the same tenor"),
        (["10"], {}, "write a tenor as"),
        (["101Y"], {}, "at most 100 years"),
        (["1Y"], {"frequency": None}, "a par curve needs the frequency"),
    ],
)
def test_a_bad_curve_is_refused(tenors, terms, complaint):
    with pytest.raises(ValidationError, match=complaint):
        curve(*tenors, **terms)


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ("2023-08-30", ["2023-02-28", "2023-08-31", "2024-02-29", "2024-08-31"]),
        ("2023-08-31", ["2023-08-31", "2024-02-29", "2024-08-31"]),
        ("2024-03-01", ["2024-02-29", "2024-08-31"]),
        ("2024-08-31", ["2024-08-31"]),
        ("2030-01-01", ["2024-08-31"]),
    ],
)
def test_coupon_dates_are_counted_back_from_maturity(after, expected):
    days = coupon_days(dt.date(2024, 8, 31), 2, day_of(dt.date.fromisoformat(after)))
    assert days.astype("datetime64[D]").astype(str).tolist() == expected
