"""Roll models through a history. The results do not depend on how the days are cut into calls."""

import gc
from dataclasses import replace

import numpy as np

from app.risk.base import UnusableInput
from app.risk.capital.mcrr import mcrr
from app.risk.models.history import History, lookback, returns_needed
from app.risk.models.presets import expand
from app.risk.models.run import Run
from app.risk.models.schedule import blank_run
from app.risk.models.session import Session, family_of
from app.risk.models.specs import ModelSpec, leaves_of
from app.risk.validation.thresholds import threshold_curves

__all__ = ["STATE_FORMAT", "Roller", "Run", "warm_up"]

STATE_FORMAT = 2
"""Goes up when the layout of `Run.state` changes. A state of another format cannot be resumed."""


class Roller:
    def __init__(self, history: History) -> None:
        self._session = Session(history)

    def roll(self, spec: ModelSpec, first: int, stop: int, state: bytes | None) -> Run:
        """Forecasts for the absolute indexes first..stop-1.

        `state` is that of the run which stopped at `first`, or None if `first` is the model's first forecast.
        """
        history = self._session.history
        if first < returns_needed(spec):
            raise UnusableInput(
                f"The model needs {returns_needed(spec)} returns and there are {first}. "
                f"Send {returns_needed(spec) - first} more, or lower min_window."
            )
        if any(leaf.needs_dates for leaf in leaves_of(spec)):
            history.require_dates("its calendar covariates")
        # The kernels do not check their indexes, so the whole range is checked here.
        reach = lookback(spec)
        history.between(0 if reach is None else max(first - reach, 0), max(stop - 1, first - 1))
        if stop <= first:
            nothing = np.empty(0, np.int64)
            return replace(blank_run(nothing, nothing, len(spec.levels)), state=state or b"")
        return family_of(spec).roll(spec, self._session, first, stop, state or None)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no job or request waits for that."""
    returns = 0.01 * np.random.default_rng(0).standard_t(6, 300)
    roller = Roller(History(returns))
    members = ["riskmetrics", "historical", "pot", "gjr-evt", "dpot", "tivex-3", {"type": "simulation"}]
    # The compiler makes millions of small objects, and collecting among them over and over slows it down.
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        roller.roll(expand({"type": "combination", "members": members}), 299, 301, None)
        mcrr(returns, "log", horizons=[2], paths=1000)
        threshold_curves(returns)
    finally:
        gc.set_threshold(*thresholds)
