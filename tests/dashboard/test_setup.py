"""Setting up a bank in a real browser, with the mistakes that a first user makes."""

import pandas as pd
from playwright.sync_api import expect

from tests.dashboard.test_uploads import fact, refusal, save
from tests.markets import garch_returns, weekdays

DAYS = weekdays(280, "2019-01-01")
PRICES = pd.DataFrame(
    {"dax": 100 * (1 + garch_returns(280, 1)).cumprod(), "spx": 100 * (1 + garch_returns(280, 2)).cumprod()},
    DAYS,
).to_csv(index_label="date")


def start(tab, service):
    page = tab.open(service, "setup")
    tab.enter("Currency", "eur")
    page.get_by_label("Preset").select_option("riskmetrics")
    return page


def held(day, amount=1000):
    return f"portfolio,date,series,amount\ndesk,{day},dax,{amount}\n"


def test_each_file_has_its_own_dates_and_decimal_mark_and_a_yield_its_duration(own_service, tab):
    page = start(tab, own_service)
    tab.choose_file("Prices", "date;dax;bund\n02/01/2020;100,5;2,1\n03/01/2020;101,5;2,2\n")
    tab.choose_file("Holdings", "date,series,amount\n01/02/2020,dax,1000.5\n01/02/2020,bund,2000\n")
    page.get_by_text("Reading the prices").click()
    tab.enter("Decimal mark", ",")
    tab.press("Read the files")
    tab.press("Day first (dmy)")
    refusal(tab, "In the holdings")
    tab.press("Month first (mdy)")
    expect(fact(page, "Prices")).to_have_text("2020-01-02 to 2020-01-03")
    expect(fact(page, "Held from")).to_have_text("2020-01-02")

    page.get_by_text("Correct a series").click()
    for label, text in {
        "Which series": "bund",
        "Its values are": "Yields",
        "Its unit": "Percent (1.2)",
    }.items():
        tab.enter(label, text)
    tab.press("Read the files with it")
    expect(page.get_by_role("row", name="Yields in EUR, as percent, duration 1")).to_contain_text("bund")
    page.get_by_text("Correct a series").click()
    tab.enter("Which series", "bund")
    tab.enter("Its duration", "8.5")
    tab.press("Read the files with it")
    expect(page.get_by_role("row", name="Yields in EUR, as percent, duration 8.5")).to_contain_text("bund")
    tab.press("Set up the bank")
    tab.card("The bank is set up").wait_for()
    assert own_service.api.read("/v1/series/bund")["duration"] == 8.5
    top = own_service.api.read("/v1/bank")["portfolio"]
    assert [one["amount"] for one in own_service.api.items(f"/v1/series/{top}/holdings")] == [2000, 1000.5]
    tab.expect_refusals(422, 422)


def test_wrong_dates_are_told_and_mended_in_the_same_file(own_service, tab, tmp_path):
    page, api, file = start(tab, own_service), own_service.api, tmp_path / "holdings.csv"
    picker = page.get_by_label("Holdings", exact=True)
    tab.choose_file("Prices", PRICES)
    picker.set_input_files(save(file, held("2132-01-02")))
    tab.enter("Regime", "Basel 2.5")
    tab.press("Read the files")
    refusal(tab, "2132-01-02")
    assert api.items("/v1/series") == []
    tab.expect_refusals(422)

    save(file, held(weekdays(281, "2019-01-01")[-1]))
    tab.press("Read the files")
    refusal(tab, "holdings.csv has changed or moved since it was chosen. Choose it again.")
    picker.set_input_files(file)
    tab.press("Read the files")
    expect(tab.card("2. Check and store")).to_contain_text("so there is no VaR and no charge yet")
    tab.press("Set up the bank")
    expect(tab.card("The bank is set up")).to_contain_text("so there is no VaR and no charge yet")

    page.reload()
    tab.enter("Currency", "eur")
    tab.enter("Regime", "Basel 2.5")
    tab.choose_file("Prices", PRICES)
    picker.set_input_files(save(file, held(DAYS[-5], 5)))
    tab.press("Read the files")
    expect(fact(page, "Net exposure")).to_have_text("5.00 EUR")
    picker.set_input_files(save(file, held(DAYS[-5])))
    expect(tab.card("2. Check and store")).to_have_count(0)
    tab.press("Read the files")
    expect(fact(page, "Net exposure")).to_have_text("1,000 EUR")
    tab.press("Set up the bank")
    tab.follow("See the bank's charge")
    expect(page.locator(".tiles")).to_contain_text("Basel 2.5")
