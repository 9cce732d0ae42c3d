"""Sign off an evening's figures, and tell what has changed since."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

import sqlalchemy as sa

from app.errors import NotFound, NotReady
from app.schemas.capital import Capital
from app.schemas.controls import ChangedFigure, CheckedSignOff, SignOff, SignOffList, SignOffRequest
from app.schemas.operations import AuditEntry, Caller
from app.schemas.queries import OnDay
from app.services.notes import sentences, some_of
from app.services.paging import Listing, page_of
from app.services.records.series_view import SeriesView
from app.services.results.capital import official_charges
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts, sign_offs
from app.store.controls.sign_offs import SignOffRecord
from app.store.database import LATEST, Database

# These move without any figure doing so: `date` is a guess until the next day arrives.
_NO_FIGURES = {"stale", "suspects", "note", "date"}


def sign_off(database: Database, caller: Caller, request: SignOffRequest) -> CheckedSignOff:
    asker = Asker(caller, request.comment)
    now = write(database, asker, _quiet_moment)
    with database.read() as connection:
        charges = _charges(connection, series.listing(connection, now), request.as_of, now).values()
        as_of = _evening(max((one.as_of for one in charges), default=None), request.as_of)
        last = sign_offs.newest(connection, LATEST, as_of=as_of)
        if last and (last.actor, last.comment) == (caller.name, request.comment):
            repeated = checked(connection, last, LATEST)
            if not repeated.changes and not repeated.corrections:
                return repeated
        waiting = sum(one.number for one in alerts.open_by_kind(connection, now, as_of))
    fields = {"as_of": as_of, "actor": caller.name, "comment": request.comment, "open_alerts": waiting}
    signed = write(database, asker, partial(_sign, fields=fields | {"recorded_at": now}))
    doubts = {
        "Signed while their figures were stale": [one.series for one in charges if one.stale],
        "Signed with figures of an earlier evening": [one.series for one in charges if one.as_of < as_of],
        "Signed while resting on suspect data": [one.series for one in charges if one.suspects],
    }
    note = sentences(*(f"{doubt}: {some_of(names)}." for doubt, names in doubts.items() if names))
    return CheckedSignOff(**vars(_answer(signed)), changes=[], corrections=[], note=note)


def _quiet_moment(door: Door) -> datetime:
    """A time that falls inside no write and after every pending evening, so that what was known then is final."""
    door.lock_bank()
    door.catch_up()
    return door.now


def _sign(door: Door, fields: dict[str, Any]) -> SignOffRecord:
    signed = SignOffRecord(id=sign_offs.next_id(door.connection), **fields)
    entry = door.entry("sign_off.create", id=signed.id, as_of=signed.as_of)
    store = partial(sign_offs.append, door.connection, signed)
    door.apply(Change(store, [entry._replace(recorded_at=signed.recorded_at)]))
    return signed


def _evening(latest: date | None, asked: date | None) -> date:
    if latest is None:
        raise NotReady(
            f"No series has a charge{f' as of {asked}' if asked else ''}, so there is nothing to sign."
        )
    if asked and asked != latest:
        raise NotReady(
            f"No series has a charge as of {asked}. Wait for that evening's data, or sign the one before, {latest}."
        )
    return latest


def list_sign_offs(database: Database, query: SignOffList) -> Listing[SignOff]:
    with database.read() as connection:
        found = sign_offs.listing(
            connection, query.known_at or LATEST, query.start, query.end, query.after, query.page_size + 1
        )
    return page_of(list(map(_answer, found)), query, lambda last, _: {"after": last.id})


def get_sign_off(database: Database, sign_off_id: int, known_at: datetime | None) -> CheckedSignOff:
    with database.read() as connection:
        if not (signed := sign_offs.newest(connection, known_at or LATEST, id=sign_off_id)):
            raise NotFound(f"There is no sign-off {sign_off_id}. See GET /v1/sign-offs.")
        return checked(connection, signed, known_at or LATEST)


def newest_sign_off(connection: sa.Connection, as_of: date | None, known_at: datetime) -> SignOffRecord:
    """Of that evening, or of the latest that was signed."""
    if not (signed := sign_offs.newest(connection, known_at, as_of=as_of)):
        which = f"The evening of {as_of} is not" if as_of else "No evening is"
        raise NotFound(
            f"{which} signed off. An officer signs with POST /v1/sign-offs; or leave `signed` out."
        )
    return signed


def checked(connection: sa.Connection, signed: SignOffRecord, known_at: datetime) -> CheckedSignOff:
    """With what has changed from its signing up to `known_at`."""
    moments = signed.recorded_at, known_at
    touched = [
        [one for one in series.listing(connection, moment) if one.touched_at > signed.recorded_at < known_at]
        for moment in moments
    ]
    then, now = (
        _charges(connection, records, signed.as_of, moment)
        for records, moment in zip(touched, moments, strict=True)
    )
    changes = [
        one
        for name in sorted(then.keys() | now.keys())
        for one in _changes(name, then.get(name), now.get(name))
    ]
    corrections = sign_offs.corrections_since(connection, signed, [one.name for one in touched[0]], known_at)
    pending = [one.series for one in now.values() if one.stale]
    return CheckedSignOff(
        **vars(_answer(signed)),
        changes=changes,
        corrections=[AuditEntry(**row) for row in corrections],
        note=f"More may change, as these figures are stale: {some_of(pending)}." if pending else None,
    )


def _charges(
    connection: sa.Connection, records: Sequence[SeriesRecord], as_of: date | None, known_at: datetime
) -> dict[str, Capital]:
    views = [view for view in SeriesView.many(connection, records, known_at) if view.models]
    found = official_charges(views, OnDay(as_of=as_of))
    return {one.series: one for one in found if isinstance(one, Capital)}


def _changes(name: str, signed: Capital | None, now: Capital | None) -> Iterator[ChangedFigure]:
    if signed and now:
        before, after = _figures(signed), _figures(now)
    else:
        before, after = ({"charge": one and (one.whole_amount or one.whole)} for one in (signed, now))
    for field in before | after:
        if before.get(field) != after.get(field):
            yield ChangedFigure(series=name, field=field, signed=before.get(field), now=after.get(field))


def _figures(capital: Capital) -> dict[str, Any]:
    figures = capital.model_dump(mode="json", exclude=_NO_FIGURES)
    stressed = figures.pop("stressed") or {}
    return figures | {f"stressed.{name}": figure for name, figure in stressed.items()}


def _answer(signed: SignOffRecord) -> SignOff:
    return SignOff(**signed._asdict(), known_at=signed.recorded_at)
