"""What the check of an evening asks about all portfolios at once."""

from collections.abc import Collection, Sequence
from datetime import date, datetime

import sqlalchemy as sa

from app.store.database import fetch
from app.store.portfolios.holdings import in_force

HABIT_EVENINGS = 5
"""What came on so many evenings in a row is expected on the next."""

_HOLDERS = sa.text(f"""
    WITH held AS MATERIALIZED (
        SELECT p.name AS holder, members, sizes FROM series p,
            LATERAL {in_force("p.id", ":day", ":known_at", "members, sizes, quantities")} h
        WHERE p.kind = 'portfolio' AND 0 <> ANY(sizes || quantities))
    SELECT holder, NULL FROM held
    UNION ALL
    SELECT holder, name FROM held, unnest(members, sizes) AS member(name, size)
    WHERE size <> 0 AND name COLLATE "C" IN (SELECT name FROM series WHERE kind IN ('portfolio', 'pnl'))
""")


def _broke_habit(came: str) -> sa.TextClause:
    """`came` tells whether the series `s` has a posting for the date that is put in it."""
    return sa.text(f"""
        SELECT s.name, holder FROM unnest(CAST(:names AS text[]), CAST(:holders AS bigint[])) AS wanted(name, holder)
            JOIN series s USING (name)
        WHERE CASE WHEN {came.format(":day")} THEN false ELSE {HABIT_EVENINGS} = (
            SELECT count(*) FROM (
                SELECT date FROM (SELECT DISTINCT ON (date) date, withdrawn FROM observations
                                  WHERE series_id = holder AND date < :day AND recorded_at <= :known_at
                                  ORDER BY date DESC, revision DESC) newest
                WHERE NOT withdrawn ORDER BY date DESC LIMIT {HABIT_EVENINGS}) evening
            WHERE {came.format("evening.date")}) END
    """)


_WITHOUT_HOLDINGS = _broke_habit("""(
    SELECT NOT withdrawn FROM holdings WHERE portfolio_id = s.id AND date = {} AND recorded_at <= :known_at
    ORDER BY revision DESC LIMIT 1)""")
_WITHOUT_VECTOR = _broke_habit("""(
    SELECT true FROM scenario_vectors WHERE series_id = s.id AND as_of = {} AND recorded_at <= :known_at LIMIT 1)""")
# Ids are drawn a moment after the times, so the newest time is among the last few.
_LAST_CHANGE = sa.text("""
    SELECT coalesce(greatest(
        (SELECT max(touched_at) FROM series),
        (SELECT max(recorded_at) FROM (SELECT recorded_at FROM audit_log ORDER BY id DESC LIMIT 100) recent)), now())
""")


def desks_by_holder(connection: sa.Connection, day: date, known_at: datetime) -> dict[str, set[str]]:
    """Each portfolio that holds something on a day, with the portfolios and P&L series among that."""
    found: dict[str, set[str]] = {}
    for holder, desk in fetch(connection, _HOLDERS, {"day": day, "known_at": known_at}):
        found.setdefault(holder, set()).update([desk] if desk else [])
    return found


def without_usual_holdings(
    connection: sa.Connection, portfolios: Collection[tuple[str, int]], day: date, known_at: datetime
) -> list[str]:
    """Of these names and ids, those with a snapshot for each of their last evenings, and none for this day."""
    return [name for name, _ in _ask(connection, _WITHOUT_HOLDINGS, portfolios, day, known_at)]


def without_usual_vector(
    connection: sa.Connection, held: Collection[tuple[str, int]], day: date, known_at: datetime
) -> Sequence[tuple[str, int]]:
    """The same for scenario P&L. Each pair is a series and the id of a portfolio, whose evenings count."""
    return _ask(connection, _WITHOUT_VECTOR, held, day, known_at)


def _ask(
    connection: sa.Connection,
    query: sa.TextClause,
    pairs: Collection[tuple[str, int]],
    day: date,
    known_at: datetime,
) -> list[tuple[str, int]]:
    key = {"names": [name for name, _ in pairs], "holders": [holder for _, holder in pairs]}
    return sorted(fetch(connection, query, key | {"day": day, "known_at": known_at})) if pairs else []


def last_change(connection: sa.Connection) -> datetime:
    """The time of the newest write that this snapshot sees.

    The clock would not do: a write that is under way has an earlier time, and is not seen.
    """
    moment: datetime = fetch(connection, _LAST_CHANGE, {})[0][0]
    return moment
