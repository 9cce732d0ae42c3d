"""From stored observations to the returns that the numerics take."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Protocol

import numpy as np

from app.inputs import RATIO_KINDS, UNITS_PER_ONE, Kind, Unit
from app.risk.base import Compounding, DateArray, FloatArray, decimal_difference
from app.risk.models.history import History
from app.risk.models.specs import ModelSpec, TivexSpec, leaves_of
from app.store.records.observations import StoredObservation

_EPOCH = date(1970, 1, 1).toordinal()


class Quoting(Protocol):
    """How a series' values are to be read."""

    @property
    def kind(self) -> Kind: ...
    @property
    def unit(self) -> Unit | None: ...
    @property
    def duration(self) -> float | None: ...


def is_differenced(kind: Kind) -> bool:
    """Whether a return takes two observations, so that the first one gives none."""
    return kind in (*RATIO_KINDS, "level", "yield")


def compounding_of(kind: Kind) -> Compounding:
    if kind in (*RATIO_KINDS, "log_return"):
        return "log"
    return "simple" if kind == "simple_return" else "additive"


def returns_of(quoting: Quoting, values: Sequence[float]) -> FloatArray:
    """One for each value; the first is NaN where it takes two."""
    numbers = np.array(values, dtype=np.float64)
    per_one = UNITS_PER_ONE[quoting.unit or "fraction"]
    if not is_differenced(quoting.kind):
        return numbers / per_one
    before: FloatArray = np.concatenate([[np.nan], numbers[:-1]])
    if quoting.kind in RATIO_KINDS:
        return np.log(numbers / before)
    change = decimal_difference(numbers, before) / per_one
    return -(quoting.duration or 1.0) * change if quoting.kind == "yield" else change


def observed_returns(quoting: Quoting, observations: Sequence[StoredObservation]) -> FloatArray:
    """The same, with splits and dividends: r = ln((price x split + dividend) / last price).

    A portfolio's posted hypothetical P&L takes the place of the computed one.
    """
    returns = returns_of(
        quoting, [row.value if row.hypothetical_pnl is None else row.hypothetical_pnl for row in observations]
    )
    for place, row in enumerate(observations):
        if (row.split or row.dividend) and place:
            worth = row.value * (row.split or 1.0) + (row.dividend or 0.0)
            returns[place] = np.log(worth / observations[place - 1].value)
    return returns


def dated_returns(
    quoting: Quoting, observations: Sequence[StoredObservation]
) -> tuple[list[date], FloatArray]:
    skip = int(is_differenced(quoting.kind))
    returns = observed_returns(quoting, observations)
    return [row.date for row in observations[skip:]], returns[skip:]


def covariates_of(specs: Iterable[ModelSpec]) -> set[str]:
    leaves = [leaf for spec in specs for leaf in leaves_of(spec) if isinstance(leaf, TivexSpec)]
    return {name for leaf in leaves for name in leaf.scale + leaf.shape}


def history_of(
    quoting: Quoting,
    observations: Sequence[StoredObservation],
    tomorrow: date,
    specs: Iterable[ModelSpec],
    *,
    from_start: bool = True,
) -> History:
    """Of a series' tail, the first observation only supplies what the day before contributes."""
    skip = int(is_differenced(quoting.kind) or not from_start)
    lagged = {
        name: np.array([np.nan] + [(row.covariates or {}).get(name, np.nan) for row in observations])[skip:]
        for name in covariates_of(specs)
    }
    days = as_days([*(row.date for row in observations), tomorrow])
    return History(
        returns=observed_returns(quoting, observations)[skip:],
        dates=days[skip:],
        covariates=lagged,
        previous_date=days[0] if skip else None,
    )


def as_days(dates: Iterable[date]) -> DateArray:
    # Through ordinals: numpy converts date objects many times slower.
    return (np.fromiter(map(date.toordinal, dates), np.int64) - _EPOCH).astype("datetime64[D]")


def existing(value: float) -> float | None:
    """NaN marks a missing figure in arrays, and None in answers."""
    return None if value != value else float(value)
