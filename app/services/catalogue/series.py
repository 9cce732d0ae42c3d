"""Define, list and archive series."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from operator import attrgetter
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict
from app.schemas.operations import Caller
from app.schemas.queries import Catalogue
from app.schemas.series import Series, SeriesDefinition, SeriesWritten
from app.services import access
from app.services.calendars import calendar_name, doubts_on_years
from app.services.intake.currencies import can_be_corrected, currency_correction
from app.services.intake.definitions import stored_fields
from app.services.intake.ends import store_ends
from app.services.notes import some_of
from app.services.paging import Listing, page_by_name
from app.services.records.portfolios import latest_evening, series_read_by, snapshot_from
from app.services.records.series_view import SeriesView, find_series
from app.services.writing import hindsight
from app.services.writing.change import Asker, Change, Guarded
from app.services.writing.door import Door, write
from app.store.catalogue import policies, series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.portfolios import holdings, inputs
from app.store.records import observations
from app.store.writing.pending import Touch

# Changing one of these would change the meaning of every stored figure.
_FIXED_BY_OBSERVATIONS = ("kind", "unit", "duration", "position")
_FIXED_BY_HOLDINGS = ("kind", "unit", "duration", "currency", "base")


def define_series(
    database: Database,
    caller: Caller,
    name: str,
    definition: SeriesDefinition,
    reason: str | None = None,
    restate: bool = False,
) -> SeriesWritten:
    if restate:
        access.require(caller, "officer", "Restating")
    fields = stored_fields(definition)
    use_case = partial(_define, name=name, fields=fields, separate=fields.pop("separate", None))
    return write(database, Asker(caller, reason, restate), use_case, name)


def _define(door: Door, name: str, fields: dict[str, Any], separate: bool | None) -> SeriesWritten:
    connection, caller = door.connection, door.asker.caller
    stored = door.lock([name], "structure" if door.asker.restate else "above", {name: fields})[name]
    if stored.kind == "portfolio":
        # The answer tells how far it has come.
        door.catch_up()
    fields = fields | {"calendar": door.calendar(fields["calendar"])}
    changes = {field: value for field, value in fields.items() if getattr(stored, field) != value}
    if separate not in (None, stored.separate):
        access.require(caller, "officer", f"Changing whether '{name}' is separate from the bank")
        changes["separate"] = separate
    guarded = []
    if can_be_corrected(stored, changes) and inputs.above(connection, [name]) and stored.currency:
        currency = changes.pop("currency")
        _refuse_changes_under_portfolios(connection, stored, changes)
        guarded += door.apply(currency_correction(door, stored, currency))
    _refuse_changes_under_portfolios(connection, stored, changes)
    # Withdrawn observations count: `known_at` still reads them.
    if changes and observations.read(connection, stored.id, last=1, with_withdrawn=True):
        _refuse_reinterpretation(caller, stored, changes)
    if stored.archived_at:
        access.require(caller, "officer", f"Restoring the archived series '{name}'")
        door.apply(_archiving(door, stored, "series.restore"))
    guarded += door.apply(_redefinition(door, stored, changes)) if changes else []
    written = _written(door, name, guarded)
    if "calendar" in changes and stored.kind != "portfolio" and stored.first_date and stored.last_date:
        written.warnings.extend(doubts_on_years(changes["calendar"], stored.first_date, stored.last_date))
    return written


def _written(door: Door, name: str, guarded: Sequence[Guarded]) -> SeriesWritten:
    answer = _answer(find_series(door.connection, name))
    return SeriesWritten(**dict(answer), warnings=[one.warning for one in guarded])


def set_end(
    database: Database, caller: Caller, name: str, day: date | None, reason: str | None
) -> SeriesWritten:
    """Without a day, the series is expected again."""
    return write(
        database,
        Asker(caller, reason),
        lambda door: _written(door, name, store_ends(door, {name: day})),
        name,
    )


def _archiving(door: Door, stored: SeriesRecord, action: str) -> Change:
    store = partial(series.archive_or_restore, door.connection, stored, door.now)
    return Change(store, [door.entry(action, stored.name)], [Touch(stored.id)])


def _redefinition(door: Door, stored: SeriesRecord, changes: dict[str, Any]) -> Change:
    before = {field: getattr(stored, field) for field in changes}
    change = Change(
        store=partial(series.update, door.connection, stored.id, door.now, **changes),
        audit=[door.entry(series.UPDATE, stored.name, before=before, after=changes)],
        touches=[Touch(stored.id, date.min if "currency" in changes else date.max)],
        routine=changes.keys() <= {"description", "separate"},
    )
    return _with_calendar(door, stored, change, changes["calendar"]) if "calendar" in changes else change


def _with_calendar(door: Door, stored: SeriesRecord, change: Change, calendar: str) -> Change:
    """It gives the date of tomorrow's forecast, the missing days, and the days that a portfolio has or waits for."""
    door.catch_up()
    cause, last, flows = f"The calendar {calendar_name(calendar)}", stored.last_date, {}
    if stored.kind == "portfolio":
        redo: date | None = date.min
        guarded = hindsight.of_inputs(door.connection, [stored], date.min, date.max, cause)
    else:
        redo, flows = last, {stored.id: last} if last else {}
        guarded = hindsight.of_inputs(door.connection, door.portfolios, last or date.max, date.max, cause)
    if last and any(one.count_missing for one in policies.of_series(door.connection, stored.id, LATEST)):
        left = calendar_name(stored.calendar)
        warning = f"Leaving the calendar {left} changes which missing days count as violations."
        guarded.append(Guarded(stored, last, warning))
    return replace(
        change, touches=[Touch(stored.id, date.min, redo)], flows=flows, guarded=guarded, cause=cause
    )


def _refuse_changes_under_portfolios(
    connection: sa.Connection, stored: SeriesRecord, changes: dict[str, Any]
) -> None:
    if fixed := [field for field in _FIXED_BY_HOLDINGS if field in changes]:
        above = sorted(inputs.above(connection, [stored.name]))
        if above or holdings.read(connection, {stored.id: date.min}):
            cause = f"is read by {some_of(above)}" if above else "has holdings"
            raise Conflict(
                f"The series '{stored.name}' {cause}, so its {' and '.join(fixed)} cannot change. "
                "Repeat the stored definition, or create a series under another name."
            )


def _refuse_reinterpretation(caller: Caller, stored: SeriesRecord, changes: dict[str, Any]) -> None:
    fixed = [field for field in _FIXED_BY_OBSERVATIONS if field in changes]
    if fixed:
        listed = ", ".join(
            f"{field} is {_shown(getattr(stored, field))}, and cannot become {_shown(changes[field])}"
            for field in fixed
        )
        remedy = (
            "Repeat the stored position here, and post a new one with an observation."
            if fixed == ["position"]
            else "Repeat the stored definition, or create a series under another name."
        )
        raise Conflict(f"The series '{stored.name}' has observations, so its {listed}. {remedy}")
    if stored.currency and "currency" in changes:
        access.require(caller, "officer", f"Changing the currency of '{stored.name}' from {stored.currency}")


def _shown(value: object) -> str:
    return "absent" if value is None else str(value)


def get_series(database: Database, name: str) -> Series:
    with database.read() as connection:
        return _answer(find_series(connection, name))


def list_series(database: Database, query: Catalogue) -> Listing[Series]:
    with database.read() as connection:
        records = series.listing(connection, LATEST, archived=query.archived)
    return page_by_name(map(_answer, records), query, attrgetter("name"))


def archive_series(database: Database, caller: Caller, name: str, reason: str | None) -> Series:
    def archive(door: Door) -> Series:
        stored = door.lock([name], "above")[name]
        if not stored.archived_at:
            door.catch_up()
            _refuse_archiving_held(door.connection, name)
            door.apply(_archiving(door, stored, "series.archive"))
        return _answer(find_series(door.connection, name))

    return write(database, Asker(caller, reason), archive)


def _refuse_archiving_held(connection: sa.Connection, name: str) -> None:
    """A portfolio needs a series until the day after it has sold it."""
    above = {
        one.id: one
        for one in series.named(connection, inputs.above(connection, [name])).values()
        if not one.archived_at
    }
    views = SeriesView.many(connection, list(above.values()))
    recent = holdings.read(connection, {view.series.id: latest_evening(view) or date.min for view in views})
    if holders := sorted(
        above[key].name for key, found in recent.items() if name in series_read_by(map(snapshot_from, found))
    ):
        raise Conflict(
            f"The series '{name}' is held by {some_of(holders)}, "
            "or is read there as a rate, a proxy or by an instrument. "
            "First post holdings without it, or archive those portfolios."
        )


def _answer(record: SeriesRecord) -> Series:
    waiting_for = record.readiness["waiting_for"] if record.readiness else []
    record = record._replace(calendar=calendar_name(record.calendar))
    return Series(**record._asdict(), archived=record.archived_at is not None, waiting_for=waiting_for)
