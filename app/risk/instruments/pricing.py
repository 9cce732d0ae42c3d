"""What a pricer is given and what it answers.

An instrument is a few legs. All the legs of one kind in a book are priced together, as arrays of legs by scenarios.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from app.risk.base import BoolArray, FloatArray, IntArray
from app.risk.instruments.curves import LOWEST_RATE, CurveSpec, neighbours, zero_rates

# An array of legs by scenarios is worked through in pieces that stay in the processor's cache.
_CELLS_AT_ONCE, _FEWEST_AT_ONCE = 2**15, 16
# With so many possible codes for each item, sorting the items is quicker than marking the codes.
_SPARSE = 20


class Prices(ABC):
    """The market of one evening, in several scenarios. The first is the evening as it stands."""

    def __init__(self, day: int, count: int, curves: Mapping[str, CurveSpec]) -> None:
        self.day, self.count, self.curves = day, count, curves
        self.stand_ins: dict[str, BoolArray] = {}
        """What was done where a scenario left no valid price, with those scenarios."""
        self._zero_rates: dict[str, FloatArray] = {}

    @abstractmethod
    def level(self, series: str) -> FloatArray:
        """In each scenario. A yield or a volatility is a fraction, and a price is from before all splits."""

    @abstractmethod
    def move(self, series: str) -> FloatArray:
        """In each scenario, in a shock's units."""

    @abstractmethod
    def shares(self, series: str) -> float:
        """How many shares the splits up to the evening have made of one."""

    def stand_in(self, what: str, scenarios: BoolArray) -> None:
        """Record that these scenarios were not priced as the others."""
        if scenarios.any():
            self.stand_ins[what] = self.stand_ins.get(what, False) | scenarios

    def rate(self, series: str) -> FloatArray:
        """The level of a yield, to discount by."""
        level = self.level(series)
        self.stand_in(f"'{series}' is under -100%, and is held there", level < LOWEST_RATE)
        return np.maximum(level, LOWEST_RATE)

    def zero_rates(self, curve: str) -> FloatArray:
        """Its nodes by the scenarios. Each scenario's curve is built once, whatever is priced on it."""
        if curve not in self._zero_rates:
            spec = self.curves[curve]
            self._zero_rates[curve], failed = zero_rates(
                spec, np.array([self.rate(one) for one in spec.series])
            )
            self.stand_in(
                f"the curve '{curve}' cannot be built, so its zero rates move as its quoted yields do", failed
            )
        return self._zero_rates[curve]


class Held(NamedTuple):
    """The legs to price, how many of each are held, and the row of the answer that each adds to."""

    legs: IntArray
    sizes: FloatArray
    rows: IntArray
    row_count: int


class Pricer(Protocol):
    notionals: FloatArray
    """The rough size of the figures that each leg's value is made of, which tells what is mere rounding."""

    def values(self, prices: Prices, held: Held) -> FloatArray:
        """Rows by scenarios, in the legs' own currencies."""


class Leg(Protocol):
    @property
    def currency(self) -> str:
        """The one that its value is in."""

    @staticmethod
    def pricer(legs: Sequence[Any], openings: Sequence[Prices]) -> Pricer:
        """For many legs of this kind. Each comes with the market on the day of its snapshot."""


class Labels(NamedTuple):
    """A name for each of many items, with each distinct name kept once. None stands for no name."""

    names: list[str | None]
    codes: IntArray

    @staticmethod
    def of(names: Sequence[str | None]) -> "Labels":
        """In the order in which they first come."""
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        return Labels(list(codes), np.array([codes[name] for name in names], np.int64))

    def take(self, items: IntArray) -> "Labels":
        """Those of some items, without the names that none of them has."""
        used, codes = renumbered(self.codes[items], len(self.names))
        return Labels([self.names[code] for code in used.tolist()], codes)


def renumbered(codes: IntArray, count: int) -> tuple[IntArray, IntArray]:
    """Those of so many codes that are in use, and each item's place among them."""
    if count > _SPARSE * len(codes):
        return np.unique(codes, return_inverse=True)
    in_use = np.zeros(count, np.bool_)
    in_use[codes] = True
    return np.flatnonzero(in_use), (np.cumsum(in_use) - 1)[codes]


def _sparse(entries: Any, shape: tuple[int, int]) -> Any:
    """A matrix whose products are summed in one order, so a scenario's P&L does not depend on its neighbours."""
    # Loading scipy takes a quarter of the start of a process that only reads stored figures.
    from scipy.sparse import csr_array

    return csr_array(entries, shape=shape)


def netted(amounts: FloatArray, rows: IntArray, columns: IntArray, shape: tuple[int, int]) -> Any:
    """A sparse matrix of these amounts, in which those that share a place are added up."""
    if shape[0] * shape[1] > len(amounts):
        return _sparse((amounts, (rows, columns)), shape)
    # Where most places are shared, counting is quicker than sorting.
    return _sparse(np.bincount(rows * shape[1] + columns, amounts, shape[0] * shape[1]).reshape(shape), shape)


def adding_up(held: Held) -> Any:
    """Times the values of one of each leg, it gives the rows."""
    count = len(held.legs)
    return netted(held.sizes, held.rows, np.arange(count), (held.row_count, count))


def pieces(items: int, scenarios: int) -> Iterator[slice]:
    """The scenarios, a few at a time."""
    step = max(_CELLS_AT_ONCE // max(items, 1), _FEWEST_AT_ONCE)
    return (slice(start, start + step) for start in range(0, scenarios, step))


class Discounting:
    """The discount factors of many times, each on a curve and over a spread of its own, or on none.

    ln DF = -(z(t) + s) t is a weighted sum of three rates: the nodes on either side, and the spread.
    """

    def __init__(
        self, prices: Prices, years: FloatArray, curves: Labels, spreads: Labels | None = None
    ) -> None:
        rates, count = [np.zeros((1, prices.count))], 1
        columns, weights = np.zeros((len(years), 3), np.int64), np.zeros((len(years), 3))
        for code, curve in enumerate(curves.names):
            if curve:
                own = np.flatnonzero(curves.codes == code)
                before, after, weight = neighbours(np.array(prices.curves[curve].nodes), years[own])
                columns[own, 0], columns[own, 1] = count + before, count + after
                weights[own, 0], weights[own, 1] = 1 - weight, weight
                rates.append(prices.zero_rates(curve))
                count += len(rates[-1])
        if spreads:
            rates += [prices.rate(name)[None] if name else rates[0] for name in spreads.names]
            columns[:, 2], weights[:, 2] = count + spreads.codes, 1.0
        self._rates = np.concatenate(rates)
        entries = (-years[:, None] * weights).ravel(), columns.ravel(), np.arange(len(years) + 1) * 3
        self._weights = _sparse(entries, (len(years), len(self._rates)))
        self._weights.eliminate_zeros()

    def factors(self, scenarios: slice) -> FloatArray:
        """As times by these scenarios. Where nothing is discounted, one column stands for them all."""
        if not self._weights.nnz:
            return np.ones((self._weights.shape[0], 1))
        logs: FloatArray = self._weights @ self._rates[:, scenarios]
        return np.exp(logs, out=logs)
