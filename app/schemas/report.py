"""What the daily report is asked, and what it holds. The page and the workbook lay out this one document."""

import datetime as dt
from typing import Literal

from pydantic import Field

from app.inputs import Kind
from app.risk.outcomes import Basis
from app.schemas.base import Answer, Day
from app.schemas.capital import Capital, CurrencyTotal, MissingCharge
from app.schemas.controls import Alert, CheckedSignOff, LimitUsage
from app.schemas.frtb import FrtbCharge
from app.schemas.overview import Flag, SeriesFilter
from app.schemas.portfolios import Contribution, StressResult
from app.schemas.queries import OnDay, View

ReportFormat = Literal["html", "xlsx", "json"]


class ReportQuery(SeriesFilter, OnDay):
    since: Day | None = Field(None, alias="from")
    """The first day of the period that MR3 and MR4 cover; by default each series' last 250 days."""
    format: ReportFormat = "html"
    signed: bool = False
    """The report as it stood when that evening was last signed off; without `as_of`, the latest that was."""
    full: bool = False
    """Give MR3 and MR4 for every portfolio of a large bank, which takes longer."""


class Measure(Answer):
    """What some figures are stated in."""

    label: str
    is_fraction: bool = False


class Spread(Answer):
    """A ten-day figure over a period's evenings."""

    days: int
    maximum: float
    mean: float
    minimum: float
    period_end: float


class Exceedance(Answer):
    """A violation, which Basel's tables call an exception."""

    series: str
    date: dt.date
    result: Basis
    model: str
    measure: Measure
    var: float
    loss: float
    excess: float
    live: bool
    """False where the VaR was computed after the day's result was known."""
    alert: Alert | None
    """With the reviews that explain it. A backfilled day has none."""


class DailyResults(Answer):
    """Each list has an entry for each judged day."""

    dates: list[dt.date]
    var: list[float]
    """Made the evening before."""
    hypothetical_pnl: list[float]
    actual_pnl: list[float | None]


class Disclosure(Answer):
    """A series over the period: the content of tables MR3 and MR4."""

    since: dt.date = Field(alias="from")
    until: dt.date = Field(alias="to")
    measure: Measure
    var: Spread
    stressed_var: Spread | None
    stress_period: tuple[dt.date, dt.date] | None
    """Of the last evening."""
    judged_days: int
    actual_days: int
    exceptions: list[Exceedance]
    daily: DailyResults | None
    """In `measure`. Null for a series that gets no chart."""
    notes: list[str]

    def exceptions_on(self, result: Basis) -> list[Exceedance]:
        return [exception for exception in self.exceptions if exception.result == result]


class SeriesReport(Answer):
    series: str
    description: str
    kind: Kind
    parent: str | None
    """The nearest portfolio above it in the report."""
    depth: int
    in_totals: bool
    """False where a portfolio holds it, so that it would be counted twice."""
    capital: Capital
    measure: Measure
    """Of the next four figures: amounts where the series has a position."""
    var: float
    mean_var: float
    """Over the last 60 evenings."""
    charge: float
    stressed_charge: float | None
    """The part of `charge` that Basel 2.5 adds."""
    flags: list[Flag]
    abridged: bool
    """True for a large bank's smaller portfolios, which get a `disclosure` only with `full` or by name."""
    disclosure: Disclosure | None
    """Also null where the series has no figure within the period."""


class PeriodRow(Answer):
    """A figure over the evenings that have it."""

    label: str
    days: int
    last: float | None
    """On the report's evening."""
    mean: float | None
    highest: float | None
    lowest: float | None


class PeriodTable(Answer):
    since: dt.date = Field(alias="from")
    until: dt.date = Field(alias="to")
    days: int
    rows: list[PeriodRow]
    note: str | None
    """Of the last evening."""


class PortfolioReport(Answer):
    """Where the risk of the report's top portfolio lies, in its own currency."""

    series: str
    is_bank: bool
    previous: Capital | None
    """Its official charge on the evening before."""
    by_member: list[Contribution]
    """The parts of its VaR and ES by direct holding, the largest first."""
    by_series: list[Contribution]
    """The same by what those hold in the end."""
    stress: list[StressResult]
    """The scenarios and the worst moves of the history. The largest loss comes first."""
    notes: list[str]
    risk_classes: PeriodTable | None = None
    """One-day VaR by risk class, which only the bank's top portfolio stores."""
    frtb: FrtbCharge | None = None
    mr2: PeriodTable | None = None
    """FRTB's disclosure table. MR3 and MR4 are those of the regime before it."""


class Report(Answer):
    bank_name: str | None
    as_of: dt.date
    since: dt.date | None = Field(alias="from")
    known_at: dt.datetime | None
    forecasts: View
    made_at: dt.datetime
    portfolio: PortfolioReport | None
    """The bank's own portfolio, or else the one portfolio that holds all that the report totals."""
    series: list[SeriesReport]
    """Each portfolio is followed by those that it holds, the largest charge first."""
    totals: list[CurrencyTotal]
    missing: list[MissingCharge]
    limits: list[LimitUsage]
    """The fullest comes first."""
    alerts: list[Alert]
    """Those of the period, and any earlier ones that are still open. The newest comes first."""
    notes: list[str]
    """What qualifies the report as a whole."""
    sign_off: CheckedSignOff | None
    """The latest of the report's evening."""

    @property
    def top(self) -> SeriesReport | None:
        """The entry of `portfolio`."""
        return next(
            (one for one in self.series if self.portfolio and one.series == self.portfolio.series), None
        )
