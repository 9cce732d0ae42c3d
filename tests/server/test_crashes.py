"""Real processes are killed; nothing acknowledged is lost, and the work resumes by itself."""

import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import psycopg
import pytest

from app.store.postgres.embedded import EmbeddedServer
from tests.banks import DAYS, HOLDINGS, Bank, market
from tests.markets import garch_returns, rows_of, simulated, weekdays
from tests.processes import Process, Service, alive, eventually, sql

FAST = {"preset": "riskmetrics", "window": 50}
# Several slices of work on any machine, since a slice holds at most 30,000 forecasts.
LONG_HISTORY = rows_of(garch_returns(12_000), weekdays(12_000, "1950-01-02"))
MANY_MODELS = {f"m{number}": FAST | {"decay": 0.9 + number / 100} for number in range(6)}


def start_backfill(api):
    series = api.book("long", None, MANY_MODELS)
    return series, api.post(f"{series}/observations", json={"observations": LONG_HISTORY}).json()["job"]["id"]


def await_midway(api, job):
    assert eventually(lambda: api.read(f"/v1/jobs/{job}")["progress"]) < 1


def assert_whole(url, api, job):
    assert api.read(f"/v1/jobs/{job}", wait=120)["status"] == "done"
    days = len(LONG_HISTORY) - 49
    of_long = "SELECT id FROM models WHERE name <> 'm'"
    counts = sql(
        url,
        f"SELECT count(*), count(DISTINCT as_of) FROM forecasts WHERE model_id IN ({of_long}) GROUP BY model_id",
    )
    assert counts == [(days, days)] * len(MANY_MODELS)
    rows = api.items("/v1/series/long/models/m5/forecasts")
    recorded = api.items("/v1/series/long/models/m5/violations")
    assert [row["date"] for row in recorded] == [row["date"] for row in rows if row["violation"]]


def test_a_worker_frozen_mid_job(own_service):
    api, url = own_service.api, own_service.settings["database_url"]
    series, job = start_backfill(api)
    await_midway(api, job)
    (worker,) = own_service.workers()
    held = """SELECT 1 FROM pg_locks l JOIN pg_database d ON d.oid = l.database
              WHERE locktype = 'advisory' AND datname = current_database()"""

    def frozen_mid_slice():
        worker.resume()
        eventually(lambda: sql(url, held))
        worker.suspend()
        return sql(url, held)

    eventually(frozen_mid_slice)
    assert api.read(f"{series}/models/m0/forecasts", limit=1)["stale"]
    with Process("worker", database_url=url):
        api.read(f"/v1/jobs/{job}", wait=120)
    # Woken after its job was taken over, it must store nothing more.
    worker.resume()
    assert_whole(url, api, job)


def test_workers_killed_during_a_banks_evening(database_url):
    table, yesterday, today = market(), DAYS[-2], DAYS[-1]
    desks = {f"desk{number}": HOLDINGS[number : number + 2] for number in range(5)}
    trades = {desk: {today: [*held, HOLDINGS[-1]]} for desk, held in desks.items()}

    def bank_until(api, prefix, day, later):
        bank = Bank(api, prefix, table, until=day)
        for name, held in [*desks.items(), ("top", [{"series": desk} for desk in desks])]:
            bank.portfolio(name, {DAYS[-5]: held} | later.get(name, {}), {"m": {"window": 250}})
        return bank

    def charges(bank):
        rows = [row for row in bank.api.items("/v1/capital") if row["series"].startswith(bank.prefix)]
        return {
            (row["series"].split("-")[1], row["as_of"], row["mrc_10d_amount"]): row["stale"] for row in rows
        }

    with Service(database_url=database_url, workers=2) as service, psycopg.connect(database_url) as blocker:
        api = service.api
        expected, bank = (
            charges(bank_until(api, "calm", today, trades)),
            bank_until(api, "hit", yesterday, {}),
        )
        before = charges(bank)
        for desk, snapshots in trades.items():
            bank.hold(desk, snapshots)
        bank.post(table.loc[[today]].drop(columns=["options"]))
        assert charges(bank) == before
        assert api.read(bank.path("top"))["waiting_for"] == ["hit-options"]

        # Each worker then stops with a portfolio's P&L stored and its forecast not.
        blocker.execute("LOCK TABLE forecasts IN SHARE MODE")
        last = {"observations": [{"date": today, "value": table.loc[today, "options"]}]}
        api.post(f"{bank.path('options')}/observations", json=last).raise_for_status()
        waiting = "SELECT FROM pg_locks WHERE relation = 'forecasts'::regclass AND NOT granted"
        eventually(lambda: blocker.execute(waiting).rowcount == 2)
        for worker in service.workers():
            worker.kill()
        blocker.rollback()
        assert charges(bank) != expected
        service.await_log("restarting a worker", 2)

        def settled():
            seen = charges(bank)
            assert all(stale or charge in expected for charge, stale in seen.items()), seen
            return seen == expected

        eventually(settled)
        assert len(expected) == 6
        assert {job["status"] for job in api.items("/v1/jobs")} == {"done"}
        for name in (*desks, "top"):
            rows = api.items(f"{bank.path(name)}/models/m/forecasts")
            assert [(row["revision"], row["live"]) for row in rows[-2:]] == [(1, True), (1, False)]


def test_a_long_backfill_lets_a_daily_run_through_and_outlives_postgres(data_dir):
    with Service(data_dir=data_dir) as service, EmbeddedServer(data_dir) as embedded:
        api, url, rows = service.api, embedded.url("tailwatch"), simulated(61)
        daily = api.book("daily", rows[:-1], {"m": FAST})
        series, job = start_backfill(api)
        api.observe(daily, rows[-1:])
        await_midway(api, job)
        postmaster = embedded.process()
        # Held still, so that the outage lasts long enough to be seen.
        with embedded._turn():
            for process in [postmaster, *postmaster.children()]:
                process.kill()
            for path in (series, f"{series}/models/m0/forecasts/latest", "/readyz"):
                refusal = api.get(path)
                assert (refusal.status_code, refusal.headers["retry-after"]) == (503, "2")
            assert (
                api.post(f"{series}/observations", json={"observations": LONG_HISTORY[:1]}).status_code == 503
            )
            assert "tailwatch_database_up 0" in api.get("/metrics").text
            assert api.get("/healthz").status_code == 200
        eventually(lambda: api.get(f"{series}/models/m0/forecasts/latest").status_code == 200)
        assert api.read(series)["observations"] == len(LONG_HISTORY)
        assert_whole(url, api, job)


def test_the_api_killed_mid_upload(own_service):
    rows, url, other = simulated(120), own_service.settings["database_url"], own_service.api
    with Service(database_url=url) as first, psycopg.connect(url) as blocker:
        series = first.api.book("book", rows[:60], {"m": FAST})
        orphans = first.descendants()
        # The upload then stops with its observations written and its transaction open.
        blocker.execute("LOCK TABLE audit_log")
        with ThreadPoolExecutor() as pool:
            upload = pool.submit(first.api.post, f"{series}/observations", json={"observations": rows[60:]})
            eventually(
                lambda: (
                    blocker.execute(
                        "SELECT FROM pg_locks WHERE relation = 'audit_log'::regclass AND NOT granted"
                    ).rowcount
                )
            )
            first.stop(signal.SIGKILL)
            with pytest.raises(httpx.TransportError):
                upload.result()
        eventually(lambda: not any(map(alive, orphans)))
    assert len(other.items(f"{series}/observations")) == 60
    assert not other.read(f"{series}/models/m/forecasts/latest")["stale"]
    assert other.observe(series, rows[60:])["inserted"] == 60
    assert len(other.items(f"{series}/models/m/forecasts")) == 71


def test_an_upload_that_is_cut_off_stores_nothing(api, name):
    series, sent = api.book(name), "date,value\n2024-03-04,0.01\n2024-03-05,0.0"
    head = (
        f"POST {series}/observations HTTP/1.1\r\nHost: x\r\nAuthorization: {api.headers['authorization']}\r\n"
    )
    with socket.create_connection((api.base_url.host, api.base_url.port)) as connection:
        connection.sendall(f"{head}Content-Length: {len(sent) + 2}\r\n\r\n{sent}".encode())
        connection.shutdown(socket.SHUT_WR)
        connection.recv(1)
    assert api.write("POST", f"{series}/observations", sent + "2\n")["inserted"] == 2


def test_two_apis_and_two_workers_race_on_one_series(own_service):
    rows, models = (
        simulated(380),
        {"garch": {"preset": "gjr-evt", "window": 300, "refit_every": 2}, "fast": FAST},
    )
    one = own_service
    with Service(database_url=one.settings["database_url"]) as two:
        series = one.api.book("raced", rows[:300], models)
        two.await_log("worker ready")

        def feed(api):
            answers = [api.post(f"{series}/observations", json={"observations": [row]}) for row in rows[300:]]
            return sum(answer.raise_for_status().json()["inserted"] for answer in answers)

        def correct(api):
            for row in rows[100:300:20]:
                row["value"] *= 2
                api.post(
                    f"{series}/observations?restate=true&reason=race", json={"observations": [row]}
                ).raise_for_status()
            return 0

        with ThreadPoolExecutor() as pool:
            tasks = [(feed, one.api), (feed, two.api), (feed, two.api), (correct, one.api)]
            assert sum(call.result() for call in [pool.submit(*task) for task in tasks]) == 80
        two.api.observe(series, rows[-1:])
        fresh = two.api.book("fresh", rows, models)
        for model in models:
            raced, expected = (
                one.api.items(f"{book}/models/{model}/forecasts", forecasts="current")
                for book in (series, fresh)
            )
            assert [(row["date"], row["var"]) for row in raced] == [
                (row["date"], row["var"]) for row in expected
            ]
        assert {job["status"] for job in one.api.items("/v1/jobs")} == {"done"}


def test_a_failing_model_blocks_nothing_and_says_so(service, api, name):
    url, rows = service.settings["database_url"], simulated(303)
    series = api.book(name, rows[:300], {"broken": {}, "sound": FAST})
    of_model = """model_id IN (
        SELECT m.id FROM models m JOIN series s ON s.id = series_id WHERE s.name = %s AND m.name = 'broken')"""
    sql(url, f"UPDATE checkpoints SET state = 'rubbish' WHERE {of_model}", name)
    for row in rows[300:302]:
        answer = api.post(f"{series}/observations?wait=120", json={"observations": [row]})
        job = answer.json()["job"]
        assert (answer.status_code, job["status"], "'broken'" in job["error"]) == (200, "failed", True)
    sound, broken = (api.read(f"{series}/models/{model}/forecasts/latest") for model in ("sound", "broken"))
    assert (sound["as_of"], sound["stale"]) == (rows[301]["date"], False)
    assert (broken["as_of"], broken["stale"]) == (rows[299]["date"], True)
    assert api.read(f"{series}/capital")["stale"]

    sql(url, f"DELETE FROM checkpoints WHERE {of_model}", name)
    api.observe(series, rows[302:])
    mended = api.items(f"{series}/models/broken/forecasts")
    assert (len(mended), {row["revision"] for row in mended}, mended[-1]["stale"]) == (54, {1}, False)


def test_a_model_that_crashes_its_process_fails_alone(database_url, tmp_path, monkeypatch):
    # No model is known to crash, so every Python of this service starts with one that does.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "if 'worker' in sys.orig_argv or '--multiprocessing-fork' in sys.orig_argv:\n"
        "    from app.risk.models import historical\n"
        "    roll = historical.roll\n"
        "    historical.roll = lambda spec, *rest: os._exit(139) if spec.window == 50 else roll(spec, *rest)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with Service(database_url=database_url) as service:
        api, rows = service.api, simulated(60)
        series = api.book("s", None, {"crashing": {"preset": "historical", "window": 50}, "sound": FAST})
        job = api.post(f"{series}/observations?wait=200", json={"observations": rows}).json()["job"]
        assert (job["status"], job["error"]) == (
            "failed",
            "Model 'crashing' failed: It crashed the process that computed it.",
        )
        sound = api.read(f"{series}/models/sound/forecasts/latest")
        assert (sound["as_of"], sound["stale"]) == (rows[-1]["date"], False)


def test_queued_work_is_stale_and_a_job_that_kills_every_worker_fails_in_the_end(database_url):
    rows = simulated(61)
    with Service(database_url=database_url, workers=0) as service:
        api = service.api
        series = api.book("book", None, {"m": FAST})
        held = api.post(f"{series}/observations?wait=0.2", json={"observations": rows[:60]})
        job = held.json()["job"]["id"]
        assert (held.status_code, held.json()["job"]["status"]) == (202, "queued")
        assert f"job {job} is under way" in api.get(f"{series}/capital").json()["detail"]
        assert [api.read(path)["stale"] for path in ("/v1/capital", "/v1/forecasts/latest")] == [True, True]
        assert 'tailwatch_queue_depth{status="queued"} 1.0' in api.get("/metrics").text
        sql(database_url, "UPDATE procrastinate_jobs SET status = 'doing', attempts = 7")
        with Process("worker", database_url=database_url) as worker:
            assert "every attempt" in api.read(f"/v1/jobs/{job}", wait=120)["error"]
            assert api.observe(series, rows[:60])["job"]["id"] != job
            api.observe(series, rows[60:])
            api.write("DELETE", f"{series}/observations/{rows[60]['date']}", reason="sent too early")
            assert worker.stop() == 0
        api.post(f"{series}/observations", json={"observations": rows[60:]})
        latest = api.read(f"{series}/models/m/forecasts/latest")
        assert (latest["stale"], latest["live"], latest["loss"]) == (True, True, -rows[60]["value"])
        metrics = api.get("/metrics").text
        for line in (
            'jobs_total{status="failed"} 1',
            'fits_total{status="ok"} 12',
            "job_seconds_count 4",
            "newest_forecast_age_seconds ",
        ):
            assert f"\ntailwatch_{line}" in metrics
        assert (
            'tailwatch_requests_total{method="POST",route="/v1/series/{series}/observations",status="202"} 2'
            in metrics
        )

        # A held answer goes out at shutdown.
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(api.put, f"{series}/models/late?wait=600", json=FAST)
            eventually(lambda: len(api.items(f"{series}/models")) == 2)
            assert service.stop() == 0
            assert waiting.result().status_code == 202


def test_a_worker_listens_again_after_losing_only_its_listener(own_service, postgres):
    url = own_service.settings["database_url"]
    database = sql(url, "SELECT current_database()")[0][0]
    # A listener that has heard nothing for a while sends SELECT 1, as a pool does just before another statement.
    listeners = """SELECT pid FROM pg_stat_activity
        WHERE datname = %s AND query ~ '^(LISTEN|SELECT 1$)' AND now() - state_change > '1 s'"""
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as outside:
        ((lost,),) = eventually(lambda: outside.execute(listeners, [database]).fetchall())
        outside.execute(f"ALTER DATABASE {database} ALLOW_CONNECTIONS false")
        outside.execute("SELECT pg_terminate_backend(%s, 5000)", [lost])
        eventually(lambda: "listener" in own_service.output(), 30)
        outside.execute(f"ALTER DATABASE {database} ALLOW_CONNECTIONS true")
        assert eventually(lambda: outside.execute(listeners, [database]).fetchall(), 30) != [(lost,)]
