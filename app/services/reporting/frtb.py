"""The report's tables of VaR by risk class, and of FRTB's charge (MR2), from the figures that were stored."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import fsum
from typing import Any

from app import labels
from app.errors import NotReady
from app.risk.capital.zones import BACKTEST_DAYS
from app.schemas.frtb import FrtbCharge
from app.schemas.report import PeriodRow, PeriodTable, PortfolioReport
from app.services.notes import sentences
from app.services.records.frtb_policies import enabled_on, frtb_policies_of
from app.services.records.portfolios import require_portfolio
from app.services.records.series_view import SeriesView
from app.services.results.flags import for_readers
from app.services.results.frtb import frtb_charges, frtb_on, is_behind
from app.services.results.risk_classes import stored_classes, worded

Figures = Mapping[str, Sequence[float | None]]
"""By the label of its row, a figure for each evening."""


def with_classes_and_frtb(
    report: PortfolioReport, view: SeriesView, since: date | None, evening: date
) -> PortfolioReport:
    """Without `since`, over the last 250 evenings."""
    since = min(since or view.observations(until=evening, last=BACKTEST_DAYS)[0].date, evening)
    found: dict[str, object] = {"risk_classes": _classes(view, since, evening)}
    if enabled_on(frtb_policies_of(view), evening):
        try:
            tonight = frtb_on(view, evening)
            found |= {"frtb": tonight, "mr2": _mr2([*frtb_charges(view, since, evening)[:-1], tonight])}
        except NotReady as problem:
            found["notes"] = [*report.notes, for_readers(problem.detail)]
    return report.model_copy(update=found)


def _classes(view: SeriesView, since: date, evening: date) -> PeriodTable | None:
    if evening not in (stored := stored_classes(view, since, evening)):
        return None
    currency = require_portfolio(view.series)
    days = [worded(one, view.series.name, currency, day) for day, one in stored.items()]
    by_class = [
        None if one.diversification_amount is None else {row.risk_class: row.var_amount for row in one.items}
        for one in days
    ]
    figures: Figures = {
        **_by_class(by_class, ""),
        "Less diversification": [one.diversification_amount for one in days],
        "Total": [one.var_amount for one in days],
    }
    return _table(list(stored), figures, days[-1].note, stale=is_behind(view))


def _mr2(days: Sequence[FrtbCharge]) -> PeriodTable:
    by_class = [
        None if one.es_amount is None else {row.risk_class: row.es_amount for row in one.classes}
        for one in days
    ]
    figures: Figures = {
        "ES of the whole": [one.es_amount for one in days],
        **_by_class(by_class, "ES: "),
        "ES: sum of the classes": [None if one is None else fsum(one.values()) for one in by_class],
        "IMCC": [one.imcc_amount for one in days],
        "SES": [one.ses_amount for one in days],
        labels.FRTB: [one.charge_amount for one in days],
        "Default risk": [one.default_risk_amount for one in days],
        "Total, with the standardised charges": [one.total_amount for one in days],
    }
    return _table([one.as_of for one in days], figures, days[-1].note, stale=days[-1].stale)


def _by_class(days: Sequence[Mapping[Any, float] | None], prefix: str) -> dict[str, Sequence[float | None]]:
    """A class that is not held on an evening has no risk on it."""
    return {
        prefix + label: [None if one is None else one.get(name, 0.0) for one in days]
        for name, label in labels.RISK_CLASSES.items()
        if any(name in one for one in days if one)
    }


def _table(evenings: Sequence[date], figures: Figures, note: str | None, *, stale: bool) -> PeriodTable:
    rows, note = [], sentences("Stale: work that could change these figures is pending." * stale, note)
    for label, each in figures.items():
        known = [one for one in each if one is not None]
        rows.append(
            PeriodRow(
                label=label,
                days=len(known),
                last=each[-1],
                mean=fsum(known) / len(known) if known else None,
                highest=max(known, default=None),
                lowest=min(known, default=None),
            )
        )
    return PeriodTable(since=evenings[0], until=evenings[-1], days=len(evenings), rows=rows, note=note)
