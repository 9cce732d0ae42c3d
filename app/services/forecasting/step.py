"""A series as its job sees it: as it stood before the first write that was deferred."""

from datetime import datetime
from typing import NamedTuple, Self

import sqlalchemy as sa

from app.services.records.series_view import SeriesView
from app.store.catalogue import series
from app.store.writing import pending
from app.store.writing.jobs import JobRecord
from app.store.writing.pending import Deferred


class Step(NamedTuple):
    view: SeriesView
    following: Deferred | None

    @classmethod
    def lock(cls, connection: sa.Connection, series_id: int) -> Self:
        view = SeriesView.of(connection, series.lock(connection, series_id))
        following = pending.next_write(connection, series_id) if view.series.reporting else None
        return cls(view.with_inputs_at(following.moment_before) if following else view, following)

    @property
    def last_touched(self) -> datetime:
        """It stays the same for as long as no write joins this step."""
        return self.following.touched_before if self.following else self.view.series.touched_at

    def open_job(self, job_id: int) -> JobRecord | None:
        job = self.view.job
        return job if job and job.id == job_id and not job.finished_at else None
