"""The tables of alerts, limits, webhooks and sign-offs. The rules at the head of `tables` hold here too."""

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from app.store.tables import _id, _Name, _optional, _owner, _required, _revision, _Time, metadata

alerts = sa.Table(
    "alerts",
    metadata,
    _id(),
    _owner("series_id", "series"),
    _required("kind", sa.Text),
    _required("date", sa.Date),
    _required("key", sa.Text),
    _required("recorded_at", _Time),
    sa.Column("due", sa.Date),
    _required("detail", sa.Text),
    _required("facts", JSONB),
    # It happened before the database had alerts. The row is never shown, and keeps it from being raised.
    _required("silent", sa.Boolean),
    sa.UniqueConstraint("series_id", "kind", "date", "key"),
    sa.Index("alerts_of_kind", "kind", "id"),
)

reviews = sa.Table(
    "reviews",
    metadata,
    _id(),
    _owner("alert_id", "alerts"),
    _owner("series_id", "series"),
    _required("recorded_at", _Time),
    _required("actor", sa.Text),
    _required("action", sa.Text),
    *_optional(sa.Text, "cause", "comment", "reference"),
    # Of a waiver: the first evening whose count leaves the violation out.
    sa.Column("waived_from", sa.Date),
    sa.Index("reviews_of_alert", "alert_id"),
    sa.Index("reviews_waivers", "series_id", postgresql_where=sa.text("waived_from IS NOT NULL")),
)

limits = sa.Table(
    "limits",
    metadata,
    _owner("series_id", "series"),
    _required("name", _Name),
    _required("effective_from", sa.Date),
    *_revision(),
    _required("measure", sa.Text),
    # Null ends the limit.
    sa.Column("amount", sa.Double),
    _required("warn_at", sa.Double),
    sa.PrimaryKeyConstraint("series_id", "name", "effective_from", "revision"),
)

# The zone and the limits' statuses that were last seen, so that only a change raises an alert.
watches = sa.Table(
    "watches",
    metadata,
    sa.Column("series_id", sa.BigInteger, sa.ForeignKey("series.id"), primary_key=True),
    # After an upgrade, the last day from before it, until the figures have first been stored.
    sa.Column("quiet_until", sa.Date),
    sa.Column("zone", sa.Text),
    _required("limits", JSONB),
)

webhooks = sa.Table(
    "webhooks",
    metadata,
    _id(),
    _required("name", _Name),
    _required("url", sa.Text),
    _required("events", ARRAY(sa.Text)),
    # Null stands for every series.
    sa.Column("series", ARRAY(sa.Text)),
    _required("secret", sa.Text),
    _required("created_at", _Time),
    sa.Column("ended_at", _Time),
    sa.Index("webhooks_in_use", "name", unique=True, postgresql_where=sa.text("ended_at IS NULL")),
)

deliveries = sa.Table(
    "deliveries",
    metadata,
    _id(),
    _owner("webhook_id", "webhooks"),
    sa.Column("message_id", sa.Uuid, nullable=False, server_default=sa.text("gen_random_uuid()")),
    _required("event", sa.Text),
    _required("data", JSONB),
    _required("created_at", _Time),
    _required("attempts", sa.Integer, "0"),
    # Null once it is delivered or given up.
    *_optional(_Time, "next_attempt_at", "delivered_at"),
    sa.Column("error", sa.Text),
    sa.Index("deliveries_of_webhook", "webhook_id", "id"),
    sa.Index(
        "deliveries_due",
        "webhook_id",
        "next_attempt_at",
        postgresql_where=sa.text("next_attempt_at IS NOT NULL"),
    ),
)

sign_offs = sa.Table(
    "sign_offs",
    metadata,
    _id(),
    _required("as_of", sa.Date),
    _required("recorded_at", _Time),
    _required("actor", sa.Text),
    sa.Column("comment", sa.Text),
    _required("open_alerts", sa.Integer),
    sa.Index("sign_offs_of_evening", "as_of", "id"),
)
