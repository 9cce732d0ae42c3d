"""Limits, alerts and their reviews, and sign-offs."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Answer, Day, Label, Moment, Name, Number, Period, Request, Text, example
from app.schemas.operations import AuditEntry
from app.schemas.queries import AsKnown, Explained, IdPaging, NamePaging

LimitMeasure = Literal["var", "es", "stressed_var", "charge", "frtb"]
LimitStatus = Literal["ok", "near", "breached"]
AlertKind = Literal[
    "violation", "limit", "zone", "suspect_data", "missing_day", "guarded", "restated", "desk_failed"
]
AlertStatus = Literal["open", "closed"]
ReviewAction = Literal["comment", "close", "waive"]
ViolationCause = Literal["integrity", "accuracy", "market", "intraday"]


class LimitDefinition(Request):
    model_config = example({"measure": "var", "amount": 250_000, "warn_at": 0.8})

    measure: LimitMeasure
    """One-day 99% `var`, `es` or `stressed_var`, or the whole ten-day `charge`, of the official model; or the
    `frtb` charge."""
    amount: Annotated[Number, Field(ge=1e-9)]
    """In the series' currency."""
    warn_at: Annotated[Number, Field(gt=0, le=1)] = 0.8
    """The usage from which the limit is `near`."""
    effective_from: Day | None = None
    """The first `as_of` it governs; by default the series' latest."""


class LimitEnding(Explained):
    effective_from: Day | None = None
    """The first `as_of` without the limit; by default the series' latest."""


class LimitQuery(AsKnown):
    as_of: Day | None = None
    """The evening to answer for; by default the latest."""


class LimitList(NamePaging, LimitQuery):
    series: Name | None = None
    status: LimitStatus | None = None


class LimitTerms(Answer):
    measure: LimitMeasure
    amount: float | None
    """Null where the limit ends."""
    warn_at: float
    effective_from: dt.date
    recorded_at: dt.datetime


class LimitUsage(LimitTerms):
    series: str
    name: str
    currency: str | None
    as_of: dt.date | None
    """The evening of `used_amount`."""
    used_amount: float | None
    usage: float | None
    """`used_amount` / `amount`: 1 is full."""
    status: LimitStatus | None
    """`near` from `warn_at`, `breached` above 1. Null where there is nothing to measure, and `note` says why."""
    note: str | None


class Limit(LimitUsage):
    history: list[LimitTerms]
    """All its terms, by `effective_from`."""
    stale: bool


class ReviewRequest(Request):
    model_config = example({"action": "close", "cause": "market", "comment": "Equities fell by 9%."})

    action: ReviewAction
    cause: Label | None = None
    """For a violation: `integrity`, `accuracy`, `market` or `intraday`. For another alert, any short text."""
    comment: Text | None = None
    reference: Label | None = None
    """Of the supervisor's decision. `waive` needs it."""

    @model_validator(mode="after")
    def _says_enough(self) -> Self:
        if self.action == "waive" and not (self.reference or "").strip():
            raise ValueError("only the supervisor can waive a violation: add the reference of that decision")
        if self.action == "comment" and not ((self.comment or "").strip() or self.cause):
            raise ValueError("there is nothing to record: add a comment or a cause")
        return self


class Review(Answer):
    action: ReviewAction
    cause: str | None
    comment: str | None
    reference: str | None
    actor: str
    """The name of the key."""
    recorded_at: dt.datetime
    waived_from: dt.date | None
    """Of a waiver: the first evening whose count leaves the day out."""


class Alert(Answer):
    """Something that needs a person."""

    id: int
    series: str
    kind: AlertKind
    date: dt.date
    """The day that it is about."""
    status: AlertStatus
    due: dt.date | None
    """For a violation, the day by which the supervisor must be told."""
    detail: str
    facts: dict[str, Any]
    """The figures behind `detail`, which differ by kind."""
    recorded_at: dt.datetime
    cause: str | None
    """The latest that a review gave."""
    waived: bool
    reviews: list[Review]
    """Oldest first."""


class AlertList(IdPaging, Period, AsKnown):
    status: AlertStatus | None = None
    kind: AlertKind | None = None
    series: Name | None = None


class SignOffRequest(Request):
    model_config = example({"as_of": "2008-10-15", "comment": "The violation is explained."})

    as_of: Day | None = None
    """The evening whose figures are approved; by default the latest."""
    comment: Text | None = None
    """It also serves as the reason, where the evening is incomplete and the bank is strict."""
    known_at: Moment | None = None
    """The moment of the figures that the signer saw. If they have changed since, nothing is signed."""


class SignOff(Answer):
    id: int
    as_of: dt.date
    actor: str
    """The name of the key."""
    comment: str | None
    known_at: dt.datetime
    """When it was signed. With this `known_at`, any route answers with what was approved."""
    open_alerts: int
    """How many alerts up to that evening were open at the time."""


class ChangedFigure(Answer):
    series: str
    field: str
    """Of the official charge; `charge` itself where the series has gained or lost one."""
    signed: Any
    now: Any


class CheckedSignOff(SignOff):
    changes: list[ChangedFigure]
    """Where that evening's official figures now differ from those that were signed."""
    corrections: list[AuditEntry]
    """Later writes to the data up to that evening. A reported VaR stands, so some change no figure."""
    note: str | None


class SignOffList(IdPaging, Period, AsKnown):
    pass
