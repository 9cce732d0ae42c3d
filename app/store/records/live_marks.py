"""Make days live. That is settled when a result arrives; a model that is behind gets its mark with its forecast."""

import datetime as dt
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import copy_rows, fetch
from app.store.records.forecasts import Reported
from app.store.tables import live_marks


class Arrival(NamedTuple):
    """The result that a model's forecast of an evening was waiting for."""

    model_id: int
    evening: date
    day: date
    position: float | None


_ARRIVALS = """unnest(CAST(:models AS bigint[]), CAST(:evenings AS date[]), CAST(:days AS date[]),
    CAST(:positions AS float8[])) AS arrival(model_id, as_of, date, position)"""


def _marking(arrivals: str, arrived_at: str) -> str:
    return f"""
        INSERT INTO live_marks (model_id, date, as_of, revision, position, recorded_at, first_recorded_at)
        SELECT model_id, date, as_of, f.revision, position, :now, {arrived_at} FROM {arrivals},
            LATERAL (SELECT revision, withdrawn FROM forecasts
                     WHERE (model_id, as_of) = (arrival.model_id, arrival.as_of) ORDER BY revision DESC LIMIT 1) f
        WHERE NOT f.withdrawn AND NOT EXISTS (
            SELECT FROM live_marks WHERE model_id = arrival.model_id AND date = arrival.date
                AND as_of >= arrival.as_of OFFSET 0)"""


_MARK = sa.text(_marking(_ARRIVALS, "NULL"))
_AWAIT = sa.text(f"""
    INSERT INTO awaited_marks (model_id, as_of, date, position, arrived_at) SELECT *, :now FROM {_ARRIVALS}
    ON CONFLICT DO NOTHING
""")
_SETTLE = sa.text(f"""
    WITH due AS (DELETE FROM awaited_marks WHERE model_id = ANY(CAST(:ids AS bigint[])) AND as_of <= :evening
                 RETURNING *)
    {_marking("(SELECT * FROM due WHERE model_id <> ALL(CAST(:failed AS bigint[]))) arrival", "arrived_at")}
""")
_ENDS = sa.text("""
    SELECT min(first.as_of), min(first.date), max(last.date) FROM models,
        LATERAL (SELECT as_of, date FROM live_marks WHERE model_id = id ORDER BY date LIMIT 1) first,
        LATERAL (SELECT date FROM live_marks WHERE model_id = id ORDER BY date DESC LIMIT 1) last
    WHERE series_id = :series_id
""")


class LiveSpan(NamedTuple):
    first_evening: date
    first_day: dt.date
    last_day: dt.date


def mark(
    connection: sa.Connection, arrivals: Sequence[Arrival], behind: Collection[int], now: datetime
) -> None:
    """The standing forecasts become the reported ones. Those of the models `behind` do once they are made."""
    for statement, awaited in ((_MARK, False), (_AWAIT, True)):
        if rows := [one for one in arrivals if (one.model_id in behind) == awaited]:
            columns = zip(("models", "evenings", "days", "positions"), zip(*rows, strict=True), strict=True)
            fetch(connection, statement, {name: list(column) for name, column in columns} | {"now": now})


def settle_awaited(
    connection: sa.Connection, current: Collection[int], failed: Collection[int], evening: date, now: datetime
) -> None:
    """These models' forecasts are up to date through an evening. A model that failed had none to report."""
    key = {"ids": [*current, *failed], "failed": list(failed), "evening": evening, "now": now}
    fetch(connection, _SETTLE, key)


def mark_resubmitted(
    connection: sa.Connection, marks: Iterable[tuple[date, Reported]], now: datetime
) -> None:
    """Make each the forecast that was reported for its day."""
    columns = ("date", "model_id", "as_of", "revision", "position", "first_as_of", "first_recorded_at")
    rows = ((day, *mark.forecast.identity, *mark[1:], now) for day, mark in marks)
    copy_rows(connection, live_marks, (*columns, "recorded_at"), rows)


def span(connection: sa.Connection, series_id: int) -> LiveSpan | None:
    """Of the live days of all the series' models."""
    (row,) = fetch(connection, _ENDS, {"series_id": series_id})
    return LiveSpan._make(row) if row[0] else None
