"""Webhooks and their deliveries. The deliveries are a queue of their own, so that no forecast waits behind one."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from uuid import UUID

import sqlalchemy as sa
from pydantic_core import to_json

from app.store.controls.tables import deliveries, webhooks
from app.store.database import fetch


class WebhookRecord(NamedTuple):
    """Without its secret, which only a `Claimed` delivery holds."""

    id: int
    name: str
    url: str
    events: list[str]
    series: list[str] | None
    created_at: datetime
    ended_at: datetime | None


class Claimed(NamedTuple):
    id: int
    message_id: UUID
    event: str
    data: dict[str, Any]
    created_at: datetime
    attempts: int
    """This one included."""
    webhook: str
    url: str
    secret: str


_IN_USE = webhooks.c.ended_at.is_(None)
_COLUMNS = [webhooks.c[name] for name in WebhookRecord._fields]
_STATUS: sa.ColumnElement[str] = sa.case(
    (deliveries.c.delivered_at.is_not(None), "delivered"),
    (deliveries.c.next_attempt_at.is_(None), "failed"),
    else_="pending",
)
_ENQUEUE_EVENINGS = sa.text("""
    INSERT INTO deliveries (webhook_id, event, data, created_at, next_attempt_at)
    SELECT hook.id, 'evening', evening, :now, :now
    FROM jsonb_array_elements(CAST(:evenings AS jsonb)) evening JOIN webhooks hook ON hook.ended_at IS NULL
        AND 'evening' = ANY(hook.events) AND (hook.series IS NULL OR evening ->> 'series' = ANY(hook.series))
    RETURNING id
""")
_WITH_WORK = sa.text("""
    SELECT id FROM webhooks hook WHERE ended_at IS NULL
        AND EXISTS (SELECT FROM deliveries WHERE webhook_id = hook.id AND next_attempt_at <= now())
""")
_CLAIM = sa.text("""
    UPDATE deliveries d SET attempts = attempts + 1, next_attempt_at = now() + :lease FROM webhooks hook
    WHERE hook.id = :id AND hook.ended_at IS NULL AND d.id = (
        SELECT id FROM deliveries WHERE webhook_id = :id AND next_attempt_at <= now()
        ORDER BY next_attempt_at, id LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING d.id, message_id, event, data, d.created_at, attempts, name, url, secret
""")


def in_use(connection: sa.Connection, name: str | None = None) -> list[WebhookRecord]:
    query = sa.select(*_COLUMNS).where(_IN_USE, *([webhooks.c.name == name] if name else []))
    return list(map(WebhookRecord._make, connection.execute(query)))


def create(connection: sa.Connection, name: str, fields: Mapping[str, Any], now: datetime) -> None:
    connection.execute(webhooks.insert().values(name=name, created_at=now, **fields))


def update(connection: sa.Connection, webhook_id: int, fields: Mapping[str, Any]) -> None:
    connection.execute(webhooks.update().where(webhooks.c.id == webhook_id).values(**fields))


def end(connection: sa.Connection, webhook_id: int, now: datetime) -> None:
    """Its secret is forgotten, and what it has yet to deliver is dropped."""
    update(connection, webhook_id, {"ended_at": now, "secret": ""})
    pending = deliveries.c.webhook_id == webhook_id, deliveries.c.next_attempt_at.is_not(None)
    connection.execute(deliveries.update().where(*pending).values(next_attempt_at=None))


def enqueue_evenings(connection: sa.Connection, evenings: Sequence[Mapping[str, Any]], now: datetime) -> None:
    fetch(connection, _ENQUEUE_EVENINGS, {"evenings": to_json(evenings).decode(), "now": now})


def list_deliveries(
    connection: sa.Connection, webhook_id: int, status: str | None, after: int, count: int
) -> list[dict[str, Any]]:
    query = sa.select(deliveries, _STATUS.label("status")).where(
        deliveries.c.webhook_id == webhook_id,
        deliveries.c.id > after,
        *([_STATUS.in_([status])] if status else []),
    )
    return [dict(row) for row in connection.execute(query.order_by(deliveries.c.id).limit(count)).mappings()]


def with_work(connection: sa.Connection) -> list[int]:
    """The webhooks that have a delivery due."""
    return [row[0] for row in fetch(connection, _WITH_WORK, {})]


def claim(connection: sa.Connection, webhook_id: int, lease: timedelta) -> Claimed | None:
    """The delivery that is due first. If its sender dies, it is due again after the `lease`."""
    row = connection.execute(_CLAIM, {"id": webhook_id, "lease": lease}).first()
    return Claimed._make(row) if row else None


def settle(
    connection: sa.Connection, delivery_id: int, error: str | None, retry_in: timedelta | None
) -> None:
    outcome = {
        "error": error,
        "delivered_at": None if error else sa.func.now(),
        "next_attempt_at": sa.func.now() + retry_in if retry_in else None,
    }
    undelivered = deliveries.c.id == delivery_id, deliveries.c.delivered_at.is_(None)
    connection.execute(deliveries.update().where(*undelivered).values(outcome))
