"""What is posted about portfolios: closed evenings, scenario P&L, the front office's P&L, scenarios."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.inputs import DailyPnl
from app.store.database import LATEST, copy_rows, fetch
from app.store.portfolios.tables import closures, posted_pnl, scenario_vectors, scenarios


class StoredVector(NamedTuple):
    series_id: int
    as_of: date
    revision: int
    dates: list[date]
    pnl: list[float]


_CLOSED = sa.text("SELECT max(date) FROM closures WHERE portfolio_id = :id AND recorded_at <= :known_at")
_VECTORS = sa.text(f"""
    SELECT {", ".join(StoredVector._fields)} FROM unnest(CAST(:ids AS bigint[])) AS s(id), LATERAL (
        SELECT DISTINCT ON (as_of) * FROM scenario_vectors WHERE series_id = s.id AND recorded_at <= :known_at
            AND as_of BETWEEN coalesce((SELECT max(as_of) FROM scenario_vectors WHERE series_id = s.id
                                        AND as_of <= :since AND recorded_at <= :known_at), :since) AND :until
        ORDER BY as_of DESC, revision DESC) v
""")
_ANY_CLOSED = sa.text(
    "SELECT 1 FROM closures WHERE portfolio_id = ANY(CAST(:ids AS bigint[])) AND date >= :day"
)
_NEWEST_DAY = sa.text("""
    SELECT max(CASE kind
        WHEN 'portfolio' THEN (SELECT max(date) FROM posted_pnl WHERE portfolio_id = series.id)
        WHEN 'pnl' THEN greatest(last_date, (SELECT max(as_of) FROM scenario_vectors WHERE series_id = series.id))
        ELSE last_date END)
    FROM series WHERE CAST(:names AS text[]) IS NULL OR name = ANY(:names)
""")
_PNL = sa.text(f"""
    SELECT DISTINCT ON (date) revision, {", ".join(DailyPnl._fields)} FROM posted_pnl
    WHERE portfolio_id = :id AND date >= :since AND recorded_at <= :known_at ORDER BY date DESC, revision DESC
""")
_SCENARIOS = sa.text("""
    SELECT DISTINCT ON (name) name, revision, definition FROM scenarios WHERE recorded_at <= :known_at
    ORDER BY name DESC, revision DESC
""")


def closed_until(connection: sa.Connection, portfolio_id: int, known_at: datetime = LATEST) -> date | None:
    day: date | None = fetch(connection, _CLOSED, {"id": portfolio_id, "known_at": known_at})[0][0]
    return day


def any_closed_from(connection: sa.Connection, portfolio_ids: Collection[int], day: date) -> bool:
    return bool(portfolio_ids and fetch(connection, _ANY_CLOSED, {"ids": list(portfolio_ids), "day": day}))


def close(connection: sa.Connection, portfolio_id: int, day: date, now: datetime) -> None:
    connection.execute(closures.insert().values(portfolio_id=portfolio_id, date=day, recorded_at=now))


def newest_day(connection: sa.Connection, names: Collection[str] | None = None) -> date:
    """The last date for which a price or a P&L was posted to any of these series, or to any at all."""
    return fetch(connection, _NEWEST_DAY, {"names": names and list(names)})[0][0] or date.min


def vectors(
    connection: sa.Connection, ids: Collection[int], since: date, until: date, known_at: datetime = LATEST
) -> dict[int, list[StoredVector]]:
    """For each series, from the one that stands on the day `since`, oldest first."""
    key, found = {"ids": list(ids), "since": since, "until": until, "known_at": known_at}, defaultdict(list)
    for row in reversed(fetch(connection, _VECTORS, key) if ids else []):
        found[row[0]].append(StoredVector._make(row))
    return found


def append_vectors(connection: sa.Connection, rows: Iterable[StoredVector], now: datetime) -> None:
    copy_rows(
        connection, scenario_vectors, (*StoredVector._fields, "recorded_at"), ((*row, now) for row in rows)
    )


def pnl(
    connection: sa.Connection, portfolio_id: int, since: date, known_at: datetime = LATEST
) -> dict[date, tuple[int, DailyPnl]]:
    """By day, with the revision."""
    rows = fetch(connection, _PNL, {"id": portfolio_id, "since": since, "known_at": known_at})
    return {row[1]: (row[0], DailyPnl._make(row[1:])) for row in rows}


def append_pnl(connection: sa.Connection, rows: Iterable[tuple[int, int, DailyPnl]], now: datetime) -> None:
    """Each row is a portfolio, a revision and the figures."""
    columns = ("portfolio_id", "revision", *DailyPnl._fields, "recorded_at")
    copy_rows(
        connection,
        posted_pnl,
        columns,
        ((portfolio, revision, *row, now) for portfolio, revision, row in rows),
    )


def defined_scenarios(
    connection: sa.Connection, known_at: datetime
) -> dict[str, tuple[int, dict[str, Any] | None]]:
    """By name, with the revision. A removed one has no definition."""
    return {
        name: (revision, fields)
        for name, revision, fields in fetch(connection, _SCENARIOS, {"known_at": known_at})
    }


def append_scenario(
    connection: sa.Connection, name: str, revision: int, definition: dict[str, Any] | None, now: datetime
) -> None:
    connection.execute(
        scenarios.insert().values(name=name, revision=revision, recorded_at=now, definition=definition)
    )
