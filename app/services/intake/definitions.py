"""A series' definition as it is stored."""

from typing import Any

from app.inputs import RETURN_KINDS
from app.schemas.series import SeriesDefinition


def stored_fields(definition: SeriesDefinition) -> dict[str, Any]:
    fields = definition.model_dump()
    if definition.kind in RETURN_KINDS:
        fields["unit"] = definition.unit or "fraction"
    elif definition.kind == "yield":
        fields["duration"] = definition.duration or 1.0
    elif definition.kind != "volatility":
        fields["unit"] = None
    return fields
