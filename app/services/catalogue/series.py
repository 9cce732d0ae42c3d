"""Define, list and archive series."""

from datetime import date, datetime
from functools import partial
from operator import attrgetter
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict
from app.schemas.operations import Caller
from app.schemas.queries import Catalogue
from app.schemas.series import Series, SeriesDefinition, SeriesWritten
from app.services import access
from app.services.forecasting.jobs import flows_up, start_jobs
from app.services.intake.creation import create_series, stored_fields
from app.services.intake.guards import Guarded, raise_guarded, require_confirmation
from app.services.intake.portfolio_record import removed_by
from app.services.notes import some_of
from app.services.paging import Listing, page_by_name
from app.services.records.portfolios import series_read_by, snapshot_from
from app.services.records.series_view import find_series, lock_series
from app.store.catalogue import policies, series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database, clock
from app.store.portfolios import holdings, inputs
from app.store.records import observations
from app.store.writing import audit

# Changing one of these would change the meaning of every stored figure.
_FIXED_BY_OBSERVATIONS = ("kind", "unit", "duration", "position")
_FIXED_BY_HOLDINGS = ("kind", "unit", "duration", "currency", "base")


def define_series(
    database: Database, caller: Caller, name: str, definition: SeriesDefinition, reason: str | None = None
) -> SeriesWritten:
    fields = stored_fields(definition)
    with database.write() as connection:
        inputs.hold_structure(connection)
        create_series(connection, caller, [name], definition)
        stored = lock_series(connection, name, archived_too=True, with_portfolios=True)
        now = clock(connection)
        changes = {field: value for field, value in fields.items() if getattr(stored, field) != value}
        _refuse_changes_under_portfolios(connection, stored, changes)
        # Withdrawn observations count: `known_at` still reads them.
        if changes and observations.read(connection, stored.id, last=1, with_withdrawn=True):
            _refuse_reinterpretation(caller, stored, changes)
        if stored.archived_at:
            access.require(caller, "officer", f"Restoring the archived series '{name}'")
            series.archive_or_restore(connection, stored, now)
            audit.append(connection, [access.entry(caller, now, "series.restore", name)])
        guarded = _recounted(connection, stored, changes["calendar"], now) if "calendar" in changes else []
        require_confirmation(connection, caller, reason, guarded)
        above = []
        if changes:
            # The date of tomorrow's forecast comes from the calendar.
            redo = (
                (date.min if stored.kind == "portfolio" else stored.last_date)
                if "calendar" in changes
                else None
            )
            changed_from = min(filter(None, [stored.changed_from, redo]), default=None)
            series.touch(
                connection,
                stored.id,
                now,
                date.min if changes.keys() & {"currency", "calendar"} else date.max,
                changed_from=changed_from,
                **changes,
            )
            above = inputs.flow_up(
                connection, {stored.id: redo} if redo and stored.kind != "portfolio" else {}, now
            )
            before = {field: getattr(stored, field) for field in changes}
            audit.append(
                connection,
                [access.entry(caller, now, series.UPDATE, name, None, reason, before=before, after=changes)],
            )
            raise_guarded(connection, caller, reason, guarded, now)
        jobs = start_jobs(connection, [stored.id, *above], now)
        return SeriesWritten(
            **dict(_answer(find_series(connection, name))),
            **flows_up(name, jobs),
            warnings=[one.warning for one in guarded],
        )


def _recounted(
    connection: sa.Connection, stored: SeriesRecord, calendar: str, now: datetime
) -> list[Guarded]:
    """The calendar decides which days are missing, and which days a portfolio has or waits for."""
    removals = removed_by(
        connection,
        partial(series.touch, connection, stored.id, now, calendar=calendar),
        inputs.lock(connection, [stored.name]).values(),
        date.min if stored.kind == "portfolio" else stored.last_date or date.max,
        f"The calendar {calendar}",
    )
    counts = any(one.count_missing for one in policies.of_series(connection, stored.id, LATEST))
    warning = f"Leaving the calendar {stored.calendar} changes which missing days count as violations."
    return removals + ([Guarded(stored, stored.last_date, warning)] if counts and stored.last_date else [])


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
    with database.write() as connection:
        inputs.hold_structure(connection)
        stored = lock_series(connection, name, archived_too=True)
        if not stored.archived_at:
            _refuse_archiving_held(connection, name)
            now = clock(connection)
            series.archive_or_restore(connection, stored, now)
            audit.append(connection, [access.entry(caller, now, "series.archive", name, reason=reason)])
        return _answer(find_series(connection, name))


def _refuse_archiving_held(connection: sa.Connection, name: str) -> None:
    """A portfolio needs a series until the day after it has sold it."""
    above = {
        one.id: one
        for one in series.named(connection, inputs.above(connection, [name])).values()
        if not one.archived_at
    }
    recent = holdings.read(connection, {one.id: one.last_date or date.min for one in above.values()})
    if holders := sorted(
        above[key].name for key, found in recent.items() if name in series_read_by(map(snapshot_from, found))
    ):
        raise Conflict(
            f"The series '{name}' is held by {some_of(holders)}, or is a rate or a proxy there. "
            "First post holdings without it, or archive those portfolios."
        )


def _answer(record: SeriesRecord) -> Series:
    waiting_for = record.readiness["waiting_for"] if record.readiness else []
    return Series(**record._asdict(), archived=record.archived_at is not None, waiting_for=waiting_for)
