"""One evening's expected shortfalls, IMCC and SES, by revaluing its holdings on ten-day moves.

A move is dated by the day on which it ends. Nothing after the evening is read.
"""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from pydantic import Field

from app.risk.base import FloatArray, Result, UnusableInput
from app.risk.capital.stressed import SHORTEST_PERIOD
from app.risk.frtb import charge
from app.risk.frtb.classes import CLASSES, Classification, RiskClass
from app.risk.frtb.shortfall import YEAR, shortfall, yearly_shortfalls
from app.risk.frtb.subsets import MoveTable, MoveTables, SomeMoves
from app.risk.instruments.terms import day_of
from app.risk.portfolio.holdings import Line
from app.risk.portfolio.moves import PastMoves
from app.risk.portfolio.positions import Positions
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.valuation import Valuation

SEARCH_FROM = dt.date(2007, 1, 1)
"""The search for the stress year reaches back at least so far (CRR art. 325bc(2))."""
_SPAN = 10
_WEEK = 7
_LEAST_SES_HORIZON = 20


class Terms(NamedTuple):
    """The bank's choices that bear on the figures."""

    search_from: dt.date | None = None
    stress: tuple[dt.date, dt.date] | None = None
    reduced_set: Collection[str] | None = None
    left_out: Collection[str] = ()
    """The direct holdings that are out of scope."""


class HorizonShortfall(Result):
    """Ten-day ES where only the series with at least this liquidity horizon move."""

    days: int
    weight: int
    """Of its square in the sum."""
    es_reduced_stress_amount: float
    es_full_current_amount: float
    es_reduced_current_amount: float


class Shortfall(Result):
    """Liquidity-adjusted ES, calibrated to the stress year."""

    es_amount: float
    """`es_reduced_stress_amount` x max(1, `es_full_current_amount` / `es_reduced_current_amount`)."""
    es_reduced_stress_amount: float
    es_full_current_amount: float
    es_reduced_current_amount: float
    full_series: int
    """How many modellable series move."""
    reduced_series: int
    horizons: list[HorizonShortfall]


class ClassShortfall(Shortfall):
    """The same, where only the series of one class move."""

    risk_class: RiskClass


class NonModellable(Result):
    """One series' part of SES."""

    series: str
    liquidity_horizon: int
    """At least 20."""
    es_10d_amount: float
    """Its highest yearly ES, moving alone."""
    ses_amount: float
    """That, times the root of `liquidity_horizon` / 10."""


class Measure(Result):
    """The figures, and what their note needs."""

    whole: Shortfall
    classes: list[ClassShortfall]
    imcc_amount: float
    ses_amount: float
    non_modellable: list[NonModellable]
    search_from: dt.date
    stress_from: dt.date
    stress_to: dt.date
    stress_days: int
    current_days: int
    search_is_short: bool = False
    """The history does not reach back to where the search should begin."""
    young: list[str] = Field(default_factory=list)
    """Series whose history begins inside a period for which they are needed."""
    stand_ins: list[str] = Field(default_factory=list)


def in_scope(valuation: Valuation, left_out: Collection[str]) -> Valuation:
    """Without some direct holdings, on the same days."""
    positions = valuation.positions
    kept = [line for line in positions.lines if line.member not in left_out]
    return valuation if len(kept) == len(positions.lines) else _of_lines(valuation, kept)


def _of_lines(valuation: Valuation, lines: list[Line]) -> Valuation:
    positions = Positions(lines, valuation.positions.market, valuation.day)
    positions.grid = valuation.positions.grid
    return Valuation.of(positions, valuation.day)


def measure(
    valuation: Valuation, classes: Mapping[str, Classification], terms: Terms, tables: MoveTables
) -> Measure:
    """Of holdings that are `in_scope`. `classes` has the series that they read."""
    if not classes:
        return _riskless(_date(valuation.day))
    table, firsts = tables.of(valuation.positions, _SPAN), _first_days(valuation)
    full = frozenset(name for name, one in classes.items() if one.modellable)
    asked = day_of(terms.search_from or SEARCH_FROM)
    oldest = max(min(firsts[name] for name in full or classes), int(table.grid.days[1:2].sum()))
    search_from = oldest if oldest > asked + _WEEK else asked
    if terms.reduced_set is None:
        needed = max(min(search_from, day_of(terms.stress[0])), oldest) if terms.stress else search_from
        reduced = frozenset(name for name in full if firsts[name] <= needed + _WEEK)
    else:
        reduced = full.intersection(terms.reduced_set)
    periods = _Periods.of(table, valuation.day, oldest, search_from, terms)
    pnl = _Pnl(valuation, table, classes, periods, reduced)
    stress = periods.named or _worst_year(pnl.by_horizon(reduced, periods.searched), periods.searched)
    members: dict[RiskClass, set[str]] = defaultdict(set)
    for name in full:
        members[classes[name].charged_as].add(name)
    whole = _shortfall(pnl, full, reduced, stress)
    by_class = [
        ClassShortfall(risk_class=one, **vars(_shortfall(pnl, full & own, reduced & own, stress)))
        for one, own in sorted(members.items(), key=lambda item: CLASSES.index(item[0]))
    ]
    alone = _non_modellable(valuation, table, classes, periods)
    days, ends = table.grid.days, table.grid.ends
    young = {name for name in classes if firsts[name] > days[periods.current.start] + _WEEK}
    young |= {name for name in reduced if firsts[name] > days[stress.start] + _WEEK}
    return Measure(
        whole=whole,
        classes=by_class,
        imcc_amount=charge.imcc(whole.es_amount, (one.es_amount for one in by_class)),
        ses_amount=charge.ses([one.ses_amount for one in alone]),
        non_modellable=alone,
        search_from=_date(search_from),
        stress_from=_date(ends[stress.start]),
        stress_to=_date(ends[stress.stop - 1]),
        stress_days=len(stress),
        current_days=len(periods.current),
        search_is_short=search_from != asked,
        young=sorted(young),
        stand_ins=sorted(pnl.stand_ins),
    )


class _Periods(NamedTuple):
    """As ranges of moves."""

    searched: range
    current: range
    named: range | None

    @classmethod
    def of(cls, table: MoveTable, evening: int, oldest: int, search_from: int, terms: Terms) -> "_Periods":
        days, ends = table.grid.days, table.grid.ends
        first, stop = int(days.searchsorted(oldest)), int(ends.searchsorted(evening, "right"))
        searched = range(max(first, int(days.searchsorted(search_from))), stop)
        _require(searched, f"From {_date(search_from)} to this evening there are", "Post more history")
        named = None
        if terms.stress:
            since, until = map(day_of, terms.stress)
            named = range(
                max(first, int(ends.searchsorted(since))), min(stop, int(ends.searchsorted(until, "right")))
            )
            _require(named, "Up to this evening the stress period holds", "Name one that the history covers")
        return cls(searched, range(max(first, stop - YEAR), stop), named)


def _require(moves: range, subject: str, remedy: str) -> None:
    if len(moves) < SHORTEST_PERIOD:
        raise UnusableInput(
            f"{subject} {len(moves)} ten-day P&Ls, and an ES needs {SHORTEST_PERIOD}. {remedy}."
        )


class _Pnl:
    """Ten-day P&Ls where only some series move. Equal sets are revalued once."""

    def __init__(
        self,
        valuation: Valuation,
        table: MoveTable,
        classes: Mapping[str, Classification],
        periods: _Periods,
        reduced: frozenset[str],
    ) -> None:
        self._valuation, self._table, self._reduced, self.current = valuation, table, reduced, periods.current
        self._earliest = min((periods.named or periods.searched).start, periods.current.start)
        self._at_least = [
            {name for name, one in classes.items() if one.liquidity_horizon >= days}
            for days in charge.HORIZON_WEIGHTS
        ]
        self._found: dict[frozenset[str], FloatArray] = {}
        self.stand_ins: set[str] = set()

    def by_horizon(self, series: frozenset[str], moves: range) -> list[FloatArray]:
        return [self._of(series & longer, moves) for longer in self._at_least]

    def _of(self, moving: frozenset[str], moves: range) -> FloatArray:
        if not moving:
            return np.zeros(len(moves))
        start = self._earliest if moving <= self._reduced else self.current.start
        if moving not in self._found:
            scenarios = Scenarios(self._valuation, SomeMoves(self._table, moving))
            self._found[moving] = _finite(scenarios.pnl(start, scenarios.stop))
            self.stand_ins |= scenarios.revalued(start)[0].stand_ins.keys()
        return self._found[moving][moves.start - start : moves.stop - start]


def _worst_year(by_horizon: list[FloatArray], searched: range) -> range:
    """Of equals the latest. With less than a year, all that there is."""
    days = min(len(searched), YEAR)
    squares = np.zeros(len(searched) - days + 1)
    for weight, pnl in zip(charge.HORIZON_WEIGHTS.values(), by_horizon, strict=True):
        squares += weight * yearly_shortfalls(pnl, days) ** 2
    stop = searched.stop - int(squares[::-1].argmax())
    return range(stop - days, stop)


def _shortfall(pnl: _Pnl, full: frozenset[str], reduced: frozenset[str], stress: range) -> Shortfall:
    wanted = (reduced, stress), (full, pnl.current), (reduced, pnl.current)
    columns = [[shortfall(one) for one in pnl.by_horizon(*asked)] for asked in wanted]
    names = "es_reduced_stress_amount", "es_full_current_amount", "es_reduced_current_amount"
    adjusted = list(map(charge.liquidity_adjusted, columns))
    return Shortfall(
        es_amount=charge.stress_calibrated(*adjusted),
        **dict(zip(names, adjusted, strict=True)),
        full_series=len(full),
        reduced_series=len(reduced),
        horizons=[
            HorizonShortfall(days=days, weight=weight, **dict(zip(names, row, strict=True)))
            for (days, weight), *row in zip(charge.HORIZON_WEIGHTS.items(), *columns, strict=True)
        ],
    )


def _non_modellable(
    valuation: Valuation, table: MoveTable, classes: Mapping[str, Classification], periods: _Periods
) -> list[NonModellable]:
    """Each is revalued on the few lines that read it. The largest comes first."""
    if not (names := {name for name, one in classes.items() if not one.modellable}):
        return []
    positions, readers, found = valuation.positions, defaultdict(list), []
    linear, searched = len(positions.factor_of_line), periods.searched
    for place, line in enumerate(positions.lines):
        own = {line.holding.series, *(rate for rate, _ in line.routes[0])}
        for name in names & (own if place < linear else positions.instruments.series_of(place - linear)):
            readers[name].append(line)
    for name, lines in sorted(readers.items()):
        part = _of_lines(valuation, lines)
        still = {one.series for one in part.positions.inputs(part.day)} - {name}
        scenarios = Scenarios(part, PastMoves(table.market, table.grid, still))
        pnl = _finite(scenarios.pnl(searched.start, searched.stop))
        worst = float(yearly_shortfalls(pnl, min(len(pnl), YEAR)).max())
        days = max(classes[name].liquidity_horizon, _LEAST_SES_HORIZON)
        scaled = worst * math.sqrt(days / _SPAN)
        found.append(
            NonModellable(series=name, liquidity_horizon=days, es_10d_amount=worst, ses_amount=scaled)
        )
    return sorted(found, key=lambda one: -one.ses_amount)


def _first_days(valuation: Valuation) -> dict[str, int]:
    """By series, the first day on which it has a value, or a proxy's."""
    market = valuation.positions.market
    firsts: dict[str, int] = {}
    for one in valuation.positions.inputs(valuation.day):
        own = market.quotes_of(one).first
        first = min(own, market.quotes[one.proxy].first) if one.proxy else own
        firsts[one.series] = min(first, firsts.get(one.series, first))
    return firsts


def _finite(pnl: FloatArray) -> FloatArray:
    if not np.isfinite(pnl).all():
        raise UnusableInput("A ten-day P&L is not a finite number. Check the holdings and their prices.")
    return pnl


def _riskless(evening: dt.date) -> Measure:
    amounts = {name: 0.0 for name in Shortfall.model_fields if name.endswith("_amount")}
    return Measure(
        whole=Shortfall(**amounts, full_series=0, reduced_series=0, horizons=[]),
        classes=[],
        imcc_amount=0.0,
        ses_amount=0.0,
        non_modellable=[],
        search_from=evening,
        stress_from=evening,
        stress_to=evening,
        stress_days=YEAR,
        current_days=YEAR,
    )


def _date(day: int) -> dt.date:
    return dt.date(1970, 1, 1) + dt.timedelta(int(day))
