"""Dated holdings, the routes between currencies, and the look-through of a portfolio of portfolios."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.specs import Instrument

Route = tuple[tuple[str, bool], ...]
"""The exchange rates that lead from one currency to another, each with whether it is inverted."""


class Holding(NamedTuple):
    series: str
    size: float
    by_quantity: bool
    proxy: str = ""
    beta: float = 1.0
    instrument: Instrument | None = None
    """With it, `series` is its id, and `size` its quantity."""


class Snapshot(NamedTuple):
    """Everything held from the close of `day` until the next snapshot."""

    day: int
    holdings: Sequence[Holding]
    routes: Mapping[tuple[str, str], Route]
    """By the currencies that they lead from and to."""
    curves: Mapping[str, CurveSpec] = MappingProxyType({})
    """Those that its instruments name."""

    @property
    def members(self) -> list[Holding]:
        """Its holdings of series."""
        return [one for one in self.holdings if one.instrument is None]

    def priced_from(self) -> set[str]:
        """The series that its instruments read."""
        named = {
            name for one in self.holdings if one.instrument for name in one.instrument.series_named if name
        }
        return named.union(*(curve.series for curve in self.curves.values()))


class Portfolio(NamedTuple):
    currency: str
    snapshots: Sequence[Snapshot]
    """Oldest first."""

    def on(self, day: int) -> Snapshot | None:
        """The snapshot in force on an evening."""
        place = bisect_right(self.snapshots, day, key=lambda snapshot: snapshot.day)
        return self.snapshots[place - 1] if place else None


class Line(NamedTuple):
    """A holding of an instrument, or of a series that is no portfolio, as the top portfolio has it."""

    member: str
    """The direct holding that it comes through."""
    holding: Holding
    multiple: float
    routes: tuple[Route, ...]
    """To the top portfolio's currency: from that of a series, or from each of an instrument's."""
    since: int
    """The day of its snapshot. A quantity follows the splits after it."""


class _Opened(NamedTuple):
    """A portfolio that is being looked through."""

    member: str
    snapshot: Snapshot
    currency: str
    multiple: float
    routes: Mapping[tuple[str, str], Route]
    onward: Route
    """From its currency to that of the top."""

    def route(self, source: str, top: str) -> Route:
        """From the currency of one of its holdings to that of the top."""
        route = () if source == top else self.routes.get((source, top))
        if route is None:
            # No rate or cross leads to the top, so it is converted a portfolio at a time.
            return (() if source == self.currency else self.routes[source, self.currency]) + self.onward
        return route


def route_between(source: str, target: str, rates: Mapping[tuple[str, str], str]) -> Route | None:
    """The direct pair, else its inverse, else a cross through USD, then EUR, then the others alphabetically.

    `rates` names a series for each base and currency that has one.
    """

    def leg(start: str, end: str) -> Route:
        if (start, end) in rates:
            return ((rates[start, end], False),)
        return ((rates[end, start], True),) if (end, start) in rates else ()

    if source == target or leg(source, target):
        return leg(source, target)
    for through in ("USD", "EUR", *sorted({currency for pair in rates for currency in pair})):
        if leg(source, through) and leg(through, target):
            return leg(source, through) + leg(through, target)
    return None


def look_through(
    top: Snapshot, currency: str, day: int, portfolios: Mapping[str, Portfolio], currencies: Mapping[str, str]
) -> Iterator[Line]:
    """What a snapshot holds in the end on an evening. `currencies` are those of the series that are no portfolio."""
    level = [_Opened("", top, currency, 1.0, top.routes, ())]
    while level:
        # A portfolio that a member reaches by several paths is opened once.
        below: dict[tuple[str, str], _Opened] = {}
        for opened in level:
            for holding in opened.snapshot.holdings:
                member = opened.member or holding.series
                if holding.instrument or (inner := portfolios.get(holding.series)) is None:
                    sources = (
                        holding.instrument.currencies if holding.instrument else [currencies[holding.series]]
                    )
                    routes = tuple([opened.route(source, currency) for source in sources])
                    yield Line(member, holding, opened.multiple, routes, opened.snapshot.day)
                elif held := inner.on(day):
                    key, onward = (member, holding.series), opened.route(inner.currency, currency)
                    size = opened.multiple * holding.size + (below[key].multiple if key in below else 0.0)
                    below[key] = _Opened(
                        member, held, inner.currency, size, {**held.routes, **opened.routes}, onward
                    )
        level = list(below.values())
