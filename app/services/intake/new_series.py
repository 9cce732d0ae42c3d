"""What the series that a file of prices names are taken to be."""

import re
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from app.errors import Invalid
from app.ingest.readers.holdings import TRADED
from app.ingest.readers.names import SeriesNames
from app.schemas.series import SeriesDefinition
from app.services.calendars import check_calendar
from app.services.intake.first_reading import first_complaint

_PAIR = re.compile(rf"({TRADED})[._-]?({TRADED})(?:-X)?")
OWN_FIELDS = ("kind", "unit", "duration", "currency", "base", "calendar")


def own_fields(texts: str | None) -> dict[str, dict[str, Any]]:
    own: dict[str, dict[str, Any]] = {}
    for text in filter(None, (texts or "").split(";")):
        names, _, assignments = text.rpartition(":")
        fields: dict[str, Any] = dict(assignment.partition("=")[::2] for assignment in assignments.split(","))
        if not names or not all(fields.values()) or fields.keys() - set(OWN_FIELDS):
            raise Invalid(
                f"`define` takes SERIES:FIELD=VALUE, such as dax,cac:currency=EUR, and not {text!r}. "
                f"The fields are {', '.join(OWN_FIELDS)}."
            )
        with suppress(KeyError, ValueError):
            fields["duration"] = float(fields["duration"])
        for name in names.split(","):
            own.setdefault(name, {}).update(fields)
    return own


def by_series(own: dict[str, dict[str, Any]], names: SeriesNames) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for label, fields in own.items():
        if (name := names.find(label)) is None:
            raise Invalid(f"`define` names '{label}', which neither file has. Correct it, or leave it out.")
        found.setdefault(name, {}).update(fields)
    return found


def definition_of(
    name: str, usual: dict[str, Any], own: dict[str, Any], currency: str | None, is_portfolio: bool
) -> SeriesDefinition:
    fields: dict[str, Any] = {field: usual[field] for field in ("currency", "calendar") if field in usual}
    if is_portfolio:
        fields |= {"kind": "portfolio", "currency": currency or usual["currency"]}
    elif (pair := _PAIR.fullmatch(name.upper())) and own.get("kind", usual["kind"]) == "price":
        fields |= {"kind": "price", "base": pair[1], "currency": pair[2]}
        # Currencies trade on an exchange's holidays too.
        fields["calendar"] = "daily" if fields.get("calendar") == "daily" else "weekdays"
    else:
        # Another kind has a unit and a duration of its own.
        fields |= usual if own.get("kind", usual["kind"]) == usual["kind"] else {}
        fields |= {"currency": currency} if currency else {}
    try:
        definition = SeriesDefinition(**fields | own)
    except ValidationError as error:
        raise Invalid(f"Series '{name}': {first_complaint(error, '')}") from None
    check_calendar(definition.calendar)
    return definition


def check_agreement(
    name: str, definition: SeriesDefinition, own: dict[str, Any], currency: str | None
) -> None:
    if currency not in (None, definition.currency):
        raise Invalid(
            f"'{name}' is defined in {definition.currency}, but the holdings have it in {currency}. Correct one."
        )
    for field, wanted in own.items():
        if (stands := getattr(definition, field)) != wanted:
            raise Invalid(
                f"'{name}' exists, and its {field} is {stands}. To change it, use PUT /v1/series/{name}."
            )
