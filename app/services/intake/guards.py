"""Guarded writes: those that are allowed, but can change the official record unseen.

One succeeds with a warning and an alert. Where the bank is strict, it first needs an officer and a reason.
"""

import datetime as dt
import math
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.errors import Conflict
from app.risk.models.specs import REGULATORY_LEVEL
from app.schemas.operations import Caller
from app.services import access
from app.services.calendars import is_business_day
from app.services.notes import some_of
from app.services.records.policies import Policies
from app.services.records.revisions import Changes
from app.services.records.series_view import SeriesView
from app.store.catalogue import bank
from app.store.catalogue.models import ModelRecord
from app.store.catalogue.series import SeriesRecord, named
from app.store.controls import alerts
from app.store.portfolios import inputs
from app.store.records import forecasts
from app.store.records.forecasts import Revision, StoredForecast
from app.store.writing import audit


class Guarded(NamedTuple):
    series: SeriesRecord
    date: date
    warning: str
    backfill: bool = False
    """A backfill raises no alert."""
    removed: Sequence[dt.date] = ()
    """The live violations that leave the official count."""


def removal(series: SeriesRecord, days: Collection[date], cause: str) -> list[Guarded]:
    """`cause` is the subject of a sentence."""
    removed = sorted(days)
    warning = (
        f"{cause} takes the live violation{'s' * (len(removed) > 1)} of {some_of(list(map(str, removed)))} "
        f"out of the official count of '{series.name}'."
    )
    return [Guarded(series, removed[0], warning, removed=removed)] if removed else []


def guarded_observations(changes: Changes) -> list[Guarded]:
    series = changes.series
    found = [Guarded(series, day, warning) for day, warning in changes.guarded.items()]
    if closed := [day for day in changes.new_dates if not is_business_day(series.calendar, day)]:
        warning = (
            f"The calendar {series.calendar} is closed on {some_of(list(map(str, closed)))}, and each observation "
            "counts as a day. Leave out what is not a trading day, or give the series the calendar that it trades on."
        )
        # Only a day that is added to a history can take the place of a live one.
        found.append(Guarded(series, closed[0], warning, backfill=series.last_date is None))
    return found


def guarded_forecasts(
    view: SeriesView,
    model: ModelRecord,
    made: Sequence[StoredForecast],
    stored: Mapping[tuple[int, date], Revision],
) -> list[Guarded]:
    """Where a day with no VaR counts as a violation, a VaR sent with hindsight would erase that."""
    column, last = model.levels.index(REGULATORY_LEVEL), view.series.last_date or date.min

    def has_var(forecast: StoredForecast | None) -> bool:
        return forecast is not None and not math.isnan(forecast.var[column])

    had = {evening for (_, evening), revision in stored.items() if has_var(revision.forecast)}
    late = [one.as_of for one in made if one.as_of < last and has_var(one) and one.as_of not in had]
    if not late or not (policies := Policies.of(view)).periods[-1].terms.count_missing:
        return []
    span = forecasts.spans(view.connection, [model.id], view.known_at).get(model.id)
    gaps = [evening for evening in late if span and evening > span.oldest]
    if not gaps or model not in policies.ever_official:
        return []
    warning = (
        f"The VaR of {some_of(list(map(str, gaps)), 3)} comes after its day's result, and takes the place of a "
        "missing day that counts as a violation."
    )
    return [Guarded(view.series, gaps[0], warning)]


def require_confirmation(
    connection: sa.Connection, caller: Caller, reason: str | None, found: Sequence[Guarded]
) -> None:
    """In a dry run too, which refuses as the real request would."""
    confirmed = access.allows(caller, "officer") and (reason or "").strip()
    if found and not confirmed and bank.read(connection).strict:
        warnings = [f"{one.series.name}: {one.warning}" for one in found]
        raise Conflict(
            f"{' '.join(warnings[:3])} The bank is strict, so nothing was stored. "
            "If this is meant, an officer can repeat the request with reason=...",
            guarded=warnings[:1000],
        )


def raise_guarded(
    connection: sa.Connection, caller: Caller, reason: str | None, found: Sequence[Guarded], now: datetime
) -> None:
    new = [
        _alert("guarded", one.series, one.date, one.warning, caller, reason, f"{now.isoformat()}/{number}")
        for number, one in enumerate(found)
        if not one.backfill
    ]
    alerts.raise_once(connection, new, now)
    if entries := [_removal_entry(caller, reason, one, now) for one in found if one.removed]:
        audit.append(connection, entries)


def _removal_entry(caller: Caller, reason: str | None, one: Guarded, now: datetime) -> audit.AuditRecord:
    """Under the series that loses the violations, which need not be the one written to."""
    why = (reason or "").strip() or one.warning
    details = {"removed_violations": one.removed, "warning": one.warning}
    return access.entry(caller, now, "violations.remove", one.series.name, None, why, **details)


def raise_restated(
    connection: sa.Connection,
    caller: Caller,
    reason: str | None,
    record: SeriesRecord,
    day: date,
    what: str,
    now: datetime,
    reaching: date | None = None,
    *,
    flows_up: bool = False,
) -> None:
    """For a change to the record from this day on, or `reaching` further back, if it touches a live day.

    With `flows_up`, the live days of the portfolios above the series count too, and the alert names those.
    """
    above = named(connection, inputs.above(connection, [record.name])) if flows_up else {}
    since = reaching or day
    reached = sorted(
        name for name, one in above.items() if forecasts.any_live_from(connection, one.id, since)
    )
    if reached:
        what += f" That reaches live days of {some_of(reached)}."
    if reached or forecasts.any_live_from(connection, record.id, since):
        new = _alert("restated", record, day, what, caller, reason, now.isoformat())
        alerts.raise_once(connection, [new], now)


def _alert(
    kind: str, series: SeriesRecord, day: date, what: str, caller: Caller, reason: str | None, key: str
) -> alerts.NewAlert:
    why = f"with the reason: {reason}" if reason else "with no reason."
    detail = f"{what} The key '{caller.name}' did this, {why}"
    return alerts.NewAlert(series.id, kind, day, detail, key, {"actor": caller.name, "reason": reason})
