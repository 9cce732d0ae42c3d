"""Time the whole service, over HTTP, with real workers and the embedded Postgres.

python -m benchmarks.service [backfill] [history] [polling] [workers] [recovery] [uploads] [morning] [--books 1000]

Each part has a database of its own, and uses the S&P 500 and NASDAQ histories that arch ships.
"""

import argparse
import os
import selectors
import socket
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import httpx
import numpy as np

from app import request_limits as limits
from app.risk.models.garch.layout import variant_of
from app.risk.models.presets import PRESETS
from app.store.postgres.embedded import EmbeddedServer
from benchmarks.refits import arch_fit
from benchmarks.series import shipped_history
from tests.markets import rows_of, weekdays
from tests.processes import ADMIN_KEY, Api, Service, environment, eventually

FIVE_MODELS = ("gjr-evt", "garch-t", "riskmetrics", "historical", "pot")


def seconds_for(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def peak_megabytes(pid: int) -> float:
    (line,) = [
        line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith("VmHWM")
    ]
    return int(line.split()[1]) / 1024


def started(server: EmbeddedServer, name: str, workers: int) -> Service:
    service = Service(database_url=server.url(name), workers=workers)
    if workers:
        service.await_log("worker ready", workers)
    return service


def long_history(days: int) -> list[dict[str, object]]:
    returns = np.resize(np.concatenate([shipped_history(name).returns for name in ("sp500", "nasdaq")]), days)
    return rows_of(returns, weekdays(days, "1950-01-02"))


def backfill(server: EmbeddedServer) -> None:
    """20 years of daily gjr-t refits, from the request to stored rows, against arch from yesterday's parameters."""
    rows = long_history(6000)
    with started(server, "backfill", 1) as service:
        books = [service.api.book(f"s{run}", rows) for run in range(3)]
        spec = {"preset": "gjr-t", "min_window": 1000}
        ours = statistics.median(
            seconds_for(partial(service.api.write, "PUT", f"{book}/models/m", spec)) for book in books
        )
    percent, variant, theirs = (
        100 * np.array([row["value"] for row in rows]),
        variant_of(PRESETS["gjr-t"]),
        [],
    )
    for first in range(1000, 6000, 250):
        parameters, _ = arch_fit(variant, percent[first - 1000 : first], None)
        for day in range(first + 1, first + 11):
            began = time.perf_counter()
            parameters, _ = arch_fit(variant, percent[day - 1000 : day], parameters)
            theirs.append(time.perf_counter() - began)
    loop = 5001 * statistics.mean(theirs)
    print(
        f"Backfill of 5,001 days: {ours:.2f} s; "
        f"arch, from {len(theirs)} of its fits, {loop:.0f} s: {loop / ours:.0f} times."
    )


def history(server: EmbeddedServer) -> None:
    """The same requests on a history and on one ten times as long, in turns."""
    rows, times = long_history(15_040), {}
    with started(server, "history", 1) as service:
        api, models = service.api, {name: {"preset": name} for name in FIVE_MODELS}
        books = [
            api.book(f"days-{days}", rows[15_000 - days : 15_000], models, position=1e6)
            for days in (1500, 15_000)
        ]
        for row in rows[15_000:]:
            for book in books:
                requests = {
                    "A day's append": partial(api.observe, book, [row]),
                    "/forecasts/latest, just changed": partial(
                        api.read, f"{book}/models/gjr-evt/forecasts/latest"
                    ),
                    "/capital": partial(api.read, f"{book}/models/gjr-evt/capital"),
                }
                for name, request in requests.items():
                    times.setdefault(name, {}).setdefault(book, []).append(seconds_for(request))
    for name, by_book in times.items():
        short, long = (1000 * statistics.median(by_book[book]) for book in books)
        print(f"{name}: {short:.1f} ms on 1,500 days, {long:.1f} ms on 15,000: {long / short:.2f} times.")


def answers_a_second(port: int, path: str, seconds: float = 3, connections: int = 8) -> float:
    request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {ADMIN_KEY}\r\n\r\n".encode()
    sockets, count = [socket.create_connection(("127.0.0.1", port)) for _ in range(connections)], 0
    with selectors.DefaultSelector() as selector:
        for connection in sockets:
            selector.register(connection, selectors.EVENT_READ)
            connection.sendall(request)
        deadline = time.perf_counter() + seconds
        while time.perf_counter() < deadline:
            for key, _ in selector.select(1):
                part = key.fileobj.recv(65536)
                assert not part.startswith(b"HTTP/1.1") or part.startswith(b"HTTP/1.1 200"), part
                if part.endswith(b"}"):
                    count += 1
                    key.fileobj.sendall(request)
    for connection in sockets:
        connection.close()
    return count / seconds


def polling(server: EmbeddedServer) -> None:
    with started(server, "polling", 1) as service, socket.create_server(("127.0.0.1", 0)) as probe:
        book = service.api.book("s", long_history(2000), {"m": {}})
        port = probe.getsockname()[1]
        probe.close()
        command = [
            sys.executable,
            "-m",
            "uvicorn",
            "benchmarks.bare_route:app",
            f"--port={port}",
            "--log-level=warning",
        ]
        with subprocess.Popen(command, env=environment(**service.settings)) as bare:
            try:
                eventually(partial(answers, Api(f"http://127.0.0.1:{port}", None), "/latest/1"))
                targets = [
                    (service.api.base_url.port, f"{book}/models/m/forecasts/latest"),
                    (port, "/latest/1"),
                ]
                rounds = [[answers_a_second(*target) for target in targets] for _ in range(3)]
            finally:
                bare.terminate()
    ours, theirs = np.median(rounds, axis=0)
    print(f"Polling: {ours:,.0f} answers a second; a bare route, {theirs:,.0f}: {ours / theirs:.0%}.")


def answers(api: Api, path: str) -> bool:
    with suppress(httpx.TransportError):
        return api.get(path).status_code == 200
    return False


def workers(server: EmbeddedServer) -> None:
    rows, seconds, uploading = long_history(5000), {}, {}
    for count in (1, 2):
        with started(server, f"workers_{count}", count) as service:
            for number in range(8):
                service.api.book(
                    f"s{number}",
                    None,
                    {name: {"preset": name} for name in ("gjr-evt", "egarch-t", "gjr-ged")},
                )
            wide = "date," + ",".join(f"s{number}" for number in range(8)) + "\n"
            wide += "".join(",".join([row["date"], *[repr(row["value"])] * 8]) + "\n" for row in rows)
            # Storing the observations is the API's work, so it is timed apart. No job can begin before it ends.
            sent = time.perf_counter()
            jobs = service.api.post("/v1/observations", content=wide).json()["jobs"]
            stored = time.perf_counter()
            assert all(
                service.api.read(f"/v1/jobs/{job['id']}", wait=600)["status"] == "done" for job in jobs
            )
            seconds[count], uploading[count] = time.perf_counter() - stored, stored - sent
            memory = max(peak_megabytes(worker.pid) for worker in service.workers())
    print(
        f"Backfill of 8 series with 3 models: {seconds[1]:.1f} s with one worker, {seconds[2]:.1f} s with two: "
        f"{seconds[1] / seconds[2]:.2f} times, or {(seconds[1] + uploading[1]) / (seconds[2] + uploading[2]):.2f} "
        f"counting the upload. A worker's peak: {memory:.0f} MB."
    )


def recovery(_: EmbeddedServer) -> None:
    """From kill -9 in the middle of a job until the job moves again."""
    with tempfile.TemporaryDirectory() as folder, Service(data_dir=folder) as service:
        api, embedded = service.api, EmbeddedServer(Path(folder))
        victims = {
            "a worker": service.workers,
            "Postgres": lambda: [embedded.process(), *embedded.process().children()],
        }
        for number, (name, processes) in enumerate(victims.items()):
            book = api.book(f"s{number}", long_history(15_000))
            job = f"/v1/jobs/{api.put(f'{book}/models/m', json={'preset': 'median'}).json()['job']['id']}"
            eventually(lambda job=job: api.read(job)["progress"])
            time.sleep(0.5)
            before = api.read(job)["progress"]
            for process in processes():
                process.kill()
            waited = seconds_for(
                partial(
                    eventually, lambda job=job, before=before: api.get(job).json().get("progress", 0) > before
                )
            )
            print(f"After kill -9 of {name}, the job stored its next slice in {waited:.0f} s.")
            assert api.read(job, wait=600)["status"] == "done"


def uploads(server: EmbeddedServer) -> None:
    """The API's memory under the largest bodies that it takes."""
    names, days = [f"s{number}" for number in range(100)], weekdays(limits.ROWS // 100, "1990-01-01")
    values = shipped_history("sp500").returns.tolist()
    with started(server, "uploads", 0) as service:
        for name in names:
            service.api.book(name)
        rows = [(name, day, values[place % len(values)]) for name in names for place, day in enumerate(days)]
        as_json = [
            dict(zip(("series", "date", "value"), row, strict=True))
            for row in rows[: limits.JSON_VALUES // 4 - 1]
        ]
        bodies = {
            "CSV": "series,date,value\n" + "".join("{},{},{!r}\n".format(*row) for row in rows),
            "JSON": {"observations": as_json},
        }
        for (form, body), count in zip(bodies.items(), (len(rows), len(as_json)), strict=True):
            seconds = seconds_for(partial(service.api.write, "POST", "/v1/observations", body))
            print(
                f"{count:,} rows as {form}: {seconds:.1f} s; "
                f"the API's peak so far: {peak_megabytes(service.popen.pid):.0f} MB."
            )


def morning(server: EmbeddedServer, books: int, evenings: int = 3) -> None:
    """One POST of a new day for every series, until every charge has been read back current."""
    returns = np.concatenate([shipped_history(name).returns for name in ("sp500", "nasdaq")])
    days, names = weekdays(1258), [f"book-{number:04}" for number in range(books)]
    table = np.array(
        [returns[8 * number % (len(returns) - len(days)) :][: len(days)] for number in range(books)]
    ).T.tolist()
    with started(server, "morning", 2) as service:
        api = service.api
        for name in names:
            api.book(
                name,
                None,
                {model: {"preset": model, "start": days[1000]} for model in FIVE_MODELS},
                position=1e6,
            )

        def post(chosen: slice, rows: slice) -> None:
            lines = (
                ",".join([day, *map(repr, values[chosen])])
                for day, values in zip(days[rows], table[rows], strict=True)
            )
            api.write("POST", "/v1/observations", "\n".join([",".join(["date", *names[chosen]]), *lines]))

        loading = sum(
            seconds_for(partial(post, slice(first, first + 100), slice(1253)))
            for first in range(0, books, 100)
        )
        print(
            f"Loading {books:,} series of 1,253 days, and a year's forecasts for 5 models each: {loading:.0f} s."
        )

        def read(path: str) -> float:
            return seconds_for(lambda: api.get(path).raise_for_status())

        for day in range(1253, 1253 + evenings):
            posting = seconds_for(partial(post, slice(None), slice(day, day + 1)))
            reads = {path: read(path) for path in ("/v1/capital", "/v1/overview", "/v1/forecasts/latest")}
            page = statistics.median(read("/v1/series") for _ in range(3))
            print(
                f"A new day: {posting:.1f} s until every job is done, and {posting + sum(reads.values()):.1f} s with "
                + ", ".join(
                    f"{path} ({1000 * one:.0f} ms, {one / page:.1f} times)" for path, one in reads.items()
                )
                + f". A page of /v1/series: {1000 * page:.0f} ms."
            )
        charges = api.items("/v1/capital")
        assert [(row["as_of"], row["stale"]) for row in charges] == [(days[day], False)] * len(names)
        for path in ("/v1/report", "/v1/report?format=xlsx") if len(names) <= 1000 else ():
            print(f"{path}: {read(path):.2f} s.")
        memory = max(peak_megabytes(worker.pid) for worker in service.workers())
        print(f"Peak memory: the API {peak_megabytes(service.popen.pid):.0f} MB, a worker {memory:.0f} MB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--books", type=int, default=1000)
    options = parser.parse_args()
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        os.execve(sys.executable, sys.orig_argv, os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (backfill, history, polling, workers, recovery, uploads)}
    parts["morning"] = partial(morning, books=options.books)
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"there is no part {min(unknown)}")
    with tempfile.TemporaryDirectory() as folder, EmbeddedServer(Path(folder)) as server:
        for name in options.parts or parts:
            parts[name](server)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
