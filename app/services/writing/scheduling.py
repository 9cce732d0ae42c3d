"""The door's last steps: pass a request's changes up to the portfolios, and leave their work to the jobs."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime

import sqlalchemy as sa

from app.schemas.base import Job
from app.services.forecasting.figures import alert_ahead_of_figures
from app.services.forecasting.jobs import open_jobs
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.services.writing.change import Change
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.portfolios import inputs
from app.store.writing import pending
from app.store.writing.pending import Backlog, Touch


class Schedule:
    """A request is one step of each series' job, however many changes it makes."""

    def __init__(self, connection: sa.Connection, locked: Mapping[int, SeriesRecord]) -> None:
        self._connection, self._locked = connection, locked
        self.resumed: set[int] = set()
        self._changes: list[Change] = []
        self._touches: dict[int, Touch] = {}
        self._reporting: set[int] = set()

    def touches_of(self, change: Change) -> list[Touch]:
        """Its own, and those of the portfolios that it flows up to."""
        found: dict[int, Touch] = {}
        above = inputs.portfolios_reached(self._connection, change.flows)
        _merge(found, [Touch(key, day, day, day if change.trades else None) for key, day in above.items()])
        _merge(found, change.touches)
        return list(found.values())

    def reporting_after(self, change: Change, touches: Sequence[Touch]) -> set[int]:
        """The series that it gives a record to keep. A series' own first history does not."""
        records = [self._locked[one.series_id] for one in touches] if change.reports else []
        return {one.id for one in records if not one.reporting and (one.last_date or one.kind == "portfolio")}

    def add(self, change: Change, touches: Sequence[Touch]) -> None:
        if touches:
            self._changes.append(change)
            _merge(self._touches, touches)
            self._reporting |= self.reporting_after(change, touches)

    def start(self, now: datetime) -> list[Job]:
        connection = self._connection
        reporting = pending.begin_reporting(connection, self._reporting)
        reporting |= {key for key in self._touches if self._locked[key].reporting}
        self._note(pending.backlogs(connection, reporting), now)
        jobs = open_jobs(connection, self.resumed | self._touches.keys(), now)
        # These have no job for anyone to wait for, so their alerts must be there when the write returns.
        quiet = {key for change in self._changes for key in change.quiet}
        for series_id in sorted(reporting - jobs.keys() - quiet):
            view = SeriesView.of(connection, series.lock(connection, series_id))
            if not view.series.archived_at:
                alert_ahead_of_figures(Policies.of(view), now)
        return list(jobs.values())

    def _note(self, backlogs: Mapping[int, Backlog], now: datetime) -> None:
        evening = self._changes[0].evening if len(self._changes) == 1 else None
        noted, joined, deferred = [], [], {}
        for series_id, touch in self._touches.items():
            backlog = backlogs.get(series_id)
            if backlog and not _can_join(touch, evening, backlog):
                deferred[touch] = self._locked[series_id].touched_at
            elif backlog and backlog.deferred:
                joined.append(touch)
            else:
                noted.append(touch)
        pending.note(self._connection, noted, evening, now)
        pending.join_deferred(self._connection, joined, now)
        pending.defer(self._connection, deferred, evening, now)


def _can_join(touch: Touch, evening: date | None, backlog: Backlog) -> bool:
    """Whether the state between the pending step and this write could leave no trace in the record."""
    if not (backlog.job_id or backlog.deferred or touch.changed_from):
        # Neither needs a forecast, so each raises its alerts as it is written.
        return True
    # One evening's files are computed together, unless a limit could be breached between them.
    return (
        evening is not None and evening == backlog.evening and not (touch.traded_from and backlog.has_limits)
    )


def _merge(touches: dict[int, Touch], more: Sequence[Touch]) -> None:
    for one in more:
        touches[one.series_id] = one.with_(touches[one.series_id]) if one.series_id in touches else one
