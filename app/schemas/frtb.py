"""Classifications, VaR by risk class, and FRTB's policy, charge and total."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from app import request_limits as limits
from app.inputs import Kind as SeriesKind
from app.inputs import ReadAs, ReadOptions
from app.risk.capital.results import Zone
from app.risk.frtb.classes import ClassOrNone, Horizon, RiskClass
from app.risk.frtb.measure import ClassShortfall, HorizonShortfall, NonModellable
from app.risk.portfolio.attribution import AttributionZone
from app.schemas.base import Answer, Day, FlowsUp, Name, Number, Page, Period, Request, Text, Written, example
from app.schemas.capital import Regime
from app.schemas.queries import AsKnown, Explained, NamePaging, Paging

_Names = Annotated[list[Name], Field(min_length=1, max_length=limits.HOLDINGS)]
_Charge = Annotated[Number, Field(ge=0)]


class PostedClassification(Request):
    """It is whole: a field that is left out takes its default."""

    series: Name
    risk_class: RiskClass | None = None
    liquidity_horizon: Horizon | None = None
    """In days. By default the longest of its class."""
    modellable: StrictBool | None = None
    """True by default."""


class ClassificationBatch(Request):
    model_config = example({"items": [{"series": "sp500", "risk_class": "equity", "liquidity_horizon": 10}]})

    effective_from: Day | None = None
    """The first evening. By default a series' first classification covers its whole history, and a later one
    begins with its latest day."""
    items: list[PostedClassification] = Field(min_length=1, max_length=limits.HOLDINGS, fail_fast=True)


class ClassificationUpload(Explained, ReadOptions):
    effective_from: Day | None = None
    """For a file."""
    dry_run: bool = False
    """Show how the body would be read and what would change, and store nothing."""


class SeriesClassification(Answer):
    series: str
    kind: SeriesKind
    risk_class: ClassOrNone
    liquidity_horizon: int
    modellable: bool
    defaults: list[str]
    """Which of those three nobody has stated."""
    held: bool
    """Whether a portfolio reads it on that evening."""
    effective_from: dt.date | None
    """Null where nothing is stated, or where it covers the whole history."""
    recorded_at: dt.datetime | None


class ClassificationsStored(FlowsUp):
    changed: int
    unchanged: int
    items: list[SeriesClassification]
    """The first 1,000 of those that changed."""
    warnings: list[str]
    read_as: ReadAs
    dry_run: bool


class ClassificationList(NamePaging, AsKnown):
    as_of: Day | None = None
    """The evening to answer for; by default the latest terms and holdings."""
    risk_class: ClassOrNone | None = None
    """`unclassified` lists what still needs a class."""
    held: bool | None = None
    portfolio: Name | None = None
    """Only the series that this portfolio reads, with the defaults that its holdings give."""


class Classifications(Page[SeriesClassification]):
    unclassified: int
    """How many series that are held have no class, whatever `risk_class` and `held` select."""


class ClassRisk(Answer):
    """One-day figures at 99%, where only the series of one class move."""

    risk_class: ClassOrNone
    series: int
    """How many move."""
    var_amount: float
    es_amount: float | None
    stressed_var_amount: float | None
    """On the stress period of the whole portfolio."""


class RiskClasses(Answer):
    portfolio: str
    model: str
    currency: str
    as_of: dt.date
    date: dt.date
    items: list[ClassRisk]
    """Empty where nothing is held, or where `note` says why the VaR is not split."""
    var_amount: float
    """Of the whole portfolio, like the next two."""
    es_amount: float | None
    stressed_var_amount: float | None = None
    diversification_amount: float | None = None
    """The classes' VaRs together, less the portfolio's."""
    stale: bool
    note: str | None


class EveningList(Paging, Period, AsKnown):
    """`from` and `to` are evenings."""


class FrtbQuery(AsKnown):
    as_of: Day | None = None
    """The evening to answer for; by default the latest."""


class FrtbPolicyDefinition(Request):
    """It is whole: a term that is left out takes its default."""

    model_config = example({"effective_from": "2012-01-02"})

    effective_from: Day | None = None
    """The first evening that it governs; by default the portfolio's latest."""
    enabled: StrictBool = True
    """False switches the charge off from that evening."""
    add_on: Annotated[Number, Field(ge=0, le=10)] = 0.0
    """The supervisor's addition to the multiplier."""
    search_from: Day | None = None
    """Where the search for the stress year begins; by default 2007-01-01."""
    stress_from: Day | None = None
    """With `stress_to`, in place of the search: the days on which the period's first and last ten-day P&L end."""
    stress_to: Day | None = None
    reduced_set: _Names | None = None
    """By default the modellable series that have a value by a week after `search_from`."""
    desks: _Names | None = None
    """The direct holdings in scope; by default all."""
    reason: Text | None = None
    """Kept in the audit log. It may be given in the query instead."""

    @model_validator(mode="after")
    def _whole_stress_period(self) -> Self:
        if (self.stress_from is None) != (self.stress_to is None):
            raise ValueError("give both stress_from and stress_to, or neither")
        if self.stress_from and self.stress_to and self.stress_from > self.stress_to:
            raise ValueError("stress_from is after stress_to: swap them")
        return self


class FrtbPolicyTerms(Answer):
    effective_from: dt.date | None = None
    """Null where no policy is set."""
    enabled: bool = False
    add_on: float = 0.0
    search_from: dt.date | None = None
    stress_from: dt.date | None = None
    stress_to: dt.date | None = None
    reduced_set: list[str] | None = None
    desks: list[str] | None = None
    recorded_at: dt.datetime | None = None


class FrtbPolicy(FrtbPolicyTerms):
    series: str
    history: list[FrtbPolicyTerms]
    """Every policy that was set, by `effective_from`."""


class FrtbPolicyWritten(FrtbPolicy, Written):
    warnings: list[str]
    """Terms that lapsed because they were left out, and what made it a guarded write."""


class Standardised(Request):
    """Charges by the standardised approach, in the portfolio's currency."""

    all: _Charge
    """Of all desks together."""
    modelled: _Charge
    """Of the desks in scope together."""
    others: _Charge
    """Of the other desks together."""
    desks: dict[Name, _Charge] = Field(default_factory=dict, max_length=limits.HOLDINGS)
    """Of each desk in scope, alone. They are needed once a desk is amber."""


class FrtbInputs(Request):
    model_config = example(
        {
            "as_of": "2012-01-03",
            "default_risk": 1_000_000,
            "standardised": {"all": 30_000_000, "modelled": 24_000_000, "others": 8_000_000},
        }
    )

    as_of: Day
    default_risk: _Charge
    """The default risk charge of the desks in scope."""
    standardised: Standardised


class FrtbInputsOptions(Explained):
    restate: bool = False
    """Replace the inputs of an evening before the latest. Needs `reason`, and an officer."""
    dry_run: bool = False

    @model_validator(mode="after")
    def _explained(self) -> Self:
        if self.restate and not (self.reason or "").strip():
            raise ValueError("restate=true needs a reason for the audit log: add reason=...")
        return self


class FrtbInputsStored(Answer):
    series: str
    as_of: dt.date
    revision: int
    changed: bool
    warnings: list[str]
    dry_run: bool


class FrtbDesk(Answer):
    """A direct holding that is a portfolio or a P&L series, with its tests of MAR32."""

    series: str
    in_scope: bool
    backtest_days: int
    violations_99: int | None
    """Its official count. At most 12 pass."""
    violations_975: int | None
    """On its official model's own record. At most 30 pass."""
    attribution_days: int
    attribution_zone: AttributionZone | None
    """Null without the front office's hypothetical P&L."""
    eligible: bool | None
    """Whether it may use the model. Null where it has failed no test, but lacks one or a year of data."""
    note: str | None


class FrtbCharge(Answer):
    """An evening's charge with every term. Where it could not be computed, the figures are null and `note` says why."""

    series: str
    currency: str
    as_of: dt.date
    date: dt.date
    """The day it is held for."""
    charge_amount: float | None = None
    """max(`imcc_amount` + `ses_amount`, `multiplier` x `imcc_avg60_amount` + `ses_avg60_amount`)."""
    binding: Literal["average", "latest"] | None = None
    imcc_amount: float | None = None
    """Half of `es_amount`, plus half of the classes' sum."""
    imcc_avg60_amount: float | None = None
    ses_amount: float | None = None
    ses_avg60_amount: float | None = None
    average_days: int = 0
    """How many evenings those means cover."""
    model: str
    """The official one, whose violations set the multiplier."""
    violations: int
    backtest_days: int
    zone: Zone
    base_multiplier: float | None = None
    add_on: float
    multiplier: float | None = None
    es_amount: float | None = None
    """`es_reduced_stress_amount` x max(1, `es_full_current_amount` / `es_reduced_current_amount`)."""
    es_reduced_stress_amount: float | None = None
    es_full_current_amount: float | None = None
    es_reduced_current_amount: float | None = None
    reduced_share_avg60: float | None = None
    """The mean of reduced over full current ES. Under 0.75 the charge is provisional."""
    full_series: int | None = None
    reduced_series: int | None = None
    search_from: dt.date | None = None
    stress_from: dt.date | None = None
    """The day on which the stress year's first ten-day P&L ends."""
    stress_to: dt.date | None = None
    horizons: list[HorizonShortfall] = Field(default_factory=list)
    classes: list[ClassShortfall] = Field(default_factory=list)
    non_modellable: list[NonModellable] = Field(default_factory=list)
    unclassified: int = 0
    """How many series count as commodities at 120 days for want of a class."""
    desks: list[FrtbDesk] = Field(default_factory=list)
    default_risk_amount: float | None = None
    standardised: Standardised | None = None
    ima_amount: float | None = None
    """`charge_amount` + `default_risk_amount`."""
    surcharge_factor: float | None = None
    """k: half the amber desks' share of the standardised charges of the desks in scope."""
    surcharge_amount: float | None = None
    """k x max(0, `standardised.modelled` - `ima_amount`)."""
    total_amount: float | None = None
    """min(IMA + surcharge + `others`, `all`) + max(0, IMA - `modelled`). Null without the evening's inputs."""
    basel_regime: Regime
    basel_charge_amount: float | None
    """The portfolio's official ten-day charge on the same evening, to compare with."""
    provisional: bool
    stale: bool
    note: str | None
