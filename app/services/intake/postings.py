"""Take in a pricer's scenario P&L and the front office's P&L."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.ingest.readers.scenario_pnl import read_scenario_pnl
from app.inputs import DailyPnl, ReadAs
from app.schemas.operations import Caller
from app.schemas.portfolios import DatedUpload, ScenarioPnl, Stored
from app.services.calendars import latest_date_on_earth
from app.services.intake.uploads import refuse_file_options
from app.services.notes import some_of
from app.services.records.revisions import Changes
from app.services.writing import hindsight
from app.services.writing.change import Asker, Change, Restated
from app.services.writing.door import Door, write
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database
from app.store.portfolios import inputs, postings
from app.store.portfolios.postings import StoredVector
from app.store.records import observations


def upload_scenario_pnl(
    database: Database, caller: Caller, name: str, body: ScenarioPnl | bytes, options: DatedUpload
) -> Stored:
    asker = Asker.of_upload(caller, options)
    posted, warnings, read_as = _read_vectors(body, options)

    def store(door: Door) -> Stored:
        record = door.lock_one(name, "above")
        if record.kind != "pnl":
            raise Invalid(
                f"The series '{name}' is of the kind {record.kind}. Post scenario P&L to a series of the kind pnl."
            )
        found = postings.vectors(door.connection, [record.id], min(posted), date.max)[record.id]
        stored = {one.as_of: one for one in found}
        new = _new_vectors(record, posted, stored)
        guarded = door.apply(_vector_change(door, record, new, sorted(stored), read_as)) if new else []
        replaced = sum(one.revision > 1 for one in new)
        return Stored(
            inserted=len(new) - replaced,
            unchanged=len(posted) - len(new),
            restated=replaced,
            warnings=warnings + [one.warning for one in guarded],
            read_as=read_as,
            dry_run=options.dry_run,
            first_date=min(posted),
            last_date=max(posted),
        )

    return write(database, asker, store, name)


def _new_vectors(
    record: SeriesRecord, posted: Mapping[date, dict[date, float]], stored: Mapping[date, StoredVector]
) -> list[StoredVector]:
    new = []
    for as_of, pnl in posted.items():
        before, figures = stored.get(as_of), (list(pnl), list(pnl.values()))
        if before is None or (before.dates, before.pnl) != figures:
            new.append(StoredVector(record.id, as_of, before.revision + 1 if before else 1, *figures))
    return new


def _vector_change(
    door: Door, record: SeriesRecord, new: list[StoredVector], stored: Sequence[date], read_as: ReadAs
) -> Change:
    connection, first, last = door.connection, new[0].as_of, new[-1].as_of
    routine = first >= postings.newest_day(connection) and all(one.revision == 1 for one in new)
    corrected, guarded = None, []
    if not routine:
        door.catch_up()
        corrected = _first_live_evening(connection, door.portfolios, new, stored)
    if not routine and not corrected:
        until = min((day for day in stored if day > last), default=date.max)
        guarded = hindsight.of_inputs(connection, door.portfolios, first, until, "This scenario P&L")
    refusal = Conflict(
        f"This scenario P&L would change what the live forecast of {corrected} stood on. Nothing was stored. "
        "If it is right, an officer can repeat the request with restate=true&reason=...",
        read_as=read_as,
    )
    restated = Restated(record, first, f"The scenario P&L of {first} was restated.", flows_up=True)
    action = "scenario_pnl.restate" if corrected else "scenario_pnl.post"
    return Change(
        store=partial(postings.append_vectors, connection, new, door.now),
        audit=[door.entry(action, record.name, **{"from": first, "to": last})],
        flows={record.id: first},
        trades=not corrected,
        routine=routine,
        evening=first if routine and first == last else None,
        correction=refusal if corrected else None,
        restated=[restated] if corrected else [],
        guarded=guarded,
        cause="This scenario P&L",
    )


def _read_vectors(
    body: ScenarioPnl | bytes, options: DatedUpload
) -> tuple[dict[date, dict[date, float]], list[str], ReadAs]:
    if isinstance(body, bytes):
        file = read_scenario_pnl(body, options, as_of=options.as_of)
        posted, warnings, read_as = file.vectors, file.warnings, file.read_as
    else:
        refuse_file_options(options, "as_of")
        _refuse_repeats([row["date"] for row in body.pnl])
        posted, warnings, read_as = (
            {body.as_of: dict(sorted((row["date"], row["value"]) for row in body.pnl))},
            [],
            ReadAs(format="json"),
        )
    for as_of, pnl in posted.items():
        if as_of > latest_date_on_earth():
            raise Invalid(f"as_of ({as_of}) is in the future. Give the evening whose holdings were revalued.")
        if max(pnl) > as_of:
            raise Invalid(
                f"The scenario day {max(pnl)} is after as_of ({as_of}). Give only days up to that evening."
            )
    return posted, warnings, read_as


def _refuse_repeats(days: Sequence[date]) -> None:
    day, times = Counter(days).most_common(1)[0]
    if times > 1:
        raise Invalid(f"The date {day} comes {times} times. Give one row a day.")


def _first_live_evening(
    connection: sa.Connection,
    above: Sequence[SeriesRecord],
    new: Sequence[StoredVector],
    stored: Sequence[date],
) -> date | None:
    """Of those that the new vectors stand in on, in any portfolio above the series."""
    by_portfolio = inputs.live_evenings(connection, [one.id for one in above], new[0].as_of)
    live = {day for days in by_portfolio.values() for day in days}
    posted = {one.as_of for one in new}
    every = sorted({*stored, *posted})
    return min((day for day in live if every[bisect_right(every, day) - 1] in posted), default=None)


def examine_pnl(
    connection: sa.Connection, record: SeriesRecord, posted: Sequence[DailyPnl]
) -> tuple[list[str], Changes]:
    """What the front office's P&L would change. The portfolio's job sets it beside the computed P&L."""
    _refuse_repeats([row.date for row in posted])
    if (last := posted[-1].date) > latest_date_on_earth():
        raise Invalid(f"The date {last} is in the future. Post a day's P&L after its close.")
    changes, stored = Changes(record), postings.pnl(connection, record.id, posted[0].date)
    for row in posted:
        changes.merge_pnl(row, *stored.get(row.date, (0, DailyPnl(row.date, None, None))))
    rows = observations.read(connection, record.id, since=posted[0].date, until=last)
    days = {row.date for row in rows if row.value is not None}
    if others := [
        str(row.date) for row in posted if row.date <= (record.last_date or date.min) and row.date not in days
    ]:
        return [
            f"The portfolio has no result of its own on {some_of(others)}, so that P&L is stored but not judged."
        ], changes
    return [], changes
