"""What an upload of holdings was understood to say."""

import datetime as dt

from app.schemas.base import Answer


class UnderstoodHolding(Answer):
    series: str
    """Or an instrument's `id`."""
    type: str | None
    """Of an instrument."""
    terms: str | None
    """An instrument's, in words; or the duration that a yield is held at."""
    currency: str
    amount: float | None
    """In its own currency."""
    quantity: float | None
    value_amount: float | None
    """The market value in the portfolio's currency. Null for a level or a P&L, and where a price is missing."""
    exposure_amount: float | None
    """The same, but a future counts at its notional."""


class UnderstoodSnapshot(Answer):
    portfolio: str
    currency: str
    date: dt.date
    valued_on: dt.date
    """At the last prices up to this day. Holdings without dates are valued on the last day of the prices."""
    members: int
    holdings: list[UnderstoodHolding]
    """The 20 largest."""
    gross_amount: float | None
    """The sum of all the exposures without their signs, through any portfolios that came with it."""
    net_amount: float | None
    not_valued: int
    """How many holdings the two sums leave out."""
    came: list[str]
    """Up to 20 of the members that the snapshot before it, or the one that it replaces, did not have."""
    went: list[str]
    came_count: int
    went_count: int


class Understood(Answer):
    snapshots: list[UnderstoodSnapshot]
    """The last of each portfolio, for at most 10: first those that hold others, then those that changed most."""
    portfolios: int
    """Of the whole request, like the counts after it."""
    dates: int
    came_count: int
    went_count: int
    notes: list[str]
    """How the file was read, where it could have been read otherwise."""
