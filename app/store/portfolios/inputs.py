"""Which portfolios read which series, so that a change flows upwards in the transaction that makes it.

A portfolio's job reads its members under its own row lock. Every write to a member takes that lock too, so the
job never sees half of a write.
"""

from collections.abc import Collection, Mapping
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import fetch
from app.store.postgres import locks


class Link(NamedTuple):
    """What a portfolio holds or has held: a portfolio by name, and all else by its currency alone."""

    portfolio: str
    inner: str | None
    currency: str


_READ_STRUCTURE = sa.text(f"SELECT pg_advisory_xact_lock_shared({locks.STRUCTURE})")
_CHANGE_STRUCTURE = sa.text(f"SELECT pg_advisory_xact_lock({locks.STRUCTURE})")


def _reachable(start: str, end: str) -> sa.TextClause:
    return sa.text(f"""
        WITH RECURSIVE reached(id) AS (
            SELECT {end} FROM series JOIN portfolio_inputs ON {start} = id WHERE name = ANY(:names)
            UNION SELECT {end} FROM reached JOIN portfolio_inputs ON {start} = id)
        SELECT name FROM reached JOIN series USING (id)
    """)


_ABOVE, _BELOW = _reachable("series_id", "portfolio_id"), _reachable("portfolio_id", "series_id")
_REACHED = sa.text("""
    WITH RECURSIVE above(id, day) AS (
        SELECT * FROM unnest(CAST(:ids AS bigint[]), CAST(:days AS date[]))
        UNION SELECT portfolio_id, day FROM above JOIN portfolio_inputs ON series_id = id)
    SELECT id, day FROM (SELECT id, min(day) AS day FROM above GROUP BY id) earliest JOIN series USING (id)
    WHERE kind = 'portfolio'
""")
_LINK = sa.text("""
    INSERT INTO portfolio_inputs (series_id, portfolio_id, held)
    SELECT DISTINCT s.id, p.id, input.held FROM unnest(CAST(:ids AS bigint[]), CAST(:since AS date[])) AS p(id, since),
        LATERAL (SELECT DISTINCT ON (date) * FROM holdings WHERE portfolio_id = p.id AND date >= p.since
                 ORDER BY date DESC, revision DESC) h,
        LATERAL (SELECT unnest(members), true UNION ALL SELECT unnest(rates || priced_from), false
                 UNION ALL SELECT value ->> 0, false FROM json_each(proxies)) AS input(name, held)
        JOIN series s ON s.name = input.name
    ON CONFLICT DO NOTHING RETURNING series_id
""")
_UNLINK = sa.text("DELETE FROM portfolio_inputs WHERE portfolio_id = ANY(CAST(:ids AS bigint[])) RETURNING 1")
_MEMBERS = sa.text("""
    SELECT DISTINCT p.name, CASE WHEN s.kind = 'portfolio' THEN s.name END, s.currency
    FROM portfolio_inputs JOIN series p ON p.id = portfolio_id JOIN series s ON s.id = series_id WHERE held
    UNION SELECT p.name, NULL, unnest(currencies)
    FROM (SELECT DISTINCT portfolio_id, currencies FROM holdings WHERE cardinality(currencies) > 0) h
        JOIN series p ON p.id = portfolio_id
""")
# A series that portfolios read, and that has no model of its own, lacks no charge and has no row in the bank's lists.
IS_MARKET_DATA = """(coalesce(read_since <= :known_at, false) AND kind <> 'portfolio'
    AND NOT EXISTS (SELECT FROM models WHERE series_id = series.id AND created_at <= :known_at))"""
_MARKET_DATA = sa.text(f"SELECT id FROM series WHERE {IS_MARKET_DATA}")
_FIRST_READ = sa.text("""
    UPDATE series SET read_since = :now, touched_at = :now
    WHERE id = ANY(CAST(:ids AS bigint[])) AND read_since IS NULL RETURNING 1
""")
_LIVE_EVENINGS = sa.text("""
    SELECT DISTINCT series_id, as_of FROM models, LATERAL (
        SELECT as_of FROM live_marks WHERE model_id = models.id AND date > :since AND as_of >= :since OFFSET 0) mark
    WHERE series_id = ANY(CAST(:ids AS bigint[])) ORDER BY as_of
""")


def hold_structure(connection: sa.Connection, *, to_change: bool = False) -> None:
    """Before any series' lock. While holdings are being stored, no member is written."""
    fetch(connection, _CHANGE_STRUCTURE if to_change else _READ_STRUCTURE, {})


def above(connection: sa.Connection, names: Collection[str]) -> set[str]:
    """Every portfolio that reads one of these series or has read it, directly or through another."""
    return {name for (name,) in fetch(connection, _ABOVE, {"names": list(names)})}


def below(connection: sa.Connection, names: Collection[str]) -> set[str]:
    """Every series that one of these portfolios reads or has read, directly or through another."""
    return {name for (name,) in fetch(connection, _BELOW, {"names": list(names)})}


def portfolios_reached(connection: sa.Connection, changed_from: Mapping[int, date]) -> dict[int, date]:
    """The portfolios among and above these series, each with the earliest change that reaches it."""
    key = {"ids": list(changed_from), "days": list(changed_from.values())}
    return dict(fetch(connection, _REACHED, key)) if changed_from else {}


def link(connection: sa.Connection, since: Mapping[int, date], now: datetime) -> set[int]:
    """Note what these portfolios' snapshots read from a day on, or afresh from `date.min`. Answers the new inputs."""
    fetch(connection, _UNLINK, {"ids": [portfolio for portfolio, day in since.items() if day == date.min]})
    new = {one for (one,) in fetch(connection, _LINK, {"ids": list(since), "since": list(since.values())})}
    fetch(connection, _FIRST_READ, {"ids": list(new), "now": now})
    return new


def market_data(connection: sa.Connection, known_at: datetime) -> set[int]:
    return {one for (one,) in fetch(connection, _MARKET_DATA, {"known_at": known_at})}


def members(connection: sa.Connection) -> list[Link]:
    return list(map(Link._make, fetch(connection, _MEMBERS, {})))


def live_evenings(connection: sa.Connection, ids: Collection[int], since: date) -> dict[int, list[date]]:
    """For each of these series, the evenings from a day on whose forecasts were reported live."""
    found: dict[int, list[date]] = {one: [] for one in ids}
    for series_id, evening in fetch(connection, _LIVE_EVENINGS, {"ids": list(ids), "since": since}):
        found[series_id].append(evening)
    return found
