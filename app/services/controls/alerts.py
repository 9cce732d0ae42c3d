"""List alerts, and record their reviews."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import get_args

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound
from app.schemas.controls import Alert, AlertList, Review, ReviewRequest, ViolationCause
from app.schemas.operations import Caller
from app.services.paging import Listing, page_of
from app.services.records.series_view import find_series
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.controls import alerts
from app.store.controls.alerts import AlertRecord, ReviewRecord
from app.store.database import LATEST, Database
from app.store.writing.pending import Touch

_COUNTED = ("violation", "missing_day")


def list_alerts(database: Database, query: AlertList) -> Listing[Alert]:
    known_at = query.known_at or LATEST
    with database.read() as connection:
        records = alerts.listing(
            connection,
            known_at,
            closed=None if query.status is None else query.status == "closed",
            since=query.start,
            until=query.end,
            after=query.after,
            count=query.page_size + 1,
            kind=query.kind,
            series_id=find_series(connection, query.series).id if query.series else None,
        )
        found = with_reviews(connection, records, known_at)
    return page_of(found, query, lambda last, _: {"after": last.id})


def get_alert(database: Database, alert_id: int, known_at: datetime | None) -> Alert:
    with database.read() as connection:
        return _alert(connection, alert_id, known_at or LATEST)


def review_alert(database: Database, caller: Caller, alert_id: int, request: ReviewRequest) -> Alert:
    reason = (request.comment or "").strip() or request.reference
    return write(database, Asker(caller, reason), partial(_review, alert_id=alert_id, request=request))


def _review(door: Door, alert_id: int, request: ReviewRequest) -> Alert:
    connection, actor = door.connection, door.asker.caller.name
    name = _record(connection, alert_id, LATEST).series
    record = door.lock([name])[name]
    alert, given = _alert(connection, alert_id), request.model_dump()
    # A repeated request changes nothing, unless someone has spoken since.
    earlier = [one for one in alert.reviews if one.waived_from] + alert.reviews[-1:]
    if any(one.actor == actor and one.model_dump(include=set(given)) == given for one in earlier):
        return alert
    _check(alert, request)
    waived_from = (record.last_date or alert.date) if request.action == "waive" else None
    review = ReviewRecord(alert_id, record.id, door.now, actor, **given, waived_from=waived_from)
    details = request.model_dump(include={"cause", "reference"}, exclude_none=True)
    details |= {"alert": alert_id, "kind": alert.kind, "date": alert.date}
    change = Change(
        store=partial(alerts.append_review, connection, review),
        audit=[door.entry(f"alert.{request.action}", name, **details)],
        touches=[Touch(record.id, waived_from)] if waived_from else [],
        routine=not waived_from,
    )
    door.apply(change)
    return _alert(connection, alert_id)


def _check(alert: Alert, request: ReviewRequest) -> None:
    if alert.kind == "violation" and request.cause not in (None, *get_args(ViolationCause)):
        raise Invalid(
            f"{request.cause!r} is no cause of a violation. Give integrity (wrong positions or code), accuracy "
            "(the model is not precise enough), market (bad luck, or a move beyond the model) or intraday (trading)."
        )
    if request.action == "waive" and alert.kind not in _COUNTED:
        raise Invalid(f"A {alert.kind} alert is in no count, so there is nothing to waive. Close it instead.")
    if request.action == "waive" and alert.waived:
        raise Conflict(f"The alert {alert.id} is waived already. To add to its record, post a comment.")


def _record(connection: sa.Connection, alert_id: int, known_at: datetime) -> AlertRecord:
    if not (found := alerts.listing(connection, known_at, id=alert_id)):
        raise NotFound(f"There is no alert {alert_id}. See GET /v1/alerts.")
    return found[0]


def _alert(connection: sa.Connection, alert_id: int, known_at: datetime = LATEST) -> Alert:
    return with_reviews(connection, [_record(connection, alert_id, known_at)], known_at)[0]


def with_reviews(
    connection: sa.Connection, records: Sequence[AlertRecord], known_at: datetime
) -> list[Alert]:
    reviews: dict[int, list[Review]] = defaultdict(list)
    for review in alerts.reviews_of(connection, [one.id for one in records], known_at):
        reviews[review.alert_id].append(Review(**review._asdict()))
    return [
        Alert(
            **one._asdict(),
            status="closed" if one.closed else "open",
            cause=next((review.cause for review in reversed(reviews[one.id]) if review.cause), None),
            waived=any(review.waived_from for review in reviews[one.id]),
            reviews=reviews[one.id],
        )
        for one in records
    ]
