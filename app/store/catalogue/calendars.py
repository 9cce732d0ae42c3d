"""The bank's own calendars, each with its revisions."""

from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import LATEST, fetch
from app.store.tables import calendars


class CalendarRecord(NamedTuple):
    name: str
    revision: int
    recorded_at: datetime
    base: str
    closed: list[date]
    open: list[date]


_STANDING = sa.text(f"""
    SELECT DISTINCT ON (name) {", ".join(CalendarRecord._fields)} FROM calendars
    WHERE recorded_at <= :known_at ORDER BY name, revision DESC
""")


def standing(connection: sa.Connection, known_at: datetime = LATEST) -> dict[str, CalendarRecord]:
    return {row[0]: CalendarRecord._make(row) for row in fetch(connection, _STANDING, {"known_at": known_at})}


def hold(connection: sa.Connection) -> None:
    """Keeps every calendar as it is until the transaction ends, and holds up only those who would change one."""
    connection.exec_driver_sql("LOCK TABLE calendars IN SHARE MODE")


def append(connection: sa.Connection, record: CalendarRecord) -> None:
    connection.execute(calendars.insert().values(record._asdict()))
