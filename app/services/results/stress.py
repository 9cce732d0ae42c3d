"""Stressed VaR for given evenings, with the dates of its period.

An evening whose history is too short has none, and that is no error. Only a caller who has just named the period
asks to `refuse` it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from app.errors import Invalid
from app.risk.base import FloatArray, losses_of
from app.risk.capital.results import Quantile
from app.risk.capital.stressed import SHORTEST_PERIOD, STRESS_DAYS, period_var, worst_windows
from app.risk.portfolio.fill import FEWEST_OWN_DAYS
from app.risk.portfolio.scenarios import Scenarios
from app.schemas.queries import View
from app.services.calendars import date_of, day_number
from app.services.notes import some_of
from app.services.records.policies import ChargeTerms, Policies
from app.services.records.portfolios import revalue
from app.services.records.returns import dated_returns
from app.services.records.series_view import SeriesView
from app.services.records.track_records import StoredRecord
from app.services.results.reported import stress_note
from app.store.catalogue.models import ModelRecord
from app.store.records import figures
from app.store.records.figures import StressedVar

# A history that begins so soon after a period's first day may only have waited for the markets to open.
_HOLIDAYS = timedelta(days=7)


class Stress(NamedTuple):
    by_row: list[StressedVar]
    revisions: list[tuple[int, str, date, int, StressedVar]]
    """Those that are not stored yet, for the job to append."""


def stress_of(
    policies: Policies,
    record: StoredRecord,
    version: View,
    terms: ChargeTerms,
    rows: range,
    *,
    official: bool,
) -> Stress:
    """For these rows of a record. Once reported for a live evening, a stressed VaR stands, as its VaR does.

    The job keeps the others up to date only under the `official` model and terms.
    """
    view, evenings, pending_from = policies.view, record.evenings, policies.first_affected()
    by_row, revisions = [StressedVar()] * len(record), []
    # The official record can hold several models' days, and each has its own side.
    for model_id in {record.forecasts[row].model_id for row in rows}:
        key, lacking = (model_id, stress_key(terms)), []
        stored = figures.stressed(view.connection, *key, evenings[rows[0]], evenings[rows[-1]], view.known_at)
        for row in (row for row in rows if record.forecasts[row].model_id == model_id):
            stands = record.live[row] or (official and evenings[row] < pending_from)
            if version == "as_reported" and stands and evenings[row] in stored:
                by_row[row] = stored[evenings[row]][1]
            else:
                lacking.append(row)
        days = [evenings[row] for row in lacking]
        computed = compute_stress(view, view.model_by_id(model_id), days, terms) if days else []
        for row, figure in zip(lacking, computed, strict=True):
            by_row[row] = figure
            revision, before = stored.get(evenings[row], (0, None))
            if figure != before:
                revisions.append((*key, evenings[row], revision + 1, figure))
    return Stress(by_row, revisions)


def stress_key(terms: ChargeTerms) -> str:
    """The terms that a stored stressed VaR depends on."""
    period = "/".join(map(str, terms.stress or ["worst"]))
    return period if terms.stress_quantile == "interpolated" else f"{period}/{terms.stress_quantile}"


def stressed_vars(stress: Sequence[StressedVar], var: FloatArray, terms: ChargeTerms) -> FloatArray:
    """As they enter the charge, beside the same evenings' VaRs; NaN where there is none."""
    stressed = np.array([one.var for one in stress], dtype=np.float64)
    return np.maximum(stressed, var) if terms.stressed_floor else stressed


def check_period(view: SeriesView, model: ModelRecord, evening: date, terms: ChargeTerms) -> str | None:
    """Refuses a named period that is too short for this evening, and warns of one that is less than a year."""
    (found,) = compute_stress(view, model, [evening], terms, refuse=True)
    return stress_note(found.returns, found.uncovered) if found.returns else None


def compute_stress(
    view: SeriesView,
    model: ModelRecord,
    evenings: Sequence[date],
    terms: ChargeTerms,
    *,
    refuse: bool = False,
) -> list[StressedVar]:
    if view.series.kind == "portfolio":
        return _of_portfolio(view, evenings, terms, refuse)
    dates, returns = dated_returns(view.series, view.observations())
    return stress_on(evenings, dates, losses_of(returns, model.spec["side"]), terms, refuse=refuse)


def _of_portfolio(
    view: SeriesView, evenings: Sequence[date], terms: ChargeTerms, refuse: bool
) -> list[StressedVar]:
    """Of each evening's own holdings (CRR art. 365(2))."""
    days, revaluation = [day_number(evening) for evening in evenings], view.revaluation
    if revaluation is None or days[0] not in revaluation.days:
        revaluation = revalue(view, evenings[0], view.evening_by(date.max) if terms.stress else evenings[-1])
    places, known = (
        {day: place for place, day in enumerate(revaluation.days)},
        max(revaluation.days, default=0),
    )
    return [
        stress_of_holdings(revaluation.scenarios(places[day]), terms, known, refuse=refuse)
        if day in places
        else StressedVar()
        for day in days
    ]


def stress_of_holdings(
    scenarios: Scenarios, terms: ChargeTerms, known: int, *, refuse: bool = False
) -> StressedVar:
    """On the history of the oldest holding, up to the day `known`: a young one must not hide a crisis."""
    dates, evening = scenarios.positions.grid.dates, date_of(scenarios.day)
    if scenarios.positions.is_flat:
        return StressedVar(0.0, *terms.stress or (evening, evening))
    start, stop = scenarios.first, bisect_right(dates, date_of(known) if terms.stress else evening)
    # Instruments take time to price, and a named period needs none of the days before it.
    since = max(start, bisect_left(dates, terms.stress[0])) if terms.stress and not refuse else start
    (found,) = stress_on(
        [evening], dates[since:stop], -scenarios.pnl(since, stop) + 0.0, terms, refuse=refuse
    )
    if found.since is None:
        return found
    # Where even the oldest holding misses the period, or its beginning, they all lack data.
    all_lack = found.var is None or (found.returns is not None and dates[start] - found.since > _HOLIDAYS)
    first, last = max(bisect_left(dates, found.since), start), bisect_right(dates, found.until or evening)
    young = scenarios.young_at(first)
    unfilled = (
        np.flatnonzero(scenarios.valuation.at_risk)
        if all_lack
        else scenarios.young_at(first, FEWEST_OWN_DAYS)
    )
    stand_ins = scenarios.revalued(since, stop)[0].stand_ins
    broken = scenarios.with_gaps(first, last)
    unfilled = np.union1d(unfilled, np.intersect1d(broken, scenarios.unfilled_gaps(since, stop)))
    bridged = scenarios.positions.names(np.setdiff1d(broken, unfilled))
    return found._replace(
        uncovered=scenarios.positions.names(unfilled) or None,
        filled=scenarios.positions.names(np.setdiff1d(young, unfilled)) or None,
        stand_ins=sorted(what for what in stand_ins if stand_ins[what][first - since : last - since].any())
        + [f"long gaps in the history are filled for {some_of(bridged)}"] * bool(bridged)
        or None,
    )


def stress_on(
    evenings: Sequence[date], dates: Sequence[date], losses: FloatArray, terms: ChargeTerms, *, refuse: bool
) -> list[StressedVar]:
    """On the named period, or on the worst year up to each evening."""
    if terms.stress:
        found = _on_period(dates, losses, *terms.stress, terms.stress_quantile)
        if refuse and found.var is None:
            raise _too_short(found, dates)
        return [found] * len(evenings)
    known = [bisect_right(dates, evening) for evening in evenings]
    var, starts = worst_windows(losses[: max(known, default=0)], terms.stress_quantile)
    return [
        StressedVar(float(var[days - 1]), dates[starts[days - 1]], dates[starts[days - 1] + STRESS_DAYS - 1])
        if days >= STRESS_DAYS
        else StressedVar()
        for days in known
    ]


def _on_period(
    dates: Sequence[date], losses: FloatArray, since: date, until: date, quantile: Quantile
) -> StressedVar:
    inside = losses[bisect_left(dates, since) : bisect_right(dates, until)]
    var = period_var(inside, quantile) if len(inside) >= SHORTEST_PERIOD else None
    return StressedVar(var, since, until, len(inside) if len(inside) < STRESS_DAYS else None)


def _too_short(period: StressedVar, dates: Sequence[date]) -> Invalid:
    covered = f"The returns run from {dates[0]} to {dates[-1]}" if dates else "There are no returns yet"
    return Invalid(
        f"The stress period {period.since} to {period.until} holds {period.returns} returns and needs at least "
        f"{SHORTEST_PERIOD}; the rules ask for a year. {covered}: choose a period inside them."
    )
