"""Curves, and what is asked and answered about the revaluation of a portfolio."""

import datetime as dt
from typing import Literal

from pydantic import Field

from app.inputs import Kind, Unit
from app.risk.instruments.curves import CurveSpec
from app.risk.models.specs import LARGEST_WINDOW
from app.risk.portfolio.contributions import By
from app.schemas.base import CURRENCY_PATTERN, Answer, Day, Name, Page, example
from app.schemas.queries import AsKnown, NamePaging, OnDay, Paging, Upload
from app.schemas.series import ManyUploadResult

_POINTS = [{"tenor": "3M", "series": "ust-3M"}, {"tenor": "10Y", "series": "ust-10Y"}]


class CurveDefinition(CurveSpec):
    model_config = example({"currency": "USD", "quote": "par", "frequency": 2, "points": _POINTS})


class TenorSeries(Answer):
    tenor: str
    series: str


class Curve(Answer):
    name: str
    currency: str
    quote: Literal["par", "zero"]
    frequency: int | None
    """Null for zero rates, which are continuously compounded."""
    points: list[TenorSeries]
    """The shortest first."""
    created_at: dt.datetime


class CurveUpload(Upload):
    currency: str | None = Field(None, pattern=CURRENCY_PATTERN)
    """Of a new curve, like `quote` and `frequency`."""
    quote: Literal["par", "zero"] | None = None
    frequency: int | None = None
    unit: Unit | None = None
    """Of the yields of a new curve. Without it they are in percent, if their size shows that."""
    calendar: str | None = Field(None, max_length=40)
    """Of the new series."""


class CurveUploaded(ManyUploadResult):
    curve: Curve
    units: dict[str, Unit]
    """Of each of its series."""


class CurveList(NamePaging, AsKnown):
    pass


class SensitivityQuery(NamePaging, AsKnown):
    as_of: Day | None = None
    """The evening whose holdings are moved; by default the latest."""


class SeriesSensitivity(Answer):
    series: str
    kind: Kind
    curve: str | None
    """The curve that it is a point of, if an instrument names one."""
    tenor: str | None
    shift: float
    """The rise, in a shock's units: a basis point of a yield, a point of a volatility, or 1% of a price."""
    pnl_amount: float
    """Of that rise, by full revaluation. It equals delta + gamma / 2."""
    delta_amount: float
    """Half the difference between the P&Ls of a rise and of a fall."""
    gamma_amount: float
    """Their sum."""


class PortfolioSensitivities(Page[SeriesSensitivity]):
    portfolio: str
    currency: str
    as_of: dt.date


class ScenarioPnlQuery(Paging, OnDay):
    model: Name | None = None
    """List the very scenarios that this model's forecast was made on, even if they have been corrected since."""
    days: int | None = Field(None, ge=1, le=LARGEST_WINDOW)
    """How many days to go back. By default the window of that model, or of the official one, or else 1,000."""
    by: By | None = None
    """Add the parts of the direct holdings, or of the `series` and instruments that they hold in the end."""
    worst: int | None = Field(None, ge=1, le=LARGEST_WINDOW)
    """List only so many of those days: the ones with the lowest P&L."""
    since: Day | None = Field(None, alias="from")
    """The first of those days to list. The `next` URL sets it."""


class ScenarioRow(Answer):
    date: dt.date
    """The past day whose moves were applied."""
    value: float
    parts: dict[str, float] | None
    """By holding. They sum to the value. CSV has a column for each."""


class ScenarioRows(Page[ScenarioRow]):
    """The oldest comes first."""

    portfolio: str
    currency: str
    as_of: dt.date
    days: int
    """Over all pages, and before `worst` chooses among them."""
