"""The report's figures, against the API's own answers and a plain loop over the posted rows."""

import uuid
from contextlib import contextmanager
from math import sqrt
from statistics import fmean

import numpy as np
import pytest

from app.report.page_charts import round_ticks
from tests.books import (
    HISTORICAL,
    HOSTILE,
    RISKMETRICS,
    Document,
    calm_rows,
    records,
    report,
    set_policy,
    trading_rows,
    workbook,
)
from tests.markets import garch_returns, rows_of, simulated

ROWS = trading_rows(700, seed=11)
DATES = [row["date"] for row in ROWS]
TAKEOVER, REPORT_DAY = 520, 640


@pytest.fixture(scope="module")
def desk(api):
    """Its official model and its regime change within the period."""
    name = f"desk-{uuid.uuid4().hex[:8]}"
    series = api.book(name, ROWS, {"old": HISTORICAL, "new": RISKMETRICS}, position=1e6, currency="EUR")
    set_policy(api, series, effective_from=DATES[TAKEOVER], model="new", regime="basel2.5", add_on=0.25)
    return name


@pytest.fixture(scope="module")
def by_hand(api, desk):
    """By the index of each evening: its official VaR, its stressed VaR and its position."""
    made = {
        model: {row["as_of"]: row["var"] for row in api.items(f"/v1/series/{desk}/models/{model}/forecasts")}
        for model in ("old", "new")
    }
    evenings, held, worst = {}, 1e6, None
    for day, row in enumerate(ROWS):
        held = row.get("position", held)
        if day >= 249:
            worst = max(worst or 0, np.quantile([-one["value"] for one in ROWS[day - 249 : day + 1]], 0.99))
        evenings[day] = (made["new" if day >= TAKEOVER else "old"].get(row["date"]), worst, held)
    return evenings


def ten_day_spread(figures):
    scaled = [sqrt(10) * figure for figure in figures]
    return [max(scaled), fmean(scaled), min(scaled), scaled[-1]]


def spread_of(row):
    return [row[heading] for heading in ("Maximum", "Mean", "Minimum", "Period end")]


@pytest.mark.parametrize("first", [None, 200, TAKEOVER, TAKEOVER + 1, REPORT_DAY])
def test_mr3_and_mr4_follow_each_days_official_model(api, desk, by_hand, first):
    period = {"since": DATES[first]} if first else {}
    days = range(first or REPORT_DAY - 249, REPORT_DAY + 1)
    book = workbook(api, series=desk, as_of=DATES[REPORT_DAY], **period)

    var, stressed = records(book, "MR3")
    evenings = [by_hand[day] for day in days]
    assert (var["From"], var["To"], var["Days"]) == (DATES[days[0]], DATES[REPORT_DAY], len(days))
    assert spread_of(var) == pytest.approx(ten_day_spread(one * held for one, _, held in evenings))
    assert spread_of(stressed) == pytest.approx(
        ten_day_spread(one * held for _, one, held in evenings if one)
    )

    daily, exceptions = records(book, "MR4 daily"), []
    assert [row["Date"] for row in daily] == [DATES[day] for day in days]
    for day, row in zip(days, daily, strict=True):
        forecast, _, held = by_hand[day - 1]
        assert row["VaR, as a loss"] == pytest.approx(-forecast * held)
        for result, pnl in (("Hypothetical", ROWS[day]["value"] * held), ("Actual", ROWS[day]["actual_pnl"])):
            exceeded = -pnl > forecast * held
            assert row[f"{result} result"] == pytest.approx(pnl)
            assert (row[f"{result} exception"] is not None) == exceeded
            exceptions += [(DATES[day], result, pytest.approx(-pnl - forecast * held))] * exceeded
    assert [
        (row["Date"], row["Result"], row["Excess"]) for row in records(book, "MR4 exceptions")
    ] == exceptions
    assert len(book["MR4 charts"]._charts) == 1
    assert any("official model was old, then new" in row["Note"] for row in records(book, "Notes")) == (
        days[0] <= TAKEOVER
    )


@pytest.mark.parametrize("day", [TAKEOVER - 1, REPORT_DAY])
def test_the_charge_is_the_apis_and_the_page_agrees_with_the_workbook(api, desk, day):
    capital = api.read(f"/v1/series/{desk}/capital", as_of=DATES[day])
    charge = capital["total_10d_amount"] or capital["mrc_10d_amount"]
    book = workbook(api, series=desk, as_of=DATES[day])
    (row,) = records(book, "Charges")
    assert (row["Model"], row["Zone"].lower(), row["Violations"], row["Multiplier"]) == tuple(
        capital[field] for field in ("model", "zone", "violations", "multiplier")
    )
    assert [row["One-day VaR"], row["Charge"], row["RWA"]] == pytest.approx(
        [capital["var_amount"], charge, capital["rwa"]]
    )

    page, exceptions = (
        Document(report(api, series=desk, as_of=DATES[day]).text),
        records(book, "MR4 exceptions"),
    )
    assert [
        "EUR",
        "1",
        f"{capital['var_amount']:,.0f}",
        f"{charge:,.0f}",
        f"{capital['rwa']:,.0f}",
    ] in page.rows
    for spread in records(book, "MR3"):
        assert [f"{figure:,.0f}" for figure in spread_of(spread)] in [cells[-4:] for cells in page.rows]
    listed = [cells[1:3] for cells in page.rows if cells[0] == desk and cells[1] in DATES]
    assert listed == [[one["Date"], one["Result"]] for one in exceptions] != []
    counts = {
        result: sum(one["Result"] == result for one in exceptions) for result in ("Hypothetical", "Actual")
    }
    # One more of each mark is in the legend.
    assert (page.count("circle", "hit") - 1, page.count("path", "actual-hit") - 1) == tuple(counts.values())
    under_basel2 = day < TAKEOVER
    assert ("(not in the charge)" in page.text) == under_basel2
    assert records(book, "MR3")[1]["In the charge"] == ("No" if under_basel2 else "Yes")
    if under_basel2:
        assert list(counts.values()) == [capital["hypothetical_violations"], capital["actual_violations"]]


def test_a_correction_changes_neither_what_was_known_nor_what_was_reported(api, name):
    rows = calm_rows(160, violations=1)
    series = api.book(name, rows[:-1], {"m": HISTORICAL})
    known_at = api.observe(series, rows[-1:])["job"]["finished_at"]
    before = records(workbook(api, series=name), "MR3")
    api.observe(series, [row | {"value": -0.09} for row in rows[70:73]], restate=True, reason="late prices")

    def exceptions(**query):
        return [row["Date"] for row in records(workbook(api, series=name, **query), "MR4 exceptions")]

    assert records(workbook(api, series=name, known_at=known_at), "MR3") == before
    assert records(workbook(api, series=name), "MR3") != before
    assert exceptions() == [rows[-1]["date"]]
    assert exceptions(forecasts="current") == []


@pytest.mark.parametrize(("kind", "unit"), [("log_return", "%"), ("level", "own unit"), ("pnl", "CHF")])
def test_only_fractions_are_shown_as_percentages(api, name, kind, unit):
    values = garch_returns(130)
    series = api.book(
        name,
        rows_of(np.cumsum(values) if kind == "level" else values),
        {"m": HISTORICAL},
        kind=kind,
        currency="CHF",
    )
    var, mean = map(api.read(f"{series}/capital").get, ("var", "var_avg60"))
    form = ".2%" if unit == "%" else "#.4g"
    written = f"{var:{form}} | mean {mean:{form}}"
    assert [unit, written] in [cells[6:8] for cells in Document(report(api, series=name).text).rows]
    cell = workbook(api, series=name)["Charges"]["L2"]
    assert (cell.value, "%" in cell.number_format) == (pytest.approx(var), unit == "%")


def test_a_position_that_starts_within_the_period_does_not_mix_units(api, name):
    rows = simulated(200)
    rows[150]["position"] = 1e6
    series = api.book(name, rows, {"m": HISTORICAL}, currency="USD")
    book = workbook(api, series=name)
    fractions = [row["var"] for row in api.items(f"{series}/capital/history")]
    assert spread_of(records(book, "MR3")[0]) == pytest.approx(ten_day_spread(fractions))
    assert (records(book, "Charges")[0]["Unit"], records(book, "MR3")[0]["Unit"]) == ("USD", "%")
    assert any("not amounts" in row["Note"] for row in records(book, "Notes"))


@pytest.mark.parametrize(
    "text", [HOSTILE, "{=1+1}", "https://example.com", "<r><t>a</t></r>", "<r></is></c></r>"]
)
def test_text_stays_text(api, name, text):
    api.book(name, simulated(110), {"m": HISTORICAL}, description=text)
    book = workbook(api, series=name)
    assert records(book, "Charges")[0]["Description"] == text
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)

    answer = report(api, series=name)
    page = Document(answer.text)
    assert text in page.text
    assert not {"script", "img", "r"} & {tag for tag, _ in page.elements}
    assert {found.get("src") or found.get("href") for _, found in page.elements} == {None, "data:,"}
    assert answer.headers["content-security-policy"].startswith("default-src 'none'")


@contextmanager
def workers_paused(service):
    (worker,) = service.workers()
    worker.suspend()
    try:
        yield
    finally:
        worker.resume()


def test_the_whole_bank_says_what_is_missing_old_provisional_or_stale(own_service):
    api, rows = own_service.api, simulated(400)
    assert "No series has a charge" in report(api).text
    assert records(workbook(api), "Charges") == []
    for name, days, definition in [
        ("dollars", 400, {"currency": "USD", "position": 1e6}),
        ("lagging", 390, {"currency": "USD", "position": 2e6}),
        ("euros", 400, {"currency": "EUR", "position": 3e6}),
        ("unnamed-currency", 400, {"position": 4e6}),
        ("too-short", 50, {}),
        ("closed", 400, {"currency": "USD", "position": 5e6}),
    ]:
        api.book(name, rows[:days], {"m": HISTORICAL}, **definition)
    api.book("young", rows[250:], {"m": HISTORICAL})
    assert api.delete("/v1/series/closed").status_code == 200

    book, bank = workbook(api), api.read("/v1/capital")
    totals = {
        row[0]: row[3] for row in book["Summary"].iter_rows(values_only=True) if isinstance(row[1], int)
    }
    stated = {total["currency"] or "Not stated": total["total_10d_amount"] for total in bank["totals"]}
    assert totals == pytest.approx(stated) and totals.keys() == {"EUR", "USD", "Not stated"}
    notes = {(row["Series"], row["Subject"]) for row in records(book, "Notes")}
    assert {("lagging", "Out of date"), ("young", "Provisional"), ("too-short", "No charge")} <= notes
    assert ("closed", "No charge") in notes
    assert not {("dollars", "Out of date"), ("dollars", "Provisional"), ("dollars", "Stale")} & notes
    assert "older than the report day: 1." in report(api).text
    assert "No figure within the period" in report(api, since=rows[395]["date"]).text
    assert records(workbook(api, series="closed"), "Charges")[0]["Series"] == "closed"

    with workers_paused(own_service):
        posted = api.post("/v1/series/dollars/observations", json={"observations": simulated(401)[-1:]})
        assert posted.status_code == 202
        assert ("dollars", "Stale") in {
            (row["Series"], row["Subject"]) for row in records(workbook(api), "Notes")
        }
        (row,) = api.read("/v1/overview", series="dollars")["items"]
        assert (row["stale"], row["job"]) == (True, posted.json()["job"]["id"])
        assert (row["latest"]["as_of"], row["last_result"]["date"]) == (rows[-1]["date"], row["last_date"])


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"as_of": "2999-01-01"}, 422, "in the future"),
        ({"as_of": "2011-01-03", "from": "2012-01-02"}, 422, "after the report's day"),
        ({"format": "pdf"}, 422, "format"),
        ({"series": "no-such-book"}, 404, "no-such-book"),
    ],
)
def test_refusals_say_why(as_role, desk, query, status, words):
    answer = as_role["viewer"].get("/v1/report", params={"series": desk} | query)
    assert (answer.status_code, words in answer.json()["detail"]) == (status, True)


@pytest.mark.parametrize(("low", "high"), [(-0.093, 0.11), (0, 0), (-3e9, 12), (-1e-9, 0)])
def test_an_axis_encloses_its_data_in_a_few_even_steps(low, high):
    ticks = round_ticks(low, high)
    assert ticks[0] <= low and ticks[-1] >= high and 0 in ticks and 3 <= len(ticks) <= 10
    assert np.diff(ticks) == pytest.approx(ticks[1] - ticks[0])
