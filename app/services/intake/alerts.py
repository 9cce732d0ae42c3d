"""The alerts that observations raise as they are stored, and those that a correction settles."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, datetime

import orjson
import sqlalchemy as sa

from app.ingest.checks.quality import per_latest_share, quality_findings
from app.schemas.operations import Caller
from app.services.calendars import shifted
from app.services.records.revisions import Changes
from app.services.records.series_view import SeriesView
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts
from app.store.controls.alerts import NewAlert, ReviewRecord
from app.store.database import LATEST
from app.store.records import figures, forecasts, observations

RECENT_VALUES = 250
"""A move is judged against so many before it."""
# A feed that catches up after an outage is no backfill: tonight's charge rests on all its days.
_CATCH_UP_DAYS = 5
_OF_THE_MOVE = {"value", "split", "dividend"}


def alert_on_suspects(
    connection: sa.Connection, caller: Caller, changes: Sequence[Changes], now: datetime
) -> None:
    """Once the changes are written. An ordinary day has no suspect and no correction, and costs no statement."""
    found = []
    for change in changes:
        moved = {day for day, fields in change.new_fields.items() if fields & _OF_THE_MOVE}
        doubted = (
            close_corrected(connection, caller, change.series, moved, now) if change.conflicts else set()
        )
        if suspects := {one.dates[0]: one for one in change.suspects if one.dates[0] in moved}:
            watched = doubted | _daily_business(connection, change, moved)
            found += [
                NewAlert(
                    change.series.id,
                    "suspect_data",
                    row.date,
                    suspect.message,
                    key=str(revision),
                    facts={"value": row.value, "cause": suspect.cause, "ratio": suspect.ratio},
                )
                for row, revision in change.revisions
                if row.date in watched and (suspect := suspects.get(row.date))
            ]
    alerts.raise_once(connection, found, now)


def _daily_business(connection: sa.Connection, change: Changes, days: Collection[date]) -> set[date]:
    """The live days, and those of a short append: a portfolio's member may have no model to make them live."""
    if (last := change.series.last_date) is None:
        return set()
    view = SeriesView.of(connection, change.series)
    models = [model.id for model in view.models]
    live = {day for _, day in forecasts.live(connection, models, min(days), max(days), LATEST)}
    if change.arrival and any(not one.external and not view.days_lacking(one) for one in view.active_models):
        # Its mark may still await the forecast.
        live.add(change.arrival)
    appended = {day for day in days if day > last}
    return live | appended if len(appended) <= _CATCH_UP_DAYS else live


def close_corrected(
    connection: sa.Connection, caller: Caller, series: SeriesRecord, days: Collection[date], now: datetime
) -> set[date]:
    """Close the alerts about suspect moves that are gone, now that these days are restated or withdrawn.

    Answers the days of those alerts.
    """
    if not days:
        return set()
    waiting = alerts.listing(
        connection, closed=False, since=min(days), series_id=series.id, kind="suspect_data"
    )
    # The day after a slipped decimal is suspect too, and is put right by the same correction.
    settled = [one for one in waiting if one.date in days or not _is_suspect(connection, series, one.date)]
    for alert in settled:
        review = ReviewRecord(
            alert.id, series.id, now, caller.name, "close", comment="The data was corrected."
        )
        alerts.append_review(connection, review)
    return {alert.date for alert in settled}


def _is_suspect(connection: sa.Connection, series: SeriesRecord, day: date) -> bool:
    *before, row = observations.read(connection, series.id, until=day, last=RECENT_VALUES + 1)
    findings = quality_findings(
        [day],
        [row.value],
        series.kind,
        series.unit,
        per_latest_share(before),
        actions=[(row.split, row.dividend)],
    )
    return any(finding.kind == "jump" for finding in findings)


def harmless(connection: sa.Connection, changes: Sequence[Changes]) -> set[int]:
    """The series that only gain one day's actual P&L, within its VaR. A bank posts these by the thousand."""
    losses: dict[date, dict[int, float]] = defaultdict(dict)
    for change in changes:
        only_actual = list(change.new_fields.values()) == [{"actual_pnl"}]
        if only_actual and not change.conflicts and change.series.figures_from is None:
            row = change.revisions[0].observation
            losses[row.date][change.series.id] = -(row.actual_pnl or 0)
    return {
        series_id
        for day, by_series in losses.items()
        for series_id, charge in figures.on_evening(
            connection, list(by_series), shifted(day, -1), LATEST
        ).items()
        if charge and by_series[series_id] <= (orjson.loads(charge)["var_amount"] or 0)
    }
