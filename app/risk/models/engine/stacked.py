"""A portfolio's evenings laid end to end, so that the engine rolls through them as it does through a series."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from app.risk.base import DateArray, FloatArray, IntArray
from app.risk.models.history import EveningWindow, History
from app.risk.models.specs import ModelSpec, WindowedSpec

_COMPARED_DAYS = 64
# Changes in the scenario P&Ls, as shares of their size. One that no rescaling explains means other holdings,
# whose fit starts afresh. Parameters are in money, so they are carried only until smaller changes add up.
_OTHER_HOLDINGS = 0.25
_CARRY_DRIFT = 0.1
_HEADER = struct.Struct("<qqd")


class Continuity(NamedTuple):
    """How an evening's holdings follow from the previous evening's, judged by their P&Ls on the same days."""

    day: int
    """The evening's absolute index, which counts on from the length of the first window."""
    unchanged_since: int
    drift: float
    latest: FloatArray
    rescaling: float = math.nan

    @classmethod
    def after(cls, before: Self | None, window: History) -> Self:
        """Tonight's, from the previous evening's."""
        latest = window.returns[-_COMPARED_DAYS:]
        if before is None:
            return cls(window.end, window.end, 0.0, latest)
        day, now = before.day + 1, window.returns[-1 - len(before.latest) : -1]
        then = before.latest[len(before.latest) - len(now) :]
        if len(now) and (now == then).all():
            return cls(day, before.unchanged_since, before.drift, latest, 1.0)
        old, new, shared = (float(product.sum()) for product in (then * then, now * now, then * now))
        if not (old > 0 and new > 0):
            return cls(day, day, 0.0, latest)
        rescaling = (
            shared / old if shared / math.sqrt(old) > math.sqrt(new * (1 - _OTHER_HOLDINGS**2)) else math.nan
        )
        drift = before.drift + math.sqrt(max(old - 2 * shared + new, 0.0) / old)
        if drift > _CARRY_DRIFT:
            return cls(day, day, 0.0, latest, rescaling)
        return cls(day, before.unchanged_since, drift, latest, rescaling)

    def pack(self) -> bytes:
        """For a checkpoint."""
        return _HEADER.pack(self.day, self.unchanged_since, self.drift) + self.latest.astype("<f8").tobytes()

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        """From a checkpoint."""
        day, since, drift = _HEADER.unpack_from(packed)
        return cls(day, since, drift, np.frombuffer(packed, "<f8", offset=_HEADER.size).copy())


@dataclass(frozen=True, eq=False)
class StackedWindows(History):
    """Each window lies between two spare places, which hold the date before it and the date of its forecast.

    `offset` is the first evening's absolute index.
    """

    evenings: Sequence[EveningWindow] = ()
    continuity: Sequence[Continuity] = ()
    stops: IntArray = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of(cls, evenings: Sequence[EveningWindow], continuity: Sequence[Continuity], *, dated: bool) -> Self:
        """Consecutive evenings. Their dates are laid out only if a model will read them."""
        windows = [evening.window for evening in evenings]
        stops = np.cumsum([len(window.returns) + 2 for window in windows]) - 1
        returns = np.zeros(stops[-1])
        covariates = {
            name: np.full(stops[-1] + 1, np.nan) for window in windows for name in window.covariates
        }
        for window, stop in zip(windows, stops.tolist(), strict=True):
            returns[stop - len(window.returns) : stop] = window.returns
            for name, values in window.covariates.items():
                covariates[name][stop + 1 - len(values) : stop + 1] = values
        dates = np.concatenate([_dates_around(window) for window in windows]) if dated else None
        return cls(returns, dates, covariates, continuity[0].day, None, evenings, continuity, stops)

    def window_starts(self, spec: WindowedSpec, days: IntArray) -> IntArray:
        lengths: IntArray = (np.diff(self.stops, prepend=-1) - 2)[days - self.offset]
        return days - (lengths if spec.window == "expanding" else np.minimum(lengths, spec.window))

    def positions(self, days: IntArray) -> IntArray:
        return self.stops[days - self.offset]

    def indexes(self, positions: IntArray) -> IntArray:
        return np.searchsorted(self.stops, positions) + self.offset

    def seeds(self, positions: IntArray) -> IntArray:
        return np.array([self.evenings[i].window.end for i in np.searchsorted(self.stops, positions)])

    def rescalings(self, positions: IntArray) -> FloatArray:
        return np.array([self.continuity[i].rescaling for i in np.searchsorted(self.stops, positions)])

    def unchanged_since(self, days: IntArray) -> IntArray:
        return np.array([self.continuity[i].unchanged_since for i in days - self.offset])

    def outcomes_before(self, first: int, stop: int) -> FloatArray:
        return np.array(
            [each.realised for each in self.evenings[first - self.offset : stop - self.offset]], float
        )

    def require_returns(self, spec: ModelSpec, first: int, stop: int) -> None:
        if not self.offset <= first <= stop <= self.offset + len(self.evenings):
            raise ValueError(f"evenings {first}..{stop} are not all at hand")


def _dates_around(window: History) -> DateArray:
    if not len(window.returns):
        return np.zeros(2, "datetime64[D]")
    dates = window.require_dates("its calendar covariates").astype("datetime64[D]")
    return np.insert(dates, 0, dates[0] - 1 if window.previous_date is None else window.previous_date)
