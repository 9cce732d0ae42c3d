"""A bank's report. Expected values are those of pandas in tests/banks.py, and the portfolios' own routes."""

import json
from contextlib import closing
from math import sqrt
from types import SimpleNamespace

import numpy as np
import pytest

from app.client import Client
from app.report import summary, wording
from app.report.page import render_page
from app.schemas.report import ReportQuery
from app.services.reporting import report as reporting
from app.store.database import Database
from tests.banks import DAYS, HOLDINGS, Bank, market, scenario_pnl
from tests.books import HISTORICAL, HOSTILE, Document, records, report, set_policy, workbook
from tests.processes import ADMIN_KEY

FIRST, LAST = 300, DAYS[-1]
NAME = '=1+1 <img src=x> & "Sons"'
# The bank holds one unit of the holdings through `paris`, and 1.5 more through `city`, which reports in pounds.
SIZE = 2.5


@pytest.fixture(scope="module")
def morning(spare):
    """The last day is live, and a crash. Its violation is explained, and the evening is signed off."""
    service, table = spare.lend(), market()
    api = service.api
    table.loc[LAST, "shares"] *= 0.8
    bank, start = Bank(api, "b", table, until=DAYS[-2]), DAYS[FIRST]
    bank.portfolio("paris", {start: HOLDINGS}, {"hs": HISTORICAL})
    bank.portfolio("inner", {start: HOLDINGS}, {"hs": HISTORICAL}, "USD")
    bank.portfolio("unmodelled", {start: [{"series": "inner", "quantity": 1.5}]})
    bank.portfolio("city", {start: [{"series": "unmodelled"}]}, {"hs": HISTORICAL}, "GBP")
    top = bank.portfolio("top", {start: [{"series": "paris"}, {"series": "city"}]}, {"hs": HISTORICAL})
    set_policy(api, top, regime="basel2.5", effective_from=start)
    api.write("PUT", "/v1/bank", {"name": NAME, "portfolio": "b-top"})
    api.write("PUT", f"{top}/limits/daily", {"measure": "var", "amount": 1e5, "effective_from": start})
    api.write("PUT", "/v1/series/b-paris/limits/loose", {"measure": "charge", "amount": 1e9})
    api.write("PUT", "/v1/scenarios/slump", {"shocks": {"b-fund": -0.5}, "description": HOSTILE})
    bank.post(table.loc[LAST:])
    (alert,) = api.items("/v1/alerts", series="b-top", kind="violation")
    review = {"action": "close", "cause": "market", "comment": HOSTILE}
    api.write("POST", f"/v1/alerts/{alert['id']}/reviews", review)
    signed = api.write("POST", "/v1/sign-offs", {"comment": HOSTILE})
    with Client(service.url, ADMIN_KEY) as client:
        yield SimpleNamespace(
            service=service, api=api, bank=bank, top=top, alert=alert, signed=signed, client=client
        )


def figures(api, **query):
    return report(api, format="json", **query).json()


def by_hand(table, evening):
    """The bank's VaR, its stressed VaR, and its result on the next day."""
    pnl = SIZE * scenario_pnl(table, HOLDINGS, evening).sum(axis=1)
    losses = -pnl[:evening]
    following = pnl[pnl.index > evening]
    stressed = losses.rolling(250).quantile(0.99).max()
    return np.quantile(losses[-100:], 0.99), stressed, following.iloc[0] if len(following) else np.nan


@pytest.mark.parametrize("last", [len(DAYS) - 1, 320])
def test_the_banks_figures_equal_a_plain_revaluation_and_its_own_routes(morning, last):
    api, top, day = morning.api, morning.top, DAYS[last]
    found = figures(api, as_of=day)
    entry, portfolio = found["series"][0], found["portfolio"]
    var, stressed, result = np.array([by_hand(morning.bank.table, one) for one in DAYS[FIRST : last + 1]]).T
    for measure, expected in (("var", sqrt(10) * var), ("stressed_var", sqrt(10) * stressed)):
        spread = [len(var), expected.max(), expected.mean(), expected.min(), expected[-1]]
        assert list(entry["disclosure"][measure].values()) == pytest.approx(spread)
    daily = entry["disclosure"]["daily"]
    assert (daily["var"], daily["hypothetical_pnl"]) == (pytest.approx(var[:-1]), pytest.approx(result[:-1]))
    assert [(one["date"], one["excess"], one["live"]) for one in entry["disclosure"]["exceptions"]] == [
        (date, pytest.approx(-pnl - limit), date == LAST)
        for date, pnl, limit in zip(DAYS[FIRST + 1 : last + 1], result, var, strict=False)
        if -pnl > limit
    ]
    slump = next(one for one in portfolio["stress"] if one["scenario"] == "slump")
    assert slump["pnl_amount"] == pytest.approx(-0.5 * SIZE * 1e6)

    assert entry["capital"] == api.read("/v1/capital", as_of=day)["bank"]
    assert portfolio["previous"] == api.read(f"{top}/capital", as_of=DAYS[last - 1])
    for by in ("member", "series"):
        assert portfolio[f"by_{by}"] == api.items(f"{top}/models/hs/contributions", as_of=day, by=by)
    stress = api.read(f"{top}/stress", as_of=day)
    results = [*stress["items"], stress["worst_day"], stress["worst_ten_days"]]
    assert sorted(map(json.dumps, portfolio["stress"])) == sorted(map(json.dumps, results))
    assert portfolio["stress"][0]["pnl_amount"] == min(one["pnl_amount"] or 0 for one in results)
    assert found["limits"] == api.items("/v1/limits", as_of=day)[::-1]
    assert sorted(found["alerts"], key=lambda one: one["id"]) == api.items("/v1/alerts", until=day)
    assert (found["sign_off"] is not None, bool(found["alerts"])) == (day == LAST, day == LAST)


def test_desks_are_ranked_in_one_currency_and_counted_once(morning):
    found = morning.client.report_figures()
    assert [(one.series, one.parent, one.depth, one.in_totals) for one in found.series] == [
        ("b-top", None, 0, True),
        ("b-city", "b-top", 1, False),
        ("b-inner", "b-city", 2, False),
        ("b-paris", "b-top", 1, False),
    ]
    rates, charges = morning.bank.table.loc[LAST], {one.series: one.charge for one in found.series}
    assert charges["b-city"] < charges["b-paris"] < charges["b-city"] * rates["gbpusd"] / rates["eurusd"]
    assert [total.total_10d_amount for total in found.totals] == [charges["b-top"]]
    assert (found.bank_name, found.portfolio.is_bank, found.missing) == (NAME, True, [])

    desk = morning.client.report_figures(["b-paris"])
    assert (desk.portfolio.series, desk.portfolio.is_bank, desk.top.disclosure.stressed_var) == (
        "b-paris",
        False,
        None,
    )
    assert {one.series for one in (*desk.limits, *desk.alerts)} == {"b-paris"}
    assert morning.client.report_figures(["b-paris", "b-city"]).portfolio is None


def test_the_page_and_the_workbook_say_the_same_and_text_stays_text(morning):
    found, page, book = (
        morning.client.report_figures(),
        Document(report(morning.api).text),
        workbook(morning.api),
    )
    top, portfolio = found.top, found.portfolio
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    written = "\n".join(cell.value for cell in cells if isinstance(cell.value, str))
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert not {"script", "img"} & {tag for tag, _ in page.elements}
    for text in (page.text, written):
        assert NAME in text and f"{top.charge / 1e6:#.3g} million" in text and "Limits breached: 1" in text
        assert f"Market moves: {HOSTILE} (closed by" in text and f"UTC: {HOSTILE}" in text

    assert [
        "Maximum",
        *(f"{one.maximum:,.0f}" for one in (top.disclosure.var, top.disclosure.stressed_var)),
    ] in page.rows
    crash = top.disclosure.exceptions[-1]
    (shown,) = (row for row in page.rows if row[:3] == ["b-top", LAST, "Hypothetical"])
    (listed,) = (
        row for row in records(book, "MR4 exceptions") if (row["Series"], row["Date"]) == ("b-top", LAST)
    )
    assert (shown[6], shown[8].strip()) == (f"{crash.loss:,.0f}", listed["Explanation"])
    assert (listed["Status"], listed["Cause"], listed["Live"]) == ("Closed", "market", "Yes")
    assert listed["Explanation"].startswith("Largest losses: b-city (")
    parts = [*portfolio.by_member, *portfolio.by_series]
    for sheet, name, figure, expected in [
        ("Contributions", "Holding", "Part of the VaR", [(one.series, one.var_amount) for one in parts]),
        ("Stress", "Scenario", "Result", [(one.scenario, one.pnl_amount) for one in portfolio.stress]),
        ("Limits", "Limit", "Used", [(one.name, one.used_amount) for one in found.limits]),
        ("Charges", "Series", "Charge", [(one.series, one.charge) for one in found.series]),
    ]:
        assert [(row[name], row[figure]) for row in records(book, sheet)] == [
            (label, pytest.approx(amount)) for label, amount in expected
        ]
        for label, amount in expected:
            assert amount is None or any(
                f"{amount:z,.0f}" in "".join(row) and label in "".join(row) for row in page.rows
            )
    assert [row["Number"] for row in records(book, "Alerts")] == [one.id for one in found.alerts]

    rows = summary.leading_parts(portfolio.by_series, 2)
    assert rows[-1].series == "5 others" and sum(one.var_amount for one in rows) == pytest.approx(top.var)
    assert (
        min(abs(one.var_amount) for one in rows[:2])
        == sorted(abs(one.var_amount) for one in portfolio.by_series)[-2]
    )


def test_a_large_bank_abridges_its_smallest_portfolios_unless_asked(morning, monkeypatch):
    monkeypatch.setattr(reporting, "DISCLOSED_PORTFOLIOS", 3)
    (alert,) = morning.api.items("/v1/alerts", series="b-inner", kind="violation")
    morning.api.write(
        "POST", f"/v1/alerts/{alert['id']}/reviews", {"action": "close", "comment": "Shares fell."}
    )
    with closing(Database(morning.service.settings["database_url"])) as database:
        brief, full = (reporting.daily_report(database, ReportQuery(full=full)) for full in (False, True))
    assert [one.series for one in brief.series if one.abridged or not one.disclosure] == ["b-inner"]
    assert all(one.disclosure for one in full.series)
    page = Document(render_page(brief).decode())
    assert "left out for 1 of the smaller portfolios" in page.text
    monkeypatch.setattr(summary, "LISTED_PORTFOLIOS", 3)
    assert (summary.listed(full), len(full.series)) == (full.series, 4)
    assert [one.series for one in summary.listed(brief)] == ["b-top", "b-city", "b-paris"]
    assert "These are 3 of 4. The workbook lists them all." in render_page(brief).decode()
    red = brief.series[2].capital.model_copy(update={"zone": "red"})
    brief.series[2] = brief.series[2].model_copy(update={"capital": red})
    assert summary.listed(brief) == brief.series
    assert any(row[:2] == ["b-inner", LAST] and "Shares fell." in row[-1] for row in page.rows)


def test_the_signed_report_outlives_corrections_waivers_and_a_new_model(morning):
    api, top, before = morning.api, morning.top, figures(morning.api, signed=True)
    morning.bank.post(morning.bank.table.loc[LAST:, ["shares"]] * 0.9, restate=True, reason="a late price")
    api.write(
        "POST", f"/v1/alerts/{morning.alert['id']}/reviews", {"action": "waive", "reference": "letter 7"}
    )
    api.write("PUT", "/v1/bank", {"name": "Renamed"})
    api.write("PUT", f"{top}/limits/daily", {"measure": "var", "amount": 1e9})
    api.write("PUT", "/v1/scenarios/slump", {"shocks": {"b-fund": -0.1}})
    for again in (figures(api, signed=True), figures(api, known_at=morning.signed["known_at"])):
        assert again | {"made_at": None} == before | {"made_at": None}
    now = report(api).text
    assert "Changed since the sign-off" in now and "with the reference letter 7; not counted from" in now
    changes = [row[:2] for row in workbook(api)["Sign-off"].iter_rows(values_only=True)]
    assert ("b-top", "waived_violations") in changes

    api.write("PUT", f"{top}/models/own", {"type": "external"})
    api.write("POST", f"{top}/models/own/forecasts", {"forecasts": [{"as_of": LAST, "var": 5e5}]})
    set_policy(api, top, model="own")
    external = morning.client.report_figures()
    assert (external.top.var, external.portfolio.by_member) == (5e5, [])
    assert "The VaR is not split by holding. The model 'own' is external" in Document(report(api).text).text


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (999_499, "999,499"),
        (999_600, "1.00 million"),
        (-120e6, "-120 million"),
        (999.7e6, "1.00 billion"),
        (-0.0, "0"),
    ],
)
def test_a_headline_has_three_digits(amount, text):
    assert wording.rounded(amount) == text
