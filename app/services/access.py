"""API keys, roles and the audit log."""

import hashlib
import re
import secrets
from datetime import datetime
from typing import Any, get_args

import sqlalchemy as sa
from pydantic_core import to_jsonable_python

from app.errors import Conflict, Forbidden, Invalid, NotFound
from app.logs import request_id
from app.schemas.base import NAME_PATTERN, NAME_RULE, Role
from app.schemas.operations import AuditEntry, Caller
from app.schemas.queries import AuditList
from app.services.paging import Listing, page_of
from app.store.catalogue import keys
from app.store.database import Database, clock
from app.store.writing import audit

ROLES: tuple[Role, ...] = get_args(Role)
COMMAND_LINE = Caller(name="command-line", role="admin")
FROM_SETTINGS = Caller(name="settings", role="admin")


def digest_of(key: str) -> str:
    # Keys are 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def allows(caller: Caller, role: Role) -> bool:
    return ROLES.index(caller.role) >= ROLES.index(role)


def require(caller: Caller, role: Role, purpose: str = "This") -> None:
    if not allows(caller, role):
        raise Forbidden(
            f"{purpose} needs the role {role}, and the key '{caller.name}' is a {caller.role}'s. "
            f"Ask an administrator to run: tailwatch keys create NAME --role {role}"
        )


def create_key(database: Database, name: str, role: Role) -> str:
    if not re.fullmatch(NAME_PATTERN, name) or name in (COMMAND_LINE.name, FROM_SETTINGS.name):
        raise Invalid(f"{name!r} cannot name a key: {NAME_RULE}. 'settings' and 'command-line' are taken.")
    with database.write() as connection:
        key = _issue(connection, name, role)
    if key is None:
        raise Conflict(f"A key named '{name}' is in use. Choose another name, or revoke that key first.")
    return key


def create_first_key(database: Database) -> str | None:
    """An admin key, if the database never had a key."""
    with database.write() as connection:
        return None if keys.listing(connection) else _issue(connection, "admin", "admin")


def _issue(connection: sa.Connection, name: str, role: Role) -> str | None:
    key, now = f"tw_{secrets.token_urlsafe(32)}", clock(connection)
    if not keys.create(connection, name, role, digest_of(key), now):
        return None
    audit.append(connection, [entry(COMMAND_LINE, now, "key.create", key=name, key_role=role)])
    return key


def revoke_key(database: Database, name: str) -> None:
    with database.write() as connection:
        now = clock(connection)
        if not keys.revoke(connection, name, now):
            raise NotFound(f"No key named {name!r} is in use. See: tailwatch keys list")
        audit.append(connection, [entry(COMMAND_LINE, now, "key.revoke", key=name)])


def list_keys(database: Database) -> list[keys.KeyRecord]:
    with database.read() as connection:
        return keys.listing(connection)


def entry(
    caller: Caller,
    now: datetime,
    action: str,
    series: str | None = None,
    model: str | None = None,
    reason: str | None = None,
    **details: Any,
) -> audit.AuditRecord:
    return audit.AuditRecord(
        now,
        caller.name,
        caller.role,
        action,
        series,
        model,
        reason,
        to_jsonable_python(details),
        request_id.get(),
    )


def list_audit(database: Database, query: AuditList) -> Listing[AuditEntry]:
    equal = {"series": query.series, "actor": query.actor, "action": query.action}
    with database.read() as connection:
        rows = audit.listing(connection, equal, query.start, query.end, query.after, query.page_size + 1)
    return page_of([AuditEntry(**row) for row in rows], query, lambda last, _: {"after": last.id})
