"""After a correction, adopt the recomputed VaRs of some live days as the reported ones."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import get_args

import numpy as np

from app.errors import Invalid, NotReady
from app.risk.capital.zones import LEVEL
from app.risk.outcomes import Basis
from app.schemas.capital import ChangedViolation, Resubmission, ResubmissionRequest
from app.schemas.operations import Caller
from app.services.forecasting.violations import record_violations
from app.services.notes import some_of
from app.services.records.policies import Policies
from app.services.records.returns import existing
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange, StoredRecord, load_tracks
from app.services.results.charges import Question, charges_under
from app.services.writing.change import Asker, Change, Restated
from app.services.writing.door import Door, write
from app.store.catalogue.models import ModelRecord
from app.store.database import Database
from app.store.records import figures, live_marks
from app.store.records.forecasts import Reported
from app.store.writing.pending import Touch


def resubmit(database: Database, caller: Caller, name: str, request: ResubmissionRequest) -> Resubmission:
    return write(
        database, Asker(caller, request.reason), partial(_resubmit, name=name, request=request), name
    )


def _resubmit(door: Door, name: str, request: ResubmissionRequest) -> Resubmission:
    record = door.lock_one(name)
    door.catch_up()
    # Any job that is still open is on a first history, which has no live day.
    view = SeriesView.of(door.connection, record)
    view = replace(view, job=None) if view.working else view
    models, now = [model for model in view.models if not view.stale(model)], door.now
    before = _reported(view, models, request)
    current = load_tracks(view, models, ["current"], AsOfRange.for_days(request.since, request.until))
    marks = [mark for one in before for mark in _new_marks(one, current[one.model.id, "current"])]
    live = {day: evening for one in before for day, evening in zip(one.dates, one.evenings, strict=True)}
    stressed: set[date] = set()

    def adopt() -> None:
        if marks:
            live_marks.mark_resubmitted(view.connection, marks, now)
            record_violations(view, models, {one.id: (request.since, request.until) for one in models}, now)
        stressed.update(_adopt_stressed(Policies.of(view), set(live.values()), now))

    # What it does to the record can be told only once the figures are adopted.
    door.apply(Change(store=adopt))
    days = sorted({day for day, _ in marks} | {day for day in live if live[day] in stressed})
    old, new = _violations(before), _violations(_reported(view, models, request))
    answer = Resubmission(
        series=name,
        since=request.since,
        until=request.until,
        resubmitted=len(days),
        removed_violations=[one for one in old if one not in new],
        added_violations=[one for one in new if one not in old],
        warnings=_warnings(view, len(days)),
    )
    if days:
        details = answer.model_dump(exclude={"series", "job", "warnings"})
        change = Change(
            audit=[door.entry("forecasts.resubmit", name, **details)],
            touches=[Touch(record.id, live[days[0]])],
            restated=[Restated(record, days[0], _in_words(answer))],
        )
        door.apply(change)
    return answer


def _reported(
    view: SeriesView, models: list[ModelRecord], request: ResubmissionRequest
) -> list[StoredRecord]:
    """Each model's live days in the period."""
    tracks = load_tracks(view, models, ["as_reported"], AsOfRange.for_days(request.since, request.until))
    return [
        track.take([row for row in track.rows(request.since, request.until) if track.marks[row]])
        for track in tracks.values()
    ]


def _new_marks(reported: StoredRecord, current: StoredRecord) -> list[tuple[date, Reported]]:
    rows = {day: row for row, day in enumerate(current.dates)}
    return [
        (day, mark._replace(forecast=current.forecasts[row], position=existing(current.position[row])))
        for day, mark, superseded in zip(reported.dates, reported.marks, reported.superseded, strict=True)
        if mark and superseded and (row := rows.get(day)) is not None
    ]


def _adopt_stressed(policies: Policies, evenings: set[date], now: datetime) -> set[date]:
    """A reported stressed VaR stands as its VaR does, so it is replaced too. Answers the evenings that changed."""
    changed: set[date] = set()
    for period in policies.periods:
        if evenings and period.terms.regime == "basel2.5":
            with suppress(NotReady, Invalid):
                found = charges_under(policies, period, min(evenings), date.max, Question(version="current"))
                revisions = found.stress.revisions if found and found.stress else []
                if adopted := [one for one in revisions if one[2] in evenings]:
                    figures.append_stressed(policies.view.connection, adopted, now)
                    changed |= {one[2] for one in adopted}
    return changed


def _violations(tracks: list[StoredRecord]) -> list[ChangedViolation]:
    found = [
        ChangedViolation(date=track.dates[row], model=track.model.name, basis=basis)
        for track in tracks
        for basis in get_args(Basis)
        for row in np.flatnonzero(track.violations(LEVEL, basis))
    ]
    return sorted(found, key=lambda one: one.date)


def _warnings(view: SeriesView, days: int) -> list[str]:
    warnings = [] if days else ["No reported VaR of these days differs from the recomputed one."]
    if stale := [model.name for model in view.models if view.stale(model)]:
        warnings.append(
            f"Archived or failed models are not recomputed, so their VaRs stand: {some_of(stale)}."
        )
    return warnings


def _in_words(answer: Resubmission) -> str:
    removed = sorted({str(one.date) for one in answer.removed_violations})
    effect = f"the violations of {some_of(removed)}" if removed else "no violation"
    return f"The VaRs of {answer.since} to {answer.until} were resubmitted, which removed {effect}."
