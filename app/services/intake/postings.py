"""Take in an officer's close of an evening, a pricer's scenario P&L, and the front office's P&L."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.ingest.readers.scenario_pnl import read_scenario_pnl
from app.inputs import DailyPnl, ReadAs
from app.schemas.operations import Caller
from app.schemas.portfolios import Closed, Closing, DatedUpload, ScenarioPnl, Stored
from app.services import access
from app.services.calendars import day_number, latest_date_on_earth
from app.services.forecasting.jobs import flows_up, start_jobs
from app.services.intake.guards import raise_restated
from app.services.intake.uploads import refuse_file_options
from app.services.notes import some_of
from app.services.records.portfolios import require_portfolio, revalue
from app.services.records.revisions import Changes
from app.services.records.series_view import SeriesView, lock_series
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database, clock
from app.store.portfolios import inputs, postings
from app.store.portfolios.postings import StoredVector
from app.store.records import observations
from app.store.writing import audit


def close_evening(database: Database, caller: Caller, name: str, closing: Closing) -> Closed:
    """Let a portfolio go on to an evening without the series that it waits for. Those above it still wait."""
    with database.write() as connection:
        record, day = lock_series(connection, name), closing.date
        require_portfolio(record)
        revaluation = revalue(SeriesView.of(connection, record), None, day)
        if revaluation.days[-1:] != [day_number(day)]:
            raise Conflict(
                f"{day} is no evening of '{name}': it is no business day of its calendar, or no held series has an "
                "observation on it. Close a day that at least one member has reached."
            )
        carried, now = revaluation.carried(len(revaluation.days) - 1), clock(connection)
        if carried and day > (postings.closed_until(connection, record.id) or date.min):
            postings.close(connection, record.id, day, now)
            series.touch(connection, record.id, now, day, changed_from=min(record.changed_from or day, day))
            entry = access.entry(
                caller, now, "portfolio.close", name, None, closing.reason, date=day, carried=carried
            )
            audit.append(connection, [entry])
        jobs = start_jobs(connection, [record.id], now)
    return Closed(series=name, date=day, carried=carried, **flows_up(name, jobs))


def upload_scenario_pnl(
    database: Database, caller: Caller, name: str, body: ScenarioPnl | bytes, options: DatedUpload
) -> Stored:
    if options.restate:
        access.require(caller, "officer", "Restating")
    posted, warnings, read_as = _read_vectors(body, options)
    with database.write() as connection:
        record = lock_series(connection, name, with_portfolios=True)
        if record.kind != "pnl":
            raise Invalid(
                f"The series '{name}' is of the kind {record.kind}. Post scenario P&L to a series of the kind pnl."
            )
        stored = {
            one.as_of: one
            for one in postings.vectors(connection, [record.id], min(posted), date.max)[record.id]
        }
        new = [
            StoredVector(
                record.id,
                as_of,
                stored[as_of].revision + 1 if as_of in stored else 1,
                list(pnl),
                list(pnl.values()),
            )
            for as_of, pnl in posted.items()
            if as_of not in stored
            or (stored[as_of].dates, stored[as_of].pnl) != (list(pnl), list(pnl.values()))
        ]
        corrected = _first_live_evening(connection, record, new, sorted(stored))
        if corrected and not options.restate:
            raise Conflict(
                f"This scenario P&L would change what the live forecast of {corrected} stood on. Nothing was stored. "
                "If it is right, an officer can repeat the request with restate=true&reason=...",
                read_as=read_as,
            )
        jobs = []
        if not options.dry_run:
            now = clock(connection)
            if new:
                postings.append_vectors(connection, new, now)
                action, span = (
                    f"scenario_pnl.{'restate' if corrected else 'post'}",
                    {"from": new[0].as_of, "to": new[-1].as_of},
                )
                audit.append(
                    connection, [access.entry(caller, now, action, name, None, options.reason, **span)]
                )
            if corrected:
                what = f"The scenario P&L of {new[0].as_of} was restated."
                raise_restated(
                    connection, caller, options.reason, record, new[0].as_of, what, now, flows_up=True
                )
            above = inputs.flow_up(
                connection, {record.id: new[0].as_of} if new else {}, now, traded=not corrected
            )
            jobs = start_jobs(connection, above, now)
    replaced = sum(one.revision > 1 for one in new)
    return Stored(
        inserted=len(new) - replaced,
        unchanged=len(posted) - len(new),
        restated=replaced,
        warnings=warnings,
        read_as=read_as,
        dry_run=options.dry_run,
        first_date=min(posted),
        last_date=max(posted),
        **flows_up(name, jobs),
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
    connection: sa.Connection, record: SeriesRecord, new: Sequence[StoredVector], stored: Sequence[date]
) -> date | None:
    """Of those that the new vectors stand in on, in any portfolio above the series."""
    above = [one.id for one in series.named(connection, inputs.above(connection, [record.name])).values()]
    live = (
        {day for days in inputs.live_evenings(connection, above, new[0].as_of).values() for day in days}
        if new
        else set()
    )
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
