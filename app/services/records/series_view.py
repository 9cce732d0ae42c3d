"""A series with its models and its pending work, as known at one moment."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from operator import attrgetter
from typing import ClassVar, Self

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound, NotReady
from app.risk.models.history import returns_needed
from app.risk.models.presets import expand
from app.risk.models.specs import REGULATORY_LEVEL
from app.risk.portfolio.revaluation import Revaluation
from app.services.notes import some_of
from app.services.records.returns import is_differenced
from app.store.catalogue import models, series
from app.store.catalogue.models import ModelRecord
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST
from app.store.records import forecasts, observations
from app.store.records.observations import StoredObservation
from app.store.writing import jobs
from app.store.writing.jobs import JobRecord

_DATE = attrgetter("date")


def no_such_series(name: str) -> NotFound:
    return NotFound(
        f"There is no series '{name}'. Create it with PUT /v1/series/{name}, or see GET /v1/series."
    )


def find_series(connection: sa.Connection, name: str, known_at: datetime = LATEST) -> SeriesRecord:
    found = series.find(connection, name)
    if found is None:
        raise no_such_series(name)
    if found.created_at > known_at:
        raise NotFound(
            f"The series '{name}' was created at {found.created_at.isoformat()}. Give a later known_at."
        )
    return series.as_defined(connection, [found], known_at)[0]


def refuse_archived(record: SeriesRecord) -> None:
    if record.archived_at:
        raise Conflict(
            f"The series '{record.name}' is archived. An officer can restore it with PUT /v1/series/{record.name}."
        )


def level_index(model: ModelRecord, level: float) -> int:
    if level not in model.levels:
        raise Invalid(
            f"The model '{model.name}' forecasts the levels {', '.join(map(str, model.levels))}, not {level}. "
            "Choose one of them, or define a model with that level."
        )
    return model.levels.index(level)


@dataclass(frozen=True)
class SeriesView:
    """Of a series whose results are posted. `PortfolioView` says what differs where they are computed."""

    connection: sa.Connection
    series: SeriesRecord
    known_at: datetime
    models: list[ModelRecord]
    """In the order they were defined, archived ones included."""
    job: JobRecord | None
    revaluation: Revaluation | None = None
    """Of a portfolio, where its job has one at hand."""
    newest: tuple[date, list[StoredObservation]] | None = None
    """A date, and every observation from then on. See `with_newest`."""
    inputs_at: datetime = LATEST
    """For a job that is behind: what was written after this moment is not seen, though all that jobs stored is."""

    can_skip_evenings: ClassVar[bool] = False
    """Whether a model that has begun to forecast can have evenings without a forecast."""
    _why_cut_short: ClassVar[str] = "corrections have left too little history"

    @classmethod
    def open(cls, connection: sa.Connection, name: str, known_at: datetime | None = None) -> "SeriesView":
        return cls.of(connection, find_series(connection, name, known_at or LATEST), known_at)

    @classmethod
    def of(
        cls, connection: sa.Connection, record: SeriesRecord, known_at: datetime | None = None
    ) -> "SeriesView":
        return cls.many(connection, [record], known_at)[0]

    @classmethod
    def many(
        cls, connection: sa.Connection, records: Sequence[SeriesRecord], known_at: datetime | None = None
    ) -> list["SeriesView"]:
        ids, moment = [record.id for record in records], known_at or LATEST
        defined, newest = models.of_series(connection, ids, moment), jobs.newest(connection, ids, moment)
        return [
            (PortfolioView if one.kind == "portfolio" else SeriesView)(
                connection, one, moment, defined.get(one.id, []), newest.get(one.id)
            )
            for one in records
        ]

    def with_inputs_at(self, moment: datetime) -> Self:
        view = replace(
            self, inputs_at=moment, models=[one for one in self.models if one.created_at <= moment]
        )
        return replace(view, series=self.series._replace(last_date=view.evening_by(date.max)))

    @property
    def inputs_known_at(self) -> datetime:
        return min(self.known_at, self.inputs_at)

    @property
    def _results_known_at(self) -> datetime:
        return self.inputs_known_at

    def with_newest(self, count: int) -> Self:
        """Reads so many observations once, for a transaction that asks for them often and writes none."""
        rows = self.observations(last=count)
        return replace(self, newest=(rows[0].date if len(rows) == count else date.min, rows))

    def observations(
        self,
        *,
        since: date = date.min,
        until: date = date.max,
        first: int | None = None,
        last: int | None = None,
        with_withdrawn: bool = False,
    ) -> list[StoredObservation]:
        """Oldest first: all from `since` to `until`, or only the `first` or `last` so many of them."""
        if self.newest and self.known_at == LATEST and not with_withdrawn:
            reach, rows = self.newest
            inside = rows[bisect_left(rows, since, key=_DATE) : bisect_right(rows, until, key=_DATE)]
            if since >= reach or (last and not first and len(inside) >= last):
                return inside[:first] if first else inside[-(last or 0) :]
        return observations.read(
            self.connection,
            self.series.id,
            self._results_known_at,
            since=since,
            until=until,
            first=first,
            last=last,
            with_withdrawn=with_withdrawn,
        )

    def evening_by(self, day: date) -> date | None:
        """The last date with an observation, up to this one."""
        return next((row.date for row in self.observations(until=day, last=1)), None)

    @property
    def active_models(self) -> list[ModelRecord]:
        return [model for model in self.models if model.active_at(self.known_at)]

    def model_at(self, name: str, level: float) -> ModelRecord:
        """A model that forecasts this level."""
        level_index(model := self.model(name), level)
        return model

    def model_by_id(self, model_id: int) -> ModelRecord:
        return next(model for model in self.models if model.id == model_id)

    def model(self, name: str) -> ModelRecord:
        for model in self.models:
            if model.name == name:
                return model
        others = ", ".join(model.name for model in self.active_models) or "none"
        raise NotFound(
            f"The series '{self.series.name}' has no model '{name}' (it has: {others}). "
            f"Define it with PUT /v1/series/{self.series.name}/models/{name}."
        )

    @property
    def working(self) -> bool:
        return self.job is not None and (self.job.finished_at is None or self.job.finished_at > self.known_at)

    @property
    def unsettled(self) -> bool:
        return any(map(self.stale, self.active_models))

    def stale(self, model: ModelRecord) -> bool:
        """Also where nothing will bring the model up to date: it failed, or it is archived."""
        return self.working or self._failed(model) or not model.active_at(self.known_at)

    def _failed(self, model: ModelRecord) -> bool:
        return self.job is not None and model.id in self.job.failed_models

    def days_lacking(self, model: ModelRecord) -> int:
        needed = (
            0 if model.external else returns_needed(expand(model.spec)) + is_differenced(self.series.kind)
        )
        return max(needed - self._days_up_to(needed), 0) if needed else 0

    def _days_up_to(self, most: int) -> int:
        """How many days of history a model has. It need not count beyond `most`."""
        return self.series.observations if self.known_at == LATEST else len(self.observations(first=most))

    def lapsed(self, model: ModelRecord, newest: date, as_of: date | None = None) -> bool:
        """Whether an evening has no forecast, so that the `newest` before it is of other holdings."""
        if not self.can_skip_evenings or self.stale(model) or model.external:
            return False
        latest = as_of is None and self.known_at == LATEST
        return newest < ((self.series.last_date if latest else self.evening_by(as_of or date.max)) or newest)

    def why_no_evening(self) -> str:
        return f"Post its history to /v1/series/{self.series.name}/observations."

    def _too_little_history(self, subject: str, lacking: int, as_of: date) -> NotReady | None:
        detail = (
            f"{subject}: the series lacks {lacking} day{'s' * (lacking > 1)} of history. "
            "Post more observations, or define a model with a smaller min_window."
        )
        return NotReady(detail, days_lacking=lacking) if lacking else None

    def _first_evening(self, model: ModelRecord) -> date | None:
        span = forecasts.spans(self.connection, [model.id], self.known_at).get(model.id)
        return span.oldest if span else None

    def why_empty(self, model: ModelRecord | None) -> str | None:
        """For an empty list, which would otherwise pass for a clean record. None if the model has forecasts."""
        if model and (self.days_lacking(model) or not self._first_evening(model)):
            return self.no_forecast(model).detail
        return None

    def no_forecast(
        self, model: ModelRecord, as_of: date = date.max, level: float = REGULATORY_LEVEL
    ) -> NotReady:
        """Why a model has nothing to show."""
        subject = f"The model '{model.name}' of '{self.series.name}' has no forecast"
        subject += "" if as_of == date.max else f" as of {as_of}"
        if model.external:
            return NotReady(
                f"{subject} at the level {level}. It is external, and a figure counts once its evening has an "
                "observation and, for an amount, a position. "
                f"Send figures with POST /v1/series/{self.series.name}/models/{model.name}/forecasts."
            )
        if refusal := self._too_little_history(subject, self.days_lacking(model), as_of):
            return refusal
        if (first := self._first_evening(model)) and as_of < first:
            return NotReady(f"{subject}: its first is as of {first}. Ask for that day or a later one.")
        if self.job and self.working:
            return NotReady(f"{subject} yet: job {self.job.id} is under way. See GET /v1/jobs/{self.job.id}.")
        if self.job and self._failed(model):
            return NotReady(f"{subject}: job {self.job.id} failed. {self.job.error}")
        if not model.active_at(self.known_at):
            return NotReady(f"{subject}: it is archived. Define it again to restore it.")
        if start := model.spec["start"]:
            return NotReady(
                f"{subject}: its start is {start}. Post observations up to then, or ask for a later day."
            )
        return NotReady(f"{subject}: {self._why_cut_short} before it. Ask for a later day.")


class PortfolioView(SeriesView):
    """Its days and results are its job's work, and each evening has a history of its own: that of its holdings."""

    can_skip_evenings = True
    _why_cut_short = "a holding has too little history"

    @property
    def _results_known_at(self) -> datetime:
        return self.known_at

    def _days_up_to(self, most: int) -> int:
        """Only tonight's are stored, so any other evening is taken to have enough."""
        known = self.series.readiness if self.known_at == LATEST and self.series.last_date else None
        return int(known["days"]) if known else most

    def why_no_evening(self) -> str:
        if self.job and self.working:
            return f"Job {self.job.id} is under way. See GET /v1/jobs/{self.job.id}."
        if self.series.readiness and (late := self.series.readiness["waiting_for"]):
            return (
                f"It waits for {some_of(late)}. Post their observations, or close the evening without them."
            )
        return (
            "Its evenings begin with its first snapshot. "
            f"Post holdings to /v1/series/{self.series.name}/holdings, dated back to a day that its members have."
        )

    def _too_little_history(self, subject: str, lacking: int, as_of: date) -> NotReady | None:
        if not self.evening_by(as_of):
            return NotReady(f"{subject}: the portfolio has no evening. {self.why_no_evening()}")
        if lacking and (known := self.series.readiness) and not self.working:
            return NotReady(
                f"{subject}: its longest history, that of '{known['limited_by']}', lacks {lacking} "
                f"day{'s' * (lacking > 1)}. Post more of that series, "
                "give it a proxy, or define a model with a smaller min_window.",
                days_lacking=lacking,
                member=known["limited_by"],
            )
        return None
