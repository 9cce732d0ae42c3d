"""What was last seen of each series' zone and limits. Read and save it under the series' lock."""

from datetime import date
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from app.store.controls.tables import watches
from app.store.database import fetch


class Watch(NamedTuple):
    quiet_until: date | None
    """After an upgrade, the last day from before it, until the figures have first been stored."""
    zone: str | None
    """None until the series has had a live day."""
    limits: dict[str, tuple[str, bool]]
    """By name, the status and whether an alert has told of it."""
    has_limits: bool
    announces_evenings: bool
    """Whether any webhook wants finished evenings."""


_READ = sa.text("""
    SELECT quiet_until, zone, limits, EXISTS (SELECT FROM limits WHERE series_id = s.id),
        EXISTS (SELECT FROM webhooks WHERE ended_at IS NULL AND 'evening' = ANY(events))
    FROM (SELECT CAST(:id AS bigint) AS id) s LEFT JOIN watches ON series_id = s.id
""")


def read(connection: sa.Connection, series_id: int) -> Watch:
    ((quiet_until, zone, limits, *more),) = fetch(connection, _READ, {"id": series_id})
    return Watch(quiet_until, zone, {name: tuple(seen) for name, seen in (limits or {}).items()}, *more)


def save(connection: sa.Connection, series_id: int, watch: Watch) -> None:
    seen = {"quiet_until": watch.quiet_until, "zone": watch.zone, "limits": watch.limits}
    statement = insert(watches).values(series_id=series_id, **seen)
    connection.execute(statement.on_conflict_do_update(index_elements=["series_id"], set_=seen))
