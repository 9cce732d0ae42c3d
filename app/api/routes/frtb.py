"""Risk classes, and FRTB's internal-model charge."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.bodies import json_or_file, json_or_file_schema, release_body
from app.api.context import Db, ModelName, SeriesName, Shared, Who
from app.api.guard import guarded_router, needs
from app.api.lists import CSV_TOO, list_response
from app.api.openapi import accepted
from app.schemas import frtb as shapes
from app.schemas.base import Page
from app.schemas.queries import Explained, OnDay, PolicyQuery
from app.services.catalogue import classifications, frtb_policies
from app.services.intake import frtb_inputs
from app.services.on_demand import risk_classes
from app.services.results import frtb

router = guarded_router("Risk classes and FRTB")


@router.post(
    "/classifications",
    openapi_extra=needs("officer", requestBody=json_or_file_schema(shapes.ClassificationBatch)),
    responses=accepted(shapes.ClassificationsStored),
)
async def post_classifications(
    query: Annotated[shapes.ClassificationUpload, Query()],
    shared: Shared,
    who: Who,
    request: Request,
    response: Response,
) -> shapes.ClassificationsStored:
    """From JSON, or from a file with `series` and any of `risk_class`, `liquidity_horizon` and `modellable`."""
    body = await json_or_file(request, shapes.ClassificationBatch)
    written = await run_in_threadpool(classifications.post_classifications, shared.database, who, body, query)
    release_body(request)
    return await shared.settled(written, query.wait, response)


@router.get("/classifications", response_model=shapes.Classifications, responses=CSV_TOO)
def list_classifications(
    query: Annotated[shapes.ClassificationList, Query()], db: Db, request: Request
) -> Response:
    """What is in force for each series, defaults included."""
    return list_response(
        request, query, shapes.SeriesClassification, partial(classifications.list_classifications, db)
    )


@router.get("/series/{series}/models/{model}/risk-classes")
def get_risk_classes(
    series: SeriesName, model: ModelName, query: Annotated[OnDay, Query()], db: Db
) -> shapes.RiskClasses:
    """A portfolio's VaR, ES and stressed VaR where only the series of one risk class move."""
    return risk_classes.get_risk_classes(db, series, model, query)


@router.get(
    "/series/{series}/risk-classes/history", response_model=Page[shapes.RiskClasses], responses=CSV_TOO
)
def list_risk_class_history(
    series: SeriesName, query: Annotated[shapes.EveningList, Query()], db: Db, request: Request
) -> Response:
    """The same under the official model, as the bank's top portfolio stores it each evening."""
    return list_response(
        request, query, shapes.RiskClasses, partial(risk_classes.risk_class_history, db, series)
    )


@router.put(
    "/series/{series}/frtb-policy",
    openapi_extra=needs("officer"),
    responses=accepted(shapes.FrtbPolicyWritten),
)
async def put_frtb_policy(
    series: SeriesName,
    body: shapes.FrtbPolicyDefinition,
    query: Annotated[Explained, Query()],
    shared: Shared,
    who: Who,
    response: Response,
) -> shapes.FrtbPolicyWritten:
    """Switch the FRTB charge on for a portfolio, or change its terms, from an evening on."""
    written = await run_in_threadpool(
        frtb_policies.set_frtb_policy, shared.database, who, series, body, query.reason
    )
    return await shared.settled(written, query.wait, response)


@router.get("/series/{series}/frtb-policy")
def get_frtb_policy(series: SeriesName, query: Annotated[PolicyQuery, Query()], db: Db) -> shapes.FrtbPolicy:
    return frtb_policies.get_frtb_policy(db, series, query)


@router.get("/series/{series}/frtb")
def get_frtb(series: SeriesName, query: Annotated[shapes.FrtbQuery, Query()], db: Db) -> shapes.FrtbCharge:
    """An evening's FRTB charge with every term, the desks' tests, and the total."""
    return frtb.get_frtb(db, series, query)


@router.get("/series/{series}/frtb/history", response_model=Page[shapes.FrtbCharge], responses=CSV_TOO)
def list_frtb_history(
    series: SeriesName, query: Annotated[shapes.EveningList, Query()], db: Db, request: Request
) -> Response:
    """The same for each evening, without the desks' tests."""
    return list_response(request, query, shapes.FrtbCharge, partial(frtb.frtb_history, db, series))


@router.post("/series/{series}/frtb-inputs", openapi_extra=needs("feeder"))
def post_frtb_inputs(
    series: SeriesName,
    body: shapes.FrtbInputs,
    query: Annotated[shapes.FrtbInputsOptions, Query()],
    db: Db,
    who: Who,
) -> shapes.FrtbInputsStored:
    """An evening's default risk charge and standardised charges, which the total needs."""
    return frtb_inputs.post_frtb_inputs(db, who, series, body, query)
