"""Other installations and other programs in the same database neither end our sessions nor share our locks."""

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from tests.markets import simulated
from tests.processes import Process, Service, eventually, sql

FAST = {"preset": "riskmetrics", "window": 50}
ROWS = simulated(70)
# What a worker of 1.1.0 ends every two seconds, unless it finds the number among its own workers.
ENDED_BY_1_1_0 = """SELECT pid FROM pg_stat_activity
                    WHERE datname = current_database() AND application_name LIKE 'tailwatch worker %%'"""
WAITING = "SELECT pid FROM pg_locks WHERE relation = 'forecasts'::regclass AND NOT granted"


@pytest.fixture(scope="module")
def url(postgres):
    return postgres.url("neighbours")


@pytest.fixture(scope="module")
def ours(url):
    with Service(database_url=url) as service:
        yield service


def post(api, series, row):
    return api.post(f"{series}/observations", json={"observations": [row]}).json()["job"]["id"]


def test_a_second_installation_works_beside_the_first(ours, url):
    series = ours.api.book("first", ROWS[:60], {"m": FAST})
    with psycopg.connect(url) as blocker:
        blocker.execute("CREATE SCHEMA drill")
        blocker.commit()
        # Our worker stops in the middle of series 1, and a write of ours holds the structure.
        blocker.execute("LOCK TABLE forecasts IN SHARE MODE")
        job = post(ours.api, series, ROWS[60])
        stopped = eventually(lambda: sql(url, WAITING))
        assert sql(url, ENDED_BY_1_1_0) == []
        blocker.execute("SELECT pg_advisory_xact_lock('series'::regclass::oid::int, 0)")

        drill = make_conninfo(url, options="-csearch_path=drill")
        with Service(database_url=drill, workers=0) as copy:
            # Its worker must not have the number of ours, which would hide the fault.
            sql(drill, "SELECT nextval(pg_get_serial_sequence('procrastinate_workers', 'id'))")
            # A worker sweeps for silent ones before it takes its first task.
            with Process("worker", database_url=drill):
                same_id = copy.api.book("first", ROWS, {"m": FAST})
            assert copy.api.read(f"{same_id}/capital")["as_of"] == ROWS[-1]["date"]
        assert sql(url, WAITING) == stopped
    assert ours.api.read(f"/v1/jobs/{job}", wait=60)["status"] == "done"


def test_another_programs_lock_stalls_nothing_and_a_taken_series_is_logged(ours, url):
    series = ours.api.book("second", ROWS[:60], {"m": FAST})
    ((series_id,),) = sql(url, "SELECT id FROM series WHERE name = 'second'")
    with psycopg.connect(url, application_name="payroll", autocommit=True) as other:
        other.execute("SELECT pg_advisory_lock(%s)", [series_id])
        assert ours.api.read(f"/v1/jobs/{post(ours.api, series, ROWS[60])}", wait=30)["status"] == "done"

        other.execute("SELECT pg_advisory_lock('series'::regclass::oid::int, %s::int)", [series_id])
        job = post(ours.api, series, ROWS[61])
        logged = ours.await_log("a series is locked by another session")
        assert (logged["series_id"], logged["held_by"]) == (
            series_id,
            [f"payroll (pid {other.info.backend_pid})"],
        )
    assert ours.api.read(f"/v1/jobs/{job}", wait=30)["status"] == "done"
