"""Capital charges and the policies that make one of them official."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from app.risk.capital.results import Charge, Quantile, StressedCharge
from app.risk.outcomes import Basis
from app.schemas.base import Amount, Answer, Day, Name, Number, Page, Request, Text, Written, example

Regime = Literal["basel2", "basel2.5"]


class CapitalOptions(Request):
    add_on: Annotated[Number, Field(ge=0, le=10)] | None = None
    """The supervisor's addition to the multiplier."""
    regime: Regime | None = None
    """`basel2.5` adds the charge on stressed VaR."""
    stress_from: Day | None = None
    """With `stress_to`, the stress period; without them it is the worst 250 days so far."""
    stress_to: Day | None = None
    stressed_add_on: Annotated[Number, Field(ge=0, le=10)] | None = None
    """The addition to the multiplier of stressed VaR; by default `add_on`."""
    stressed_floor: bool | None = None
    """Keep stressed VaR at least as high as VaR, as the US rule asks."""
    stress_quantile: Quantile | None = None
    """`interpolated` by default. `conservative` reads rank (n + 1) x 0.99 of the period's n losses."""

    @model_validator(mode="after")
    def _whole_stress_period(self) -> Self:
        if (self.stress_from is None) != (self.stress_to is None):
            raise ValueError("give both stress_from and stress_to, or neither")
        if self.stress_from and self.stress_to and self.stress_from > self.stress_to:
            raise ValueError("stress_from is after stress_to: swap them")
        return self


class OwnFunds(Request):
    own_funds: Amount | None = None
    """With `other_rwa`, adds the capital adequacy ratio `car`."""
    other_rwa: Amount | None = None
    """The bank's risk-weighted assets apart from this charge."""

    @model_validator(mode="after")
    def _both_terms(self) -> Self:
        if (self.own_funds is None) != (self.other_rwa is None):
            raise ValueError("give both own_funds and other_rwa (0 if there are none), or neither")
        return self


class PolicyDefinition(CapitalOptions):
    model_config = example({"effective_from": "2012-01-02", "model": "gjr-evt", "regime": "basel2.5"})

    effective_from: Day | None = None
    """The first `as_of` it governs; by default the series' latest."""
    model: Name | None = None
    """By default the model that is official on that day."""
    count_missing: StrictBool | None = None
    """Count each business day with no result or no VaR as a violation (MAR32.5)."""
    restart_count: StrictBool = False
    """Count this model's own record, in place of the VaRs that were official until now. Needs a `reason`."""
    reason: Text | None = None
    """Kept in the audit log. It may be given in the query instead."""


class PolicyTerms(Answer):
    effective_from: dt.date | None
    """Null for the default policy."""
    model: str | None
    add_on: float
    regime: Regime
    stress_from: dt.date | None
    stress_to: dt.date | None
    recorded_at: dt.datetime | None
    stressed_add_on: float | None
    """Null where it is `add_on`."""
    stressed_floor: bool
    stress_quantile: Quantile
    count_missing: bool
    restart_count: bool


class Policy(PolicyTerms):
    series: str
    history: list[PolicyTerms]
    """Every policy that was set, by `effective_from`."""
    note: str | None
    """After a PUT, any terms that lapsed because they were left out, and any days left without a charge."""
    warnings: list[str]
    """After a PUT, what made it a guarded write."""


class ResubmissionRequest(Request):
    model_config = example(
        {"from": "2012-01-03", "to": "2012-01-31", "reason": "A mistyped close, since corrected"}
    )

    since: Day = Field(alias="from")
    """The first day whose VaR is resubmitted: its `date`, not its `as_of`."""
    until: Day = Field(alias="to")
    reason: Text
    """Kept in the audit log."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.since > self.until:
            raise ValueError(f"from ({self.since}) is after to ({self.until}): swap them")
        if not self.reason.strip():
            raise ValueError("the reason is empty: say why these VaRs are resubmitted")
        return self


class ChangedViolation(Answer):
    date: dt.date
    model: str
    basis: Basis


class Resubmission(Written):
    series: str
    since: dt.date = Field(alias="from")
    until: dt.date = Field(alias="to")
    resubmitted: int
    """The live days whose reported figures changed."""
    removed_violations: list[ChangedViolation]
    """At 99%, of every model."""
    added_violations: list[ChangedViolation]
    warnings: list[str]


class Stressed(Answer, StressedCharge):
    since: dt.date | None = Field(alias="from")
    """The first day of the stress period."""
    until: dt.date | None = Field(alias="to")
    uncovered: list[str] = Field(default_factory=list)
    """A portfolio's holdings that count as zero in some of the period. They make the charge provisional."""
    filled: list[str] = Field(default_factory=list)
    """The holdings whose days before their own history are filled in the period."""


class ChargeWithOptions(Answer, Charge):
    regime: Regime
    stressed: Stressed | None
    car: float | None
    """Own funds / (`rwa` + other RWA), where both were given."""


class Suspect(Answer):
    """A move that may be an error in the data, and that nobody has reviewed or corrected."""

    alert: int
    series: str
    date: dt.date
    since: dt.date
    """The first evening whose charge rests on it: `date`, unless a portfolio took up the series later."""


class Capital(ChargeWithOptions):
    series: str
    model: str
    currency: str | None
    as_of: dt.date
    """The evening of the charge."""
    date: dt.date
    """The day it is held for."""
    status: Literal["ok", "carried", "fallback"]
    """Of the latest forecast."""
    stale: bool
    es: float | None
    """The 99% expected shortfall made with `var`. It is not in the charge."""
    es_amount: float | None
    suspects: list[Suspect] = Field(default_factory=list)
    """The suspect moves that this charge rests on, its holdings' included."""
    missing_days: int = 0
    """Business days of the series' calendar with no result or no VaR, in the span that the count covers."""
    waived_violations: int = 0
    """Violations that the supervisor disregards, and that `violations` leaves out."""
    current_mrc_10d_amount: float | None = None
    """`mrc_10d_amount` on VaRs recomputed after corrections, as `forecasts=current` gives it."""
    restated: bool = False
    """True where the reported and the recomputed charge differ by over 1%."""


class CurrencyTotal(Answer):
    """Plain sums, with no diversification, over the series that have amounts."""

    currency: str | None
    series: int
    var_amount: float
    mrc_10d_amount: float
    total_10d_amount: float
    """With the stressed charge of each series under Basel 2.5."""
    rwa: float


class MissingCharge(Answer):
    series: str
    note: str
    stale: bool = False
    """True while work that could give it a charge is pending, or has failed."""


class BankCapital(Page[Capital]):
    totals: list[CurrencyTotal]
    """Over all pages."""
    missing: list[MissingCharge]
    """Series that have no charge, and why."""
    bank: Capital | None = None
    """The official charge of the portfolio that `PUT /v1/bank` names: the regulatory figure."""
