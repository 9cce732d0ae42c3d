"""Alert on every violation from a series' first live day on. That takes its VaRs and results, and no charge."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any, get_args

import numpy as np

from app.risk.capital.zones import LEVEL
from app.risk.outcomes import Basis
from app.services.calendars import is_around_the_clock, is_business_day, next_business_day
from app.services.notes import sentences, some_of
from app.services.records.official import official_record
from app.services.records.policies import Policies
from app.services.records.portfolios import pnl_by_member
from app.services.records.series_view import SeriesView, find_series
from app.services.records.track_records import AsOfRange, StoredRecord
from app.services.results.charges import Charges
from app.services.results.flags import amount_text, violation_flag
from app.store.catalogue import bank
from app.store.controls import alerts
from app.store.controls.alerts import NewAlert
from app.store.records import live_marks

# CRR art. 366(5).
_DAYS_TO_NOTIFY = 5
_HOLDINGS_KEPT = 20


def alert_on_violations(
    policies: Policies, since: date, at_hand: Sequence[Charges], quiet_until: date | None, now: datetime
) -> None:
    """One a day, whichever result exceeded the VaR of an evening from `since` on. `at_hand` only saves reading."""
    view = policies.view
    if not view.series.reporting:
        return
    found = [
        one for record, rows in _official_rows(policies, since, at_hand) for one in _exceeded(record, rows)
    ]
    if not found or (live := live_marks.span(view.connection, view.series.id)) is None:
        return
    # Wording a portfolio's alert takes a revaluation, so those that would be dropped are not made.
    raised = alerts.days_raised(view.connection, view.series.id, "violation")
    new = [
        _violation(view, record, row, bases)._replace(silent=day <= (quiet_until or date.min))
        for record, row, bases in found
        if (day := record.dates[row]) >= live.first_day and day not in raised
    ]
    alerts.raise_once(view.connection, new, now)


def _official_rows(
    policies: Policies, since: date, at_hand: Sequence[Charges]
) -> Iterator[tuple[StoredRecord, range]]:
    for period in policies.periods:
        first = max(since, period.since)
        charged = [one for one in at_hand if period.since <= one.items[0].as_of <= period.until]
        if charged:
            yield charged[0].record, charged[0].rows
        elif period.model and first <= period.until:
            live = live_marks.span(policies.view.connection, policies.view.series.id)
            if live and (first := max(first, live.first_evening)) <= period.until:
                record = official_record(policies, period, "as_reported", AsOfRange(first, period.until))
                yield record, record.rows_made(first, period.until)


def _exceeded(record: StoredRecord, rows: range) -> Iterator[tuple[StoredRecord, int, list[Basis]]]:
    exceeded = {basis: record.violations(LEVEL, basis) for basis in get_args(Basis)}
    for row in np.flatnonzero(exceeded["hypothetical"] | exceeded["actual"]).tolist():
        if row in rows:
            yield record, row, [basis for basis, days in exceeded.items() if days[row]]


def _violation(view: SeriesView, record: StoredRecord, row: int, bases: list[Basis]) -> NewAlert:
    series, day = view.series, record.dates[row]
    loss, var, position = record.loss[row], record.var_at(LEVEL)[row], record.position[row]
    facts: dict[str, Any] = {
        "bases": bases,
        "model": view.model_by_id(record.forecasts[row].model_id).name,
        "loss": float(loss),
        "var": float(var),
        "loss_amount": float(loss * position),
        "var_amount": float(var * position),
        "actual_loss_amount": float(-record.actual_pnl[row]),
    }
    if np.isnan(position):
        shown = "{:.6g}" if series.kind == "level" else "{:.2%}"
        figures = f"It was {shown.format(loss)}, against {shown.format(var)}."
    else:
        losses = {"hypothetical": facts["loss_amount"], "actual": facts["actual_loss_amount"]}
        lost = " and ".join(f"{amount_text(losses[basis], series.currency)} ({basis})" for basis in bases)
        figures = f"It was {lost}, against {amount_text(facts['var_amount'], series.currency)}."
    losers = None
    if series.kind == "portfolio":
        lost_by = [one for one in pnl_by_member(view, day) if one.pnl_amount < 0]
        facts["holdings"] = [
            one.model_dump(exclude={"pnl_amount"}) | {"loss_amount": -one.pnl_amount}
            for one in lost_by[:_HOLDINGS_KEPT]
        ]
        named = [f"{one.series} ({amount_text(-one.pnl_amount, series.currency)})" for one in lost_by]
        losers = f"These holdings lost: {some_of(named, 5)}." if named else None
    detail = sentences(violation_flag(day, bases[0]).message, figures, losers) or ""
    return NewAlert(series.id, "violation", day, detail, facts=facts, due=_due(view, day))


def _due(view: SeriesView, day: date) -> date:
    """In the bank's working days, which are its top portfolio's. Without one, they are the series' own."""
    known_at = view.inputs_known_at
    top = bank.read(view.connection, known_at).portfolio
    calendar = (find_series(view.connection, top, known_at) if top else view.series).calendar
    for _ in range(_DAYS_TO_NOTIFY):
        day = next_business_day(calendar, day)
        # A market that never closes does not make the weekend working days.
        while is_around_the_clock(calendar) and not is_business_day("weekdays", day):
            day = next_business_day(calendar, day)
    return day
