"""Describe what programs can depend on, and find where a new description breaks an old one."""

import hashlib
import inspect
from pathlib import Path

import typer.main

import app.client
from app.api.application import create_app
from app.cli import cli
from app.risk.models.presets import DEFAULT_PRESET, PRESETS
from app.services.access import ROLES
from app.settings import Settings
from app.store.database import Database

FOLDER = Path(__file__).parent
_PROSE = ("description", "title", "summary", "examples")
_FLOORS, _CEILINGS = (
    ("minimum", "exclusiveMinimum", "minLength", "minItems"),
    ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"),
)


def openapi():
    document = create_app(Database("postgresql:///never-connected")).openapi()
    return _without_prose({part: document[part] for part in ("openapi", "paths", "components")})


def _without_prose(node, names=False):
    if isinstance(node, dict):
        return {
            key: _without_prose(value, key == "properties")
            for key, value in node.items()
            if names or key not in _PROSE
        }
    return [_without_prose(item) for item in node] if isinstance(node, list) else node


def facts():
    """Each of these must hold for good; more may be added."""
    found = {"default preset": DEFAULT_PRESET}
    for name, spec in PRESETS.items():
        found[f"preset {name}"] = spec.model_dump(mode="json")
    found |= {f"setting TAILWATCH_{name.upper()}": True for name in Settings.model_fields}
    found |= dict(_commands(typer.main.get_command(cli), "tailwatch"))
    found |= {f"client name {name}": True for name in app.client.__all__}
    for name, method in inspect.getmembers(app.client.Client, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            found[f"client method {name}"] = _signature(method)
    for migration in sorted((FOLDER.parents[1] / "migrations" / "versions").glob("*.*")):
        found[f"migration {migration.name}"] = hashlib.sha256(migration.read_bytes()).hexdigest()
    return found


def _commands(command, path):
    parameters = [one for one in command.params if not getattr(one, "hidden", False)]
    flags = {
        flag: repr(one.default)
        for one in parameters
        for flag in one.opts + one.secondary_opts
        if flag.startswith("-")
    }
    variables = {one.envvar: True for one in parameters if one.envvar}
    required = [one.opts[0] for one in parameters if one.required]
    arguments = {
        str(place): one.name
        for place, one in enumerate(one for one in parameters if not one.opts[0].startswith("-"))
    }
    yield (
        f"command {path}",
        {"flags": flags, "variables": variables, "arguments": arguments, "required": required},
    )
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{path} {name}")


def _signature(method):
    parameters = list(inspect.signature(method).parameters.values())[1:]
    named = [one for one in parameters if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    return {
        "positions": {
            str(place): one.name for place, one in enumerate(named) if one.kind != one.KEYWORD_ONLY
        },
        "defaults": {one.name: repr(one.default) for one in named if one.default is not one.empty},
        "required": [one.name for one in named if one.default is one.empty],
        "open": {one.kind.name: True for one in parameters if one not in named},
    }


def lost(old, new, place=""):
    """Where `new` does not hold all of `old`. Mappings may grow."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from lost(value, new[key], f"{place}/{key}") if key in new else [f"{place}/{key} is gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{place}/{index}")
    elif old != new:
        yield f"{place} was {old!r:.80} and is {new!r:.80}"


class Breaks:
    """Between two OpenAPI documents: a request must still be accepted, and an answer still hold what it did."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def __iter__(self):
        for path, methods in self.old["paths"].items():
            for method, before in methods.items():
                after = self.new["paths"].get(path, {}).get(method)
                found = self._operation(before, after) if after else ["is gone"]
                yield from (f"{method.upper()} {path}: {one}" for one in found)

    def _operation(self, before, after):
        if ROLES.index(after.get("x-role", "viewer")) > ROLES.index(before.get("x-role", "viewer")):
            yield "needs a stronger role"
        yield from self._schema(_query(before), _query(after), "query", True, ())
        bodies = [("body", before.get("requestBody", {}), after.get("requestBody", {}))]
        bodies += [
            (code, answer, after["responses"].get(code, {}))
            for code, answer in before["responses"].items()
            if code < "400"
        ]
        for place, old, new in bodies:
            if new.get("required") and not old.get("required"):
                yield "needs a body"
            for media, content in old.get("content", {}).items():
                if media not in new.get("content", {}):
                    yield f"{place} has lost {media}"
                else:
                    schemas = content.get("schema", {}), new["content"][media].get("schema", {})
                    yield from self._schema(*schemas, place, place == "body", ())

    def _schema(self, old, new, place, sent, trail):
        if sent and "default" in old and old["default"] != new.get("default"):
            yield f"{place} has another default"
        olds, news = _alternatives(old, self.old), _alternatives(new, self.new)
        if not sent and {one.get("type") for one in news} - {one.get("type") for one in olds}:
            yield f"{place} can have a new type"
        # A combination's members are specs again; the trail ends that recursion.
        for one in (one for one in olds if id(one) not in trail):
            alike = [other for other in news if _tag(other) == _tag(one)] or news[:1]
            yield from min(
                (list(self._shape(one, other, place, sent, (*trail, id(one)))) for other in alike), key=len
            )

    def _shape(self, old, new, place, sent, trail):
        if any(old.get(key) != new.get(key) for key in ("type", "const")) or set(old.get("enum", [])) - set(
            new.get("enum", old.get("enum", []))
        ):
            yield f"{place} has lost a type or a value"
        if sent:
            higher = any(key in new and new[key] > old.get(key, float("-inf")) for key in _FLOORS)
            lower = any(key in new and new[key] < old.get(key, float("inf")) for key in _CEILINGS)
            if (
                higher
                or lower
                or new.get("pattern", old.get("pattern")) != old.get("pattern")
                or ("enum" in new and "enum" not in old)
            ):
                yield f"{place} accepts less"
        needed, given = set(old.get("required", [])), set(new.get("required", []))
        yield from (
            f"{place}.{name} changed whether it is required"
            for name in (given - needed if sent else needed - given)
        )
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self._schema(field, new["properties"][name], f"{place}.{name}", sent, trail)
            else:
                yield f"{place}.{name} is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self._schema(old[key], new[key], f"{place}[]", sent, trail)


def _query(operation):
    parameters = operation.get("parameters", [])
    return {
        "properties": {one["name"]: one["schema"] for one in parameters},
        "required": [one["name"] for one in parameters if one.get("required")],
    }


def _alternatives(schema, document):
    if "$ref" in schema:
        return _alternatives(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    options = schema.get("anyOf") or schema.get("oneOf")
    return [one for option in options for one in _alternatives(option, document)] if options else [schema]


def _tag(schema):
    return schema.get("type"), schema.get("properties", {}).get("type", {}).get("const")
