"""Snapshots of holdings, as they stand or as they stood."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import LATEST, copy_rows, fetch
from app.store.portfolios.tables import holdings


class StoredSnapshot(NamedTuple):
    portfolio_id: int
    date: date
    revision: int
    withdrawn: bool
    members: list[str]
    sizes: list[float]
    by_quantity: list[bool]
    proxies: str
    """As JSON: for each member that has one, its name and beta."""
    routes: str
    """As JSON: for each pair of currencies, the rates between them and whether each is inverted."""
    rates: list[str]
    instruments: list[str]
    """Each one's terms, as JSON."""
    quantities: list[float]
    curves: str
    """As JSON: the definitions of those that the instruments name."""
    priced_from: list[str]
    """The series that the instruments read."""
    currencies: list[str]
    """Those that they pay in."""


_COLUMNS = ", ".join(
    f"CAST({name} AS text)" if name in ("proxies", "routes", "curves") else name
    for name in StoredSnapshot._fields
)


def in_force(portfolio: str, day: str, known_at: str, columns: str = "date") -> str:
    """A subquery for the snapshot that is in force on a day."""
    return f"""(
        SELECT {columns} FROM (
            SELECT DISTINCT ON (date) * FROM holdings WHERE portfolio_id = {portfolio} AND date <= {day}
                AND recorded_at <= {known_at} ORDER BY date DESC, revision DESC) newest
        WHERE NOT withdrawn ORDER BY date DESC LIMIT 1)"""


_FROM_DAY = sa.text(f"""
    SELECT {_COLUMNS} FROM unnest(CAST(:ids AS bigint[]), CAST(:since AS date[])) AS p(id, since), LATERAL (
        SELECT DISTINCT ON (date) * FROM holdings WHERE portfolio_id = p.id AND recorded_at <= :known_at
            AND date BETWEEN coalesce({in_force("p.id", "p.since", ":known_at")}, p.since) AND :until
        ORDER BY date DESC, revision DESC) h
""")
_HELD = sa.text(f"""
    SELECT DISTINCT unnest(h.members || h.rates || h.priced_from) FROM series p,
        LATERAL {in_force("p.id", ":day", ":known_at", "members, rates, priced_from")} h
    WHERE kind = 'portfolio' AND mod((SELECT count(*) FROM unnest(archive_log) AS at WHERE at <= :known_at), 2) = 0
""")
_DESKS = sa.text(f"""
    SELECT p.name, s.name FROM series p, LATERAL {in_force("p.id", ":day", ":known_at", "members")} h,
        unnest(h.members) AS member(name) JOIN series s USING (name)
    WHERE p.kind = 'portfolio' AND s.kind IN ('portfolio', 'pnl')
""")


def read(
    connection: sa.Connection, since: Mapping[int, date], until: date = date.max, known_at: datetime = LATEST
) -> dict[int, list[StoredSnapshot]]:
    """For each portfolio, from the one in force on its day, oldest first. Withdrawn ones are among them."""
    key = {"ids": list(since), "since": list(since.values()), "until": until, "known_at": known_at}
    found = defaultdict(list)
    for row in reversed(fetch(connection, _FROM_DAY, key)):
        found[row[0]].append(StoredSnapshot._make(row))
    return found


def held_series(connection: sa.Connection, day: date, known_at: datetime) -> set[str]:
    """Those that some portfolio, not archived, holds, converts by or prices from on a day."""
    return {name for (name,) in fetch(connection, _HELD, {"day": day, "known_at": known_at})}


def held_desks(connection: sa.Connection, day: date, known_at: datetime) -> list[tuple[str, str]]:
    """Each portfolio with each portfolio or P&L series that it holds directly on a day."""
    return fetch(connection, _DESKS, {"day": day, "known_at": known_at})


def append(connection: sa.Connection, snapshots: Iterable[StoredSnapshot], now: datetime) -> None:
    copy_rows(
        connection, holdings, (*StoredSnapshot._fields, "recorded_at"), ((*one, now) for one in snapshots)
    )
