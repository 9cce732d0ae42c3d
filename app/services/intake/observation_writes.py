"""Compare what was read with what is stored, and write the difference. A request is stored whole or not at all."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from itertools import pairwise
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.ingest.checks.observations import check_decimal_guess, review_observations
from app.inputs import Kind, Observation, ReadAs, Reading, Unit
from app.schemas import series as answers
from app.services import access
from app.services.calendars import (
    calendar_name,
    date_of,
    doubts_on_years,
    is_business_day,
    latest_date_on_earth,
    next_business_day,
)
from app.services.intake.alerts import RECENT_VALUES, alert_on_suspects, harmless
from app.services.intake.first_reading import doubts_on_currency
from app.services.intake.positions import review_positions
from app.services.intake.postings import examine_pnl
from app.services.notes import some_of
from app.services.records.revisions import Changes, without_late_actions
from app.services.records.series_view import SeriesView, refuse_archived
from app.services.writing import hindsight
from app.services.writing.change import Change, Guarded, Restated
from app.services.writing.door import Door
from app.store.catalogue import models, series
from app.store.catalogue.models import ModelRecord
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST
from app.store.portfolios import histories, postings
from app.store.portfolios.histories import Recent
from app.store.records import live_marks, observations
from app.store.records.live_marks import Arrival
from app.store.writing import audit, pending
from app.store.writing.pending import Touch

COUNTS = ("inserted", "unchanged", "restated", "filled")


def about_series(name: str | None, problem: Invalid) -> Invalid:
    return type(problem)(f"Series '{name}': {problem.detail}", **problem.extras) if name else problem


def store_readings(
    door: Door,
    as_read: Mapping[str, tuple[Kind, Unit | None]],
    readings: Mapping[str, Reading],
    *,
    allow_unusual: bool,
    new: Mapping[str, Mapping[str, Any]] = {},
) -> list[answers.SeriesUpload]:
    """`new` has the fields of the series to create if they do not exist."""
    locked = door.lock(readings, "above", new)
    # A repeated write retries, and waits for, the work of the portfolios above too.
    door.resume(locked.values())
    firsts = {locked[name].id: one.observations[0].date for name, one in readings.items() if one.observations}
    recent = histories.recent(door.connection, firsts, RECENT_VALUES)
    results, changes, guarded = [], [], []
    for name, reading in sorted(readings.items()):
        record = locked[name]
        refuse_archived(record)
        if (record.kind, record.unit) != as_read[name]:
            raise Conflict(f"The series '{name}' was redefined during this upload. Post it again.")
        try:
            warnings, change = _examine(door, record, reading, recent.get(record.id), allow_unusual)
        except Invalid as problem:
            raise about_series(name if len(readings) > 1 else None, problem) from None
        changes.append(change)
        guarded += (own := _guarded(change))
        results.append(_result(change, reading, warnings + [one.warning for one in own], door.asker.dry_run))
    if changed := [change for change in changes if change.span]:
        whole = _change(door, changed, guarded, results[0].read_as, allow_unusual)
        results[0].warnings.extend(one.warning for one in door.apply(whole)[len(guarded) :])
    return results


def _change(
    door: Door, changes: list[Changes], guarded: list[Guarded], read_as: ReadAs, allow_unusual: bool
) -> Change:
    of_pnl, routine = [change for change in changes if change.pnl], _is_routine(door, changes)
    correction = _conflict(changes, read_as)
    if not routine and not correction:
        guarded = guarded + _with_hindsight(door, changes)
    return Change(
        store=partial(_store, door, changes),
        audit=[_audit_entry(door, change, allow_unusual) for change in changes],
        touches=[_touch(change) for change in changes],
        flows={change.series.id: change.recompute_from for change in changes if change.recompute_from},
        reports=any(change.pnl or change.new_dates for change in changes),
        routine=routine,
        evening=_one_evening(changes) if routine else None,
        quiet=harmless(door.connection, changes),
        correction=correction,
        restated=[_restated(change) for change in changes if change.differences],
        guarded=guarded,
        cause="This P&L" if len(of_pnl) == len(changes) else "This upload",
    )


def _with_hindsight(door: Door, changes: list[Changes]) -> list[Guarded]:
    door.catch_up()
    connection, found = door.connection, []
    for change in changes:
        if hypothetical := [row for _, row in change.pnl if row.hypothetical_pnl is not None]:
            found += hindsight.of_posted_pnl(SeriesView.of(connection, change.series), hypothetical)
            found += hindsight.of_earlier_data(connection, [change.series], hypothetical[0].date, "This P&L")
        elif change.recompute_from:
            found += hindsight.of_earlier_data(
                connection, [change.series], change.recompute_from, "This upload"
            )
    # A price can come after its evening was closed.
    since = min((one.arrival for one in changes if one.arrival), default=date.max)
    return found + hindsight.of_earlier_data(connection, door.portfolios, since, "This upload")


def _is_routine(door: Door, changes: list[Changes]) -> bool:
    """Whether it only brings results that no evening has gone on without, and nothing that must be judged by one."""
    connection, revalued_from = door.connection, date.max
    newest = postings.newest_day(connection) if any(change.pnl for change in changes) else date.min
    for change in changes:
        since, last = change.recompute_from or date.max, change.series.last_date or date.min
        if change.conflicts or change.amounts_from or change.replaces_withdrawn or since <= last:
            return False
        if (last > date.min and _closed_days(change)) or _after_end(change):
            return False
        # A hypothetical P&L can take the place of a computed one, and an older actual one may lack its day.
        if any(
            row.date < newest or (row.date == newest and row.hypothetical_pnl is not None)
            for _, row in change.pnl
        ):
            return False
        revalued_from = min(revalued_from, since)
    return not postings.any_closed_from(connection, [one.id for one in door.portfolios], revalued_from)


def _one_evening(changes: list[Changes]) -> date | None:
    """The day that every series gains, if none has skipped a day: that would end the wait for earlier evenings too."""
    day = changes[0].arrival
    for change in changes:
        calendar, last = change.series.calendar, change.series.last_date
        if not last or change.span != (day, day) or next_business_day(calendar, last) != day:
            return None
    return day


def _touch(change: Changes) -> Touch:
    first, _ = change.span or (date.max, None)
    return Touch(change.series.id, first, first if change.pnl else change.recompute_from)


def _restated(change: Changes) -> Restated:
    days = sorted({one.date for one in change.differences})
    what = f"The observations of {some_of(list(map(str, days)))} were restated."
    return Restated(change.series, days[0], what, flows_up=bool(change.recompute_from))


def _closed_days(change: Changes) -> list[date]:
    return [day for day in change.new_dates if not is_business_day(change.series.calendar, day)]


def _after_end(change: Changes) -> list[date]:
    return [day for day in change.new_dates if day > (change.series.end_date or date.max)]


def _guarded(change: Changes) -> list[Guarded]:
    record = change.series
    found = [Guarded(record, day, warning) for day, warning in change.guarded.items()]
    if closed := _closed_days(change):
        warning = (
            f"The calendar {calendar_name(record.calendar)} is closed on {some_of(list(map(str, closed)))}, "
            "and each observation counts as a day. Leave out what is not a trading day, or give the series the "
            "calendar that it trades on."
        )
        # Only a day that is added to a history can take the place of a live one.
        found.append(Guarded(record, closed[0], warning, backfill=record.last_date is None))
    return found


def _examine(
    door: Door, record: SeriesRecord, reading: Reading, recent: Recent | None, allow_unusual: bool
) -> tuple[list[str], Changes]:
    connection, asker = door.connection, door.asker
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
        allow_unusual=allow_unusual,
    )
    warnings += doubts_on_currency(reading, record)
    withdrawn = {
        row.date: observations.value_withdrawn(connection, record.id, row) for row in stored if row.withdrawn
    }
    if reading.read_as.format != "json" and not asker.restate:
        posted, held_back = without_late_actions(stored, posted)
        warnings += held_back
    changes = Changes.between(
        record, stored, posted, withdrawn, by_officer=access.allows(asker.caller, "officer")
    )
    changes.suspects = suspects
    if changes.new_dates:
        warnings += doubts_on_years(record.calendar, min(changes.new_dates), max(changes.new_dates))
    if changes.amounts_from:
        door.catch_up()
    if _after_end(changes):
        warnings.append(
            f"It ended on {record.end_date}. Later observations count, but nobody waits for them. "
            "If it trades again, an officer can remove its end date."
        )
    if changes.restored:
        warnings.append(f"{changes.restored} had been withdrawn with this value, and comes back.")
    return [*warnings, *_day_left_out(record, posted), *review_positions(connection, changes)], changes


def _day_left_out(record: SeriesRecord, posted: list[Observation]) -> list[str]:
    """Since the last stored day. `weekdays` knows no holidays, so only a longer gap counts there."""
    calendar, last = record.calendar, record.last_date
    if calendar_name(calendar) == "weekdays" or last is None:
        return []
    for before, after in pairwise([last, *(row.date for row in posted if row.date > last)]):
        if (due := next_business_day(calendar, before)) < after:
            return [
                f"There is no observation for {due}, a business day of the calendar {calendar_name(calendar)}."
            ]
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


def _conflict(changes: list[Changes], read_as: ReadAs) -> Conflict | None:
    conflicts = sum(change.conflicts for change in changes)
    if not conflicts:
        return None
    differences = [difference for change in changes for difference in change.differences][:1000]
    examples = "; ".join([why for change in changes for why in change.explanations][:3])
    return Conflict(
        f"{conflicts} date{'s' * (conflicts > 1)} would change stored history: {examples}. Nothing was stored. "
        "If the new figures are right, an officer can repeat the request with restate=true&reason=...",
        differences=differences,
        read_as=read_as,
    )


def _store(door: Door, changes: list[Changes]) -> None:
    connection, now = door.connection, door.now
    if observed := [change for change in changes if change.revisions]:
        _store_observations(connection, observed, now)
    if pnl := [(change.series.id, *row) for change in changes for row in change.pnl]:
        postings.append_pnl(connection, pnl, now)
    moved = {change.series.id: change.recompute_from for change in changes if change.recompute_from}
    histories.repack(connection, moved, now)
    alert_on_suspects(connection, door.asker.caller, changes, now)


def _store_observations(connection: sa.Connection, changes: list[Changes], now: datetime) -> None:
    modelled = models.of_series(connection, [change.series.id for change in changes], LATEST)
    _mark_live(connection, [one for one in changes if one.series.id in modelled], modelled, now)
    for change in changes:
        resized = [day for day, fields in change.new_fields.items() if "position" in fields]
        if resized and (external := [one.id for one in modelled.get(change.series.id, ()) if one.external]):
            pending.rejudge(connection, external, resized[0])
    observations.append(
        connection,
        ((c.series.id, (*row, number, now, False)) for c in changes for row, number in c.revisions),
    )
    series.extend(connection, [(one.series.id, one.inserted, *one.span) for one in changes if one.span], now)


def _mark_live(
    connection: sa.Connection,
    changes: list[Changes],
    modelled: Mapping[int, list[ModelRecord]],
    now: datetime,
) -> None:
    """A day is live for every model that was defined before its result came, whether or not its job has run."""
    backlogs = pending.backlogs(connection, [change.series.id for change in changes])
    arrivals, behind = [], set()
    for change in changes:
        record, backlog = change.series, backlogs.get(change.series.id)
        if change.arrival and record.last_date:
            position = observations.position_before(connection, record, change.arrival, LATEST)
            active = [model for model in modelled[record.id] if not model.archived_at]
            arrivals += [Arrival(model.id, record.last_date, change.arrival, position) for model in active]
            if backlog and backlog.job_id:
                unclaimed = backlog.deferred or record.changed_from
                behind |= {one.id for one in active if (unclaimed or one.pending_from) and not one.external}
    live_marks.mark(connection, arrivals, behind, now)


def _audit_entry(door: Door, change: Changes, allow_unusual: bool) -> audit.AuditRecord:
    details: dict[str, Any] = {count: getattr(change, count) for count in COUNTS}
    details |= dict(zip(("from", "to"), change.span or (), strict=False))
    if change.conflicts:
        details["differences"] = change.differences
    if change.amounts_from:
        details["positions_from"] = change.amounts_from
    if allow_unusual:
        details["allow_unusual"] = True
    action = "observations.restate" if change.conflicts else "observations.post"
    return door.entry(action, change.series.name, **details)
