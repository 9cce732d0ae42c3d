"""Keyword arguments that several methods share. The service refuses a name that it does not know."""

import datetime as dt
from collections.abc import Callable
from typing import Literal, TypedDict

from app.client.columns import Day
from app.inputs import Kind, Unit
from app.risk.base import Side
from app.risk.capital.results import Quantile
from app.schemas.base import Job
from app.schemas.calculations import VarSign
from app.schemas.capital import Regime
from app.schemas.queries import View

Progress = Callable[[Job], object]
Wait = bool | float
"""True waits until the job ends, a number for at most that many seconds, and False not at all."""


class AsKnown(TypedDict, total=False):
    known_at: dt.datetime | str | None


class Results(AsKnown, total=False):
    forecasts: View


class AtLevel(Results, total=False):
    level: float


class Period(TypedDict, total=False):
    since: Day | None
    until: Day | None


class KnownPeriod(Period, AsKnown, total=False):
    pass


class PeriodAtLevel(Period, AtLevel, total=False):
    pass


class Judged(PeriodAtLevel, total=False):
    basis: Literal["hypothetical", "actual", "any"]


class Terms(TypedDict, total=False):
    add_on: float | None
    regime: Regime | None
    stress_from: Day | None
    stress_to: Day | None
    stressed_add_on: float | None
    stressed_floor: bool | None
    stress_quantile: Quantile | None


class FundedTerms(Terms, total=False):
    own_funds: float | None
    other_rwa: float | None


class Charging(FundedTerms, Results, total=False):
    pass


class ChargingPeriod(Charging, Period, total=False):
    pass


class Restating(TypedDict, total=False):
    dry_run: bool
    restate: bool
    reason: str | None


class Storing(Restating, total=False):
    allow_unusual: bool


class Reading(TypedDict, total=False):
    column: str | None
    date_column: str | None
    sheet: str | None
    date_format: str | None
    decimal: str | None
    encoding: str | None
    no_value: str | None
    fractions: str | None


class StoringFile(Storing, Reading, total=False):
    covariates: str | None


class StoringMany(Storing, total=False):
    create: bool
    kind: Kind | None
    currency: str | None
    unit: Unit | None
    duration: float | None
    calendar: str | None
    define: str | None


class StoringManyFile(StoringMany, StoringFile, total=False):
    pass


class StoringDatedFile(Restating, Reading, total=False):
    as_of: Day | None


class StoringHoldings(Restating, total=False):
    parent: str | None
    create: bool
    currency: str | None


class ReadingHoldings(TypedDict, total=False):
    size: Literal["amount", "quantity"] | None
    table: int | None
    rate_units: str | None


class StoringHoldingsFile(StoringHoldings, StoringDatedFile, ReadingHoldings, total=False):
    pass


class PostingEvening(ReadingHoldings, total=False):
    create: bool
    parent: str | None
    currency: str | None
    calendar: str | None
    define: str | None
    date_format: str | None
    decimal: str | None
    encoding: str | None
    restate: bool
    reason: str | None
    allow_unusual: bool


class StoringCurveFile(Storing, Reading, total=False):
    currency: str | None
    quote: Literal["par", "zero"] | None
    frequency: int | None
    unit: Unit | None
    calendar: str | None


class SettingUp(Storing, Reading, ReadingHoldings, total=False):
    kind: Kind | None
    unit: Unit | None
    duration: float | None
    calendar: str | None
    define: str | None
    portfolio: str | None
    regime: Regime | None
    holdings_date: Day | None
    size_column: str | None
    curves: str | None
    holdings_sheet: str | None
    holdings_date_column: str | None
    holdings_date_format: str | None
    holdings_decimal: str | None
    holdings_encoding: str | None


class StoringForecastFile(Storing, Reading, total=False):
    level: float | None
    var_column: str | None
    es_column: str | None


class Convention(TypedDict, total=False):
    missing: Literal["count", "skip"] | None
    level: float
    side: Side
    var_sign: VarSign | None


class OutsideCharging(Convention, FundedTerms, total=False):
    next_var: float | None
    position: float | None


class OutsideFile(Convention, Reading, total=False):
    var_column: str | None
    es_column: str | None


class OutsideChargingFile(OutsideFile, OutsideCharging, total=False):
    pass
