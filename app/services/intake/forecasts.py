"""Store and withdraw an external model's forecasts. A request is stored whole or not at all.

They are stored here and not by the job, so that one which came before its day's result is live even if no worker ran.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound
from app.ingest.readers.forecasts import ForecastFile, ForecastRow, read_forecasts
from app.inputs import ReadAs, ReadOptions
from app.risk.models.specs import REGULATORY_LEVEL
from app.schemas.external import (
    ForecastBatch,
    ForecastsWritten,
    ForecastUpload,
    ForecastWithdrawal,
    ReadForecast,
)
from app.schemas.operations import Caller
from app.schemas.series import Difference
from app.services import access
from app.services.calendars import next_business_day, shifted
from app.services.forecasting.jobs import start_job
from app.services.intake.forecast_checks import check_row, review
from app.services.intake.guards import guarded_forecasts, raise_guarded, raise_restated, require_confirmation
from app.services.records.returns import existing
from app.services.records.revisions import SAME_FIGURE
from app.services.records.series_view import SeriesView, lock_series
from app.store.catalogue import models, series
from app.store.catalogue.models import ModelRecord
from app.store.database import Database, clock
from app.store.records import forecasts
from app.store.records.forecasts import Fit, Revision, StoredForecast
from app.store.writing import audit

_DIFFERENCES_SHOWN = 1000

# An evening's figures, by field and level.
_Figures = dict[tuple[str, float], float]


@dataclass
class _Changes:
    """What posted rows would change in a model."""

    view: SeriesView
    model: ModelRecord
    made: list[StoredForecast] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, evening: date, rows: list[ForecastRow], before: Revision | None) -> None:
        """A figure that is left out says nothing, and keeps what is stored."""
        stored = _stored_figures(self.model, before.forecast) if before and before.forecast else {}
        posted = _posted_figures(self.view, rows)
        new = {
            key: figure
            for key, figure in posted.items()
            if not math.isclose(figure, stored.get(key, math.nan), rel_tol=SAME_FIGURE)
        }
        # Neither a withdrawal, nor a change between fractions and amounts, is for a feeder to make or undo.
        starts_over = before is not None and (not stored or _in_amounts(stored) != _in_amounts(posted))
        replaced = [key for key in new if starts_over or key in stored]
        self.differences += [
            Difference(
                series=self.view.series.name,
                date=evening,
                field=name if level == REGULATORY_LEVEL else f"{name}:{level}",
                stored=stored.get((name, level)),
                posted=new[name, level],
            )
            for name, level in replaced
        ]
        restated, changed, known = ({level for _, level in keys} for keys in (replaced, new, stored))
        for level in (row.level for row in rows):
            added = "filled" if level in known else "inserted"
            self.counts["restated" if level in restated else added if level in changed else "unchanged"] += 1
        if starts_over and (lost := known - changed):
            raise Invalid(
                f"{evening} changes between fractions and amounts, so send its level {min(lost)} again too."
            )
        if new:
            self.made.append(self._forecast(evening, posted if starts_over else stored | new, before))

    def _forecast(self, evening: date, figures: _Figures, before: Revision | None) -> StoredForecast:
        amounts = _in_amounts(figures)
        var, es = (
            [figures.get((name, level), math.nan) for level in self.model.levels] for name in _names(amounts)
        )
        if any(shortfall < loss for loss, shortfall in zip(var, es, strict=True)):
            raise Invalid(f"The VaR of {evening} would exceed the ES that is stored with it. Send both.")
        number, day = (
            before.number + 1 if before else 1,
            next_business_day(self.view.series.calendar, evening),
        )
        return StoredForecast(
            self.model.id, evening, number, day, var, es, None, None, "ok", None, in_amounts=amounts
        )


def _names(amounts: bool) -> tuple[str, str]:
    return ("var_amount", "es_amount") if amounts else ("var", "es")


def _in_amounts(figures: _Figures) -> bool:
    return any(name == "var_amount" for name, _ in figures)


def _stored_figures(model: ModelRecord, forecast: StoredForecast) -> _Figures:
    return {
        (name, level): figure
        for name, figures in zip(_names(forecast.in_amounts), (forecast.var, forecast.es), strict=True)
        for level, figure in zip(model.levels, figures, strict=True)
        if existing(figure) is not None
    }


def _posted_figures(view: SeriesView, rows: list[ForecastRow]) -> _Figures:
    """All as fractions where that is possible, or else all as amounts."""
    forms: list[_Figures] = [
        {
            (name, row.level): figure
            for row in rows
            for name, given in zip(("var", "es"), _names(amounts), strict=True)
            if (figure := getattr(row, given)) is not None
        }
        for amounts in (False, True)
    ]
    fractions, amounts = forms
    if view.series.kind in ("pnl", "portfolio") or amounts.keys() <= fractions.keys():
        return amounts | fractions
    if fractions.keys() <= amounts.keys():
        return {(f"{name}_amount", level): figure for (name, level), figure in amounts.items()}
    raise Invalid(
        f"{rows[0].as_of} ({rows[0].place}) mixes fractions and amounts. Give an evening's figures as var and "
        "es, or as var_amount and es_amount."
    )


def upload_forecasts(
    database: Database,
    caller: Caller,
    series_name: str,
    name: str,
    body: ForecastBatch | bytes,
    options: ForecastUpload,
) -> ForecastsWritten:
    if options.restate:
        access.require(caller, "officer", "Restating")
    with database.read() as connection:
        _external(SeriesView.open(connection, series_name), name)
    reading = _read(body, options)
    rows = reading.forecasts
    with database.write() as connection:
        view = SeriesView.of(connection, lock_series(connection, series_name))
        changes = _Changes(view, model := _external(view, name))
        for row in rows:
            check_row(row, model, allow_unusual=options.allow_unusual)
        stored = forecasts.revisions(connection, [model.id], rows[0].as_of, rows[-1].as_of)
        for evening, of_evening in groupby(rows, attrgetter("as_of")):
            changes.add(evening, list(of_evening), stored.get((model.id, evening)))
        warnings = review(view, rows, changes.made, allow_unusual=options.allow_unusual)
        if changes.differences and not options.restate:
            raise _conflict(changes.differences, reading.read_as)
        guarded = guarded_forecasts(view, model, changes.made, stored)
        require_confirmation(connection, caller, options.reason, guarded)
        counts: dict[str, Any] = {
            count: changes.counts[count] for count in ("inserted", "unchanged", "restated", "filled")
        }
        now = clock(connection)
        if changes.made and not options.dry_run:
            forecasts.append(
                connection, ((one, Fit("{}", one.as_of, one.as_of)) for one in changes.made), now
            )
            _put_out_of_date(connection, model, changes.made[0].as_of, now)
            audit.append(connection, [_audit_entry(caller, now, changes, counts, options)])
            raise_guarded(connection, caller, options.reason, guarded, now)
            if changes.differences:
                _tell_restated(view, caller, options.reason, model, changes.differences[0].date, now)
        job = None if options.dry_run else start_job(connection, view.series.id, now)
    ends = rows if len(rows) <= 10 else rows[:5] + rows[-5:]
    return ForecastsWritten(
        **counts,
        series=series_name,
        model=name,
        first_as_of=rows[0].as_of,
        last_as_of=rows[-1].as_of,
        skipped=reading.skipped,
        warnings=reading.warnings + warnings + [one.warning for one in guarded],
        read_as=reading.read_as,
        dry_run=options.dry_run,
        preview=[ReadForecast(**row._asdict()) for row in ends] if options.dry_run else None,
        job=job,
    )


def _tell_restated(
    view: SeriesView, caller: Caller, reason: str | None, model: ModelRecord, evening: date, now: datetime
) -> None:
    what = f"Forecasts of '{model.name}' were corrected, the first as of {evening}."
    raise_restated(view.connection, caller, reason, view.series, evening, what, now, shifted(evening, 1))


def _external(view: SeriesView, name: str) -> ModelRecord:
    if all(model.name != name for model in view.models):
        raise NotFound(
            f"The series '{view.series.name}' has no model '{name}'. An officer can define it with "
            f'PUT /v1/series/{view.series.name}/models/{name} {{"type": "external"}}.'
        )
    model = view.model(name)
    if not model.external:
        raise Invalid(
            f"The model '{name}' computes its own forecasts. For another system's, define a model "
            '{"type": "external"} under another name.'
        )
    if model.archived_at:
        raise Conflict(f"The model '{name}' is archived. An officer can restore it by defining it again.")
    return model


def _read(body: ForecastBatch | bytes, options: ForecastUpload) -> ForecastFile:
    if options.covariates is not None:
        raise Invalid("The option covariates is for observations. Leave it out.")
    if isinstance(body, bytes):
        return read_forecasts(
            body, options, level=options.level, var_column=options.var_column, es_column=options.es_column
        )
    for option in (*ReadOptions.model_fields, "var_column", "es_column"):
        if getattr(options, option) is not None:
            raise Invalid(f"The option {option} is for files, and this body is JSON. Leave it out.")
    rows = [
        ForecastRow(
            row["as_of"],
            row.get("level") or options.level or REGULATORY_LEVEL,
            row.get("var"),
            row.get("es"),
            row.get("var_amount"),
            row.get("es_amount"),
            f"row {number}",
        )
        for number, row in enumerate(body.forecasts, 1)
    ]
    rows.sort(key=attrgetter("as_of", "level"))
    for one, other in pairwise(rows):
        if one[:2] == other[:2] and one[:-1] != other[:-1]:
            raise Invalid(
                f"{one.as_of} has different figures at the level {one.level} in {one.place} and {other.place}. "
                "Send one row for each evening and level."
            )
    return ForecastFile(list({row[:2]: row for row in rows}.values()), 0, [], ReadAs(format="json"))


def _conflict(differences: Sequence[Difference], read_as: ReadAs) -> Conflict:
    evenings = len({one.date for one in differences})
    examples = "; ".join(
        f"{one.date} was withdrawn, or is stored in the other of fractions and amounts"
        if one.stored is None
        else f"{one.date} has {one.field} {one.stored!r}, not {one.posted!r}"
        for one in differences[:3]
    )
    return Conflict(
        f"{evenings} evening{'s' * (evenings > 1)} would change stored forecasts: {examples}. Nothing was stored. "
        "If the new figures are right, an officer can repeat the request with restate=true&reason=...",
        differences=differences[:_DIFFERENCES_SHOWN],
        read_as=read_as,
    )


def _put_out_of_date(connection: sa.Connection, model: ModelRecord, since: date, now: datetime) -> None:
    models.set_pending(connection, {model.id: min(model.pending_from or since, since)})
    series.touch(connection, model.series_id, now, since)


def _audit_entry(
    caller: Caller, now: datetime, changes: _Changes, counts: dict[str, Any], options: ForecastUpload
) -> audit.AuditRecord:
    details: dict[str, Any] = counts | {"from": changes.made[0].as_of, "to": changes.made[-1].as_of}
    if changes.differences:
        details["differences"] = changes.differences[:_DIFFERENCES_SHOWN]
    if options.allow_unusual:
        details["allow_unusual"] = True
    action = "forecasts.restate" if changes.differences else "forecasts.post"
    return access.entry(
        caller, now, action, changes.view.series.name, changes.model.name, options.reason, **details
    )


def withdraw_forecast(
    database: Database, caller: Caller, series_name: str, name: str, evening: date, reason: str
) -> ForecastWithdrawal:
    with database.write() as connection:
        view = SeriesView.of(connection, lock_series(connection, series_name))
        model, now = _external(view, name), clock(connection)
        stored = forecasts.revisions(connection, [model.id], evening, evening).get((model.id, evening))
        if stored is None:
            raise NotFound(
                f"The model '{name}' has no forecast as of {evening}. Give the as_of it was posted with."
            )
        if stored.forecast:
            forecasts.withdraw(connection, [(model.id, evening, stored.number + 1)], now)
            _put_out_of_date(connection, model, evening, now)
            figures = _stored_figures(model, stored.forecast)
            details: dict[str, Any] = {f"{measure}:{level}": one for (measure, level), one in figures.items()}
            entry = access.entry(
                caller, now, "forecasts.withdraw", series_name, name, reason, as_of=evening, **details
            )
            audit.append(connection, [entry])
            _tell_restated(view, caller, reason, model, evening, now)
        job = start_job(connection, view.series.id, now)
    return ForecastWithdrawal(
        series=series_name, model=name, as_of=evening, withdrawn=int(stored.forecast is not None), job=job
    )
