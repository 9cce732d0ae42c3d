"""Once any part of a day's result is stored, a write that changes what its VaR stood on is guarded.

A live day needs none of this: its VaR stands, and such a write is a correction. These are the other days on the
record, which are those that came in a batch and the one that a portfolio is still waiting for.
"""

from collections.abc import Iterable
from datetime import date

import numpy as np
import sqlalchemy as sa

from app.inputs import DailyPnl
from app.risk.capital.zones import LEVEL
from app.risk.outcomes import violated
from app.services.calendars import day_number, shifted
from app.services.records.official import official_record
from app.services.records.policies import Policies
from app.services.records.portfolios import revalue
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange
from app.services.results.flags import amount_text
from app.services.writing.change import Guarded
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts
from app.store.portfolios import inputs, postings
from app.store.records import live_marks


def of_inputs(
    connection: sa.Connection, portfolios: Iterable[SeriesRecord], since: date, until: date, cause: str
) -> list[Guarded]:
    """For a change to the evenings from `since` and before `until`. It names the first portfolio that it bears on."""
    for record in portfolios:
        if record.reporting and not record.archived_at:
            view = SeriesView.of(connection, record)
            if evening := _batched_evening(view, since, until) or open_evening(view, since, until):
                return [_guarded(record, evening, cause)]
    return []


def of_earlier_data(
    connection: sa.Connection, reached: Iterable[SeriesRecord], since: date, cause: str
) -> list[Guarded]:
    """For data that is added to past days. Models learn from it, so it can raise a later VaR that was exceeded."""
    by_id = {one.id: one for one in reached if one.reporting and since < (one.last_date or date.min)}
    for series_id, days in alerts.unwaived_violations(connection, list(by_id), shifted(since, 1)).items():
        view = SeriesView.of(connection, by_id[series_id])
        reported = inputs.live_evenings(connection, [series_id], since)[series_id]
        for evening in (view.evening_by(shifted(day, -1)) for day in sorted(days)):
            if evening and evening >= since and evening not in reported:
                return [_guarded(view.series, evening, cause)]
    return []


def of_official_model(before: Policies, after: Policies, since: date, cause: str) -> list[Guarded]:
    evening = open_evening(before.view, since, date.max)
    if (
        evening
        and (was := before.on(evening).model)
        and was.id != getattr(after.on(evening).model, "id", None)
    ):
        return [_guarded(before.view.series, evening, cause)]
    return []


def _guarded(record: SeriesRecord, evening: date, cause: str) -> Guarded:
    warning = (
        f"{cause} comes with hindsight: it changes what the VaR of '{record.name}' stood on for the evening of "
        f"{evening}, and a result of the next day is stored already."
    )
    return Guarded(record, evening, warning)


def _batched_evening(view: SeriesView, since: date, until: date) -> date | None:
    if (live := live_marks.span(view.connection, view.series.id)) is None:
        return None
    since = max(since, live.first_evening)
    reported = set(inputs.live_evenings(view.connection, [view.series.id], since)[view.series.id])
    judged = (row.date for row in view.observations(since=since)[:-1])
    return next((evening for evening in judged if evening < until and evening not in reported), None)


def open_evening(view: SeriesView, since: date, until: date) -> date | None:
    """The first evening of this span, at or after a portfolio's latest, whose next day has part of its result."""
    record = view.series
    if not (record.reporting and record.kind == "portfolio" and record.last_date):
        return None
    if (evening := max(since, record.last_date)) >= until:
        return None
    revaluation = revalue(view, record.last_date, record.last_date)
    read = [*revaluation.portfolios, *(revaluation.held(0).due if revaluation.days else ())]
    return evening if postings.newest_day(view.connection, read) > evening else None


def of_posted_pnl(view: SeriesView, posted: Iterable[DailyPnl]) -> list[Guarded]:
    """A hypothetical P&L takes the place of the computed one, so it can keep a violation from ever being counted."""
    evening = view.series.last_date or date.max
    row = next((row for row in posted if row.date > evening and row.hypothetical_pnl is not None), None)
    policies = Policies.of(view)
    if row is None or not view.series.reporting or (period := policies.on(evening)).model is None:
        return []
    # As if the day were closed with the prices that have come.
    revaluation = revalue(view, evening, row.date)
    record = official_record(policies, period, "as_reported", AsOfRange(evening, shifted(row.date, -1)))
    if revaluation.days[1:] != [day_number(row.date)] or record.evenings != [evening]:
        return []
    losses, var = -np.array([revaluation.pnl[1], row.hypothetical_pnl]), record.var_at(LEVEL)
    if violated(losses, var).tolist() != [True, False]:
        return []
    lost, limit = (amount_text(figure, view.series.currency) for figure in (losses[0], var[0]))
    warning = (
        f"This P&L comes with hindsight: the prices stored so far for {row.date} give '{view.series.name}' a loss of "
        f"{lost} against a VaR of {limit}, and it keeps that violation out of the official count."
    )
    return [Guarded(view.series, row.date, warning, removed=[row.date])]
