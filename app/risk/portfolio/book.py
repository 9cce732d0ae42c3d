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

    def exchange_rate(self, route: Route) -> FloatArray:
        """In each scenario."""
        growth = self._moves.growth(route)[0][self._part] if self._moves else np.empty(0)
        rates: FloatArray = self._market.rate_on(route, self.day) * np.concatenate([[1.0], growth])
        return rates


class _Legs(NamedTuple):
    """All those of one kind."""

    pricer: Pricer
    lines: IntArray
    routes: IntArray


class Book:
    def __init__(self, held: InstrumentLines, market: Market) -> None:
        self.held = held
        self._sizes = np.array([line.multiple * line.holding.size for line in held.lines])
        opening_on = cache(lambda day: MovedPrices(market, day))
        routes: dict[Route, int] = {}
        # Four lists, since a tuple for each leg would keep the garbage collector busy.
        by_kind: dict[type[Leg], tuple[list[Leg], list[Prices], list[int], list[int]]]
        by_kind = defaultdict(lambda: ([], [], [], []))
        for place, (line, instrument) in enumerate(zip(held.lines, held.instruments, strict=True)):
            currencies, opening = instrument.currencies, opening_on(line.since)
            for leg in instrument.legs(line.since):
                legs, openings, lines, route_of = by_kind[type(leg)]
                legs.append(leg)
                openings.append(opening)
                lines.append(place)
                route_of.append(routes.setdefault(line.routes[currencies.index(leg.currency)], len(routes)))
        self._routes = list(routes)
        self._kinds = [
            _Legs(kind.pricer(legs, openings), np.array(lines), np.array(route_of))
            for kind, (legs, openings, lines, route_of) in by_kind.items()
        ]

    def values(self, prices: MovedPrices, rows: IntArray, count: int) -> FloatArray:
        """In the portfolio's currency, as rows by scenarios. `rows` has each line's row, or -1 to leave it out."""
        values, rates = np.zeros((count, prices.count)), self._rates(prices)
        for pricer, lines, routes in self._kinds:
            if len(legs := np.flatnonzero(rows[lines] >= 0)):
                # Legs are netted within a currency, and converted afterwards.
                keys, netted = np.unique(rows[lines[legs]] * len(rates) + routes[legs], return_inverse=True)
                own = pricer.values(prices, Held(legs, self._sizes[lines[legs]], netted, len(keys)))
                own *= rates[keys % len(rates)]
                values += adding_up(Held(keys, np.ones(len(keys)), keys // len(rates), count)) @ own
        return values

    def notional(self, prices: MovedPrices, among: BoolArray) -> float:
        """Of these lines together, without their signs, in the portfolio's currency."""
        rates = self._rates(prices)[:, 0]
        return sum(
            float(abs(pricer.notionals * self._sizes[lines] * rates[routes])[among[lines]].sum())
            for pricer, lines, routes in self._kinds
        )

    def _rates(self, prices: MovedPrices) -> FloatArray:
        return np.array([prices.exchange_rate(route) for route in self._routes])


def book_of(held: InstrumentLines, market: Market) -> Book:
    """Only the latest is kept: evenings come in order, and a year of large books would fill the memory."""
    if not isinstance(market.latest_book, Book) or market.latest_book.held is not held:
        market.latest_book = Book(held, market)
    return market.latest_book
