"""Time a whole bank over HTTP, with real workers and the embedded Postgres, against a plain script in the same run.

python -m benchmarks.bank [evening] [what_if] [first_screen] [report] [frtb] [scaling] [backfill]
    [--portfolios 1000] [--keep FOLDER]

Loading a bank of 1,000 portfolios takes minutes. With --keep, later runs go on with the same one.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from app.store.postgres.embedded import EmbeddedServer
from benchmarks.bank_script import Script
from benchmarks.browser import visitor
from benchmarks.frtb import frtb
from benchmarks.service import peak_megabytes, seconds_for, started
from benchmarks.simulated_bank import BANK, SimulatedBank, define
from tests.processes import Api, Service

EVENINGS = 3


@contextmanager
def opened(server: EmbeddedServer, bank: SimulatedBank, workers: int = 2) -> Iterator[Service]:
    """A service that holds this bank."""
    name = f"bank_{len(bank.portfolios)}"
    with started(server, name, 2) as service:
        if not service.api.read("/v1/bank")["portfolio"]:
            seconds = seconds_for(partial(bank.load, service.api))
            print(f"Loading {len(bank.portfolios):,} portfolios with a year's record each: {seconds:.0f} s.")
    with started(server, name, workers) as service:
        yield service


class Seconds(NamedTuple):
    """From an evening's first post until the bank's charge has been read, and until every portfolio's is current."""

    bank: float
    every: float


def an_evening(api: Api, bank: SimulatedBank, day: int, *, prices_first: bool = False) -> Seconds:
    files = [
        ("/v1/holdings", bank.holdings(day).to_csv(index=False)),
        ("/v1/observations", bank.market_file(slice(day, day + 1))),
    ]
    first, second = reversed(files) if prices_first else files

    began = time.perf_counter()
    for path, file in (first, second):
        jobs = {
            job["series"]: job["id"] for job in api.post(path, content=file).raise_for_status().json()["jobs"]
        }
    api.read(f"/v1/jobs/{jobs[BANK]}", wait=600)
    charge = api.read(f"/v1/series/{BANK}/capital")
    assert (charge["as_of"], charge["stale"]) == (bank.days[day], False), charge
    bank_seconds = time.perf_counter() - began
    while unfinished := [
        job for status in ("running", "queued") for job in api.items("/v1/jobs", status=status)
    ]:
        api.read(f"/v1/jobs/{unfinished[-1]['id']}", wait=600)
    assert not api.read("/v1/capital")["stale"]
    return Seconds(bank_seconds, time.perf_counter() - began)


def evening(server: EmbeddedServer, portfolios: int) -> None:
    script = Script(bank := SimulatedBank(portfolios))
    with opened(server, bank) as service:
        api, first = service.api, bank.next_day(service.api)
        script.evening(first - 1, bank.holdings(first - 1))
        for day in range(first, first + EVENINGS):
            ours, theirs = an_evening(api, bank, day), {}
            peer = seconds_for(
                lambda day=day, found=theirs: found.update(script.evening(day, bank.holdings(day)))
            )
            print(
                f"An evening: the bank's charge in {ours.bank:.1f} s, and every charge in {ours.every:.1f} s. "
                f"The script takes {peer:.1f} s: {peer / ours.bank:.1f} and {peer / ours.every:.2f} times as long."
            )
        charges = api.items("/v1/capital")
        assert {(one["series"], one["as_of"]) for one in charges} == {(one, bank.days[day]) for one in theirs}
        gaps = np.abs([one["var_amount"] / theirs[one["series"]]["var"] - 1 for one in charges])
        stressed = max(abs(one["stressed"]["var"] / theirs[one["series"]]["stressed"] - 1) for one in charges)
        print(
            f"VaR differs from the script's by {np.median(gaps):.3%} at the median, and by over 1% in "
            f"{(gaps > 0.01).sum()} of {len(gaps):,}. Stressed VaR differs by at most {stressed:.0e}."
        )
        ours = an_evening(api, bank, day + 1, prices_first=True)
        print(f"With the prices ahead of the holdings: {ours.bank:.1f} s and {ours.every:.1f} s.")
        memory = max(peak_megabytes(worker.pid) for worker in service.workers())
        print(f"Peak memory: the API {peak_megabytes(service.popen.pid):.0f} MB, a worker {memory:.0f} MB.")


def what_if(server: EmbeddedServer, portfolios: int) -> None:
    with opened(server, bank := SimulatedBank(portfolios)) as service:
        trades = {"trades": [{"series": bank.prices.columns[0], "amount": -5e6}]}

        def ask(name: str) -> None:
            service.api.post(f"/v1/series/{name}/what-if", json=trades).raise_for_status()

        for name in (BANK, next(iter(bank.desks)), bank.portfolios[0]):
            first, *later = (seconds_for(partial(ask, name)) for _ in range(4))
            print(f"A what-if on {name}: {statistics.median(later):.2f} s, and {first:.2f} s the first time.")
        memory = max(peak_megabytes(one.pid) for one in (service.popen, *service.descendants()))
        print(f"Peak memory of any process: {memory:.0f} MB.")


def first_screen(server: EmbeddedServer, portfolios: int) -> None:
    """In Chromium with an empty cache, which shares the machine. The first visit of a day has the bank revalued."""
    with opened(server, bank := SimulatedBank(portfolios)) as service, visitor(service) as visit:
        first = bank.next_day(service.api)
        for day, when in enumerate(("after a restart", "after the next evening"), first):
            an_evening(service.api, bank, day)
            print(
                "The first visit {}: {:.2f} s, and {:.2f} s with markets told from trades.".format(
                    when, *visit()
                )
            )
        whole = statistics.median(visit()[1] for _ in range(5))
        route = statistics.median(seconds_for(partial(service.api.get, "/v1/overview")) for _ in range(5))
        print(
            f"A later visit: {whole:.2f} s for all of it; /v1/overview alone, {route:.2f} s: {whole / route:.1f} times."
        )


def report(server: EmbeddedServer, portfolios: int) -> None:
    """The first report of a service also starts the process that makes it."""
    with opened(server, SimulatedBank(portfolios)) as service:

        def ask(**query: object) -> None:
            service.api.get("/v1/report", params=query).raise_for_status()

        print(f"The first report: {seconds_for(ask):.1f} s.")
        for form in ("html", "xlsx", "json"):
            seconds = statistics.median(seconds_for(partial(ask, format=form)) for _ in range(3))
            print(f"The report as {form}: {seconds:.1f} s.")
        service.api.write("POST", "/v1/sign-offs", {})
        print(f"As it was signed: {seconds_for(partial(ask, signed=True)):.1f} s.")
        print(f"With every portfolio's MR3 and MR4: {seconds_for(partial(ask, full=True)):.1f} s.")


def scaling(server: EmbeddedServer, portfolios: int) -> None:
    def seconds(size: int, workers: int) -> float:
        with opened(server, bank := SimulatedBank(size), workers) as service:
            first = bank.next_day(service.api)
            return statistics.median(
                an_evening(service.api, bank, first + day).every for day in range(EVENINGS)
            )

    small, large, alone = seconds(portfolios // 10, 2), seconds(portfolios, 2), seconds(portfolios, 1)
    print(
        f"An evening: {small:.1f} s for {portfolios // 10:,} portfolios and {large:.1f} s for {portfolios:,}, which "
        f"is {large / small:.1f} times as long. With one worker, {alone:.1f} s: the second makes it "
        f"{alone / large:.2f} times as fast."
    )


def backfill(server: EmbeddedServer, _: int, years: int = 10) -> None:
    """One portfolio that trades daily, from posting its holdings to stored charges. The script's time is sampled."""
    bank = SimulatedBank(1, history=1000 + 250 * years)
    days, script = range(1000, bank.history), Script(bank)
    holdings = pd.concat(map(bank.holdings, days)).drop(columns="portfolio").to_csv(index=False)
    with started(server, f"backfill_{os.getpid()}", 2) as service:
        bank.load_market(service.api)
        paths = [define(service.api, f"run-{run}") for run in range(3)]
        ours = statistics.median(
            seconds_for(partial(service.api.write, "POST", f"{path}/holdings", holdings)) for path in paths
        )
        assert len(service.api.items(f"{paths[0]}/models/gjr-evt/forecasts")) == len(days)
    theirs = []
    for first in days[::250]:
        times = [
            seconds_for(partial(script.evening, day, bank.holdings(day), desks=False))
            for day in range(first, first + 11)
        ]
        theirs += times[1:]
    loop = len(days) * statistics.mean(theirs)
    print(
        f"Backfill of {len(days):,} evenings: {ours:.1f} s; the script, from {len(theirs)} of its evenings, "
        f"{loop:.0f} s: {loop / ours:.0f} times."
    )


def main() -> None:
    parts = {
        part.__name__: part for part in (evening, what_if, first_screen, report, frtb, scaling, backfill)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--portfolios", type=int, default=1000)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        os.execve(sys.executable, sys.orig_argv, os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    warnings.simplefilter("ignore")
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"there is no part {min(unknown)}")
    with tempfile.TemporaryDirectory() as folder, EmbeddedServer(options.keep or Path(folder)) as server:
        for name in options.parts or parts:
            parts[name](server, options.portfolios)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
