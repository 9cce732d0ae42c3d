"""Starting and stopping."""

import os
import re
import signal
import socket
import stat

import psutil
import pytest

from app.store.postgres.embedded import EmbeddedServer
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


def test_the_api_process_never_loads_the_compiler(service, api, name):
    series = api.book(name, simulated(300), {"m": {}})
    for route in ("capital", "backtest", "fit"):
        api.read(f"{series}/models/m/{route}")
    loaded = {
        pid: any("llvmlite" in one.path for one in psutil.Process(pid).memory_maps())
        for pid in (service.popen.pid, service.workers()[0].pid)
    }
    assert list(loaded.values()) == [False, True]
