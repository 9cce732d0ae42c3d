"""API keys. Only a key's digest is stored."""

from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from app.store.tables import api_keys


class KeyRecord(NamedTuple):
    name: str
    role: str
    created_at: datetime
    revoked_at: datetime | None


def create(connection: sa.Connection, name: str, role: str, digest: str, now: datetime) -> bool:
    """False if a key of this name is in use."""
    statement = insert(api_keys).values(name=name, role=role, digest=digest, created_at=now)
    return connection.execute(statement.on_conflict_do_nothing().returning(api_keys.c.id)).first() is not None


def revoke(connection: sa.Connection, name: str, now: datetime) -> bool:
    in_use = (api_keys.c.name == name) & api_keys.c.revoked_at.is_(None)
    return connection.execute(api_keys.update().where(in_use).values(revoked_at=now)).rowcount > 0


def listing(connection: sa.Connection) -> list[KeyRecord]:
    query = sa.select(*(api_keys.c[name] for name in KeyRecord._fields)).order_by(api_keys.c.id)
    return [KeyRecord(*row) for row in connection.execute(query)]
