"""What posted holdings are worth at the last known prices, before any job has run."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import sqlalchemy as sa

from app.inputs import Reading
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.types.future import Future
from app.risk.portfolio.holdings import Line, Portfolio, Snapshot, look_through
from app.risk.portfolio.market import Market
from app.risk.portfolio.positions import Positions
from app.risk.portfolio.quotes import Quotes
from app.risk.portfolio.valuation import Valuation
from app.schemas.series import SeriesDefinition
from app.services.calendars import day_number, shifted
from app.services.records.members import quotes_of
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST
from app.store.portfolios import histories


@dataclass(frozen=True)
class Closes:
    load: Callable[[Collection[str], Collection[date]], Mapping[str, Quotes]]
    """Enough of these series' histories to value holdings on these days."""
    valued_on: date | None = None
    """For holdings without dates, whose own figures are those of the latest prices."""

    @classmethod
    def stored(
        cls, connection: sa.Connection, series: Mapping[str, SeriesRecord], valued_on: date | None = None
    ) -> Self:
        return cls(partial(_read, connection, series), valued_on)

    def day_for(self, day: date) -> date:
        """On which a snapshot is valued."""
        return self.valued_on or day

    def market(
        self, names: Collection[str], days: Collection[date], curves: Mapping[str, CurveSpec] = {}
    ) -> Market:
        quotes = self.load(names, {*days, *map(self.day_for, days)}) if names else {}
        market = Market(quotes, lambda days: np.ones(len(days), np.bool_))
        market.curves |= curves
        return market


def _read(
    connection: sa.Connection,
    series: Mapping[str, SeriesRecord],
    names: Collection[str],
    days: Collection[date],
) -> dict[str, Quotes]:
    if len(days) > 1:
        return {
            one.name: quotes_of(one, one.currency, one.calendar, one.days, one.values, one.actions)
            for one in histories.read(connection, names, LATEST)
        }
    # An evening's upload needs one value of each series, however long their histories are.
    records = [series[name] for name in names]
    last = histories.recent(connection, {one.id: shifted(min(days), 1) for one in records}, 1)
    return {one.name: quotes_of(one, one.currency or "", one.calendar, *last[one.id][:3]) for one in records}


def quotes_as_read(definition: SeriesDefinition, reading: Reading) -> Quotes:
    """Of a series that is not stored."""
    rows = reading.observations
    actions = [
        (day_number(row.date), row.split or 1.0, row.dividend or 0.0)
        for row in rows
        if row.split or row.dividend
    ]
    return quotes_of(
        definition,
        definition.currency or "",
        definition.calendar,
        np.array([day_number(row.date) for row in rows], np.int64),
        np.array([row.value for row in rows], np.float64),
        np.array(actions, np.float64).reshape(-1, 3),
    )


class Worth(NamedTuple):
    """In the portfolio's currency. NaN where there is no market value, or no price yet."""

    line: Line
    value: float
    exposure: float


def worth_of(
    snapshot: Snapshot, currency: str, market: Market, day: int, portfolios: Mapping[str, Portfolio] = {}
) -> list[Worth]:
    """Of what a snapshot holds in the end. A portfolio that is not among `portfolios` has no value here."""
    currencies = {name: quotes.currency for name, quotes in market.quotes.items()}
    positions = Positions(look_through(snapshot, currency, day, portfolios, currencies), market, day)
    found = []
    for line, value in zip(positions.lines, Valuation.of(positions, day).values.tolist(), strict=True):
        instrument, exposure = line.holding.instrument, value
        if isinstance(instrument, Future) and instrument.end > day:
            underlying = market.quotes[instrument.underlying]
            units = (
                line.multiple * line.holding.size * instrument.multiplier / underlying.shares_on(line.since)
            )
            exposure = value + units * underlying.level_on(day) * market.rate_on(line.routes[0], day)
        elif not instrument and market.quotes[line.holding.series].rule in ("sum", "difference"):
            # Of these only a yield is held by its value.
            value = exposure = math.nan if line.holding.by_quantity else value
        found.append(Worth(line, value, exposure))
    return found
