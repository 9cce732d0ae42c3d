"""The one revaluation: what an evening's holdings make under given moves.

    P&L = value in the portfolio's currency after the moves - the same value tonight

No time passes. For a linear holding that is its exposure x the P&L of one unit, and an instrument is priced again.
This is full revaluation (Jorion, Value at Risk, chapter 10). Nothing is divided by the net value, which may be zero.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.risk.base import BoolArray, FloatArray, IntArray
from app.risk.portfolio.book import Book, MovedPrices, book_of
from app.risk.portfolio.market import Factor, Grid
from app.risk.portfolio.moves import Moves
from app.risk.portfolio.positions import Positions
from app.risk.portfolio.quotes import NEVER

# A P&L under this share of all that is held is what rounding leaves of holdings that cancel.
_NOISE = 1e-13


@dataclass(frozen=True, eq=False)
class Valuation:
    """Positions at one evening's prices. An array by line has the linear lines first, as `Positions.lines` does."""

    positions: Positions
    day: int
    exposure: FloatArray
    """Of each linear line. NaN where a price or a rate is not known yet."""

    @classmethod
    def of(cls, positions: Positions, day: int) -> Self:
        """At the last prices up to that day."""
        return cls(positions, day, positions.exposures(Grid(np.array([day])), slice(None))[:, 0])

    def revalue(self, moves: Moves, start: int = 0, stop: int | None = None) -> "Revalued":
        """Under the moves from `start` up to `stop`."""
        return Revalued(self, moves, start, moves.count if stop is None else stop)

    @property
    def book(self) -> Book:
        """Its instruments, ready to price."""
        return book_of(self.positions.instruments, self.positions.market)

    @cached_property
    def _netted(self) -> FloatArray:
        return self.positions.netted(self.exposure)

    @cached_property
    def net(self) -> FloatArray:
        """The exposure to each factor, or zero where it is not known yet."""
        return np.where(np.isnan(self._netted), 0.0, self._netted)

    @cached_property
    def _firsts(self) -> IntArray:
        """For each instrument, the day from which all its series have a value."""
        quotes = self.positions.market.quotes
        return self.positions.instruments.greatest(lambda name: quotes[name].first, -NEVER)

    @cached_property
    def priced(self) -> BoolArray:
        """By instrument: whether it has not ended, and all its series have begun."""
        return (self.positions.instruments.ends > self.day) & (self._firsts <= self.day)

    @cached_property
    def at_risk(self) -> BoolArray:
        """By line: whether it reads any series. What has ended does not, nor does cash in the portfolio's currency."""
        if not self.positions.instruments.lines:
            return np.ones(len(self.exposure), np.bool_)
        reading = (self.positions.instruments.ends > self.day) & (self._firsts > -NEVER)
        return np.concatenate([np.ones(len(self.exposure), np.bool_), reading])

    @cached_property
    def _tonight(self) -> MovedPrices:
        return MovedPrices(self.positions.market, self.day)

    @cached_property
    def values(self) -> FloatArray:
        """By line: a linear one's exposure, and an instrument's value. NaN where that is not known yet."""
        if not (count := len(self.positions.instruments.lines)):
            return self.exposure
        values = self.book.values(self._tonight, np.where(self.priced, np.arange(count), -1), count)[:, 0]
        unknown = self.at_risk[len(self.exposure) :] & ~self.priced
        return np.concatenate([self.exposure, np.where(unknown, np.nan, values)])

    @property
    def stand_ins(self) -> list[str]:
        """What was done where the evening's own market left no valid price."""
        return sorted(self._tonight.stand_ins) if len(self.values) else []

    def lacking(self, moves: Moves) -> IntArray:
        """By line: how many of the moves, from the first on, it has no P&L for."""
        linear = self.lacking_by_factor(moves)[self.positions.factor_of_line]
        if not self.positions.instruments.lines:
            return linear
        own = self.positions.instruments.greatest(lambda name: moves.of(Factor(name))[1], 0)
        unknown = self.at_risk[len(linear) :] * moves.count
        return np.concatenate([linear, np.where(self.priced, own, unknown)])

    def lacking_by_factor(self, moves: Moves) -> IntArray:
        """The same for the factors. One with no price yet lacks them all."""
        return np.where(np.isnan(self._netted), moves.count, moves.unit_pnl(self.positions)[1])

    def without_noise(self, pnl: FloatArray) -> FloatArray:
        """Zero in place of rounding errors, which would else pass for a VaR and for its violations."""
        return np.where(abs(pnl) <= _NOISE * self._gross, 0.0, pnl)

    @cached_property
    def _gross(self) -> float:
        instruments = (
            self.book.notional(self._tonight, self.priced) if self.positions.instruments.lines else 0.0
        )
        return float(np.fmax(abs(self.exposure), 0.0).sum()) + instruments


class Revalued:
    """An evening's holdings under some moves. A line makes nothing in the moves that it lacks."""

    def __init__(self, valuation: Valuation, moves: Moves, start: int, stop: int) -> None:
        self.valuation, self._moves, self._start, self.count = valuation, moves, start, max(stop - start, 0)
        self._part, self._positions = slice(start, start + self.count), valuation.positions
        self._unit = moves.unit_pnl(self._positions)[0][:, self._part]
        self._linear = len(valuation.exposure)

    @cached_property
    def lacking(self) -> IntArray:
        """By line: how many of these moves, from the first on, it has no P&L for."""
        return self._among_these(self.valuation.lacking(self._moves))

    @cached_property
    def total(self) -> FloatArray:
        """Of each move."""
        net = self.valuation.net
        # The released order of summing, which differs for a single move, keeps stored figures to the bit.
        linear = (
            np.einsum("ij,i->j", self._unit, net) if self.count != 1 else (net * self._unit.T).sum(axis=1)
        )
        return self.valuation.without_noise(sum(self._instruments.values(), linear))

    def of_cohort(self, lacking: int) -> FloatArray:
        """The total of the lines that lack so many moves."""
        net, among = self.valuation.net, self._lacking_by_factor == lacking
        # Rows that are few are copied out, and rows that are many are weighted where they lie.
        rows = among if 4 * among.sum() < len(among) else slice(None)
        linear: FloatArray = np.einsum("ij,i->j", self._unit[rows], (net * among)[rows])
        return linear + self._instruments.get(lacking, 0.0)

    def of_factors(self, factors: IntArray) -> dict[int, FloatArray]:
        """The total of some factors, by how many moves they lack."""
        lacking = self._lacking_by_factor[factors]
        return {
            first: self.valuation.net[alike] @ self._unit[alike]
            for first in np.unique(lacking).tolist()
            for alike in [factors[lacking == first]]
        }

    def by_line(self, lines: IntArray) -> FloatArray:
        """These lines, which are in rising order, by the moves."""
        linear, priced = lines[lines < self._linear], lines[lines >= self._linear] - self._linear
        exposure = np.nan_to_num(self.valuation.exposure[linear, None])
        pnl: FloatArray = exposure * self._unit[self._positions.factor_of_line[linear]]
        if not len(priced):
            return pnl
        rows = np.full(len(self._positions.instruments.lines), -1)
        rows[priced] = np.arange(len(priced))
        return np.concatenate([pnl, self._priced_again(rows, self.lacking[self._linear + priced])])

    def weighted(self, weights: FloatArray) -> FloatArray:
        """For each linear line, the weighted sum of its P&Ls. It takes no array of lines by moves."""
        by_factor = self._unit @ weights
        weighted: FloatArray = (
            np.nan_to_num(self.valuation.exposure) * by_factor[self._positions.factor_of_line]
        )
        return weighted

    @property
    def stand_ins(self) -> dict[str, BoolArray]:
        """What was done where a move left no valid price, with those moves."""
        if not self._instruments:
            return {}
        # Where tonight's own price is not valid, no move's P&L is.
        return {what: among[1:] | among[0] for what, among in self._prices.stand_ins.items()}

    def _among_these(self, lacking: IntArray) -> IntArray:
        return np.minimum(np.maximum(lacking - self._start, 0), self.count)

    @cached_property
    def _lacking_by_factor(self) -> IntArray:
        return self._among_these(self.valuation.lacking_by_factor(self._moves))

    @cached_property
    def _prices(self) -> MovedPrices:
        return MovedPrices(self._positions.market, self.valuation.day, self._moves, self._part)

    @cached_property
    def _instruments(self) -> dict[int, FloatArray]:
        """Their total, by how many moves they lack."""
        if not self._positions.instruments.lines:
            return {}
        cohorts, rows = np.unique(self.lacking[self._linear :], return_inverse=True)
        return dict(zip(cohorts.tolist(), self._priced_again(rows, cohorts), strict=True))

    def _priced_again(self, rows: IntArray, lacking: IntArray) -> FloatArray:
        values = self.valuation.book.values(
            self._prices, np.where(self.valuation.priced, rows, -1), len(lacking)
        )
        pnl = values[:, 1:] - values[:, :1]
        pnl[np.arange(self.count) < lacking[:, None]] = 0.0
        return pnl
