"""The settings that hold for the whole bank."""

from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from app.store.database import LATEST, fetch
from app.store.tables import bank


class BankRecord(NamedTuple):
    name: str | None = None
    portfolio: str | None = None
    strict: bool = False
    revision: int = 0
    recorded_at: datetime | None = None


_STANDING = sa.text("""
    SELECT bank.name, series.name, strict, revision, recorded_at
    FROM bank LEFT JOIN series ON series.id = portfolio_id
    WHERE recorded_at <= :known_at ORDER BY revision DESC LIMIT 1
""")


def read(connection: sa.Connection, known_at: datetime = LATEST) -> BankRecord:
    return next(map(BankRecord._make, fetch(connection, _STANDING, {"known_at": known_at})), BankRecord())


def append(connection: sa.Connection, record: BankRecord, portfolio_id: int | None) -> None:
    fields = {name: value for name, value in record._asdict().items() if name != "portfolio"}
    connection.execute(bank.insert().values(portfolio_id=portfolio_id, **fields))
