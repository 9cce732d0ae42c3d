"""`tailwatch models`."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.display.numbers import count
from app.cli.display.terminal import say, table
from app.cli.exits import in_command_terms, print_json, watching
from app.cli.option_groups import Commands, Service, Waiting
from app.cli.options import Archived, Json, ModelName, Reason, SeriesName, day_option

if TYPE_CHECKING:
    from app.client import Client
    from app.risk.models.external import AnySpec
    from app.risk.models.specs import ModelSpec
    from app.schemas.base import Job
    from app.schemas.forecasts import ModelWritten

commands = Commands(
    name="models", no_args_is_help=True, help="Add, list and archive models; list the presets."
)


def await_forecasts(client: "Client", job: "Job | None", waiting: Waiting) -> "Job | None":
    if not job or not waiting.wait:
        return job
    with watching("Forecasting") as progress:
        return client.wait(job, timeout=waiting.timeout, progress=progress)


@commands.command("add")
def add_models(
    series: SeriesName,
    waiting: Waiting,
    service: Service,
    presets: Annotated[
        list[str] | None, typer.Argument(metavar="PRESET...", help="By default, gjr-evt.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="For one model; by default that of its preset.")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="FIELD=VALUE", help="A field of the spec, such as window=500. Repeatable."
        ),
    ] = None,
    reason: Reason = None,
) -> None:
    """Add models to a series and backfill them. A series' first model is its official one."""
    from app.risk.models.presets import DEFAULT_PRESET

    overrides = dict(map(_field, assignments or []))
    if name and len(presets or []) > 1:
        raise typer.BadParameter("--name names one model: give one PRESET.")
    if "type" in overrides and not presets:
        if not name:
            raise typer.BadParameter("A model that is given by its type needs --name.")
        specs = {name: overrides}
    else:
        specs = {name or preset: {"preset": preset} | overrides for preset in presets or [DEFAULT_PRESET]}
    with service.connect() as client:
        written = [
            client.define_model(series, model, spec, reason=reason, wait=False)
            for model, spec in specs.items()
        ]
        job = await_forecasts(client, written[-1].job, waiting)
    if waiting.wait and job:
        written = [one.model_copy(update={"job": job}) for one in written]
    if service.as_json:
        return print_json(written)
    for one in written:
        say(model_state(one))
    return None


def model_state(model: "ModelWritten") -> str:
    pending = model.job and model.job.status != "done"
    state = "is being backfilled" if pending else "is up to date"
    return in_command_terms(model.note or "") or f"The model '{model.name}' of '{model.series}' {state}."


def _field(assignment: str) -> tuple[str, Any]:
    field, equals, text = assignment.partition("=")
    if not equals:
        raise typer.BadParameter(f"--set takes FIELD=VALUE, such as window=500; {assignment!r} has no =.")
    try:
        return field.replace("-", "_"), json.loads(text)
    except ValueError:
        return field.replace("-", "_"), text


@commands.command("list")
def list_models(series: SeriesName, service: Service, archived: Archived = False) -> None:
    """Show a series' models, and which is official."""
    with service.connect() as client:
        found = client.list_models(series, archived=archived)
        if service.as_json:
            return print_json(found)
        if not found:
            return say(f"'{series}' has no model yet. Add one with: tailwatch models add {series}")
        official = client.capital_policy(series, as_of=client.series(series).last_date).model
        presets = {preset.name: preset.spec for preset in client.list_presets()}
    states = {one.name: "archived" if one.archived else "official" * (one.name == official) for one in found}
    rows = ([one.name, states[one.name], _summary(one.spec, presets)] for one in found)
    return table(["Model", "", "Spec"], rows, prose=True)


def _summary(spec: "AnySpec", presets: Mapping[str, "ModelSpec"]) -> str:
    """The nearest preset, and how the spec differs from it."""
    fields = spec.model_dump(mode="json")
    differences = {
        name: [field for field, value in spec if getattr(preset, field) != value]
        for name, preset in presets.items()
        if preset.type == spec.type
    }
    nearest = min(differences, key=lambda name: len(differences[name]), default=None)
    shown = [
        count(len(fields[field]), "member")
        if field == "members"
        else f"{field}={fields[field] if isinstance(fields.get(field), str) else json.dumps(fields.get(field))}"
        for field in (differences[nearest] if nearest else fields)
    ]
    return ", ".join([f"preset {nearest}", *shown] if nearest else shown)


@commands.command("archive")
def archive_model(
    series: SeriesName,
    model: ModelName,
    service: Service,
    reason: Reason = None,
) -> None:
    """Stop a model's forecasts. Its records stay."""
    with service.connect() as client:
        archived = client.archive_model(series, model, reason=reason)
    service.show(
        archived, lambda: say(f"Archived the model '{model}' of '{series}'. {archived.note or ''}".strip())
    )


@commands.command("presets")
def list_presets(as_json: Json = False) -> None:
    """Show the named models. This needs no service."""
    from app.risk.models.presets import DEFAULT_PRESET, DESCRIPTIONS, PRESETS
    from app.schemas.forecasts import Preset

    presets = [
        Preset(name=name, description=DESCRIPTIONS[name], default=name == DEFAULT_PRESET, spec=spec)
        for name, spec in PRESETS.items()
    ]
    if as_json:
        return print_json(presets)
    rows = ([one.name, one.description + " (the default)" * one.default] for one in presets)
    return table(["Preset", "Description"], rows, prose=True)


@commands.command("withdraw")
def withdraw_forecast(
    series: SeriesName,
    model: ModelName,
    as_of: Annotated[datetime, day_option("--as-of", "The evening.")],
    reason: Annotated[str, typer.Option(help="Kept in the audit log.")],
    service: Service,
) -> None:
    """Take back the figures that an external model was given for one evening."""
    with service.connect() as client:
        result = client.withdraw_forecast(series, model, as_of, reason=reason)
    service.show(
        result, lambda: say(f"The forecast of '{series}/{model}' as of {result.as_of} is withdrawn.")
    )
