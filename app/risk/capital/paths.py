"""Draws simulated returns, a day at a time, for many paths at once.

Each source yields, for one day after another, which observation every path drew and the return it made.
Drawing by day keeps memory at one day's worth, and makes a short horizon the start of a longer one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import exprel

from app.risk.base import FloatArray, IntArray

Days = Iterator[tuple[IntArray, FloatArray]]


class PathSource(Protocol):
    @property
    def observations(self) -> int:
        """How many observations there are to draw from."""

    def days(self, paths: int, rng: np.random.Generator) -> Days: ...


@dataclass(frozen=True)
class Resampled:
    """The `unconditional` method: past returns, drawn with replacement."""

    returns: FloatArray

    @property
    def observations(self) -> int:
        return len(self.returns)

    def days(self, paths: int, rng: np.random.Generator) -> Days:
        while True:
            drawn = rng.integers(self.observations, size=paths)
            yield drawn, self.returns[drawn]


@dataclass(frozen=True)
class GarchResampled:
    """The `garch` method: standardised residuals, drawn and fed through a GARCH(1,1) from today's state."""

    mu: float
    omega: float
    alpha: float
    beta: float
    residuals: FloatArray
    next_variance: float

    @property
    def observations(self) -> int:
        return len(self.residuals)

    def days(self, paths: int, rng: np.random.Generator) -> Days:
        variance = np.full(paths, self.next_variance)
        while True:
            drawn = rng.integers(self.observations, size=paths)
            shock = np.sqrt(variance) * self.residuals[drawn]
            yield drawn, self.mu + shock
            variance = self.omega + self.alpha * shock * shock + self.beta * variance


@dataclass(frozen=True)
class ParetoTail:
    """A generalised Pareto law of the losses above `threshold`, which takes over from `start` on."""

    threshold: float
    xi: float
    beta: float
    start: float

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Losses conditional on exceeding `start`: the same shape, at the scale that holds there."""
        scale = self.beta + self.xi * (self.start - self.threshold)
        exponential = rng.standard_exponential(count)
        losses: FloatArray = self.start + scale * exponential * exprel(self.xi * exponential)
        return losses


@dataclass(frozen=True)
class TailResampled:
    """The `evt` method: past returns, with any draw beyond a tail's start replaced from that tail's law.

    `long` is the tail of -return, and `short` the tail of the return itself. A tail of NaNs replaces
    nothing.
    """

    returns: FloatArray
    long: ParetoTail
    short: ParetoTail

    @property
    def observations(self) -> int:
        return len(self.returns)

    def days(self, paths: int, rng: np.random.Generator) -> Days:
        for drawn, returns in Resampled(self.returns).days(paths, rng):
            falls, rises = -returns > self.long.start, returns > self.short.start
            returns[falls] = -self.long.draw(int(falls.sum()), rng)
            returns[rises] = self.short.draw(int(rises.sum()), rng)
            yield drawn, returns
