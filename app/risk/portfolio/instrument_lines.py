"""The instruments among an evening's holdings: which series each reads, and until when."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.risk.base import IntArray
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.specs import Instrument
from app.risk.portfolio.holdings import Line
from app.risk.portfolio.market import Market


class _Reads(NamedTuple):
    members: set[str]
    """They set a portfolio's days."""
    series: set[str]
    """Those, and the rates that only convert."""


class InstrumentLines:
    def __init__(self, lines: Sequence[Line], market: Market) -> None:
        self.lines, self.instruments = lines, [one for line in lines if (one := line.holding.instrument)]
        self.ends = np.array([one.end for one in self.instruments], np.int64)
        # Thousands of bonds read the same few series.
        places: dict[object, int] = {}
        self._reads: list[_Reads] = []
        reads_of_line = []
        for line, one in zip(lines, self.instruments, strict=True):
            if (
                key := (one.series_named, one.curves_named, one.rates_are_members, line.routes)
            ) not in places:
                places[key] = len(self._reads)
                self._reads.append(_reads_of(one, line, market.curves))
            reads_of_line.append(places[key])
        self._reads_of_line = np.array(reads_of_line, np.int64)
        last = np.zeros(len(self._reads), np.int64) + self.ends.min(initial=0)
        np.maximum.at(last, self._reads_of_line, self.ends)
        self.read_until: dict[str, int] = {}
        """For each series, the first evening on which no instrument reads it any more."""
        self.member_until: dict[str, int] = {}
        for reads, end in sorted(zip(self._reads, last.tolist(), strict=True), key=lambda one: one[1]):
            self.read_until |= dict.fromkeys(reads.series, end)
            self.member_until |= dict.fromkeys(reads.members, end)

    def series_of(self, line: int) -> set[str]:
        """Those that a line reads."""
        return self._reads[int(self._reads_of_line[line])].series

    def greatest(self, figure: Callable[[str], int], default: int) -> IntArray:
        """For each line, the greatest figure among the series that it reads."""
        figures = {name: figure(name) for name in self.read_until}
        found = [max(map(figures.__getitem__, reads.series), default=default) for reads in self._reads]
        return np.array(found, np.int64)[self._reads_of_line]


def _reads_of(instrument: Instrument, line: Line, curves: Mapping[str, CurveSpec]) -> _Reads:
    own = instrument.reads(curves)
    series = own | {rate for route in line.routes for rate, _ in route}
    return _Reads(series if instrument.rates_are_members else own, series)
