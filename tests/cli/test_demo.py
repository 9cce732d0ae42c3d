import re
import signal
import socket
import subprocess

import psutil
import psycopg
import pytest

from app.client import Client
from tests.processes import Process, alive, environment, eventually, tailwatch


def await_output(demo, text):
    def printed():
        assert demo.popen.poll() is None, demo.output()
        return text in demo.output()

    eventually(printed, 600)


def database_processes(data_dir):
    found = psutil.process_iter(["cmdline"])
    return [one for one in found if str(data_dir) in " ".join(one.info["cmdline"] or []) and alive(one)]


def test_the_demo_serves_its_figures_and_can_run_again(data_dir, database_url):
    with Process("demo", "--port", 0, data_dir=data_dir, database_url=database_url) as demo:
        await_output(demo, "Ctrl-C")
        url, key = re.search(r"(http://\S+)/#key=(\S+)", demo.output()).groups()
        client = Client(url, key)
        charges = client.bank_capital().items
        assert [(row.series, row.model, row.stale) for row in charges] == [
            (series, "gjr-evt", False) for series in ("nasdaq", "sp500", "wti")
        ]
        for row in charges:
            line = f"{row.series} {row.date} {row.var:.2%} {row.var_amount:,.0f} USD {row.zone}"
            assert f"{line} {row.violations} in 250 {row.mrc_10d_amount:,.0f} USD" in " ".join(
                demo.output().split()
            )
        # arch's history ends on 31 December 2018, and the exchange is shut on New Year's Day.
        assert str(charges[1].date) == "2019-01-02"
        assert "{" not in demo.output()
        suggestion = re.search(r"^  export .*\n  export .*\n.*", demo.output(), re.MULTILINE)[0]
        tried = subprocess.run(["bash", "-c", suggestion], env=environment(), capture_output=True, text=True)
        assert f"{charges[1].mrc_10d_amount:,.0f}" in tried.stdout, tried.stderr
        client.archive_series("wti")
        client.archive_model("nasdaq", "fhs")
        client.upload("sp500", {"2018-12-31": 2400}, restate=True, reason="trying it out", wait=False)
        processes = demo.descendants()
        assert demo.stop(signal.SIGINT) == 0
    assert [*filter(alive, processes), *database_processes(data_dir)] == []
    with psycopg.connect(database_url) as configured:
        assert configured.execute("SELECT FROM pg_tables WHERE schemaname = 'public'").rowcount == 0

    again = tailwatch("demo", "--port", 0, "--once", data_dir=data_dir)
    assert (again.returncode, again.stderr) == (0, "")
    assert f"{charges[0].mrc_10d_amount:,.0f}" in again.stdout
    assert "sp500" in again.stdout and f"{charges[1].var_amount:,.0f}" not in again.stdout
    assert "wti" not in again.stdout
    assert database_processes(data_dir) == []


@pytest.mark.parametrize(("moment", "number"), [("Starting", signal.SIGTERM), ("Loading", signal.SIGINT)])
def test_an_early_stop_is_clean(data_dir, moment, number):
    with Process("demo", "--port", 0, data_dir=data_dir) as demo:
        await_output(demo, moment)
        processes = demo.descendants()
        assert demo.stop(number) == 0
        assert "Traceback" not in demo.output()
    assert [*filter(alive, processes), *database_processes(data_dir)] == []


def test_a_taken_port_is_explained(data_dir):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = tailwatch("demo", "--port", taken.getsockname()[1], data_dir=data_dir)
    assert refused.returncode == 1
    assert "already in use. Choose another with --port" in refused.stderr
