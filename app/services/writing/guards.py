"""What the door does about guarded writes and corrections.

A guarded write succeeds with a warning and an alert. Where the bank is strict, it first needs an officer and a reason.
"""

from collections.abc import Sequence
from datetime import date, datetime

import sqlalchemy as sa

from app.errors import Conflict
from app.services import access
from app.services.notes import some_of
from app.services.writing.change import Asker, Guarded, Restated
from app.store.catalogue import bank
from app.store.catalogue.series import SeriesRecord, named
from app.store.controls import alerts
from app.store.controls.alerts import NewAlert
from app.store.portfolios import inputs
from app.store.records import live_marks
from app.store.writing.audit import AuditRecord


def require_confirmation(connection: sa.Connection, asker: Asker, found: Sequence[Guarded]) -> None:
    confirmed = access.allows(asker.caller, "officer") and (asker.reason or "").strip()
    if found and not confirmed and bank.read(connection).strict:
        warnings = [f"{one.series.name}: {one.warning}" for one in found]
        raise Conflict(
            f"{' '.join(warnings[:3])} The bank is strict, so nothing was stored. "
            "If this is meant, an officer can repeat the request with reason=...",
            guarded=warnings[:1000],
        )


def removal_entries(asker: Asker, found: Sequence[Guarded], now: datetime) -> list[AuditRecord]:
    """Under the series that loses the violations, which need not be the one written to."""
    return [
        access.entry(
            asker.caller,
            now,
            "violations.remove",
            one.series.name,
            reason=(asker.reason or "").strip() or one.warning,
            removed_violations=one.removed,
            warning=one.warning,
        )
        for one in found
        if one.removed
    ]


def raise_alerts(
    connection: sa.Connection,
    asker: Asker,
    restated: Sequence[Restated],
    guarded: Sequence[Guarded],
    now: datetime,
) -> None:
    new = [
        _alert("restated", one.series, one.day, what, asker, now.isoformat())
        for one in restated
        if (what := _on_the_record(connection, one))
    ]
    new += [
        _alert("guarded", one.series, one.date, one.warning, asker, f"{now.isoformat()} {one.warning[:200]}")
        for one in guarded
        if not one.backfill
    ]
    alerts.raise_once(connection, new, now)


def _on_the_record(connection: sa.Connection, restated: Restated) -> str | None:
    """What to say of it, naming the portfolios that it reaches. None if it touches no reported day."""
    record, since = restated.series, restated.reaching or restated.day
    above = named(connection, inputs.above(connection, [record.name])) if restated.flows_up else {}
    if reached := sorted(name for name, one in above.items() if _reported_from(connection, one, since)):
        return f"{restated.what} That reaches live days of {some_of(reached)}."
    return restated.what if _reported_from(connection, record, since) else None


def _reported_from(connection: sa.Connection, record: SeriesRecord, day: date) -> bool:
    """Every day from the first live one on is on the record, also where it came in a batch."""
    live = live_marks.span(connection, record.id)
    return live is not None and day <= max(live.last_day, record.last_date or date.min)


def _alert(kind: str, series: SeriesRecord, day: date, what: str, asker: Asker, key: str) -> NewAlert:
    name, reason = asker.caller.name, asker.reason
    why = f"with the reason: {reason}" if reason else "with no reason."
    detail = f"{what} The key '{name}' did this, {why}"
    return NewAlert(series.id, kind, day, detail, key, {"actor": name, "reason": reason})
