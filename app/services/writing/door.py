"""Every write takes the same steps, in one transaction:

    lock -> catch up -> store -> confirm -> audit -> alert -> flow upwards -> enqueue

A use case locks its series, examines them, and hands over a `Change`. A dry run is the same path, rolled back. A write
that has to wait lets go of everything and starts again, so a use case must do nothing outside its transaction.
"""

import logging
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, datetime
from functools import cached_property
from typing import Any, Literal, LiteralString, TypeVar

import sqlalchemy as sa

from app.schemas.base import Job, Written
from app.services import access
from app.services.calendars import check_calendar, spelt_out
from app.services.records.series_view import no_such_series, refuse_archived
from app.services.writing import guards
from app.services.writing.change import Asker, Change, Guarded
from app.services.writing.removals import ViolationsAtStake
from app.services.writing.scheduling import Schedule
from app.services.writing.waiting import Behind, await_backlogs, pause
from app.store.catalogue import calendars, series
from app.store.catalogue.calendars import CalendarRecord
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database, clock
from app.store.portfolios import inputs
from app.store.postgres import faults
from app.store.writing import audit, locks, pending

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")
Reach = Literal["own", "above", "structure"]
"""What a write locks: its series; the portfolios above them too; or also who holds what in the whole bank."""

_LOCK_PATIENCE_SECONDS = 25


class Door:
    """One attempt at one request."""

    def __init__(self, connection: sa.Connection, asker: Asker, lock_seconds: float) -> None:
        self.connection, self.asker, self._lock_seconds = connection, asker, lock_seconds
        self.created: list[str] = []
        self._locked: dict[int, SeriesRecord] = {}
        """As they were before this request."""
        self._caught_up: set[int] = set()
        self._schedule = Schedule(connection, self._locked)

    @cached_property
    def now(self) -> datetime:
        """The one time of all that the request stores. It is first read under the locks, so writes are in order."""
        return clock(self.connection)

    def entry(
        self, action: str, series: str | None = None, model: str | None = None, /, **details: Any
    ) -> audit.AuditRecord:
        return access.entry(self.asker.caller, self.now, action, series, model, self.asker.reason, **details)

    def lock(
        self, names: Collection[str], reach: Reach = "own", new: Mapping[str, Mapping[str, Any]] = {}
    ) -> dict[str, SeriesRecord]:
        """These series, and what else they reach. `new` has the fields of those to create if they do not exist."""
        new = {
            name: {**fields, "calendar": self.calendar(fields["calendar"])} for name, fields in new.items()
        }
        with locks.briefly(self.connection, self._lock_seconds):
            if reach != "own":
                inputs.hold_structure(self.connection, to_change=reach == "structure")
            self._create(new)
            above = inputs.above(self.connection, names) if reach != "own" else ()
            found = series.named(self.connection, {*names, *above}, lock=True)
        if unknown := set(names) - found.keys():
            raise no_such_series(min(unknown))
        for record in found.values():
            self._locked.setdefault(record.id, record)
        self.resume(found[name] for name in names)
        return found

    def calendar(self, name: str) -> str:
        """As a series stores it. Nobody can change it until this write ends."""
        if own := self._own_calendars.get(name):
            return spelt_out(name, own.base, own.closed, own.open)
        check_calendar(name)
        return name

    @cached_property
    def _own_calendars(self) -> dict[str, CalendarRecord]:
        with locks.briefly(self.connection, self._lock_seconds):
            calendars.hold(self.connection)
        return calendars.standing(self.connection)

    def lock_one(self, name: str, reach: Reach = "own") -> SeriesRecord:
        """A series that is not archived."""
        refuse_archived(record := self.lock([name], reach)[name])
        return record

    def lock_list(self, table: LiteralString) -> None:
        """For what belongs to no series, such as the scenarios."""
        with locks.briefly(self.connection, self._lock_seconds):
            locks.writers_of(self.connection, table)

    def lock_bank(self) -> None:
        """Waits for every write and job under way, and holds up all others: leave at once."""
        with locks.briefly(self.connection, self._lock_seconds):
            locks.every_series(self.connection)
        self._locked |= {record.id: record for record in series.listing(self.connection, LATEST)}

    def _create(self, new: Mapping[str, Mapping[str, Any]]) -> None:
        now = clock(self.connection) if new else LATEST
        if created := series.create(self.connection, new, now):
            caller = self.asker.caller
            audit.append(
                self.connection,
                [access.entry(caller, now, "series.create", name, **new[name]) for name in created],
            )
            self.created += created

    @property
    def portfolios(self) -> list[SeriesRecord]:
        """Those that are locked."""
        return [record for record in self._locked.values() if record.kind == "portfolio"]

    def resume(self, records: Iterable[SeriesRecord]) -> None:
        """Take up these series' unfinished work even if nothing changes, so that repeating a write retries it."""
        self._schedule.resumed |= {record.id for record in records}

    def catch_up(self, also: Collection[int] = ()) -> None:
        """Have the locked series' pending evenings computed first, so that what jobs store can be relied on.

        A series that is not reporting yet has none, unless it is among those that `also` begin to.
        """
        wanted = {one.id for one in self._locked.values() if one.reporting}.union(also) - self._caught_up
        if behind := [key for key, one in pending.backlogs(self.connection, wanted).items() if one.queued]:
            raise Behind(behind)
        self._caught_up |= wanted

    def apply(self, change: Change) -> list[Guarded]:
        """Answers what is guarded in it: the change's own findings, and then the violations that it removes."""
        connection, asker = self.connection, self.asker
        touches = self._schedule.touches_of(change)
        if not change.routine:
            self.catch_up(self._schedule.reporting_after(change, touches))
        if change.correction and not asker.restate:
            raise change.correction
        revalued = {} if change.routine else {one.series_id: one.changed_from or date.max for one in touches}
        at_stake = ViolationsAtStake(connection, self.portfolios, revalued)
        change.store()
        guarded = [*change.guarded, *at_stake.removed(change.cause)]
        guards.require_confirmation(connection, asker, guarded)
        if entries := [*change.audit, *guards.removal_entries(asker, guarded, self.now)]:
            audit.append(connection, entries)
        guards.raise_alerts(connection, asker, change.restated, guarded, self.now)
        self._schedule.add(change, touches)
        return guarded

    def leave(self) -> list[Job]:
        return self._schedule.start(self.now)


def write(
    database: Database, asker: Asker, use_case: Callable[[Door], Answer], subject: str | None = None
) -> Answer:
    """The answer's `job` is that of the series `subject`, and its `jobs` are all that the write started or joined."""
    waited_for_locks, began = 0.0, time.monotonic()
    while True:
        # Others queue behind a write that waits for a lock, so it waits briefly, though longer the more it is put off.
        lock_seconds = 0.1 + waited_for_locks / 20
        try:
            return _attempt(database, asker, use_case, subject, lock_seconds)
        except Behind as behind:
            await_backlogs(database, behind.series_ids, began)
        except faults.DATABASE_ERRORS as error:
            if not faults.is_lock_refused(error) or waited_for_locks > _LOCK_PATIENCE_SECONDS:
                raise
            waited_for_locks += lock_seconds + pause(lock_seconds)


def _attempt(
    database: Database,
    asker: Asker,
    use_case: Callable[[Door], Answer],
    subject: str | None,
    lock_seconds: float,
) -> Answer:
    with database.write() as connection:
        door = Door(connection, asker, lock_seconds)
        answer = use_case(door)
        jobs = door.leave()
        if asker.dry_run:
            connection.rollback()
    logger.info("write tried" if asker.dry_run else "write stored", extra={"fields": {"jobs": len(jobs)}})
    return answer if asker.dry_run else _with_jobs(answer, jobs, subject)


def _with_jobs(answer: Any, jobs: list[Job], subject: str | None) -> Any:
    own = (
        {"job": next((job for job in jobs if job.series == subject), None)}
        if isinstance(answer, Written)
        else {}
    )
    fields = own | ({"jobs": jobs} if hasattr(answer, "jobs") else {})
    return answer.model_copy(update=fields) if fields else answer
