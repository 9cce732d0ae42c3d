"""FRTB and the risk classes in a real browser. Figures are the API's, which other tests hold to the reference."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.markets import garch_returns, rows_of, weekdays

DAYS, DESK = weekdays(600, "2007-01-01"), "/v1/series/desk"


@pytest.fixture(scope="module")
def service(spare):
    service = spare.lend()
    api, names = service.api, ("share", "oil", "gas")
    for seed, name in enumerate(names):
        api.book(
            name, rows_of(100 * np.exp(garch_returns(600, seed).cumsum()), DAYS), kind="price", currency="EUR"
        )
    api.book("desk", None, {"hs": {"preset": "historical", "window": 250}}, kind="portfolio", currency="EUR")
    held = [{"series": name, "amount": 1e6} for name in names]
    api.write("POST", f"{DESK}/holdings", {"snapshots": [{"date": DAYS[-5], "holdings": held}]})
    api.write("PUT", f"{DESK}/capital-policy", {"regime": "basel2.5"})
    return service


def last_amount(table, row):
    cell = table.get_by_role("row", name=re.compile(f"^{row}")).locator("td").last
    return float(cell.inner_text().replace(",", ""))


def test_a_new_bank_classifies_its_series_and_gets_both_charges(service, tab):
    api, page = service.api, tab.open(service, "series/desk/risk-classes")
    listed, dialog = tab.card("Classifications"), page.get_by_role("dialog")
    expect(listed).to_contain_text("Unclassified: 3 series")
    tab.press("Classify", listed.get_by_role("row", name=re.compile("^share")))
    tab.enter("Risk class", "Equity", dialog)
    tab.enter("Liquidity horizon", "10 days", dialog)
    tab.press("Save")
    expect(listed).to_contain_text("Unclassified: 2 series")

    tab.press("Upload a file", listed)
    tab.choose_file("File", "series,risk_class\noil,commodity\ngas,vegetable\n")
    expect(dialog.get_by_role("alert")).to_contain_text("vegetable")
    tab.expect_refusals(422)
    tab.choose_file("File", "series,risk_class,modellable\noil,commodity,true\ngas,commodity,false\n")
    expect(dialog).to_contain_text("changes 2 series")
    tab.press("Store")
    expect(listed).not_to_contain_text("Unclassified")
    stored = {
        one["series"]: (one["liquidity_horizon"], one["modellable"])
        for one in api.items("/v1/classifications")
    }
    assert stored == {"share": (10, True), "oil": (60, True), "gas": (60, False)}
    for one in api.read(f"{DESK}/models/hs/risk-classes")["items"]:
        row = page.get_by_role("table", name="VaR by risk class").get_by_role("row", name=one["risk_class"])
        expect(row).to_contain_text(f"{one['var_amount']:,.0f}")

    tab.follow("FRTB")
    both = tab.card("The two charges")
    expect(both).to_contain_text("not switched on")
    tab.press("Set the FRTB policy")
    tab.enter("From the evening of", DAYS[-3], dialog)
    tab.press("Set the policy")
    expect(both).to_contain_text("Mean IMCC")
    tab.press("Enter the bank's charges")
    charges = {
        "Default risk charge": 1e5,
        "Standardised, all desks": 9e6,
        "Standardised, desks in scope": 8e6,
    }
    for label, amount in (charges | {"Standardised, other desks": 2e6}).items():
        tab.enter(label, f"{amount:.0f}", dialog)
    tab.press("Store")
    total = page.get_by_role("table", name="The total under FRTB")
    expect(total).to_be_visible()
    frtb, basel = api.read(f"{DESK}/frtb"), api.read(f"{DESK}/capital")
    expect(both).to_contain_text(f"FRTB charge: {frtb['charge_amount']:,.0f} EUR")
    expect(both).to_contain_text(f"Charge under Basel 2.5: {basel['total_10d_amount']:,.0f} EUR")
    assert last_amount(total, "Total") == pytest.approx(frtb["charge_amount"] + 1e5 + 2e6, abs=1)
    steps = page.get_by_role("table", name="FRTB charge")
    assert max(last_amount(steps, row) for row in ("Tonight", "On the means")) == round(frtb["charge_amount"])
    steps = page.get_by_role("table", name="Charge under Basel 2.5")
    terms = sum(last_amount(steps, row) for row in ("VaR term", "Stressed term"))
    assert terms == pytest.approx(basel["total_10d_amount"], abs=1)

    tab.follow("What if")
    tab.enter("Series", "share")
    tab.enter("Size", "500000")
    tab.press("Show the effect")
    after = api.post(f"{DESK}/what-if", json={"trades": [{"series": "share", "amount": -5e5}]}).json()[
        "after"
    ]
    row = page.get_by_role("table", name="Before and after").get_by_role("row", name="FRTB charge")
    expect(row).to_contain_text(f"{after['frtb']['charge_amount']:,.0f}")


def test_a_viewer_sees_the_classifications_and_cannot_change_them(service, tab):
    page = tab.open(service, "controls/classifications", service.new_key("reader", "viewer"))
    expect(page.get_by_role("table", name="Classifications").get_by_role("link")).to_have_count(3)
    expect(tab.card("Classifications").get_by_role("button")).to_have_count(0)
