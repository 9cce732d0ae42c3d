"""A portfolio through time: its days, what it waits for, each day's P&L and each evening's scenarios."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from app.risk.base import FloatArray
from app.risk.portfolio.holdings import Line, Portfolio, Snapshot, look_through
from app.risk.portfolio.market import Grid, Market
from app.risk.portfolio.moves import PastMoves
from app.risk.portfolio.positions import Positions
from app.risk.portfolio.quotes import NEVER
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.valuation import Valuation


class Revaluation:
    """A portfolio's days are its business days on which a held member has an observation.

    They end before the first one that a held member or a rate has not reached, unless an officer has closed it.
    While it is flat, it keeps the days of what it held last.
    """

    def __init__(
        self,
        name: str,
        portfolios: Mapping[str, Portfolio],
        market: Market,
        *,
        since: int | None = None,
        until: int = NEVER,
        closed: int = -NEVER,
    ) -> None:
        """`since` is one of its evenings, to begin with. `portfolios` has this one and all inside it."""
        self.name, self.portfolios, self.market = name, portfolios, market
        for snapshot in (snapshot for one in portfolios.values() for snapshot in one.snapshots):
            market.curves |= snapshot.curves
        self.days: list[int] = []
        self.waiting_for: list[str] = []
        self.awaited: int | None = None
        """The day that some of its members have reached, and those have not."""
        self._held: list[Positions] = []
        self._starts: list[int] = []
        """For each of those, the place of its first evening among the days."""
        self._currencies = {series: quotes.currency for series, quotes in market.quotes.items()}
        self._past: PastMoves | None = None
        if snapshots := portfolios[name].snapshots:
            self._walk(snapshots[0].day if since is None else since, since is not None, until, closed)

    def _walk(self, first: int, known: bool, until: int, closed: int) -> None:
        changes = {snapshot.day for one in self.portfolios.values() for snapshot in one.snapshots}
        changes |= {vector.as_of for vectors in self.market.vectors.values() for vector in vectors}
        bounds, start = [*sorted(day for day in changes if first < day <= until), until + 1], first
        while start <= until:
            before = self._held[-1] if self._held else None
            held = Positions(
                self.lines(self.portfolios[self.name].on(start), start),
                self.market,
                start,
                before.grid if before else None,
            )
            stop = bounds[bisect_right(bounds, start)]
            if held.until < stop and held.until <= self.market.last_day:
                stop = held.until
            days = _between(held.grid, start, stop)
            # The day after an evening also comes when only what was held on that evening trades.
            opening = _between(before.grid, start, stop)[:1] if before else [first] * known
            days = [day for day in opening if not days or day < days[0]] + days
            late = self._first_late(days, before, held, closed)
            if late:
                self._held.append(held)
                self._starts.append(len(self.days))
                self.days += days[:late]
            if late < len(days):
                due = (before.due_on(days[0]) if before and not late else {}) | held.due
                self.waiting_for = sorted(name for name, day in due.items() if day <= days[late])
                self.awaited = days[late]
                return
            self.waiting_for = sorted(name for name, day in held.due.items() if day == -NEVER)
            start = stop

    @staticmethod
    def _first_late(days: list[int], before: Positions | None, held: Positions, closed: int) -> int:
        if days and before and days[0] > max(min(before.due_on(days[0]).values(), default=NEVER) - 1, closed):
            return 0
        return bisect_right(days, max(min(held.due.values(), default=NEVER) - 1, closed))

    def lines(self, snapshot: Snapshot | None, day: int) -> list[Line]:
        """What a snapshot of this portfolio holds in the end on an evening."""
        currency = self.portfolios[self.name].currency
        return (
            list(look_through(snapshot, currency, day, self.portfolios, self._currencies)) if snapshot else []
        )

    def held(self, evening: int) -> Positions:
        """The positions of an evening, given by its place among the days."""
        return self._held[bisect_right(self._starts, evening) - 1]

    def carried(self, evening: int) -> list[str]:
        """The series whose last value stands in on an evening that was closed without them."""
        due = self.held(max(evening - 1, 0)).due_on(self.days[evening]) | self.held(evening).due
        return sorted(name for name, day in due.items() if day <= self.days[evening])

    @cached_property
    def _grid(self) -> Grid:
        return Grid(np.array(self.days, dtype=np.int64))

    @cached_property
    def _exposures(self) -> list[FloatArray]:
        """For each evening, by linear line."""
        return [one for held, days in self._spans() for one in held.exposures(self._grid, days).T]

    def valuation(self, evening: int) -> Valuation:
        """An evening's holdings at that evening's prices."""
        return Valuation(self.held(evening), self.days[evening], self._exposures[evening])

    def _spans(self) -> list[tuple[Positions, slice]]:
        stops = [*self._starts[1:], len(self.days)]
        return [
            (held, slice(start, stop))
            for held, start, stop in zip(self._held, self._starts, stops, strict=False)
        ]

    @cached_property
    def _daily(self) -> PastMoves:
        """The move that follows each evening."""
        return PastMoves(self.market, self._grid)

    def pnl_by_line(self, day: int) -> tuple[Sequence[Line], FloatArray]:
        """The lines of the evening before a day, and what each made on it. NaN where that is not known."""
        lines, revalued = self.held(day - 1).lines, self.valuation(day - 1).revalue(self._daily, day - 1, day)
        return lines, np.where(revalued.lacking, np.nan, revalued.by_line(np.arange(len(lines)))[:, 0])

    @cached_property
    def pnl(self) -> FloatArray:
        """Each day's hypothetical P&L, on the holdings of the evening before. NaN on the first, and where unknown."""
        pnl = np.full(len(self.days), np.nan)
        for evening in range(len(self.days) - 1):
            revalued = self.valuation(evening).revalue(self._daily, evening, evening + 1)
            if not revalued.lacking.any():
                pnl[evening + 1] = revalued.total[0]
        return pnl

    def scenarios(self, evening: int) -> Scenarios:
        """An evening's holdings on every past day."""
        if self._past is None or self._past.grid is not self.held(evening).grid:
            self._past = PastMoves(self.market, self.held(evening).grid)
        return Scenarios(self.valuation(evening), self._past)

    def with_trades(self, evening: int, trades: Snapshot) -> tuple[Scenarios, Scenarios]:
        """Before and after some trades, on the same days."""
        self.market.curves |= trades.curves
        day, before = self.days[evening], copy(self.held(evening))
        after = Positions([*before.lines, *self.lines(trades, day)], self.market, day, before.grid)
        before.grid = after.grid
        return Scenarios(Valuation.of(before, day)), Scenarios(Valuation.of(after, day))


def _between(grid: Grid, start: int, stop: int) -> list[int]:
    days = grid.days[1:]
    found: list[int] = days[days.searchsorted(start) : days.searchsorted(stop)].tolist()
    return found
