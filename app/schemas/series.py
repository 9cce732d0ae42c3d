"""Series and their observations."""

import datetime as dt
from typing import Annotated, Literal, NotRequired, Self

from pydantic import ConfigDict, Field, model_validator, with_config
from typing_extensions import TypedDict

from app import request_limits as limits
from app.inputs import AMOUNT_KINDS, RETURN_KINDS, Kind, ReadAs, Unit
from app.schemas.base import (
    CURRENCY_PATTERN,
    Amount,
    Answer,
    Day,
    FlowsUp,
    Job,
    Label,
    Name,
    Number,
    Request,
    Text,
    example,
)


class SeriesDefinition(Request):
    model_config = example({"kind": "price", "description": "S&P 500", "position": 1e7, "currency": "USD"})

    kind: Kind
    """What the posted values are."""
    unit: Unit | None = None
    """For returns (`fraction` by default) and for yields and volatilities (required)."""
    description: Text = ""
    position: Amount | None = None
    """The size of the holding, until an observation states another."""
    currency: str | None = Field(None, pattern=CURRENCY_PATTERN)
    """The ISO code of the position or the P&L."""
    duration: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """Modified duration, for `yield`; 1 by default."""
    calendar: str = Field("weekdays", max_length=40)
    """`weekdays`, `daily`, or a country or market code such as `US`, `DE` or `NYSE`."""
    base: str | None = Field(None, pattern=CURRENCY_PATTERN)
    """Makes a `price` an exchange rate: the price of one of this currency, in `currency`."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        if self.kind == "yield" and self.unit is None:
            raise ValueError("a yield needs its unit: percent (4.25), fraction (0.0425) or bp (425)")
        if self.kind == "volatility" and self.unit is None:
            raise ValueError("a volatility needs its unit: percent (18.5) or fraction (0.185)")
        if self.kind not in (*RETURN_KINDS, "yield", "volatility") and self.unit not in (None, "fraction"):
            raise ValueError(f"unit is for returns, yields and volatilities: leave it out for {self.kind}")
        if self.kind != "yield" and self.duration is not None:
            raise ValueError(f"duration is for yields: leave it out for {self.kind}")
        if self.kind in AMOUNT_KINDS and self.position is not None:
            raise ValueError(f"{self.kind} is already an amount: leave position out")
        if self.kind == "portfolio" and not self.currency:
            raise ValueError("a portfolio needs the currency that its figures are in")
        if self.base and (self.kind != "price" or self.currency in (None, self.base)):
            raise ValueError(
                "an exchange rate is a price with a base and another currency: dollars a euro has base EUR"
            )
        return self


class PostedDefinition(SeriesDefinition):
    separate: bool | None = None
    """Whether a portfolio is meant to stand outside the bank's. It takes an officer; left out, it stays as it is."""

    @model_validator(mode="after")
    def _separate_portfolio(self) -> Self:
        if self.separate and self.kind != "portfolio":
            raise ValueError(f"separate is for portfolios: leave it out for {self.kind}")
        return self


class Ending(Request):
    model_config = example({"date": "2008-09-17"})

    date: Day
    """The last day for which an observation is expected."""


class Series(Answer):
    name: str
    kind: Kind
    unit: Unit | None
    description: str
    position: float | None
    currency: str | None
    duration: float | None
    calendar: str
    observations: int
    """How many are stored."""
    first_date: dt.date | None
    last_date: dt.date | None
    archived: bool
    created_at: dt.datetime
    base: str | None
    waiting_for: list[str]
    """Of a portfolio: the members and rates that have not reached its next evening, though others have."""
    end_date: dt.date | None = None
    """After this day nobody waits for it."""
    separate: bool = False
    """Of a portfolio: it is meant to stand outside the bank's."""


class SeriesWritten(FlowsUp, Series):
    warnings: list[str]
    """What made it a guarded write."""


# Typed dictionaries, as a model for each of many thousand rows would cost several times the memory.
@with_config(ConfigDict(extra="forbid", use_attribute_docstrings=True))
class PostedObservation(TypedDict):
    date: Day
    value: NotRequired[Number]
    """Required, except for a portfolio, whose own P&L is computed."""
    position: NotRequired[Amount | None]
    """Held from this day's close on."""
    actual_pnl: NotRequired[Number | None]
    """In currency; `value` is then the hypothetical result."""
    hypothetical_pnl: NotRequired[Number | None]
    """For a portfolio: the front office's. It is judged in place of the computed P&L."""
    covariates: NotRequired[Annotated[dict[Label, Number], Field(max_length=limits.COVARIATES)] | None]
    """Known at this day's close."""
    split: NotRequired[Annotated[Number, Field(gt=0)] | None]
    """For a price: new shares for one old, from this day's price on."""
    dividend: NotRequired[Amount | None]
    """For a price: the payment for one old share, on the day that the price goes without it."""


@with_config(ConfigDict(extra="forbid", use_attribute_docstrings=True))
class PostedSeriesObservation(PostedObservation):
    series: Name


class ObservationBatch(Request):
    model_config = example({"observations": [{"date": "2008-10-15", "value": -0.0947}]})

    observations: list[PostedObservation] = Field(min_length=1, max_length=limits.ROWS, fail_fast=True)


class SeriesObservationBatch(Request):
    model_config = example({"observations": [{"series": "ust-10y", "date": "2008-10-15", "value": 4.04}]})

    observations: list[PostedSeriesObservation] = Field(min_length=1, max_length=limits.ROWS, fail_fast=True)


class DatedValue(Answer):
    date: dt.date
    value: float


class Observation(DatedValue):
    position: float | None
    actual_pnl: float | None
    covariates: dict[str, float] | None
    revision: int
    recorded_at: dt.datetime
    split: float | None
    dividend: float | None
    hypothetical_pnl: float | None


class Difference(Answer):
    """A posted figure that needs a restatement."""

    series: str
    date: dt.date
    field: str
    stored: float | None
    """Null for a new date before the last stored one."""
    posted: float
    terms: str | None = Field(None, exclude_if=lambda terms: terms is None)
    """Where an instrument's terms differ: each one, from what to what."""


class Counts(Answer):
    inserted: int
    """New dates."""
    unchanged: int
    restated: int
    """Stored dates whose figures were replaced."""
    filled: int
    """Stored dates that gained a field they lacked."""
    skipped: int
    """Dated rows of a file that held no value."""
    warnings: list[str]
    read_as: ReadAs
    dry_run: bool


class SeriesUpload(Counts):
    series: str
    first_date: dt.date | None
    last_date: dt.date | None
    preview: list[DatedValue] | None
    """In a dry run, the first and last five rows as they were read."""


class UploadResult(FlowsUp, SeriesUpload):
    pass


class ManyUploadResult(Counts):
    series: list[SeriesUpload]
    jobs: list[Job]
    """One for each series that has work to do, and for each portfolio above."""
    created: list[str]


class Withdrawal(FlowsUp):
    series: str
    date: dt.date
    withdrawn: Literal[0, 1]
    """0 if it had been withdrawn already."""
    warnings: list[str]
    """What changes on other days."""
