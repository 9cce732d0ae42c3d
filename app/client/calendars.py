"""Calendars of the bank's own."""

from collections.abc import Iterable
from typing import Unpack

from app.client.columns import Day, day_of
from app.client.connection import Rows
from app.client.operations import OperationRoutes
from app.client.options import AsKnown, Progress, Wait
from app.client.wire import given, segment
from app.schemas.base import Page
from app.schemas.calendars import Calendar, CalendarWritten


def _written(days: Iterable[Day]) -> list[str]:
    return [day_of(day).isoformat() for day in days]


class CalendarRoutes(OperationRoutes):
    def define_calendar(
        self,
        calendar: str,
        base: str | None = None,
        *,
        closed: Iterable[Day] = (),
        open: Iterable[Day] = (),
        reason: str | None = None,
        wait: Wait = True,
        progress: Progress | None = None,
    ) -> CalendarWritten:
        """Define a calendar, or replace all its days. A built-in name amends that calendar."""
        body = given(base=base, closed=_written(closed), open=_written(open))
        path = f"/v1/calendars/{segment(calendar)}"
        return self._settled(
            self._call(CalendarWritten, "PUT", path, {"reason": reason}, body), wait, progress
        )

    def calendar(self, calendar: str, **known: Unpack[AsKnown]) -> Calendar:
        return self._call(Calendar, "GET", f"/v1/calendars/{segment(calendar)}", known)

    def list_calendars(self, **known: Unpack[AsKnown]) -> Rows[Calendar]:
        return self._rows(Page[Calendar], "/v1/calendars", known)
