"""Time daily refits on 1,000-day windows against arch and scivol, in CPU time on one core.

python -m benchmarks.refits [--data FOLDER] [--series sp500]

Our time covers the whole forecast on each of the last 20 years' days: fit, tail, checks and result. A peer's
covers only its fit, started from the day before, on a few consecutive days out of every 250.
"""

import argparse
import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from app.risk.base import FloatArray
from app.risk.models.garch_layout import Variant, layout_of, variant_of
from app.risk.models.history import History
from app.risk.models.presets import PRESETS
from app.risk.models.rolling import Roller, warm_up
from app.risk.models.second_opinion import arch_model_of
from app.risk.models.specs import GarchSpec, ModelSpec
from benchmarks.series import load_histories

MODELS = ("garch-n", "garch-t", "gjr-t", "gjr-ged", "egarch-t", "cevt-skewt")
WINDOW, CHUNK, DAYS, PEER_DAYS, APPENDS = 1000, 250, 5000, 4, 120

# From a window and yesterday's parameters, to today's parameters and their log-likelihood.
Peer = Callable[[FloatArray, Any], tuple[Any, float]]


def arch_fit(variant: Variant, window: FloatArray, yesterday: Any) -> tuple[Any, float]:
    if yesterday is not None:
        # arch discards a start that is a rounding error outside its bounds, so it is nudged inside them.
        variance = slice(1 + variant.ar, 1 + variant.ar + 3 + ("gamma" in layout_of(variant).slots))
        yesterday[variance] += 1e-4 * (layout_of(variant).starts[0, variance] - yesterday[variance])
    result = arch_model_of(variant, window).fit(
        disp="off", starting_values=yesterday, backcast=window.var(), show_warning=False
    )
    return result.params.to_numpy().copy(), result.loglikelihood


def scivol_fit(
    spec: GarchSpec, log_mode: bool, warm: bool, window: FloatArray, yesterday: Any
) -> tuple[Any, float]:
    import scivol

    variance = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}[spec.variance]
    law = {"normal": scivol.Normal, "t": scivol.StudentT, "ged": scivol.GED, "skewt": scivol.SkewT}[spec.dist]
    start = {"initial_params": yesterday} if warm and yesterday is not None else {}
    result = (scivol.ARX(1) + variance(1, 1) + law()).fit(window, solver="slsqp", log_mode=log_mode, **start)
    return np.array(result.params), result.loglikelihood


def race(spec: GarchSpec, history: History, days: range) -> dict[str, float]:
    """Seconds a day. The contestants take turns, so that a busy machine slows them alike."""
    peers: dict[str, Peer] = {"arch": partial(arch_fit, variant_of(spec))}
    for settings in product((False, True), repeat=2) if find_spec("scivol") else ():
        peers[f"scivol {settings}"] = partial(scivol_fit, spec, *settings)
    percent = history.returns / history.returns[days.start - WINDOW :].std()
    times: dict[str, list[float]] = defaultdict(list)
    likelihoods: dict[str, list[float]] = defaultdict(list)
    roller, state, ours = Roller(history), None, 0.0
    for first in days[::CHUNK]:
        started = time.process_time()
        state = roller.roll(spec, first, min(first + CHUNK, days.stop), state).state
        ours += time.process_time() - started
        for name, peer in peers.items():
            parameters, _ = peer(percent[first - WINDOW : first], None)
            for day in range(first + 1, min(first + 1 + PEER_DAYS, days.stop)):
                started = time.process_time()
                parameters, likelihood = peer(percent[day - WINDOW : day], parameters)
                times[name].append(time.process_time() - started)
                likelihoods[name].append(likelihood)
    result = {"ours": ours / len(days), "arch": statistics.mean(times.pop("arch"))}
    if times:
        # scivol's best settings are the fastest of those that reach its own best likelihood.
        best = max(statistics.mean(likelihoods[name]) for name in times)
        sound = [name for name in times if statistics.mean(likelihoods[name]) > best - 0.5]
        result["scivol"] = min(statistics.mean(times[name]) for name in sound)
    return result


def backfill_and_appends(spec: ModelSpec, history: History, days: range) -> tuple[float, list[float]]:
    """Seconds for all the days in chunks, and for each of the last ones on its own."""
    roller, state, last = Roller(history), None, days.stop - APPENDS
    started = time.process_time()
    for first in range(days.start, last, CHUNK):
        state = roller.roll(spec, first, min(first + CHUNK, last), state).state
    backfill, appends = (time.process_time() - started) * len(days) / (len(days) - APPENDS), []
    for day in range(last, days.stop):
        started = time.process_time()
        state = Roller(history).roll(spec, day, day + 1, state).state
        appends.append(time.process_time() - started)
    return backfill, appends


def start_up_seconds() -> list[float]:
    """CPU time of a new process that readies every kernel: with an empty cache, then with the one it left."""
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = [sys.executable, "-c", "from app.risk.models.rolling import warm_up; warm_up()"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            seconds.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--series", default="sp500")
    parser.add_argument("--skip-compile", action="store_true", help="do not time a start with an empty cache")
    options = parser.parse_args()
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        # Idle BLAS threads spin, which would be charged to the peers. The setting is read at import.
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        os.execve(sys.executable, sys.orig_argv, one_thread)
    warnings.simplefilter("ignore")
    history = load_histories(options.data)[options.series]
    days = range(max(WINDOW, history.end - DAYS), history.end)
    warm_up()
    print(f"{options.series}, {len(days):,} days, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Model | Ours, ms a day | arch | times | scivol | times |\n|---|---|---|---|---|---|")
    ratios: dict[str, list[float]] = defaultdict(list)
    for name in MODELS:
        spec = PRESETS[name]
        assert isinstance(spec, GarchSpec)
        seconds = race(spec, history, days)
        ours, cells = seconds.pop("ours"), ""
        for peer, theirs in seconds.items():
            ratios[peer].append(theirs / ours)
            cells += f" {1000 * theirs:.1f} | {theirs / ours:.0f} |"
        print(f"| {name} | {1000 * ours:.3f} |{cells}", flush=True)
    for peer, values in ratios.items():
        print(
            f"\nAgainst {peer}: geometric mean {statistics.geometric_mean(values):.0f} times, least {min(values):.0f}."
        )
    if "scivol" not in ratios:
        print("\nscivol is not installed; it comes with the 'bench' extra.")

    print("\n| Preset | Backfill, s | Append, mean ms | Append, slowest ms |\n|---|---|---|---|")
    for name, preset in PRESETS.items():
        backfill, appends = backfill_and_appends(preset, history, days)
        print(
            f"| {name} | {backfill:.2f} | {1000 * statistics.mean(appends):.2f} | {1000 * max(appends):.1f} |"
        )
    print(
        f"\nPeak memory, with the peers loaded: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB."
    )
    if not options.skip_compile:
        print("Start-up: {:.1f} s compiling, {:.1f} s from the cache.".format(*start_up_seconds()))


if __name__ == "__main__":
    main()
