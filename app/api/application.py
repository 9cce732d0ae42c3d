"""Assemble the API."""

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app import __version__
from app.api.addressing import Addressing
from app.api.context import Context
from app.api.observing import Metrics, Observing
from app.api.openapi import add_documentation
from app.api.polling import Polling
from app.api.problems import handle_problems
from app.api.routes import (
    calculations,
    calendars,
    capital,
    controls,
    dashboard,
    evenings,
    external,
    forecasts,
    frtb,
    instruments,
    models,
    operations,
    portfolios,
    report,
    series,
)
from app.services import calculators
from app.services.access import digest_of
from app.store.database import Database
from app.store.postgres.probes import Probes


def create_app(
    database: Database,
    admin_key: str | None = None,
    root_path: str = "",
    webhook_hosts: Collection[str] = (),
    *,
    today_by_data: bool = False,
) -> FastAPI:
    context = Context(
        database,
        Probes(database.conninfo),
        digest_of(admin_key.strip()) if admin_key else None,
        webhook_hosts,
        today_by_data,
    )

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        await context.probes.open()
        yield
        calculators.on_demand.close()
        calculators.analyses.close()
        calculators.reports.close()
        calculators.stand_in.close()
        await context.probes.close()

    app = FastAPI(
        title="Tailwatch",
        version=__version__,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context, app.state.metrics = context, Metrics(database)
    for module in (
        series,
        calendars,
        portfolios,
        instruments,
        models,
        external,
        forecasts,
        capital,
        evenings,
        frtb,
        controls,
        dashboard,
        report,
        calculations,
        operations,
    ):
        app.include_router(module.router)
    app.include_router(operations.unversioned)
    app.include_router(dashboard.pages)
    add_documentation(app)
    handle_problems(app)
    app.add_middleware(Polling, context=context)
    app.add_middleware(Addressing, root_path=root_path)
    app.add_middleware(Observing, metrics=app.state.metrics)
    return app
