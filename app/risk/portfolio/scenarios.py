"""One evening's holdings, revalued on every past day: historical simulation, with short histories filled."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from app.risk.base import FloatArray, IntArray
from app.risk.models.history import History
from app.risk.portfolio.fill import Fill
from app.risk.portfolio.gaps import Gap, gaps_of
from app.risk.portfolio.market import Grid
from app.risk.portfolio.moves import PastMoves
from app.risk.portfolio.valuation import Revalued, Valuation

# At 8 bytes each, in an array of lines by moves.
_CELLS_AT_ONCE = 2_000_000


class Scenarios:
    """A move is given by its place among those of the grid."""

    def __init__(self, valuation: Valuation, moves: PastMoves | None = None) -> None:
        """By default on the daily moves of the positions' own grid."""
        self.valuation, self.positions, self.day = valuation, valuation.positions, valuation.day
        self.moves = moves or PastMoves(self.positions.market, self.positions.grid)
        self.stop = int(self.moves.grid.ends.searchsorted(self.day, "right"))
        """How many moves end by this evening."""
        self._latest: tuple[int, int, Revalued, Fill] | None = None

    def over(self, days: int = 1, still: Collection[str] = ()) -> "Scenarios":
        """On overlapping moves of so many days, with some series held still."""
        grid = self.moves.grid if days == self.moves.grid.span else Grid(self.moves.grid.days, days)
        return Scenarios(self.valuation, PastMoves(self.positions.market, grid, still))

    @cached_property
    def lacking(self) -> IntArray:
        """By line: the first move that it has."""
        return self.valuation.lacking(self.moves)

    @cached_property
    def first(self) -> int:
        """The first move of the oldest holding. It may end after this evening."""
        reading = self.lacking[self.valuation.at_risk]
        return int(reading.min()) if len(reading) else 0

    @property
    def start(self) -> int:
        """The first move of the longest window."""
        return min(self.first, self.stop)

    @property
    def limited_by(self) -> str | None:
        """The series that keeps the oldest holding's history from being longer."""
        oldest = np.flatnonzero(self.valuation.at_risk & (self.lacking == self.first))
        return self.positions.youngest(int(oldest[0])) if len(oldest) else None

    def start_for(self, days: int | None) -> int:
        """The first move of a window of at most so many days."""
        return self.start if days is None else max(self.start, self.stop - days)

    def young_at(self, move: int, own_days: int | None = None) -> IntArray:
        """The lines that begin after this move, or only those of them that have fewer days of their own."""
        latest = move if own_days is None else max(move, self.stop - own_days)
        return (self.lacking > latest).nonzero()[0]

    @cached_property
    def _gaps(self) -> list[Gap]:
        return gaps_of(self.positions, self.moves, self.day)

    def _gaps_within(self, start: int, stop: int) -> list[Gap]:
        return [Gap(one.factors, one.moves[start:stop]) for one in self._gaps if one.moves[start:stop].any()]

    def with_gaps(self, start: int, stop: int | None = None) -> IntArray:
        """The lines that have a long gap among these moves, which by default go on to the evening."""
        factors = [one.factors for one in self._gaps_within(start, stop or self.stop)]
        return np.flatnonzero(
            np.isin(self.positions.factor_of_line, np.concatenate(factors)) if factors else []
        )

    def unfilled_gaps(self, start: int, stop: int | None = None) -> IntArray:
        """Those of them that have too few days of their own to be filled."""
        if not len(lines := self.with_gaps(start, stop)):
            return lines
        revalued, fill = self.revalued(start, stop)
        return lines[~fill.is_bridged(self.positions.factor_of_line[lines], revalued.lacking[lines])]

    def proxied_at(self, move: int) -> list[str]:
        """The series that have a proxy, and no history of their own at the start of this move."""
        market, days = self.positions.market, self.moves.grid.days
        return sorted(
            {
                one.series
                for one in self.positions.factors
                if one.proxy and market.quotes_of(one).first > days[move:][:1]
            }
        )

    def revalued(self, start: int, stop: int | None = None) -> tuple[Revalued, Fill]:
        """From a move to the evening's last, or on to `stop` if that is later."""
        stop = max(stop or 0, self.stop)
        if self._latest is None or self._latest[:2] != (start, stop):
            revalued = self.valuation.revalue(self.moves, start, stop)
            self._latest = (
                start,
                stop,
                revalued,
                Fill(revalued, self.stop - start, self._gaps_within(start, stop)),
            )
        return self._latest[2:]

    def pnl(self, start: int, stop: int) -> FloatArray:
        """The scenario P&Ls of these moves."""
        return self.revalued(start, stop)[1].total[: max(stop - start, 0)]

    def parts(self, start: int, lines: IntArray) -> Iterator[tuple[IntArray, FloatArray]]:
        """These lines, which are in rising order, a block at a time, with their P&Ls from a move to the evening."""
        revalued, fill = self.revalued(start)
        step = max(_CELLS_AT_ONCE // max(revalued.count, 1), 1)
        for block in (lines[place : place + step] for place in range(0, len(lines), step)):
            pnl, lacking = revalued.by_line(block), revalued.lacking[block]
            for first in set(lacking.tolist()) - {0}:
                pnl[lacking == first, :first] = fill.earlier(first, pnl[lacking == first])
            linear = block[block < len(self.valuation.exposure)]
            fill.bridge(self.positions.factor_of_line[linear], lacking[: len(linear)], pnl[: len(linear)])
            yield block, pnl

    def window(self, tomorrow: int, days: int | None) -> History:
        """What a model sees: the last so many scenario P&Ls, or all of them."""
        start = self.start_for(days)
        dates = np.append(self.moves.grid.days[start : self.stop + 1], tomorrow).astype("datetime64[D]")
        return History(self.pnl(start, self.stop), dates[1:], previous_date=dates[0] if start else None)
