"""An evening's files, and whether its figure is whole."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, model_validator

from app.inputs import FileSort, HoldingsChoices, ReadOptions
from app.schemas.base import CURRENCY_PATTERN, Answer, FlowsUp, Name, Text
from app.schemas.capital import Capital
from app.schemas.queries import Storing, Waiting, require_reason
from app.schemas.series import SeriesDefinition
from app.schemas.understood import Understood

# Causes come before their effects.
FindingKind = Literal[
    "job_failed",
    "suspect_data",
    "late_price",
    "late_holdings",
    "late_scenario_pnl",
    "outside_bank",
    "no_charge",
]


class Finding(Answer):
    """Something that keeps an evening from being complete."""

    kind: FindingKind
    label: str
    """The kind in two or three words."""
    series: str | None
    """What is late, suspect or without a figure. Null only where no series at all has a charge."""
    detail: str
    """The cause and the remedy."""
    portfolios: list[str] = Field(default_factory=list)
    """The other portfolios that wait for it, or rest on it."""


class EveningState(Answer):
    date: dt.date | None
    """Null where `latest` finds no evening at all."""
    status: Literal["complete", "computing", "incomplete"]


class CheckedEvening(EveningState):
    findings: list[Finding]
    computing: list[str]
    """The series whose jobs are under way. Their findings are not known yet."""
    bank: Capital | None
    """The official charge of the bank's portfolio, if it has one of this very date."""
    known_at: dt.datetime
    """The moment of these figures. A sign-off that is given it is refused if they have changed since."""


class EveningUpload(Waiting, HoldingsChoices):
    create: bool = False
    """Create the series that are new, as setting up a bank would define them."""
    parent: Name | None = None
    """Create the portfolios that are new. They join this one, and get its model and policy."""
    currency: str | None = Field(None, pattern=CURRENCY_PATTERN)
    """Of a new series for which neither the holdings nor `define` give one; by default the bank's."""
    calendar: str | None = Field(None, max_length=40)
    """Of a new series; by default the one that the others in its currency share."""
    define: Text | None = None
    """For new series that differ, such as `dax:currency=EUR;bund:kind=yield,unit=percent`."""
    date_format: Text | None = None
    """For every file, like `decimal` and `encoding`."""
    decimal: Text | None = None
    encoding: Text | None = None
    restate: bool = False
    """Replace stored figures that differ. Needs `reason`, and an officer."""
    reason: Text | None = None
    """Kept in the audit log."""
    allow_unusual: bool = False
    """Accept values that look like a mix-up of units or kinds."""

    @model_validator(mode="after")
    def _explained(self) -> Self:
        require_reason(self.restate, self.reason)
        return self

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))

    @property
    def choices(self) -> HoldingsChoices:
        return HoldingsChoices(**self.model_dump(include=set(HoldingsChoices.model_fields)))

    @property
    def storing(self) -> Storing:
        return Storing(**dict(self.reading), restate=self.restate, reason=self.reason)


class FileStored(Answer):
    name: str
    sort: FileSort
    """What it was taken to hold."""
    series: list[str]
    """The series or portfolios that it is for."""
    first_date: dt.date | None
    last_date: dt.date | None
    inserted: int
    """New observations, snapshots or end dates."""
    unchanged: int
    restated: int
    warnings: list[str]
    created: list[str] = Field(default_factory=list)
    """Of holdings, like the next three: the new portfolios."""
    joined: list[str] = Field(default_factory=list)
    no_longer_held: dict[str, list[str]] = Field(default_factory=dict)
    understood: Understood | None = None


class EveningStored(FlowsUp):
    date: dt.date
    files: list[FileStored]
    """In the order in which they were stored."""
    created: dict[str, SeriesDefinition]
    """What each new series is taken to be."""
    warnings: list[str]
    """About those."""
