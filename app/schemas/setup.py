"""Setting up a bank from a file of prices and a file of holdings."""

import datetime as dt

from pydantic import Field

from app.inputs import HoldingsChoices, Kind, ReadAs, ReadOptions, Unit
from app.risk.instruments.curves import CurveSpec
from app.schemas.base import CURRENCY_PATTERN, Day, FlowsUp, Name, Request
from app.schemas.capital import Regime
from app.schemas.queries import Storing
from app.schemas.series import SeriesDefinition
from app.schemas.understood import Understood


class BankReading(Request, ReadOptions, HoldingsChoices):
    """The reading options are those of the prices. The holdings share `date_format`, `decimal` and `encoding`."""

    currency: str = Field(pattern=CURRENCY_PATTERN)
    """Of the portfolios, and of each series for which neither the holdings nor `define` give another."""
    kind: Kind | None = None
    """What the file of prices holds; `price` by default. `unit`, `duration` and `calendar` go with it."""
    unit: Unit | None = None
    duration: float | None = Field(None, gt=0, le=1000)
    calendar: str | None = Field(None, max_length=40)
    define: str | None = None
    """For series that differ from the rest, such as `dax,cac:currency=EUR;bund:kind=yield,unit=percent`."""
    curves: str | None = None
    """For curves whose yields are columns such as `usd-3M`: `usd:quote=par,frequency=2;eur:quote=zero,prefix=ecb`."""
    portfolio: Name | None = None
    """The top portfolio: one of the file, or a new one that holds them all."""
    holdings_date: Day | None = None
    """The evening of holdings that have no dates; by default that of the first price."""
    size_column: str | None = None
    """Which column counts, where the holdings have both an amount and a quantity."""
    holdings_sheet: str | None = None
    """`sheet` for the holdings, like the one after it."""
    holdings_date_column: str | None = None
    holdings_date_format: str | None = None
    """Where it is not that of the prices, like the two after it. `auto` leaves it to the file."""
    holdings_decimal: str | None = None
    holdings_encoding: str | None = None
    allow_unusual: bool = False
    """Accept values that look like a mix-up of units or kinds."""

    @property
    def of_prices(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))

    @property
    def of_holdings(self) -> ReadOptions:
        shared = {
            "date_format": self.holdings_date_format or self.date_format,
            "decimal": self.holdings_decimal or self.decimal,
            "encoding": self.holdings_encoding or self.encoding,
        }
        return ReadOptions(
            **{option: value for option, value in shared.items() if value != "auto"},
            column=self.size_column,
            sheet=self.holdings_sheet,
            date_column=self.holdings_date_column,
        )


class SetupOptions(BankReading, Storing):
    models: str | None = Field(None, pattern=r"^[A-Za-z0-9._, -]+$", max_length=1000)
    """Comma-separated presets, for each portfolio that has no model; `gjr-evt` by default. The first is official."""
    regime: Regime | None = None
    """For each portfolio that has no capital policy. A new one's policy begins with the holdings."""
    dry_run: bool = False
    """Show how the files are read, and store nothing."""


class BankSetUp(FlowsUp):
    portfolio: str
    """The top portfolio of the files."""
    definitions: dict[str, SeriesDefinition]
    """What each series and portfolio of the files is taken to be."""
    created: list[str]
    """Those that are new."""
    models_added: int
    bank_portfolio: str | None
    """The portfolio whose charge is the bank's. If there was none, an admin's request makes it the top one."""
    first_date: dt.date
    """Of the prices, like `last_date`."""
    last_date: dt.date
    prices_read_as: ReadAs
    holdings_read_as: ReadAs
    warnings: list[str]
    """Of those that many series have alike, one stands for all."""
    all_warnings: list[str] = Field(default_factory=list)
    curves: dict[str, CurveSpec] = Field(default_factory=dict)
    """Those that the files define."""
    understood: Understood | None = None
    """What the holdings were taken to be, and what they are worth."""
    dry_run: bool
