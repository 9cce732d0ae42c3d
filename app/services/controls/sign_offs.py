"""Sign off an evening's figures, and tell what has changed since."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.errors import Conflict, NotFound, NotReady
from app.schemas.capital import Capital
from app.schemas.controls import ChangedFigure, CheckedSignOff, SignOff, SignOffList, SignOffRequest
from app.schemas.operations import AuditEntry, Caller
from app.schemas.queries import OnDay
from app.services.notes import sentences, some_of
from app.services.paging import Listing, page_of
from app.services.records.series_view import SeriesView
from app.services.results.capital import official_charges
from app.services.results.evenings import Verdict, check_evening
from app.services.results.findings import in_brief
from app.services.writing.change import Asker, Change, Guarded
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts, sign_offs
from app.store.controls.sign_offs import SignOffRecord
from app.store.database import LATEST, Database

# These move without any figure doing so: `date` is a guess until the next day arrives.
_NO_FIGURES = {"stale", "suspects", "note", "date"}
_LISTED = 1000


def sign_off(
    database: Database, caller: Caller, request: SignOffRequest, reason: str | None = None
) -> CheckedSignOff:
    asker = Asker(caller, (reason or "").strip() or request.comment)
    now = write(database, asker, _quiet_moment)
    with database.read() as connection:
        records = series.with_figures(connection, now)
        charges = _charges(connection, records, request.as_of, now).values()
        as_of = _evening(max((one.as_of for one in charges), default=None), request.as_of)
        if request.known_at:
            _refuse_if_changed(connection, as_of, request.known_at, now)
        waiting = sum(one.number for one in alerts.open_by_kind(connection, now, as_of))
        guarded = _if_incomplete(check_evening(connection, as_of, now), records, as_of)
    doubts = {
        "Signed while their figures were stale": [one.series for one in charges if one.stale],
        "Signed with figures of an earlier evening": [one.series for one in charges if one.as_of < as_of],
        "Signed while resting on suspect data": [one.series for one in charges if one.suspects],
    }
    note = sentences(
        *(one.warning for one in guarded),
        *(f"{doubt}: {some_of(names)}." for doubt, names in doubts.items() if names),
    )
    unnumbered = SignOffRecord(0, as_of, now, caller.name, request.comment, waiting)
    signed = write(database, asker, partial(_sign, signed=unnumbered, guarded=guarded))
    return CheckedSignOff(**vars(_answer(signed)), changes=[], corrections=[], note=note)


def _quiet_moment(door: Door) -> datetime:
    """A time that falls inside no write and after every pending evening, so that what was known then is final."""
    door.lock_bank()
    door.catch_up()
    return door.now


def _refuse_if_changed(connection: sa.Connection, as_of: date, seen_at: datetime, now: datetime) -> None:
    if changes := _changed_between(connection, as_of, seen_at, now).figures:
        raise Conflict(
            f"The figures of {some_of(sorted({one.series for one in changes}))} for {as_of} have changed since you "
            "saw them, so nothing was signed. Look at the evening again, and sign what it shows now.",
            changes=changes[:_LISTED],
        )


def _if_incomplete(verdict: Verdict, records: Sequence[SeriesRecord], as_of: date) -> list[Guarded]:
    """The alert goes to the bank's portfolio, or else to the first series that is at fault."""
    if not (verdict.findings or verdict.computing):
        return []
    at_fault = {
        *verdict.computing,
        *(name for one in verdict.findings for name in (one.series, *one.portfolios)),
    }
    subject = verdict.top.series if verdict.top else min(records, key=lambda one: one.name not in at_fault)
    warning = sentences(
        f"This signs the evening of {as_of} while it is incomplete.",
        in_brief(verdict.findings),
        f"Still computing: {some_of(verdict.computing, 5)}." if verdict.computing else None,
    )
    return [Guarded(subject, as_of, warning or "")]


def _sign(door: Door, signed: SignOffRecord, guarded: Sequence[Guarded]) -> SignOffRecord:
    """Answers the signer's last one instead, if it says the same and nothing has changed since."""
    door.lock_list("sign_offs")
    last = sign_offs.newest(door.connection, LATEST, as_of=signed.as_of, actor=signed.actor)
    if last and last.comment == signed.comment:
        since = checked(door.connection, last, signed.recorded_at)
        if not since.changes and not since.corrections:
            return last
    signed = signed._replace(id=sign_offs.next_id(door.connection))
    details = {"warning": guarded[0].warning} if guarded else {}
    entry = door.entry("sign_off.create", id=signed.id, as_of=signed.as_of, **details)
    store = partial(sign_offs.append, door.connection, signed)
    door.apply(Change(store, [entry._replace(recorded_at=signed.recorded_at)], guarded=guarded))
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
    changed = _changed_between(connection, signed.as_of, signed.recorded_at, known_at)
    corrections = sign_offs.corrections_since(connection, signed, changed.touched, known_at)
    return CheckedSignOff(
        **vars(_answer(signed)),
        changes=changed.figures,
        corrections=[AuditEntry(**row) for row in corrections],
        note=f"More may change, as these figures are stale: {some_of(changed.stale)}."
        if changed.stale
        else None,
    )


class _Changed(NamedTuple):
    figures: list[ChangedFigure]
    touched: list[str]
    """The series of the earlier moment that were written to since."""
    stale: list[str]


def _changed_between(connection: sa.Connection, as_of: date, earlier: datetime, later: datetime) -> _Changed:
    moments = earlier, later
    touched = [
        [one for one in series.listing(connection, moment) if one.touched_at > earlier < later]
        for moment in moments
    ]
    then, now = (
        _charges(connection, records, as_of, moment) for records, moment in zip(touched, moments, strict=True)
    )
    figures = [
        one
        for name in sorted(then.keys() | now.keys())
        for one in _changes(name, then.get(name), now.get(name))
    ]
    return _Changed(
        figures, [one.name for one in touched[0]], [one.series for one in now.values() if one.stale]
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
