"""Forecasts and their live marks."""

import datetime as dt
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app import __version__
from app.store.database import LATEST, copy_rows, fetch
from app.store.tables import forecasts


class StoredForecast(NamedTuple):
    model_id: int
    as_of: date
    revision: int
    date: date
    var: list[float]
    es: list[float]
    mean: float | None
    sigma: float | None
    status: str
    note: str | None
    recalibration: list[float] | None = None
    in_amounts: bool = False

    @property
    def identity(self) -> tuple[int, dt.date, int]:
        return self.model_id, self.as_of, self.revision


class Span(NamedTuple):
    """The `as_of` of a model's first and last forecasts."""

    oldest: date
    newest: date
    newest_standing: date | None
    """Leaving out those that were withdrawn."""


class Reported(NamedTuple):
    forecast: StoredForecast
    position: float | None
    evening: date
    """The latest observation when the day's result first arrived."""
    arrived_at: datetime


class Fit(NamedTuple):
    """What a forecast was made from."""

    parameters: str
    """As JSON."""
    window_from: date
    window_to: date


class Revision(NamedTuple):
    """A forecast's newest revision; `forecast` and `fit` are None where that withdraws it."""

    number: int
    forecast: StoredForecast | None
    fit: Fit | None


_FORECAST = ", ".join(f"f.{name}" for name in StoredForecast._fields)
_FIT = "CAST(f.parameters AS text), f.window_from, f.window_to"
_WIDTH = len(StoredForecast._fields)


def _newest_revisions(columns: str) -> sa.TextClause:
    return sa.text(f"""
        SELECT f.withdrawn, {columns} FROM unnest(CAST(:ids AS bigint[])) AS m(id), LATERAL (
            SELECT DISTINCT ON (as_of) * FROM forecasts
            WHERE model_id = m.id AND as_of BETWEEN :since AND :until AND recorded_at <= :known_at
            ORDER BY as_of DESC, revision DESC) f
    """)


_CURRENT, _CURRENT_WITH_FIT = _newest_revisions(_FORECAST), _newest_revisions(f"{_FORECAST}, {_FIT}")
_LIVE = sa.text(f"""
    SELECT mark.date, mark.position, coalesce(first_as_of, mark.as_of), coalesce(first_recorded_at, mark.recorded_at),
        {_FORECAST} FROM unnest(CAST(:ids AS bigint[])) AS m(id),
        LATERAL (SELECT DISTINCT ON (date) * FROM live_marks WHERE model_id = m.id
                 AND date BETWEEN :since AND :until AND recorded_at <= :known_at
                 ORDER BY date DESC, recorded_at DESC) mark,
        LATERAL (SELECT * FROM forecasts
                 WHERE (model_id, as_of, revision) = (m.id, mark.as_of, mark.revision) OFFSET 0) f
""")
_PARAMETERS = sa.text("""
    SELECT CAST(f.parameters AS text)
    FROM unnest(CAST(:ids AS bigint[]), CAST(:days AS date[]), CAST(:numbers AS integer[]))
         WITH ORDINALITY AS wanted(model_id, as_of, revision, place)
    JOIN forecasts f USING (model_id, as_of, revision) ORDER BY place
""")
_SPANS = sa.text("""
    SELECT m.id, span.* FROM unnest(CAST(:ids AS bigint[])) AS m(id), LATERAL (SELECT
        (SELECT as_of FROM forecasts WHERE model_id = m.id AND recorded_at <= :known_at
         ORDER BY as_of LIMIT 1) AS oldest,
        (SELECT as_of FROM forecasts WHERE model_id = m.id AND recorded_at <= :known_at
         ORDER BY as_of DESC LIMIT 1) AS newest,
        (SELECT as_of FROM (SELECT DISTINCT ON (as_of) as_of, withdrawn FROM forecasts
                            WHERE model_id = m.id AND recorded_at <= :known_at ORDER BY as_of DESC, revision DESC) f
         WHERE NOT withdrawn ORDER BY as_of DESC LIMIT 1) AS newest_standing) span
""")


def spans(connection: sa.Connection, ids: Sequence[int], known_at: datetime) -> dict[int, Span]:
    """Of each model that has any forecast."""
    rows = fetch(connection, _SPANS, {"ids": list(ids), "known_at": known_at})
    return {row[0]: Span._make(row[1:]) for row in rows if row[1]}


def current(
    connection: sa.Connection, ids: Sequence[int], since: date, until: date, known_at: datetime
) -> dict[tuple[int, date], StoredForecast]:
    """The standing forecasts, by model and `as_of`."""
    rows = fetch(
        connection, _CURRENT, {"ids": list(ids), "since": since, "until": until, "known_at": known_at}
    )
    return {(row[1], row[2]): StoredForecast._make(row[1:]) for row in rows if not row[0]}


def live(
    connection: sa.Connection, ids: Sequence[int], since: date, until: date, known_at: datetime
) -> dict[tuple[int, date], Reported]:
    """The forecasts that were reported, by model and the day they were for."""
    rows = fetch(connection, _LIVE, {"ids": list(ids), "since": since, "until": until, "known_at": known_at})
    return {(row[4], row[0]): Reported(StoredForecast._make(row[4:]), *row[1:4]) for row in rows}


def revisions(
    connection: sa.Connection, ids: Sequence[int], since: date, until: date
) -> dict[tuple[int, date], Revision]:
    """What a job compares its results with, by model and `as_of`."""
    parameters = {"ids": list(ids), "since": since, "until": until, "known_at": LATEST}
    return {
        (row[1], row[2]): Revision(row[3], None, None)
        if row[0]
        else Revision(row[3], StoredForecast._make(row[1 : _WIDTH + 1]), Fit._make(row[_WIDTH + 1 :]))
        for row in fetch(connection, _CURRENT_WITH_FIT, parameters)
    }


def fit_of(connection: sa.Connection, forecast: StoredForecast) -> tuple[Fit, str, datetime]:
    """With the engine's version and the time it was recorded."""
    *fit, engine, recorded_at = connection.execute(
        sa.text(f"""
            SELECT {_FIT}, engine, recorded_at FROM forecasts f
            WHERE (model_id, as_of, revision) = (:model_id, :as_of, :revision)
        """),
        {"model_id": forecast.model_id, "as_of": forecast.as_of, "revision": forecast.revision},
    ).one()
    return Fit._make(fit), engine, recorded_at


def parameters_of(connection: sa.Connection, made: Sequence[StoredForecast]) -> list[str]:
    """Those of these very revisions, as JSON, in the same order."""
    ids, days, numbers = (list(column) for column in zip(*(one.identity for one in made), strict=True))
    return [row[0] for row in fetch(connection, _PARAMETERS, {"ids": ids, "days": days, "numbers": numbers})]


def append(connection: sa.Connection, rows: Iterable[tuple[StoredForecast, Fit]], now: datetime) -> None:
    columns = (*StoredForecast._fields, *Fit._fields, "withdrawn", "recorded_at", "engine")
    copy_rows(connection, forecasts, columns, ((*made, *fit, False, now, __version__) for made, fit in rows))


def withdraw(connection: sa.Connection, rows: Iterable[tuple[int, date, int]], now: datetime) -> None:
    """Each row is a model, an `as_of` and the number of the withdrawing revision."""
    columns = ("model_id", "as_of", "revision", "withdrawn", "recorded_at", "engine")
    copy_rows(connection, forecasts, columns, ((*row, True, now, __version__) for row in rows))


def last_reported(connection: sa.Connection, model_id: int, known_at: datetime) -> date | None:
    """The `as_of` of a model's newest live forecast."""
    as_of: date | None = connection.execute(
        sa.text("SELECT max(as_of) FROM live_marks WHERE model_id = :id AND recorded_at <= :known_at"),
        {"id": model_id, "known_at": known_at},
    ).scalar_one()
    return as_of
