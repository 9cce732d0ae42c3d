"""Define and list the bank's own calendars. A change to one is a change of calendar for every series that uses it."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import partial
from operator import attrgetter

from app.errors import Invalid, NotFound
from app.schemas.calendars import Calendar, CalendarDefinition, CalendarList, CalendarWritten
from app.schemas.operations import Caller
from app.services.calendars import (
    business_days,
    calendar_name,
    check_calendar,
    is_built_in,
    is_business_day,
    latest_date_on_earth,
    next_business_day,
    spelt_out,
)
from app.services.notes import some_of
from app.services.paging import Listing, page_by_name
from app.services.writing.change import Asker, Change, Guarded
from app.services.writing.door import Door, write
from app.store.catalogue import calendars, series
from app.store.catalogue.calendars import CalendarRecord
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.writing.pending import Touch


def list_calendars(database: Database, query: CalendarList) -> Listing[Calendar]:
    with database.read() as connection:
        found = calendars.standing(connection, query.known_at or LATEST).values()
    return page_by_name((Calendar(**one._asdict()) for one in found), query, attrgetter("name"))


def get_calendar(database: Database, name: str, known_at: datetime | None) -> Calendar:
    with database.read() as connection:
        found = calendars.standing(connection, known_at or LATEST).get(name)
    if found is None:
        raise NotFound(
            f"The bank has no calendar '{name}' of its own. Define it with PUT /v1/calendars/{name}."
        )
    return Calendar(**found._asdict())


def define_calendar(
    database: Database, caller: Caller, name: str, definition: CalendarDefinition, reason: str | None
) -> CalendarWritten:
    return write(database, Asker(caller, reason), partial(_define, name=name, definition=definition))


def _define(door: Door, name: str, definition: CalendarDefinition) -> CalendarWritten:
    door.lock_list("calendars")
    stored = calendars.standing(door.connection).get(name)
    base = _base(name, definition.base or (stored and stored.base))
    names = [
        one.name for one in series.listing(door.connection, LATEST) if calendar_name(one.calendar) == name
    ]
    locked = door.lock(names, "above")
    users, days = [locked[one] for one in names], (sorted({*definition.closed}), sorted({*definition.open}))
    warnings = _needless(base, definition)
    if stored is None or (stored.base, stored.closed, stored.open) != (base, *days):
        record = CalendarRecord(name, stored.revision + 1 if stored else 1, door.now, base, *days)
        warnings += [one.warning for one in door.apply(_change(door, stored, record, users))]
        stored = record
    return CalendarWritten(**stored._asdict(), series=len(users), warnings=warnings, jobs=[])


def _base(name: str, stated: str | None) -> str:
    if not stated and not is_built_in(name):
        raise Invalid(
            f"Say which built-in calendar '{name}' starts from, with `base`, such as weekdays or XLON."
        )
    if is_built_in(name) and stated not in (None, name):
        raise Invalid(
            f"'{name}' is a built-in calendar, so it is its own base. Leave out `base`, or use another name."
        )
    check_calendar(stated or name)
    return stated or name


def _needless(base: str, definition: CalendarDefinition) -> list[str]:
    """Such a day is likely to be mistyped."""
    days = [day for day in definition.closed if not is_business_day(base, day)]
    days += [day for day in definition.open if is_business_day(base, day)]
    return [f"These days are so in {base} already: {some_of(list(map(str, sorted(days))))}."] * bool(days)


def _change(
    door: Door, before: CalendarRecord | None, after: CalendarRecord, users: list[SeriesRecord]
) -> Change:
    text = spelt_out(after.name, after.base, after.closed, after.open)
    users = [one for one in users if one.calendar != text]
    past = _past_days_changed(users, text)

    def store() -> None:
        calendars.append(door.connection, after)
        for one in users:
            series.update(door.connection, one.id, door.now, calendar=text)

    terms = {field: getattr(after, field) for field in ("base", "closed", "open")}
    was = before and {field: getattr(before, field) for field in terms}
    touches = [_touch(one, text, past[0] if past else date.max) for one in users]
    members = {one.id for one in users if one.kind != "portfolio"}
    cause = f"The change to the calendar {after.name}"
    return Change(
        store=store,
        audit=[
            door.entry("calendar.set", calendar=after.name, before=was, after=terms),
            # `known_at` reads each series' earlier calendar from these.
            *(
                door.entry(
                    series.UPDATE, one.name, before={"calendar": one.calendar}, after={"calendar": text}
                )
                for one in users
            ),
        ],
        touches=touches,
        flows={
            one.series_id: one.changed_from
            for one in touches
            if one.changed_from and one.series_id in members
        },
        guarded=_guarded([*door.portfolios, *users], past, cause),
        cause=cause,
    )


def _past_days_changed(users: Sequence[SeriesRecord], text: str) -> list[date]:
    """Up to today, and since the first of these series began."""
    today, days = latest_date_on_earth(), set()
    since = min((one.first_date for one in users if one.first_date), default=today)
    for calendar in {one.calendar for one in users}:
        days |= set(business_days(calendar, since, today)) ^ set(business_days(text, since, today))
    return sorted(days)


def _touch(record: SeriesRecord, text: str, first_changed: date) -> Touch:
    """A calendar gives the date of tomorrow's forecast, the missing days, and the days that a portfolio has."""
    if (last := record.last_date) is None or (record.kind == "portfolio" and first_changed <= last):
        return Touch(record.id, date.min, date.min if record.kind == "portfolio" else None)
    moved = record.kind == "portfolio" or next_business_day(record.calendar, last) != next_business_day(
        text, last
    )
    return Touch(record.id, date.min if first_changed <= last else last, last if moved else None)


def _guarded(reached: Sequence[SeriesRecord], past: Sequence[date], cause: str) -> list[Guarded]:
    """Once, under a series that has a record to keep. A holiday that is announced ahead is not guarded."""
    reporting = [one for one in reached if one.reporting and not one.archived_at]
    if not (past and reporting):
        return []
    warning = (
        f"{cause} comes with hindsight: it opens or closes {some_of(list(map(str, past)))}. That can change the "
        f"days that are judged, waited for or missing in {some_of(sorted({one.name for one in reporting}))}."
    )
    return [Guarded(reporting[0], past[0], warning)]
