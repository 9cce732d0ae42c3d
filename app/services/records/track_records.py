"""A model's forecasts set beside what happened. Every figure that is read comes through here."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from app.inputs import AMOUNT_KINDS
from app.risk.base import FloatArray, losses_of
from app.risk.models.specs import REGULATORY_LEVEL
from app.risk.outcomes import TrackRecord
from app.schemas.queries import View
from app.services.calendars import next_business_day, shifted
from app.services.records.external import as_read
from app.services.records.returns import observed_returns
from app.services.records.series_view import SeriesView
from app.store.catalogue.models import ModelRecord
from app.store.records import forecasts, observations
from app.store.records.forecasts import Reported, Span, StoredForecast
from app.store.records.observations import StoredObservation


@dataclass(frozen=True)
class AsOfRange:
    """Which observation dates' forecasts to load."""

    since: date = date.min
    until: date = date.max
    lead: int = 0
    """So many more before `since`."""
    first: int | None = None
    """At least so many from `since` on will do."""
    last: int | None = None
    """Only the newest so many."""
    level: float = REGULATORY_LEVEL
    """An external model's evenings that have no VaR at this level are left out, and do not count above."""

    @classmethod
    def for_days(
        cls,
        start: date,
        end: date,
        *,
        lead: int = 0,
        first: int | None = None,
        level: float = REGULATORY_LEVEL,
    ) -> Self:
        """Those whose forecasts are for these days, and perhaps one more at either end."""
        return cls(start, shifted(end, -1), lead + 1, first, level=level)


@dataclass(frozen=True, eq=False)
class StoredRecord(TrackRecord):
    """A model's track record, with the forecasts behind it. Only the last row's loss can be pending."""

    model: ModelRecord
    forecasts: list[StoredForecast]
    evenings: list[date]
    """The observation before each day: the forecast's `as_of`, unless dates were corrected since."""
    live: list[bool]
    marks: list[Reported | None]
    """What was reported for each day, whichever version of the forecasts this is."""
    superseded: list[bool]
    """Whether a correction has since changed the reported forecast, or its position."""

    def rows_made(self, since: date, until: date) -> range:
        """The rows of the evenings from `since` to `until`."""
        return range(bisect_left(self.evenings, since), bisect_right(self.evenings, until))

    def overdue(self, as_of: date) -> str | None:
        """A note, where an external model's last row is not that of the last evening up to `as_of`."""
        if self.model.external and self.judged()[-1] and self.dates[-1] <= as_of:
            return (
                f"No VaR has been posted since the evening of {self.evenings[-1]}, so these are its figures."
            )
        return None

    def hindsight(self, row: int) -> str | None:
        """A note, where the day keeps a reported VaR whose own evening has been withdrawn."""
        return hindsight_note(self.forecasts[row].as_of, self.evenings[row])


def hindsight_note(made: date, evening: date) -> str | None:
    if made <= evening:
        return None
    return (
        f"This VaR was reported on {made}, a day that was later withdrawn; "
        f"forecasts=current gives that of {evening}."
    )


@dataclass(frozen=True)
class _Stretch:
    """Consecutive observations, and the forecasts that some models made on them."""

    view: SeriesView
    evenings: list[StoredObservation]
    following: StoredObservation | None
    current: dict[tuple[int, date], StoredForecast]
    live: dict[tuple[int, date], Reported]

    @cached_property
    def outcomes(self) -> tuple[FloatArray, FloatArray]:
        """Of the day after each evening: the return and the actual P&L."""
        days = self.evenings + ([self.following] if self.following else [])
        pending = [] if self.following else [np.nan]
        returns = observed_returns(self.view.series, days)[1:]
        actual = np.array([day.actual_pnl for day in days[1:]], dtype=np.float64)
        return np.append(returns, pending), np.append(actual, pending)

    @cached_property
    def positions(self) -> FloatArray:
        return positions_on(self.view, self.evenings)

    def track(self, model: ModelRecord, version: View, level: float) -> StoredRecord:
        external, column = model.external, model.levels.index(level)
        rows, chosen, dates, live, positions = [], [], [], [], self.positions.copy()
        marks, superseded = [], []
        next_days = [day.date for day in self.evenings[1:]] + [
            self.following.date if self.following else None
        ]
        returns, actual = self.outcomes
        for row, (evening, day) in enumerate(zip(self.evenings, next_days, strict=False)):
            if day and returns[row] != returns[row]:
                # A portfolio's holding had no price to move from, so this is a missing day.
                continue
            reported = self.live.get((model.id, day)) if day else None
            forecast = self.current.get((model.id, evening.date))
            if external:
                forecast = as_read(forecast, positions[row], column)
                day = day or next_business_day(self.view.series.calendar, evening.date)
                if reported:
                    held = positions[row] if reported.position is None else reported.position
                    made = as_read(reported.forecast, held, column)
                    reported = reported._replace(forecast=made) if made else None
            changed = reported is not None and (
                forecast is None
                or forecast.revision != reported.forecast.revision
                or forecast.as_of != reported.forecast.as_of
                or reported.position not in (None, positions[row])
            )
            if version == "as_reported" and reported:
                forecast = reported.forecast
                # The amount was reported too: a larger position stated later must not hide an actual violation.
                positions[row] = positions[row] if reported.position is None else reported.position
            if forecast:
                rows.append(row)
                marks.append(reported)
                superseded.append(changed)
                chosen.append(forecast)
                dates.append(day or forecast.date)
                live.append(reported is not None and forecast.identity == reported.forecast.identity)
        shape = len(rows), len(model.levels)
        return StoredRecord(
            levels=tuple(model.levels),
            dates=dates,
            var=np.array([one.var for one in chosen], dtype=np.float64).reshape(shape),
            es=np.array([one.es for one in chosen], dtype=np.float64).reshape(shape),
            sigma=np.array([one.sigma for one in chosen], dtype=np.float64),
            loss=losses_of(returns[rows], model.spec["side"]),
            position=positions[rows],
            actual_pnl=actual[rows],
            model=model,
            forecasts=chosen,
            evenings=[self.evenings[row].date for row in rows],
            live=live,
            marks=marks,
            superseded=superseded,
        )


def positions_on(view: SeriesView, evenings: Sequence[StoredObservation]) -> FloatArray:
    """What was held on each of these consecutive evenings; NaN where that is not known."""
    if view.series.kind in AMOUNT_KINDS or not evenings:
        return np.ones(len(evenings))
    held = observations.position_before(view.connection, view.series, evenings[0].date, view.inputs_known_at)
    return np.array([held := held if day.position is None else day.position for day in evenings], np.float64)


def load_track(view: SeriesView, model: ModelRecord, version: View, evenings: AsOfRange) -> StoredRecord:
    track = load_tracks(view, [model], [version], evenings)[model.id, version]
    if evenings.first and sum(day >= evenings.since for day in track.evenings) < evenings.first:
        # Either the history ends here, or corrections have left evenings without a forecast.
        whole = replace(evenings, first=None)
        return load_tracks(view, [model], [version], whole)[model.id, version]
    return track


def newest_rows(
    view: SeriesView,
    model: ModelRecord,
    version: View,
    count: int,
    as_of: date | None = None,
    level: float = REGULATORY_LEVEL,
) -> StoredRecord:
    """Up to `count` rows, ending with the forecast made that evening. Says why if there are none."""
    record = load_track(view, model, version, AsOfRange(until=as_of or date.max, last=count, level=level))
    if not len(record) or view.lapsed(model, record.evenings[-1], as_of):
        raise view.no_forecast(model, as_of or date.max, level)
    return record


def why_no_rows(view: SeriesView, model: ModelRecord, level: float = REGULATORY_LEVEL) -> str | None:
    """For an empty list, which would otherwise pass for a clean record. None if the model has forecasts."""
    if model.external and not len(load_track(view, model, "as_reported", AsOfRange(last=1, level=level))):
        return view.no_forecast(model, level=level).detail
    return view.why_empty(model)


def load_tracks(
    view: SeriesView, models: Sequence[ModelRecord], versions: Sequence[View], evenings: AsOfRange
) -> dict[tuple[int, View], StoredRecord]:
    """By model id and version. The cost depends on the rows asked for, not on the length of the history."""
    spans = forecasts.spans(view.connection, [model.id for model in models], view.known_at)
    groups: dict[tuple[date, date] | None, list[ModelRecord]] = defaultdict(list)
    tracks: dict[tuple[int, View], StoredRecord] = {}
    for model in models:
        if (span := spans.get(model.id)) and model.external:
            tracks |= {(model.id, one): _across_gaps(view, model, one, span, evenings) for one in versions}
        elif span:
            newest = (span.newest_standing or date.min) if evenings.last else span.newest
            since = evenings.since if evenings.last else max(evenings.since, span.oldest)
            groups[since, min(evenings.until, newest)].append(model)
        else:
            groups[None].append(model)
    for bounds, members in groups.items():
        stretch = _stretch(view, members, *bounds, evenings) if bounds else _Stretch(view, [], None, {}, {})
        for model, version in product(members, versions):
            track, span = stretch.track(model, version, evenings.level), spans.get(model.id)
            gaps = view.can_skip_evenings and len(track) < len(stretch.evenings)
            if gaps and span and bounds and stretch.evenings[0].date > span.oldest:
                track = _across_gaps(view, model, version, span._replace(newest=bounds[1]), evenings)
            tracks[model.id, version] = track
    return tracks


def tracks_by_level(
    view: SeriesView, models: Sequence[ModelRecord], versions: Sequence[View], evenings: AsOfRange
) -> Iterator[tuple[View, float, StoredRecord]]:
    """A record for each level of each model. An external model's levels can each have other evenings."""
    for (_, version), track in load_tracks(view, models, versions, evenings).items():
        for level in track.levels:
            apart = track.model.external and level != evenings.level
            own = load_track(view, track.model, version, replace(evenings, level=level)) if apart else track
            yield version, level, own


def _across_gaps(
    view: SeriesView, model: ModelRecord, version: View, span: Span, wanted: AsOfRange
) -> StoredRecord:
    """Reaches further back until it has the rows asked for, so that a charge is the same wherever a read began."""
    since, until, reach = max(wanted.since, span.oldest), min(wanted.until, span.newest), wanted
    while True:
        stretch = _stretch(view, [model], since, until, reach)
        record = stretch.track(model, version, wanted.level)
        spare = (
            len(record) - wanted.last if wanted.last else bisect_left(record.evenings, since) - wanted.lead
        )
        earlier = sum(day.date < since for day in stretch.evenings)
        exhausted = len(stretch.evenings) < reach.last if reach.last else earlier < reach.lead
        if spare >= 0 or exhausted or stretch.evenings[0].date <= span.oldest:
            return record.take(range(max(spare, 0), len(record)))
        reach = replace(reach, lead=4 * reach.lead, last=reach.last and 4 * reach.last)


def _stretch(
    view: SeriesView, models: list[ModelRecord], since: date, until: date, wanted: AsOfRange
) -> _Stretch:
    days = view.observations(since=since, until=until, first=wanted.first, last=wanted.last)
    if wanted.lead:
        days = view.observations(until=min(shifted(since, -1), until), last=wanted.lead) + days
    if not days:
        return _Stretch(view, [], None, {}, {})
    first, last = days[0].date, days[-1].date
    following = next(iter(view.observations(since=shifted(last, 1), first=1)), None)
    ids = [model.id for model in models]
    # An external model's forecasts are inputs, and it is loaded by itself.
    known_at = view.inputs_known_at if models[0].external else view.known_at
    current = forecasts.current(view.connection, ids, first, last, known_at)
    live = forecasts.live(view.connection, ids, first, following.date if following else last, view.known_at)
    return _Stretch(view, days, following, current, live)
