"""Series and observations."""

from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.bodies import json_or_file, json_or_file_schema, release_body
from app.api.context import Db, SeriesName, Shared, Who, status_for
from app.api.guard import guarded_router, needs
from app.api.lists import CSV_TOO, list_response
from app.api.openapi import accepted
from app.schemas.base import Day, Page
from app.schemas.queries import (
    Catalogue,
    Explained,
    ManyUpload,
    ObservationList,
    Redefining,
    Upload,
    Withdrawing,
)
from app.schemas.series import (
    Ending,
    ManyUploadResult,
    Observation,
    ObservationBatch,
    PostedDefinition,
    Series,
    SeriesObservationBatch,
    SeriesWritten,
    UploadResult,
    Withdrawal,
)
from app.services.catalogue import series as service
from app.services.intake import observations, withdrawals

router = guarded_router("Series and observations")


@router.put("/series/{series}", openapi_extra=needs("feeder"), responses=accepted(SeriesWritten))
async def put_series(
    series: SeriesName,
    body: PostedDefinition,
    query: Annotated[Redefining, Query()],
    shared: Shared,
    who: Who,
    response: Response,
) -> SeriesWritten:
    """Create or redefine a series. Once it has observations, `kind`, `unit`, `duration` and `position` are fixed."""
    written = await run_in_threadpool(
        service.define_series, shared.database, who, series, body, query.reason, query.restate
    )
    return await shared.settled(written, query.wait, response)


@router.put("/series/{series}/end", openapi_extra=needs("feeder"), responses=accepted(SeriesWritten))
async def put_end(
    series: SeriesName,
    body: Ending,
    query: Annotated[Explained, Query()],
    shared: Shared,
    who: Who,
    response: Response,
) -> SeriesWritten:
    """For a series that is delisted or has matured: nobody waits for it after that day."""
    written = await run_in_threadpool(service.set_end, shared.database, who, series, body.date, query.reason)
    return await shared.settled(written, query.wait, response)


@router.delete("/series/{series}/end", openapi_extra=needs("officer"), responses=accepted(SeriesWritten))
async def remove_end(
    series: SeriesName, query: Annotated[Explained, Query()], shared: Shared, who: Who, response: Response
) -> SeriesWritten:
    """The portfolios that hold it wait for it again."""
    written = await run_in_threadpool(service.set_end, shared.database, who, series, None, query.reason)
    return await shared.settled(written, query.wait, response)


@router.get("/series/{series}")
def get_series(series: SeriesName, db: Db) -> Series:
    return service.get_series(db, series)


@router.get("/series", response_model=Page[Series], responses=CSV_TOO)
def list_series(query: Annotated[Catalogue, Query()], db: Db, request: Request) -> Response:
    return list_response(request, query, Series, partial(service.list_series, db))


@router.delete("/series/{series}", openapi_extra=needs("officer"))
def archive_series(series: SeriesName, query: Annotated[Explained, Query()], db: Db, who: Who) -> Series:
    """It leaves lists and totals and takes no more writes, but stays readable. PUT restores it."""
    return service.archive_series(db, who, series, query.reason)


@router.post(
    "/series/{series}/observations",
    openapi_extra=needs("feeder", requestBody=json_or_file_schema(ObservationBatch)),
    responses=accepted(UploadResult),
)
async def post_observations(
    series: SeriesName,
    query: Annotated[Upload, Query()],
    shared: Shared,
    who: Who,
    request: Request,
    response: Response,
) -> UploadResult:
    """Store JSON, or a CSV or Excel file sent raw or as multipart `file`, whole or not at all."""
    body = await json_or_file(request, ObservationBatch)
    written = await run_in_threadpool(observations.upload, shared.database, who, series, body, query)
    del body
    release_body(request)
    return await shared.settled(written, query.wait, response)


@router.post(
    "/observations",
    openapi_extra=needs("feeder", requestBody=json_or_file_schema(SeriesObservationBatch)),
    responses=accepted(ManyUploadResult),
)
async def post_many_observations(
    query: Annotated[ManyUpload, Query()], shared: Shared, who: Who, request: Request, response: Response
) -> ManyUploadResult:
    """For many series at once: rows with a `series` field, or a wide file whose columns are named after series."""
    body = await json_or_file(request, SeriesObservationBatch)
    written = await run_in_threadpool(observations.upload_many, shared.database, who, body, query)
    del body
    release_body(request)
    jobs = await shared.await_jobs(written.jobs, query.wait)
    response.status_code = status_for(jobs)
    return written.model_copy(update={"jobs": jobs})


@router.get("/series/{series}/observations", response_model=Page[Observation], responses=CSV_TOO)
def list_observations(
    series: SeriesName, query: Annotated[ObservationList, Query()], db: Db, request: Request
) -> Response:
    """In the unit they were posted in."""
    return list_response(request, query, Observation, partial(observations.list_observations, db, series))


@router.delete(
    "/series/{series}/observations/{date}", openapi_extra=needs("officer"), responses=accepted(Withdrawal)
)
async def withdraw_observation(
    series: SeriesName,
    date: Annotated[Day, Path()],
    query: Annotated[Withdrawing, Query()],
    shared: Shared,
    who: Who,
    response: Response,
) -> Withdrawal:
    """Forecasts are recomputed from that date on. Every earlier revision is kept."""
    written = await run_in_threadpool(withdrawals.withdraw, shared.database, who, series, date, query.reason)
    return await shared.settled(written, query.wait, response)
