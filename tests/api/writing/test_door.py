"""Every write takes the one door, a dry run takes the same path, and a write that waits holds up no other."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

import app
from tests.api.writing.test_hindsight import CALM, DAY, DAYS, EVE, TIGHT, Desk
from tests.markets import rows_of, simulated
from tests.processes import eventually, sql

WAITING = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
STORE_NOTHING = re.compile(r"/calculate/|/what-if$|/mcrr$")


def test_every_writing_route_goes_through_the_door(service, api, name):
    """A route that the API gains must be added here."""
    desk, series = Desk(api, name), "/v1/series/{series}"
    desk.prices(api, {DAY: 0.02}, ("long",))
    files = {"prices": f"date,{name}-x\n2010-01-14,100.5\n2010-01-15,101.5"}
    files["holdings"] = f"portfolio,date,series,amount\n{name}-set,2010-01-14,{name}-x,1000"
    later = desk.snapshot(DAYS[31])["snapshots"][0]
    vector = {"as_of": DAY, "pnl": [{"date": DAY, "value": 1}]}
    price = {"date": DAY, "value": -0.02}
    api.book(f"{name}-1Y", kind="yield", unit="percent", currency="EUR")
    curve = {"currency": "EUR", "quote": "zero", "points": [{"tenor": "1Y", "series": f"{name}-1Y"}]}
    charges = {"all": 3, "modelled": 2, "others": 1}
    requests = [
        ("PUT", series, {"series": f"{name}-new"}, {"json": {"kind": "pnl"}}),
        ("PUT", f"{series}/end", {"series": f"{name}-new"}, {"json": {"date": DAY}}),
        ("DELETE", f"{series}/end", {"series": f"{name}-new"}, {}),
        ("POST", "/v1/evenings/{date}", {"date": DAY}, {"files": {"file": f"date,{name}-new\n{DAY},5"}}),
        ("DELETE", series, {"series": f"{name}-new"}, {}),
        ("POST", f"{series}/close", {}, {"json": {"date": DAY, "reason": "late"}}),
        ("POST", f"{series}/observations", {"series": f"{name}-hedge"}, {"json": {"observations": [price]}}),
        ("POST", "/v1/observations", {}, {"json": {"observations": [price | {"series": f"{name}-options"}]}}),
        ("DELETE", series + "/observations/{date}", {"series": f"{name}-options", "date": DAY}, {}),
        ("POST", f"{series}/holdings", {}, {"json": desk.snapshot(DAYS[32])}),
        ("POST", "/v1/holdings", {}, {"json": {"snapshots": [later | {"portfolio": name}]}}),
        ("DELETE", series + "/holdings/{date}", {"date": DAYS[32]}, {}),
        ("POST", f"{series}/scenario-pnl", {"series": f"{name}-options"}, {"json": vector}),
        ("PUT", series + "/models/{model}", {"model": "other"}, {"json": TIGHT}),
        ("DELETE", series + "/models/{model}", {"model": "other"}, {}),
        (
            "POST",
            series + "/models/{model}/forecasts",
            {},
            {"json": {"forecasts": [{"as_of": DAYS[36], "var": 1}]}},
        ),
        ("DELETE", series + "/models/{model}/forecasts/{date}", {"date": DAYS[36]}, {}),
        ("PUT", f"{series}/capital-policy", {}, {"json": {"add_on": 0.5}}),
        ("POST", f"{series}/resubmissions", {}, {"json": {"from": DAY, "to": DAY, "reason": "agreed"}}),
        ("PUT", series + "/limits/{name}", {}, {"json": {"measure": "var", "amount": 1}}),
        ("DELETE", series + "/limits/{name}", {}, {}),
        ("POST", "/v1/alerts/{id}/reviews", {}, {"json": {"action": "comment", "comment": "seen"}}),
        ("POST", "/v1/sign-offs", {}, {"json": {"as_of": DAY, "comment": "seen"}}),
        ("PUT", "/v1/scenarios/{name}", {}, {"json": {"from": EVE, "to": DAY}}),
        ("DELETE", "/v1/scenarios/{name}", {}, {}),
        ("PUT", "/v1/webhooks/{name}", {}, {"json": {"url": service.url, "series": [f"{name}-new"]}}),
        ("DELETE", "/v1/webhooks/{name}", {}, {}),
        ("PUT", "/v1/calendars/{name}", {}, {"json": {"base": "weekdays", "closed": [DAY]}}),
        (
            "POST",
            "/v1/classifications",
            {},
            {"json": {"items": [{"series": f"{name}-long", "risk_class": "fx"}]}},
        ),
        ("PUT", f"{series}/frtb-policy", {}, {"json": {}}),
        (
            "POST",
            f"{series}/frtb-inputs",
            {},
            {"json": {"as_of": DAY, "default_risk": 0, "standardised": charges}},
        ),
        ("PUT", "/v1/curves/{name}", {}, {"json": curve}),
        ("POST", "/v1/curves/{name}/yields", {}, {"content": f"date,1Y\n{DAY},2.5"}),
        ("PUT", "/v1/bank", {}, {"json": {"strict": False}}),
        ("POST", "/v1/bank/setup", {}, {"files": files, "params": {"currency": "EUR", "dry_run": True}}),
    ]
    documented = {
        (method.upper(), path)
        for path, methods in api.read("/openapi.json")["paths"].items()
        for method in methods
        if method != "get" and not STORE_NOTHING.search(path)
    }
    assert {request[:2] for request in requests} == documented
    for method, path, own, content in requests:
        alerts = api.items("/v1/alerts", series=name)
        parts = {"series": name, "model": "wide", "name": name, "id": alerts and alerts[0]["id"]} | own
        reason = {"params": {"reason": "a test"}} if method == "DELETE" else {}
        answer = api.request(method, path.format(**parts), **content, **reason)
        assert answer.is_success, (path, answer.text)
        passed = {one["request_id"] for one in service.logged("write stored") + service.logged("write tried")}
        assert answer.headers["x-request-id"] in passed, (method, path)


def test_no_use_case_opens_a_transaction_or_an_audit_entry_of_its_own():
    root = Path(app.__file__).parent

    def files_with(pattern):
        sources = [*(root / "services").rglob("*.py"), *(root / "api").rglob("*.py")]
        return {file.stem for file in sources if re.search(pattern, file.read_text())}

    # Beside the door are the job, the sender of webhooks, and the command that makes the first key.
    assert files_with(r"\.(write|connect)\(\)") == {"door", "waiting", "update", "deliveries", "access"}
    assert files_with(r"audit\.append\(") == {"door", "access"}


def everything_stored(url):
    tables = (
        "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename !~ '^procrastinate_[wep]'"
    )
    rows = "SELECT md5(string_agg(t::text, '' ORDER BY t::text)) FROM {} t"
    return {table: sql(url, rows.format(table)) for (table,) in sql(url, tables)}


def test_a_dry_run_stores_nothing_and_refuses_whatever_the_write_would(unmanned):
    bank = unmanned
    with bank.workers():
        desk = Desk(bank.api, "tried")
        desk.prices(bank.feeder, {DAY: 0.02})
        desk.prices(bank.feeder, {DAYS[31]: 0.02}, ("long",))
    long, wide = "/v1/series/tried-long/observations", f"{desk.path}/models/wide/forecasts"

    def setup(day):
        prices = "date,tried-x\n2010-01-14,100.5\n2010-01-15,101.5"
        return {
            "files": {"prices": prices, "holdings": f"portfolio,date,series,amount\nnew,{day},tried-x,1000"}
        }

    def vector(day):
        return {"json": {"as_of": day, "pnl": [{"date": day, "value": 1}]}}

    def price(day, value=0.5):
        return {"json": {"observations": [{"date": day, "value": value}]}}

    def var(day):
        return {"json": {"forecasts": [{"as_of": day, "var": 1}]}}

    refused = [
        (long, price(EVE)),
        (long, price("2010-02-20", 0.001)),
        (f"{desk.path}/observations", {"json": {"observations": [{"date": DAY, "hypothetical_pnl": 0}]}}),
        (f"{desk.path}/holdings", {"json": desk.snapshot(EVE, -2e6)}),
        (f"{desk.path}/holdings", {"json": desk.snapshot(DAY, -2e6)}),
        (f"{desk.path}/holdings", {"json": {"snapshots": [{"date": DAYS[33], "holdings": []}]}}),
        (f"{desk.options}/scenario-pnl", vector(EVE)),
        (f"{desk.options}/scenario-pnl", vector(DAY)),
        (wide, var(EVE)),
        ("/v1/bank/setup", setup("2132-01-14")),
    ]
    accepted = [
        (long, price(DAYS[32], 0.001)),
        (f"{desk.path}/holdings", {"json": desk.snapshot(DAYS[33])}),
        (f"{desk.options}/scenario-pnl", vector(DAYS[33])),
        (wide, var(DAYS[40])),
        ("/v1/bank/setup", setup("2010-01-14")),
    ]
    with bank.workers():
        for request in refused + accepted:
            bank.await_workers()
            path, content = request
            params, before = {"currency": "EUR"} if "files" in content else {}, everything_stored(bank.url)
            tried = bank.officer.post(path, params=params | {"dry_run": True}, **content)
            assert everything_stored(bank.url) == before, path
            real = bank.officer.post(path, params=params, **content)
            assert (tried.is_success, real.is_success) == (request in accepted,) * 2, (path, real.text)
            for field in ("status", "detail", "guarded", "warnings", "inserted", "created"):
                assert tried.json().get(field) == real.json().get(field), (path, field)
            assert (everything_stored(bank.url) == before) == (request in refused), path


def test_two_uploads_that_create_one_name_do_not_deadlock(service, api, name):
    held = api.book(name, simulated(5), currency="EUR")

    def observations(new):
        body = {"observations": [{"series": new, "date": DAY, "value": 1.0}]}
        return api.post("/v1/observations", json=body, params={"create": True, "kind": "pnl"}).status_code

    def holdings(new):
        snapshot = {
            "portfolio": new,
            "date": DAY,
            "holdings": [{"series": held.rpartition("/")[2], "amount": 1}],
        }
        params = {"create": True, "currency": "EUR"}
        return api.post("/v1/holdings", json={"snapshots": [snapshot]}, params=params).status_code

    with ThreadPoolExecutor() as pool:
        for race in range(50):
            calls = [pool.submit(upload, f"{name}-{race}") for upload in (observations, holdings)]
            # Whichever comes second finds a series of the wrong kind.
            assert sorted(call.result() // 100 for call in calls) == [2, 4]


@pytest.mark.parametrize("queued", ["holdings", "sign-off"])
def test_a_write_that_waits_for_a_lock_holds_up_no_price(own_service, queued):
    api, url = own_service.api, own_service.settings["database_url"]
    slow, other = Desk(api, "slow"), Desk(api, "other")
    path, body = (
        (f"{slow.path}/holdings", slow.snapshot(DAY)) if queued == "holdings" else ("/v1/sign-offs", {})
    )
    with psycopg.connect(url) as blocker, ThreadPoolExecutor() as pool:
        blocker.execute("SELECT FROM series WHERE name = 'slow' FOR NO KEY UPDATE")
        waiting = pool.submit(api.post, path, json=body)
        eventually(lambda: sql(url, WAITING))
        other.prices(api, {DAY: 0.001})
        assert not waiting.done()
        blocker.rollback()
        assert waiting.result().is_success


def test_a_policy_leaves_its_history_to_a_worker_who_holds_up_no_price(unmanned):
    bank, rows = unmanned, rows_of([*CALM, *CALM])
    with bank.workers():
        series = bank.api.book("policed", rows[:58], {"m": TIGHT}, position=1e6)
        bank.api.observe(series, rows[58:59])
        bank.api.write("PUT", f"{series}/limits/all", {"measure": "charge", "amount": 6e4})
    revised = (
        "SELECT count(*) FROM figures JOIN series ON id = series_id WHERE name = 'policed' AND revision > 1"
    )
    terms = {"add_on": 1, "effective_from": rows[0]["date"]}
    bank.officer.write("PUT", f"{series}/capital-policy", terms, reason="ordered")
    # The charge is the multiplier x 5,000 x the root of ten: 47,434 before, and 63,246 now.
    assert [
        one["facts"]["status"] for one in bank.api.items("/v1/alerts", series="policed", kind="limit")
    ] == ["breached"]
    assert sql(bank.url, revised) == [(0,)]
    history = bank.api.items(f"{series}/capital/history")
    with psycopg.connect(bank.url) as blocker, bank.workers():
        # The worker then stops in the middle of reading that history.
        blocker.execute("LOCK TABLE reviews")
        eventually(
            lambda: sql(
                bank.url, "SELECT 1 FROM pg_locks WHERE relation = 'reviews'::regclass AND NOT granted"
            )
        )
        bank.feeder.post(f"{series}/observations", json={"observations": rows[59:]}).raise_for_status()
        blocker.rollback()
    assert sql(bank.url, revised)[0][0] >= len(history)
    assert json.dumps(bank.api.items(f"{series}/capital/history")[:-1]) == json.dumps(history)
