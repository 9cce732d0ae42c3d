"""Answer for a portfolio's FRTB charge, from its stored figures.

The desks' tests and the total are added when it is read. They rest on the desks' own jobs and on posted inputs, which
come in any order with the portfolio's job.
"""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import Any

from app.errors import NotReady
from app.risk.capital.zones import BACKTEST_DAYS
from app.risk.frtb import charge
from app.schemas.capital import Capital
from app.schemas.frtb import EveningList, FrtbCharge, FrtbDesk, FrtbInputs, FrtbQuery
from app.schemas.queries import OnDay
from app.services.notes import sentences, some_of
from app.services.paging import Listing, page_of
from app.services.records.frtb_policies import DESK_KINDS, direct_members, enabled_on, frtb_policies_of
from app.services.records.portfolios import evening_of, require_portfolio
from app.services.records.series_view import SeriesView
from app.services.results.capital import official_charges
from app.services.results.frtb_desks import attribution_zone, desk_tests
from app.services.results.frtb_figures import stored_figures, worded
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database
from app.store.portfolios.evening_figures import frtb_figures, frtb_inputs

_DATE = attrgetter("date")


def get_frtb(database: Database, name: str, query: FrtbQuery) -> FrtbCharge:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        return frtb_on(view, evening_of(view, query.as_of))


def frtb_on(view: SeriesView, evening: date) -> FrtbCharge:
    if not (found := frtb_charges(view, evening, evening)):
        raise _why_none(view, evening)
    desks = _desks(view, evening)
    failed = [one.series for one in desks if one.in_scope and one.eligible is False]
    doubt = f"Provisional: these desks may not use the model, and are still in scope: {some_of(failed)}."
    changes = {"provisional": True, "note": sentences(doubt, found[0].note)} if failed else {}
    return found[0].model_copy(update={"desks": desks, **changes})


def frtb_history(database: Database, name: str, query: EveningList) -> Listing[FrtbCharge]:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        require_portfolio(view.series)
        stored = frtb_figures.evenings(connection, view.series.id, view.known_at)
        evenings = [day for day in stored if query.start <= day <= query.end][: query.page_size + 1]
        rows = frtb_charges(view, evenings[0], evenings[-1]) if evenings else []
        note = None if stored else _why_none(view, view.evening_by(date.max) or date.max).detail
    return page_of(rows, query, lambda _, later: {"from": later.as_of}, stale=is_behind(view), note=note)


def frtb_charges(view: SeriesView, since: date, until: date) -> list[FrtbCharge]:
    """With their totals, and without their desks."""
    currency, stale = require_portfolio(view.series), is_behind(view)
    posted = frtb_inputs.read(view.connection, view.series.id, since, until, view.known_at)
    zones, found = _zones(view, list(posted)), []
    for evening, figures in stored_figures(view, since, until).items():
        one = worded(figures, view.series.name, currency, evening, stale=stale)
        inputs = FrtbInputs(as_of=evening, **posted[evening]) if evening in posted else None
        found.append(one.model_copy(update=_total(one, inputs, zones.get(evening, {}))))
    return found


def is_behind(view: SeriesView) -> bool:
    return view.working or (view.series.figures_from is not None and bool(view.models))


def _why_none(view: SeriesView, evening: date) -> NotReady:
    name = view.series.name
    subject = f"The portfolio '{name}' has no FRTB charge" + ("" if evening == date.max else f" on {evening}")
    if not enabled_on(frtb_policies_of(view), evening):
        return NotReady(
            f"{subject}: it is not switched on for that evening. "
            f"An officer can do so with PUT /v1/series/{name}/frtb-policy."
        )
    if is_behind(view):
        return NotReady(f"{subject} yet: its figures are being computed. Ask again shortly.")
    return NotReady(
        f"{subject}: the multiplier needs an official VaR, and that evening has none. "
        f"See GET /v1/series/{name}/capital."
    )


def _desks_on(members: Mapping[date, Sequence[SeriesRecord]], evening: date) -> list[SeriesRecord]:
    day = max((day for day in members if day <= evening), default=None)
    return [one for one in members[day] if one.kind in DESK_KINDS] if day else []


def _in_scope(name: str, desks: Collection[str] | None) -> bool:
    return desks is None or name in desks


def _desks(view: SeriesView, evening: date) -> list[FrtbDesk]:
    policy, held = enabled_on(frtb_policies_of(view), evening), direct_members(view, evening, evening)
    records = series.as_defined(view.connection, _desks_on(held, evening), view.known_at)
    views = SeriesView.many(view.connection, records, view.known_at)
    return [
        desk_tests(
            desk,
            evening,
            capital if isinstance(capital, Capital) else None,
            in_scope=_in_scope(desk.series.name, policy.desks if policy else None),
        )
        for desk, capital in zip(views, official_charges(views, OnDay(as_of=evening)), strict=True)
    ]


def _zones(view: SeriesView, evenings: Sequence[date]) -> dict[date, dict[str, str | None]]:
    """For each of these evenings, the attribution zones of the desks in scope."""
    if not evenings:
        return {}
    policies, members = frtb_policies_of(view), direct_members(view, evenings[0], evenings[-1])
    records = {one.name: one for held in members.values() for one in held if one.kind in DESK_KINDS}
    days = {}
    for desk in SeriesView.many(view.connection, list(records.values()), view.known_at):
        rows = desk.observations(until=evenings[0], last=BACKTEST_DAYS)
        days[desk.series.name] = desk.observations(
            since=rows[0].date if rows else date.min, until=evenings[-1]
        )
    return {
        evening: {
            one.name: attribution_zone(days[one.name][: bisect_right(days[one.name], evening, key=_DATE)])[0]
            for one in _desks_on(members, evening)
            if _in_scope(one.name, policy.desks)
        }
        for evening in evenings
        if (policy := enabled_on(policies, evening))
    }


def _total(found: FrtbCharge, inputs: FrtbInputs | None, zones: Mapping[str, str | None]) -> dict[str, Any]:
    if inputs is None:
        lacks = (
            "There is no total, since this evening's default risk and standardised charges are not posted."
        )
        return {"note": sentences(found.note, lacks)}
    given = inputs.standardised
    fields: dict[str, Any] = {"default_risk_amount": inputs.default_risk, "standardised": given}
    if found.charge_amount is None:
        return fields
    fields["ima_amount"] = ima = found.charge_amount + inputs.default_risk
    amber = [name for name, zone in zones.items() if zone == "amber"]
    if amber and (lacking := sorted(zones.keys() - given.desks.keys())):
        lacks = f"There is no total, since a desk is amber and these have no standardised charge: {some_of(lacking)}."
        return fields | {"note": sentences(found.note, lacks)}
    factor = charge.surcharge_factor(
        *(sum(given.desks.get(name, 0.0) for name in of) for of in (amber, zones))
    )
    return fields | {
        "surcharge_factor": factor,
        "surcharge_amount": charge.surcharge(ima, given.modelled, factor),
        "total_amount": charge.total(
            ima, factor, modelled=given.modelled, others=given.others, all_desks=given.all
        ),
    }
