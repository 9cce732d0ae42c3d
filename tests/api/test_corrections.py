"""Restating, withdrawing and inserting late lose no figure and change none silently."""

import random
from datetime import UTC, datetime

import pytest

from tests.markets import simulated

MODELS = {
    "garch": {"preset": "gjr-evt", "window": 300, "refit_every": 3},
    "hs": {"preset": "historical", "window": 60, "levels": [0.8]},
}
FIGURES = ("as_of", "date", "var", "es", "mean", "sigma", "loss", "violation", "status")
WHY = {"restate": True, "reason": "the vendor corrected it"}


def figures(api, model, **params):
    return [[row[field] for field in FIGURES] for row in api.items(f"{model}/forecasts", **params)]


def now():
    return datetime.now(UTC).isoformat()


def assert_violations_follow_forecasts(api, model, level):
    for view in ("current", "as_reported"):
        rows = api.items(f"{model}/forecasts", forecasts=view, level=level)
        recorded = api.items(f"{model}/violations", forecasts=view, level=level)
        assert [(row["date"], row["loss"], row["var"]) for row in recorded] == [
            (row["date"], row["loss"], row["var"]) for row in rows if row["violation"]
        ]


def test_a_restatement_keeps_what_was_reported_and_what_was_known(api, name):
    rows = simulated(560)
    rows[555]["value"] = -0.05
    series = api.book(name, rows[:550], MODELS, position=1e6)
    for row in rows[550:]:
        api.observe(series, [row])
    model = f"{series}/models/garch"
    routes = ("forecasts", "forecasts/latest", "violations", "capital", "capital/history", "backtest", "fit")
    paths = [f"{model}/{route}" for route in routes] + [f"{series}/observations", f"{series}/comparison"]
    before, moment = [api.read(path) for path in paths], now()

    # A large loss two days earlier would have raised the VaR enough to hide the violation.
    rows[553]["value"] = -0.15
    assert api.observe(series, [rows[553]], **WHY)["restated"] == 1

    fresh = api.book(f"{name}-fresh", rows, MODELS)
    assert figures(api, model, forecasts="current") == figures(api, f"{fresh}/models/garch")
    reported = api.items(f"{model}/forecasts")
    assert [row["var"] for row in reported[:-1]] == [row["var"] for row in before[0]["items"][:-1]]
    assert sum(row["live"] for row in reported) == 10
    days = {
        view: [
            row["date"] for row in api.items(f"{model}/violations", forecasts=view, since=rows[553]["date"])
        ]
        for view in ("as_reported", "current")
    }
    assert days == {"as_reported": [rows[553]["date"], rows[555]["date"]], "current": [rows[553]["date"]]}
    assert [api.read(path, known_at=moment) for path in paths] == before
    assert api.read(f"{model}/forecasts/latest")["revision"] == 2
    # The reported forecast is explained by the data that it saw, not by the corrected data.
    checked = api.read(f"{model}/verify", as_of=rows[554]["date"])
    assert checked["from_parameters"]["var"] == pytest.approx(reported[-6]["var"], rel=1e-9)

    entry = api.items("/v1/audit", series=name)[-1]
    assert (entry["action"], entry["actor"], entry["reason"]) == (
        "observations.restate",
        "settings",
        WHY["reason"],
    )
    assert entry["details"]["differences"][0]["posted"] == -0.15


@pytest.mark.parametrize("seed", range(3))
def test_any_run_of_corrections_ends_as_a_fresh_upload_would(api, name, seed):
    chance = random.Random(seed)
    source = [row | {"value": 100 + 100 * row["value"]} for row in simulated(560, seed)]
    standing = {row["date"]: row for row in source[:520] if chance.random() < 0.97}
    unsent = source[520:]
    series = api.book(name, list(standing.values()), MODELS, kind="level")
    reported, snapshots = {}, []
    for _ in range(25):
        dates = sorted(standing)
        target = chance.choice([dates[0], dates[-1], dates[-2], chance.choice(dates)])
        action = chance.choice(["append", "append", "restate", "withdraw", "late"])
        if action == "append":
            row = unsent.pop(0) if chance.random() < 0.8 else unsent.pop(1)
            unsent = [later for later in unsent if later["date"] > row["date"]]
            reported[row["date"]] = api.read(f"{series}/models/garch/forecasts/latest")["var"]
            api.observe(series, [standing.setdefault(row["date"], row)])
        elif action == "withdraw":
            api.write("DELETE", f"{series}/observations/{target}", reason="a bad tick")
            del standing[target]
        else:
            gaps = [row["date"] for row in source[:520] if row["date"] not in standing]
            day = chance.choice(gaps) if action == "late" else target
            standing[day] = {"date": day, "value": 100 + chance.gauss(0, 3)}
            api.observe(series, [standing[day]], **WHY)
        snapshots.append((api.items(f"{series}/models/hs/forecasts"), now()))

    fresh = api.book(f"{name}-fresh", list(standing.values()), MODELS, kind="level")
    for model in MODELS:
        assert figures(api, f"{series}/models/{model}", forecasts="current") == figures(
            api, f"{fresh}/models/{model}"
        )
    assert_violations_follow_forecasts(api, f"{series}/models/hs", 0.8)
    assert_violations_follow_forecasts(api, f"{series}/models/garch", 0.95)
    live = {row["date"]: row["var"] for row in api.items(f"{series}/models/garch/forecasts") if row["live"]}
    assert live == {day: var for day, var in reported.items() if day in standing}
    for answer, moment in snapshots:
        assert api.items(f"{series}/models/hs/forecasts", known_at=moment) == answer
    summary = api.read(series)
    assert [summary[field] for field in ("observations", "first_date", "last_date")] == [
        len(standing),
        min(standing),
        max(standing),
    ]


def test_a_conflict_lists_the_differences_and_stores_nothing(api, name):
    rows = simulated(12)
    series = api.book(name, rows[:3] + rows[4:10])
    refusal = api.post(
        f"{series}/observations", json={"observations": [rows[2] | {"value": 0.01}, rows[3], rows[10]]}
    )
    assert refusal.status_code == 409
    assert [(one["date"], one["stored"], one["posted"]) for one in refusal.json()["differences"]] == [
        (rows[2]["date"], rows[2]["value"], 0.01),
        (rows[3]["date"], None, rows[3]["value"]),
    ]
    assert "restate=true" in refusal.json()["detail"]
    assert api.read(series)["observations"] == 9


def test_filling_a_missing_field_needs_no_restatement_but_changing_it_does(api, name):
    rows = simulated(5)
    series = api.book(name, rows)
    filled = api.observe(series, [rows[1] | {"actual_pnl": -5.0}])
    assert (filled["filled"], filled["restated"]) == (1, 0)
    assert api.observe(series, rows)["unchanged"] == 5
    stored = api.items(f"{series}/observations")[1]
    assert (stored["value"], stored["actual_pnl"], stored["revision"]) == (rows[1]["value"], -5.0, 2)
    assert (
        api.post(f"{series}/observations", json={"observations": [rows[1] | {"actual_pnl": -6}]}).status_code
        == 409
    )


def test_withdrawing_below_the_minimum_withdraws_the_forecast_and_is_safe_to_repeat(api, name):
    rows = simulated(60)
    series = api.book(name, rows, {"hs": MODELS["hs"]})
    path = f"{series}/observations/{rows[7]['date']}"
    assert [api.write("DELETE", path, reason="a holiday")["withdrawn"] for _ in range(2)] == [1, 0]
    assert api.items(f"{series}/models/hs/forecasts") == []
    assert api.get(f"{series}/models/hs/forecasts/latest").json()["days_lacking"] == 1
    assert api.delete(f"{series}/observations/1999-01-01?reason=none").status_code == 404
    assert api.delete(path).status_code == 422


def test_an_archived_model_stays_readable_and_catches_up_when_restored(api, name):
    rows = simulated(80)
    series = api.book(name, rows[:70], {"a": MODELS["hs"], "b": MODELS["hs"]})
    assert api.delete(f"{series}/models/b").json()["archived"]
    api.observe(series, rows[70:])
    assert [model["name"] for model in api.items(f"{series}/models")] == ["a"]
    left_behind = api.read(f"{series}/models/b/forecasts/latest")
    assert (left_behind["as_of"], left_behind["stale"]) == (rows[69]["date"], True)
    api.write("PUT", f"{series}/models/b", MODELS["hs"])
    assert figures(api, f"{series}/models/b") == figures(api, f"{series}/models/a")


def test_an_archived_series_refuses_writes_until_an_officer_restores_it(api, as_role, name):
    rows = simulated(3)
    series = api.book(name, rows[:2])
    assert api.delete(series, params={"reason": "the desk closed"}).json()["archived"]
    assert name not in [one["name"] for one in api.items("/v1/series")]
    assert name in [one["name"] for one in api.items("/v1/series", archived=True)]
    assert len(api.items(f"{series}/observations")) == 2
    assert api.post(f"{series}/observations", json={"observations": rows[2:]}).status_code == 409
    assert as_role["feeder"].put(series, json={"kind": "log_return"}).status_code == 403
    assert not as_role["officer"].put(series, json={"kind": "log_return"}).json()["archived"]
    assert api.observe(series, rows[2:])["inserted"] == 1


def test_a_result_posted_a_day_early_does_not_claim_that_days_forecast(api, name):
    *rows, monday, tuesday = simulated(72)
    series = api.book(name, rows, {"m": {"preset": "riskmetrics", "window": 50}})
    api.observe(series, [monday | {"date": tuesday["date"]}])
    api.write("DELETE", f"{series}/observations/{tuesday['date']}", reason="the wrong date")
    api.observe(series, [monday])
    reported = api.read(f"{series}/models/m/forecasts/latest")["var"]
    for _ in range(2):
        api.observe(series, [tuesday])
        judged = api.items(f"{series}/models/m/forecasts")[-2]
        assert (judged["as_of"], judged["var"], judged["live"]) == (monday["date"], reported, True)
        # Withdrawing, restating and posting again is no way round the mark either.
        api.write("DELETE", f"{series}/observations/{tuesday['date']}", reason="once more")
        api.observe(series, [monday | {"value": -0.1}], **WHY)


def test_withdrawals_leave_the_latest_forecast_dated_by_the_calendar(api, name):
    rows = simulated(60)  # ends on a Friday
    series = api.book(name, [*rows, {"date": "2010-03-27", "value": 0}], {"hs": MODELS["hs"]})
    api.observe(series, [{"date": "2010-03-29", "value": 0}])
    for day in ("2010-03-27", "2010-03-29"):
        api.write("DELETE", f"{series}/observations/{day}", reason="a test row")
    latest = api.read(f"{series}/models/hs/forecasts/latest")
    assert (latest["as_of"], latest["date"]) == ("2010-03-26", "2010-03-29")


def test_a_series_whose_observations_were_all_withdrawn_keeps_its_meaning(api, name):
    series = api.book(name, simulated(1))
    api.write("DELETE", f"{series}/observations/2010-01-04", reason="a test row")
    assert api.put(series, json={"kind": "log_return", "unit": "percent"}).status_code == 409


@pytest.mark.parametrize("day", [-1, -2])
def test_a_repeated_post_does_not_undo_a_withdrawal(api, as_role, name, day):
    rows = simulated(5)
    series = api.book(name, rows)
    api.write("DELETE", f"{series}/observations/{rows[day]['date']}", reason="a holiday")
    refusal = as_role["feeder"].post(f"{series}/observations", json={"observations": rows})
    assert (refusal.status_code, api.read(series)["observations"]) == (409, 4)
    assert "was withdrawn" in refusal.json()["detail"]
    restored = api.observe(series, rows, **WHY)
    assert (restored["inserted"], "comes back" in str(restored["warnings"])) == (1, day == -1)


def test_a_feeder_may_replace_a_withdrawn_last_day_with_another_value(api, as_role, name):
    rows = simulated(5)
    series = api.book(name, rows)
    api.write("DELETE", f"{series}/observations/{rows[-1]['date']}", reason="a bad tick")
    assert as_role["feeder"].observe(series, [rows[-1] | {"value": 0.003}])["inserted"] == 1


def test_withdrawing_a_day_tells_of_the_position_that_goes_with_it(api, name):
    rows = simulated(5)
    rows[2] |= {"position": 5e6, "actual_pnl": -7.0}
    series = api.book(name, rows, position=1e6)
    assert api.write("DELETE", f"{series}/observations/{rows[1]['date']}", reason="x")["warnings"] == []
    (warning,) = api.write("DELETE", f"{series}/observations/{rows[2]['date']}", reason="x")["warnings"]
    assert all(part in warning for part in ("5,000,000", "1,000,000", rows[3]["date"]))
    assert api.items("/v1/audit", series=name)[-1]["details"] == rows[2]


def test_a_reported_var_made_on_a_withdrawn_evening_says_so(api, name):
    rows = [row | {"value": 100 + 100 * row["value"]} for row in simulated(63)]
    series = api.book(name, rows[:61], {"hs": MODELS["hs"]}, kind="level")
    for row in rows[61:]:
        api.observe(series, [row])
    before, gone, after = (row["date"] for row in rows[60:])
    (warning,) = api.write("DELETE", f"{series}/observations/{gone}", reason="a half day")["warnings"]
    assert f"counts in the result of {after}" in warning
    notes = {
        view: [
            api.items(f"{series}/models/hs/forecasts", forecasts=view)[0]["note"] or "",
            api.read(f"{series}/capital", as_of=before, forecasts=view)["note"],
        ]
        for view in ("as_reported", "current")
    }
    assert all(f"reported on {gone}" in note for note in notes["as_reported"])
    assert not any("reported on" in note for note in notes["current"])


def test_a_late_position_needs_a_restatement_only_to_erase_an_actual_violation(api, name):
    rows = simulated(70)
    rows[65]["actual_pnl"] = -100_000.0
    series = api.book(name, rows, {"hs": MODELS["hs"]}, position=1e6)
    (warning,) = api.observe(series, [rows[61] | {"position": 1.1e6}])["warnings"]
    assert "today's charge included" in warning
    assert api.read(f"{series}/capital")["actual_violations"] == 1
    larger = [rows[63] | {"position": 5e7}]
    refusal = api.post(f"{series}/observations", json={"observations": larger})
    assert refusal.status_code == 409
    assert f"erases the actual violation of {rows[65]['date']}" in refusal.json()["detail"]
    api.observe(series, larger, **WHY)
    assert api.read(f"{series}/capital")["actual_violations"] == 0


def test_known_at_undoes_later_changes_of_currency(api, name):
    series = api.book(name, simulated(61), {"hs": MODELS["hs"]}, position=1e6, currency="USD")
    moments = {}
    for currency in ("USD", "JPY", "CHF"):
        api.book(name, position=1e6, currency=currency)
        moments[currency] = now()
    for currency, moment in moments.items():
        assert api.read(f"{series}/capital", known_at=moment)["currency"] == currency
        bank = {row["series"]: row["currency"] for row in api.items("/v1/capital", known_at=moment)}
        assert bank[name] == currency
