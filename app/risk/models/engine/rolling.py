"""The walk through time that all fitted models share: when to refit, and what to do when a fit fails.

A failed fit, or one whose forecast is wild, gives way to the last good parameters (`carried`), and those to
historical simulation (`fallback`).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from app.risk.models.engine.checkpoints import WalkState, with_current_shortfalls
from app.risk.models.engine.estimator import FAILURES, FITTED, TOO_SHORT, Estimator
from app.risk.models.engine.fallbacks import Board, fall_back
from app.risk.models.engine.fit_cache import Fits
from app.risk.models.engine.run import CARRIED, Run

LONGEST_CARRY = 250
"""Days after which parameters are too old to stand in for a failed fit."""


def roll_fitted(estimator: Estimator[Any], first: int, stop: int, state: bytes | None) -> Run:
    """Forecasts for the absolute indexes first..stop-1, going on from the checkpoint `state`."""
    spec, history = estimator.spec, estimator.history
    every = spec.refit_every
    if state is None:
        before = WalkState(first - every, TOO_SHORT, -1, np.full(estimator.width, np.nan), b"")
    else:
        before = WalkState.unpack(state, estimator.width)
    if not before.refit_index < first <= before.refit_index + every:
        raise ValueError(f"the state is not that of a run which stopped at {first}")
    before = with_current_shortfalls(before, estimator)

    # Entry 0 of each of these arrays is the fit that stood before `first`.
    refits = np.arange(before.refit_index, stop, every)
    fits = Fits(np.empty((0, estimator.width)), np.empty(0, np.int64), before.memory)
    if len(refits) > 1:
        fits = estimator.fit(*history.windows_before(spec, refits[1:])[1:], before.memory)
    rows = np.concatenate((before.good_row[np.newaxis], fits.rows))
    failures = np.concatenate(([before.failure], fits.failures))

    days = np.arange(first, stop)
    standing = (days - before.refit_index) // every
    day_stops = refits[standing]
    board = Board(estimator, days, history.window_starts(spec, day_stops), day_stops)
    # A fit is judged on its own day before it serves any other, as it is when days come one at a time.
    fresh = np.flatnonzero((days == day_stops) & (failures[standing] == FITTED))
    board.offer(fresh, rows, standing)
    refused = fresh[board.open[fresh]]
    failures[standing[refused]] = board.refusals[refused]
    board.offer(np.flatnonzero(board.open & (failures[standing] == FITTED)), rows, standing)

    last_good = np.maximum.accumulate(np.where(failures == FITTED, np.arange(len(refits)), 0))
    good_indexes = np.concatenate(([before.good_index], refits[1:]))[last_good]
    if board.open.any():
        reasons = np.where(failures[standing] == FITTED, board.refusals, failures[standing])
        causes = [FAILURES[reason] for reason in reasons.tolist()]
        ages = days - good_indexes[standing]
        recent = (failures != FITTED) & (refits - good_indexes <= max(LONGEST_CARRY, every))
        can_carry = recent[standing] & (good_indexes[standing] >= history.unchanged_since(days))
        for day in board.offer(np.flatnonzero(can_carry), rows, last_good[standing]):
            age = f"{ages[day]} day{'s' if ages[day] > 1 else ''}"
            board.label(day, CARRIED, f"{causes[day]}, so the parameters fitted {age} earlier are carried.")
        fall_back(board.run, np.flatnonzero(board.open), causes, spec, history, first)
    after = WalkState(
        int(refits[-1]), int(failures[-1]), int(good_indexes[-1]), rows[last_good[-1]], fits.memory
    )
    return replace(board.run, state=after.pack())
