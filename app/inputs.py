"""The records that reading, storing and answering share: kinds, observations, and how a file was read."""

import datetime
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

Kind = Literal["log_return", "simple_return", "price", "level", "yield", "pnl", "portfolio", "volatility"]
Unit = Literal["fraction", "percent", "bp"]

RETURN_KINDS: tuple[Kind, ...] = ("log_return", "simple_return")
# They are above zero, and move by their ratio.
RATIO_KINDS: tuple[Kind, ...] = ("price", "volatility")
AMOUNT_KINDS: tuple[Kind, ...] = ("pnl", "portfolio")
UNITS_PER_ONE: dict[Unit, int] = {"fraction": 1, "percent": 100, "bp": 10_000}

FileSort = Literal["prices", "holdings", "scenario_pnl", "pnl", "ends"]
"""What a file of an evening holds. `pnl` is the front office's, and `ends` are end dates."""


class Observation(NamedTuple):
    date: datetime.date
    value: float
    position: float | None = None
    actual_pnl: float | None = None
    covariates: dict[str, float] | None = None
    split: float | None = None  # new shares for one old
    dividend: float | None = None  # for one old share


class DailyPnl(NamedTuple):
    """What the front office reports of a portfolio's day."""

    date: datetime.date
    actual_pnl: float | None
    hypothetical_pnl: float | None


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class ReadOptions(_Record):
    """Settles what a file leaves open. Most files need none of these."""

    column: str | None = None
    """The value column: its name, or its number counted from 1. For many series, a comma-separated list."""
    date_column: str | None = None
    """The date column: its name, or its number counted from 1."""
    sheet: str | None = None
    """The worksheet: its name, or its number counted from 1."""
    date_format: str | None = None
    """`dmy`, `mdy`, `ymd`, `excel`, `excel1904`, `unix`, `minguo`, `buddhist`, `persian`, `midnights`, or a pattern."""
    decimal: str | None = None
    """The decimal mark: `.` or `,` (also `point` or `comma`)."""
    encoding: str | None = None
    """The text encoding, such as `cp1251`, where the detected one garbles the column names."""
    covariates: str | None = None
    """Comma-separated names of further columns to store as covariates."""
    no_value: str | None = None
    """Comma-separated marks that stand for no value, such as `0` or `-999,halted`. Their rows are skipped."""
    fractions: str | None = None
    """How to read a quote such as `110'285`: `32nds`, `256ths`, `64ths`, `8ths`, or `none` for thousands."""


class HoldingsChoices(_Record):
    """Settles what a file of holdings leaves open."""

    size: Literal["amount", "quantity"] | None = None
    """Whether a column of sizes with a title such as `Position` is money or units."""
    table: int | None = None
    """Which of several tables has the holdings: the row of its header, counted from 1."""
    rate_units: str | None = None
    """For rates without a % sign, such as `coupon:percent,implied_volatility:fraction`."""


class ReadAs(_Record):
    """How the upload was read."""

    format: str
    """`csv`, `html`, `xml`, `xlsx`, `xlsb`, `xls`, `ods` or `json`."""
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    """The row that names the columns, counted from 1."""
    first_row: int | None = None
    """The first dated row."""
    last_row: int | None = None
    """The last dated row."""
    date_column: str | None = None
    column: str | None = None
    """The column, or columns, that the values came from."""
    date_format: str | None = None
    decimal: str | None = None
    order: Literal["ascending", "descending", "unordered"] | None = None
    """The order of the dates in the file."""
    percent: bool | None = None
    """True where the cells were percentages, and were converted to the series' unit."""
    fields: dict[str, str] | None = None
    """Further fields that were filled, each with the column it came from."""
    other_columns: list[str] | None = None
    """Columns of numbers that were not used (the first 100)."""


@dataclass(frozen=True)
class Reading:
    observations: list[Observation]  # ascending, one a date
    skipped: int  # dated rows without a value
    warnings: list[str]
    read_as: ReadAs
    other_scale: float | None = None  # the values' factor, should a guessed decimal mark be wrong
    label: str | None = None  # what a file of one series calls it
    maybe_32nds: bool = False  # 110'285 was read as thousands, but the file is too short to be sure
    heading: str = ""  # all that stands above the values, and their label
    pnl: list[DailyPnl] = field(default_factory=list)  # a portfolio's rows, in place of observations
    currencies: tuple[str, ...] = ()  # those that the file states for the values


class Finding(_Record):
    """Something in a series that is possible, but worth a look."""

    kind: Literal["stale", "gap", "jump"]
    dates: list[datetime.date]
    """The day of a jump; the two ends of a stale run or a gap."""
    message: str
    cause: Literal["split", "decimal", "adjusted"] | None = None
    """What a jump looks like: an undeclared split, a slipped decimal mark, or a split declared on adjusted prices."""
    ratio: float | None = None
    """The split, in new shares for one old, or the power of ten by which the value moved."""
