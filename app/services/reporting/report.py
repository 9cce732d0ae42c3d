"""Gather the daily report from one snapshot of the records."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime
from math import inf
from typing import NamedTuple

import sqlalchemy as sa

from app.errors import Invalid
from app.schemas.capital import Capital, MissingCharge
from app.schemas.controls import Alert, LimitUsage
from app.schemas.overview import Flag
from app.schemas.report import Disclosure, Report, ReportQuery, SeriesReport
from app.services.calendars import latest_date_on_earth, shifted
from app.services.controls.alerts import with_reviews
from app.services.controls.sign_offs import checked, newest_sign_off
from app.services.records.series_view import SeriesView, find_series
from app.services.reporting.bank import archived_on, counted_elsewhere, reported_series, totals_of
from app.services.reporting.caveats import caveats, changed_since, incomplete, outside_the_bank
from app.services.reporting.desks import in_tree_order
from app.services.reporting.disclosure import disclose, measure_of
from app.services.reporting.frtb import with_classes_and_frtb
from app.services.reporting.top_portfolio import examine
from app.services.results.capital import official_charges
from app.services.results.evenings import check_evening
from app.services.results.flags import by_urgency, charge_flags, flag, for_readers, violation_flag
from app.services.results.limits import usages
from app.services.results.standings import summary_of
from app.store.catalogue import bank
from app.store.controls import alerts, limits, sign_offs
from app.store.database import LATEST, Database, clock
from app.store.portfolios import holdings

# A thousand charts make a document that nobody can print and a workbook that barely opens.
CHARTED_SERIES = 100
# Pillar 3 asks for MR3 and MR4 of the bank. Each further portfolio costs a read of its year's record.
DISCLOSED_PORTFOLIOS = 30
_ARCHIVED = "It has data for this day, but is archived. Name it in `series`, or give an earlier `known_at`."


class _Place(NamedTuple):
    """A series with a charge, where it stands in the tree of portfolios."""

    view: SeriesView
    capital: Capital
    parent: str | None
    depth: int
    in_totals: bool


def daily_report(database: Database, query: ReportQuery) -> Report:
    if query.as_of and query.as_of > latest_date_on_earth():
        raise Invalid(
            f"as_of ({query.as_of}) is in the future. Give a past day, or leave it out for the latest."
        )
    with database.read() as connection:
        if query.signed:
            signed = newest_sign_off(connection, query.as_of, query.known_at or LATEST)
            query = query.model_copy(update={"as_of": signed.as_of, "known_at": signed.recorded_at})
        return _gather(connection, query, query.known_at or LATEST)


def _gather(connection: sa.Connection, query: ReportQuery, known_at: datetime) -> Report:
    now, settings = clock(connection), bank.read(connection, known_at)
    named = [find_series(connection, name, known_at) for name in sorted(query.names)]
    opened = SeriesView.many(connection, named or reported_series(connection, known_at), known_at)
    views = {view.series.name: view for view in opened}
    found = {one.series: one for one in official_charges(opened, query)}
    held = counted_elsewhere(connection, query.names, query.as_of, known_at)
    charges = {name: one for name, one in found.items() if isinstance(one, Capital)}
    day = query.as_of or max((one.as_of for one in charges.values()), default=min(now, known_at).date())
    if query.since and query.since > day:
        raise Invalid(f"from ({query.since}) is after the report's day ({day}). Give an earlier from.")
    missing = [
        MissingCharge(series=name, note=for_readers(one.note))
        for name, one in found.items()
        if isinstance(one, MissingCharge) and name not in held
    ]
    if not query.names:
        missing += [
            MissingCharge(series=name, note=_ARCHIVED) for name in archived_on(connection, day, known_at)
        ]

    top = _top(settings.portfolio, views, charges, held)
    portfolio, rates = (
        examine(views[top], charges[top], query.forecasts, is_bank=top == settings.portfolio)
        if top
        else (None, {})
    )
    if top and portfolio:
        portfolio = with_classes_and_frtb(portfolio, views[top], query.since, charges[top].as_of)
    desks = holdings.held_desks(connection, query.as_of or date.max, known_at)
    places = list(_by_size(views, found, desks, held, top, rates))
    raised = _alerts(connection, query, day, known_at)
    entries, chart_notes = _entries(places, raised, query, day)
    approval = sign_offs.newest(connection, known_at, as_of=day)
    sign_off = checked(connection, approval, known_at) if approval else None
    if sign_off and (names := query.names):
        own = {
            field: [one for one in getattr(sign_off, field) if one.series in names]
            for field in ("changes", "corrections")
        }
        sign_off = sign_off.model_copy(update=own)
    # Without a bank, those of a few series say nothing of the evening.
    whole = settings.portfolio or not query.names
    standings = {name: summary_of(one) for name, one in found.items()}
    findings = check_evening(connection, day, known_at, standings).findings if whole else []
    notes = [
        *changed_since(sign_off),
        *incomplete(findings),
        *caveats(entries, missing, query, day),
        *chart_notes,
    ]
    if portfolio and portfolio.is_bank:
        notes += outside_the_bank(entries, portfolio.series, findings)
    start = query.since or min(
        (entry.disclosure.since for entry in entries if entry.disclosure), default=shifted(day, -365)
    )
    return Report(
        bank_name=settings.name,
        as_of=day,
        since=query.since,
        known_at=query.known_at,
        forecasts=query.forecasts,
        made_at=now,
        portfolio=portfolio,
        series=entries,
        totals=totals_of(summary_of(place.capital) for place in places if place.in_totals),
        missing=missing,
        limits=_limits(connection, opened, charges, day, known_at),
        alerts=[one for one in raised if one.status == "open" or one.date >= start],
        notes=notes,
        sign_off=sign_off,
    )


def _top(
    banks: str | None, views: Mapping[str, SeriesView], charges: Mapping[str, Capital], held: Collection[str]
) -> str | None:
    if banks in charges:
        return banks
    apart = [name for name in charges if name not in held]
    return apart[0] if len(apart) == 1 and views[apart[0]].series.kind == "portfolio" else None


def _by_size(
    views: Mapping[str, SeriesView],
    found: Mapping[str, Capital | MissingCharge],
    desks: Sequence[tuple[str, str]],
    held: Collection[str],
    top: str | None,
    rates: Mapping[str, float],
) -> Iterator[_Place]:
    """`rates` lead to the top portfolio's currency. They serve to rank the charges, and change no figure."""
    standings = {name: summary_of(one) for name, one in found.items()}
    for name, one in standings.items():
        if top and one.whole_amount and (rate := rates.get(one.currency or "")):
            size = one.whole_amount * rate
            standings[name] = one._replace(currency=standings[top].currency, whole_amount=size)
    # What stands under a desk with no charge of its own moves up a level.
    under: dict[str | None, tuple[str | None, int]] = {None: (None, 0)}
    for standing, holder, _ in in_tree_order(standings, desks, top):
        name, (parent, depth) = standing.series, under[holder]
        if isinstance(capital := found[name], Capital):
            yield _Place(views[name], capital, parent, depth, name not in held)
        under[name] = (name, depth + 1) if isinstance(capital, Capital) else (parent, depth)


def _alerts(connection: sa.Connection, query: ReportQuery, day: date, known_at: datetime) -> list[Alert]:
    """Up to the report's day, the newest first."""
    names = query.names
    records = [
        one for one in alerts.listing(connection, known_at, until=day) if not names or one.series in names
    ]
    return with_reviews(
        connection, sorted(records, key=lambda one: (-one.date.toordinal(), one.id)), known_at
    )


def _limits(
    connection: sa.Connection,
    views: Sequence[SeriesView],
    charges: Mapping[str, Capital],
    day: date,
    known_at: datetime,
) -> list[LimitUsage]:
    records, found = limits.of_series(connection, [view.series.id for view in views], known_at), []
    for view in views:
        capital = charges.get(view.series.name)
        found += usages(view, records[view.series.id], capital.as_of if capital else day, capital)
    # One that cannot be measured may be breached.
    return sorted(found, key=lambda one: -inf if one.usage is None else -one.usage)


def _entries(
    places: Sequence[_Place], raised: Sequence[Alert], query: ReportQuery, day: date
) -> tuple[list[SeriesReport], list[str]]:
    """With a note, if some of them get no chart."""
    abridged = set() if query.full or query.names else _abridged(places)
    disclosed = [place for place in places if place.capital.series not in abridged]
    # The top portfolio is the first.
    worst = disclosed[:1] + sorted(disclosed[1:], key=lambda place: -place.capital.violations)
    charted = {place.capital.series for place in worst[:CHARTED_SERIES]}
    violations = {(one.series, one.date): one for one in raised if one.kind == "violation"}
    disclosures = {
        capital.series: disclose(
            view, query.forecasts, query.since, capital.as_of, violations, daily=capital.series in charted
        )
        for view, capital, *_ in disclosed
    }
    entries = [
        _entry(place, disclosures.get(place.capital.series), day, abridged=place.capital.series in abridged)
        for place in places
    ]
    note = (
        f"Charts and daily results are given for the {CHARTED_SERIES} series with the most violations. Name any "
        "others in `series` to get their charts."
    )
    return entries, [note] * (len(disclosed) > CHARTED_SERIES)


def _abridged(places: Sequence[_Place]) -> set[str]:
    """Of too many portfolios, those are kept that stand highest in the tree, and then those in the worst zones."""
    portfolios = [place for place in places if place.view.series.kind == "portfolio"]
    ranked = portfolios[:1] + sorted(portfolios[1:], key=lambda one: (one.depth, one.capital.zone == "green"))
    return {place.capital.series for place in ranked[DISCLOSED_PORTFOLIOS:]}


def _entry(place: _Place, disclosure: Disclosure | None, day: date, *, abridged: bool) -> SeriesReport:
    record, capital = place.view.series, place.capital
    flags = [*charge_flags(capital), *_day_flags(capital, day)]
    exceeded = (
        [one.result for one in disclosure.exceptions if one.date == capital.as_of] if disclosure else []
    )
    if exceeded:
        flags.append(violation_flag(capital.as_of, exceeded[0]))
    amounts, stressed = capital.whole_amount is not None, capital.stressed
    return SeriesReport(
        series=record.name,
        description=record.description,
        kind=record.kind,
        parent=place.parent,
        depth=place.depth,
        in_totals=place.in_totals,
        capital=capital,
        measure=measure_of(record, amounts=amounts),
        var=capital.var_amount if amounts else capital.var,
        mean_var=capital.var_avg60_amount if amounts else capital.var_avg60,
        charge=capital.whole_amount if amounts else capital.whole,
        stressed_charge=stressed and (stressed.charge_10d_amount if amounts else stressed.charge_10d),
        flags=by_urgency(flags),
        abridged=abridged,
        disclosure=disclosure,
    )


def _day_flags(capital: Capital, day: date) -> Iterator[Flag]:
    if capital.date <= day:
        message = f"Its figures are as of {capital.as_of}, older than the report day: it has none for {capital.date}."
        yield flag("overdue", message, "Out of date")
    elif capital.as_of < day:
        yield flag(
            "older", f"It has no observation on the report day, so its figures are as of {capital.as_of}."
        )
