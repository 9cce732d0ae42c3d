"""Holdings, and what is asked and answered about a portfolio's risk."""

import datetime as dt
import math
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import ConfigDict, Field, model_validator, with_config
from typing_extensions import TypedDict

from app import request_limits as limits
from app.inputs import HoldingsChoices, Kind, ReadAs
from app.risk.instruments.specs import PostedInstrument
from app.risk.portfolio.attribution import AttributionZone
from app.risk.portfolio.contributions import By, Part
from app.schemas.base import Answer, Day, FlowsUp, Name, Number, Page, Request, Text, example
from app.schemas.controls import LimitUsage
from app.schemas.forecasts import Dated, ForecastStatus
from app.schemas.frtb import FrtbCharge
from app.schemas.queries import AsKnown, AtLevel, NamePaging, OnDay, Paging, Storing
from app.schemas.understood import Understood

_STRICT = with_config(ConfigDict(extra="forbid", use_attribute_docstrings=True))
_HOLDINGS = [{"series": "spx", "amount": 10_000_000}, {"series": "wti", "quantity": -50_000}]


@_STRICT
class PostedProxy(TypedDict):
    series: Name
    beta: NotRequired[Number]
    """What its returns are multiplied by; 1 by default."""


@_STRICT
class PostedHolding(TypedDict):
    series: NotRequired[Name | None]
    """Give this or `instrument`."""
    instrument: NotRequired[PostedInstrument | None]
    """Its size is a `quantity`, which is 1 by default."""
    amount: NotRequired[Number | None]
    """The market value in the member's currency, the same each evening. Negative for a short holding."""
    quantity: NotRequired[Number | None]
    """Units of a price, P&L for a move of one in a level, or a multiple of a `pnl` series or a portfolio."""
    proxy: NotRequired[PostedProxy | None]
    """A series whose returns fill the days before the member's own."""


Holdings = Annotated[list[PostedHolding], Field(max_length=limits.HOLDINGS, fail_fast=True)]


@_STRICT
class PostedSnapshot(TypedDict):
    date: Day
    holdings: Holdings
    """Everything held from that close until the next snapshot. An empty list is a flat portfolio."""


@_STRICT
class PostedPortfolioSnapshot(PostedSnapshot):
    portfolio: Name


class SnapshotBatch(Request):
    model_config = example({"snapshots": [{"date": "2008-01-02", "holdings": _HOLDINGS}]})

    snapshots: list[PostedSnapshot] = Field(min_length=1, fail_fast=True)


class PortfolioSnapshotBatch(Request):
    model_config = example(
        {"snapshots": [{"portfolio": "desk", "date": "2008-01-02", "holdings": _HOLDINGS}]}
    )

    snapshots: list[PostedPortfolioSnapshot] = Field(min_length=1, fail_fast=True)


class DatedUpload(Storing):
    as_of: Day | None = None
    """The evening of a file that does not give one."""


class HoldingsUpload(DatedUpload, HoldingsChoices):
    create: bool = False
    """Create the portfolios that do not exist yet, in `currency`."""
    currency: str | None = Field(None, pattern=r"^[A-Z]{3}$")
    parent: Name | None = None
    """Create them in its currency. Those that no portfolio holds join it, and get its model and policy."""

    @model_validator(mode="after")
    def _in_a_currency(self) -> Self:
        if self.create != bool(self.currency) and not self.parent:
            raise ValueError("give create=true and currency together, or neither")
        return self


class RateUsed(Answer):
    series: str
    inverted: bool
    """True where its price divides."""


class Conversion(Answer):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    route: list[RateUsed]


class Stored(FlowsUp):
    """Counts of snapshots, or of evenings' scenario P&L."""

    inserted: int
    unchanged: int
    restated: int
    """Those that replaced a stored one."""
    warnings: list[str]
    read_as: ReadAs
    dry_run: bool
    first_date: dt.date | None
    last_date: dt.date | None


class HoldingsStored(Stored):
    portfolios: list[str]
    created: list[str]
    joined: list[str] = Field(default_factory=list)
    """Those that `parent` holds from now on."""
    outside_bank: list[str] = Field(default_factory=list)
    """Those that the bank's portfolio has never held, and that are not marked as separate."""
    conversions: list[Conversion]
    """The exchange rates that the new snapshots use."""
    no_longer_held: dict[str, list[str]]
    """By portfolio, the members that its last new snapshot leaves out of what was in force on that evening."""
    understood: Understood | None = None
    """What the holdings were taken to be, and what they are worth."""


class Proxy(Answer):
    series: str
    beta: float


class ValuedHolding(Answer):
    series: str
    """Or an instrument's `id`."""
    kind: Literal[Kind, "instrument"]
    currency: str
    """For a forward, the one that it buys."""
    amount: float | None
    quantity: float | None
    """After any splits since the snapshot."""
    proxy: Proxy | None
    value: float | None
    """The market value in its own currency. Null for a level, a P&L or a portfolio."""
    rate: float | None
    """What one of its currency is worth in the portfolio's."""
    route: list[RateUsed]
    value_amount: float | None
    """The market value in the portfolio's currency. A bond's includes its accrued interest."""
    type: str | None = None
    """Of an instrument, like the terms."""
    instrument: dict[str, Any] | None = None


class HoldingsQuery(NamePaging, AsKnown):
    as_of: Day | None = None
    """By default the latest evening or snapshot."""


class ValuedHoldings(Page[ValuedHolding]):
    portfolio: str
    currency: str
    as_of: dt.date
    snapshot_date: dt.date
    value_amount: float | None
    """The net market value, over all pages."""


class Closing(Request):
    model_config = example({"date": "2008-10-14", "reason": "The London feed is down."})

    date: Day
    """The portfolio goes on to this evening without the series that it waits for."""
    reason: Annotated[Text, Field(pattern=r"\S")]
    cascade: bool = False
    """Close it for every portfolio above too. The series may then be the late one itself."""


class Closed(FlowsUp):
    series: str
    date: dt.date
    carried: list[str]
    """The series whose last value stands in."""
    portfolios: list[str] = Field(default_factory=list)
    """Those that go on without them."""


@_STRICT
class ScenarioDay(TypedDict):
    date: Day
    value: Number


class ScenarioPnl(Request):
    model_config = example({"as_of": "2008-10-14", "pnl": [{"date": "2008-10-13", "value": -125_000}]})

    as_of: Day
    """The evening whose holdings were revalued."""
    pnl: list[ScenarioDay] = Field(min_length=1, max_length=limits.FILE_DATES, fail_fast=True)


class ContributionQuery(Paging, OnDay, AtLevel):
    by: By = "member"
    """The direct holdings, or the `series` that they hold in the end."""
    standalone: bool = False
    """Also forecast each on its own."""
    after: int = Field(0, ge=0)
    """Continue after so many items. The `next` URL sets it."""


class Contribution(Answer):
    series: str
    value_amount: float | None
    share: float
    """Of the VaR. The shares sum to 1, and a hedge's is negative. All are 0 where the holdings cancel."""
    var_amount: float
    es_amount: float | None
    standalone_var_amount: float | None = None
    type: str | None = None
    """Of an instrument."""

    @classmethod
    def of(cls, part: Part) -> Self:
        es = None if math.isnan(part.es) else part.es
        return cls(
            series=part.series,
            value_amount=part.value,
            share=part.share,
            var_amount=part.var,
            es_amount=es,
            type=part.type,
        )


class Contributions(Page[Contribution]):
    """The largest comes first."""

    portfolio: str
    model: str
    currency: str
    as_of: dt.date
    date: dt.date
    level: float
    by: By
    var_amount: float
    es_amount: float | None
    diversification_amount: float | None
    """The standalone VaRs' sum, less the portfolio's VaR."""


class WhatIf(Request):
    model_config = example({"trades": [{"series": "spx", "amount": -2_000_000}]})

    trades: Holdings
    """Added to tonight's holdings."""
    model: Name | None = None
    """By default the official one."""
    by: By = "member"


class Risk(Answer):
    """One-day figures at 99%, and the charge with this VaR as tonight's."""

    var_amount: float
    es_amount: float | None
    mrc_10d_amount: float
    stressed_var_amount: float | None
    """Under Basel 2.5, like the total."""
    total_10d_amount: float | None
    status: ForecastStatus
    note: str | None
    frtb: FrtbCharge | None = None
    """Where it is switched on, and under the official model. It has no desks and no total."""


class WhatIfResult(Answer):
    portfolio: str
    model: str
    currency: str
    as_of: dt.date
    window_days: int
    """After the trades. `before` has the same, unless a trade's history is longer than every holding's."""
    before: Risk
    after: Risk
    contributions: list[Contribution]
    """After the trades."""
    limits: list[LimitUsage]
    """Their usage after the trades. Limits are on the official model, so this is empty for any other."""
    stale: bool
    note: str | None


class ScenarioDefinition(Request):
    """A replay, with `from` and `to`, or `shocks`."""

    model_config = example({"from": "2008-09-12", "to": "2008-10-10"})

    description: Text = ""
    since: Day | None = Field(None, alias="from")
    """The move runs from this day's close to that of `to`."""
    until: Day | None = Field(None, alias="to")
    shocks: Annotated[dict[Name, Number], Field(min_length=1, max_length=limits.HOLDINGS)] | None = None
    """By series: a simple return, or for `level`, `yield` and `pnl` a change in the series' unit."""
    others: Literal["zero", "implied"] | None = None
    """The other series stand still (by default), or move by regression on the shocked ones."""

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if not (self.since and self.until and not (self.shocks or self.others)) and (
            self.since or self.until or not self.shocks
        ):
            raise ValueError("give from and to for a replay, or else shocks and optionally others")
        if self.since and self.until and self.since >= self.until:
            raise ValueError("a replay runs from one close to a later one: give a from before to")
        return self


class Scenario(Dated):
    name: str
    description: str
    shocks: dict[str, float] | None
    others: Literal["zero", "implied"] | None
    built_in: bool


class ScenarioList(NamePaging, AsKnown):
    pass


class StressQuery(ScenarioList):
    as_of: Day | None = None
    """The evening whose holdings are stressed; by default the latest."""


class MemberPnl(Answer):
    series: str
    pnl_amount: float
    type: str | None = Field(None, exclude_if=lambda name: name is None)
    """Of an instrument."""


class StressResult(Dated):
    scenario: str
    description: str
    pnl_amount: float | None
    """Negative for a loss. Null where the scenario covers no holding."""
    members: list[MemberPnl]
    """The direct holdings, the worst first."""
    uncovered: list[str]
    """Held series and instruments that have no data for it, and so add nothing."""
    note: str | None = None
    """What stands in where it leaves no valid price."""


class StressResults(Page[StressResult]):
    portfolio: str
    currency: str
    as_of: dt.date
    worst_day: StressResult | None
    """In the history of the oldest holding."""
    worst_ten_days: StressResult | None


class AttributionQuery(AsKnown):
    as_of: Day | None = None
    """The last day to compare; by default the latest."""


class PnlAttribution(Dated):
    """The posted hypothetical P&L against the risk-theoretical one, over 250 days."""

    portfolio: str
    days: int
    spearman: float | None
    """Null where either P&L never varies."""
    ks: float
    zone: AttributionZone
    provisional: bool
    """True with fewer than 250 days."""
    stale: bool
    note: str | None
