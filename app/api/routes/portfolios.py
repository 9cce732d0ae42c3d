"""Portfolios: their holdings, where their risk is, and stress scenarios."""

from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.bodies import json_or_file, json_or_file_schema, named_files, named_files_schema, release_body
from app.api.context import Db, ModelName, SeriesName, Shared, Who
from app.api.guard import guarded_router, needs
from app.api.lists import CSV_TOO, list_response
from app.api.openapi import accepted
from app.schemas import portfolios as shapes
from app.schemas.base import NAME_PATTERN, Day, Page
from app.schemas.queries import AsKnown, Explained, Waiting, Withdrawing
from app.schemas.series import Withdrawal
from app.schemas.setup import BankSetUp, SetupOptions
from app.services.catalogue import new_desks, scenarios, setup
from app.services.intake import closings, holdings, postings
from app.services.on_demand import attribution, portfolio_risk, stress_results

router = guarded_router("Portfolios")

ScenarioName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["lehman-2008"])]


@router.post(
    "/series/{series}/holdings",
    openapi_extra=needs("feeder", requestBody=json_or_file_schema(shapes.SnapshotBatch)),
    responses=accepted(shapes.HoldingsStored),
)
async def post_holdings(
    series: SeriesName,
    query: Annotated[shapes.HoldingsUpload, Query()],
    shared: Shared,
    who: Who,
    request: Request,
    response: Response,
) -> shapes.HoldingsStored:
    """Store snapshots from JSON, or from a file with `date`, `series` and `amount` or `quantity`."""
    body = await json_or_file(request, shapes.SnapshotBatch)
    written = await run_in_threadpool(new_desks.upload_desks, shared.database, who, series, body, query)
    release_body(request)
    return await shared.settled(written, query.wait, response)


@router.post(
    "/holdings",
    openapi_extra=needs("feeder", requestBody=json_or_file_schema(shapes.PortfolioSnapshotBatch)),
    responses=accepted(shapes.HoldingsStored),
)
async def post_many_holdings(
    query: Annotated[shapes.HoldingsUpload, Query()],
    shared: Shared,
    who: Who,
    request: Request,
    response: Response,
) -> shapes.HoldingsStored:
    """For many portfolios at once: each snapshot, or row of a file, has a `portfolio`."""
    body = await json_or_file(request, shapes.PortfolioSnapshotBatch)
    written = await run_in_threadpool(new_desks.upload_desks, shared.database, who, None, body, query)
    release_body(request)
    return await shared.settled(written, query.wait, response)


@router.post(
    "/bank/setup",
    openapi_extra=needs("officer", requestBody=named_files_schema("prices", "holdings")),
    responses=accepted(BankSetUp),
)
async def set_up_bank(
    query: Annotated[SetupOptions, Query()], shared: Shared, who: Who, request: Request, response: Response
) -> BankSetUp:
    """Create the series and portfolios of two files, store both, and give each portfolio a model."""
    prices, held = await named_files(request, "prices", "holdings")
    written = await run_in_threadpool(setup.set_up_bank, shared.database, who, prices, held, query)
    release_body(request)
    return await shared.settled(written, query.wait, response)


@router.get("/series/{series}/holdings", response_model=shapes.ValuedHoldings, responses=CSV_TOO)
def list_holdings(
    series: SeriesName, query: Annotated[shapes.HoldingsQuery, Query()], db: Db, request: Request
) -> Response:
    """An evening's direct holdings, valued in the portfolio's currency."""
    return list_response(
        request, query, shapes.ValuedHolding, partial(portfolio_risk.valued_holdings, db, series)
    )


@router.delete(
    "/series/{series}/holdings/{date}", openapi_extra=needs("officer"), responses=accepted(Withdrawal)
)
async def withdraw_holdings(
    series: SeriesName,
    date: Annotated[Day, Path()],
    query: Annotated[Withdrawing, Query()],
    shared: Shared,
    who: Who,
    response: Response,
) -> Withdrawal:
    """The snapshot before it stays in force. Every earlier revision is kept."""
    written = await run_in_threadpool(
        holdings.withdraw_snapshot, shared.database, who, series, date, query.reason
    )
    return await shared.settled(written, query.wait, response)


@router.post("/series/{series}/close", openapi_extra=needs("officer"), responses=accepted(shapes.Closed))
async def close_evening(
    series: SeriesName,
    body: shapes.Closing,
    query: Annotated[Waiting, Query()],
    shared: Shared,
    who: Who,
    response: Response,
) -> shapes.Closed:
    """Go on to an evening without the series in `waiting_for`. The forecast's note names them."""
    written = await run_in_threadpool(closings.close_evening, shared.database, who, series, body)
    return await shared.settled(written, query.wait, response)


@router.post(
    "/series/{series}/scenario-pnl",
    openapi_extra=needs("feeder", requestBody=json_or_file_schema(shapes.ScenarioPnl)),
    responses=accepted(shapes.Stored),
)
async def post_scenario_pnl(
    series: SeriesName,
    query: Annotated[shapes.DatedUpload, Query()],
    shared: Shared,
    who: Who,
    request: Request,
    response: Response,
) -> shapes.Stored:
    """A pricer's revaluation of a `pnl` series on past days. In a portfolio it replaces the series' history."""
    body = await json_or_file(request, shapes.ScenarioPnl)
    written = await run_in_threadpool(postings.upload_scenario_pnl, shared.database, who, series, body, query)
    release_body(request)
    return await shared.settled(written, query.wait, response)


@router.get(
    "/series/{series}/models/{model}/contributions", response_model=shapes.Contributions, responses=CSV_TOO
)
def list_contributions(
    series: SeriesName,
    model: ModelName,
    query: Annotated[shapes.ContributionQuery, Query()],
    db: Db,
    request: Request,
) -> Response:
    """Each holding's part of a forecast. The parts sum to it, and a hedge's is negative."""
    return list_response(
        request, query, shapes.Contribution, partial(portfolio_risk.list_contributions, db, series, model)
    )


@router.post("/series/{series}/what-if", openapi_extra=needs("viewer"))
def what_if(series: SeriesName, body: shapes.WhatIf, db: Db) -> shapes.WhatIfResult:
    """Tonight's VaR, ES and charge before and after some trades. Nothing is stored."""
    return portfolio_risk.what_if(db, series, body)


@router.get("/series/{series}/stress", response_model=shapes.StressResults, responses=CSV_TOO)
def list_stress_results(
    series: SeriesName, query: Annotated[shapes.StressQuery, Query()], db: Db, request: Request
) -> Response:
    """An evening's holdings under every scenario, and on the worst day and ten days of their history."""
    return list_response(
        request, query, shapes.StressResult, partial(stress_results.stress_results, db, series)
    )


@router.get("/series/{series}/attribution")
def get_attribution(
    series: SeriesName, query: Annotated[shapes.AttributionQuery, Query()], db: Db
) -> shapes.PnlAttribution:
    """The P&L attribution test of MAR32."""
    return attribution.pnl_attribution(db, series, query)


@router.get("/scenarios", response_model=Page[shapes.Scenario], responses=CSV_TOO)
def list_scenarios(query: Annotated[shapes.ScenarioList, Query()], db: Db, request: Request) -> Response:
    return list_response(request, query, shapes.Scenario, partial(scenarios.list_scenarios, db))


@router.get("/scenarios/{name}")
def get_scenario(name: ScenarioName, query: Annotated[AsKnown, Query()], db: Db) -> shapes.Scenario:
    return scenarios.get_scenario(db, name, query.known_at)


@router.put("/scenarios/{name}", openapi_extra=needs("officer"))
def put_scenario(
    name: ScenarioName,
    body: shapes.ScenarioDefinition,
    query: Annotated[Explained, Query()],
    db: Db,
    who: Who,
) -> shapes.Scenario:
    """A replay of a past period, or shocks to some series."""
    return scenarios.define_scenario(db, who, name, body, query.reason)


@router.delete("/scenarios/{name}", openapi_extra=needs("officer"))
def remove_scenario(
    name: ScenarioName, query: Annotated[Explained, Query()], db: Db, who: Who
) -> shapes.Scenario:
    return scenarios.remove_scenario(db, who, name, query.reason)
