"""Who approved each evening's figures."""

from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.store.controls.tables import sign_offs


class SignOffRecord(NamedTuple):
    id: int
    as_of: date
    recorded_at: datetime
    actor: str
    comment: str | None
    open_alerts: int


_ALL = sa.select(*(sign_offs.c[name] for name in SignOffRecord._fields))
_CORRECTIONS = sa.text("""
    SELECT * FROM audit_log WHERE series = ANY(:names) AND recorded_at > :after AND recorded_at <= :known_at
        AND split_part(action, '.', 1) IN ('observations', 'holdings', 'scenario_pnl', 'forecasts')
        AND coalesce(details ->> 'from', details ->> 'date', details ->> 'as_of') <= :until
    ORDER BY id
""")


def next_id(connection: sa.Connection) -> int:
    found: int = connection.scalar(sa.text("SELECT nextval(pg_get_serial_sequence('sign_offs', 'id'))"))
    return found


def append(connection: sa.Connection, signed: SignOffRecord) -> None:
    connection.execute(sign_offs.insert().values(signed._asdict()))


def listing(
    connection: sa.Connection, known_at: datetime, since: date, until: date, after: int, count: int
) -> list[SignOffRecord]:
    query = _ALL.where(
        sign_offs.c.id > after, sign_offs.c.recorded_at <= known_at, sign_offs.c.as_of.between(since, until)
    )
    return list(map(SignOffRecord._make, connection.execute(query.order_by(sign_offs.c.id).limit(count))))


def newest(connection: sa.Connection, known_at: datetime, **equal: object) -> SignOffRecord | None:
    """The last one of the latest evening. `equal` narrows by column; a None in it matches everything."""
    query = _ALL.where(
        sign_offs.c.recorded_at <= known_at,
        *(sign_offs.c[column] == value for column, value in equal.items() if value is not None),
    )
    row = connection.execute(query.order_by(sign_offs.c.as_of.desc(), sign_offs.c.id.desc()).limit(1)).first()
    return SignOffRecord._make(row) if row else None


def corrections_since(
    connection: sa.Connection, signed: SignOffRecord, names: list[str], known_at: datetime
) -> list[dict[str, Any]]:
    """The audit entries of later writes to these series' data up to the signed evening."""
    span = {"after": signed.recorded_at, "known_at": known_at, "until": signed.as_of.isoformat()}
    return [dict(row) for row in connection.execute(_CORRECTIONS, {"names": names, **span}).mappings()]
