"""The dashboard in a real browser. Each test also fails on a console error, an outside request or a cookie."""

import openpyxl
from playwright.sync_api import expect

from tests.books import HISTORICAL, HOSTILE, RISKMETRICS, Document, calm_rows, records, report, workbook
from tests.markets import garch_returns, rows_of, simulated, sp500_prices
from tests.processes import ADMIN_KEY


def test_sign_in_upload_add_a_model_and_read_the_apis_charge(own_service, tab):
    page = tab.open(own_service, key=None)
    page.get_by_label("API key").fill(ADMIN_KEY)
    tab.press("Sign in")
    page.get_by_role("link", name="Upload a file").click()
    page.get_by_label("Name", exact=True).fill("sp500")
    page.get_by_label("Position").fill("10000000")
    page.get_by_label("Currency", exact=True).fill("usd")
    tab.press("Create the series")
    prices = sp500_prices()[-600:]
    tab.choose_file(
        "CSV or Excel file", "Date,Close\n" + "".join(f"{row['date']},{row['value']}\n" for row in prices)
    )
    expect(page.get_by_role("table", name="Last rows")).to_contain_text("2018-12-31")
    assert own_service.api.read("/v1/series/sp500")["observations"] == 0
    tab.press("Store")
    expect(page.get_by_text("Stored: 600 new days.")).to_be_visible()
    page.get_by_label("Preset").select_option("riskmetrics")
    tab.press("Add the model")
    expect(page.get_by_text("Done: 350 forecasts computed.")).to_be_visible()
    page.get_by_role("link", name="Open sp500").click()
    tab.settle()

    capital = own_service.api.read("/v1/series/sp500/capital")
    charge = f"{capital['mrc_10d_amount']:,.0f}"
    expect(page.locator(".tile .value").nth(1)).to_have_text(f"{charge} USD")
    violations = own_service.api.items("/v1/series/sp500/models/riskmetrics/violations", since="2017-12-31")
    assert page.locator(".plot .dots.hit").get_attribute("d").count("M") == len(violations) > 0
    page.locator(".plot").press("End")
    expect(page.locator(".readout")).to_contain_text(f"VaR {capital['var']:.2%}")
    tab.follow("Capital")
    terms = ("var_amount", "var_avg60_amount", "multiplier", "mrc_1d_amount", "mrc_10d_amount", "rwa")
    expect(page.get_by_role("table", name="The charge's arithmetic").locator("td")).to_have_text(
        [format(capital[term], ".2f" if term == "multiplier" else ",.0f") for term in terms]
    )
    tab.follow("Backtests")
    ten_days = own_service.api.read("/v1/series/sp500/models/riskmetrics/ten-day")
    expect(tab.card("Backtests")).to_contain_text(ten_days["meaning"])
    tab.follow("Values")
    expect(page.get_by_role("table", name="Values").locator("td").first).to_contain_text("2,506.85")
    expect(page.locator(".plot")).to_have_count(3)
    expect(page.get_by_role("alert")).to_have_count(0)

    page.get_by_role("link", name="Overview").click()
    expect(page.locator("td[data-label=Charge]")).to_contain_text(f"{charge} USD")
    expect(page.locator("td[data-label=Zone]")).to_contain_text(capital["zone"].capitalize())
    page.get_by_role("link", name="Daily report").click()
    expect(page.frame_locator("iframe").locator("#summary")).to_contain_text(charge)
    with page.expect_download() as download:
        tab.press("Download for Excel")
    assert download.value.suggested_filename == "tailwatch-report-2018-12-31.xlsx"
    with download.value.path().open("rb") as saved:
        assert f"{records(openpyxl.load_workbook(saved), 'Charges')[0]['Charge']:,.0f}" == charge


def test_the_key_leaves_the_address_and_a_wrong_one_is_refused(service, tab):
    page = tab.open(service, key="not-a-key")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    tab.expect_refusals(401)
    tab.open(service, "report")
    page.go_back()
    assert page.url == f"{service.url}/#/"
    tab.press("Sign out")
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0


def test_an_ambiguous_file_is_settled_and_history_restated_with_a_reason(service, api, keys, tab, name):
    series = api.book(name, rows_of([100.0, 101.0], ["2020-02-03", "2020-02-04"]), kind="price")
    page = tab.open(service, f"upload/{name}", keys["officer"])
    tab.choose_file("CSV or Excel file", "Date,Close\n03/02/2020,100\n04/02/2020,102\n")
    tab.press("Day first (dmy)")
    expect(page.get_by_role("table", name="Differences").locator("td")).to_have_text(["value", "101", "102"])
    page.get_by_label("Reason for restating").fill(HOSTILE)
    tab.press("Preview the restatement")
    tab.press("Restate and store")
    expect(page.get_by_text("Stored: 0 new days, 1 already stored, 1 restated.")).to_be_visible()
    assert [row["value"] for row in api.items(f"{series}/observations")] == [100, 102]
    assert api.items("/v1/audit", series=name)[-1]["reason"] == HOSTILE
    tab.expect_refusals(422, 409)
    tab.follow(f"Open {name}")
    tab.follow("History")
    expect(page.get_by_role("table", name="Changes").locator("td").first).to_contain_text(HOSTILE)
    tab.follow("Add data")

    page.get_by_role("combobox", name="Series").select_option("")
    page.get_by_label("Name", exact=True).fill(name)
    tab.press("Create the series")
    expect(page.get_by_role("alert")).to_contain_text("exists already")


def test_a_viewer_reads_text_as_text_and_money_as_money(service, api, keys, tab, name):
    models = {"first": HISTORICAL, "second": RISKMETRICS}
    series = api.book(name, rows_of(garch_returns(300) * 1e6), models, kind="pnl", description=HOSTILE)
    page = tab.open(service, f"series/{name}/models", keys["viewer"])
    page.get_by_role("table", name="Models").wait_for()
    tab.settle()
    expect(page.locator(".subtitle")).to_contain_text(HOSTILE)
    expect(page.get_by_text(api.items(f"{series}/comparison")[0]["reason"])).to_be_visible()
    expect(page.locator(".tile .value").first).to_have_text(f"{api.read(f'{series}/capital')['var']:,.0f}")
    tab.follow("Capital")
    page.locator(".plot text").first.wait_for()
    assert not any("%" in text for text in page.locator(".tile .value, .plot text").all_text_contents())
    page.get_by_role("combobox", name="Model").select_option("second")
    other = api.read(f"{series}/models/second/capital")["mrc_10d"]
    expect(page.locator(".total")).to_have_text(f"{other:,.0f}")
    expect(page.get_by_text("The official model is first.")).to_be_visible()

    page.get_by_role("link", name="Overview").click()
    page.get_by_role("searchbox").fill(name)
    expect(page.locator(".overview th small")).to_have_text(HOSTILE)
    page.goto(f"{tab.url}/#/upload")
    expect(page.get_by_text("This page needs a key with the role feeder.")).to_be_visible()
    assert page.evaluate("window.broken") is None


def test_a_young_series_says_what_to_do_next_and_asks_nothing_that_would_fail(service, api, tab, name):
    rows = simulated(100)
    series = api.book(name)
    page = tab.open(service, f"series/{name}")
    expect(page.get_by_text("Upload this series' history to begin.")).to_be_visible()
    api.book(name, rows[:40], {"m": HISTORICAL})
    page.reload()
    tab.follow("Backtests")
    expect(page.get_by_role("region", name="Backtests")).to_contain_text("lacks 60 days of history")
    tab.settle()
    api.observe(series, rows[40:])
    page.reload()
    expect(page.get_by_role("region", name="Backtests")).to_contain_text("No forecast has met its result yet")
    tab.settle()
    expect(page.get_by_role("alert")).to_have_count(0)

    tab.follow("Values")
    tab.press("Simulate")
    first = api.post(f"{series}/mcrr").json()["items"][0]
    expect(page.get_by_role("table", name="Simulated capital").locator("td").nth(1)).to_contain_text(
        f"{first['mcrr']:.2%}"
    )


def test_a_large_bank_is_paged_refreshed_in_place_and_reported(own_service, tab):
    api, names = own_service.api, [f"book-{number:03}" for number in range(102)]
    rows = calm_rows(106, violations=2)
    for number, name in enumerate(names):
        api.book(name, models={"m": HISTORICAL}, position=1e6 * (number + 1), currency="USD")
    api.observe("/v1", [row | {"series": name} for name in names for row in rows[:-1]])

    page = tab.open(own_service)
    listed = page.locator(".overview th a")
    expect(listed).to_have_text(names[:25])
    tab.press("Next")
    expect(listed).to_have_text(names[25:50])
    tab.press("Charge")
    expect(listed).to_have_text(names[::-1][:25])
    page.get_by_role("searchbox").fill("book-0")
    focused = page.locator(".overview").get_by_role("link", name="book-080")
    focused.focus()
    place = focused.bounding_box()

    api.observe("/v1/series/book-099", rows[-1:])
    # Looking at the tab again polls at once.
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(page.locator("td[data-label=Zone]").first).to_contain_text("2 violations")
    expect(focused).to_be_focused()
    # The other series now lack that evening. Their findings appear above, and must not move the reader's row.
    expect(page.get_by_role("group", name="Findings")).to_be_visible()
    assert page.evaluate("scrollY") > 0
    assert abs(focused.bounding_box()["y"] - place["y"]) < 1  # A browser scrolls by whole pixels.

    book, printed = workbook(api), Document(report(api).text)
    assert len(book["MR4 charts"]._charts) == printed.count("svg", "chart") == 100
    assert {row["Series"] for row in records(book, "MR4 exceptions")} == set(names)
    assert {cells[0] for cells in printed.rows if cells[2:3] == ["Hypothetical"]} == set(names)
    assert "the 100 series with the most violations" in printed.text

    own_service.stop()
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(page.get_by_role("alert")).to_contain_text("may be out of date")
    assert all("net::ERR_" in error for error in tab.errors)
    tab.errors.clear()
