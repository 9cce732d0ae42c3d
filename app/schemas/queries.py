"""Query parameters."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app import request_limits as limits
from app.inputs import Kind, ReadOptions, Unit
from app.risk.base import Side
from app.schemas.base import CURRENCY_PATTERN, Day, JobStatus, Level, Moment, Name, Period, Request, Text
from app.schemas.capital import CapitalOptions, OwnFunds

View = Literal["as_reported", "current"]
_Id = Annotated[int, Field(ge=0, lt=2**63)]


class Paging(Request):
    limit: int | None = Field(None, ge=1, le=limits.PAGE_ROWS)
    """Rows a page: 1,000 by default, and every row for CSV."""
    format: Literal["json", "csv"] = "json"

    @property
    def page_size(self) -> int:
        return self.limit or (limits.PAGE_ROWS if self.format == "csv" else 1000)


class NamePaging(Paging):
    after: str | None = Field(None, pattern=r"^[A-Za-z0-9._/-]{1,201}$")
    """Continue after this name. The `next` URL sets it."""


class IdPaging(Paging):
    after: _Id = 0
    """Continue after this id. The `next` URL sets it."""


class AsKnown(Request):
    known_at: Moment | None = None
    """Answer as things stood at this time (UTC unless it has an offset)."""


class Results(AsKnown):
    forecasts: View = "as_reported"
    """`as_reported` keeps each day's live forecast; `current` is the history recomputed after corrections."""


class AtLevel(Results):
    level: Level = 0.99
    """One of the model's levels."""


class OnDay(Results):
    as_of: Day | None = None
    """The evening to answer for; by default the latest. A day without an observation gives the one before."""


class AtRegulatoryLevel(Request):
    level: float = Field(0.99, json_schema_extra={"enum": [0.99]})
    """Always 0.99."""

    @model_validator(mode="after")
    def _regulatory(self) -> Self:
        if self.level != 0.99:
            raise ValueError("the Basel charge rests on 99% VaR alone: leave level out")
        return self


class Waiting(Request):
    wait: float = Field(0, ge=0, le=limits.WAIT_SECONDS)
    """Seconds to hold the answer for the job to finish, where the write starts one."""


class Catalogue(NamePaging):
    archived: bool = False
    """Include archived ones."""


def require_reason(restate: bool, reason: str | None) -> None:
    if restate and not (reason or "").strip():
        raise ValueError("restate=true needs a reason for the audit log: add reason=...")


class Storing(Waiting, ReadOptions):
    dry_run: bool = False
    """Show how the body would be read and what would change, and store nothing."""
    restate: bool = False
    """Replace differing values and allow dates before the last stored one. Needs `reason`, and an officer."""
    reason: Text | None = None
    """Kept in the audit log."""

    @model_validator(mode="after")
    def _explained(self) -> Self:
        require_reason(self.restate, self.reason)
        return self


class Upload(Storing):
    allow_unusual: bool = False
    """Accept values that look like a mix-up of units or kinds."""


class ManyUpload(Upload):
    create: bool = False
    """Create the series that do not exist yet, with `kind` and the options after it."""
    kind: Kind | None = None
    currency: str | None = Field(None, pattern=CURRENCY_PATTERN)
    unit: Unit | None = None
    duration: float | None = Field(None, gt=0, le=1000)
    calendar: str | None = Field(None, max_length=40)
    define: str | None = None
    """For new series that differ from the rest, such as `dax,cac:currency=EUR;USD,JPY:base=EUR`."""

    @model_validator(mode="after")
    def _defined(self) -> Self:
        if self.create != bool(self.kind) or (not self.create and (self.definition or self.define)):
            raise ValueError(
                "give create=true and kind together; currency, unit, duration, calendar and define go with them"
            )
        return self

    @property
    def definition(self) -> dict[str, Any]:
        return self.model_dump(
            include={"kind", "currency", "unit", "duration", "calendar"}, exclude_none=True
        )


class Explained(Waiting):
    reason: Text | None = None
    """Kept in the audit log."""


class Redefining(Explained):
    restate: bool = False
    """Correct the currency of a series that portfolios hold. Needs `reason`, and an officer."""

    @model_validator(mode="after")
    def _explained(self) -> Self:
        require_reason(self.restate, self.reason)
        return self


class Withdrawing(Waiting):
    reason: Text
    """Kept in the audit log."""

    @model_validator(mode="after")
    def _explained(self) -> Self:
        if not self.reason.strip():
            raise ValueError("the reason is empty: say why it is withdrawn")
        return self


class ObservationList(Paging, Period, AsKnown):
    pass


class ForecastList(Paging, Period, AtLevel):
    pass


class ViolationList(ForecastList):
    basis: Literal["hypothetical", "actual", "any"] = "hypothetical"
    """Which result is judged. `any` lists a day once: with its hypothetical figures if both were violations."""


class LatestList(NamePaging, AtLevel):
    pass


class BacktestQuery(Period, AtLevel):
    pass


class FitQuery(OnDay, AtLevel):
    pass


class TenDayQuery(Period, FitQuery):
    """`as_of` chooses the forecast and `to` ends the backtest. Given alone, either does both."""


class ComparisonQuery(Paging, Period, AtLevel):
    models: str | None = Field(None, pattern=r"^[A-Za-z0-9._, -]+$", max_length=10_000)
    """Comma-separated names; by default every model on the first one's side."""
    after: int = Field(0, ge=0, le=limits.PAGE_ROWS)
    """Continue after this rank. The `next` URL sets it."""


class DiagnosticsQuery(Period, AsKnown):
    side: Side = "long"
    """Whose losses the tail curves describe."""


class OfficialCapitalQuery(OnDay, OwnFunds, AtRegulatoryLevel):
    pass


class OfficialHistoryQuery(Paging, Period, Results, OwnFunds, AtRegulatoryLevel):
    pass


class CapitalQuery(OfficialCapitalQuery, CapitalOptions):
    pass


class CapitalHistoryQuery(OfficialHistoryQuery, CapitalOptions):
    pass


class BankCapitalQuery(NamePaging, OnDay, AtRegulatoryLevel):
    pass


class PolicyQuery(AsKnown):
    as_of: Day | None = None
    """The day whose policy to give; by default today."""


class JobList(IdPaging):
    series: Name | None = None
    status: JobStatus | None = None


class AuditList(IdPaging, Period):
    series: Name | None = None
    actor: Name | None = None
    action: Name | None = None
