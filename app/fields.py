"""The names, dates and numbers that users write, in requests and in the terms of instruments alike."""

import datetime as dt
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from app import request_limits as limits

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
CURRENCY_PATTERN = r"^[A-Z]{3}$"
NAME_RULE = "use 1 to 100 letters, digits, dots, hyphens and underscores, starting with a letter or digit"

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _written_as_date(value: Any) -> Any:
    # Left alone, pydantic reads a number as seconds since 1970.
    if isinstance(value, dt.date) or (isinstance(value, str) and _ISO_DATE.match(value.strip())):
        return value.strip() if isinstance(value, str) else value
    raise ValueError("write a date as YYYY-MM-DD")


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


def _in_range(value: float) -> float:
    if abs(value) > limits.MAGNITUDE:
        raise ValueError(f"give a number no larger than {limits.MAGNITUDE:g}")
    return value


Name = Annotated[str, Field(pattern=NAME_PATTERN)]
Day = Annotated[dt.date, BeforeValidator(_written_as_date)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag), AfterValidator(_in_range)]
Amount = Annotated[
    float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_not_a_flag), AfterValidator(_in_range)
]
