"""The classification that each series has on an evening: what was stated, and the defaults for the rest."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime

import sqlalchemy as sa

from app.risk.frtb.classes import Classification, Stated, Uses, classify, spreads_of
from app.risk.instruments.curves import CurveSpec
from app.risk.portfolio.holdings import Holding
from app.risk.portfolio.valuation import Valuation
from app.services.calendars import date_of
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.portfolios import classifications
from app.store.portfolios.classifications import StoredClassification


class Classifier:
    """It reads each series once, however many evenings are asked for."""

    def __init__(self, connection: sa.Connection, known_at: datetime) -> None:
        self._connection, self._known_at = connection, known_at
        self.records: dict[str, SeriesRecord] = {}
        self.history: dict[str, list[StoredClassification]] = {}

    def add(self, records: Sequence[SeriesRecord]) -> None:
        stated = classifications.of_series(self._connection, [one.id for one in records], self._known_at)
        self.records |= {one.name: one for one in records}
        self.history |= {one.name: stated[one.id] for one in records}

    def load(self, names: Collection[str]) -> None:
        if new := [name for name in names if name not in self.records]:
            found = list(series.named(self._connection, new).values())
            self.add(series.as_defined(self._connection, found, self._known_at))

    def stored(self, name: str, evening: date) -> StoredClassification | None:
        return next((one for one in reversed(self.history[name]) if one.effective_from <= evening), None)

    def on(self, name: str, evening: date, uses: Uses) -> Classification:
        stored = self.stored(name, evening)
        return classify(name, self.records[name], stored.stated if stored else Stated(), uses)

    def of_holdings(self, valuation: Valuation, currency: str) -> dict[str, Classification]:
        """Of the series that an evening's holdings read."""
        self.load(names := series_moving(valuation))
        evening, uses = date_of(valuation.day), uses_in(valuation, currency)
        return {name: self.on(name, evening, uses) for name in names}


def series_moving(valuation: Valuation) -> set[str]:
    return {one.series for one in valuation.positions.inputs(valuation.day)}


def uses_in(valuation: Valuation, currency: str) -> Uses:
    positions = valuation.positions
    return uses_of(currency, (line.holding for line in positions.instruments.lines), positions.market.curves)


def uses_of(currency: str | None, holdings: Iterable[Holding], curves: Mapping[str, CurveSpec]) -> Uses:
    points = {name: curve.currency for _, curve in sorted(curves.items()) for name in curve.series}
    return Uses(currency, spreads_of(holdings), points)
