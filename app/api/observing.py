"""Around every request: an id, a log line, metrics, and a problem document for whatever went wrong."""

import logging
import re
import secrets
import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import as_problem, problem_response
from app.logs import request_id
from app.services.forecasting.monitoring import workload
from app.store.database import Database
from app.store.postgres.faults import CONNECTION_ERRORS

logger = logging.getLogger(__name__)

_USABLE_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")
_METHODS = {"GET", "HEAD", "POST", "PUT", "DELETE"}


class Metrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database
        self._registry = CollectorRegistry()
        self.requests = Counter(
            "tailwatch_requests", "Requests answered.", ["method", "route", "status"], registry=self._registry
        )
        self.seconds = Histogram(
            "tailwatch_request_seconds", "Time to answer.", ["method", "route"], registry=self._registry
        )
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        """The workers' figures, which come from the database and so are the same on every API process."""
        try:
            now = workload(self._database)
        except CONNECTION_ERRORS:
            now = None
        yield GaugeMetricFamily("tailwatch_database_up", "Whether the database answers.", now is not None)
        if now is None:
            return
        for family, figures in (
            (GaugeMetricFamily("tailwatch_queue_depth", "Open jobs.", labels=["status"]), now.open_jobs),
            (CounterMetricFamily("tailwatch_jobs", "Finished jobs.", labels=["status"]), now.finished_jobs),
            (CounterMetricFamily("tailwatch_fits", "Forecasts stored.", labels=["status"]), now.fits),
        ):
            for status, figure in figures.items():
                family.add_metric([status], figure)
            yield family
        buckets = [(floatToGoString(bound), count) for bound, count in now.jobs_within.items()]  # type: ignore[no-untyped-call]
        yield HistogramMetricFamily("tailwatch_job_seconds", "Work time of a job.", buckets, now.job_seconds)
        yield GaugeMetricFamily("tailwatch_workers", "Workers with a recent heartbeat.", now.workers)
        age_name, age_help = "tailwatch_newest_forecast_age_seconds", "Time since a forecast was last stored."
        yield GaugeMetricFamily(age_name, age_help, now.newest_forecast_age)


class Observing:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        offered = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        identity = offered.decode() if _USABLE_ID.fullmatch(offered) else secrets.token_hex(8)
        request_id.set(identity)
        started, status = time.perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", identity.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *marks]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except Exception as error:
            if status:
                # Too late for a problem document: break the connection, so that no half answer passes as whole.
                raise
            await problem_response(as_problem(error))(scope, receive, send_marked)
        finally:
            self._note(scope, status, time.perf_counter() - started)
        return None

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.requests.labels(method, route, status).inc()
        self._metrics.seconds.labels(method, route).observe(seconds)
        fields = {
            "method": scope["method"],
            "path": scope["path"],
            "status": status,
            "ms": round(seconds * 1000, 1),
        }
        logger.info("request", extra={"fields": fields})
