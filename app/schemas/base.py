"""Field types and envelopes."""

import datetime as dt
import re
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from app.fields import CURRENCY_PATTERN as CURRENCY_PATTERN
from app.fields import NAME_PATTERN as NAME_PATTERN
from app.fields import NAME_RULE as NAME_RULE
from app.fields import Amount as Amount
from app.fields import Day as Day
from app.fields import Name as Name
from app.fields import Number as Number


def _written_as_moment(value: Any) -> Any:
    if isinstance(value, dt.datetime):
        return value
    if not isinstance(value, str) or not re.match(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d", value):
        raise ValueError("write a date and a time, such as 2024-03-04T18:00:00Z")
    # An unescaped + in a query string arrives as a space.
    return re.sub(r"(:[\d.]+) (\d\d:?\d\d)$", r"\1+\2", value)


def _in_utc(moment: dt.datetime) -> dt.datetime:
    if not 1900 < moment.year < 9000:
        raise ValueError("give a time between the years 1900 and 9000")
    return moment.astimezone(dt.UTC) if moment.tzinfo else moment.replace(tzinfo=dt.UTC)


def _a_level(level: float) -> float:
    if not 0.5 <= level <= 0.999999:
        raise ValueError("give the confidence level as a fraction from 0.5 up, such as 0.99")
    return level


def _storable(text: str) -> str:
    if re.search("[\x00\ud800-\udfff]", text):
        raise ValueError("remove the NUL character or unpaired surrogate from this text")
    return text


Moment = Annotated[dt.datetime, BeforeValidator(_written_as_moment), AfterValidator(_in_utc)]
Level = Annotated[float, AfterValidator(_a_level)]
Text = Annotated[str, Field(max_length=2000), AfterValidator(_storable)]
Label = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_storable)]

Role = Literal["viewer", "feeder", "officer", "admin"]
JobStatus = Literal["queued", "running", "done", "failed"]


def example(value: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [value]})


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class Answer(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )


class Period(Request):
    since: Day | None = Field(None, alias="from")
    """The first date, inclusive."""
    until: Day | None = Field(None, alias="to")
    """The last date, inclusive."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start > self.end:
            raise ValueError(f"from ({self.since}) is after to ({self.until}): swap them")
        return self

    @property
    def start(self) -> dt.date:
        return self.since or dt.date.min

    @property
    def end(self) -> dt.date:
        return self.until or dt.date.max


Item = TypeVar("Item", bound=BaseModel)


class Page(Answer, Generic[Item]):
    items: list[Item]
    next: str | None = None
    """The URL of the next page; null on the last."""
    stale: bool = False
    """True while work that could change these figures is pending."""
    note: str | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # Page[Job] has no source of its own, and looking for its docstrings would take a fifth of a start.
        cls.model_config["use_attribute_docstrings"] = "[" not in cls.__name__


class Job(Answer):
    """Brings one series' figures up to date with its inputs."""

    id: int
    series: str
    status: JobStatus
    progress: float
    """From 0 to 1."""
    error: str | None
    forecasts: int
    """Model-days computed so far."""
    created_at: dt.datetime
    finished_at: dt.datetime | None


class Written(Answer):
    job: Job | None = None
    """The work that this write started or joined; null if there is none to do."""


class FlowsUp(Written):
    jobs: list[Job] = Field(default_factory=list)
    """That one, and those of the portfolios above. `wait` waits for them all."""


class FieldError(Answer):
    field: str
    message: str


class ProblemDocument(Answer):
    """An RFC 9457 problem. Some carry more fields: `differences`, `option` and `choices`, `days_lacking`."""

    model_config = ConfigDict(extra="allow", json_schema_serialization_defaults_required=False) | example(
        {
            "type": "urn:tailwatch:problem:not-found",
            "title": "Not found",
            "status": 404,
            "detail": "There is no series 'sp500'. Create it with PUT /v1/series/sp500.",
        }
    )

    type: str
    title: str
    status: int
    detail: str
    """The cause and the remedy."""
    request_id: str | None = None
    errors: list[FieldError] | None = None
