"""Dated FRTB policies."""

from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import fetch
from app.store.portfolios.holdings import in_force
from app.store.portfolios.tables import frtb_policies


class FrtbPolicyRecord(NamedTuple):
    effective_from: date
    revision: int
    recorded_at: datetime
    enabled: bool
    add_on: float
    search_from: date | None
    stress_from: date | None
    stress_to: date | None
    reduced_set: list[str] | None
    desks: list[str] | None


_OF_PORTFOLIO = sa.text(f"""
    SELECT DISTINCT ON (effective_from) {", ".join(FrtbPolicyRecord._fields)} FROM frtb_policies
    WHERE portfolio_id = :id AND recorded_at <= :known_at ORDER BY effective_from, revision DESC
""")
_EVER_SET = sa.text("SELECT DISTINCT portfolio_id FROM frtb_policies")
_IN_SCOPE_OF = sa.text(f"""
    SELECT p.name FROM (
        SELECT DISTINCT ON (portfolio_id) portfolio_id AS id, enabled, desks FROM frtb_policies
        WHERE effective_from <= :day AND recorded_at <= :known_at
        ORDER BY portfolio_id, effective_from DESC, revision DESC) policy
        JOIN series p USING (id), LATERAL {in_force("p.id", ":day", ":known_at", "members")} h
    WHERE enabled AND archived_at IS NULL AND CAST(:desk AS text) = ANY(h.members)
        AND (desks IS NULL OR CAST(:desk AS text) = ANY(desks)) ORDER BY p.name
""")


def of_portfolio(connection: sa.Connection, portfolio_id: int, known_at: datetime) -> list[FrtbPolicyRecord]:
    """By `effective_from`."""
    rows = fetch(connection, _OF_PORTFOLIO, {"id": portfolio_id, "known_at": known_at})
    return list(map(FrtbPolicyRecord._make, rows))


def ever_set(connection: sa.Connection) -> set[int]:
    return {portfolio_id for (portfolio_id,) in fetch(connection, _EVER_SET, {})}


def in_scope_of(connection: sa.Connection, desk: str, day: date, known_at: datetime) -> list[str]:
    """The portfolios whose FRTB charge covers this direct holding on an evening."""
    return [
        name for (name,) in fetch(connection, _IN_SCOPE_OF, {"desk": desk, "day": day, "known_at": known_at})
    ]


def append(connection: sa.Connection, portfolio_id: int, policy: FrtbPolicyRecord) -> None:
    connection.execute(frtb_policies.insert().values(portfolio_id=portfolio_id, **policy._asdict()))
