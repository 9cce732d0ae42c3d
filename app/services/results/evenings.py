"""Is an evening's figure whole? The scheduler, the overview, the report and the sign-off all ask here.

Where the bank has a top portfolio, the evening is that of the portfolios. Otherwise every series with a model counts.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple, get_args

import sqlalchemy as sa

from app.schemas.capital import Capital, Suspect
from app.schemas.evenings import CheckedEvening, EveningState, Finding, FindingKind
from app.schemas.queries import OnDay
from app.services.calendars import calendar_name, is_business_day
from app.services.records.next_evening import last_evening, next_evening
from app.services.records.series_view import SeriesView
from app.services.results import findings
from app.services.results.capital import official_charges
from app.services.results.standings import read_standings, summary_of
from app.services.results.suspects import suspects_by_series
from app.store.catalogue import bank, series
from app.store.database import LATEST, Database
from app.store.portfolios import evenings
from app.store.records.standings import Standing


class Verdict(NamedTuple):
    day: date | None
    findings: list[Finding]
    computing: list[str]
    top: SeriesView | None

    @property
    def state(self) -> EveningState:
        if self.computing:
            return EveningState(date=self.day, status="computing")
        return EveningState(date=self.day, status="incomplete" if self.findings else "complete")


def get_evening(database: Database, day: date | None, known_at: datetime | None) -> CheckedEvening:
    with database.read() as connection:
        verdict = check_evening(connection, day, known_at or LATEST)
        top = verdict.top
        charges = official_charges([top], OnDay(as_of=verdict.day)) if top and not top.working else []
        return CheckedEvening(
            **dict(verdict.state),
            findings=verdict.findings,
            computing=verdict.computing,
            bank=next(
                (one for one in charges if isinstance(one, Capital) and one.as_of == verdict.day), None
            ),
            known_at=min(known_at or LATEST, evenings.last_change(connection)),
        )


def check_evening(
    connection: sa.Connection,
    day: date | None,
    known_at: datetime,
    standings: Mapping[str, Standing] | None = None,
) -> Verdict:
    """Of a day, or the latest. With `standings`, which must be those of that day, only their series are checked."""
    name = bank.read(connection, known_at).portfolio
    top = SeriesView.open(connection, name, known_at) if name else None
    subjects = _subjects(connection, known_at, standings, top)
    settled = [view for view in subjects if not view.working]
    computing = [view.series.name for view in subjects if view.working]
    day = day or _latest([top] if top else subjects)
    if day is None:
        why = top.why_no_evening() if top else "Upload a series' history, and give it a model."
        return Verdict(None, [] if computing else [findings.no_charge(name, None, why)], computing, top)
    if standings is None:
        standings = _standings(connection, settled, day)
    found = list(_findings(connection, day, known_at, settled, standings, top))
    if top and top.series.archived_by(known_at):
        found.append(findings.no_charge(name, day, "It is archived. Restore it, or give the bank another."))
    if not (top or found or computing or any(one.as_of == day for one in standings.values())):
        found.append(findings.no_charge(None, day, "Upload that day's data, or ask for another evening."))
    found.sort(key=lambda one: (get_args(FindingKind).index(one.kind), one.series != name, one.series or ""))
    return Verdict(day, found, computing, top)


def _subjects(
    connection: sa.Connection, known_at: datetime, names: Collection[str] | None, top: SeriesView | None
) -> list[SeriesView]:
    """The bank's portfolio comes first."""
    records = series.with_figures(connection, known_at, names)
    wanted = [one for one in records if one.kind == "portfolio" or not top]
    wanted.sort(key=lambda one: not (top and one.id == top.series.id))
    views = SeriesView.many(connection, wanted, known_at)
    return [view for view in views if view.series.kind == "portfolio" or view.active_models]


def _standings(connection: sa.Connection, views: Sequence[SeriesView], day: date) -> dict[str, Standing]:
    """The stored one serves where the day is a series' latest, which saves reading its whole charge."""
    latest = [
        one.series.name for one in views if one.known_at == LATEST and (one.series.last_date or day) <= day
    ]
    stored = read_standings(connection, names=latest)
    others = official_charges([one for one in views if one.series.name not in stored], OnDay(as_of=day))
    return stored | {one.series: summary_of(one) for one in others}


def _latest(views: Iterable[SeriesView]) -> date | None:
    """An evening that a portfolio waits for counts, or a late price would leave the one before as the latest."""
    days = []
    for view in views:
        days.append(last_evening(view))
        if view.series.kind == "portfolio" and not view.working and (following := next_evening(view)).begun:
            days.append(following.due)
    return max(filter(None, days), default=None)


def _findings(
    connection: sa.Connection,
    day: date,
    known_at: datetime,
    views: Sequence[SeriesView],
    standings: Mapping[str, Standing],
    top: SeriesView | None,
) -> Iterator[Finding]:
    waiting: dict[str, list[str]] = defaultdict(list)
    at_work: dict[str, int] = {}
    for view in views:
        name, standing = view.series.name, standings[view.series.name]
        expected, late = (True, []) if standing.as_of == day else _expectation(view, day)
        for member in late:
            waiting[member].append(name)
        if expected and view.series.kind == "portfolio":
            at_work[name] = view.series.id
        is_top = bool(top and top.series.id == view.series.id)
        if view.job and view.job.status == "failed" and standing.stale:
            yield findings.job_failed(name, day, view.job)
        elif standing.as_of != day and not late and (is_top or (expected and view.active_models)):
            yield findings.no_charge(name, day, standing.missing or _why_not(view, day))
    yield from (findings.late_price(member, day, names) for member, names in waiting.items())
    yield from _suspects(connection, day, known_at, views)
    if any(view.series.kind == "portfolio" for view in views):
        desks = evenings.desks_by_holder(connection, day, known_at)
        yield from _late_postings(connection, day, known_at, at_work, desks)
        yield from _outside(top, views, desks) if top else ()


def _expectation(view: SeriesView, day: date) -> tuple[bool, list[str]]:
    """Whether the day is one of its evenings or should be, and what it waits for. On a holiday it is neither."""
    last = last_evening(view)
    if last and last >= day:
        return last == day or view.evening_by(day) == day, []
    following = next_evening(view)
    if last is None and not following.begun:
        return True, following.waiting_for
    return (True, following.waiting_for) if following.due and following.due <= day else (False, [])


def _why_not(view: SeriesView, day: date) -> str:
    """Of a series whose charge is of an earlier evening."""
    if not is_business_day(view.series.calendar, day):
        calendar = calendar_name(view.series.calendar)
        return f"That is no business day of its calendar, {calendar}. Ask for another evening."
    if (reached := view.evening_by(day)) == day:
        return "Its official model has no VaR for that evening. Send it, or make another model official."
    return (
        f"Nothing that it holds has a price for that day, so its figures are of {reached}. Upload the prices, "
        "or if its markets were shut, give its series those markets' calendars."
    )


def _suspects(
    connection: sa.Connection, day: date, known_at: datetime, views: Sequence[SeriesView]
) -> Iterator[Finding]:
    by_series = suspects_by_series(connection, known_at)
    resting: dict[int, tuple[Suspect, list[str]]] = {}
    for view in views:
        for move in by_series.get(view.series.name, ()):
            if move.since <= day and view.active_models:
                resting.setdefault(move.alert, (move, []))[1].append(view.series.name)
    return (findings.suspect_data(move, names) for move, names in resting.values())


def _late_postings(
    connection: sa.Connection,
    day: date,
    known_at: datetime,
    portfolios: Mapping[str, int],
    desks: Mapping[str, set[str]],
) -> Iterator[Finding]:
    """`portfolios` has the ids of those that have this evening, or should."""
    holding = [(name, key) for name, key in portfolios.items() if name in desks]
    for name in evenings.without_usual_holdings(connection, holding, day, known_at):
        yield findings.late_holdings(name, day)
    held = [(member, key) for name, key in holding for member in desks[name] if member not in desks]
    names, holders = {key: name for name, key in holding}, defaultdict(list)
    for member, key in evenings.without_usual_vector(connection, held, day, known_at):
        holders[member].append(names[key])
    for record in series.as_defined(connection, list(series.named(connection, holders).values()), known_at):
        if is_business_day(record.calendar, day) and day <= (record.end_date or date.max):
            yield findings.late_scenario_pnl(record.name, day, holders[record.name])


def _outside(
    top: SeriesView, views: Sequence[SeriesView], desks: Mapping[str, set[str]]
) -> Iterator[Finding]:
    """Only the uppermost are told: whatever is done about one is done about its desks."""
    holders = series.with_figures(top.connection, top.known_at, [name for name in desks if desks[name]])
    inside = {top.series.name}.union(*(desks[one.name] for one in holders))
    for view in views:
        if (name := view.series.name) in desks and name not in inside and not view.series.separate:
            yield findings.outside_bank(name, top.series.name)
