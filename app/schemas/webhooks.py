"""Subscriptions to alerts and finished evenings, and their deliveries."""

import datetime as dt
from typing import Any, Literal, get_args

from pydantic import Field

from app.schemas.base import Answer, Name, Request, Text, example
from app.schemas.controls import AlertKind
from app.schemas.queries import IdPaging

Event = Literal[AlertKind, "evening"]
# A receiver that was written for 1.1.0 gets no kind that it does not know.
_USUAL_EVENTS = [kind for kind in get_args(AlertKind) if kind != "desk_failed"]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class WebhookDefinition(Request):
    model_config = example({"url": "https://chat.bank.invalid/tailwatch", "events": ["violation", "limit"]})

    url: Text
    """Its host must be in the setting TAILWATCH_WEBHOOK_HOSTS."""
    events: list[Event] = Field(_USUAL_EVENTS, min_length=1, max_length=100)
    """Kinds of alert, by default all but `desk_failed`; and `evening`, for a series' figures of a live day."""
    series: list[Name] | None = Field(None, min_length=1, max_length=10_000)
    """By default every series."""


class Webhook(Answer):
    name: str
    url: str
    events: list[Event]
    series: list[str] | None
    created_at: dt.datetime
    ended_at: dt.datetime | None


class WebhookWritten(Webhook):
    secret: str | None
    """Signs the deliveries. Only the answer that creates the webhook has it."""


class Delivery(Answer):
    id: int
    message_id: str
    """The header `webhook-id`, which is the same on every attempt."""
    event: Event
    data: dict[str, Any]
    status: DeliveryStatus
    attempts: int
    error: str | None
    """Why the last attempt failed."""
    created_at: dt.datetime
    next_attempt_at: dt.datetime | None
    delivered_at: dt.datetime | None


class DeliveryList(IdPaging):
    status: DeliveryStatus | None = None
