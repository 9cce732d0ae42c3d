"""When a series' next evening is due, and what it waits for."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple, Self

from app.risk.portfolio.quotes import NEVER
from app.risk.portfolio.revaluation import Revaluation
from app.services.calendars import date_of, next_business_day
from app.services.records.portfolios import revalue
from app.services.records.series_view import SeriesView
from app.store.catalogue.series import SeriesRecord


class NextEvening(NamedTuple):
    due: date | None = None
    """None where nothing more is expected: it holds nothing, or all that it holds has ended."""
    begun: bool = False
    """Whether some of what a portfolio holds has reached that day."""
    waiting_for: list[str] = []  # noqa: RUF012

    @classmethod
    def of(cls, revaluation: Revaluation, calendar: str) -> Self:
        if revaluation.awaited is not None:
            return cls(date_of(revaluation.awaited), True, revaluation.waiting_for)
        days = revaluation.days
        first = min(revaluation.held(len(days) - 1).due.values(), default=NEVER) if days else NEVER
        due = None if first == NEVER else next_business_day(calendar, date_of(max(first - 1, days[-1])))
        return cls(due, False, revaluation.waiting_for)

    def to_store(self) -> dict[str, Any]:
        """As part of a portfolio's `readiness`."""
        return self._asdict() | {"due": self.due and self.due.isoformat()}

    @classmethod
    def from_store(cls, readiness: Mapping[str, Any]) -> Self:
        due = readiness["due"] and date.fromisoformat(readiness["due"])
        return cls(due, readiness["begun"], readiness["waiting_for"])


def last_evening(view: SeriesView) -> date | None:
    """As it was known: a series' row tells only of the present."""
    return view.series.last_date if view.series.touched_at <= view.known_at else view.evening_by(date.max)


def observation_due(record: SeriesRecord, last: date | None) -> date | None:
    """The business day after its `last`, unless it has ended by then."""
    due = last and next_business_day(record.calendar, last)
    return due if due and due <= (record.end_date or date.max) else None


def next_evening(view: SeriesView) -> NextEvening:
    record = view.series
    if record.kind != "portfolio":
        due = observation_due(record, last_evening(view))
        return NextEvening(due, False, [record.name] if due else [])
    if record.readiness is None:
        return NextEvening()
    # Version 1.1.0 stored no `due`.
    if record.touched_at <= view.known_at and "due" in record.readiness:
        return NextEvening.from_store(record.readiness)
    return NextEvening.of(revalue(view, last_evening(view)), record.calendar)
