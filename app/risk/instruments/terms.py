"""The kinds of term that curves and instruments are made of."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from app.fields import CURRENCY_PATTERN, Day, Number

DAYS_A_YEAR = 365
FIRST_YEAR, LAST_YEAR = 1800, 2200
NEVER = 10**7
"""A day beyond all others. A day is a count of days since 1970."""

_EPOCH = dt.date(1970, 1, 1).toordinal()


class StrictTerms(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


def day_of(date: dt.date) -> int:
    """As a count of days since 1970."""
    return date.toordinal() - _EPOCH


def _in_reach(date: dt.date) -> dt.date:
    if not FIRST_YEAR <= date.year < LAST_YEAR:
        raise ValueError(f"give a date in the years {FIRST_YEAR} to {LAST_YEAR - 1}")
    return date


def _a_fraction(rate: float) -> float:
    if abs(rate) >= 1:
        raise ValueError("give the yearly rate as a fraction, such as 0.025 for 2.5%")
    return rate


def _a_count(frequency: Any) -> Any:
    if isinstance(frequency, bool):
        raise ValueError("give the number of payments a year: 1, 2, 3, 4, 6 or 12")
    return frequency


Currency = Annotated[str, Field(pattern=CURRENCY_PATTERN)]
Date = Annotated[Day, AfterValidator(_in_reach)]
Rate = Annotated[Number, AfterValidator(_a_fraction)]
Positive = Annotated[Number, Field(gt=0)]
Frequency = Annotated[Literal[1, 2, 3, 4, 6, 12], BeforeValidator(_a_count)]
