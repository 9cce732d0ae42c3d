"""Calendars of the bank's own."""

import datetime as dt
from typing import Self

from pydantic import Field, model_validator

from app import request_limits as limits
from app.schemas.base import Answer, Day, FlowsUp, Request, example
from app.schemas.queries import AsKnown, NamePaging


class CalendarDefinition(Request):
    model_config = example({"base": "XETR", "closed": ["2024-10-03"], "open": ["2024-12-31"]})

    base: str | None = Field(None, max_length=40)
    """A built-in calendar. By default the one that it had, or else the one of the same name."""
    closed: list[Day] = Field([], max_length=limits.CALENDAR_DAYS)
    """Further days on which it is closed."""
    open: list[Day] = Field([], max_length=limits.CALENDAR_DAYS)
    """Days on which it is open, although the base is closed."""

    @model_validator(mode="after")
    def _agrees(self) -> Self:
        if both := set(self.closed) & set(self.open):
            raise ValueError(f"{min(both)} is both closed and open: list it once")
        return self


class CalendarList(NamePaging, AsKnown):
    pass


class Calendar(Answer):
    name: str
    base: str
    closed: list[dt.date]
    open: list[dt.date]
    revision: int
    recorded_at: dt.datetime


class CalendarWritten(FlowsUp, Calendar):
    series: int
    """How many series and portfolios use it."""
    warnings: list[str]
