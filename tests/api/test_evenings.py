"""Whether an evening is whole, the remedy of each finding, the events of an ordinary week, and the sign-off."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.evenings import DAYS, FIRST, HELD, NIGHTS, PRICES, SET_UP, Bank, holdings, prices
from tests.markets import simulated
from tests.processes import Api, sql

MONDAY, TUESDAY, WEDNESDAY = NIGHTS[:3]


def flags(api, name, **headers):
    rows = api.get("/v1/overview", headers=headers).json()["items"]
    return {
        flag["kind"]: flag["message"] for row in rows if row["series"] == name for flag in row["attention"]
    }


def note_of(api, name):
    return api.read(f"/v1/series/{name}/models/historical/forecasts/latest")["note"] or ""


def test_a_late_price_is_told_alike_everywhere_until_one_close_lets_all_go_on(own_service):
    bank, api = Bank(own_service), own_service.api
    assert bank.found() == bank.found(SET_UP) == []
    assert bank.found(MONDAY) == [("no_charge", name) for name in ("bank", "energy", "equities", "uk")]
    assert "no business day" in api.read("/v1/evenings/2019-08-17")["findings"][0]["detail"]

    bank.send(MONDAY, {"p.csv": prices(MONDAY, ["zenith"])})
    late = api.read("/v1/evenings/latest")
    (finding,) = late["findings"]
    assert (late["date"], late["status"], late["bank"]) == (MONDAY, "incomplete", None)
    assert (finding["kind"], finding["series"], finding["portfolios"]) == (
        "late_price",
        "zenith",
        ["bank", "equities"],
    )
    assert api.read("/v1/overview")["evening"] == {"date": MONDAY, "status": "incomplete"}
    assert finding["detail"].startswith(flags(api, "bank")["late_price"][:80]) and "late_price" not in flags(
        api, "uk"
    )
    assert "late_price" not in flags(api, "bank", **{"user-agent": "tailwatch/1.1.0"})
    assert "This evening is incomplete. Late price: zenith." in api.get("/v1/report").text
    assert bank.found(SET_UP) == []

    closing = {"date": MONDAY, "reason": "The feed is down."}
    assert "cascade=true" in api.post("/v1/series/zenith/close", json=closing).json()["detail"]
    assert api.write("POST", "/v1/series/acme/close", closing | {"cascade": True})["portfolios"] == []
    for _ in range(2):
        closed = bank.officer.write("POST", "/v1/series/zenith/close", closing | {"cascade": True})
        assert (closed["portfolios"], closed["carried"]) == (["bank", "equities"], ["zenith"])
    assert len(api.items("/v1/audit", action="portfolio.close")) == 2
    whole = api.read("/v1/evenings/latest")
    assert (whole["status"], whole["bank"]) == ("complete", api.read("/v1/series/bank/capital"))
    assert api.read("/v1/evenings/latest", known_at=late["known_at"]) == late

    bank.send(TUESDAY, {"p.csv": prices(TUESDAY, ["zenith"])})
    upwards = api.write("POST", "/v1/series/equities/close", closing | {"date": TUESDAY, "cascade": True})
    assert (upwards["portfolios"], bank.found()) == (["bank", "equities"], [])


def test_holdings_and_scenario_pnl_that_come_each_evening_are_missed(own_service):
    bank, api = Bank(own_service, daily=True), own_service.api
    api.book(
        "options",
        [{"date": day, "value": 1e3 * (-1) ** n} for n, day in enumerate(DAYS[:-10])],
        kind="pnl",
        currency="USD",
    )

    def scenarios(day):
        values = np.random.default_rng(len(day)).normal(0, 1e4, DAYS.index(day) + 1)
        return "scenario_date,options\n" + "".join(
            f"{past},{value:.2f}\n" for past, value in zip(DAYS, values, strict=False)
        )

    for day in DAYS[-15:-10]:
        api.write("POST", "/v1/series/options/scenario-pnl", scenarios(day), as_of=day)
    api.write(
        "POST", "/v1/holdings", f"portfolio,date,series,quantity\nvega,{FIRST},options,1\n", parent="bank"
    )
    assert (bank.found(), note_of(api, "vega")) == ([], "")

    some = {desk: held for desk, held in HELD.items() if desk != "energy"}
    bank.send(MONDAY, {"p.csv": prices(MONDAY, options=500.0), "h.csv": holdings(MONDAY, some)})
    assert bank.found() == [("late_holdings", "energy"), ("late_scenario_pnl", "options")]
    assert all(f"earlier evening for options ({SET_UP})" in note_of(api, name) for name in ("vega", "bank"))
    assert "late_holdings" in flags(api, "energy") and "late_scenario_pnl" in flags(api, "vega")

    sent = bank.send(MONDAY, {"s.csv": scenarios(MONDAY), "h.csv": holdings(MONDAY)})
    assert [(one["sort"], one["inserted"]) for one in sent["files"]] == [("holdings", 1), ("scenario_pnl", 1)]
    assert sent["files"][1]["warnings"] == [f"It gives no evening, and is taken for {MONDAY}."]
    assert (bank.found(), note_of(api, "vega")) == ([], "")
    unclear = {"s.csv": scenarios(TUESDAY).replace("scenario_date", "date")}
    assert "call the column of days `scenario_date`" in bank.send(TUESDAY, unclear, 422)["detail"]


def test_a_desk_outside_the_bank_joins_it_or_is_set_separate(own_service):
    bank, api = Bank(own_service, strict=True), own_service.api
    api.write(
        "PUT", "/v1/series/bank/capital-policy", {"regime": "basel2.5", "add_on": 0.25}, reason="a letter"
    )
    for name in ("pension", "rates"):
        bank.feeder.write(
            "POST", "/v1/holdings", holdings(SET_UP, {name: {"acme": 1e6}}), create=True, currency="USD"
        )
    assert bank.found() == [("outside_bank", "pension"), ("outside_bank", "rates")]
    before = api.read("/v1/evenings/latest")

    pension = {"kind": "portfolio", "currency": "USD"}
    assert bank.feeder.put("/v1/series/pension", json=pension | {"separate": True}).status_code == 403
    bank.officer.write("PUT", "/v1/series/pension", pension | {"separate": True})
    assert bank.feeder.write("PUT", "/v1/series/pension", pension)["separate"] is True
    assert bank.found() == [("outside_bank", "rates")]
    assert api.read("/v1/evenings/latest", known_at=before["known_at"]) == before

    both = holdings(SET_UP, {"pension": {"acme": 1e6}, "rates": {"acme": 1e6}, "credit": {"zenith": 2e6}})
    audited = api.items("/v1/audit")
    assert bank.feeder.write("POST", "/v1/holdings", both, parent="bank", dry_run=True)["joined"] == [
        "credit",
        "rates",
    ]
    assert bank.feeder.post("/v1/holdings", content=both, params={"parent": "acme"}).status_code == 422
    assert api.items("/v1/audit") == audited
    assert bank.feeder.write("POST", "/v1/holdings", both, parent="bank")["joined"] == ["credit", "rates"]
    assert bank.feeder.write("POST", "/v1/holdings", both, parent="bank")["joined"] == []
    assert bank.found() == []
    desks = [one["series"] for one in api.items("/v1/series/bank/holdings")]
    assert desks == ["credit", "energy", "equities", "rates", "uk"]
    charge = api.read("/v1/series/credit/capital")
    assert (charge["model"], charge["regime"], charge["add_on"]) == ("historical", "basel2.5", 0.25)
    # The evenings before are as they were reported.
    assert len(api.items("/v1/series/bank/holdings", as_of=FIRST)) == 3 and bank.found(DAYS[-12]) == []


def test_a_parents_own_shares_follow_their_split_when_a_desk_joins(own_service):
    bank, api = Bank(own_service), own_service.api
    api.write(
        "POST", "/v1/holdings", f"portfolio,date,series,quantity\nshares,{FIRST},acme,1000\n", parent="bank"
    )
    api.observe("/v1/series/acme", [{"date": MONDAY, "value": PRICES["acme"][MONDAY] / 2, "split": 2}])
    bank.send(
        MONDAY,
        {"p.csv": prices(MONDAY, ["acme"]), "h.csv": holdings(MONDAY, {"small": {"zenith": 1e5}})},
        parent="shares",
    )
    held = {one["series"]: one["quantity"] for one in api.items("/v1/series/shares/holdings")}
    assert held == {"acme": 2000, "small": 1}


def test_an_end_date_is_dated_outlives_a_feed_and_is_guarded_with_hindsight(own_service):
    bank, api = Bank(own_service, strict=True), own_service.api
    bank.send(MONDAY, {"p.csv": prices(MONDAY)})
    for name, day, status in [("zenith", SET_UP, 409), ("equities", MONDAY, 422), ("nothing", MONDAY, 404)]:
        assert bank.feeder.put(f"/v1/series/{name}/end", json={"date": day}).status_code == status
    assert bank.feeder.write("PUT", "/v1/series/oil-sep/end", {"date": MONDAY})["warnings"] == []
    assert (
        bank.feeder.write("PUT", "/v1/series/oil-sep", {"kind": "price", "currency": "USD"})["end_date"]
        == MONDAY
    )

    bank.send(TUESDAY, {"p.csv": prices(TUESDAY, ["oil-sep", "zenith"])})
    waiting = api.read("/v1/evenings/latest")
    assert bank.found() == [("late_price", "zenith")]
    refused = bank.feeder.put("/v1/series/zenith/end", json={"date": MONDAY}, params={"reason": "mine"})
    assert (refused.status_code, "with hindsight" in refused.text) == (409, True)
    bank.officer.write("PUT", "/v1/series/zenith/end", {"date": MONDAY}, reason="It was delisted.")
    assert (bank.found(), len(bank.alerts("guarded"))) == ([], 1)
    assert "ended and are still held, at their last value: oil-sep, zenith" in note_of(api, "bank")
    assert api.read("/v1/evenings/latest", known_at=waiting["known_at"]) == waiting
    entry = api.items("/v1/audit", series="zenith")[-1]
    assert (entry["details"]["after"], entry["reason"]) == ({"end_date": MONDAY}, "It was delisted.")
    # Only acme moves the desk on that day.
    result = api.items("/v1/series/equities/observations", since=TUESDAY)[0]["value"]
    assert result == pytest.approx(3e6 * (PRICES["acme"][TUESDAY] / PRICES["acme"][MONDAY] - 1))

    assert bank.officer.delete("/v1/series/zenith/end").status_code == 409
    assert (
        bank.officer.write("DELETE", "/v1/series/zenith/end", reason="It was only halted.")["end_date"]
        is None
    )
    assert bank.found() == [("late_price", "zenith")]


def test_a_price_after_the_end_cannot_take_a_violation_away_unseen(own_service):
    bank, api = Bank(own_service, strict=True), own_service.api
    bank.feeder.write("PUT", "/v1/series/zenith/end", {"date": SET_UP})
    last = PRICES.loc[SET_UP]
    bank.send(MONDAY, {"p.csv": prices(MONDAY, ["zenith"], acme=round(last["acme"] * 0.975, 4))})
    assert "equities" in [one["series"] for one in bank.alerts("violation")]
    late = {"observations": [{"date": MONDAY, "value": last["zenith"] * 1.06}]}
    refused = bank.feeder.post("/v1/series/zenith/observations", json=late)
    assert (refused.status_code, "out of the official count of 'equities'" in refused.text) == (409, True)
    assert api.read("/v1/series/zenith")["last_date"] == SET_UP


def test_a_wrong_currency_is_corrected_on_the_record(own_service):
    bank, api = Bank(own_service), own_service.api
    bank.send(MONDAY, {"p.csv": prices(MONDAY)})
    before, pounds = api.read("/v1/evenings/latest"), {"kind": "price", "currency": "GBP"}
    assert "restate=true" in bank.officer.put("/v1/series/oil-sep", json=pounds).json()["detail"]
    correction = {"restate": True, "reason": "It is quoted in pounds."}
    assert bank.feeder.put("/v1/series/oil-sep", json=pounds, params=correction).status_code == 403
    no_rate = bank.officer.put("/v1/series/oil-sep", json=pounds | {"currency": "CHF"}, params=correction)
    assert "No exchange rate leads from CHF to USD" in no_rate.json()["detail"]
    bank.officer.write("PUT", "/v1/series/oil-sep", pounds, **correction)

    # The formula of docs/portfolios.md: the amount, in dollars, times the growth of its price in dollars.
    in_dollars = PRICES["oil-sep"] * PRICES["gbpusd"]
    expected = -2e6 * PRICES["gbpusd"][SET_UP] * (in_dollars[MONDAY] / in_dollars[SET_UP] - 1)
    assert api.items("/v1/series/energy/observations", since=MONDAY)[0]["value"] == pytest.approx(expected)
    assert api.read("/v1/evenings/latest")["bank"]["var_amount"] != before["bank"]["var_amount"]
    (alert,) = bank.alerts("restated")
    assert "from USD to GBP. That reaches live days of bank, energy" in alert["detail"]
    (then,) = api.items("/v1/series/energy/holdings", known_at=before["known_at"])
    assert (then["currency"], then["value_amount"]) == ("USD", -2e6)
    bank.send(TUESDAY, {"p.csv": prices(TUESDAY, ["gbpusd"])})
    assert "energy" in api.read("/v1/evenings/latest")["findings"][0]["portfolios"]


def test_a_sign_off_is_of_the_figures_that_were_seen_and_is_one_however_often_it_is_sent(own_service):
    bank, api = Bank(own_service, strict=True), own_service.api
    bank.send(MONDAY, {"p.csv": prices(MONDAY)})
    seen = api.read("/v1/evenings/latest")["known_at"]
    bank.send(MONDAY, {"h.csv": holdings(MONDAY, {"energy": {"oil-sep": -9e6}})})
    refused = bank.officer.post("/v1/sign-offs", json={"as_of": MONDAY, "known_at": seen})
    assert (refused.status_code, api.items("/v1/sign-offs")) == (409, [])
    assert "The figures of bank, energy" in refused.json()["detail"]

    seen = api.read("/v1/evenings/latest")["known_at"]
    bank.send(TUESDAY, {"p.csv": prices(TUESDAY, ["zenith"])})

    def sign(_):
        with Api(own_service.url, bank.keys["officer"]) as officer:
            return officer.write("POST", "/v1/sign-offs", {"as_of": MONDAY, "known_at": seen})

    with ThreadPoolExecutor(4) as threads:
        first, *others = threads.map(sign, range(4))
    assert (others, len(api.items("/v1/audit", action="sign_off.create"))) == ([first] * 3, 1)
    assert bank.alerts("guarded") == []

    incomplete = bank.officer.post("/v1/sign-offs", json={"as_of": TUESDAY})
    assert (incomplete.status_code, "incomplete. Late price: zenith." in incomplete.text) == (409, True)
    for _ in range(2):
        signed = bank.officer.write(
            "POST", "/v1/sign-offs", {"as_of": TUESDAY, "comment": "The board meets."}
        )
        assert "while it is incomplete" in signed["note"]
    assert [(one["series"], one["date"]) for one in bank.alerts("guarded")] == [("bank", TUESDAY)]


def test_files_are_read_before_any_is_stored_and_never_guessed_at(own_service):
    bank, api = Bank(own_service), own_service.api
    audited, good = api.items("/v1/audit"), {"p.csv": prices(MONDAY)}
    other_currency = f"portfolio,date,series,amount,quoted\nuk,{MONDAY},novum,5,GBP\n"
    for files, options, words in [
        ({"notes.txt": "Dear all,\nthe files follow.\n"}, {}, "In notes.txt, read as prices"),
        ({"n.csv": prices(MONDAY, novum=20.0)}, {}, "There is no series novum. Add create=true"),
        ({"h.csv": holdings(MONDAY, {"equites": {"acme": 1}})}, {}, "There is no portfolio equites"),
        ({"h.csv": "series,amount\nacme,5\n"}, {}, "No column is called `portfolio`"),
        (
            {"a.csv": holdings(MONDAY), "b.csv": holdings(MONDAY, {"uk": {"acme": 1}})},
            {},
            "Both a.csv and b.csv",
        ),
        ({"s.csv": f"as_of,date,pnl\n{MONDAY},{SET_UP},5\n"}, {}, "this names none"),
        (
            {"n.csv": (PRICES[["novum"]] / 5).rename(columns={"novum": "us10y"}).to_csv()},
            {"create": True},
            "kind=yield",
        ),
        (
            {"n.csv": prices(MONDAY, novum=20.0), "h.csv": other_currency},
            {"create": True},
            "has GBP for 'novum'",
        ),
    ]:
        assert words in bank.send(MONDAY, good | files, 422, **options)["detail"]
    bank.send(MONDAY, good, 403, restate=True, reason="mine")
    assert bank.feeder.post(f"/v1/evenings/{MONDAY}", content=prices(MONDAY)).status_code == 422
    assert api.items("/v1/audit") == audited

    files = good | {
        "front office.csv": f"date,desk,actual_pnl,hypothetical_pnl\n{MONDAY},uk,-10,-12\n",
        "uk.csv": "series,amount\nlondon,7000\n",
        "new.csv": PRICES.loc[:MONDAY, ["novum"]].to_csv(),
    }
    stored = bank.send(MONDAY, files, create=True)
    assert [one["sort"] for one in stored["files"]] == ["holdings", "pnl", "prices", "prices"]
    assert "taken for 'uk' by its file's name" in stored["files"][0]["warnings"][0]
    assert "currency of novum, so it is taken to be USD" in stored["warnings"][0]
    assert (bank.found(), api.items("/v1/series/uk/observations", since=MONDAY)[0]["hypothetical_pnl"]) == (
        [],
        -12,
    )

    refused = bank.send(
        TUESDAY,
        {"h.csv": holdings(TUESDAY), "p.csv": prices(TUESDAY) + prices(MONDAY, acme=99.0).split("\n")[1]},
        409,
    )
    assert (
        refused["detail"].endswith("stay stored, and can be sent again: h.csv.")
        and refused["file"] == "p.csv"
    )


def test_plain_series_have_an_evening_too(own_service):
    api, rows = own_service.api, simulated(262)

    def found(day="latest"):
        return [(one["kind"], one["series"]) for one in api.read(f"/v1/evenings/{day}")["findings"]]

    assert (api.read("/v1/evenings/latest")["date"], found()) == (None, [("no_charge", None)])
    api.book("unused", rows[:10])
    for name, days in (("early", 261), ("late", 260)):
        api.book(name, rows[:days], {"m": {"preset": "historical"}})
    assert (found(), found(rows[259]["date"])) == ([("late_price", "late")], [])
    assert found("2009-01-05") == [("no_charge", None)]
    api.write("PUT", "/v1/series/late/end", {"date": rows[259]["date"]})
    assert (api.read("/v1/evenings/latest")["status"], "overdue" in flags(api, "late")) == ("complete", False)

    api.observe("/v1/series/early", [rows[261] | {"value": -0.4}], allow_unusual=True)
    assert found() == [("suspect_data", "early")]
    (alert,) = api.items("/v1/alerts", kind="suspect_data")
    api.write("POST", f"/v1/alerts/{alert['id']}/reviews", {"action": "close", "comment": "It did crash."})
    assert found() == []


def test_an_evening_is_computing_while_a_job_is_open_and_names_one_that_failed(own_service):
    """The rows are set by hand, as a worker that is slow and one that has died leave it."""
    bank, url = Bank(own_service), own_service.settings["database_url"]
    job = "UPDATE jobs SET {} WHERE series_id = (SELECT id FROM series WHERE name = 'uk')"
    sql(url, job.format("finished_at = NULL, status = 'running'"))
    evening = bank.api.read("/v1/evenings/latest")
    assert (evening["status"], evening["computing"]) == ("computing", ["uk"])
    failure = "finished_at = now(), status = 'failed', error = 'It died.', failed_models = ARRAY(SELECT id FROM models)"
    sql(url, job.format(failure))
    sql(url, "UPDATE series SET figures_from = '9999-12-31' WHERE name = 'uk'")
    assert bank.found() == [("job_failed", "uk")]
    bank.send(MONDAY, {"p.csv": prices(MONDAY)})
    assert bank.found() == []
