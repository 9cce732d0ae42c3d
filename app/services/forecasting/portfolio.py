"""A portfolio's part of the job: store its daily P&L, and show its models each evening's own window."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from app.risk.base import FloatArray
from app.risk.models.engine.run import Run
from app.risk.models.evenings import roll_evenings
from app.risk.models.history import EveningWindow, lookback
from app.risk.models.specs import ModelSpec
from app.risk.portfolio.revaluation import Revaluation
from app.services.calendars import date_of, day_number, next_business_day
from app.services.forecasting.timeline import Timeline
from app.services.notes import sentences
from app.services.records.portfolios import evening_note, revalue
from app.services.records.returns import existing
from app.services.records.series_view import SeriesView
from app.store.catalogue import series
from app.store.catalogue.models import Checkpoint
from app.store.portfolios import postings
from app.store.records import forecasts, observations
from app.store.records.observations import StoredObservation

_BLANK = StoredObservation._make([None] * len(StoredObservation._fields))._replace(
    revision=0, withdrawn=False
)


@dataclass(frozen=True)
class PortfolioTimeline(Timeline):
    """Its dates are the portfolio's evenings, and then the next business day."""

    revaluation: Revaluation
    results: FloatArray
    """The P&L that each evening's own day is judged by."""

    @classmethod
    def load(cls, view: SeriesView, since: date | None, anchor: Checkpoint | None) -> "PortfolioTimeline":
        """From the evening `since`, which is no later than that of `anchor`, or else from the first."""
        revaluation = revalue(view, since)
        dates = [date_of(day) for day in revaluation.days]
        posted = postings.pnl(view.connection, view.series.id, dates[0]) if dates else {}
        hypothetical = np.array(
            [posted[day][1].hypothetical_pnl if day in posted else None for day in dates], np.float64
        )
        offset = anchor.next_index - 2 - dates.index(anchor.as_of) if anchor and dates[:1] == [since] else 0
        dates.append(next_business_day(view.series.calendar, dates[-1]) if dates else date.max)
        return cls(
            dates, offset, revaluation, np.where(np.isnan(hypothetical), revaluation.pnl, hypothetical)
        )

    def first_index(self, spec: ModelSpec) -> int:
        return max(bisect_left(self.dates, spec.start or date.min), 1)

    def roll(
        self, spec: ModelSpec, first: int, stop: int, state: bytes | None
    ) -> tuple[Run, list[tuple[date, date]]]:
        seen, notes = [], []

        def evenings() -> Iterator[EveningWindow]:
            for evening in range(first - self.offset - 1, stop - self.offset - 1):
                scenarios = self.revaluation.scenarios(evening)
                window = scenarios.window(day_number(self.dates[evening + 1]), lookback(spec))
                seen.append(window.require_dates("its window"))
                notes.append(evening_note(scenarios, self.revaluation.carried(evening), spec))
                yield EveningWindow(window, self.results[evening])

        (run,) = roll_evenings([spec], [state], evenings())
        spans = zip(seen, run.window_start.tolist(), run.window_stop.tolist(), strict=True)
        windows = [(days[start].item(), days[max(end - 1, 0)].item()) for days, start, end in spans]
        return replace(run, note=list(map(sentences, notes, run.note))), windows


def record_pnl(view: SeriesView, timeline: PortfolioTimeline, changed_from: date, now: datetime) -> None:
    """Make the portfolio's observations from a date on those of its revaluation, and note what it waits for."""
    connection, record, revaluation = view.connection, view.series, timeline.revaluation
    stored = {row.date: row for row in view.observations(since=changed_from, with_withdrawn=True)}
    posted, new, count = postings.pnl(connection, record.id, changed_from), [], record.observations
    for day, pnl in zip(timeline.dates, revaluation.pnl.tolist(), strict=False):
        if day >= changed_from:
            before, figures = (
                stored.pop(day, None),
                posted[day][1]._asdict() if day in posted else {"date": day},
            )
            row = _BLANK._replace(value=existing(pnl), **figures)  # type: ignore[arg-type]
            if before is None or before._replace(revision=0, recorded_at=_BLANK.recorded_at) != row:
                new.append(row._replace(revision=before.revision + 1 if before else 1))
                count += before is None or before.withdrawn
    gone = [row for row in stored.values() if not row.withdrawn]
    new += [_BLANK._replace(date=row.date, revision=row.revision + 1, withdrawn=True) for row in gone]
    evenings, last = timeline.dates[:-1], record.last_date
    # A forecast on holdings that a later snapshot has replaced was never the evening's last word.
    if last in evenings[:-1] and last < (record.traded_from or date.max):
        forecasts.mark_live(connection, [(record.id, last, evenings[evenings.index(last) + 1], None)], now)
    if new:
        observations.append(connection, [(record.id, row._replace(recorded_at=now)) for row in new])
    readiness = {"waiting_for": revaluation.waiting_for, "days": 0, "limited_by": None}
    if evenings:
        tonight = revaluation.scenarios(len(evenings) - 1)
        readiness |= {"days": tonight.stop - tonight.start, "limited_by": tonight.limited_by}
    first = (
        record.first_date if (record.first_date or date.max) < changed_from else min(evenings, default=None)
    )
    fields = {
        "observations": count - len(gone),
        "first_date": first,
        "last_date": max(evenings, default=None),
    }
    series.touch(connection, record.id, now, changed_from, readiness=readiness, **fields)
