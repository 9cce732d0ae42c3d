"""An evening's FRTB charge apart from its wording: how it is computed, the form in which it is stored, and its note."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from app.risk.base import UnusableInput
from app.risk.capital.basel import AVERAGE_DAYS
from app.risk.capital.results import Zone
from app.risk.capital.zones import BACKTEST_DAYS
from app.risk.frtb.charge import LEAST_REDUCED_SHARE, Averaged, averaged
from app.risk.frtb.classes import Classification
from app.risk.frtb.measure import SEARCH_FROM, Measure, Terms, in_scope, measure
from app.risk.frtb.shortfall import YEAR
from app.risk.frtb.subsets import MoveTables
from app.risk.portfolio.valuation import Valuation
from app.schemas.capital import Capital, Regime
from app.schemas.frtb import FrtbCharge
from app.services.notes import sentences, some_of
from app.services.records.classifications import series_moving
from app.services.records.series_view import SeriesView
from app.store.portfolios.evening_figures import frtb_figures

FAULT = "An error in Tailwatch kept it from being computed. See the workers' logs."
_NAMES_KEPT = 10


class Stored(BaseModel):
    """A field that is added needs a default, for the older rows."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def to_store(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)


class Some(Stored):
    """The first of what may be thousands of names."""

    names: list[str] = []
    count: int = 0

    @classmethod
    def of(cls, names: Sequence[str]) -> Self:
        return cls(names=sorted(names)[:_NAMES_KEPT], count=len(names))

    def __str__(self) -> str:
        more = self.count - len(self.names)
        return ", ".join(self.names) + (f" and {more} more" if more else "")


class Measured(Stored):
    """What rests on an evening's holdings and prices. Once reported, it stands."""

    measure: Measure | None = None
    lacking: str | None = None
    """Why there is none."""
    unclassified: Some = Some()
    priced_elsewhere: Some = Some()
    young: Some = Some()


class FrtbFigures(Stored):
    basis: str = ""
    """Names the reported VaR, the policy's terms and the classifications that `measured` goes with."""
    measured: Measured
    averaged: Averaged | None
    reduced_share: float | None
    date: date
    model: str
    violations: int
    backtest_days: int
    zone: Zone
    add_on: float
    basel_regime: Regime
    basel_charge_amount: float | None


def measured_on(
    valuation: Valuation, classes: Mapping[str, Classification], terms: Terms, tables: MoveTables
) -> Measured:
    """`classes` has every series that the holdings read, whether they are in scope or not."""
    valuation = in_scope(valuation, terms.left_out)
    classes = {name: classes[name] for name in series_moving(valuation)}
    try:
        found = measure(valuation, classes, terms, tables)
    except UnusableInput as cause:
        return Measured(lacking=str(cause))
    return Measured(
        measure=found.model_copy(update={"young": []}),
        unclassified=unclassified_among(classes),
        priced_elsewhere=priced_elsewhere(valuation, classes),
        young=Some.of(found.young),
    )


def unclassified_among(classes: Mapping[str, Classification]) -> Some:
    return Some.of([name for name, one in classes.items() if one.risk_class == "unclassified"])


def priced_elsewhere(valuation: Valuation, classes: Mapping[str, Classification]) -> Some:
    """The P&L series, whose history is a pricer's scenarios or the desk's own results."""
    return Some.of([name for name in classes if valuation.positions.market.quotes[name].rule == "sum"])


def figures_of(
    measured: Measured, earlier: Sequence[Measured], capital: Capital, add_on: float, basis: str = ""
) -> FrtbFigures:
    """`earlier` are of the evenings before it among the last 60."""
    recent = [one.measure for one in (*earlier, measured) if one.measure] if measured.measure else []
    imccs, sess = [one.imcc_amount for one in recent], [one.ses_amount for one in recent]
    wholes = [one.whole for one in recent if one.whole.es_full_current_amount]
    shares = [one.es_reduced_current_amount / one.es_full_current_amount for one in wholes]
    return FrtbFigures(
        basis=basis,
        measured=measured,
        averaged=averaged(imccs, sess, capital.violations, add_on) if recent else None,
        reduced_share=sum(shares) / len(shares) if shares else None,
        **capital.model_dump(include={"date", "model", "violations", "backtest_days", "zone"}),
        add_on=add_on,
        basel_regime=capital.regime,
        basel_charge_amount=capital.whole_amount,
    )


def stored_figures(view: SeriesView, since: date, until: date) -> dict[date, FrtbFigures]:
    found = frtb_figures.read(view.connection, view.series.id, since, until, view.known_at)
    return {evening: FrtbFigures.model_validate(one) for evening, one in found.items()}


def first_averaged(view: SeriesView, evening: date) -> date:
    """The first of the 60 evenings that end with this one."""
    return next((row.date for row in view.observations(until=evening, last=AVERAGE_DAYS)), evening)


def worded(
    figures: FrtbFigures, series: str, currency: str, evening: date, *, stale: bool = False
) -> FrtbCharge:
    """Without its desks and its total."""
    found, doubts = figures.measured.measure, _doubts(figures)
    fields = vars(figures) | (vars(figures.averaged) if figures.averaged else {})
    fields |= vars(found) | vars(found.whole) if found else {}
    return FrtbCharge(
        **{name: fields[name] for name in fields.keys() & FrtbCharge.model_fields.keys()},
        series=series,
        currency=currency,
        as_of=evening,
        reduced_share_avg60=figures.reduced_share,
        unclassified=figures.measured.unclassified.count,
        provisional=bool(doubts) or not found,
        stale=stale,
        note=sentences(*(f"Provisional: {one}" for one in doubts), *_remarks(figures.measured)),
    )


def _doubts(figures: FrtbFigures) -> list[str]:
    """What makes it provisional."""
    measured, doubts = figures.measured, []
    if not (found := measured.measure) or not figures.averaged:
        return []
    counts = (
        (figures.averaged.average_days, AVERAGE_DAYS, "evenings"),
        (figures.backtest_days, BACKTEST_DAYS, "judged days"),
        (found.current_days, YEAR, "current ten-day P&Ls"),
        (found.stress_days, YEAR, "stressed ten-day P&Ls"),
    )
    if short := [f"{has} of {needs} {what}" for has, needs, what in counts if has < needs]:
        doubts.append(f"it rests on {', '.join(short)}.")
    if measured.unclassified.count:
        doubts.append(f"these have no risk class, and count as commodities: {measured.unclassified}.")
    if measured.priced_elsewhere.count:
        doubts.append(
            "a P&L series cannot be split by class or revalued over ten days, so each of these counts as one "
            f"series, with ten of its daily scenarios added up: {measured.priced_elsewhere}."
        )
    if measured.young.count:
        doubts.append(f"these lack part of the current year or of the stress year: {measured.young}.")
    if figures.reduced_share is not None and figures.reduced_share < LEAST_REDUCED_SHARE:
        doubts.append(
            f"the reduced set gives {figures.reduced_share:.1%} of the full set's ES on average, and the rules "
            f"ask for {LEAST_REDUCED_SHARE:.0%}. Post longer histories, or give proxies."
        )
    return doubts


def _remarks(measured: Measured) -> list[str]:
    if not (found := measured.measure):
        return [f"This evening has no FRTB charge. {measured.lacking}"]
    remarks = [f"In some ten-day scenarios, {what}." for what in found.stand_ins[:5]]
    if found.search_is_short:
        remarks.append(
            f"The history begins on {found.search_from}, so no earlier stress is seen. "
            f"The rules ask for a search from {SEARCH_FROM.year}."
        )
    if bare := [
        str(one.risk_class)
        for one in found.classes
        if one.es_full_current_amount > 0 == one.es_reduced_current_amount
    ]:
        remarks.append(
            f"The reduced set has no risk of these classes, so their current ES counts: {some_of(bare)}."
        )
    return remarks
