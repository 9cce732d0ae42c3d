"""The charge through the API. Expected values come from the plain loops in this file."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.markets import rows_of, simulated, sp500_prices

# The Basel Committee's 1996 backtesting framework, table 2.
MULTIPLIERS = [3, 3, 3, 3, 3, 3.4, 3.5, 3.65, 3.75, 3.85, 4, 4]
ZONES = ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
FAST = {"preset": "riskmetrics", "window": 50}


def naive_charge(forecasts, today, add_on=0.0, field="var"):
    count = sum(row["loss"] > row["var"] for row in forecasts[max(today - 250, 0) : today])
    recent = [row[field] for row in forecasts[max(today - 59, 0) : today + 1]]
    return count, max((MULTIPLIERS[min(count, 10)] + add_on) * sum(recent) / len(recent), recent[-1], 0)


@pytest.fixture(scope="module")
def sp500(api):
    models = {"rm": {"preset": "riskmetrics"}, "hs": {"preset": "historical"}}
    return api.book("capital-sp500", sp500_prices(), models, kind="price", position=5e6, currency="USD")


@pytest.mark.parametrize("model", ["rm", "hs"])
def test_every_day_of_2007_to_2010_equals_a_naive_loop(api, sp500, model):
    forecasts = api.items(f"{sp500}/models/{model}/forecasts")
    place = {row["date"]: index for index, row in enumerate(forecasts)}
    history = api.items(f"{sp500}/models/{model}/capital/history", since="2007-01-01", until="2010-12-31")
    assert len(history) == 1008
    assert {row["zone"] for row in history} == {"green", "yellow", "red"}
    for row in history:
        count, charge = naive_charge(forecasts, place[row["date"]])
        assert (row["violations"], row["backtest_days"], row["provisional"]) == (count, 250, False)
        assert row["mrc_1d"] == pytest.approx(charge, rel=1e-12)
        assert row["rwa"] == pytest.approx(12.5 * 5e6 * math.sqrt(10) * charge, rel=1e-12)
    for row in history[::100]:
        assert api.read(f"{sp500}/models/{model}/capital", as_of=row["as_of"]) == row


def test_each_count_gets_its_multiplier(api, name):
    # Small regular moves never breach RiskMetrics; each isolated crash does.
    returns = np.resize([0.005, -0.005], 540)
    returns[310:530:20] = -0.1
    series = api.book(name, rows_of(returns), {"m": FAST})
    seen = {
        row["violations"]: (row["multiplier"], row["zone"]) for row in api.items(f"{series}/capital/history")
    }
    assert seen == dict(enumerate(zip(MULTIPLIERS, ZONES, strict=True)))


def test_a_weekend_gives_fridays_charge_and_a_day_before_history_is_refused(api, sp500):
    assert api.read(f"{sp500}/capital", as_of="2008-10-12")["as_of"] == "2008-10-10"
    assert api.get(f"{sp500}/capital?as_of=1999-06-01").status_code == 409
    assert api.read(f"{sp500}/capital", as_of="2000-02-01")["provisional"]


def test_stressed_var_is_the_worst_year_so_far_or_the_named_one(api, sp500):
    prices = sp500_prices()
    dates, losses = [row["date"] for row in prices[1:]], -np.diff(np.log([row["value"] for row in prices]))
    for as_of in ("2006-06-30", "2012-06-29"):
        ends = range(250, dates.index(as_of) + 2)
        var, end = max((round(np.quantile(losses[end - 250 : end], 0.99), 12), end) for end in ends)
        charge = api.read(
            f"{sp500}/models/rm/capital", as_of=as_of, regime="basel2.5", own_funds=4e6, other_rwa=1e7
        )
        stressed = charge["stressed"]
        assert (stressed["from"], stressed["to"]) == (dates[end - 250], dates[end - 1])
        assert stressed["charge_10d"] == pytest.approx(math.sqrt(10) * charge["multiplier"] * var)
        assert charge["rwa"] == pytest.approx(12.5 * 5e6 * (charge["mrc_10d"] + stressed["charge_10d"]))
        assert charge["car"] == pytest.approx(4e6 / (charge["rwa"] + 1e7))
    named = api.read(
        f"{sp500}/models/rm/capital", regime="basel2.5", stress_from="2002-01-01", stress_to="2002-12-31"
    )
    of_2002 = [loss for day, loss in zip(dates, losses, strict=True) if day.startswith("2002")]
    assert named["stressed"]["var"] == pytest.approx(np.quantile(of_2002, 0.99))
    outside = api.get(
        f"{sp500}/models/rm/capital?regime=basel2.5&stress_from=1987-01-01&stress_to=1987-12-31"
    )
    assert (outside.status_code, "1999-01-05" in outside.json()["detail"]) == (422, True)


def test_positions_carry_forward_and_the_worse_of_two_counts_sets_the_zone(api, name):
    rows = rows_of(np.resize([0.005, -0.005], 700))
    rows[100]["position"], rows[680]["position"] = 2e6, 4e6
    for day in range(600, 606):
        rows[day]["actual_pnl"] = -50_000
    # Within the VaR on the day's opening position of 4 million, though beyond it on 2 million.
    rows[681]["actual_pnl"] = -30_000
    series = api.book(name, rows, {"m": FAST}, position=1e6)
    forecasts = api.items(f"{series}/models/m/forecasts")
    held = {row["as_of"]: round(row["var_amount"] / row["var"]) for row in forecasts}
    assert [held[rows[day]["date"]] for day in (99, 100, 679, 680, 699)] == [1e6, 2e6, 2e6, 4e6, 4e6]
    charge = api.read(f"{series}/capital")
    assert (charge["hypothetical_violations"], charge["actual_violations"], charge["multiplier"]) == (
        0,
        6,
        3.5,
    )
    mean_amount = np.mean([row["var_amount"] for row in forecasts[-60:]])
    assert charge["mrc_10d_amount"] == pytest.approx(math.sqrt(10) * 3.5 * mean_amount)


def test_each_policy_governs_its_own_dates(api, name):
    rows = simulated(400)
    series = api.book(name, rows, {"first": FAST, "second": {"preset": "historical", "window": 50}})
    default = api.read(f"{series}/capital-policy")
    assert (default["model"], default["regime"], default["add_on"], default["history"]) == (
        "first",
        "basel2",
        0,
        [],
    )
    original, moment = api.read(f"{series}/capital"), datetime.now(UTC).isoformat()
    for day, policy in [(300, {"model": "second", "add_on": 0.5}), (350, {"regime": "basel2.5"})]:
        assert (
            api.put(
                f"{series}/capital-policy", json=policy | {"effective_from": rows[day]["date"]}
            ).status_code
            == 200
        )

    history = {row["as_of"]: row for row in api.items(f"{series}/capital/history")}
    assert list(history) == [row["date"] for row in rows[49:]]
    for day, terms in [
        (299, ("first", 0, "basel2")),
        (300, ("second", 0.5, "basel2")),
        (350, ("second", 0, "basel2.5")),
    ]:
        official = api.read(f"{series}/capital", as_of=rows[day]["date"])
        assert (official["model"], official["add_on"], official["regime"]) == terms
        assert official == history[rows[day]["date"]]
    _, expected = naive_charge(api.items(f"{series}/models/second/forecasts"), 300 - 49, add_on=0.5)
    assert history[rows[300]["date"]]["mrc_1d"] == pytest.approx(expected)
    assert api.read(f"{series}/models/first/capital", as_of=rows[310]["date"])["add_on"] == 0.5
    assert api.read(f"{series}/models/first/capital", as_of=rows[310]["date"], add_on=0)["add_on"] == 0
    assert api.read(f"{series}/capital", known_at=moment) == original

    assert api.delete(f"{series}/models/second").status_code == 409
    assert api.delete(f"{series}/models/first").status_code == 200
    api.write("PUT", f"{series}/capital-policy", {"effective_from": rows[300]["date"], "add_on": 0.25})
    api.write("PUT", f"{series}/capital-policy", {"effective_from": rows[350]["date"], "add_on": 0.25})
    assert api.read(f"{series}/capital", as_of=rows[299]["date"])["model"] == "first"


def test_the_bank_sums_amounts_by_currency_and_names_what_is_missing(own_service):
    api = own_service.api
    books = {
        "a": {"position": 1e6, "currency": "EUR"},
        "b": {"kind": "pnl", "currency": "EUR"},
        "c": {"position": 3e6, "currency": "USD"},
        "d": {},
    }
    for seed, (name, definition) in enumerate(books.items()):
        api.book(name, simulated(80, seed), {"m": FAST}, **definition)
    api.book("no-model", simulated(80))
    api.book("too-short", simulated(20), {"m": FAST})
    each = {name: api.read(f"/v1/series/{name}/capital") for name in books}
    bank = api.read("/v1/capital", limit=3)
    assert bank["items"] + api.get(bank["next"]).json()["items"] == list(each.values())
    assert {total["currency"]: total["mrc_10d_amount"] for total in bank["totals"]} == {
        "EUR": each["a"]["mrc_10d_amount"] + each["b"]["mrc_10d_amount"],
        "USD": each["c"]["mrc_10d_amount"],
    }
    assert [one["series"] for one in bank["missing"]] == ["no-model", "too-short"]

    moment = datetime.now(UTC).isoformat()
    api.put("/v1/series/c/capital-policy", json={"add_on": 1, "regime": "basel2.5"})
    api.delete("/v1/series/a")
    after = api.read("/v1/capital")
    assert [(row["series"], row["add_on"]) for row in after["items"]] == [("b", 0), ("c", 1), ("d", 0)]
    # Too short for a stressed VaR: the rest of its charge still counts, and the note says so.
    assert after["totals"][1]["rwa"] == 12.5 * after["items"][1]["mrc_10d_amount"]
    assert "no position: d" in after["note"]
    assert "which they lack: c" in after["note"]
    assert api.read("/v1/capital", known_at=moment)["totals"] == bank["totals"]
    assert "left out: a" in api.read("/v1/capital", as_of=each["a"]["as_of"])["note"]


def test_a_position_stated_later_cannot_erase_a_reported_actual_violation(api, as_role, name):
    rows = rows_of(np.resize([0.005, -0.005], 66))
    series = api.book(name, rows[:60], {"m": FAST}, position=1e6)
    for row in rows[60:]:
        api.observe(series, [row | {"actual_pnl": -40_000}])
    assert as_role["feeder"].observe(series, [rows[55] | {"position": 1e7}])["filled"] == 1
    charges = [api.read(f"{series}/capital", forecasts=view) for view in ("as_reported", "current")]
    assert [(charge["violations"], charge["position"]) for charge in charges] == [(6, 1e7), (0, 1e7)]
    backtest = api.read(f"{series}/models/m/backtest")
    assert (backtest["violations"], backtest["actual_violations"], backtest["frtb"]["multiplier"]) == (
        0,
        6,
        1.76,
    )


def test_archiving_the_default_model_leaves_the_charges_that_it_reported(api, name):
    rows = simulated(63)
    series = api.book(name, rows[:60], {"mistake": FAST, "first": FAST, "second": FAST | {"decay": 0.8}})
    api.delete(f"{series}/models/mistake")
    for row in rows[60:]:
        api.observe(series, [row])
    before = api.items(f"{series}/capital/history")
    api.delete(f"{series}/models/first")
    after = api.items(f"{series}/capital/history")
    assert [row["model"] for row in after] == ["first"] * 13 + ["second"]
    assert [row["mrc_1d"] for row in after[:-1]] == [row["mrc_1d"] for row in before[:-1]]
    assert api.read(f"{series}/capital", level=0.99) == after[-1]
    moment = datetime.now(UTC).isoformat()
    api.write("PUT", f"{series}/models/first", FAST)
    assert api.items(f"{series}/capital/history") == before
    assert api.items(f"{series}/capital/history", known_at=moment) == after


def test_a_policy_says_which_terms_lapse(api, name):
    policy = api.book(name, simulated(60), {"m": FAST}) + "/capital-policy"
    assert api.write("PUT", policy, {"add_on": 0.5})["note"] is None
    assert "add-on of 0.5" in api.write("PUT", policy, {"regime": "basel2.5"})["note"]


def test_the_comparison_and_the_backtest_count_actual_results_as_the_charge_does(api, name):
    rows = [row | {"actual_pnl": -1e5 * (day % 5 == 0)} for day, row in enumerate(simulated(150))]
    models = {preset: {"preset": preset, "window": 50} for preset in ("historical", "riskmetrics")}
    series = api.book(name, rows, models, position=1e6)
    first = api.read(f"{series}/comparison", limit=1)
    ranked = first["items"] + api.get(first["next"]).json()["items"]
    assert [row["rank"] for row in ranked] == [1, 2]
    for row in ranked:
        model = f"{series}/models/{row['model']}"
        history = api.items(f"{model}/capital/history")[:-1]
        assert row["red_days"] == sum(day["zone"] == "red" for day in history) > 0
        assert row["mean_mrc_1d"] == pytest.approx(np.mean([day["mrc_1d"] for day in history]), rel=1e-12)
    backtest = api.read(f"{model}/backtest")
    assert (backtest["actual_violations"], backtest["actual_zone"]) == (20, "red")
    assert backtest["zone"] != "red"


def test_a_policy_keeps_its_reason_and_tells_of_days_that_it_leaves_without_a_charge(api, name):
    rows = simulated(80)
    models = {f"w{window}": {"preset": "historical", "window": window} for window in (50, 70)}
    series = api.book(name, rows, models)
    body = {"effective_from": rows[60]["date"], "model": "w70"}
    policy = api.write("PUT", f"{series}/capital-policy", body, reason="the supervisor's letter")
    assert f"as of {rows[69]['date']}" in policy["note"]
    assert api.items("/v1/audit", series=name)[-1]["reason"] == "the supervisor's letter"
    assert (
        api.write("PUT", f"{series}/capital-policy", body | {"effective_from": rows[69]["date"]})["note"]
        is None
    )
