"""Commands that define, list and archive series and models."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.figures import ABSENT, count, money
from app.cli.outcomes import connected, print_json, watching
from app.cli.parameters import (
    Calendar,
    Currency,
    Description,
    Duration,
    Json,
    Key,
    Position,
    Reason,
    SeriesKind,
    SeriesName,
    SeriesUnit,
    Timeout,
    Url,
    Wait,
)
from app.cli.terminal import say, table

if TYPE_CHECKING:
    from collections.abc import Mapping

    from app.client import Client
    from app.risk.models.specs import ModelSpec
    from app.schemas.forecasts import ModelWritten
    from app.schemas.series import Series, SeriesWritten

PANEL = "Put data in"
commands = typer.Typer()
series_commands = typer.Typer(no_args_is_help=True, help="Create, list and archive series.")
model_commands = typer.Typer(no_args_is_help=True, help="Add, list and archive models; list the presets.")
commands.add_typer(series_commands, name="series", rich_help_panel=PANEL)
commands.add_typer(model_commands, name="models", rich_help_panel=PANEL)

Archived = Annotated[bool, typer.Option("--archived", help="Include archived ones.")]
_DEFINING_FIELDS = ("kind", "unit", "description", "position", "currency", "duration", "calendar")


def find_series(client: "Client", name: str) -> "Series | None":
    from app.client import ApiError

    try:
        return client.series(name)
    except ApiError as refusal:
        if refusal.status != 404:
            raise
        return None


def redefine(client: "Client", name: str, stored: "Series | None", given: dict[str, Any]) -> "SeriesWritten":
    """A PUT replaces the whole definition, so what the options leave out is repeated from the stored one."""
    kept = {field: getattr(stored, field) for field in _DEFINING_FIELDS} if stored else {}
    if given.get("kind", kept.get("kind")) != kept.get("kind"):
        kept |= {"unit": None, "duration": None} | ({"position": None} if given["kind"] == "pnl" else {})
    return client.define_series(name, **(kept | given), wait=False)


def stated(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


@series_commands.command("create")
def create_series(
    series: SeriesName,
    kind: SeriesKind = None,
    unit: SeriesUnit = None,
    position: Position = None,
    currency: Currency = None,
    duration: Duration = None,
    calendar: Calendar = None,
    description: Description = None,
    as_json: Json = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Create a series, or change or restore one."""
    given = stated(kind=kind, unit=unit, position=position, currency=currency)
    given |= stated(duration=duration, calendar=calendar, description=description)
    with connected(url, key) as client:
        stored = find_series(client, series)
        if stored is None and kind is None:
            raise typer.BadParameter("A new series needs --kind.")
        written = redefine(client, series, stored, given)
        if written.job:
            with watching("Forecasting") as progress:
                written = written.model_copy(update={"job": client.wait(written.job, progress=progress)})
    if as_json:
        print_json(written)
    else:
        say(f"{'Defined' if stored else 'Created'} '{series}', of kind {kind_name(written)}.")


def kind_name(series: "Series") -> str:
    return f"{series.kind} ({series.unit})" if series.unit else series.kind


@series_commands.command("list")
def list_series(archived: Archived = False, as_json: Json = False, url: Url = None, key: Key = None) -> None:
    """Show each series' kind and how far its data goes."""
    with connected(url, key) as client:
        found = client.list_series(archived=archived)
    if as_json:
        return print_json(found)
    if not found:
        return say("There is no series yet. Start with: tailwatch upload --help")
    return table(
        [
            ("Series", "<"),
            ("Kind", "<"),
            ("Days", ">"),
            ("Last", "<"),
            ("Position", ">"),
            ("Description", "<"),
        ],
        (
            [
                one.name,
                one.kind,
                f"{one.observations:,}",
                str(one.last_date or ABSENT),
                money(one.position, one.currency),
                "(archived) " * one.archived + one.description,
            ]
            for one in found
        ),
        prose=True,
    )


@series_commands.command("archive")
def archive_series(
    series: SeriesName, reason: Reason = None, as_json: Json = False, url: Url = None, key: Key = None
) -> None:
    """Take a series out of lists and totals. Its records stay."""
    with connected(url, key) as client:
        archived = client.archive_series(series, reason=reason)
    if as_json:
        print_json(archived)
    else:
        say(f"Archived '{series}'. To restore it: tailwatch series create {series}")


@model_commands.command("add")
def add_models(
    series: SeriesName,
    presets: Annotated[
        list[str] | None, typer.Argument(metavar="PRESET...", help="By default, gjr-evt.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="For one model; by default that of its preset.")] = None,
    fields: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="FIELD=VALUE", help="A field of the spec, such as window=500. Repeatable."
        ),
    ] = None,
    wait: Wait = True,
    timeout: Timeout = None,
    as_json: Json = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Add models to a series and backfill them. A series' first model is its official one."""
    from app.risk.models.presets import DEFAULT_PRESET

    overrides = dict(map(_field, fields or []))
    if name and len(presets or []) > 1:
        raise typer.BadParameter("--name names one model: give one PRESET.")
    if "type" in overrides and not presets:
        if not name:
            raise typer.BadParameter("A model that is given by its type needs --name.")
        specs = {name: overrides}
    else:
        specs = {name or preset: {"preset": preset} | overrides for preset in presets or [DEFAULT_PRESET]}
    with connected(url, key) as client:
        written = [client.define_model(series, model, spec, wait=False) for model, spec in specs.items()]
        if wait and (job := written[-1].job):
            with watching("Forecasting") as progress:
                done = client.wait(job, timeout=timeout, progress=progress)
            written = [one.model_copy(update={"job": done}) for one in written]
    if as_json:
        return print_json(written)
    for one in written:
        say(model_state(one))
    return None


def model_state(model: "ModelWritten") -> str:
    pending = model.job and model.job.status != "done"
    state = "is being backfilled" if pending else "is up to date"
    return model.note or f"The model '{model.name}' of '{model.series}' {state}."


def _field(assignment: str) -> tuple[str, Any]:
    field, equals, text = assignment.partition("=")
    if not equals:
        raise typer.BadParameter(f"--set takes FIELD=VALUE, such as window=500; {assignment!r} has no =.")
    try:
        return field.replace("-", "_"), json.loads(text)
    except ValueError:
        return field.replace("-", "_"), text


@model_commands.command("list")
def list_models(
    series: SeriesName, archived: Archived = False, as_json: Json = False, url: Url = None, key: Key = None
) -> None:
    """Show a series' models, and which is official."""
    with connected(url, key) as client:
        found = client.list_models(series, archived=archived)
        if as_json:
            return print_json(found)
        if not found:
            return say(f"'{series}' has no model yet. Add one with: tailwatch models add {series}")
        official = client.capital_policy(series, as_of=client.series(series).last_date).model
        presets = {preset.name: preset.spec for preset in client.list_presets()}
    return table(
        [("Model", "<"), ("", "<"), ("Spec", "<")],
        (
            [
                one.name,
                "archived" if one.archived else "official" * (one.name == official),
                _summary(one.spec, presets),
            ]
            for one in found
        ),
        prose=True,
    )


def _summary(spec: "ModelSpec", presets: "Mapping[str, ModelSpec]") -> str:
    """The nearest preset, and how the spec differs from it."""
    fields = spec.model_dump(mode="json")
    differences = {
        name: [field for field, value in preset.model_dump(mode="json").items() if fields[field] != value]
        for name, preset in presets.items()
        if preset.type == spec.type
    }
    nearest = min(differences, key=lambda name: len(differences[name]), default=None)
    shown = [
        count(len(fields[field]), "member")
        if field == "members"
        else f"{field}={fields[field] if isinstance(fields[field], str) else json.dumps(fields[field])}"
        for field in (differences[nearest] if nearest else fields)
    ]
    return ", ".join([f"preset {nearest}", *shown] if nearest else shown)


@model_commands.command("archive")
def archive_model(
    series: SeriesName,
    model: Annotated[str, typer.Argument(metavar="MODEL")],
    reason: Reason = None,
    as_json: Json = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Stop a model's forecasts. Its records stay."""
    with connected(url, key) as client:
        archived = client.archive_model(series, model, reason=reason)
    if as_json:
        print_json(archived)
    else:
        say(f"Archived the model '{model}' of '{series}'.")


@model_commands.command("presets")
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
    return table([("Preset", "<"), ("Description", "<")], rows, prose=True)
