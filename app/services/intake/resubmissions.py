"""After a correction, adopt the recomputed VaRs of some live days as the reported ones."""

from contextlib import suppress
from datetime import date, datetime
from typing import get_args

import numpy as np

from app.errors import Conflict, Invalid, NotReady
from app.risk.capital.zones import LEVEL
from app.risk.outcomes import Basis
from app.schemas.capital import ChangedViolation, Resubmission, ResubmissionRequest
from app.schemas.operations import Caller
from app.services import access
from app.services.forecasting.jobs import start_job
from app.services.forecasting.violations import record_violations
from app.services.intake.guards import raise_restated
from app.services.notes import some_of
from app.services.records.policies import Policies
from app.services.records.returns import existing
from app.services.records.series_view import SeriesView, lock_series
from app.services.records.track_records import AsOfRange, StoredRecord, load_tracks
from app.services.results.charges import Question, charges_under
from app.store.catalogue import series
from app.store.catalogue.models import ModelRecord
from app.store.database import Database, clock
from app.store.records import figures, forecasts
from app.store.records.forecasts import Reported
from app.store.writing import audit


def resubmit(database: Database, caller: Caller, name: str, request: ResubmissionRequest) -> Resubmission:
    with database.write() as connection:
        view = SeriesView.of(connection, lock_series(connection, name))
        if view.job and view.working:
            raise Conflict(
                f"Job {view.job.id} is still recomputing the VaRs of '{name}'. "
                f"Repeat this once GET /v1/jobs/{view.job.id} shows that it is done."
            )
        models, now = [model for model in view.models if not view.stale(model)], clock(connection)
        before = _reported(view, models, request)
        current = load_tracks(view, models, ["current"], AsOfRange.for_days(request.since, request.until))
        marks = [mark for one in before for mark in _new_marks(one, current[one.model.id, "current"])]
        if marks:
            forecasts.mark_resubmitted(connection, marks, now)
            spans = {model.id: (request.since, request.until) for model in models}
            record_violations(view, models, spans, now)
        live = {day: evening for one in before for day, evening in zip(one.dates, one.evenings, strict=True)}
        stressed = _adopt_stressed(Policies.of(view), set(live.values()), now)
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
            series.touch(connection, view.series.id, now, live[days[0]])
            details = answer.model_dump(exclude={"series", "job", "warnings"})
            entry = access.entry(caller, now, "forecasts.resubmit", name, None, request.reason, **details)
            audit.append(connection, [entry])
            raise_restated(connection, caller, request.reason, view.series, days[0], _in_words(answer), now)
        return answer.model_copy(update={"job": start_job(connection, view.series.id, now)})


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
