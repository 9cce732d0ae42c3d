"""Store and withdraw an external model's forecasts. A request is stored whole or not at all.

They are stored here and not by the job, so that one which came before its day's result is live even if no worker ran.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any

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
from app.services.calendars import next_business_day, shifted
from app.services.intake.forecast_checks import check_row, review
from app.services.intake.late_forecasts import guarded_forecasts, newest_result
from app.services.records.returns import existing
from app.services.records.revisions import SAME_FIGURE
from app.services.records.series_view import SeriesView
from app.services.writing.change import Asker, Change, Restated
from app.services.writing.door import Door, write
from app.store.catalogue.models import ModelRecord
from app.store.database import Database
from app.store.records import forecasts
from app.store.records.forecasts import Fit, Revision, StoredForecast
from app.store.writing import audit, pending
from app.store.writing.pending import Touch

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
    asker = Asker.of_upload(caller, options)
    with database.read() as connection:
        _external(SeriesView.open(connection, series_name), name)
    reading = _read(body, options)
    return write(
        database, asker, lambda door: _upload(door, series_name, name, reading, options), series_name
    )


def _upload(
    door: Door, series_name: str, name: str, reading: ForecastFile, options: ForecastUpload
) -> ForecastsWritten:
    view, rows = SeriesView.of(door.connection, door.lock_one(series_name)), reading.forecasts
    changes = _Changes(view, model := _external(view, name))
    if view.series.kind == "portfolio":
        # The figures are judged against its days, which its job stores.
        door.catch_up()
    for row in rows:
        check_row(row, model, allow_unusual=options.allow_unusual)
    stored = forecasts.revisions(door.connection, [model.id], rows[0].as_of, rows[-1].as_of)
    for evening, of_evening in groupby(rows, attrgetter("as_of")):
        changes.add(evening, list(of_evening), stored.get((model.id, evening)))
    counts: dict[str, Any] = {
        count: changes.counts[count] for count in ("inserted", "unchanged", "restated", "filled")
    }
    warnings = reading.warnings + review(view, rows, changes.made, allow_unusual=options.allow_unusual)
    if changes.made:
        first, differences = changes.made[0].as_of, changes.differences
        routine = not differences and first >= newest_result(view)
        if not routine:
            door.catch_up()
        change = Change(
            store=partial(_store, door, model, changes.made),
            audit=[_audit_entry(door, changes, counts, options)],
            touches=[Touch(view.series.id, first)],
            routine=routine,
            correction=_conflict(differences, reading.read_as) if differences else None,
            restated=[_restated(view, model, differences[0].date)] if differences else [],
            guarded=[] if routine else guarded_forecasts(view, model, changes.made, stored),
        )
        warnings += [one.warning for one in door.apply(change)]
    ends = rows if len(rows) <= 10 else rows[:5] + rows[-5:]
    return ForecastsWritten(
        **counts,
        series=series_name,
        model=name,
        first_as_of=rows[0].as_of,
        last_as_of=rows[-1].as_of,
        skipped=reading.skipped,
        warnings=warnings,
        read_as=reading.read_as,
        dry_run=options.dry_run,
        preview=[ReadForecast(**row._asdict()) for row in ends] if options.dry_run else None,
    )


def _store(door: Door, model: ModelRecord, made: list[StoredForecast]) -> None:
    forecasts.append(door.connection, ((one, Fit("{}", one.as_of, one.as_of)) for one in made), door.now)
    pending.rejudge(door.connection, [model.id], made[0].as_of)


def _restated(view: SeriesView, model: ModelRecord, evening: date) -> Restated:
    what = f"Forecasts of '{model.name}' were corrected, the first as of {evening}."
    return Restated(view.series, evening, what, reaching=shifted(evening, 1))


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


def _audit_entry(
    door: Door, changes: _Changes, counts: dict[str, Any], options: ForecastUpload
) -> audit.AuditRecord:
    details: dict[str, Any] = counts | {"from": changes.made[0].as_of, "to": changes.made[-1].as_of}
    if changes.differences:
        details["differences"] = changes.differences[:_DIFFERENCES_SHOWN]
    if options.allow_unusual:
        details["allow_unusual"] = True
    action = "forecasts.restate" if changes.differences else "forecasts.post"
    return door.entry(action, changes.view.series.name, changes.model.name, **details)


def withdraw_forecast(
    database: Database, caller: Caller, series_name: str, name: str, evening: date, reason: str
) -> ForecastWithdrawal:
    def withdraw(door: Door) -> ForecastWithdrawal:
        connection = door.connection
        view = SeriesView.of(connection, door.lock_one(series_name))
        model = _external(view, name)
        stored = forecasts.revisions(connection, [model.id], evening, evening).get((model.id, evening))
        if stored is None:
            raise NotFound(
                f"The model '{name}' has no forecast as of {evening}. Give the as_of it was posted with."
            )

        def store() -> None:
            forecasts.withdraw(connection, [(model.id, evening, stored.number + 1)], door.now)
            pending.rejudge(connection, [model.id], evening)

        if stored.forecast:
            figures = _stored_figures(model, stored.forecast)
            details = {f"{measure}:{level}": one for (measure, level), one in figures.items()}
            change = Change(
                store,
                audit=[door.entry("forecasts.withdraw", series_name, name, as_of=evening, **details)],
                touches=[Touch(view.series.id, evening)],
                restated=[_restated(view, model, evening)],
            )
            door.apply(change)
        withdrawn = int(stored.forecast is not None)
        return ForecastWithdrawal(series=series_name, model=name, as_of=evening, withdrawn=withdrawn)

    return write(database, Asker(caller, reason), withdraw, series_name)
