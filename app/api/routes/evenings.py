"""An evening's files, and whether it is whole."""

from typing import Annotated

from fastapi import Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.bodies import any_files, any_files_schema, release_body
from app.api.context import Db, Shared, Who
from app.api.guard import guarded_router, needs
from app.api.openapi import accepted
from app.schemas.base import Day
from app.schemas.evenings import CheckedEvening, EveningStored, EveningUpload
from app.schemas.queries import AsKnown
from app.services.catalogue.evenings import upload_evening
from app.services.results import evenings

router = guarded_router("Evenings")


@router.get("/evenings/latest")
def get_latest_evening(query: Annotated[AsKnown, Query()], db: Db) -> CheckedEvening:
    """The evening that the bank waits for, or else the last that it has reached."""
    return evenings.get_evening(db, None, query.known_at)


@router.get("/evenings/{date}")
def get_evening(date: Annotated[Day, Path()], query: Annotated[AsKnown, Query()], db: Db) -> CheckedEvening:
    """It is `complete` only if the bank's charge is of this very date, and there is no finding."""
    return evenings.get_evening(db, date, query.known_at)


@router.post(
    "/evenings/{date}",
    openapi_extra=needs("feeder", requestBody=any_files_schema()),
    responses=accepted(EveningStored),
)
async def post_evening(
    date: Annotated[Day, Path()],
    query: Annotated[EveningUpload, Query()],
    shared: Shared,
    who: Who,
    request: Request,
    response: Response,
) -> EveningStored:
    """Tell each file's sort from its columns, and store them in the best order, each whole or not at all."""
    files = await any_files(request)
    written = await run_in_threadpool(upload_evening, shared.database, who, date, files, query)
    del files
    release_body(request)
    return await shared.settled(written, query.wait, response)
