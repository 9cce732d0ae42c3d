"""Define, list and archive models."""

import json
from datetime import date, datetime
from operator import attrgetter
from typing import Any

from app import request_limits as limits
from app.errors import Conflict, Invalid
from app.risk.models.external import AnySpec
from app.risk.models.extremes.covariates import BUILT_IN
from app.risk.models.presets import DEFAULT_PRESET, DESCRIPTIONS, PRESETS, expand
from app.risk.models.specs import ModelSpec
from app.schemas.forecasts import Model, ModelWritten, Preset
from app.schemas.operations import Caller
from app.schemas.queries import Catalogue, NamePaging
from app.services import access
from app.services.catalogue.policies import live_violations_lost, side_turned
from app.services.forecasting.jobs import start_job
from app.services.intake.guards import Guarded, raise_guarded, require_confirmation
from app.services.notes import sentences, some_of
from app.services.paging import Listing, page_by_name
from app.services.records.policies import Policies
from app.services.records.returns import covariates_of
from app.services.records.series_view import SeriesView, lock_series
from app.services.records.track_records import why_no_rows
from app.store.catalogue import models, series
from app.store.catalogue.models import ModelRecord
from app.store.database import Database, clock
from app.store.records import observations
from app.store.writing import audit

_COVARIATE_DAYS = 250


def list_presets(query: NamePaging) -> Listing[Preset]:
    presets = (
        Preset(name=name, description=DESCRIPTIONS[name], default=name == DEFAULT_PRESET, spec=spec)
        for name, spec in PRESETS.items()
    )
    return page_by_name(presets, query, attrgetter("name"))


def define_model(
    database: Database,
    caller: Caller,
    series_name: str,
    name: str,
    spec: AnySpec,
    reason: str | None = None,
) -> ModelWritten:
    fields = spec.model_dump(mode="json")
    with database.write() as connection:
        view = SeriesView.of(connection, lock_series(connection, series_name))
        now, warning = clock(connection), None
        if view.series.kind == "portfolio" and fields.get("side") == "short":
            raise Invalid(
                "A portfolio's holdings carry their own signs, so its models are long. Leave side out."
            )
        stored = next((model for model in view.models if model.name == name), None)
        if stored and (answer := _answer(view, stored)).spec != spec:
            raise Conflict(
                f"The model '{name}' exists with another spec, and a spec never changes: "
                f"{_differences(answer.spec.model_dump(mode='json'), fields)}. Define yours under a new name."
            )
        if stored is None or stored.archived_at:
            if len(view.active_models) >= limits.MODELS_PER_SERIES:
                raise Invalid(f"A series has at most {limits.MODELS_PER_SERIES} models. Archive one first.")
            if stored:
                official = Policies.of(view)
                models.archive_or_restore(connection, stored, now)
                warning = _guard_default(caller, reason, official, now)
            else:
                models.create(connection, view.series.id, name, fields, now)
            series.touch(connection, view.series.id, now, date.min if stored else date.max)
            action = "model.restore" if stored else "model.create"
            audit.append(
                connection, [access.entry(caller, now, action, series_name, name, reason, spec=fields)]
            )
        job = start_job(connection, view.series.id, now)
        view = SeriesView.of(connection, view.series)
        return ModelWritten(**dict(_answer(view, view.model(name), warning)), job=job)


def _differences(stored: dict[str, Any], posted: dict[str, Any]) -> str:
    names = (
        ["type"]
        if stored["type"] != posted["type"]
        else [n for n in posted | stored if stored.get(n) != posted.get(n)]
    )
    return "; ".join(
        "its members differ"
        if name == "members"
        else f"its {name} is {json.dumps(stored.get(name))}, not {json.dumps(posted.get(name))}"
        for name in names
    )


def get_model(database: Database, series_name: str, name: str) -> Model:
    with database.read() as connection:
        view = SeriesView.open(connection, series_name)
        return _answer(view, view.model(name))


def list_models(database: Database, series_name: str, query: Catalogue) -> Listing[Model]:
    with database.read() as connection:
        view = SeriesView.open(connection, series_name)
        answers = [_answer(view, model) for model in (view.models if query.archived else view.active_models)]
    return page_by_name(answers, query, attrgetter("name"))


def archive_model(
    database: Database, caller: Caller, series_name: str, name: str, reason: str | None
) -> Model:
    with database.write() as connection:
        view = SeriesView.of(connection, lock_series(connection, series_name))
        model, official, warning = view.model(name), Policies.of(view), None
        if not model.archived_at:
            if official.names_from(view.series.last_date or date.min, model):
                raise Conflict(
                    f"The capital policy of '{series_name}' names the model '{name}'. "
                    f"First choose another with PUT /v1/series/{series_name}/capital-policy."
                )
            now = clock(connection)
            models.archive_or_restore(connection, model, now)
            series.touch(connection, view.series.id, now, date.min)
            audit.append(connection, [access.entry(caller, now, "model.archive", series_name, name, reason)])
            warning = _guard_default(caller, reason, official, now)
            start_job(connection, view.series.id, now)
            view = SeriesView.of(connection, view.series)
        return _answer(view, view.model(name), warning)


def _guard_default(caller: Caller, reason: str | None, before: Policies, now: datetime) -> str | None:
    """Without a policy, archiving or restoring a model can make another one official."""
    connection, record = before.view.connection, before.view.series
    after = Policies.of(SeriesView.of(connection, record))
    old, new = before.periods[-1].model, after.periods[-1].model
    if not old or not new or old.id == new.id:
        return None
    guarded = live_violations_lost(before, after, f"Making '{new.name}' official")
    if warning := side_turned(old, new):
        guarded.append(Guarded(record, record.last_date or now.date(), warning))
    require_confirmation(connection, caller, reason, guarded)
    raise_guarded(connection, caller, reason, guarded, now)
    return sentences(*(one.warning for one in guarded))


def _answer(view: SeriesView, model: ModelRecord, warning: str | None = None) -> Model:
    if model.external:
        note = why_no_rows(view, model)
    else:
        empty = None if view.working and not view.days_lacking(model) else view.why_empty(model)
        note = sentences(empty, _absent_covariates(view, expand(model.spec)))
    return Model(
        series=view.series.name,
        name=model.name,
        spec=model.spec,
        archived=model.archived_at is not None,
        created_at=model.created_at,
        note=sentences(warning, note),
    )


def _absent_covariates(view: SeriesView, spec: ModelSpec) -> str | None:
    """Not refused, since they can still be added to stored days."""
    if not (wanted := covariates_of([spec]) - set(BUILT_IN)):
        return None
    recent = observations.read(view.connection, view.series.id, last=_COVARIATE_DAYS)
    posted = {name for row in recent for name in row.covariates or {}}
    if not recent or wanted <= posted:
        return None
    return (
        f"None of the last {len(recent)} observations has the covariate {some_of(sorted(wanted - posted))}. "
        f"Post it, or define a model on others: {some_of([*sorted(posted), *BUILT_IN], 30)}."
    )
