"""The official record: each live day keeps the VaR that was official on it, whatever model is official now."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import date
from typing import Any

import numpy as np

from app.risk.capital.zones import LEVEL
from app.schemas.queries import View
from app.services.calendars import business_days, shifted
from app.services.records.policies import Policies, PolicyPeriod
from app.services.records.track_records import AsOfRange, StoredRecord, load_track, load_tracks, newest_rows
from app.store.catalogue.models import ModelRecord
from app.store.records import forecasts

_Row = tuple[StoredRecord, int]


def official_record(
    policies: Policies, period: PolicyPeriod, version: View, wanted: AsOfRange
) -> StoredRecord:
    """As the evenings of this period count it. Backfilled days go by the period's own model."""
    view, model = policies.view, policies.official_model(period)
    if len(policies.ever_official) == 1:
        return load_track(view, model, version, wanted)
    reach = wanted.lead
    while True:
        before = view.observations(until=shifted(wanted.since, -1), last=reach) if reach else []
        evenings = AsOfRange(before[0].date if before else wanted.since, wanted.until)
        tracks = load_tracks(view, policies.ever_official, [version], evenings)
        record = _spliced(tracks[model.id, version], _official_rows(policies, period, tracks.values()))
        # Evenings without a VaR leave fewer rows than were asked for.
        if len(before) < reach or record.rows_made(wanted.since, date.max).start >= wanted.lead:
            return record
        reach *= 4


def newest_official_rows(
    policies: Policies, period: PolicyPeriod, version: View, count: int, as_of: date | None
) -> StoredRecord:
    """At least `count` rows if there are so many, ending with the forecast made that evening."""
    view, model = policies.view, policies.official_model(period)
    if len(policies.ever_official) == 1:
        return newest_rows(view, model, version, count, as_of)
    evening = view.evening_by(as_of or date.max) or date.min
    record = official_record(policies, period, version, AsOfRange(evening, evening, count))
    if record.evenings[-1:] != [evening]:
        # The model is behind, so the last evening with an official VaR answers. If it has none, this says why.
        evening = max([newest_rows(view, model, version, 1, as_of).evenings[-1], *record.evenings[-1:]])
        record = official_record(policies, period, version, AsOfRange(evening, evening, count))
    if not len(record):
        raise view.no_forecast(model, as_of or date.max)
    return record


def missing_days(calendar: str, evenings: Sequence[date], days: Sequence[date]) -> list[date]:
    """The business days with no result or no VaR, from a record's first evening to its last."""
    due = business_days(calendar, shifted(evenings[0], 1), evenings[-1])
    return sorted(set(due).difference(days))


def _official_rows(policies: Policies, period: PolicyPeriod, tracks: Iterable[StoredRecord]) -> list[_Row]:
    view, present = policies.view, policies.official_model(period)
    by_evening: dict[date, dict[int, _Row]] = {}
    for track in tracks:
        for row, evening in enumerate(track.evenings):
            by_evening.setdefault(evening, {})[track.model.id] = track, row
    spans = forecasts.spans(view.connection, [model.id for model in policies.ever_official], view.known_at)
    chosen = []
    for evening, rows in sorted(by_evening.items()):
        model = _official_then(policies, period, rows.values())
        # A model that was official before its first forecast had no record to keep.
        if model is None or model.id not in spans or evening < spans[model.id].oldest:
            model = present
        if model.id in rows:
            chosen.append(rows[model.id])
    return chosen


def _official_then(policies: Policies, period: PolicyPeriod, rows: Iterable[_Row]) -> ModelRecord | None:
    """The model that was official when a day's result first arrived; None if the day was not live."""
    marks = [mark for track, row in rows if (mark := track.marks[row])]
    if not marks:
        return None
    # A result that was posted an evening too early, and withdrawn, did not make its day live.
    evening = max(mark.evening for mark in marks)
    arrived_at = min(mark.arrived_at for mark in marks if mark.evening == evening)
    return policies.official_when(evening, arrived_at, period)


def _spliced(own: StoredRecord, rows: list[_Row]) -> StoredRecord:
    """These rows of several models' records, at 99% alone. `forecasts` tells each row's model."""
    columns: dict[str, Any] = {"levels": (LEVEL,), "model": own.model}
    for name in {field.name for field in fields(own)} - columns.keys():
        like, values = getattr(own, name), [getattr(track, name)[row] for track, row in rows]
        if isinstance(like, list):
            columns[name] = values
        elif like.ndim == 1:
            columns[name] = np.array(values, like.dtype)
        else:
            at_level = [one[track.levels.index(LEVEL)] for one, (track, _) in zip(values, rows, strict=True)]
            columns[name] = np.array(at_level, like.dtype)[:, None]
    return StoredRecord(**columns)
