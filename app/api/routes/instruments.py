"""Curves, and the revaluation behind a portfolio's VaR."""

from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.bodies import file_schema, one_file, release_body
from app.api.context import Db, SeriesName, Shared, Who, status_for
from app.api.guard import guarded_router, needs
from app.api.lists import CSV_TOO, list_response
from app.api.openapi import accepted
from app.schemas import instruments as shapes
from app.schemas.base import NAME_PATTERN, Page
from app.schemas.queries import AsKnown, Explained
from app.services.catalogue import curve_files, curves
from app.services.on_demand import revaluations

router = guarded_router("Portfolios")

CurveName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["usd"])]


@router.put("/curves/{name}", openapi_extra=needs("feeder"))
def put_curve(
    name: CurveName, body: shapes.CurveDefinition, query: Annotated[Explained, Query()], db: Db, who: Who
) -> shapes.Curve:
    """Name a `yield` series for each tenor. A curve never changes: another definition under its name is a 409."""
    return curves.define_curve(db, who, name, body, query.reason)


@router.post(
    "/curves/{name}/yields",
    openapi_extra=needs("feeder", requestBody=file_schema()),
    responses=accepted(shapes.CurveUploaded),
)
async def post_yields(
    name: CurveName,
    query: Annotated[shapes.CurveUpload, Query()],
    shared: Shared,
    who: Who,
    request: Request,
    response: Response,
) -> shapes.CurveUploaded:
    """Store a file of yields with tenors as titles. The first defines the curve, and a series for each tenor."""
    data = await one_file(request)
    written = await run_in_threadpool(curve_files.upload_yields, shared.database, who, name, data, query)
    release_body(request)
    jobs = await shared.await_jobs(written.jobs, query.wait)
    response.status_code = status_for(jobs)
    return written.model_copy(update={"jobs": jobs})


@router.get("/curves/{name}")
def get_curve(name: CurveName, query: Annotated[AsKnown, Query()], db: Db) -> shapes.Curve:
    return curves.get_curve(db, name, query.known_at)


@router.get("/curves", response_model=Page[shapes.Curve], responses=CSV_TOO)
def list_curves(query: Annotated[shapes.CurveList, Query()], db: Db, request: Request) -> Response:
    return list_response(request, query, shapes.Curve, partial(curves.list_curves, db))


@router.get("/series/{series}/sensitivities", response_model=shapes.PortfolioSensitivities, responses=CSV_TOO)
def list_sensitivities(
    series: SeriesName, query: Annotated[shapes.SensitivityQuery, Query()], db: Db, request: Request
) -> Response:
    """The portfolio's P&L for a small rise of each series that it reads: a DV01 ladder, deltas and vegas."""
    return list_response(
        request, query, shapes.SeriesSensitivity, partial(revaluations.list_sensitivities, db, series)
    )


@router.get("/series/{series}/scenario-pnl", response_model=shapes.ScenarioRows, responses=CSV_TOO)
def list_scenario_pnl(
    series: SeriesName, query: Annotated[shapes.ScenarioPnlQuery, Query()], db: Db, request: Request
) -> Response:
    """The scenario P&Ls behind a portfolio's VaR: what an evening's holdings would have made on each past day."""
    return list_response(
        request, query, shapes.ScenarioRow, partial(revaluations.list_scenario_pnl, db, series)
    )
