"""The job's part in FRTB and the risk classes. What it cannot compute is missing, and stops nothing else.

A stored evening is kept while its `basis` is the same and it is either live or before the step's change. So a reported
evening stands after a correction, and is computed again after a resubmission or on new terms.
"""

import hashlib
import logging
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

from app.errors import Problem
from app.risk.base import UnusableInput
from app.risk.capital.basel import AVERAGE_DAYS
from app.risk.capital.zones import BACKTEST_DAYS
from app.risk.frtb.classes import Classification
from app.risk.frtb.subsets import MoveTables
from app.risk.models.presets import expand
from app.risk.portfolio.revaluation import Revaluation
from app.risk.portfolio.scenarios import Scenarios
from app.schemas.capital import Capital
from app.services.calendars import day_number
from app.services.records.classifications import Classifier
from app.services.records.frtb_policies import DESK_KINDS, enabled_on, frtb_policies_of, terms_of
from app.services.records.policies import Policies
from app.services.records.portfolios import require_portfolio, revalue
from app.services.records.series_view import SeriesView
from app.services.results.charges import Charges
from app.services.results.frtb_desks import desk_tests
from app.services.results.frtb_figures import (
    FAULT,
    FrtbFigures,
    Measured,
    figures_of,
    first_averaged,
    measured_on,
    stored_figures,
)
from app.services.results.risk_classes import ClassFigures, split, stored_classes, unsplit
from app.services.results.stress import stress_key
from app.store.catalogue import bank
from app.store.controls import alerts
from app.store.controls.alerts import NewAlert
from app.store.portfolios import classifications, frtb_policies
from app.store.portfolios.evening_figures import EveningFigures, class_figures, frtb_figures
from app.store.portfolios.frtb_policies import FrtbPolicyRecord
from app.store.postgres.faults import DATABASE_ERRORS
from app.store.records import forecasts
from app.store.records.forecasts import StoredForecast

logger = logging.getLogger(__name__)

Figure = TypeVar("Figure")
ToStore = list[tuple[EveningFigures, dict[date, dict[str, Any]]]]
"""Tables, each with its figures from the step's first evening on."""


class _Evening(NamedTuple):
    capital: Capital
    forecast: StoredForecast
    live: bool
    superseded: bool

    @property
    def day(self) -> date:
        return self.capital.as_of


class _Held(NamedTuple):
    scenarios: Scenarios
    classes: dict[str, Classification]


def compute_frtb(policies: Policies, since: date, computed: Sequence[Charges]) -> ToStore:
    """For the evenings from `since`, whose official charges these are."""
    view = policies.view
    if view.series.kind != "portfolio":
        return []
    terms = frtb_policies_of(view)
    is_top = bank.read(view.connection, view.inputs_known_at).portfolio == view.series.name
    if not (terms or is_top):
        return []
    evenings = [
        _Evening(capital, one.record.forecasts[row], one.record.live[row], one.record.superseded[row])
        for one in computed
        for capital, row in zip(one.items, one.rows, strict=True)
    ]
    run, found = _Run(policies, since, evenings), ToStore()
    if terms:
        found.append((frtb_figures, dict(run.charges(terms))))
    if is_top:
        found.append((class_figures, dict(run.classes())))
    return found


def store_frtb(view: SeriesView, since: date, made: ToStore, now: datetime) -> None:
    for table, figures in made:
        table.revise(view.connection, view.series.id, figures, now, since)


class _Run:
    def __init__(self, policies: Policies, since: date, evenings: list[_Evening]) -> None:
        self._policies, self._view, self._since, self._evenings = policies, policies.view, since, evenings
        self._changed_from, self._tables = policies.first_affected(), MoveTables()
        self._classifier = Classifier(self._view.connection, self._view.inputs_known_at)
        self._reclassified = classifications.changes(
            self._view.connection, self._view.series.id, self._view.inputs_known_at
        )
        self._revaluation: Revaluation | None = self._view.revaluation
        self._latest: tuple[date, _Held] | None = None

    def charges(self, policies: Sequence[FrtbPolicyRecord]) -> Iterator[tuple[date, dict[str, Any]]]:
        first = first_averaged(self._view, self._since)
        stored = stored_figures(self._view, first, date.max)
        days = [row.date for row in self._view.observations(since=first)]
        measures = {day: one.measured for day, one in stored.items() if day < self._since}
        for evening in self._evenings:
            if not (policy := enabled_on(policies, evening.day)):
                continue
            terms = policy.search_from, policy.stress_from, policy.stress_to, policy.reduced_set, policy.desks
            basis, before = self._basis(evening, terms), stored.get(evening.day)
            if before and before.measured.measure and self._stands(evening, before.basis, basis):
                measured = before.measured
            else:
                measured = self._or_else(
                    partial(self._measured, evening, policy), lambda why: Measured(lacking=why)
                )
            averaged = days[: bisect_right(days, evening.day)][-AVERAGE_DAYS:]
            earlier = [measures[day] for day in averaged if day in measures]
            measures[evening.day] = measured
            charged = partial(
                figures_of, earlier=earlier, capital=evening.capital, add_on=policy.add_on, basis=basis
            )
            figures = self._or_else(partial(charged, measured), partial(_without_measure, charged))
            yield evening.day, figures.to_store()

    def classes(self) -> Iterator[tuple[date, dict[str, Any]]]:
        """A history that is new goes back a year, which is what banks publish."""
        stored = stored_classes(self._view, self._since, date.max)
        recent = {one.day for one in self._evenings[-BACKTEST_DAYS - 1 :]}
        for evening in self._evenings:
            basis, figures = self._basis(evening, stress_key(self._policies.on(evening.day).terms)), None
            if (before := stored.get(evening.day)) and not before.lacking:
                figures = before if self._stands(evening, before.basis, basis) else None
            if not figures and (before or evening.day in recent):
                figures = self._split(evening).model_copy(update={"basis": basis})
            if figures:
                yield evening.day, figures.to_store()

    def _basis(self, evening: _Evening, terms: object) -> str:
        parts = evening.forecast.identity, bisect_right(self._reclassified, evening.day), terms
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def _stands(self, evening: _Evening, before: str, basis: str) -> bool:
        return before == basis and (evening.live or evening.day < self._changed_from)

    def _measured(self, evening: _Evening, policy: FrtbPolicyRecord) -> Measured:
        scenarios, classes = self._held(evening)
        terms = terms_of(policy, (line.member for line in scenarios.positions.lines))
        return measured_on(scenarios.valuation, classes, terms, self._tables)

    def _split(self, evening: _Evening) -> ClassFigures:
        model, forecast = self._view.model(evening.capital.model), evening.forecast
        whole = unsplit(model.name, model.levels, forecast, evening.capital.date)

        def compute() -> ClassFigures:
            if model.external:
                raise UnusableInput("The official model is external, so it cannot forecast a class.")
            terms = self._policies.on(evening.day).terms
            return split(
                whole,
                *self._held(evening),
                expand(model.spec),
                terms,
                recalibration=forecast.recalibration,
                tables=self._tables,
            )

        return self._or_else(compute, lambda why: whole.model_copy(update={"lacking": why}))

    def _held(self, evening: _Evening) -> _Held:
        if self._latest is None or self._latest[0] != evening.day:
            scenarios = self._scenarios(evening)
            classes = self._classifier.of_holdings(scenarios.valuation, self._currency)
            self._latest = evening.day, _Held(scenarios, classes)
        return self._latest[1]

    def _scenarios(self, evening: _Evening) -> Scenarios:
        view, day = self._view, day_number(evening.day)
        if evening.superseded and not view.model(evening.capital.model).external:
            # On the holdings and prices that the reported VaR stood on.
            then = replace(view, known_at=forecasts.fit_of(view.connection, evening.forecast)[2])
            revaluation = revalue(then, evening.day, evening.day)
        else:
            if self._revaluation is None or day not in self._revaluation.days:
                self._revaluation = revalue(view, evening.day, self._evenings[-1].day)
            revaluation = self._revaluation
        return revaluation.scenarios(revaluation.days.index(day))

    @cached_property
    def _currency(self) -> str:
        return require_portfolio(self._view.series)

    def _or_else(self, compute: Callable[[], Figure], missing: Callable[[str], Figure]) -> Figure:
        try:
            return compute()
        except DATABASE_ERRORS:
            raise
        except (UnusableInput, Problem) as cause:
            return missing(str(cause))
        except Exception:
            logger.exception(
                "an evening's figures failed", extra={"fields": {"series": self._view.series.name}}
            )
            return missing(FAULT)


def _without_measure(charged: Callable[[Measured], FrtbFigures], why: str) -> FrtbFigures:
    return charged(Measured(lacking=why))


def alert_on_failed_desk(view: SeriesView, computed: Sequence[Charges], now: datetime) -> None:
    """In the desk's own job. It is told once a quarter, as often as the rules have desks assessed (MAR32.44)."""
    desk, evening = view.series, view.series.last_date
    if desk.kind not in DESK_KINDS or evening is None:
        return
    if not (above := frtb_policies.in_scope_of(view.connection, desk.name, evening, view.inputs_known_at)):
        return
    tests = desk_tests(view, evening, computed[-1].items[-1] if computed else None)
    if tests.eligible is not False:
        return
    facts = tests.model_dump(include={"violations_99", "violations_975", "attribution_zone"})
    told, found = alerts.keys_of(view.connection, desk.id, "desk_failed"), []
    for name in above:
        detail = (
            f"This desk may not use FRTB's internal model, and the charge of '{name}' still covers it. {tests.note} "
            "Leave it out of `desks` in that portfolio's FRTB policy."
        )
        if (key := f"{name} {evening.year}Q{(evening.month + 2) // 3}") not in told:
            found.append(NewAlert(desk.id, "desk_failed", evening, detail, key, facts | {"portfolio": name}))
    alerts.raise_once(view.connection, found, now)
