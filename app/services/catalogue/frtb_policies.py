"""Set and show a portfolio's FRTB policy."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import Any

import sqlalchemy as sa

from app.errors import Invalid
from app.risk.frtb.measure import SEARCH_FROM
from app.schemas.frtb import FrtbPolicy, FrtbPolicyDefinition, FrtbPolicyTerms, FrtbPolicyWritten
from app.schemas.operations import Caller
from app.schemas.queries import PolicyQuery
from app.services.calendars import latest_date_on_earth
from app.services.notes import some_of
from app.services.records.frtb_policies import DESK_KINDS, direct_members, frtb_policies_of, standing_on
from app.services.records.portfolios import latest_evening, require_portfolio
from app.services.records.series_view import SeriesView
from app.services.writing.change import Asker, Change, Guarded
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.portfolios import frtb_policies
from app.store.portfolios.evening_figures import frtb_figures
from app.store.portfolios.frtb_policies import FrtbPolicyRecord
from app.store.records import live_marks
from app.store.writing.pending import Touch

WHOLE_HISTORY = date(1800, 1, 1)
_TERMS = FrtbPolicyRecord._fields[3:]
_SHORTEST_YEAR_DAYS = 340


def get_frtb_policy(database: Database, name: str, query: PolicyQuery) -> FrtbPolicy:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        require_portfolio(view.series)
        today = (query.known_at or datetime.now(UTC)).date()
        evening = query.as_of or max(today, view.series.last_date or today)
        return FrtbPolicy(**_shown(name, frtb_policies_of(view), evening))


def _shown(name: str, history: Sequence[FrtbPolicyRecord], evening: date) -> dict[str, Any]:
    standing = standing_on(history, evening)
    terms = [FrtbPolicyTerms(**one._asdict()) for one in history]
    return (standing._asdict() if standing else {}) | {"series": name, "history": terms}


def set_frtb_policy(
    database: Database, caller: Caller, name: str, definition: FrtbPolicyDefinition, reason: str | None
) -> FrtbPolicyWritten:
    asker = Asker(caller, reason or definition.reason)
    return write(database, asker, partial(_store, name=name, definition=definition), name)


def _store(door: Door, name: str, definition: FrtbPolicyDefinition) -> FrtbPolicyWritten:
    view = SeriesView.of(door.connection, door.lock_one(name))
    require_portfolio(view.series)
    door.catch_up()
    since = max(definition.effective_from or latest_evening(view) or date.min, WHOLE_HISTORY)
    held = {one.name: one for own in direct_members(view, since, date.max).values() for one in own}
    _check_names(door.connection, name, definition, sorted(held))
    terms = definition.model_dump(include=set(_TERMS))
    terms |= {field: sorted(set(terms[field])) for field in ("reduced_set", "desks") if terms[field]}
    standing, warnings = standing_on(frtb_policies_of(view), since), list(_cautions(view, definition))
    if standing is None or any(getattr(standing, field) != terms[field] for field in _TERMS):
        revision = standing.revision + 1 if standing and standing.effective_from == since else 1
        record = FrtbPolicyRecord(since, revision, door.now, **terms)
        # Each desk's own step tells if it has failed its tests.
        desks = door.lock([one for one in definition.desks or held if held[one].kind in DESK_KINDS])
        change = Change(
            store=partial(frtb_policies.append, door.connection, view.series.id, record),
            audit=[door.entry("frtb_policy.set", name, effective_from=since, **terms)],
            touches=[recomputing(view.series, since), *(Touch(one.id) for one in desks.values())],
            guarded=list(changed_reports(door.connection, view.series, since, "This FRTB policy")),
        )
        warnings += [*_lapsed(standing, definition), *(one.warning for one in door.apply(change))]
    return FrtbPolicyWritten(**_shown(name, frtb_policies_of(view), since), warnings=warnings)


def recomputing(portfolio: SeriesRecord, since: date) -> Touch:
    """Its figures from an evening on. Its last forecast is made again too, which gives users a job to wait for."""
    return Touch(portfolio.id, since, portfolio.last_date)


def changed_reports(
    connection: sa.Connection, portfolio: SeriesRecord, since: date, cause: str
) -> Iterator[Guarded]:
    """Where new terms reach evenings whose FRTB charge was reported."""
    live = live_marks.span(connection, portfolio.id)
    stored = frtb_figures.evenings(connection, portfolio.id, LATEST) if live else []
    if days := [day for day in stored if live and max(since, live.first_evening) <= day < live.last_day]:
        yield Guarded(
            portfolio,
            days[0],
            f"{cause} changes the FRTB terms of {len(days)} evening{'s' * (len(days) > 1)} from {days[0]} on, "
            "whose charge was reported live. A later effective_from would leave them as they are.",
        )


def _check_names(
    connection: sa.Connection, name: str, definition: FrtbPolicyDefinition, held: list[str]
) -> None:
    if strangers := sorted(set(definition.desks or ()) - set(held)):
        raise Invalid(
            f"`desks` names {some_of(strangers)}, which '{name}' does not hold directly from that evening on. "
            + (f"Choose among {some_of(held)}." if held else "Post its holdings first.")
        )
    found = series.named(connection, definition.reduced_set or ())
    if unfit := [
        one for one in definition.reduced_set or () if one not in found or found[one].kind == "portfolio"
    ]:
        raise Invalid(
            f"`reduced_set` names {some_of(unfit)}. Name series that exist and are no portfolios: "
            "see GET /v1/classifications."
        )
    for field in ("search_from", "stress_to"):
        if (getattr(definition, field) or date.min) > latest_date_on_earth():
            raise Invalid(f"{field} is in the future. Give a day that the history covers.")


def _cautions(view: SeriesView, definition: FrtbPolicyDefinition) -> Iterator[str]:
    if definition.enabled and not view.active_models:
        yield "There is no charge until the portfolio has a model, whose violations set the multiplier."
    if (definition.search_from or date.min) > SEARCH_FROM:
        yield f"The rules ask for a search that reaches back to {SEARCH_FROM}."
    since, until = definition.stress_from, definition.stress_to
    if since and until and (until - since).days < _SHORTEST_YEAR_DAYS:
        yield "The stress period is shorter than a year, so the charge will be provisional."


def _lapsed(before: FrtbPolicyRecord | None, definition: FrtbPolicyDefinition) -> list[str]:
    left_out = [field for field in _TERMS[1:] if field not in definition.model_fields_set]
    if definition.enabled and (lapsed := [field for field in left_out if getattr(before, field, None)]):
        return [f"This policy leaves out {', '.join(lapsed)} of the one before. Repeat what should stay."]
    return []
