"""Withdraw an observation, and say what that does to other days."""

from datetime import date, datetime
from functools import partial

import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.inputs import Observation
from app.schemas import series as answers
from app.schemas.operations import Caller
from app.services import access
from app.services.calendars import shifted
from app.services.forecasting.jobs import flows_up, start_jobs
from app.services.intake.alerts import close_corrected
from app.services.intake.guards import raise_guarded, raise_restated
from app.services.intake.portfolio_record import removed_by
from app.services.intake.positions import position_lost
from app.services.records.series_view import lock_series
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database, clock
from app.store.portfolios import histories, inputs
from app.store.records import observations
from app.store.records.observations import StoredObservation
from app.store.writing import audit


def withdraw(database: Database, caller: Caller, name: str, day: date, reason: str) -> answers.Withdrawal:
    with database.write() as connection:
        record = lock_series(connection, name, with_portfolios=True)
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
        stored, now, warnings, above = found[0], clock(connection), [], []
        if not stored.withdrawn:
            warnings = _side_effects(connection, record, stored)
            write, reached = partial(_write, connection, record, stored, now), inputs.lock(connection, [name])
            # Without its last day, the series no longer has reached the days since the one before.
            since = min(day, _after_last_but(connection, record, day))
            guarded = removed_by(connection, write, reached.values(), since, "This withdrawal")
            warnings += [one.warning for one in guarded]
            write()
            above = inputs.flow_up(connection, {record.id: since}, now)
            removed = {
                field: known for field in Observation._fields if (known := getattr(stored, field)) is not None
            }
            entry = access.entry(caller, now, "observations.withdraw", name, None, reason, **removed)
            audit.append(connection, [entry])
            close_corrected(connection, caller, record, [day], now)
            raise_restated(
                connection,
                caller,
                reason,
                record,
                day,
                f"The observation of {day} was withdrawn.",
                now,
                flows_up=True,
            )
            raise_guarded(connection, caller, reason, guarded, now)
        jobs = start_jobs(connection, [record.id, *above], now)
    return answers.Withdrawal(
        series=name,
        date=day,
        withdrawn=0 if stored.withdrawn else 1,
        warnings=warnings,
        **flows_up(name, jobs),
    )


def _after_last_but(connection: sa.Connection, record: SeriesRecord, day: date) -> date:
    others = [row.date for row in observations.read(connection, record.id, last=2) if row.date != day]
    return shifted(others[-1], 1) if others else date.min


def _write(connection: sa.Connection, record: SeriesRecord, stored: StoredObservation, now: datetime) -> None:
    day = stored.date
    removal = (day, *[None] * (len(Observation._fields) - 1), stored.revision + 1, now, True)
    observations.append(connection, [(record.id, removal)])
    ends = observations.read(connection, record.id, first=1) + observations.read(
        connection, record.id, last=1
    )
    series.touch(
        connection,
        record.id,
        now,
        day,
        changed_from=min(record.changed_from or day, day),
        observations=record.observations - 1,
        first_date=ends[0].date if ends else None,
        last_date=ends[-1].date if ends else None,
    )
    histories.repack(connection, {record.id: day}, now)


def _side_effects(connection: sa.Connection, record: SeriesRecord, removed: StoredObservation) -> list[str]:
    following = next(
        iter(observations.read(connection, record.id, since=shifted(removed.date, 1), first=1)), None
    )
    warnings = position_lost(connection, record, removed, following)
    if following and removed.date != record.first_date and record.kind in ("price", "level", "yield"):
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
