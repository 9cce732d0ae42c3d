"""Which live violations a write would take out of the counts of the portfolios that it reaches.

A portfolio's results are computed, so they can change without being restated: by the front office's P&L, by a price
that comes after its evening was closed, by a holding that makes a past evening wait, or by another calendar.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import date

import numpy as np
import sqlalchemy as sa

from app.risk.capital.zones import LEVEL
from app.risk.outcomes import violated
from app.services.calendars import date_of, shifted
from app.services.intake.guards import Guarded, removal
from app.services.records.official import official_record
from app.services.records.policies import Policies
from app.services.records.portfolios import revalue
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts
from app.store.portfolios import postings


def removed_by(
    connection: sa.Connection,
    write: Callable[[], object],
    locked: Iterable[SeriesRecord],
    since: date,
    cause: str,
) -> list[Guarded]:
    """`write` changes inputs from the day `since` on. If a violation is at stake, it is tried out and undone."""
    reached = {
        one.id: one for one in locked if one.kind == "portfolio" and one.last_date and one.last_date >= since
    }
    at_stake = []
    for series_id, days in alerts.unwaived_violations(connection, list(reached), since).items():
        view = SeriesView.of(connection, reached[series_id])
        if reported := _reported_vars(view, days):
            # An evening that the write cannot have undone.
            start = view.evening_by(shifted(since, -1))
            at_stake.append((view.series, start, reported, set(_violations(view, start, reported))))
    if not at_stake:
        return []
    found = []
    with connection.begin_nested() as trial:
        write()
        for record, start, reported, before in at_stake:
            after = _violations(SeriesView.open(connection, record.name), start, reported)
            found += removal(record, {day for day, _ in before.difference(after)}, cause)
        trial.rollback()
    return found


def _reported_vars(view: SeriesView, days: set[date]) -> dict[date, float]:
    policies = Policies.of(view)
    if (period := policies.periods[-1]).model is None:
        return {}
    record = official_record(policies, period, "as_reported", AsOfRange.for_days(min(days), max(days)))
    rows = zip(record.dates, record.var_at(LEVEL).tolist(), record.live, strict=True)
    return {day: var for day, var, live in rows if live and day in days}


def _violations(view: SeriesView, start: date | None, var: dict[date, float]) -> Iterator[tuple[date, str]]:
    """Each day and basis, on the inputs as they stand, whether or not the job has caught up with them."""
    revaluation, posted = revalue(view, start), postings.pnl(view.connection, view.series.id, min(var))
    for day, computed in zip(map(date_of, revaluation.days), revaluation.pnl.tolist(), strict=True):
        if day in var:
            _, actual, hypothetical = posted[day][1] if day in posted else (day, None, None)
            results = {"hypothetical": computed if hypothetical is None else hypothetical, "actual": actual}
            losses = -np.array(list(results.values()), np.float64)
            exceeded = violated(losses, np.array(var[day]))
            yield from ((day, basis) for basis, over in zip(results, exceeded, strict=True) if over)
