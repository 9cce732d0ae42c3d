"""Series. A series' row lock puts all writes about it in one order."""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from app.inputs import Kind, Unit
from app.store.database import fetch
from app.store.tables import audit_log, models
from app.store.tables import series as table

UPDATE = "series.update"
"""The audit action for a change of definition."""


class SeriesRecord(NamedTuple):
    id: int
    name: str
    kind: Kind
    unit: Unit | None
    description: str
    position: float | None
    currency: str | None
    duration: float | None
    calendar: str
    created_at: datetime
    archived_at: datetime | None
    archive_log: list[datetime]
    touched_at: datetime
    changed_from: date | None
    figures_from: date | None
    observations: int
    first_date: date | None
    last_date: date | None
    base: str | None
    traded_from: date | None
    readiness: dict[str, Any] | None
    reporting: bool
    end_date: date | None
    separate: bool

    def archived_by(self, moment: datetime) -> bool:
        return bisect_right(self.archive_log, moment) % 2 == 1


_ALL = sa.select(*(table.c[name] for name in SeriesRecord._fields))
_BY_NAME = _ALL.where(table.c.name == sa.bindparam("name"))
# FOR NO KEY UPDATE: it does not block the foreign key checks of other writers.
_LOCK_BY_ID = sa.text(
    f"SELECT {', '.join(SeriesRecord._fields)} FROM series WHERE id = :id FOR NO KEY UPDATE"
)
_UPDATE = table.update().where(table.c.id == sa.bindparam("series_id"))
_EXTEND = sa.text("""
    UPDATE series SET touched_at = :now, observations = observations + inserted, first_date = least(first_date, first),
        last_date = greatest(last_date, last)
    FROM unnest(CAST(:ids AS bigint[]), CAST(:inserted AS int[]), CAST(:first AS date[]), CAST(:last AS date[]))
        AS t(id, inserted, first, last)
    WHERE series.id = t.id
""")
_FIGURES_FROM = sa.text("""
    SELECT name, log.figures_from FROM series, LATERAL (
        SELECT figures_from FROM figures_log WHERE series_id = series.id AND recorded_at <= :known_at
        ORDER BY id DESC LIMIT 1) log
    WHERE name = ANY(:names)
""")


def find(connection: sa.Connection, name: str) -> SeriesRecord | None:
    row = connection.execute(_BY_NAME, {"name": name}).first()
    return SeriesRecord(*row) if row else None


def lock(connection: sa.Connection, series_id: int) -> SeriesRecord:
    return SeriesRecord._make(fetch(connection, _LOCK_BY_ID, {"id": series_id})[0])


def named(
    connection: sa.Connection, names: Collection[str], *, lock: bool = False
) -> dict[str, SeriesRecord]:
    # In id order, so that two uploads for many series cannot deadlock.
    query = _ALL.where(table.c.name == sa.any_(sa.literal(list(names), sa.ARRAY(sa.Text)))).order_by(
        table.c.id
    )
    rows = connection.execute(query.with_for_update(key_share=True) if lock else query)
    return {row.name: SeriesRecord(*row) for row in rows}


def currencies(connection: sa.Connection) -> dict[str, str | None]:
    """Of every series, by name."""
    return dict(connection.execute(sa.select(table.c.name, table.c.currency)).all())


def newest_date(connection: sa.Connection) -> date | None:
    """Of any observation of a series that is not archived."""
    newest = sa.select(sa.func.max(table.c.last_date)).where(table.c.archived_at.is_(None))
    found: date | None = connection.scalar(newest)
    return found


def rates(connection: sa.Connection) -> dict[str, SeriesRecord]:
    """The exchange rates, oldest first."""
    rows = connection.execute(_ALL.where(table.c.base.is_not(None)).order_by(table.c.id))
    return {row.name: SeriesRecord(*row) for row in rows}


def listing(connection: sa.Connection, known_at: datetime, *, archived: bool = False) -> list[SeriesRecord]:
    """By name. Archived series are left out unless asked for."""
    query = _ALL.where(table.c.created_at <= known_at).order_by(table.c.name)
    records = as_defined(connection, list(map(SeriesRecord._make, connection.execute(query))), known_at)
    return [record for record in records if archived or not record.archived_by(known_at)]


def with_figures(
    connection: sa.Connection, known_at: datetime, names: Collection[str] | None = None
) -> list[SeriesRecord]:
    """By name: the portfolios and the series that have had a model, among any `names`, unless they are archived."""
    modelled = sa.exists().where(models.c.series_id == table.c.id)
    query = _ALL.where(table.c.created_at <= known_at, (table.c.kind == "portfolio") | modelled)
    if names is not None:
        query = query.where(table.c.name == sa.any_(sa.literal(list(names), sa.ARRAY(sa.Text))))
    records = map(SeriesRecord._make, connection.execute(query.order_by(table.c.name)))
    return as_defined(connection, [one for one in records if not one.archived_by(known_at)], known_at)


def as_defined(
    connection: sa.Connection, records: list[SeriesRecord], known_at: datetime
) -> list[SeriesRecord]:
    """With later changes undone: of the definition from the audit log, and of the figures from theirs."""
    if not (names := [record.name for record in records if record.touched_at > known_at]):
        return records
    by_name = {record.name: record for record in records}
    pending = dict(fetch(connection, _FIGURES_FROM, {"names": names, "known_at": known_at}))
    earlier = changed_since(connection, names, known_at)
    for name in names:
        by_name[name] = by_name[name]._replace(
            figures_from=pending.get(name, date.min), **earlier.get(name, {})
        )
    return list(by_name.values())


def changed_since(
    connection: sa.Connection, names: list[str], known_at: datetime
) -> dict[str, dict[str, Any]]:
    """By name, the fields of a definition that have changed since a moment, as they were then."""
    log = audit_log.c
    later = sa.select(log.series, log.details["before"]).where(
        log.series == sa.any_(sa.literal(names, sa.ARRAY(sa.Text))),
        log.action == UPDATE,
        log.recorded_at > known_at,
    )
    found: dict[str, dict[str, Any]] = {}
    for name, before in connection.execute(later.order_by(log.id.desc())) if names else ():
        if before.get("end_date"):
            before["end_date"] = date.fromisoformat(before["end_date"])
        found.setdefault(name, {}).update(before)
    return found


def create(connection: sa.Connection, fields: Mapping[str, Mapping[str, Any]], now: datetime) -> list[str]:
    """From each one's fields, by name. Answers the names that were not taken."""
    statement = insert(table).on_conflict_do_nothing().returning(table.c.name)
    rows = [{"name": name, "created_at": now, "touched_at": now, **fields[name]} for name in sorted(fields)]
    return sorted(connection.execute(statement, rows).scalars()) if rows else []


def update(connection: sa.Connection, series_id: int, now: datetime, **fields: Any) -> None:
    connection.execute(_UPDATE, {"series_id": series_id, "touched_at": now, **fields})


def extend(connection: sa.Connection, rows: Sequence[tuple[int, int, date, date]], now: datetime) -> None:
    """Each row is a series, how many observations it gains, and the first and last dates that were written."""
    columns = zip(("ids", "inserted", "first", "last"), zip(*rows, strict=True), strict=True)
    fetch(connection, _EXTEND, {name: list(column) for name, column in columns} | {"now": now})


def archive_or_restore(connection: sa.Connection, record: SeriesRecord, now: datetime) -> None:
    archived_at = None if record.archived_at else now
    update(connection, record.id, now, archived_at=archived_at, archive_log=[*record.archive_log, now])
