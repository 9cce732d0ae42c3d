"""Stored official figures. The history route computes every charge afresh, and so is what they must equal."""

import random
from datetime import UTC, datetime

import numpy as np
import pytest

from app.services.results.reported import from_store
from tests.markets import rows_of, simulated
from tests.processes import Process, Service, eventually, sql

FAST = {"preset": "riskmetrics", "window": 50}
BANK_WIDE = ("/v1/capital", "/v1/overview", "/v1/forecasts/latest", "/v1/forecasts/latest?level=0.95")


def settle(service, name):
    url = service.settings["database_url"]
    eventually(lambda: sql(url, "SELECT figures_from IS NULL FROM series WHERE name = %s", name)[0][0])


def stored(service, name, known_at):
    rows = sql(
        service.settings["database_url"],
        """SELECT DISTINCT ON (as_of) capital::text FROM figures JOIN series s ON s.id = series_id
           WHERE s.name = %s AND recorded_at <= %s ORDER BY as_of, revision DESC""",
        name,
        known_at,
    )
    return [from_store(text, name).model_dump(mode="json") for (text,) in rows if text]


@pytest.mark.parametrize("seed", range(2))
def test_stored_figures_equal_recomputed_ones_now_and_as_known_then(service, api, name, seed):
    chance, rows, posted = random.Random(seed), simulated(330, seed), 290
    models = {"a": FAST, "b": {"preset": "historical", "window": 60, "start": rows[100]["date"]}}
    series = api.book(name, rows[:posted], models, position=1e6, currency="EUR")

    def append():
        nonlocal posted
        # Now and then a holiday, so that the expected date was wrong.
        first = posted + (chance.random() < 0.3)
        posted = first + chance.choice([1, 1, 2])
        api.observe(series, rows[first:posted])

    def change(**fields):
        row = rows[chance.choice([chance.randrange(posted), posted - chance.randint(1, 5)])]
        api.observe(series, [row | fields], restate=True, reason="a correction")

    def policy():
        terms = {"model": chance.choice("ab"), "add_on": chance.random(), "regime": "basel2.5"}
        period = {"stress_from": rows[30]["date"], "stress_to": rows[chance.choice([120, 300])]["date"]}
        terms |= chance.choice([{"regime": "basel2"}, {}, period])
        flags = ("count_missing", "restart_count", "stressed_floor")
        terms |= {flag: chance.random() < 0.3 for flag in flags} | {"reason": "agreed"}
        terms["stress_quantile"] = chance.choice(["interpolated", "conservative"])
        api.write(
            "PUT",
            f"{series}/capital-policy",
            terms | {"effective_from": rows[chance.randrange(80, posted + 2)]["date"]},
        )

    def withdraw():
        day = chance.choice(api.items(f"{series}/observations")[-chance.choice([1, 200]) :])["date"]
        api.write("DELETE", f"{series}/observations/{day}", reason="wrong")
        rows[:] = [row | {"value": row["value"] + 1e-6} if row["date"] == day else row for row in rows]

    def resubmit():
        days = {"from": rows[posted - 6]["date"], "to": rows[posted - chance.randint(1, 3)]["date"]}
        api.write("POST", f"{series}/resubmissions", days | {"reason": "agreed"})

    writes = [append, append, append, policy, withdraw, resubmit]
    writes += [lambda: change(value=-0.08), lambda: change(position=3e6), lambda: change(actual_pnl=-2e5)]
    seen = {}
    for write in [policy, *chance.sample(writes * 2, 18)]:
        write()
        settle(service, name)
        # The flag of a suspect move is added when a charge is read, and is not stored with it.
        for alert in api.items("/v1/alerts", series=name, kind="suspect_data", status="open"):
            api.post(f"/v1/alerts/{alert['id']}/reviews", json={"action": "close"}).raise_for_status()
        seen[datetime.now(UTC).isoformat()] = history = api.items(f"{series}/capital/history")
        assert stored(service, name, "infinity") == history
        latest, previous = (
            api.read("/v1/overview", series=name)["items"][0][which] for which in ("latest", "previous")
        )
        assert (latest["as_of"], latest["violations"]) == (history[-1]["as_of"], history[-1]["violations"])
        assert latest["charge"] == (history[-1]["total_10d"] or history[-1]["mrc_10d"])
        assert previous["var"] == history[-2]["var"]
    for known_at, history in seen.items():
        assert (
            stored(service, name, known_at)
            == history
            == api.items(f"{series}/capital/history", known_at=known_at)
        )
        for row in (history[-1], chance.choice(history)):
            assert api.read(f"{series}/capital", as_of=row["as_of"], known_at=known_at) == row


def test_a_live_evening_keeps_the_stressed_var_that_was_reported(service, api, name):
    rows = simulated(305)
    series = api.book(name, rows[:300], {"m": FAST}, position=1e6)
    api.write("PUT", f"{series}/capital-policy", {"regime": "basel2.5"})
    for row in rows[300:]:
        api.observe(series, [row])
    reported = [row["stressed"] for row in api.items(f"{series}/capital/history")[-6:]]
    crashes = [row | {"value": -0.2} for row in rows[100:104]]
    api.observe(series, crashes, restate=True, reason="four crashes")
    after, current = (
        [row["stressed"] for row in api.items(f"{series}/capital/history", forecasts=version)[-6:]]
        for version in ("as_reported", "current")
    )
    for field in ("var", "from", "to"):
        assert [one[field] for one in after[:-1]] == [one[field] for one in reported[:-1]]
    # With four losses of 20% in a year, its third and fourth worst are both that.
    assert [one["var"] for one in [*current, after[-1]]] == [pytest.approx(0.2)] * 7
    assert reported[-1]["var"] < 0.05


def test_violations_are_listed_on_either_basis(api, name):
    rows = rows_of(np.resize([0.005, -0.005], 120))
    rows[70]["value"] = rows[100]["value"] = -0.05
    for day in (60, 100, 119):
        rows[day]["actual_pnl"] = -90_000
    series = api.book(name, rows, {"m": FAST}, position=1e6)
    listed = {
        basis: api.items(f"{series}/models/m/violations", basis=basis)
        for basis in ("hypothetical", "actual", "any")
    }
    assert listed["hypothetical"] == api.items(f"{series}/models/m/violations")
    days = {"hypothetical": [70, 100], "actual": [60, 100, 119], "any": [60, 70, 100, 119]}
    for basis, found in listed.items():
        assert [row["date"] for row in found] == [rows[day]["date"] for day in days[basis]]
    assert [row["basis"] for row in listed["any"]] == ["actual", "hypothetical", "hypothetical", "actual"]
    # RiskMetrics on moves of 0.5% gives 2.326 x 0.5% of a million.
    assert (listed["actual"][0]["loss"], listed["actual"][0]["var"]) == (
        90_000,
        pytest.approx(11_631.7, abs=0.1),
    )
    assert api.read(f"{series}/capital")["violations"] == len(listed["actual"])


def test_the_bank_agrees_with_each_series_before_and_after_its_job(database_url):
    rows = simulated(64)
    with Service(database_url=database_url, workers=0) as service:
        api = service.api

        def answers():
            found = {path: api.read(path) for path in BANK_WIDE}
            bank, overview = found["/v1/capital"], found["/v1/overview"]
            assert bank["items"] == [api.read(f"/v1/series/{name}/capital") for name in "abc"]
            assert [total["currency"] for total in bank["totals"]] == ["EUR", None]
            assert overview["totals"] == bank["totals"]
            assert "currency is not stated: b, c" in overview["note"]
            for row in found["/v1/forecasts/latest"]["items"]:
                assert (
                    row.items() >= api.read(f"/v1/series/{row['series']}/models/m/forecasts/latest").items()
                )
            assert "short/m" in found["/v1/forecasts/latest"]["note"]
            return found

        with Process("worker", database_url=database_url):
            for name, currency in {"a": "EUR", "b": None, "c": None}.items():
                api.book(name, rows[:60], {"m": FAST}, position=1e6, currency=currency)
            api.book("short", rows[:5], {"m": FAST})
        api.write("PUT", "/v1/series/a/capital-policy", {"add_on": 1})
        assert api.observe("/v1/series/b", [rows[58] | {"actual_pnl": -1e6}])["job"] is None
        computed = answers()
        assert [
            (row["multiplier"], row["violations"], row["stale"]) for row in computed["/v1/capital"]["items"]
        ][:2] == [(4, 0, False), (3, 1, False)]
        api.post("/v1/series/c/observations", json={"observations": rows[60:]})
        pending, moment = answers()["/v1/capital"], datetime.now(UTC).isoformat()
        assert [row["stale"] for row in pending["items"]] == [False, False, True]
        with Process("worker", database_url=database_url):
            for name in "abc":
                settle(service, name)
        assert answers()["/v1/capital"]["items"][:2] == computed["/v1/capital"]["items"][:2]
        assert api.read("/v1/capital", known_at=moment) == pending
