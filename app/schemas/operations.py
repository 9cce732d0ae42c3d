"""The audit log, keys and health."""

import datetime as dt
from typing import Any, Literal

from app.schemas.base import Answer, Role


class AuditEntry(Answer):
    id: int
    recorded_at: dt.datetime
    actor: str
    """The name of the key."""
    role: str
    action: str
    series: str | None
    model: str | None
    reason: str | None
    details: dict[str, Any]
    request_id: str | None


class Caller(Answer):
    name: str
    role: Role


class Health(Answer):
    status: Literal["ok"]
    version: str


class Readiness(Health):
    schema_revision: str
    workers: int
    """Job workers heard from in the last few seconds."""
