"""The end date of a series that is delisted or has matured. After it, nobody waits for the series."""

from collections.abc import Mapping
from datetime import date
from functools import partial

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.inputs import ReadAs
from app.schemas.portfolios import Stored
from app.services.calendars import shifted
from app.services.notes import some_of
from app.services.records.series_view import refuse_archived
from app.services.writing import hindsight
from app.services.writing.change import Asker, Change, Guarded
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database
from app.store.portfolios import inputs
from app.store.writing.pending import Touch


def upload_ends(database: Database, asker: Asker, ends: Mapping[str, date]) -> Stored:
    def store(door: Door) -> Stored:
        locked = door.lock(ends, "above")
        before = [locked[name].end_date for name, day in ends.items() if locked[name].end_date != day]
        return Stored(
            inserted=before.count(None),
            unchanged=len(ends) - len(before),
            restated=len(before) - before.count(None),
            warnings=[one.warning for one in store_ends(door, ends)],
            read_as=ReadAs(format="json"),
            dry_run=False,
            first_date=min(ends.values(), default=None),
            last_date=max(ends.values(), default=None),
        )

    return write(database, asker, store)


def store_ends(door: Door, ends: Mapping[str, date | None]) -> list[Guarded]:
    """By name. None removes an end date."""
    locked, guarded = door.lock(ends, "above"), []
    for name, day in sorted(ends.items()):
        if day != (record := locked[name]).end_date:
            _check(record, day)
            door.catch_up()
            above = [locked[one] for one in sorted(inputs.above(door.connection, [name]))]
            guarded += door.apply(_change(door, record, day, above))
    return guarded


def _check(record: SeriesRecord, day: date | None) -> None:
    refuse_archived(record)
    if record.kind == "portfolio":
        raise Invalid(
            f"'{record.name}' is a portfolio, and takes no end date. Post empty holdings, or archive it."
        )
    if day and record.last_date is None and record.kind != "pnl":
        raise Conflict(
            f"'{record.name}' has no observation, and so no last value. Post holdings without it instead."
        )
    if day and day < (record.last_date or date.min):
        raise Conflict(
            f"'{record.name}' has an observation for {record.last_date}, so it did not end on {day}. "
            "Give that day or a later one, or have an officer withdraw the later observations first."
        )


def _change(door: Door, record: SeriesRecord, day: date | None, above: list[SeriesRecord]) -> Change:
    since = min(filter(None, [day, record.end_date]))
    cause = f"Ending '{record.name}' on {day}" if day else f"Removing the end date of '{record.name}'"
    entry = door.entry(
        series.UPDATE, record.name, before={"end_date": record.end_date}, after={"end_date": day}
    )
    return Change(
        store=partial(series.update, door.connection, record.id, door.now, end_date=day),
        audit=[entry],
        touches=[Touch(record.id)],
        flows={record.id: shifted(since, 1)},
        reports=True,
        guarded=_guarded(door.connection, record, since, above, cause),
        cause=cause,
    )


def _guarded(
    connection: sa.Connection, record: SeriesRecord, since: date, above: list[SeriesRecord], cause: str
) -> list[Guarded]:
    """Once the next day's prices are known, an end date does what only an officer's close of the evening may do."""
    went_on = [
        one for one in above if one.reporting and not one.archived_at and since < (one.last_date or date.min)
    ]
    if went_on and since == record.end_date:
        names = some_of([one.name for one in went_on])
        warning = (
            f"{cause} can make {names} wait again for the evenings after {since}, which have their figures."
        )
        return [Guarded(went_on[0], since, warning)]
    return hindsight.of_inputs(connection, above, since, date.max, cause)
