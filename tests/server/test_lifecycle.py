"""Starting, stopping, backing up and restoring."""

import os
import re
import signal
import socket
import stat
import subprocess

import psutil
import pytest

from app.store.embedded import PROGRAMS, EmbeddedServer
from tests.markets import simulated
from tests.processes import Api, Service, alive, eventually, tailwatch

FAST = {"preset": "riskmetrics", "window": 50}


def test_the_first_start_prints_a_key_once_and_ctrl_c_leaves_nothing_running(data_dir):
    with Service(data_dir=data_dir, admin_key=None) as first:
        key = re.search(r"Admin key.*: (\S+)", first.output())[1]
        api = Api(first.url, key)
        series = api.book("book", simulated(60), {"m": FAST})
        api.read(f"{series}/diagnostics")
        postmaster = EmbeddedServer(data_dir).process()
        assert postmaster.net_connections("inet") == []
        assert stat.S_IMODE(data_dir.stat().st_mode) == 0o700
        processes = [*first.descendants(), postmaster, *postmaster.children()]
        os.killpg(first.popen.pid, signal.SIGINT)
        assert first.popen.wait(60) == 0
        eventually(lambda: not any(map(alive, processes)), 10)
        assert "Traceback" not in first.output()

    with Service(data_dir=data_dir, admin_key=None, workers=0) as second:
        assert "Admin key" not in second.output()
        survivor = EmbeddedServer(data_dir).process()
        second.stop(signal.SIGKILL)
    with Service(data_dir=data_dir, workers=0) as third:
        assert EmbeddedServer(data_dir).process() == survivor
        assert Api(third.url, key).read(series)["observations"] == 60
    assert not alive(survivor)


def test_a_deep_data_directory_and_a_stale_pid_file_are_no_obstacle(data_dir):
    data_dir.chmod(0o711)
    deep = data_dir / ("a folder with a long name " * 5)
    with EmbeddedServer(deep) as server:
        assert server.url("one")
    # As after a reboot, when the recorded pid belongs to some other process.
    (server.cluster / "postmaster.pid").write_text(f"{os.getpid()}\n")
    with EmbeddedServer(deep) as server:
        assert server.process() not in (None, psutil.Process())
        assert server.url("one")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root runs Postgres as another user")
def test_root_is_told_of_an_unreachable_directory_and_no_permission_is_loosened(data_dir):
    refused = tailwatch("migrate", data_dir=data_dir / "inner")
    assert (refused.returncode, "cannot reach" in refused.stderr, "Traceback" in refused.stderr) == (
        1,
        True,
        False,
    )
    assert (stat.S_IMODE(data_dir.stat().st_mode), data_dir.stat().st_uid) == (0o700, 0)


def test_a_bad_setting_is_explained_without_its_password(data_dir):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = [
            (["serve", "--port", taken.getsockname()[1]], {}, "--port"),
            (["migrate"], {"database_url": "mysql://me:hunter2@db/x"}, "postgresql://"),
            (["migrate"], {"database_url": f"postgresql://me:hunter2@/x?host={data_dir}"}, "Cannot reach"),
            (["migrate"], {"log_level": "loud"}, "TAILWATCH_LOG_LEVEL"),
        ]
        for arguments, settings, words in cases:
            refused = tailwatch(*arguments, data_dir=data_dir, **settings)
            assert (refused.returncode, words in refused.stderr) == (1, True), refused.stderr
            assert not re.search("hunter2|Traceback", refused.stderr)


def test_a_backup_restores_whole_and_work_goes_on_from_it(own_service, data_dir, tmp_path):
    api, rows = own_service.api, simulated(320)
    series = api.book("book", rows[:300], {"garch": {}, "fast": FAST}, position=1e6)
    api.observe(series, rows[300:301])
    api.observe(series, [rows[290] | {"value": -0.04}], restate=True, reason="a correction")
    key, dump = own_service.new_key("reader", "viewer"), tmp_path / "tailwatch.dump"
    paths = [f"{series}/observations", f"{series}/models/garch/forecasts", "/v1/capital", "/v1/audit"]
    before = [api.read(path) for path in paths]

    assert tailwatch("backup", dump, **own_service.settings).returncode == 0
    assert "not empty" in tailwatch("restore", dump, **own_service.settings).stderr
    truncated = tmp_path / "truncated.dump"
    truncated.write_bytes(dump.read_bytes()[:-3000])
    assert "changed nothing" in tailwatch("restore", truncated, data_dir=data_dir).stderr
    assert tailwatch("restore", dump, data_dir=data_dir).returncode == 0
    with Service(data_dir=data_dir) as restored:
        assert [Api(restored.url, key).read(path) for path in paths] == before
        for service in (own_service, restored):
            service.api.observe(series, rows[301:])
        assert restored.api.read(paths[1]) == api.read(paths[1])


def test_the_api_process_never_loads_the_compiler(service, api, name):
    series = api.book(name, simulated(300), {"m": {}})
    for route in ("capital", "backtest", "fit"):
        api.read(f"{series}/models/m/{route}")
    loaded = {
        pid: any("llvmlite" in one.path for one in psutil.Process(pid).memory_maps())
        for pid in (service.popen.pid, service.workers()[0].pid)
    }
    assert list(loaded.values()) == [False, True]


def test_a_backup_of_the_wrong_database_replaces_nothing(data_dir, database_url, tmp_path):
    dump = tmp_path / "night.dump"
    dump.write_text("last night's")
    refused = tailwatch("backup", dump, data_dir=data_dir)
    assert refused.returncode and "a new one was made" in refused.stderr and "no series" in refused.stderr
    assert tailwatch("migrate", database_url=database_url).returncode == 0
    assert "no series" in tailwatch("backup", dump, database_url=database_url).stderr
    assert dump.read_text() == "last night's"


def test_a_dump_of_something_else_is_not_restored(database_url, tmp_path):
    dump = tmp_path / "other.dump"
    subprocess.run([PROGRAMS / "pg_dump", "--format=custom", f"--file={dump}", database_url], check=True)
    assert "not a backup of Tailwatch" in tailwatch("restore", dump, database_url=database_url).stderr
