"""A portfolio's part of the job: store its daily P&L, and show its models each evening's own window."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, Self

import numpy as np

from app.inputs import DailyPnl
from app.risk.base import FloatArray
from app.risk.models.engine.run import Run
from app.risk.models.evenings import roll_evenings
from app.risk.models.history import EveningWindow, lookback
from app.risk.models.specs import ModelSpec
from app.risk.portfolio.revaluation import Revaluation
from app.services.calendars import date_of, day_number, next_business_day, shifted
from app.services.forecasting.timeline import Timeline, earliest
from app.services.notes import sentences
from app.services.records.next_evening import NextEvening
from app.services.records.portfolios import revalue
from app.services.records.returns import existing
from app.services.records.scenario_notes import evening_note
from app.services.records.series_view import SeriesView
from app.store.catalogue import series
from app.store.catalogue.models import Checkpoint
from app.store.catalogue.series import SeriesRecord
from app.store.database import clock
from app.store.portfolios import postings
from app.store.records import live_marks, observations
from app.store.records.live_marks import Arrival
from app.store.records.observations import StoredObservation
from app.store.writing import pending

_BLANK = StoredObservation._make([None] * len(StoredObservation._fields))._replace(
    revision=0, withdrawn=False
)


@dataclass(frozen=True)
class PortfolioTimeline(Timeline):
    """Its dates are the portfolio's evenings, and then the next business day."""

    revaluation: Revaluation
    results: FloatArray
    """The P&L that each evening's own day is judged by."""
    posted: dict[date, tuple[int, DailyPnl]]

    @classmethod
    def resuming(
        cls, view: SeriesView, specs: Sequence[ModelSpec], checkpoints: Sequence[Sequence[Checkpoint]]
    ) -> Self:
        if not specs:
            return cls._load(view, view.evening_by(shifted(view.series.changed_from or date.max, -1)), None)
        # Each evening more is another look through all the holdings, so the newest is tried first.
        for anchor in (earliest(checkpoints, 0), earliest(checkpoints, 1)):
            timeline = cls._load(view, anchor.as_of if anchor else None, anchor)
            if not anchor or all(timeline.continues(own[0]) for own in checkpoints):
                break
        return timeline

    @staticmethod
    def first_affected(series: SeriesRecord, changed_from: date) -> date:
        """What has changed can also end the wait for an earlier evening."""
        return min(changed_from, shifted(series.last_date, 1) if series.last_date else date.min)

    @classmethod
    def _load(cls, view: SeriesView, since: date | None, anchor: Checkpoint | None) -> Self:
        """From the evening `since`, which is no later than that of `anchor`, or else from the first."""
        revaluation = revalue(view, since)
        dates = [date_of(day) for day in revaluation.days]
        posted = postings.pnl(view.connection, view.series.id, dates[0], view.inputs_at) if dates else {}
        hypothetical = np.array(
            [posted[day][1].hypothetical_pnl if day in posted else None for day in dates], np.float64
        )
        offset = anchor.next_index - 2 - dates.index(anchor.as_of) if anchor and dates[:1] == [since] else 0
        dates.append(next_business_day(view.series.calendar, dates[-1]) if dates else date.max)
        results = np.where(np.isnan(hypothetical), revaluation.pnl, hypothetical)
        return cls(dates, offset, revaluation, results, posted)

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

    @property
    def at_hand(self) -> Revaluation:
        return self.revaluation

    def record_results(self, view: SeriesView, changed_from: date, behind: Collection[int]) -> None:
        """Make the portfolio's observations from a date on those of its revaluation, and note what it waits for."""
        connection, record, now = view.connection, view.series, clock(view.connection)
        self._mark_live(view, behind, now)
        new, gained = self._observations(view, changed_from)
        if new:
            observations.append(connection, [(record.id, row._replace(recorded_at=now)) for row in new])
        evenings = self.dates[:-1]
        keeps_first = (record.first_date or date.max) < changed_from
        series.update(
            connection,
            record.id,
            now,
            readiness=self._readiness(record.calendar),
            observations=record.observations + gained,
            first_date=record.first_date if keeps_first else min(evenings, default=None),
            last_date=max(evenings, default=None),
        )
        if changed_from < (record.figures_from or date.max):
            pending.figures_behind(connection, [record.id], now, changed_from)

    def _mark_live(self, view: SeriesView, behind: Collection[int], now: datetime) -> None:
        evenings, last = self.dates[:-1], view.series.last_date
        # A forecast on holdings that the same step has replaced was never the evening's last word.
        if last in evenings[:-1] and last < (view.series.traded_from or date.max):
            day = evenings[evenings.index(last) + 1]
            arrivals = [Arrival(model.id, last, day, None) for model in view.active_models]
            # A step ends with its official model current. If no model is, they all came after this result.
            live_marks.mark(view.connection, arrivals, behind if len(behind) < len(arrivals) else (), now)
            if not view.series.reporting and len(behind) < len(arrivals):
                pending.begin_reporting(view.connection, [view.series.id])

    def _observations(self, view: SeriesView, changed_from: date) -> tuple[list[StoredObservation], int]:
        """The revisions that it needs, and how many days it gains by them."""
        stored = {row.date: row for row in view.observations(since=changed_from, with_withdrawn=True)}
        new, gained = [], 0
        for day, pnl in zip(self.dates, self.revaluation.pnl.tolist(), strict=False):
            if day >= changed_from:
                before = stored.pop(day, None)
                figures = self.posted[day][1]._asdict() if day in self.posted else {"date": day}
                row = _BLANK._replace(value=existing(pnl), **figures)  # type: ignore[arg-type]
                if before is None or before._replace(revision=0, recorded_at=_BLANK.recorded_at) != row:
                    new.append(row._replace(revision=before.revision + 1 if before else 1))
                    gained += before is None or before.withdrawn
        gone = [row for row in stored.values() if not row.withdrawn]
        new += [_BLANK._replace(date=row.date, revision=row.revision + 1, withdrawn=True) for row in gone]
        return new, gained - len(gone)

    def _readiness(self, calendar: str) -> dict[str, Any]:
        readiness = NextEvening.of(self.revaluation, calendar).to_store() | {"days": 0, "limited_by": None}
        if self.revaluation.days:
            tonight = self.revaluation.scenarios(len(self.revaluation.days) - 1)
            readiness |= {"days": tonight.stop - tonight.start, "limited_by": tonight.limited_by}
        return readiness
