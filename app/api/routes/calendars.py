"""Calendars of the bank's own."""

from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.context import Db, Shared, Who, status_for
from app.api.guard import guarded_router, needs
from app.api.lists import CSV_TOO, list_response
from app.api.openapi import accepted
from app.schemas.base import NAME_PATTERN, Page
from app.schemas.calendars import Calendar, CalendarDefinition, CalendarList, CalendarWritten
from app.schemas.queries import AsKnown, Explained
from app.services.catalogue import calendars

router = guarded_router("Series and observations")

CalendarName = Annotated[str, Path(pattern=NAME_PATTERN, max_length=40, examples=["frankfurt"])]


@router.put("/calendars/{name}", openapi_extra=needs("officer"), responses=accepted(CalendarWritten))
async def put_calendar(
    name: CalendarName,
    body: CalendarDefinition,
    query: Annotated[Explained, Query()],
    shared: Shared,
    who: Who,
    response: Response,
) -> CalendarWritten:
    """Define a calendar, or replace its days, for every series that uses it. A built-in name amends that calendar."""
    written = await run_in_threadpool(
        calendars.define_calendar, shared.database, who, name, body, query.reason
    )
    jobs = await shared.await_jobs(written.jobs, query.wait)
    response.status_code = status_for(jobs)
    return written.model_copy(update={"jobs": jobs})


@router.get("/calendars/{name}")
def get_calendar(name: CalendarName, query: Annotated[AsKnown, Query()], db: Db) -> Calendar:
    return calendars.get_calendar(db, name, query.known_at)


@router.get("/calendars", response_model=Page[Calendar], responses=CSV_TOO)
def list_calendars(query: Annotated[CalendarList, Query()], db: Db, request: Request) -> Response:
    """Those that the bank has defined or amended."""
    return list_response(request, query, Calendar, partial(calendars.list_calendars, db))
