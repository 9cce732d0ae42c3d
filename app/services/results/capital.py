"""Answer for a series' capital charge: from its stored figures where they are current, and otherwise afresh."""

from collections.abc import Sequence
from datetime import date

from app.errors import Invalid, NotReady
from app.schemas.capital import Capital, CapitalOptions, MissingCharge
from app.schemas.queries import OfficialCapitalQuery, OfficialHistoryQuery, OnDay
from app.services.calendars import shifted
from app.services.paging import Listing, from_date, page_of
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.services.results.charges import OFFICIAL, Question, charge_on, charges_under
from app.services.results.reported import from_store
from app.services.results.suspects import flagged, suspects_by_series
from app.store.database import Database
from app.store.records import figures


def get_capital(
    database: Database,
    series_name: str,
    model: str | None,
    query: OfficialCapitalQuery,
    options: CapitalOptions = OFFICIAL.options,
) -> Capital:
    """Of the named model, or the official charge."""
    with database.read() as connection:
        view = SeriesView.open(connection, series_name, query.known_at)
        suspects = suspects_by_series(connection, view.known_at, [view.series])
        if not model and query.own_funds is None and (stored := _stored([view], query)):
            return flagged(stored[view.series.id], suspects)
        question = Question(view.model(model) if model else None, query.forecasts, options, query)
        return flagged(charge_on(Policies.of(view), query.as_of, question).items[0], suspects)


def official_charges(views: Sequence[SeriesView], query: OnDay) -> list[Capital | MissingCharge]:
    """Each series' official charge on a day, or why it has none."""
    stored = _stored(views, query)
    only = [views[0].series] if len(views) == 1 else None
    suspects = suspects_by_series(views[0].connection, views[0].known_at, only) if views else {}
    found = (stored.get(view.series.id) or _computed(view, query) for view in views)
    return [flagged(one, suspects) if isinstance(one, Capital) else one for one in found]


def _stored(views: Sequence[SeriesView], query: OnDay) -> dict[int, Capital]:
    current = {view.series.id: view for view in views if view.series.figures_from is None}
    if not current or query.forecasts != "as_reported":
        return {}
    found = figures.on_evening(views[0].connection, list(current), query.as_of or date.max, views[0].known_at)
    charges = {}
    for series_id, text in found.items():
        if text:
            view = current[series_id]
            charge = from_store(text, view.series.name)
            stale = view.stale(view.model(charge.model))
            charges[series_id] = charge.model_copy(update={"stale": True}) if stale else charge
    return charges


def _computed(view: SeriesView, query: OnDay) -> Capital | MissingCharge:
    try:
        return charge_on(Policies.of(view), query.as_of, Question(version=query.forecasts)).items[0]
    except (NotReady, Invalid) as problem:
        return MissingCharge(series=view.series.name, note=problem.detail, stale=view.unsettled)


def capital_history(
    database: Database,
    series_name: str,
    model: str | None,
    query: OfficialHistoryQuery,
    options: CapitalOptions = OFFICIAL.options,
) -> Listing[Capital]:
    """The charges held for the days of the period, each under the policy of its evening."""
    with database.read() as connection:
        view = SeriesView.open(connection, series_name, query.known_at)
        policies, named = Policies.of(view), view.model(model) if model else None
        question = Question(named, query.forecasts, options, query)
        since = view.evening_by(shifted(query.start, -1)) or query.start
        rows: list[Capital] = []
        suspects = suspects_by_series(connection, view.known_at, [view.series])
        # Evenings that had no official model have no charge, and must not hide those that had one.
        periods = [one for one in policies.periods if named or one.model] or policies.periods
        for period in periods:
            if len(rows) <= query.page_size and (
                found := charges_under(
                    policies, period, since, shifted(query.end, -1), question, query.page_size + 2
                )
            ):
                rows += [
                    flagged(row, suspects) for row in found.items if query.start <= row.date <= query.end
                ]
        note = None if rows else view.why_empty(named or policies.periods[-1].model)
    stale = view.stale(named) if named else view.working or any(row.stale for row in rows)
    return page_of(rows, query, from_date, stale=stale, note=note)
