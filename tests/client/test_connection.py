import pickle
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.client import ApiError, BadInput, Client, JobFailed, JobTimeout, Unreachable
from app.client.connection import PAGE_ROWS
from tests.client.faults import LOSE_THE_ANSWER, Proxy, spoil_checkpoints
from tests.markets import garch_returns, weekdays
from tests.processes import ADMIN_KEY, Service

TINY = {"type": "historical", "window": 20}


def test_importing_the_client_loads_no_heavy_library():
    script = "import sys, app.client; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"numba", "scipy", "sqlalchemy", "fastapi", "pandas"} & set(loaded.stdout.split())


def test_url_and_key_come_from_the_environment_unless_given(service, keys, monkeypatch):
    monkeypatch.delenv("TAILWATCH_URL", raising=False)
    assert Client().url == "http://127.0.0.1:8000"
    monkeypatch.setenv("TAILWATCH_URL", f"{service.url}/")
    monkeypatch.setenv("TAILWATCH_KEY", keys["viewer"] + "\n")
    assert Client().me().role == "viewer"
    assert Client(key=keys["feeder"]).me().role == "feeder"
    assert keys["viewer"] not in repr(Client())
    with pytest.raises(ApiError, match="Set TAILWATCH_KEY"):
        Client(key="").me()


@pytest.mark.parametrize(
    "url", ["localhost:8000", "ftp://localhost", "http://me:secret@localhost", "http://x:port"]
)
def test_an_unusable_url_is_refused_at_once(url):
    with pytest.raises(BadInput, match="URL"):
        Client(url)


@pytest.mark.parametrize("series", ["..", "a/models/b", "a?archived=true", ""])
def test_a_name_cannot_reach_another_route(client, series):
    with pytest.raises(BadInput, match="cannot name"):
        client.series(series)


def test_errors_carry_the_explanation_and_the_problems_fields(client, name):
    client.define_series(name, "log_return")
    client.upload(name, {"2020-01-02": 0.01})
    with pytest.raises(ApiError, match="would change stored history") as caught:
        client.upload(name, {"2020-01-02": 0.02})
    conflict = pickle.loads(pickle.dumps(caught.value))
    assert (conflict.status, conflict.code) == (409, "conflict")
    assert conflict.request_id
    assert [(one["stored"], one["posted"]) for one in conflict.extras["differences"]] == [(0.01, 0.02)]
    with pytest.raises(ApiError) as caught:
        client.forecasts(name, "any", level=99)
    assert [error.field for error in caught.value.errors] == ["level"]


def test_passing_faults_are_retried(service):
    faults = [(502, {}), (429, {"Retry-After": "1"}), (503, {"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"})]
    with Proxy(service.url, faults) as proxy:
        assert Client(proxy.url, ADMIN_KEY).me().role == "admin"
        assert proxy.statuses == [502, 429, 503, 200]


@pytest.mark.parametrize(
    ("fault", "requests"), [((504, {}), 3), ((500, {}), 1), ((503, {"Retry-After": "3600"}), 1)]
)
def test_retries_are_bounded(service, fault, requests):
    with Proxy(service.url, [fault] * 10) as proxy:
        with pytest.raises(Unreachable, match=f"answered {fault[0]}"):
            Client(proxy.url, ADMIN_KEY, retries=2).me()
        assert len(proxy.requests) == requests


def test_a_write_whose_answer_is_lost_is_stored_once(service, client, name):
    client.define_series(name, "log_return")
    with Proxy(service.url, [LOSE_THE_ANSWER]) as proxy:
        result = Client(proxy.url, ADMIN_KEY).upload(name, [0.01, -0.02], weekdays(2))
    assert (result.inserted, result.unchanged) == (0, 2)
    assert [(row.value, row.revision) for row in client.observations(name)] == [(0.01, 1), (-0.02, 1)]


def test_a_redirect_is_not_followed(service):
    with (
        Proxy(service.url) as other,
        Proxy(service.url, [(307, {"Location": f"{other.url}/v1/me"})]) as proxy,
    ):
        with pytest.raises(Unreachable, match=other.url):
            Client(proxy.url, ADMIN_KEY).me()
        assert other.requests == []


def test_a_page_that_is_not_tailwatchs_is_no_answer(service):
    with Proxy(service.url, [(200, {})]) as proxy, pytest.raises(Unreachable, match="not that of Tailwatch"):
        Client(proxy.url, ADMIN_KEY).me()


def test_pages_are_followed_on_our_own_host_whatever_the_link_names(service, client, name):
    days = weekdays(PAGE_ROWS + 5, "1980-01-01")
    client.define_series(name, "log_return")
    client.upload(name, garch_returns(len(days)), days)
    with Proxy(service.url, prefix="/risk") as proxy:
        rows = Client(proxy.url, ADMIN_KEY).observations(name, since=days[2], until=days[-2])
        assert [path.startswith("/risk/v1/") for path in proxy.requests] == [True, True]
    assert [str(row.date) for row in rows] == days[2:-1]


def test_a_poll_is_answered_by_its_etag_until_the_forecast_moves(service, client, name):
    days, returns = weekdays(31), garch_returns(31)
    client.define_series(name, "log_return")
    client.define_model(name, "tiny", TINY)
    client.upload(name, returns[:30], days[:30])
    with Proxy(service.url) as proxy:
        poller = Client(proxy.url, ADMIN_KEY)
        assert poller.forecast(name, "tiny") == poller.forecast(name, "tiny")
        client.upload(name, returns[30:], days[30:])
        assert str(poller.forecast(name, "tiny").as_of) == days[30]
        assert proxy.statuses == [200, 304, 200]


def test_a_failed_job_raises_and_the_data_stays(client, service, name):
    days, returns = weekdays(301), garch_returns(301)
    client.define_series(name, "log_return")
    client.define_model(name)
    client.upload(name, returns[:300], days[:300])
    spoil_checkpoints(service, name)
    with pytest.raises(JobFailed, match=r"data is stored.*'gjr-evt' failed") as caught:
        client.upload(name, returns[300:], days[300:])
    assert (caught.value.job.status, client.series(name).observations) == ("failed", 301)
    assert client.forecasts(name).stale


def test_a_wait_can_run_out_and_be_resumed_across_a_restart(database_url):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with Service(database_url=database_url, workers=0, port=port) as service:
        client = Client(service.url, ADMIN_KEY, retries=30)
        client.define_series("book", "log_return")
        client.upload("book", garch_returns(30), weekdays(30))
        with pytest.raises(JobTimeout, match="still queued") as caught:
            client.define_model("book", "tiny", TINY, wait=0.1)
    with pytest.raises(Unreachable, match="Cannot reach"):
        Client(service.url, ADMIN_KEY, retries=0).me()
    seen = []
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(client.wait, caught.value.job, progress=seen.append)
        with Service(database_url=database_url, port=port):
            # 30 returns and a window of 20 give ten judged days and tomorrow.
            assert waiting.result().forecasts == 11
    assert (seen[0].status, seen[-1].status, seen[-1].progress) == ("queued", "done", 1)
