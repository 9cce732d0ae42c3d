"""Create series: one that is defined, or those that an upload names."""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from app.inputs import RETURN_KINDS
from app.schemas.operations import Caller
from app.schemas.series import SeriesDefinition
from app.services import access
from app.services.calendars import check_calendar
from app.store.catalogue import series
from app.store.database import clock
from app.store.writing import audit


def create_series(
    connection: sa.Connection, caller: Caller, names: Collection[str], definition: SeriesDefinition
) -> list[str]:
    """Those of the names that do not exist yet, which it answers."""
    check_calendar(definition.calendar)
    fields, now = stored_fields(definition), clock(connection)
    if created := series.create(connection, names, fields, now):
        audit.append(
            connection, [access.entry(caller, now, "series.create", name, **fields) for name in created]
        )
    return created


def stored_fields(definition: SeriesDefinition) -> dict[str, Any]:
    fields = definition.model_dump()
    if definition.kind in RETURN_KINDS:
        fields["unit"] = definition.unit or "fraction"
    elif definition.kind == "yield":
        fields["duration"] = definition.duration or 1.0
    else:
        fields["unit"] = None
    return fields
