"""Time a service's first forecast when its cache of compiled code is empty, full and damaged.

python -m benchmarks.start_up

The clock runs from `tailwatch serve` until the default model's forecast on 1,000 returns has been read. The database
is already running. Every start must give the same VaR.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from app.store.postgres.embedded import EmbeddedServer
from benchmarks.series import shipped_history
from tests.markets import rows_of, weekdays
from tests.processes import Service, eventually

DAYS = 1000


def cut_short(cache: Path) -> None:
    for entry in cache.glob("*.code"):
        entry.write_bytes(entry.read_bytes()[:-100])


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = rows_of(shipped_history("sp500").returns[:DAYS], weekdays(DAYS, "2000-01-03"))
    forecasts = set()
    print("| Cache | First forecast, s | Every kernel ready, s |\n|---|---|---|")
    with (
        tempfile.TemporaryDirectory() as data,
        tempfile.TemporaryDirectory() as kernels,
        EmbeddedServer(Path(data)) as server,
    ):
        os.environ["NUMBA_CACHE_DIR"], cache = kernels, Path(kernels)
        for state in ("empty", "full", "damaged", "healed"):
            if state == "damaged":
                cut_short(cache)
            url, started = server.url(state), time.perf_counter()
            with Service(database_url=url) as service:
                series = service.api.book("equities", rows, {"main": {}})
                forecasts.add(service.api.read(f"{series}/models/main/forecasts/latest")["var"])
                first = time.perf_counter() - started
                eventually(lambda: list(cache.glob("complete-*")))
                print(f"| {state} | {first:.1f} | {time.perf_counter() - started:.1f} |", flush=True)
    if len(forecasts) != 1:
        raise SystemExit(f"The forecasts differ: {sorted(forecasts)}")


if __name__ == "__main__":
    main()
