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
        printed, bank = " ".join(demo.output().split()), client.bank_capital().bank
        assert client.bank().strict and (bank.model, bank.regime) == ("robust", "basel2.5")
        assert not (bank.stale or bank.provisional or bank.missing_days)
        line = f"bank 2018-10-11 {bank.var_amount:,.0f} EUR {bank.zone} {bank.violations} in 250"
        assert f"{line} {bank.total_10d_amount:,.0f} EUR" in printed and "{" not in printed
        assert {"violation", "limit"} == {alert.kind for alert in client.alerts("bank", status="open")}
        assert [one.series for one in client.limits(status="breached")] == ["bank", "technology"]
        assert client.check_sign_off(client.sign_offs()[0].id).changes == []
        real = {one.name for one in client.list_series() if "simulated" not in one.description}
        assert real == {"sp500", "nasdaq", "wti", "vix"}
        assert {one.type for one in client.holdings("bonds").items} == {"bond", "swap", "option", "cash"}
        # The desk has sold puts, so it gains as shares rise and loses as their volatility does.
        risen = {one.series: one.pnl_amount for one in client.sensitivities("bonds").items}
        assert risen["sp500"] > 0 > risen["vix"] and risen["usd-30Y"] < 0
        frtb, classes = client.frtb("bank"), client.risk_class_history("bank")
        assert not (frtb.stale or frtb.provisional) and frtb.total_amount > frtb.charge_amount > 0
        assert f"FRTB charge is {frtb.charge_amount:,.0f} EUR" in printed
        assert len(classes) > 250 and len(classes[-1].items) == 4 and classes[-1].note is None
        overview = client.overview()
        assert str(overview.today) == "2018-10-11" and not any(row.overdue for row in overview.items)
        suggestion = re.search(r"^  export .*\n  export .*\n.*", demo.output(), re.MULTILINE)[0]
        tried = subprocess.run(["bash", "-c", suggestion], env=environment(), capture_output=True, text=True)
        assert f"{bank.total_10d_amount:,.0f}" in tried.stdout, tried.stderr
        # One price moves the day on, and the series that have not followed it are late.
        client.upload("wti", {"2018-10-11": 70.97})
        assert {row.series: row.overdue for row in client.overview(["commodities", "bank"]).items} == {
            "commodities": False,
            "bank": True,
        }
        client.archive_model("sp500", "riskmetrics")
        client.upload("sp500", {"2018-10-10": 2700}, restate=True, reason="trying it out", wait=False)
        processes = demo.descendants()
        assert demo.stop(signal.SIGINT) == 0
    assert [*filter(alive, processes), *database_processes(data_dir)] == []
    with psycopg.connect(database_url) as configured:
        assert configured.execute("SELECT FROM pg_tables WHERE schemaname = 'public'").rowcount == 0

    again = tailwatch("demo", "--port", 0, "--once", data_dir=data_dir)
    assert (again.returncode, again.stderr) == (0, "")
    assert re.search(r"commodities +2018-10-12", again.stdout) and re.search(
        r"bank +2018-10-11", again.stdout
    )
    assert f"{bank.total_10d_amount:,.0f}" not in again.stdout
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
