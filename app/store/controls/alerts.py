"""Alerts and their reviews. Write either only under the series' lock."""

import datetime as dt
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic_core import to_json

from app.store.controls.tables import alerts, reviews
from app.store.database import LATEST, fetch
from app.store.tables import series


class NewAlert(NamedTuple):
    series_id: int
    kind: str
    date: date
    detail: str
    key: str = ""
    """Tells apart the alerts of one series, kind and date."""
    facts: Mapping[str, Any] = {}
    due: dt.date | None = None
    silent: bool = False


class AlertRecord(NamedTuple):
    id: int
    series_id: int
    kind: str
    date: date
    due: dt.date | None
    detail: str
    facts: dict[str, Any]
    recorded_at: datetime
    series: str
    closed: bool


class ReviewRecord(NamedTuple):
    alert_id: int
    series_id: int
    recorded_at: datetime
    actor: str
    action: str
    cause: str | None = None
    comment: str | None = None
    reference: str | None = None
    waived_from: date | None = None


class OpenAlerts(NamedTuple):
    """Those of one series and kind."""

    series: str
    kind: str
    number: int
    detail: str
    """Of the newest."""


_RAISE = sa.text("""
    WITH raised AS (
        INSERT INTO alerts (series_id, kind, date, detail, key, facts, due, silent, recorded_at)
        SELECT new.*, :now FROM json_to_recordset(CAST(:alerts AS json)) AS new(
            series_id bigint, kind text, date date, detail text, key text, facts jsonb, due date, silent boolean)
        WHERE NOT EXISTS (SELECT FROM alerts WHERE (series_id, kind, date, key)
                                                   = (new.series_id, new.kind, new.date, new.key) OFFSET 0)
        ON CONFLICT DO NOTHING RETURNING *),
    enqueued AS (
        INSERT INTO deliveries (webhook_id, event, data, created_at, next_attempt_at)
        SELECT hook.id, a.kind, jsonb_build_object('id', a.id, 'series', s.name, 'kind', a.kind, 'date', a.date,
                                                   'due', a.due, 'detail', a.detail, 'facts', a.facts), :now, :now
        FROM raised a JOIN series s ON s.id = a.series_id JOIN webhooks hook ON hook.ended_at IS NULL
            AND a.kind = ANY(hook.events) AND (hook.series IS NULL OR s.name = ANY(hook.series))
        WHERE NOT a.silent ORDER BY a.id)
    SELECT id FROM raised WHERE NOT silent ORDER BY id
""")
_WAIVERS = sa.text("""
    SELECT (SELECT date FROM alerts WHERE id = alert_id), waived_from FROM reviews
    WHERE series_id = :series_id AND waived_from IS NOT NULL AND recorded_at <= :known_at ORDER BY waived_from DESC
""")
_CLOSED = sa.exists().where(
    reviews.c.alert_id == alerts.c.id,
    reviews.c.action != "comment",
    reviews.c.recorded_at <= sa.bindparam("known_at"),
)
_SHOWN = (
    sa.select(*(alerts.c[name] for name in AlertRecord._fields[:-2]), series.c.name, _CLOSED)
    .join_from(alerts, series)
    .where(~alerts.c.silent, alerts.c.recorded_at <= sa.bindparam("known_at"))
    .order_by(alerts.c.id)
)
_OPEN = """NOT silent AND a.recorded_at <= :known_at AND NOT EXISTS (
    SELECT FROM reviews r WHERE alert_id = a.id AND action <> 'comment' AND r.recorded_at <= :known_at)"""
_OPEN_BY_KIND = sa.text(f"""
    SELECT (SELECT name FROM series WHERE id = series_id), kind, number, (SELECT detail FROM alerts WHERE id = newest)
    FROM (SELECT series_id, kind, count(*) AS number, max(id) AS newest FROM alerts a
          WHERE {_OPEN} AND date <= :until GROUP BY series_id, kind) found
""")
# A portfolio rests on a move from the first evening that it holds the series, at or after the one before the move.
_SUSPECTS = sa.text(f"""
    WITH RECURSIVE resting(alert, series, day, id, name, since) AS (
        SELECT a.id, name, date, series_id, name, date FROM alerts a JOIN series s ON s.id = series_id
        WHERE a.kind = 'suspect_data' AND {_OPEN}
        UNION
        SELECT alert, r.series, day, p.id, p.name, greatest(since, holding.date)
        FROM resting r JOIN portfolio_inputs ON series_id = r.id JOIN series p ON p.id = portfolio_id,
            LATERAL (SELECT max(date) AS date FROM (
                SELECT date FROM (SELECT DISTINCT ON (date) date, withdrawn FROM holdings
                                  WHERE portfolio_id = p.id AND date < since AND recorded_at <= :known_at
                                  ORDER BY date DESC, revision DESC) h
                WHERE NOT withdrawn ORDER BY date DESC LIMIT 1) last) before,
            LATERAL (SELECT date FROM (SELECT DISTINCT ON (date) * FROM holdings
                                       WHERE portfolio_id = p.id AND date >= coalesce(before.date, since)
                                           AND recorded_at <= :known_at ORDER BY date, revision DESC) h
                     WHERE NOT withdrawn AND (r.name = ANY(members || rates || priced_from)
                                              OR r.name IN (SELECT value ->> 0 FROM json_each(proxies)))
                     ORDER BY date LIMIT 1) holding
        WHERE CAST(:within AS text[]) IS NULL OR p.name = ANY(:within))
    SELECT name, alert, series, day, min(since) FROM resting GROUP BY name, alert, series, day ORDER BY alert
""")
_UNWAIVED = sa.text("""
    SELECT series_id, array_agg(date) FROM alerts a
    WHERE series_id = ANY(CAST(:ids AS bigint[])) AND kind = 'violation' AND date >= :since
        AND NOT EXISTS (SELECT FROM reviews WHERE alert_id = a.id AND waived_from IS NOT NULL)
    GROUP BY series_id ORDER BY series_id
""")
_DAYS_RAISED = sa.text("SELECT date FROM alerts WHERE series_id = :series_id AND kind = :kind")


def raise_once(connection: sa.Connection, new: Sequence[NewAlert], now: datetime) -> list[int]:
    """Store those that were not raised before, and enqueue their webhooks. Answers their ids."""
    if not new:
        return []
    document = to_json([alert._asdict() for alert in new], inf_nan_mode="null").decode()
    return [row[0] for row in fetch(connection, _RAISE, {"alerts": document, "now": now})]


def waivers(connection: sa.Connection, series_id: int, known_at: datetime) -> dict[date, date]:
    """For each waived day, the first evening whose count leaves it out."""
    return dict(fetch(connection, _WAIVERS, {"series_id": series_id, "known_at": known_at}))


def days_raised(connection: sa.Connection, series_id: int, kind: str) -> set[date]:
    return {row[0] for row in fetch(connection, _DAYS_RAISED, {"series_id": series_id, "kind": kind})}


def unwaived_violations(connection: sa.Connection, ids: Sequence[int], since: date) -> dict[int, set[date]]:
    """By series, the live days from a date on that have been official violations."""
    rows = fetch(connection, _UNWAIVED, {"ids": list(ids), "since": since}) if ids else []
    return {series_id: set(days) for series_id, days in rows}


def listing(
    connection: sa.Connection,
    known_at: datetime = LATEST,
    *,
    closed: bool | None = None,
    since: date = date.min,
    until: date = date.max,
    after: int = 0,
    count: int | None = None,
    **equal: object,
) -> list[AlertRecord]:
    """Oldest first. `equal` narrows by column; a None in it matches everything."""
    query = _SHOWN.where(
        alerts.c.id > after,
        alerts.c.date.between(since, until),
        *(alerts.c[column] == value for column, value in equal.items() if value is not None),
    )
    if closed is not None:
        query = query.where(_CLOSED if closed else ~_CLOSED)
    return list(map(AlertRecord._make, connection.execute(query.limit(count), {"known_at": known_at})))


def open_by_kind(
    connection: sa.Connection, known_at: datetime = LATEST, until: date = date.max
) -> list[OpenAlerts]:
    return list(
        map(OpenAlerts._make, fetch(connection, _OPEN_BY_KIND, {"known_at": known_at, "until": until}))
    )


def open_suspects(
    connection: sa.Connection, known_at: datetime, within: list[str] | None
) -> list[tuple[str, int, str, date, date]]:
    """Each series that rests on an unreviewed move, with its alert, series and day, and the first such evening.

    Only the portfolios named `within` are followed, or all of them.
    """
    return fetch(connection, _SUSPECTS, {"known_at": known_at, "within": within})


def reviews_of(connection: sa.Connection, ids: Sequence[int], known_at: datetime) -> list[ReviewRecord]:
    """Oldest first."""
    query = sa.select(*(reviews.c[name] for name in ReviewRecord._fields)).where(
        reviews.c.alert_id == sa.any_(sa.literal(list(ids), sa.ARRAY(sa.BigInteger))),
        reviews.c.recorded_at <= known_at,
    )
    return list(map(ReviewRecord._make, connection.execute(query.order_by(reviews.c.id))))


def append_review(connection: sa.Connection, review: ReviewRecord) -> None:
    connection.execute(reviews.insert().values(review._asdict()))


def keys_of(connection: sa.Connection, series_id: int, kind: str) -> set[str]:
    """Those of a series' alerts of one kind."""
    query = sa.select(alerts.c.key).where(alerts.c.series_id == series_id, alerts.c.kind == kind)
    return set(connection.execute(query).scalars())
