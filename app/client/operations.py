"""Jobs, the audit log and the service's health."""

import math
import time
from collections.abc import Iterable
from typing import TypeVar, Unpack

from app.client.connection import Connection, Rows
from app.client.errors import JobFailed, JobTimeout
from app.client.options import Period, Progress, Wait
from app.schemas.base import FlowsUp, Job, JobStatus, Page, Written
from app.schemas.operations import AuditEntry, Caller, Health, Readiness

AnyWritten = TypeVar("AnyWritten", bound=Written)

# Seconds that the service holds each poll. Proxies commonly cut a silent connection at 30 or 60.
_HOLD, _HOLD_WHILE_WATCHED = 20, 0.5


class OperationRoutes(Connection):
    def job(self, job_id: int) -> Job:
        return self._call(Job, "GET", f"/v1/jobs/{job_id:d}")

    def list_jobs(self, *, series: str | None = None, status: JobStatus | None = None) -> Rows[Job]:
        return self._rows(Page[Job], "/v1/jobs", {"series": series, "status": status})

    def wait(self, job: Job | int, *, timeout: float | None = None, progress: Progress | None = None) -> Job:
        """The job once it is done. `progress` is called with its state, about twice a second."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        job = job if isinstance(job, Job) else self.job(job)
        hold = min(_HOLD_WHILE_WATCHED if progress else _HOLD, self._timeout / 2)
        while True:
            if progress:
                progress(job)
            if job.status == "done":
                return job
            if job.status == "failed" or (job.finished_at and job.status not in ("queued", "running")):
                raise JobFailed(job)
            if (left := deadline - time.monotonic()) <= 0:
                raise JobTimeout(job)
            job = self._call(Job, "GET", f"/v1/jobs/{job.id}", {"wait": round(min(hold, left), 3)})

    def audit(
        self,
        *,
        series: str | None = None,
        actor: str | None = None,
        action: str | None = None,
        **period: Unpack[Period],
    ) -> Rows[AuditEntry]:
        """Who changed what, when and why."""
        query = {"series": series, "actor": actor, "action": action, **period}
        return self._rows(Page[AuditEntry], "/v1/audit", query)

    def me(self) -> Caller:
        """The name and role of the key."""
        return self._call(Caller, "GET", "/v1/me")

    def health(self) -> Health:
        return self._call(Health, "GET", "/healthz")

    def readiness(self) -> Readiness:
        return self._call(Readiness, "GET", "/readyz")

    def metrics(self) -> str:
        """In Prometheus' text format."""
        return self._send("GET", "/metrics").text

    def _settled(self, written: AnyWritten, wait: Wait, progress: Progress | None) -> AnyWritten:
        above = written.jobs if isinstance(written, FlowsUp) else []
        jobs = self.wait_for_all(
            [written.job, *above] if written.job else above, wait=wait, progress=progress
        )
        update: dict[str, object] = {"job": jobs[0]} if written.job else {}
        return written.model_copy(update=update | ({"jobs": jobs} if above else {}))

    def wait_for_all(
        self, jobs: Iterable[Job], *, wait: Wait = True, progress: Progress | None = None
    ) -> list[Job]:
        """Each of these jobs once, when all have ended. Only then is a failure raised."""
        jobs = {job.id: job for job in jobs}.values()
        if not wait:
            return list(jobs)
        deadline = time.monotonic() + (math.inf if wait is True else wait)
        finished, failures = [], []
        for job in jobs:
            # One series' failure must not leave the caller reading the others too early.
            try:
                finished.append(
                    self.wait(job, timeout=max(deadline - time.monotonic(), 0.001), progress=progress)
                )
            except JobFailed as failure:
                failures.append(failure)
        for other in failures[1:]:
            failures[0].add_note(str(other))
        if failures:
            raise failures[0]
        return finished
