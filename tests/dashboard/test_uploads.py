"""The Upload page in a real browser: what it shows is what it stores, and each refusal has a way on."""

import ast
import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import app
from tests.books import HISTORICAL, HOSTILE
from tests.markets import rows_of, weekdays

DAYS = weekdays(30, "2020-01-01")
NEXT = weekdays(31, "2020-01-01")[-1]
API_WORDS = re.compile(r'/v1/|=true|reason=|[{]"|`|repeat the request|\b(GET|PUT|POST|DELETE)\b')
PROSE = re.compile(r"([a-z]+ ){2}")


@pytest.fixture(scope="module")
def service(spare):
    """A strict bank in euros with one desk. Prices stand still, so that values can be told by eye."""
    service = spare.lend()
    api = service.api
    for name, price, terms in (
        ("dax", 200, {}),
        ("cac", 50, {}),
        ("spx", 100, {"currency": "USD"}),
        ("eurusd", 1.25, {"currency": "USD", "base": "EUR"}),
        ("ftse", 70, {"currency": "GBP"}),
        ("bund", 2, {"kind": "yield", "unit": "percent", "duration": 8.5}),
    ):
        api.book(name, rows_of([price] * len(DAYS), DAYS), **{"kind": "price", "currency": "EUR"} | terms)
    rows = ("shares,dax,10", "shares,cac,10", "bank,shares,1")
    holdings = "date,portfolio,series,quantity\n" + "".join(f"{DAYS[0]},{row}\n" for row in rows)
    api.write("POST", "/v1/holdings", holdings, create=True, currency="EUR")
    api.write("PUT", "/v1/bank", {"portfolio": "bank", "strict": True})
    service.feeder = service.new_key("night", "feeder")
    return service


def save(file, text):
    """As an editor would, some time after the last."""
    changed = file.stat().st_mtime + 10 if file.exists() else None
    file.write_text(text)
    if changed:
        os.utime(file, (changed, changed))
    return file


def fact(within, name):
    return within.locator(f".facts div:has(> dt:text-is('{name}')) > dd")


def refusal(tab, text):
    alert = tab.page.get_by_role("alert")
    expect(alert).to_contain_text(text)
    assert not API_WORDS.search(alert.inner_text())


def forgive_half_filled_forms(tab):
    """Each field that is left has the file read again, unless the next one is quicker."""
    tab.expect_refusals(*[422] * len(tab.errors))


def values(service, name):
    return {row["date"]: row["value"] for row in service.api.items(f"/v1/series/{name}/observations")}


def test_a_corrected_file_is_read_again_and_store_saves_what_was_shown(service, tab, name, tmp_path):
    service.api.book(name, kind="price")
    page, file = tab.open(service, f"upload/{name}"), tmp_path / "prices.csv"
    picker, shown = (
        page.get_by_label("CSV or Excel file"),
        page.get_by_role("table", name="Rows").locator("td"),
    )
    picker.set_input_files(save(file, "date,close\n2020-02-03,1010\n"))
    expect(shown).to_have_text("1,010")
    picker.set_input_files(save(file, "date,close\n2020-02-03,101\n"))
    expect(shown).to_have_text("101")

    save(file, "date,close\n2020-02-03,102\n")
    page.get_by_text("Reading options").click()
    tab.enter("Value column", "close")
    expect(page.get_by_role("button", name="Store")).to_have_count(0)
    page.keyboard.press("Enter")
    refusal(tab, "prices.csv has changed or moved since it was chosen. Choose it again.")
    picker.set_input_files(file)
    expect(shown).to_have_text("102")
    save(file, "date,close\n2020-02-03,999\n")
    tab.press("Store")
    expect(page.get_by_text("Stored: 1 new day.")).to_be_visible()
    assert values(service, name) == {"2020-02-03": 102}


def test_a_write_between_the_preview_and_store_is_refused_with_its_remedy(service, tab, name):
    series = service.api.book(name, kind="price")
    page = tab.open(service, f"upload/{name}")
    tab.choose_file("CSV or Excel file", "date,close\n2020-02-03,101\n")
    page.get_by_role("button", name="Store").wait_for()
    service.api.observe(series, rows_of([100], ["2020-02-03"]))
    tab.press("Store")
    refusal(tab, "an officer can restate, with a reason")
    tab.enter("Reason for restating", "The vendor's second file.")
    tab.press("Preview the restatement")
    tab.press("Restate and store")
    expect(page.get_by_text("1 restated.").first).to_contain_text("Stored")
    assert values(service, name) == {"2020-02-03": 101}
    tab.expect_refusals(409)


def test_holdings_are_shown_back_with_what_came_and_went(service, tab):
    page = tab.open(service, "daily", service.feeder)
    rows = ("dax,,30", "spx,-5000,", "bund,10000,")
    tab.choose_file(
        "The file of holdings",
        "portfolio,date,series,amount,quantity\n" + "".join(f"shares,{DAYS[-1]},{row}\n" for row in rows),
    )
    shown = page.get_by_role("group", name="Holdings of shares")
    # 30 x 200, less 5,000 dollars at 1.25, and 10,000.
    for name, text in {
        "Held from": DAYS[-1],
        "Members": "3",
        "Gross exposure": "20,000 EUR",
        "Net exposure": "12,000 EUR",
        "Came": "bund, spx",
        "Went": "cac",
    }.items():
        expect(fact(shown, name)).to_have_text(text)
    expect(shown.locator("td:last-child")).to_have_text(["10,000", "6,000", "-4,000"])
    expect(shown.get_by_role("row", name="bund")).to_contain_text("duration 8.5")
    expect(page.get_by_text("shares will no longer hold cac.")).to_be_visible()
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_new_desk_is_told_to_be_outside_the_bank_until_it_has_a_parent(service, tab):
    page = tab.open(service, "daily")
    tab.choose_file("The file of holdings", f"portfolio,date,series,amount\nparis,{NEXT},cac,700\n")
    refusal(tab, "If it is a new desk, choose a portfolio in the option “A new desk joins”")
    tab.enter("A new desk joins", "bank (the bank)")
    expect(fact(page, "To join bank")).to_have_text("paris")
    tab.press("Store")
    expect(page.get_by_text("Stored: 1 new snapshot, 1 desk given a parent.")).to_be_visible()
    expect(page.get_by_label("A new desk joins")).to_have_value("")
    tab.expect_refusals(422)

    service.api.book("milan", kind="portfolio", currency="EUR")
    file = f"date,series,amount\n{NEXT},dax,900\n"
    page.goto(f"{tab.url}/#/upload/milan")
    tab.choose_file("Holdings", file)
    tab.press("Store")
    page.get_by_text("Stored: 1 new snapshot.").wait_for()
    expect(page.get_by_text("The bank's charge leaves out milan.")).to_be_visible()
    tab.enter("A new desk joins", "bank (the bank)")
    tab.choose_file("Holdings", file)
    tab.press("Store")
    page.get_by_text(re.compile("Stored: .* 1 desk given a parent")).wait_for()
    expect(page.get_by_text("The bank's charge leaves out")).to_have_count(0)
    held = service.api.items("/v1/series/bank/holdings", as_of=NEXT)
    assert [one["series"] for one in held] == ["milan", "paris", "shares"]


def test_a_strict_bank_asks_an_officer_for_the_reason(service, tab, name):
    api = service.api
    holder = api.book(name, None, {"m": HISTORICAL}, kind="portfolio", currency="EUR", separate=True)
    api.write("POST", f"{holder}/holdings", f"date,series,quantity\n{DAYS[0]},shares,1\n")
    without_the_desk = f"date,series,quantity\n{NEXT},dax,1\n"
    page = tab.open(service, f"upload/{name}", service.feeder)
    tab.choose_file("Holdings", without_the_desk)
    expect(page.get_by_text("Only a key with the role officer can confirm this.")).to_be_visible()

    tab.open(service, f"upload/{name}")
    tab.choose_file("Holdings", without_the_desk)
    refusal(tab, "The bank is strict, so nothing was stored.")
    tab.enter("Reason", HOSTILE, tab.card("2. File"))
    tab.press("It is meant: go on")
    tab.press("Store")
    page.get_by_text("Stored: 1 new snapshot.").wait_for()
    assert api.items("/v1/audit", series=name)[-1]["reason"] == HOSTILE
    tab.expect_refusals(409, 409)


def test_a_curve_and_then_a_bond_whose_doubts_are_settled_by_buttons(service, tab):
    service.api.book("rates", kind="portfolio", currency="EUR", separate=True)
    bond = f"date,id,type,curve,coupon,frequency,maturity,quantity\n{DAYS[-1]},note,bond,euro,0.125,1,03/04/2025,1000\n"
    page = tab.open(service, "curve")
    tab.choose_file("The file of yields", "date,1Y,10Y\n" + "".join(f"{day},1.5,2.5\n" for day in DAYS))
    refusal(tab, "Give the curve a name")
    for label, text in {
        "The curve's name": "euro",
        "Currency": "eur",
        "The file holds": "Zero rates, continuous",
    }.items():
        tab.enter(label, text)
    expect(fact(page, "Yields in")).to_have_text("Percent (1.2)")
    expect(page.get_by_role("table", name="The file's series")).to_contain_text("euro-10Y")
    tab.press("Store")
    tab.follow("See the curves")
    expect(page.get_by_role("table", name="The curve euro").locator("td.number")).to_have_text(
        ["1.5000%", "2.5000%"]
    )
    forgive_half_filled_forms(tab)

    page.goto(f"{tab.url}/#/upload/rates")
    tab.choose_file("Holdings", bond)
    for _ in range(2):
        page.get_by_role("button", name=re.compile("Coupon as percent|Day first")).click()
    expect(page.get_by_role("row", name="note")).to_contain_text(
        "coupon 0.125%, frequency 1, maturity 2025-04-03"
    )
    expect(page.get_by_text("The bank's charge leaves out")).to_have_count(0)
    tab.expect_refusals(422, 422)


def test_a_new_series_and_a_missing_rate_have_remedies_on_the_page(service, tab, name):
    page = tab.open(service, "daily", service.feeder)
    tab.choose_file("The file of prices", f"date,{name}\n{DAYS[0]},2.5\n{DAYS[1]},2.6\n")
    refusal(tab, "If it is new, say what it is in the option “New series are”")
    for label, text in {
        "Their currency": "eur",
        "Their unit": "Percent (1.2)",
        "Their duration": "4.5",
    }.items():
        tab.enter(label, text)
    tab.enter("New series are", "Yields")
    expect(fact(page, "Taken as")).to_have_text("Yields in EUR, as percent, duration 4.5")
    tab.press("Store")
    page.get_by_text("Stored: 2 new days.").wait_for()

    tab.choose_file("The file of holdings", f"portfolio,date,series,amount\nshares,{NEXT},ftse,100\n")
    refusal(tab, "Create prices with the base currency EUR and the currency GBP under Upload, “One series”")
    page.goto(f"{tab.url}/#/series/{name}")
    expect(page.locator(".subtitle")).to_contain_text("duration 4.5")
    forgive_half_filled_forms(tab)


def test_a_currency_is_corrected_and_a_day_and_a_snapshot_are_withdrawn(service, tab, name):
    api = service.api
    api.book(name, rows_of([10, 11, 12], DAYS[:3]), kind="price", currency="EUR")
    desk = api.book(f"{name}-desk", kind="portfolio", currency="EUR")
    api.write(
        "POST", f"{desk}/holdings", f"date,series,amount\n{DAYS[0]},{name},1000\n{DAYS[1]},{name},7777\n"
    )
    page = tab.open(service, f"upload/{name}")
    page.get_by_text("Change the definition").click()
    tab.enter("Currency", "usd")
    tab.press("Save the definition")
    refusal(tab, "an officer can restate, with a reason")
    tab.enter("Reason", "It is quoted in New York.")
    tab.press("Save the definition")
    expect(fact(page, "Values")).to_have_text("Prices in USD")
    tab.expect_refusals(409)

    page.goto(f"{tab.url}/#/series/{name}/values")
    tab.press("Withdraw a day")
    expect(page.get_by_label("Date")).to_have_value(DAYS[2])
    tab.enter("Reason", "A holiday.")
    tab.press("Withdraw")
    expect(page.get_by_role("table", name="Values").locator("tbody th")).to_have_text([DAYS[1], DAYS[0]])

    page.goto(f"{tab.url}/#/series/{name}-desk/holdings")
    tab.press("Withdraw holdings")
    tab.enter("Reason", "Another desk's file.")
    tab.press("Withdraw")
    expect(fact(page, "Net market value")).to_have_text("800.00 EUR")


def test_an_archived_series_is_restored(service, tab, name):
    service.api.delete(service.api.book(name, kind="price")).raise_for_status()
    page = tab.open(service, f"upload/{name}")
    page.get_by_text("Restore it").click()
    tab.press("Restore the series")
    expect(page.get_by_label("CSV or Excel file")).to_be_focused()
    assert not service.api.read(f"/v1/series/{name}")["archived"]


def test_a_calendar_is_defined_and_changed(service, tab):
    page = tab.open(service, "controls/calendars")
    tab.press("Define a calendar")
    tab.enter("Name", "head-office")
    tab.enter("Starts from", "weekdays")
    closed = page.get_by_label("Also closed on")
    closed.fill("2020-05-01, 2020-02-30")
    tab.press("Save the calendar")
    refusal(tab, "“2020-02-30” is no date")
    closed.fill("2020-05-01, 2020-12-24")
    tab.press("Save the calendar")
    tab.press("Change")
    expect(closed).to_have_value("2020-05-01\n2020-12-24")
    page.get_by_label("Also open on").fill("2020-05-02")
    tab.press("Save the calendar")
    expect(page.get_by_role("table", name="Calendars")).to_contain_text("2020-05-02")
    stored = service.api.read("/v1/calendars/head-office")
    assert (stored["closed"], stored["open"]) == (["2020-05-01", "2020-12-24"], ["2020-05-02"])


def texts_in(file):
    """Every text but the docstrings, with a name in each gap."""
    tree = ast.parse(file.read_text(encoding="utf-8"))
    inner = {part for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for part in node.values}
    inner |= {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if node not in inner and isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "abc" for part in node.values)
        elif node not in inner and isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_no_message_of_an_upload_reaches_a_page_in_the_apis_words(service, tab):
    rooms = ("ingest", "services/intake", "services/catalogue", "services/writing", "services/records")
    files = [file for room in rooms for file in (Path(app.__file__).parent / room).rglob("*.py")]
    # These speak of routes that no page calls.
    files = [file for file in files if not file.stem.startswith("evening")]
    messages = sorted(
        {text for file in files for text in texts_in(file) if API_WORDS.search(text) and PROSE.search(text)}
    )
    assert len(messages) > 100
    page = tab.open(service)
    told = page.evaluate(
        "all => import('./assets/shared/page-terms.js').then(terms => all.map(one => terms.inPageTerms(one)))",
        messages,
    )
    assert [text for text in told if API_WORDS.search(text)] == []
