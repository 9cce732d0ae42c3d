"""A desk of instruments in a real browser. Figures are the API's, which other tests hold to QuantLib's."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.api.test_instruments import BOND, BOOK, DAYS, FORWARD, PUT, VALUES, open_market, portfolio
from tests.instrument_books import TENORS

DESK = "/v1/series/desk"


@pytest.fixture(scope="module")
def service(spare):
    service = spare.lend()
    open_market(service.api, range(len(DAYS)))
    portfolio(service.api, "desk", BOOK, models={"hs": {"preset": "historical", "window": 100}})
    return service


def amounts(cells):
    expect(cells.first).to_be_visible()
    return [float(text.replace(",", "")) for text in cells.all_inner_texts()]


def test_holdings_sensitivities_and_curves(service, tab):
    api, page = service.api, tab.open(service, "series/desk/holdings")
    held = page.get_by_role("table", name="Holdings")
    for one in api.items(f"{DESK}/holdings"):
        row = held.get_by_role("row", name=re.compile(f"^{one['series']} "))
        assert amounts(row.locator("td").last) == [pytest.approx(one["value_amount"], abs=0.5)]
    expect(held).to_contain_text("Bond: 3% twice a year to 2029-11-15, curve usd, spread credit")
    expect(held).to_contain_text("Swap: pays 3% twice a year")
    # The future is called oil, and is not the series of that name.
    expect(held.get_by_role("link")).to_have_count(0)

    tab.follow("Sensitivities")
    risen = {one["series"]: one["pnl_amount"] for one in api.items(f"{DESK}/sensitivities")}
    ladder = page.get_by_role("table", name="DV01 ladder of the curve usd")
    expect(ladder.get_by_role("link")).to_have_text([f"usd-{tenor}" for tenor in TENORS])
    assert amounts(ladder.locator("td.number")) == pytest.approx([risen[f"usd-{t}"] for t in TENORS], abs=0.5)
    for title, names in (
        ("DV01 of yields on no curve", {"credit"}),
        ("Deltas", {"share", "oil", "eurusd"}),
        ("Vegas", {"vol"}),
    ):
        table = page.get_by_role("table", name=title)
        shown = zip(
            table.get_by_role("link").all_inner_texts(), amounts(table.locator("td:last-child")), strict=True
        )
        assert dict(shown) == pytest.approx({name: risen[name] for name in names}, abs=0.5)

    tab.follow("vol")
    tab.follow("Values")
    expect(tab.card("Values")).to_contain_text("Implied volatilities, in percent")
    tab.settle()
    expect(page.get_by_text("Add a model to get")).to_have_count(0)
    tab.follow("Controls")
    tab.follow("Curves")
    curve = page.get_by_role("table", name="The curve eur")
    expect(curve.locator("td.number")).to_have_text([f"{VALUES[f'eur-{t}'][-1]:.4f}%" for t in TENORS])


def test_the_worst_days_and_their_file(service, tab):
    page = tab.open(service, "series/desk/worst-days")
    every = service.api.items(f"{DESK}/scenario-pnl", by="member")
    worst = sorted(every, key=lambda day: day["value"])[:10]
    table = page.get_by_role("table", name="The worst days")
    expect(table.locator("tbody th")).to_have_text([day["date"] for day in worst])
    for row, day in zip(table.locator("tbody tr").all(), worst, strict=True):
        expect(row.locator("dt").first).to_have_text(min(day["parts"], key=day["parts"].get))
        assert sum(amounts(row.locator("dd"))) == pytest.approx(day["value"], abs=2)
    with page.expect_download() as download:
        tab.press("Download every day as CSV")
    assert download.value.suggested_filename == f"desk-scenario-pnl-{DAYS[-1]}.csv"
    saved = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [float(row["part:put"]) for row in saved] == [day["parts"]["put"] for day in every]

    page.set_viewport_size({"width": 360, "height": 740})
    for title in ("Worst days", "Sensitivities", "Holdings", "What if"):
        tab.follow(title)
        tab.settle()
        assert page.evaluate("document.documentElement.scrollWidth") == 360, title


COUPONS = {"Curve": "usd", "Coupon, in %": "3", "Maturity": "2029-11-15"}
TRADES = [
    (
        "New: Bond",
        COUPONS | {"Side": "Sell", "Face value": "2000000", "Spread": "credit"},
        BOND | {"spread": "credit"},
        -2e6,
    ),
    ("New: Swap", COUPONS | {"Side": "Pay fixed", "Notional": "3000000"}, BOND | {"type": "swap"}, -3e6),
    (
        "New: Option",
        {"Contracts": "500", "Right": "Put", "Underlying": "share", "Strike": "90", "Expiry": "2020-09-18"}
        | {"Multiplier": "100", "Curve": "usd", "Own volatility, in %": "35"},
        PUT | {"implied_volatility": 0.35},
        500,
    ),
    (
        "New: Future",
        {"Contracts": "7", "Underlying": "oil", "Multiplier": "1000"},
        {"type": "future", "underlying": "oil", "multiplier": 1000},
        7,
    ),
    (
        "New: FX forward",
        {"Amount bought": "2000000", "Currency bought": "eur", "Curve of what is bought": "eur"}
        | {"Amount sold": "2200000", "Currency sold": "usd", "Maturity": "2020-06-17"},
        FORWARD,
        1,
    ),
    ("New: Cash", {"Amount": "900000", "Currency": "usd"}, {"type": "cash", "currency": "USD"}, 9e5),
    ("Held: put", {"Contracts": "200"}, PUT, 200),
]


def test_a_what_if_takes_each_type_of_instrument(service, tab):
    page = tab.open(service, "series/desk")
    tab.follow("Try a trade in note")
    expect(page.get_by_label("Trade in")).to_have_value("held note")
    after = tab.card("After the trades").locator("td strong").first
    for subject, fields, terms, quantity in TRADES:
        page.get_by_label("Trade in").select_option(label=subject)
        expect(after).to_have_count(0)
        for label, text in fields.items():
            tab.enter(label, text)
        tab.press("Show the effect")
        trade = {"quantity": quantity, "instrument": terms | {"id": "same"}}
        answer = service.api.post(f"{DESK}/what-if", json={"trades": [trade]}).raise_for_status().json()
        assert amounts(after) == [pytest.approx(answer["after"]["var_amount"], abs=0.5)], subject
    tab.press("Add a trade")
    expect(after).to_have_count(0)
