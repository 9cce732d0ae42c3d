"""Stress a portfolio's holdings."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from math import fsum

from app.risk.portfolio.contributions import types_by
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.stress import replay, shock, worst_move
from app.schemas.portfolios import (
    MemberPnl,
    Scenario,
    StressQuery,
    StressResult,
    StressResults,
)
from app.services.calendars import date_of, day_number
from app.services.catalogue.scenarios import scenarios_at
from app.services.notes import sentences, some_of
from app.services.paging import Listing, cut_by_name
from app.services.records.portfolios import evening_of, revalue
from app.services.records.series_view import SeriesView
from app.store.database import Database


def stress_results(database: Database, name: str, query: StressQuery) -> Listing[StressResult]:
    with database.read() as connection:
        view = SeriesView.open(connection, name, query.known_at)
        evening = evening_of(view, query.as_of)
        wanted, resume = cut_by_name(
            scenarios_at(connection, view.known_at).values(), query, lambda one: one.name
        )
        view = ready_to_stress(view, evening, wanted)
    return Listing(stress_of_evening(view, wanted), resume)


def ready_to_stress(view: SeriesView, evening: date, wanted: Sequence[Scenario]) -> SeriesView:
    """With that evening's revaluation at hand."""
    shocked = {name for one in wanted for name in one.shocks or ()}
    return replace(view, revaluation=revalue(view, evening, evening, shocked))


def stress_of_evening(view: SeriesView, wanted: Sequence[Scenario]) -> StressResults:
    assert view.revaluation
    scenarios, carried = view.revaluation.scenarios(0), view.revaluation.carried(0)
    return StressResults(
        items=[_result(scenarios, one) for one in wanted],
        portfolio=view.series.name,
        currency=view.series.currency,
        as_of=date_of(scenarios.day),
        worst_day=_worst(scenarios, "worst-day", 1),
        worst_ten_days=_worst(scenarios, "worst-ten-days", 10),
        stale=view.working,
        note=f"The evening was closed without {some_of(carried)}." if carried else None,
    )


def _worst(scenarios: Scenarios, name: str, days: int) -> StressResult | None:
    if not (found := worst_move(scenarios, days)):
        return None
    text = (
        f"The worst {days}-day move since {date_of(int(scenarios.positions.grid.days[scenarios.start + 1]))}"
    )
    since, until = map(date_of, found)
    return _result(
        scenarios,
        Scenario(
            name=name, description=text, since=since, until=until, shocks=None, others=None, built_in=True
        ),
    )


def _result(scenarios: Scenarios, scenario: Scenario) -> StressResult:
    if scenario.since and scenario.until:
        outcome = replay(scenarios, day_number(scenario.since), day_number(scenario.until))
    else:
        outcome = shock(scenarios, scenario.shocks or {}, implied=scenario.others == "implied")
    types = types_by(scenarios.positions.instruments.lines, "member")
    return StressResult(
        scenario=scenario.name,
        description=scenario.description,
        since=scenario.since,
        until=scenario.until,
        pnl_amount=None if outcome.covers_nothing else fsum(outcome.parts.values()),
        members=[
            MemberPnl(series=name, pnl_amount=pnl, type=types.get(name))
            for name, pnl in sorted(outcome.parts.items(), key=lambda one: one[1])
        ],
        uncovered=outcome.uncovered,
        note=sentences(*(f"In this scenario {what}." for what in outcome.stand_ins)),
    )
