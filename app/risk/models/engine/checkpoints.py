"""A fitted model's checkpoint. It holds numbers only, so it outlives any change in the code's layout."""

import struct
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from app.risk.base import FloatArray, losses_of
from app.risk.laws.empirical import empirical_shortfall
from app.risk.models.engine.estimator import Estimator


@dataclass(frozen=True, eq=False)
class WalkState:
    """Where the walk stood after its last day."""

    refit_index: int
    failure: int
    good_index: int
    good_row: FloatArray
    memory: bytes

    _HEADER = struct.Struct("<qqq")

    def pack(self) -> bytes:
        """As a checkpoint."""
        header = self._HEADER.pack(self.refit_index, self.failure, self.good_index)
        return header + self.good_row.astype("<f8").tobytes() + self.memory

    @classmethod
    def unpack(cls, state: bytes, width: int) -> Self:
        """From the checkpoint of an estimator whose rows have this width."""
        refit_index, failure, good_index = cls._HEADER.unpack_from(state)
        row = np.frombuffer(state, "<f8", width, cls._HEADER.size)
        return cls(refit_index, failure, good_index, row, state[cls._HEADER.size + row.nbytes :])


def with_current_shortfalls(before: WalkState, estimator: Estimator[Any]) -> WalkState:
    """A checkpoint of release 1.0.0 holds its empirical ESs by another formula, so they are made again."""
    row, spec = before.good_row.copy(), estimator.spec
    columns = [i for i, name in enumerate(estimator.names) if name.startswith("empirical_es_")]
    if np.isfinite(row[columns]).any() and before.good_index >= estimator.history.offset:
        returns, [start], [stop] = estimator.history.windows_before(spec, np.array([before.good_index]))
        if start >= 0:
            losses = losses_of(estimator.tail_variable(row, returns[start:stop]), spec.side)
            shortfalls = [empirical_shortfall(losses, losses.copy(), level) for level in spec.levels]
            row[columns] = np.where(np.isnan(row[columns]), np.nan, shortfalls)
    return replace(before, good_row=row)
