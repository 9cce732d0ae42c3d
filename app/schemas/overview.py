"""Every series' official figures in one answer, with what needs attention."""

import datetime as dt
from typing import Literal

from pydantic import Field

from app.inputs import Kind
from app.risk.capital.results import Zone
from app.schemas.base import Answer, Day, Request
from app.schemas.capital import CurrencyTotal, Regime
from app.schemas.controls import LimitUsage
from app.schemas.evenings import EveningState
from app.schemas.forecasts import ForecastStatus
from app.schemas.queries import AsKnown, Paging

# Most urgent first.
FlagKind = Literal[
    "red_zone",
    "job_failed",
    "violation",
    "limit_breached",
    "suspect_data",
    "desk_failed",
    "late_price",
    "late_holdings",
    "late_scenario_pnl",
    "outside_bank",
    "no_charge",
    "yellow_zone",
    "near_next_zone",
    "limit_near",
    "unexplained",
    "guarded",
    "restated",
    "missing_day",
    "limit",
    "zone",
    "substitute",
    "overdue",
    "stale",
    "provisional",
    "older",
    "remark",
]
Severity = Literal["critical", "warning", "info"]


class SeriesFilter(Request):
    series: str | None = Field(None, pattern=r"^[A-Za-z0-9][A-Za-z0-9._, -]*$", max_length=10_000)
    """Comma-separated names, which may be archived; by default every series that is not."""

    @property
    def names(self) -> set[str]:
        return set(filter(None, map(str.strip, (self.series or "").split(","))))


class Flag(Answer):
    """A reason to look at a series."""

    kind: FlagKind
    severity: Severity
    label: str
    """In two or three words."""
    message: str


class DayResult(Answer):
    """A day's result, beside the VaR that was official for it."""

    date: dt.date
    loss: float
    var: float
    violation: bool
    actual_violation: bool | None
    """Whether the actual loss exceeded the VaR amount; null without both."""


class Evening(Answer):
    """One evening's official figures. VaR and ES are for one day at 99%."""

    model: str
    regime: Regime
    as_of: dt.date
    date: dt.date
    var: float
    es: float | None
    var_amount: float | None
    es_amount: float | None
    charge: float
    """For ten days: `total_10d` under Basel 2.5, else `mrc_10d`."""
    charge_amount: float | None
    multiplier: float
    zone: Zone
    violations: int
    backtest_days: int
    violations_to_next_zone: int | None
    provisional: bool
    status: ForecastStatus


class SeriesOverview(Answer):
    series: str
    description: str
    kind: Kind
    currency: str | None
    last_date: dt.date | None
    """Of the newest observation."""
    data_age_days: int | None
    """Calendar days from `last_date` to `today`."""
    overdue: bool
    """Whether a business day of its calendar, before today, still lacks its observation."""
    latest: Evening | None
    """Null where there is no charge; `attention` then says why."""
    previous: Evening | None
    """The evening before `latest`, under the policy of that evening."""
    var_change: float | None
    """From `previous` to `latest`, as a share of `previous`; of the amounts, where both have them."""
    charge_change: float | None
    """The same for the charge."""
    last_result: DayResult | None
    stale: bool
    job: int | None
    """The id of the job that is under way."""
    limits: list[LimitUsage] = Field(default_factory=list)
    """Those in force, by name."""
    open_alerts: int = 0
    attention: list[Flag]
    """Most urgent first."""


class Overview(Answer):
    today: dt.date
    """In UTC. With the setting `TAILWATCH_TODAY=data`, the day after the newest observation."""
    items: list[SeriesOverview]
    """Every series, in one page: the most urgent first, then by name."""
    totals: list[CurrencyTotal]
    """The same as those of `/v1/capital`."""
    stale: bool
    note: str | None
    """What the totals leave out, or add up though no currency is stated."""
    evening: EveningState | None = None
    """As `/v1/evenings/latest` gives it, whose findings are among the flags. Null where `series` is given."""


class DeskList(SeriesFilter, Paging, AsKnown):
    as_of: Day | None = None
    """The evening to answer for; by default the latest."""
    trend: int = Field(0, ge=0, le=60)
    """How many evenings' VaR to give with each."""
    after: int = Field(0, ge=0)
    """Continue after so many items. The `next` URL sets it."""


class Desk(Answer):
    """A series' place in the bank's tree. The figures are null where it has no charge or no amounts."""

    series: str
    parent: str | None
    """The portfolio that holds it. If several do, it is listed once, under the one nearest the top."""
    depth: int
    """0 where no portfolio holds it."""
    currency: str | None
    as_of: dt.date | None
    var_amount: float | None
    charge_amount: float | None
    trend: list[float]
    """The official VaRs up to `as_of`, oldest first: amounts, unless an evening lacks one."""
