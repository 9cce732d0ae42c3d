"""Limits, alerts, sign-offs and webhooks."""

from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request, Response

from app.api.context import Db, SeriesName, Shared, Who
from app.api.guard import guarded_router, needs
from app.api.lists import CSV_TOO, list_response
from app.schemas.base import NAME_PATTERN, Page
from app.schemas.controls import (
    Alert,
    AlertList,
    CheckedSignOff,
    Limit,
    LimitDefinition,
    LimitEnding,
    LimitList,
    LimitQuery,
    LimitUsage,
    ReviewRequest,
    SignOff,
    SignOffList,
    SignOffRequest,
)
from app.schemas.queries import AsKnown, Explained, NamePaging, Waiting
from app.schemas.webhooks import Delivery, DeliveryList, Webhook, WebhookDefinition, WebhookWritten
from app.services.controls import alerts, limits, sign_offs, webhooks

router = guarded_router("Controls")

Id = Annotated[int, Path(ge=0, lt=2**63)]
LimitName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["daily-var"])]
WebhookName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["risk-chat"])]
# Like every write these take `wait`, though they leave nothing to wait for.
NoJob = Annotated[Waiting, Query()]


@router.put("/series/{series}/limits/{name}", openapi_extra=needs("officer"))
def put_limit(
    series: SeriesName,
    name: LimitName,
    body: LimitDefinition,
    query: Annotated[Explained, Query()],
    db: Db,
    who: Who,
) -> Limit:
    """Earlier terms stay in force for their dates."""
    return limits.set_limit(db, who, series, name, body, query.reason)


@router.get("/series/{series}/limits/{name}")
def get_limit(series: SeriesName, name: LimitName, query: Annotated[LimitQuery, Query()], db: Db) -> Limit:
    """Its usage, and all the terms that it has had."""
    return limits.get_limit(db, series, name, query)


@router.delete("/series/{series}/limits/{name}", openapi_extra=needs("officer"))
def end_limit(
    series: SeriesName, name: LimitName, query: Annotated[LimitEnding, Query()], db: Db, who: Who
) -> Limit:
    """It stays in force for earlier evenings."""
    return limits.end_limit(db, who, series, name, query)


@router.get("/limits", response_model=Page[LimitUsage], responses=CSV_TOO)
def list_limits(query: Annotated[LimitList, Query()], db: Db, request: Request) -> Response:
    """Every limit in force, with its usage."""
    return list_response(request, query, LimitUsage, partial(limits.list_limits, db))


@router.get("/alerts", response_model=Page[Alert], responses=CSV_TOO)
def list_alerts(query: Annotated[AlertList, Query()], db: Db, request: Request) -> Response:
    """All that needs a person, in the order in which it was raised."""
    return list_response(request, query, Alert, partial(alerts.list_alerts, db))


@router.get("/alerts/{id}")
def get_alert(id: Id, query: Annotated[AsKnown, Query()], db: Db) -> Alert:
    return alerts.get_alert(db, id, query.known_at)


@router.post("/alerts/{id}/reviews", openapi_extra=needs("officer"))
def review_alert(id: Id, body: ReviewRequest, query: NoJob, db: Db, who: Who) -> Alert:
    """`close` and `waive` close the alert. A waived day leaves the count from the series' latest evening on."""
    return alerts.review_alert(db, who, id, body)


@router.post("/sign-offs", openapi_extra=needs("officer"))
def sign_off(body: SignOffRequest, query: Annotated[Explained, Query()], db: Db, who: Who) -> CheckedSignOff:
    """Approve an evening's figures for the whole bank, as they are known now. An incomplete evening is guarded."""
    return sign_offs.sign_off(db, who, body, query.reason)


@router.get("/sign-offs", response_model=Page[SignOff], responses=CSV_TOO)
def list_sign_offs(query: Annotated[SignOffList, Query()], db: Db, request: Request) -> Response:
    """`from` and `to` select on `as_of`."""
    return list_response(request, query, SignOff, partial(sign_offs.list_sign_offs, db))


@router.get("/sign-offs/{id}")
def get_sign_off(id: Id, query: Annotated[AsKnown, Query()], db: Db) -> CheckedSignOff:
    """With what has changed since it was signed."""
    return sign_offs.get_sign_off(db, id, query.known_at)


@router.put("/webhooks/{name}", openapi_extra=needs("admin"))
def put_webhook(
    name: WebhookName, body: WebhookDefinition, query: NoJob, shared: Shared, who: Who, response: Response
) -> WebhookWritten:
    """Keep the `secret` of the first answer: it is never shown again."""
    response.headers["Cache-Control"] = "no-store"
    return webhooks.subscribe(shared.database, who, name, body, shared.webhook_hosts)


@router.delete("/webhooks/{name}", openapi_extra=needs("admin"))
def end_webhook(name: WebhookName, query: Annotated[Explained, Query()], db: Db, who: Who) -> Webhook:
    """What it has yet to deliver is dropped."""
    return webhooks.unsubscribe(db, who, name, query.reason)


@router.get("/webhooks", response_model=Page[Webhook], responses=CSV_TOO, openapi_extra=needs("admin"))
def list_webhooks(query: Annotated[NamePaging, Query()], db: Db, request: Request) -> Response:
    return list_response(request, query, Webhook, partial(webhooks.list_webhooks, db))


@router.get(
    "/webhooks/{name}/deliveries",
    response_model=Page[Delivery],
    responses=CSV_TOO,
    openapi_extra=needs("admin"),
)
def list_deliveries(
    name: WebhookName, query: Annotated[DeliveryList, Query()], db: Db, request: Request
) -> Response:
    return list_response(request, query, Delivery, partial(webhooks.list_deliveries, db, name))
