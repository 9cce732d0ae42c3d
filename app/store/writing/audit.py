"""The audit log."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.store.database import copy_rows
from app.store.tables import audit_log


class AuditRecord(NamedTuple):
    recorded_at: datetime
    actor: str
    role: str
    action: str
    series: str | None
    model: str | None
    reason: str | None
    details: dict[str, Any]
    request_id: str | None


def append(connection: sa.Connection, records: Iterable[AuditRecord]) -> None:
    copy_rows(connection, audit_log, AuditRecord._fields, records)


def listing(
    connection: sa.Connection, equal: dict[str, str | None], since: date, until: date, after: int, count: int
) -> list[dict[str, Any]]:
    """Oldest first. `equal` narrows by column; a None in it matches everything."""
    query = sa.select(audit_log).where(
        audit_log.c.id > after,
        sa.cast(audit_log.c.recorded_at, sa.Date).between(since, until),
        *(audit_log.c[column] == value for column, value in equal.items() if value is not None),
    )
    return [dict(row) for row in connection.execute(query.order_by(audit_log.c.id).limit(count)).mappings()]
