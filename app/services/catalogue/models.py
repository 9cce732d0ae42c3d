"""Define, list and archive models."""

import json
from dataclasses import replace
from datetime import date, datetime
from functools import partial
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
from app.services.catalogue.policies import side_turned
from app.services.notes import sentences, some_of
from app.services.paging import Listing, page_by_name
from app.services.records.policies import Policies
from app.services.records.portfolios import latest_evening
from app.services.records.returns import covariates_of
from app.services.records.series_view import SeriesView
from app.services.records.track_records import why_no_rows
from app.services.writing import hindsight
from app.services.writing.change import Asker, Change, Guarded
from app.services.writing.door import Door, write
from app.services.writing.removals import lost_to_another_model
from app.store.catalogue import models
from app.store.catalogue.models import ModelRecord
from app.store.database import Database
from app.store.records import observations
from app.store.writing.audit import AuditRecord
from app.store.writing.pending import Touch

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
    use_case = partial(store_model, series_name=series_name, name=name, spec=spec)
    return write(database, Asker(caller, reason), use_case, series_name)


def store_model(door: Door, series_name: str, name: str, spec: AnySpec) -> ModelWritten:
    fields, warning = spec.model_dump(mode="json"), None
    view = SeriesView.of(door.connection, door.lock_one(series_name))
    if view.series.kind == "portfolio" and fields.get("side") == "short":
        raise Invalid("A portfolio's holdings carry their own signs, so its models are long. Leave side out.")
    stored = next((model for model in view.models if model.name == name), None)
    if stored and (answer := _answer(view, stored)).spec != spec:
        raise Conflict(
            f"The model '{name}' exists with another spec, and a spec never changes: "
            f"{_differences(answer.spec.model_dump(mode='json'), fields)}. Define yours under a new name."
        )
    if (stored is None or stored.archived_at) and len(view.active_models) >= limits.MODELS_PER_SERIES:
        raise Invalid(f"A series has at most {limits.MODELS_PER_SERIES} models. Archive one first.")
    if stored is None:
        change = Change(
            store=partial(models.create, door.connection, view.series.id, name, fields, door.now),
            audit=[door.entry("model.create", series_name, name, spec=fields)],
            touches=[Touch(view.series.id)],
            # Beside another model it is not official.
            routine=bool(view.active_models),
        )
        door.apply(change)
    elif stored.archived_at:
        entry = door.entry("model.restore", series_name, name, spec=fields)
        warning = _archive_or_restore(door, view, stored, entry)
    view = SeriesView.of(door.connection, view.series)
    model = view.model(name)
    due = bool(model.pending_from and (view.series.observations or view.series.changed_from))
    return ModelWritten(**dict(_answer(view, model, warning, due=due)))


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
    def archive(door: Door) -> Model:
        view = SeriesView.of(door.connection, door.lock_one(series_name))
        if (model := view.model(name)).archived_at:
            return _answer(view, model)
        door.catch_up()
        if Policies.of(view).names_from(latest_evening(view) or date.min, model):
            raise Conflict(
                f"The capital policy of '{series_name}' names the model '{name}'. "
                f"First choose another with PUT /v1/series/{series_name}/capital-policy."
            )
        warning = _archive_or_restore(door, view, model, door.entry("model.archive", series_name, name))
        view = SeriesView.of(door.connection, view.series)
        return _answer(view, view.model(name), warning)

    return write(database, Asker(caller, reason), archive)


def _archive_or_restore(door: Door, view: SeriesView, model: ModelRecord, entry: AuditRecord) -> str | None:
    """Answers its warnings."""
    door.catch_up()
    changed = model.archived_or_restored(door.now)
    after = replace(view, models=[changed if one.id == model.id else one for one in view.models])
    change = Change(
        store=partial(models.save_archiving, door.connection, changed),
        audit=[entry],
        touches=[Touch(view.series.id, date.min)],
        guarded=_guard_default(Policies.of(view), Policies.of(after), door.now),
    )
    return sentences(*(one.warning for one in door.apply(change)))


def _guard_default(before: Policies, after: Policies, now: datetime) -> list[Guarded]:
    """Without a policy, archiving or restoring a model can make another one official, or none."""
    record, old, new = before.view.series, before.periods[-1].model, after.periods[-1].model
    if not old or (new and old.id == new.id):
        return []
    cause = f"Making '{new.name}' official" if new else f"Archiving '{old.name}'"
    guarded = lost_to_another_model(before, after, cause)
    guarded += hindsight.of_official_model(before, after, date.min, cause)
    if new and (warning := side_turned(old, new)):
        guarded.append(Guarded(record, record.last_date or now.date(), warning))
    return guarded


def _answer(view: SeriesView, model: ModelRecord, warning: str | None = None, *, due: bool = False) -> Model:
    """`due` says that a job is about to compute it."""
    if model.external:
        note = why_no_rows(view, model)
    else:
        empty = None if (due or view.working) and not view.days_lacking(model) else view.why_empty(model)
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
