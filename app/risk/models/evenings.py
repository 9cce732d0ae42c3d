"""Roll models through a portfolio's evenings, each of which shows them a window of its own."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, islice

import numpy as np

from app.risk.models.engine.run import MISSING, Run, blank_run
from app.risk.models.engine.stacked import Continuity, StackedWindows
from app.risk.models.history import EveningWindow, History, require_enough, returns_needed
from app.risk.models.roller import Roller
from app.risk.models.specs import CombinationSpec, ModelSpec, leaves_of

# Evenings in memory at once: enough to spread the engine's cost for each call thinly.
_BATCH = 128
_LENGTH = struct.Struct("<I")


def roll_evenings(
    specs: Sequence[ModelSpec], checkpoints: Sequence[bytes | None], evenings: Iterable[EveningWindow]
) -> list[Run]:
    """For each spec, a forecast an evening, refitted on that evening's window. Cuts into calls change no bit.

    A checkpoint is the `state` of the run that ended the evening before. A run's windows are indexes into each
    evening's own history. An evening before a model's start, or with too short a window, has the status `missing`.
    """
    specs = [_refitted_daily(spec) for spec in specs]
    dated = any(leaf.needs_dates for spec in specs for leaf in leaves_of(spec))
    places, states = ([_split(checkpoint)[part] for checkpoint in checkpoints] for part in (0, 1))
    runs: list[list[Run]] = [[_missing(spec, 0)] for spec in specs]
    pending = iter(evenings)
    while batch := list(islice(pending, _BATCH)):
        # Models that come from the same place share one stack of windows, and so their fits.
        stacks = {place: _stack(batch, place, dated) for place in set(places)}
        rollers = {place: Roller(stack) for place, stack in stacks.items()}
        for i, (spec, place) in enumerate(zip(specs, places, strict=True)):
            runs[i] += _roll_batch(spec, rollers[place], stacks[place], states[i])
            places[i], states[i] = stacks[place].continuity[-1].pack(), runs[i][-1].state
    return [
        Run.joined(parts, _LENGTH.pack(len(place)) + place + state if place else b"")
        for parts, place, state in zip(runs, places, states, strict=True)
    ]


def forecast_window(spec: ModelSpec, window: History, checkpoint: bytes | None = None) -> Run:
    """One forecast from one window. With a portfolio's checkpoint, a recalibrated model keeps its factors."""
    require_enough(spec, len(window.returns))
    return roll_evenings([spec.model_copy(update={"start": None})], [checkpoint], [EveningWindow(window)])[0]


def _refitted_daily(spec: ModelSpec) -> ModelSpec:
    members = (
        {"members": tuple(map(_refitted_daily, spec.members))} if isinstance(spec, CombinationSpec) else {}
    )
    return spec.model_copy(update={"refit_every": 1, **members})


def _split(checkpoint: bytes | None) -> tuple[bytes, bytes]:
    """The packed continuity, and the model's own state."""
    if not checkpoint:
        return b"", b""
    end = _LENGTH.size + _LENGTH.unpack_from(checkpoint)[0]
    return bytes(checkpoint[_LENGTH.size : end]), bytes(checkpoint[end:])


def _stack(batch: list[EveningWindow], place: bytes, dated: bool) -> StackedWindows:
    latest, continuity = Continuity.unpack(place) if place else None, []
    for evening in batch:
        continuity.append(latest := Continuity.after(latest, evening.window))
    return StackedWindows.of(batch, continuity, dated=dated)


def _roll_batch(spec: ModelSpec, roller: Roller, stack: StackedWindows, state: bytes) -> list[Run]:
    """A run for each stretch of evenings that can be forecast, or cannot. After a gap the model starts afresh."""
    needed, first, runs = returns_needed(spec), stack.offset, []

    def is_due(window: History) -> bool:
        if len(window.returns) < needed:
            return False
        return spec.start is None or bool(window.require_dates("its start")[-1] >= np.datetime64(spec.start))

    for due, stretch in groupby((evening.window for evening in stack.evenings), is_due):
        ends = np.array([window.end for window in stretch])
        run = _missing(spec, len(ends))
        if due:
            run = roller.roll(spec, first, first + len(ends), state)
        runs.append(replace(run, window_start=ends - (run.window_stop - run.window_start), window_stop=ends))
        first, state = first + len(ends), run.state
    return runs


def _missing(spec: ModelSpec, days: int) -> Run:
    nowhere = np.zeros(days, np.int64)
    return replace(blank_run(nowhere, nowhere, len(spec.levels)), status=[MISSING] * days)
