"""The overview must say what the routes of each series say."""

from datetime import date, timedelta

import pytest

from tests.books import HISTORICAL, RISKMETRICS, calm_rows, set_policy, trading_rows
from tests.client.faults import spoil_checkpoints
from tests.markets import rows_of, simulated
from tests.processes import Api


def overview_of(api, name):
    (row,) = api.read("/v1/overview", series=name)["items"]
    return row


def kinds(row):
    return [flag["kind"] for flag in row["attention"]]


@pytest.mark.parametrize(("takeover", "model_before"), [(-1, "old"), (-2, "new")])
def test_both_evenings_are_the_official_ones(api, name, takeover, model_before):
    rows = trading_rows(420, seed=3)
    series = api.book(name, rows, {"old": HISTORICAL, "new": RISKMETRICS}, position=1e6, currency="USD")
    set_policy(api, series, effective_from=rows[takeover]["date"], model="new", regime="basel2.5")
    row = overview_of(api, name)

    now, before = (api.read(f"{series}/capital", as_of=day["date"]) for day in (rows[-1], rows[-2]))
    for evening, capital in ((row["latest"], now), (row["previous"], before)):
        shared = evening.keys() & capital.keys()
        assert {"model", "as_of", "var_amount", "zone", "violations"} <= shared
        assert {field: evening[field] for field in shared} == {field: capital[field] for field in shared}
    assert (row["latest"]["model"], row["previous"]["model"]) == ("new", model_before)
    assert row["latest"]["charge_amount"] == now["total_10d_amount"]
    charge_before = before["total_10d_amount"] or before["mrc_10d_amount"]
    assert row["charge_change"] == pytest.approx(now["total_10d_amount"] / charge_before - 1)
    assert row["var_change"] == pytest.approx(now["var_amount"] / before["var_amount"] - 1)
    assert row["latest"]["es_amount"] == api.read(f"{series}/models/new/forecasts/latest")["es_amount"]
    assert (row["last_result"]["var"], row["last_result"]["loss"]) == (before["var"], -rows[-1]["value"])


def test_the_most_urgent_come_first_and_say_why(api, name):
    for letter, violations in zip("abcd", (0, 4, 5, 10), strict=True):
        rows = calm_rows(370, violations)
        after = rows_of([0.0] * 371)[-1:] if letter in "bc" else []
        api.book(f"{name}-{letter}", rows + after, {"m": HISTORICAL})
    api.book(f"{name}-e")
    items = api.read("/v1/overview", series=",".join(f"{name}-{letter}" for letter in "abcde"))["items"]
    assert [(row["series"][-1], kinds(row)) for row in items] == [
        ("d", ["red_zone", "violation", "overdue"]),
        ("e", ["no_charge"]),
        ("c", ["yellow_zone", "overdue"]),
        ("b", ["near_next_zone", "overdue"]),
        ("a", ["overdue"]),
    ]
    assert items[1]["attention"][0]["message"] == f"The series '{name}-e' has no model."
    assert items[3]["attention"][0]["message"] == "4 violations in 250 days: one more makes it yellow."


def test_an_actual_loss_alone_is_a_violation(api, name):
    rows = calm_rows(120, violations=0)
    rows[-1]["actual_pnl"] = -10_001
    api.book(name, rows, {"m": HISTORICAL}, position=1e6)
    row = overview_of(api, name)
    assert (row["last_result"]["violation"], row["last_result"]["actual_violation"]) == (False, True)
    assert kinds(row)[0] == "violation"


def test_a_failed_job_is_flagged_beside_the_last_good_figures(service, api, name):
    rows = simulated(301)
    series = api.book(name, rows[:300], {"m": {}})
    spoil_checkpoints(service, name)
    api.post(f"{series}/observations?wait=600", json={"observations": rows[300:]})
    row = overview_of(api, name)
    assert {"job_failed", "stale"} <= set(kinds(row))
    assert (row["latest"]["as_of"], row["stale"], row["job"]) == (rows[299]["date"], True, None)


def test_data_age_and_the_etag_follow_the_data(service, as_role, api, name):
    series = api.book(name, calendar="daily")
    today = date.fromisoformat(api.read("/v1/overview", series=name)["today"])
    path, etags = f"/v1/overview?series={name}", []
    for days_ago in (3, 0):
        last_date = today - timedelta(days_ago)
        api.observe(series, rows_of([0.01], [str(last_date)]))
        answer = as_role["viewer"].get(path, headers={"If-None-Match": ", ".join(etags)})
        (row,) = answer.json()["items"]
        assert row["data_age_days"] == (date.fromisoformat(answer.json()["today"]) - last_date).days
        assert row["overdue"] == ("overdue" in kinds(row)) == (days_ago == 3)
        etags.append(answer.headers["etag"])
    assert as_role["viewer"].get(path, headers={"If-None-Match": etags[-1]}).status_code == 304
    with Api(service.url, None) as stranger:
        assert stranger.get(path, headers={"If-None-Match": etags[-1]}).status_code == 401
        assert "script-src 'self'" in stranger.get("/").headers["content-security-policy"]
        assert stranger.get("/assets/assets.py").status_code == 404
