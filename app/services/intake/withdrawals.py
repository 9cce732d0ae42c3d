"""Withdraw an observation, and say what that does to other days."""

from datetime import date
from functools import partial

import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.inputs import Observation
from app.schemas import series as answers
from app.schemas.operations import Caller
from app.services.calendars import shifted
from app.services.intake.alerts import close_corrected
from app.services.intake.positions import position_lost
from app.services.records.returns import is_differenced
from app.services.writing.change import Asker, Change, Restated
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database
from app.store.portfolios import histories
from app.store.records import observations
from app.store.records.observations import StoredObservation
from app.store.writing.pending import Touch


def withdraw(database: Database, caller: Caller, name: str, day: date, reason: str) -> answers.Withdrawal:
    return write(database, Asker(caller, reason), partial(_withdraw, name=name, day=day), name)


def _withdraw(door: Door, name: str, day: date) -> answers.Withdrawal:
    connection, record = door.connection, door.lock_one(name, "above")
    if record.kind == "portfolio":
        raise Invalid(
            f"The days of the portfolio '{name}' are computed. Withdraw a member's observation or a snapshot, "
            "or restate the posted P&L."
        )
    found = observations.read(connection, record.id, since=day, until=day, with_withdrawn=True)
    if not found:
        raise NotFound(
            f"The series '{name}' has no observation on {day}. See GET /v1/series/{name}/observations."
        )
    if (stored := found[0]).withdrawn:
        return answers.Withdrawal(series=name, date=day, withdrawn=0, warnings=[])
    warnings = _side_effects(connection, record, stored)
    removed = {field: known for field in Observation._fields if (known := getattr(stored, field)) is not None}
    change = Change(
        store=partial(_store, door, record, stored),
        audit=[door.entry("observations.withdraw", name, **removed)],
        touches=[Touch.of_inputs(record.id, day)],
        # Without its last day, the series no longer has reached the days since the one before.
        flows={record.id: min(day, _after_last_but(connection, record, day))},
        restated=[Restated(record, day, f"The observation of {day} was withdrawn.", flows_up=True)],
        cause="This withdrawal",
    )
    warnings += [one.warning for one in door.apply(change)]
    return answers.Withdrawal(series=name, date=day, withdrawn=1, warnings=warnings)


def _after_last_but(connection: sa.Connection, record: SeriesRecord, day: date) -> date:
    others = [row.date for row in observations.read(connection, record.id, last=2) if row.date != day]
    return shifted(others[-1], 1) if others else date.min


def _store(door: Door, record: SeriesRecord, stored: StoredObservation) -> None:
    connection, now, day = door.connection, door.now, stored.date
    removal = (day, *[None] * (len(Observation._fields) - 1), stored.revision + 1, now, True)
    observations.append(connection, [(record.id, removal)])
    ends = observations.read(connection, record.id, first=1) + observations.read(
        connection, record.id, last=1
    )
    series.update(
        connection,
        record.id,
        now,
        observations=record.observations - 1,
        first_date=ends[0].date if ends else None,
        last_date=ends[-1].date if ends else None,
    )
    histories.repack(connection, {record.id: day}, now)
    close_corrected(connection, door.asker.caller, record, [day], now)


def _side_effects(connection: sa.Connection, record: SeriesRecord, removed: StoredObservation) -> list[str]:
    following = next(
        iter(observations.read(connection, record.id, since=shifted(removed.date, 1), first=1)), None
    )
    warnings = position_lost(connection, record, removed, following)
    if following and removed.date != record.first_date and is_differenced(record.kind):
        warnings.append(
            f"The move into {removed.date} now counts in the result of {following.date}. If that day's VaR was "
            "reported live, it stands, though it was made after that move; forecasts=current has the VaR from before."
        )
    if following and (removed.split or removed.dividend):
        warnings.append(
            f"The split or dividend of {removed.date} goes with this day, so the result of {following.date} "
            "lacks it. If it was right, restate that day with it."
        )
    return warnings
