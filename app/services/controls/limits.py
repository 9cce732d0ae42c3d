"""Set, end and list risk limits."""

from collections.abc import Sequence
from datetime import date

import orjson

from app.errors import NotFound
from app.schemas.base import Page
from app.schemas.capital import Capital
from app.schemas.controls import (
    Limit,
    LimitDefinition,
    LimitEnding,
    LimitList,
    LimitQuery,
    LimitTerms,
    LimitUsage,
)
from app.schemas.operations import Caller
from app.schemas.queries import OnDay
from app.services.notes import sentences
from app.services.paging import Listing, cut_by_name
from app.services.records.series_view import SeriesView, find_series
from app.services.results.capital import official_charges
from app.services.results.limits import limits_of, usage_of, usages
from app.services.results.standings import read_standings
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.controls import limits
from app.store.controls.limits import LimitRecord
from app.store.database import LATEST, Database
from app.store.writing.pending import Touch

_BEFORE_ANY_OBSERVATION = date(1800, 1, 1)


def set_limit(
    database: Database, caller: Caller, owner: str, name: str, definition: LimitDefinition, reason: str | None
) -> Limit:
    def define(door: Door) -> Limit:
        view = _locked(door, owner)
        history = [one for one in limits_of(view) if one.name == name]
        since = _start(view, definition.effective_from)
        terms = definition.measure, definition.amount, definition.warn_at
        standing = _on(history, since)
        if standing is None or (standing.measure, standing.amount, standing.warn_at) != terms:
            door.apply(_change(door, view, history, [LimitRecord(name, since, 0, door.now, *terms)]))
        return _limit(SeriesView.open(door.connection, owner), name, shown_on=since)

    return write(database, Asker(caller, reason), define)


def end_limit(database: Database, caller: Caller, owner: str, name: str, ending: LimitEnding) -> Limit:
    """Terms that were dated later go too, or the limit would come back."""

    def end(door: Door) -> Limit:
        view = _locked(door, owner)
        history, since = _history(view, name), _start(view, ending.effective_from)
        standing = [_on(history, since), *(one for one in history if one.effective_from > since)]
        if ends := [
            one._replace(effective_from=max(one.effective_from, since), recorded_at=door.now, amount=None)
            for one in standing
            if one and one.amount is not None
        ]:
            door.apply(_change(door, view, history, ends))
        return _limit(SeriesView.open(door.connection, owner), name, shown_on=since)

    return write(database, Asker(caller, ending.reason), end)


def _locked(door: Door, owner: str) -> SeriesView:
    """A limit is dated from, and set against, the latest evening."""
    record = door.lock_one(owner)
    door.catch_up(also=[record.id])
    return SeriesView.of(door.connection, record)


def _start(view: SeriesView, given: date | None) -> date:
    return max(given or view.series.last_date or date.min, _BEFORE_ANY_OBSERVATION)


def _on(history: Sequence[LimitRecord], evening: date) -> LimitRecord | None:
    return next((one for one in reversed(history) if one.effective_from <= evening), None)


def _change(door: Door, view: SeriesView, history: list[LimitRecord], new: list[LimitRecord]) -> Change:
    record, first = view.series, new[0]
    revisions = {one.effective_from: one.revision for one in history}

    def store() -> None:
        for one in new:
            revision = revisions.get(one.effective_from, 0) + 1
            limits.append(door.connection, record.id, one._replace(revision=revision))

    before = _on(history, first.effective_from)
    details = LimitTerms(**first._asdict()).model_dump(exclude={"recorded_at"})
    details |= {"limit": first.name, "amount_before": before.amount if before else None}
    entry = door.entry("limit.end" if first.amount is None else "limit.set", record.name, **details)
    return Change(store, [entry], [Touch(record.id)], reports=True)


def _history(view: SeriesView, name: str) -> list[LimitRecord]:
    if not (history := [one for one in limits_of(view) if one.name == name]):
        raise NotFound(
            f"The series '{view.series.name}' has no limit '{name}'. "
            f"Set it with PUT /v1/series/{view.series.name}/limits/{name}."
        )
    return history


def get_limit(database: Database, owner: str, name: str, query: LimitQuery) -> Limit:
    with database.read() as connection:
        return _limit(SeriesView.open(connection, owner, query.known_at), name, query.as_of)


def _limit(view: SeriesView, name: str, as_of: date | None = None, shown_on: date = date.min) -> Limit:
    """The terms of the evening, or of `shown_on` if that is later, against the evening's figures."""
    history, evening = _history(view, name), _evening(view, as_of)
    terms = _on(history, max(evening, shown_on)) or history[0]
    (charge,) = official_charges([view], OnDay(as_of=as_of))
    usage = usage_of(view, terms, charge if isinstance(charge, Capital) else None)
    when = None
    if terms.amount is None:
        when = f"There is no such limit from {terms.effective_from} on."
    elif terms.effective_from > evening:
        when = f"These terms apply only from {terms.effective_from}."
    return Limit(
        **vars(usage) | {"note": sentences(when, usage.note)},
        history=[LimitTerms(**one._asdict()) for one in history],
        stale=charge.stale,
    )


def _evening(view: SeriesView, as_of: date | None) -> date:
    return view.evening_by(as_of or date.max) or as_of or date.max


def list_limits(database: Database, query: LimitList) -> Listing[LimitUsage]:
    """Those in force. An archived series' are listed only if it is named."""
    known_at = query.known_at or LATEST
    with database.read() as connection:
        if query.series:
            records = [find_series(connection, query.series, known_at)]
        else:
            limited = series.named(connection, limits.limited_series(connection, known_at)).values()
            records = series.as_defined(
                connection, [r for r in limited if not r.archived_by(known_at)], known_at
            )
        if query.as_of or query.known_at:
            found, stale = _computed(SeriesView.many(connection, records, known_at), query.as_of)
        else:
            standings = read_standings(connection, "overview", [one.name for one in records]).values()
            found = [LimitUsage(**row) for one in standings for row in orjson.loads(one.overview)["limits"]]
            stale = any(one.stale for one in standings)
    wanted = (one for one in found if query.status in (None, one.status))
    items, resume = cut_by_name(wanted, query, lambda one: f"{one.series}/{one.name}")
    return Listing(Page.model_construct(items=items, stale=stale), resume)


def _computed(views: Sequence[SeriesView], as_of: date | None) -> tuple[list[LimitUsage], bool]:
    found: list[LimitUsage] = []
    charges = official_charges(views, OnDay(as_of=as_of))
    for view, charge in zip(views, charges, strict=True):
        capital = charge if isinstance(charge, Capital) else None
        found += usages(view, limits_of(view), _evening(view, as_of), capital)
    return found, any(one.stale for one in charges)
