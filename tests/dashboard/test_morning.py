"""A risk officer's whole morning in a real browser, on a strict bank that is served under a path prefix."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy.stats import norm

from app.services.access import create_key
from app.store.database import Database
from tests.books import HOSTILE
from tests.markets import garch_returns, weekdays
from tests.processes import Service

DAYS = weekdays(280)
RETURNS = pd.DataFrame(
    {"tech": garch_returns(280, 1), "mines": garch_returns(280, 2), "oil": garch_returns(280, 3)}, DAYS
)
RETURNS.iloc[-1] = -0.08, 0.01, 0
PRICES = 100 * (1 + RETURNS).cumprod()
HELD = {"tech": 5e6, "mines": 1e6, "oil": 2e6}
DESKS = {"tech": "equities", "mines": "equities", "oil": "energy"}


def plain_var(held, day=DAYS[-1]):
    """RiskMetrics on the holdings' past P&L, by pandas."""
    pnl = RETURNS.loc[:day] @ pd.Series(held)
    return norm.ppf(0.99) * np.sqrt((pnl**2).ewm(alpha=0.06).mean().iloc[-1])


def holdings_file(day, held):
    rows = [f"{DESKS[series]},{day},{series},{amount}\n" for series, amount in held.items()]
    return "portfolio,date,series,amount\n" + "".join(rows)


def expect_amount(element, expected):
    """Pages round to whole units."""
    shown = element.inner_text().split()[0].replace(",", "")
    assert float(shown) == pytest.approx(expected, abs=1)


def test_the_whole_morning(database_url, tab):
    with Service(database_url=database_url, root_path="/risk/tailwatch") as service:
        tab.open(service)
        set_up_the_bank(tab)
        post_the_evening(tab, traded := HELD | {"tech": 6e6})
        see_the_breach_and_try_a_hedge(tab, traded)
        look_as_a_viewer_on_a_phone(tab, service)
        review_the_alerts(tab, service.api)
        sign_off_and_save_the_report(tab, service.api)
        stress_and_change_the_policy(tab, service.api)
        # Its polls would fail once the service stops.
        tab.press("Sign out")


def set_up_the_bank(tab):
    page = tab.page
    tab.follow("Set up a bank")
    tab.choose_file("Prices", PRICES[:-1].to_csv(index_label="date"))
    tab.choose_file("Holdings", holdings_file(DAYS[-20], HELD))
    page.get_by_label("The bank's name").fill(HOSTILE)
    page.get_by_label("Currency", exact=True).fill("eur")
    expect(page.get_by_label("Preset")).to_have_value("robust")
    page.get_by_label("Preset").select_option("riskmetrics")
    tab.press("Read the files")
    expect(page.get_by_role("row", name="Portfolio in EUR")).to_contain_text("bank, energy, equities")
    tab.press("Set up the bank")
    page.get_by_text("Done:").wait_for()
    tab.follow("See the bank's charge")
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect_amount(page.locator(".tile .value").first, plain_var(HELD, DAYS[-2]))

    tab.follow("Controls")
    tab.press("Set a limit")
    page.get_by_label("Series").fill("bank")
    page.get_by_label("Amount").fill(f"{1.5 * plain_var(HELD, DAYS[-2]):.0f}")
    tab.press("Set the limit")
    expect(page.locator(".meter")).to_contain_text("67%")
    tab.follow("Bank")
    tab.press("Change", tab.card("The bank"))
    page.get_by_label("Strict").check()
    tab.press("Save")
    expect(tab.card("The bank")).to_contain_text("StrictYes")


def post_the_evening(tab, traded):
    tab.follow("Upload")
    tab.follow("Daily files")
    tab.choose_file("The file of holdings", holdings_file(DAYS[-1], traded))
    tab.press("Store")
    tab.page.get_by_text("Stored: 2 new snapshots.").wait_for()
    tab.choose_file("The file of prices", PRICES[-1:].to_csv(index_label="date"))
    tab.press("Store")
    tab.page.get_by_text("Stored: 3 new days.").wait_for()
    tab.follow("Go to the overview")


def see_the_breach_and_try_a_hedge(tab, traded):
    page = tab.page
    expect(tab.card("Needs you today").get_by_role("listitem").first).to_contain_text("Limit breachedbank")
    before, kept, after = plain_var(HELD, DAYS[-2]), plain_var(HELD), plain_var(traded)
    causes = page.get_by_role("table", name="Why VaR changed")
    expect_amount(
        causes.get_by_role("row", name="Trades", exact=False).filter(has_text="bought").locator(".number"),
        after - kept,
    )
    expect_amount(causes.get_by_role("row", name="The same holdings").locator(".number"), kept - before)
    expect(tab.card("What changed")).to_contain_text("bought 1,000,000 EUR of tech through equities")
    expect(page.locator(".tile").last).to_contain_text("390,000 EUR")
    expect(page.locator(".overview th a")).to_have_text(["bank", "equities", "energy"])
    expect(page.locator(".overview .sparkline")).to_have_count(3)
    tab.press("At a limit")
    expect(page.locator(".overview th a")).to_have_text(["bank"])
    tab.press("All")

    tab.follow("Where the risk is")
    tab.press("Looked through")
    expect(page.get_by_role("table", name="Contributions").locator("th a").first).to_have_text("tech")
    tab.follow("Try a trade in tech")
    page.get_by_label("Size", exact=True).fill("5000000")
    tab.press("Show the effect")
    outcome = tab.card("After the trades")
    expect_amount(outcome.locator("td strong").first, plain_var(traded | {"tech": 1e6}))
    expect(outcome.locator(".meter")).to_contain_text("within the limit")


def look_as_a_viewer_on_a_phone(tab, service):
    """Every page fits the screen, and offers nothing that writes."""
    page, database = tab.page, Database(service.settings["database_url"])
    tab.open(service, key=create_key(database, "reader", "viewer"))
    database.close()
    page.set_viewport_size({"width": 360, "height": 740})
    tabs = ("summary", "holdings", "stress", "capital", "models", "history")
    for address in (
        "alerts",
        "",
        "controls",
        "controls/scenarios",
        "controls/audit",
        *(f"series/bank/{one}" for one in tabs),
    ):
        page.goto(f"{tab.url}/#/{address}")
        page.locator(".card .body :is(table, ul, .state:not(.loading))").first.wait_for()
        tab.settle()
        assert page.evaluate("document.documentElement.scrollWidth") == 360, address
        assert (
            page.locator(
                "main button:not(.segmented *, .pager *, .sort, .fold, .flag), a[href*=upload]"
            ).count()
            == 0
        ), address
    page.set_viewport_size({"width": 1280, "height": 720})
    tab.open(service)


def review_the_alerts(tab, api):
    page = tab.page
    tab.follow("Alerts 3 open")
    page.get_by_label("Kind").select_option("violation")
    expect(page.get_by_role("table", name="The holdings that lost most").last).to_contain_text("tech400,000")
    tab.press("Explain all 2")
    page.get_by_label("Cause").select_option("market")
    page.get_by_label("Comment").fill(f"Technology fell by 8%. {HOSTILE}")
    tab.press("Close them")
    page.get_by_label("Kind").select_option("")
    expect(page.locator(".inbox > li")).to_have_count(1)
    tab.press("Review")
    tab.press("Close the alert")
    page.get_by_text("No alert is open.").wait_for()

    tab.press("Closed")
    page.get_by_role("searchbox").fill("equities tech")
    expect(page.locator("blockquote")).to_contain_text(HOSTILE)
    tab.press("Waive")
    page.get_by_label("The supervisor's reference").fill("2020/17")
    tab.press("Waive the day")
    page.get_by_text("Waived", exact=True).wait_for()
    reviewed = {
        one["series"]: (one["cause"], one["waived"]) for one in api.items("/v1/alerts", kind="violation")
    }
    assert reviewed == {"bank": ("market", False), "equities": ("market", True)}


def sign_off_and_save_the_report(tab, api):
    page = tab.page
    tab.follow("Overview")
    tab.press("Sign off")
    page.get_by_label("Comment").fill("The desk will sell today.")
    tab.press("Sign off", page.get_by_role("dialog"))
    tab.follow("Signed report")
    with page.expect_download() as download:
        tab.follow("Save the page")
    saved = download.value.path().read_text()
    charge = f"{api.read('/v1/capital')['bank']['mrc_10d_amount']:,.0f}"
    assert all(text in saved for text in (charge, "Technology fell by 8%.", "The desk will sell today."))
    assert page.evaluate("window.broken") is None


def stress_and_change_the_policy(tab, api):
    page = tab.page
    api.write("PUT", "/v1/series/bank/models/plain", {"preset": "historical"})
    front_office = RETURNS[-19:] @ pd.Series(HELD)
    api.observe(
        "/v1/series/energy", [{"date": day, "hypothetical_pnl": pnl} for day, pnl in front_office.items()]
    )
    page.goto(f"{tab.url}/#/series/energy/backtests")
    attribution = api.read("/v1/series/energy/attribution")
    expect(page.get_by_role("row", name="Spearman")).to_contain_text(f"{attribution['spearman']:.3f}")

    page.goto(f"{tab.url}/#/series/bank/stress")
    tab.press("Define a scenario")
    page.get_by_label("Name").fill("glut")
    page.get_by_label("Series", exact=True).fill("oil")
    page.get_by_label("Move, in %").fill("-30")
    tab.press("Save the scenario")
    expect(page.get_by_role("row").filter(has_text="glut").locator(".number")).to_have_text("-600,000")

    tab.follow("Models")
    tab.press("Make official")
    page.get_by_label("From the evening of").fill(DAYS[-2])
    tab.press("Set the policy")
    expect(page.get_by_role("alert")).to_contain_text("give a reason and try again")
    tab.expect_refusals(409)
    page.get_by_label("Reason").fill("Approved by the committee.")
    tab.press("Set the policy")
    tab.press("Close")
    expect(page.locator(".tiles")).to_contain_text("By the model plain")
    tab.follow("Overview")
    # The bank has another model, and energy is judged by the posted P&L.
    expect(page.locator(".sign-off")).to_contain_text("the figures of 2 series have changed")
