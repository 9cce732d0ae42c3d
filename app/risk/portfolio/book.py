"""Price a portfolio's instruments, kind of leg by kind of leg, and convert them to its currency."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from app.risk.base import BoolArray, FloatArray, IntArray
from app.risk.instruments.pricing import Held, Leg, Pricer, Prices, adding_up
from app.risk.portfolio.holdings import Route
from app.risk.portfolio.instrument_lines import InstrumentLines
from app.risk.portfolio.market import Factor, Market
from app.risk.portfolio.moves import Moves


class MovedPrices(Prices):
    """An evening's market as it stands, and then after each of some moves."""

    def __init__(
        self, market: Market, day: int, moves: Moves | None = None, part: slice = slice(None)
    ) -> None:
        super().__init__(day, 1 + (len(range(moves.count)[part]) if moves else 0), market.curves)
        self._market, self._moves, self._part = market, moves, part
        self._levels: dict[str, FloatArray] = {}

    def move(self, series: str) -> FloatArray:
        if self._moves is None:
            return np.zeros(1)
        moves = self._moves.of(Factor(series))[0][self._part]
        return np.concatenate([[0.0], moves / self._market.quotes[series].shock_scale])

    def level(self, series: str) -> FloatArray:
        if series not in self._levels:
            quotes = self._market.quotes[series]
            tonight, move = quotes.level_on(self.day), self.move(series)
            self._levels[series] = quotes.unit * (
                tonight * (1 + move) if quotes.rule == "ratio" else tonight + move
            )
        return self._levels[series]

    def shares(self, series: str) -> float:
        return self._market.quotes[series].shares_on(self.day)

    def growth(self, route: Route) -> FloatArray:
        """The factor by which a route's rate grows in each scenario."""
        return np.concatenate([[1.0], self._moves.growth(route)[0][self._part] if self._moves else []])


class _Legs(NamedTuple):
    """All those of one kind."""

    pricer: Pricer
    lines: IntArray
    routes: IntArray


class Book:
    def __init__(self, held: InstrumentLines, market: Market) -> None:
        self.held, self._market = held, market
        self._sizes = np.array([line.multiple * line.holding.size for line in held.lines])
        opening_on = cache(lambda day: MovedPrices(market, day))
        routes: dict[Route, int] = {}
        by_kind: dict[type[Leg], list[tuple[Leg, Prices, int, int]]] = defaultdict(list)
        for place, (line, instrument) in enumerate(zip(held.lines, held.instruments, strict=True)):
            for leg in instrument.legs(line.since):
                route = routes.setdefault(line.routes[instrument.currencies.index(leg.currency)], len(routes))
                by_kind[type(leg)].append((leg, opening_on(line.since), place, route))
        self._routes, self._kinds = list(routes), []
        for kind, found in by_kind.items():
            legs, openings, lines, route_of = zip(*found, strict=True)
            self._kinds.append(_Legs(kind.pricer(legs, openings), np.array(lines), np.array(route_of)))

    def values(self, prices: MovedPrices, rows: IntArray, count: int) -> FloatArray:
        """In the portfolio's currency, as rows by scenarios. `rows` has each line's row, or -1 to leave it out."""
        values, rates = np.zeros((count, prices.count)), self._rates(prices.day)
        conversions = np.array([prices.growth(route) for route in self._routes]) * rates[:, None]
        for pricer, lines, routes in self._kinds:
            if len(legs := np.flatnonzero(rows[lines] >= 0)):
                # Legs are netted within a currency, and converted afterwards.
                keys, netted = np.unique(rows[lines[legs]] * len(rates) + routes[legs], return_inverse=True)
                own = pricer.values(prices, Held(legs, self._sizes[lines[legs]], netted, len(keys)))
                own *= conversions[keys % len(rates)]
                values += adding_up(Held(keys, np.ones(len(keys)), keys // len(rates), count)) @ own
        return values

    def notional(self, day: int, among: BoolArray) -> float:
        """Of these lines together, without their signs, in the portfolio's currency."""
        rates = self._rates(day)
        return sum(
            float(abs(pricer.notionals * self._sizes[lines] * rates[routes])[among[lines]].sum())
            for pricer, lines, routes in self._kinds
        )

    def _rates(self, day: int) -> FloatArray:
        return np.array([self._market.rate_on(route, day) for route in self._routes])


def book_of(held: InstrumentLines, market: Market) -> Book:
    """Only the latest is kept: evenings come in order, and a year of large books would fill the memory."""
    if not isinstance(market.latest_book, Book) or market.latest_book.held is not held:
        market.latest_book = Book(held, market)
    return market.latest_book
