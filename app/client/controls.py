"""Limits, alerts, sign-offs and webhooks."""

from collections.abc import Iterable
from typing import Unpack

from app.client.columns import Day
from app.client.connection import Connection, Rows
from app.client.options import AsKnown, KnownPeriod
from app.client.wire import given, query_of, segment, series_path
from app.schemas.base import Page
from app.schemas.controls import (
    Alert,
    AlertKind,
    AlertStatus,
    CheckedSignOff,
    Limit,
    LimitMeasure,
    LimitStatus,
    LimitUsage,
    ReviewAction,
    SignOff,
)
from app.schemas.webhooks import Delivery, DeliveryStatus, Event, Webhook, WebhookWritten


class ControlRoutes(Connection):
    def set_limit(
        self,
        series: str,
        name: str,
        measure: LimitMeasure,
        amount: float,
        *,
        warn_at: float | None = None,
        effective_from: Day | None = None,
        reason: str | None = None,
    ) -> Limit:
        body = given(measure=measure, amount=amount, warn_at=warn_at, effective_from=effective_from)
        return self._call(Limit, "PUT", _limit_path(series, name), {"reason": reason}, body)

    def end_limit(
        self, series: str, name: str, *, effective_from: Day | None = None, reason: str | None = None
    ) -> Limit:
        query = {"effective_from": effective_from, "reason": reason}
        return self._call(Limit, "DELETE", _limit_path(series, name), query)

    def limit(self, series: str, name: str, *, as_of: Day | None = None, **query: Unpack[AsKnown]) -> Limit:
        """Its usage, and all the terms that it has had."""
        return self._call(Limit, "GET", _limit_path(series, name), {"as_of": as_of, **query})

    def limits(
        self,
        series: str | None = None,
        *,
        status: LimitStatus | None = None,
        as_of: Day | None = None,
        **query: Unpack[AsKnown],
    ) -> Rows[LimitUsage]:
        """Those in force, with their usage."""
        return self._rows(
            Page[LimitUsage], "/v1/limits", {"series": series, "status": status, "as_of": as_of, **query}
        )

    def alerts(
        self,
        series: str | None = None,
        *,
        status: AlertStatus | None = None,
        kind: AlertKind | None = None,
        **query: Unpack[KnownPeriod],
    ) -> Rows[Alert]:
        return self._rows(
            Page[Alert], "/v1/alerts", {"series": series, "status": status, "kind": kind, **query}
        )

    def alert(self, alert_id: int, **query: Unpack[AsKnown]) -> Alert:
        return self._call(Alert, "GET", f"/v1/alerts/{alert_id:d}", query)

    def review_alert(
        self,
        alert_id: int,
        action: ReviewAction,
        *,
        cause: str | None = None,
        comment: str | None = None,
        reference: str | None = None,
    ) -> Alert:
        """`waive` needs the `reference` of the supervisor's decision."""
        body = given(action=action, cause=cause, comment=comment, reference=reference)
        return self._call(Alert, "POST", f"/v1/alerts/{alert_id:d}/reviews", body=body)

    def sign_off(
        self, as_of: Day | None = None, *, comment: str | None = None, **seen: Unpack[AsKnown]
    ) -> CheckedSignOff:
        """Approve an evening's figures, by default the latest. It is refused if they changed after `known_at`."""
        body = given(as_of=as_of, comment=comment) | query_of(seen)
        return self._call(CheckedSignOff, "POST", "/v1/sign-offs", body=body)

    def sign_offs(self, **query: Unpack[KnownPeriod]) -> Rows[SignOff]:
        return self._rows(Page[SignOff], "/v1/sign-offs", query)

    def check_sign_off(self, sign_off_id: int, **query: Unpack[AsKnown]) -> CheckedSignOff:
        """A sign-off, with what has changed since."""
        return self._call(CheckedSignOff, "GET", f"/v1/sign-offs/{sign_off_id:d}", query)

    def set_webhook(
        self,
        name: str,
        url: str,
        *,
        events: Iterable[Event] | None = None,
        series: Iterable[str] | None = None,
    ) -> WebhookWritten:
        """Keep the `secret` of the first answer: it is never shown again."""
        lists = {
            field: [chosen] if isinstance(chosen, str) else list(chosen)
            for field, chosen in given(events=events, series=series).items()
        }
        return self._call(WebhookWritten, "PUT", f"/v1/webhooks/{segment(name)}", body={"url": url, **lists})

    def end_webhook(self, name: str, *, reason: str | None = None) -> Webhook:
        return self._call(Webhook, "DELETE", f"/v1/webhooks/{segment(name)}", {"reason": reason})

    def webhooks(self) -> Rows[Webhook]:
        return self._rows(Page[Webhook], "/v1/webhooks")

    def deliveries(self, webhook: str, *, status: DeliveryStatus | None = None) -> Rows[Delivery]:
        return self._rows(Page[Delivery], f"/v1/webhooks/{segment(webhook)}/deliveries", {"status": status})


def _limit_path(series: str, name: str) -> str:
    return f"{series_path(series)}/limits/{segment(name)}"
