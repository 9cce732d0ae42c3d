"""The types of instrument that can be held, and the reading of their terms."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from app.fields import CURRENCY_PATTERN, NAME_PATTERN, NAME_RULE
from app.risk.base import UnusableInput
from app.risk.instruments.types.bond import Bond
from app.risk.instruments.types.cash import Cash
from app.risk.instruments.types.cash_flows import CashFlows
from app.risk.instruments.types.future import Future
from app.risk.instruments.types.fx_forward import FxForward
from app.risk.instruments.types.option import Option, cannot_price
from app.risk.instruments.types.sensitivities import Sensitivities
from app.risk.instruments.types.swap import Swap

Instrument = Cash | Bond | Swap | CashFlows | FxForward | Future | Option | Sensitivities
TYPES: dict[str, type[Instrument]] = {one.model_fields["type"].default: one for one in get_args(Instrument)}
SIZED_BY_TERMS = ("cash_flows", "sensitivities", "fx_forward")
"""Their terms hold their amounts, so a quantity of one is the whole of them."""

# Each of these words in the name of a type tells a product that none of ours would price rightly.
_NOT_PRICED = {
    "american": "American options",
    "bermudan": "Bermudan options",
    "asian": "Asian options",
    "barrier": "barrier options",
    "digital": "digital options",
    "swaption": "swaptions",
    "cap": "caps",
    "floor": "floors",
    "callable": "callable bonds",
    "convertible": "convertible bonds",
    "frn": "floating-rate notes",
    "floating": "floating-rate notes",
    "inflation": "inflation-linked products",
    "cds": "credit default swaps",
    "credit": "credit derivatives",
    "mbs": "mortgage-backed securities",
}
_PATTERN_RULES = {
    NAME_PATTERN: NAME_RULE,
    CURRENCY_PATTERN: "give an ISO code of three capitals, such as USD",
}


def not_priced(name: str) -> str | None:
    """The product that the name of a type tells, if it is one that cannot be priced."""
    return next(filter(None, map(_NOT_PRICED.get, re.findall("[a-z]+", name.lower()))), None)


def _of_a_known_type(terms: Any) -> Any:
    if not isinstance(terms, Mapping) or (isinstance(name := terms.get("type"), str) and name in TYPES):
        return terms
    if product := not_priced(str(name)):
        raise ValueError(cannot_price(product))
    fault = "type is required" if name is None else f"{str(name)[:40]!r} is no type"
    raise ValueError(
        f"{fault}: use {', '.join(TYPES)}. Any other product goes in as sensitivities, or as scenario P&L"
    )


PostedInstrument = Annotated[Instrument, Field(discriminator="type"), BeforeValidator(_of_a_known_type)]
_READER: TypeAdapter[Instrument] = TypeAdapter(PostedInstrument)


def parse_instrument(terms: Mapping[str, Any]) -> Instrument:
    """Refuses bad terms with a message that names the first of them."""
    try:
        return _READER.validate_python(terms)
    except ValidationError as error:
        raise UnusableInput(_complaint(error.errors()[0], terms)) from None


def _complaint(error: Mapping[str, Any], terms: Mapping[str, Any]) -> str:
    term = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"][1:]).lstrip(
        "."
    )
    if error["type"] == "missing":
        return f"{term} is required for the type {terms['type']}."
    if error["type"] == "extra_forbidden":
        return f"{term[:60]} is no term of the type {terms['type']}: leave it out."
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    message = _PATTERN_RULES.get(error.get("ctx", {}).get("pattern"), message)
    return f"{term}: {message} (got {str(error['input'])[:60]})." if term else f"{message}."
