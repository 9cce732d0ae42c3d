"""Which violations a write takes out of an official count. They are guarded from a series' first live day on."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from itertools import compress

import numpy as np
import sqlalchemy as sa

from app.risk.capital.zones import LEVEL
from app.risk.outcomes import violated
from app.services.calendars import date_of, shifted
from app.services.notes import some_of
from app.services.records.official import official_record
from app.services.records.policies import Policies
from app.services.records.portfolios import revalue
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange
from app.services.writing.change import Guarded
from app.store.catalogue.series import SeriesRecord
from app.store.controls import alerts
from app.store.portfolios import postings
from app.store.records import live_marks


class ViolationsAtStake:
    """Those of portfolios, noted before a write to their inputs.

    A portfolio's results are computed, so they can change without being restated: by the front office's P&L, by a price
    that comes after its evening was closed, by a holding that makes a past evening wait, or by another calendar.
    """

    def __init__(
        self, connection: sa.Connection, portfolios: Iterable[SeriesRecord], changed_from: Mapping[int, date]
    ) -> None:
        reached = {
            one.id: one
            for one in portfolios
            if one.last_date and one.last_date >= changed_from.get(one.id, date.max)
        }
        since = min((changed_from[key] for key in reached), default=date.max)
        self._connection, self._before = connection, []
        for series_id, days in alerts.unwaived_violations(connection, list(reached), since).items():
            view = SeriesView.of(connection, reached[series_id])
            if var := official_vars(view, days):
                # An evening that the write cannot have undone.
                start = view.evening_by(shifted(since, -1))
                self._before.append((view.series, start, var, set(_violations(view, start, var))))

    def removed(self, cause: str) -> Iterator[Guarded]:
        """Once the write is stored."""
        for record, start, var, before in self._before:
            after = _violations(SeriesView.open(self._connection, record.name), start, var)
            yield from _removal(record, {day for day, _ in before.difference(after)}, cause)


def official_vars(view: SeriesView, days: Collection[date]) -> dict[date, float]:
    """Those that judge these days."""
    policies = Policies.of(view)
    if (period := policies.periods[-1]).model is None:
        return {}
    record = official_record(policies, period, "as_reported", AsOfRange.for_days(min(days), max(days)))
    rows = zip(record.dates, record.var_at(LEVEL).tolist(), strict=True)
    return {day: var for day, var in rows if day in days}


def _violations(view: SeriesView, start: date | None, var: dict[date, float]) -> Iterator[tuple[date, str]]:
    """Each day and basis, on the inputs as they stand."""
    revaluation, posted = revalue(view, start), postings.pnl(view.connection, view.series.id, min(var))
    for day, computed in zip(map(date_of, revaluation.days), revaluation.pnl.tolist(), strict=True):
        if day in var:
            _, actual, hypothetical = posted[day][1] if day in posted else (day, None, None)
            results = {"hypothetical": computed if hypothetical is None else hypothetical, "actual": actual}
            losses = -np.array(list(results.values()), np.float64)
            exceeded = violated(losses, np.array(var[day]))
            yield from ((day, basis) for basis, over in zip(results, exceeded, strict=True) if over)


def lost_to_another_model(before: Policies, after: Policies, cause: str) -> list[Guarded]:
    """A day goes by another model if it was not live, if the official one had no VaR yet, or if a restart is undone."""
    view = after.view
    if len(after.ever_official) == len(before.ever_official) == 1 or after.periods[-1].model is None:
        return []
    if (live := live_marks.span(view.connection, view.series.id)) is None:
        return []
    counted = violated_days(before, live.first_day)
    return _removal(view.series, counted - violated_days(after, live.first_day) if counted else (), cause)


def violated_days(policies: Policies, since: date = date.min) -> set[date]:
    """Of the official record, as its newest policy counts it."""
    if (period := policies.periods[-1]).model is None:
        return set()
    record = official_record(policies, period, "as_reported", AsOfRange.for_days(since, date.max))
    exceeded = record.violations(LEVEL) | record.violations(LEVEL, "actual")
    return {day for day in compress(record.dates, exceeded) if day >= since}


def _removal(series: SeriesRecord, days: Collection[date], cause: str) -> list[Guarded]:
    removed = sorted(days)
    warning = (
        f"{cause} takes the live violation{'s' * (len(removed) > 1)} of {some_of(list(map(str, removed)))} "
        f"out of the official count of '{series.name}'."
    )
    return [Guarded(series, removed[0], warning, removed=removed)] if removed else []
