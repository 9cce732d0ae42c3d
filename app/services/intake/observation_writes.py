"""Compare what was read with what is stored, and write the difference. A request is stored whole or not at all."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from itertools import pairwise
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.ingest.checks.observations import check_decimal_guess, review_observations
from app.inputs import Kind, Observation, ReadAs, Reading, Unit
from app.schemas import series as answers
from app.schemas.base import Job
from app.schemas.operations import Caller
from app.schemas.queries import Upload
from app.schemas.series import SeriesDefinition
from app.services import access
from app.services.calendars import date_of, latest_date_on_earth, next_business_day
from app.services.forecasting.jobs import start_jobs
from app.services.intake.alerts import RECENT_VALUES, alert_on_suspects, harmless
from app.services.intake.creation import create_series
from app.services.intake.guards import (
    Guarded,
    guarded_observations,
    raise_guarded,
    raise_restated,
    require_confirmation,
)
from app.services.intake.portfolio_record import removed_by
from app.services.intake.positions import review_positions
from app.services.intake.postings import examine_pnl
from app.services.notes import some_of
from app.services.records.revisions import Changes, without_late_actions
from app.services.records.series_view import refuse_archived
from app.store.catalogue import models, series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database, clock
from app.store.portfolios import histories, inputs, postings
from app.store.portfolios.histories import Recent
from app.store.records import forecasts, observations
from app.store.writing import audit

COUNTS = ("inserted", "unchanged", "restated", "filled")


def about_series(name: str | None, problem: Invalid) -> Invalid:
    return type(problem)(f"Series '{name}': {problem.detail}", **problem.extras) if name else problem


def store_readings(
    database: Database,
    caller: Caller,
    as_read: Mapping[str, tuple[Kind, Unit | None]],
    readings: Mapping[str, Reading],
    options: Upload,
    new: SeriesDefinition | None = None,
) -> tuple[list[answers.SeriesUpload], list[Job], list[str]]:
    """Also answers the series that it creates, as `new` defines them."""
    if options.restate:
        access.require(caller, "officer", "Restating")
    with database.write() as connection:
        trial = connection.begin_nested() if new and options.dry_run else None
        created = create_series(connection, caller, readings, new) if new else []
        locked = inputs.lock(connection, readings)
        firsts = {
            locked[name].id: one.observations[0].date for name, one in readings.items() if one.observations
        }
        recent = histories.recent(connection, firsts, RECENT_VALUES)
        results, changes, guarded = [], [], []
        for name, reading in sorted(readings.items()):
            record = locked[name]
            refuse_archived(record)
            if (record.kind, record.unit) != as_read[name]:
                raise Conflict(f"The series '{name}' was redefined during this upload. Post it again.")
            try:
                warnings, change = _examine(
                    connection, caller, record, reading, recent.get(record.id), options
                )
            except Invalid as problem:
                raise about_series(name if len(readings) > 1 else None, problem) from None
            changes.append(change)
            guarded += (own := guarded_observations(change))
            warnings += [one.warning for one in own]
            results.append(_result(change, reading, warnings, options.dry_run))
        if not options.restate:
            _refuse_conflicts(changes, results[0].read_as)
        changed = [change for change in changes if change.span]
        removals = _removals(connection, changed, locked.values())
        results[0].warnings.extend(one.warning for one in removals)
        guarded += removals
        require_confirmation(connection, caller, options.reason, guarded)
        if options.dry_run:
            if trial:
                trial.rollback()
            return results, [], created
        now = clock(connection)
        if changed:
            _write(connection, changed, now)
            audit.append(connection, [_audit_entry(caller, now, change, options) for change in changed])
            alert_on_suspects(connection, caller, changed, now)
            raise_guarded(connection, caller, options.reason, guarded, now)
            for change in (change for change in changed if change.differences):
                days = sorted({one.date for one in change.differences})
                what = f"The observations of {some_of(list(map(str, days)))} were restated."
                raise_restated(
                    connection,
                    caller,
                    options.reason,
                    change.series,
                    days[0],
                    what,
                    now,
                    flows_up=bool(change.recompute_from),
                )
        # A repeated write retries, and waits for, the work of the portfolios above too.
        ids = [record.id for record in locked.values() if not record.archived_at]
        return results, start_jobs(connection, ids, now, harmless=harmless(connection, changed)), created


def _removals(
    connection: sa.Connection, changes: list[Changes], locked: Iterable[SeriesRecord]
) -> list[Guarded]:
    days = [change.pnl[0][1].date if change.pnl else change.recompute_from for change in changes]
    return removed_by(
        connection,
        lambda: _write(connection, changes, clock(connection)),
        locked,
        min(filter(None, days), default=date.max),
        "This P&L" if all(change.pnl for change in changes) else "This upload",
    )


def _examine(
    connection: sa.Connection,
    caller: Caller,
    record: SeriesRecord,
    reading: Reading,
    recent: Recent | None,
    options: Upload,
) -> tuple[list[str], Changes]:
    if reading.pnl:
        return examine_pnl(connection, record, reading.pnl)
    if not (posted := reading.observations) or not recent:
        return [], Changes(record)
    first, last = posted[0].date, posted[-1].date
    stored = (
        observations.read(connection, record.id, since=first, until=last, with_withdrawn=True)
        if recent.has_later
        else []
    )
    recent_values = recent.per_latest_share
    check_decimal_guess(reading, record.kind, recent_values)
    warnings, suspects = review_observations(
        posted,
        record.kind,
        record.unit,
        recent=recent_values,
        stored_dates=[
            *map(date_of, recent.days[-1:].tolist()),
            *(row.date for row in stored if not row.withdrawn),
        ],
        today=latest_date_on_earth(),
        allow_unusual=options.allow_unusual,
    )
    withdrawn = {
        row.date: observations.value_withdrawn(connection, record.id, row) for row in stored if row.withdrawn
    }
    if reading.read_as.format != "json" and not options.restate:
        posted, held_back = without_late_actions(stored, posted)
        warnings += held_back
    changes = Changes.between(record, stored, posted, withdrawn, by_officer=access.allows(caller, "officer"))
    changes.suspects = suspects
    if changes.restored:
        warnings.append(f"{changes.restored} had been withdrawn with this value, and comes back.")
    return [*warnings, *_day_left_out(record, posted), *review_positions(connection, changes)], changes


def _day_left_out(record: SeriesRecord, posted: list[Observation]) -> list[str]:
    """Since the last stored day. `weekdays` knows no holidays, so only a longer gap counts there."""
    calendar, last = record.calendar, record.last_date
    if calendar == "weekdays" or last is None:
        return []
    for before, after in pairwise([last, *(row.date for row in posted if row.date > last)]):
        if (due := next_business_day(calendar, before)) < after:
            return [f"There is no observation for {due}, a business day of the calendar {calendar}."]
    return []


def _result(change: Changes, reading: Reading, warnings: list[str], dry_run: bool) -> answers.SeriesUpload:
    rows = reading.observations or [
        Observation(row.date, row.hypothetical_pnl or row.actual_pnl or 0.0) for row in reading.pnl
    ]
    ends = rows if len(rows) <= 10 else rows[:5] + rows[-5:]
    return answers.SeriesUpload(
        **{count: getattr(change, count) for count in COUNTS},
        series=change.series.name,
        skipped=reading.skipped,
        warnings=reading.warnings + warnings,
        read_as=reading.read_as,
        dry_run=dry_run,
        first_date=rows[0].date if rows else None,
        last_date=rows[-1].date if rows else None,
        preview=[answers.DatedValue(date=row.date, value=row.value) for row in ends] if dry_run else None,
    )


def _refuse_conflicts(changes: list[Changes], read_as: ReadAs) -> None:
    conflicts = sum(change.conflicts for change in changes)
    if not conflicts:
        return
    differences = [difference for change in changes for difference in change.differences][:1000]
    examples = "; ".join([why for change in changes for why in change.explanations][:3])
    raise Conflict(
        f"{conflicts} date{'s' * (conflicts > 1)} would change stored history: {examples}. Nothing was stored. "
        "If the new figures are right, an officer can repeat the request with restate=true&reason=...",
        differences=differences,
        read_as=read_as,
    )


def _write(connection: sa.Connection, changes: list[Changes], now: datetime) -> None:
    if own := [change for change in changes if change.revisions]:
        _write_observations(connection, own, now)
    if pnl := [(change.series.id, *row) for change in changes for row in change.pnl]:
        postings.append_pnl(connection, pnl, now)
    for change in changes:
        if change.pnl:
            day = change.pnl[0][1].date
            series.touch(
                connection,
                change.series.id,
                now,
                day,
                changed_from=min(change.series.changed_from or day, day),
            )
    moved = {change.series.id: change.recompute_from for change in changes if change.recompute_from}
    inputs.flow_up(connection, moved, now)
    histories.repack(connection, moved, now)


def _write_observations(connection: sa.Connection, changes: list[Changes], now: datetime) -> None:
    modelled = models.of_series(connection, [change.series.id for change in changes], LATEST)
    if arrivals := [
        (
            c.series.id,
            c.series.last_date,
            c.arrival,
            observations.position_before(connection, c.series, c.arrival, LATEST),
        )
        for c in changes
        if c.arrival and c.series.last_date and c.series.id in modelled
    ]:
        forecasts.mark_live(connection, arrivals, now)
    for change in changes:
        resized = [day for day, fields in change.new_fields.items() if "position" in fields]
        if resized and any(model.external for model in modelled.get(change.series.id, ())):
            models.invalidate_external(connection, change.series.id, resized[0])
    observations.append(
        connection,
        ((c.series.id, (*row, number, now, False)) for c in changes for row, number in c.revisions),
    )
    touched = [
        {
            "series_id": record.id,
            "since": first.date,
            "changed_from": min(filter(None, [record.changed_from, change.recompute_from]), default=None),
            "observations": record.observations + change.inserted,
            "first_date": min(record.first_date or date.max, first.date),
            "last_date": max(record.last_date or date.min, last.date),
        }
        for change in changes
        for record, first, last in [
            (change.series, change.revisions[0].observation, change.revisions[-1].observation)
        ]
    ]
    series.touch_each(connection, now, touched)


def _audit_entry(caller: Caller, now: datetime, change: Changes, options: Upload) -> audit.AuditRecord:
    details: dict[str, Any] = {count: getattr(change, count) for count in COUNTS}
    details |= dict(zip(("from", "to"), change.span or (), strict=False))
    if change.conflicts:
        details["differences"] = change.differences
    if change.amounts_from:
        details["positions_from"] = change.amounts_from
    if options.allow_unusual:
        details["allow_unusual"] = True
    action = "observations.restate" if change.conflicts else "observations.post"
    return access.entry(caller, now, action, change.series.name, reason=options.reason, **details)
