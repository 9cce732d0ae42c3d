"""Reading the answers of a service that may be newer than this client."""

from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import SchemaValidator, core_schema

from app.schemas.base import Item


class UnknownSpec(BaseModel):
    """A model of a `type` that is newer than this client, with its fields as they came."""

    model_config = ConfigDict(extra="allow", frozen=True)
    type: str


def read_answer(shape: type[Item], content: bytes) -> Item:
    """New fields are left out, and new names, such as a kind of alert, are kept as they came."""
    try:
        return shape.model_validate_json(content, extra="ignore")
    except ValidationError:
        answer: Item = _lenient(shape).validate_json(content, extra="ignore")
        return answer


@cache
def _lenient(shape: type[BaseModel]) -> SchemaValidator:
    """A second validator, since the service checks requests with these classes' own."""
    return SchemaValidator(_with_any_name(shape.__pydantic_core_schema__), _use_prebuilt=False)


def _with_any_name(part: Any) -> Any:
    if isinstance(part, list | tuple):
        return type(part)(map(_with_any_name, part))
    if not isinstance(part, dict):
        return part
    part = {key: value if key == "default" else _with_any_name(value) for key, value in part.items()}
    match part:
        case {"type": "literal", "expected": [str(), *_]}:
            return core_schema.union_schema([part, core_schema.str_schema()])
        case {"type": "function-after", "schema": {"type": "model" | "function-after"} as inner}:
            # A rule on which fields go with which kind knows only today's kinds.
            return inner | {key: part[key] for key in part.keys() & {"ref"}}
        case {"type": "tagged-union", "discriminator": "type", "choices": known}:

            def spec(fields: Any, as_known: Any) -> Any:
                is_new = isinstance(fields, dict) and str(fields.get("type")) not in known
                return UnknownSpec.model_validate(fields) if is_new else as_known(fields)

            return core_schema.no_info_wrap_validator_function(spec, part, ref=part.pop("ref", None))
    return part
