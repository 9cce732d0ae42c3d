"""What the routes share within one API process."""

import asyncio
import hmac
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event
from typing import Annotated, TypeVar

from fastapi import Depends, Path, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.writers import Writers, end_turn
from app.errors import Unauthenticated
from app.schemas.base import NAME_PATTERN, FlowsUp, Job, Written
from app.schemas.operations import Caller
from app.services.access import FROM_SETTINGS, digest_of
from app.services.forecasting.jobs import get_jobs
from app.store.database import Database
from app.store.postgres.faults import CONNECTION_ERRORS
from app.store.postgres.probes import Probes

AnyWritten = TypeVar("AnyWritten", bound=Written)


def presented_digest(authorization: str | None) -> str | None:
    scheme, _, key = (authorization or "").strip().partition(" ")
    return digest_of(key.strip()) if scheme.lower() == "bearer" and key.strip() else None


def status_for(jobs: Sequence[Job]) -> int:
    return 200 if all(job.finished_at for job in jobs) else 202


@dataclass
class Context:
    database: Database
    probes: Probes
    admin_digest: str | None
    webhook_hosts: Collection[str] = ()
    today_by_data: bool = False
    """For a service that replays history: today is the day after its newest data."""
    stopping: Event = field(default_factory=Event)
    """Set at shutdown, so that held answers go out instead of being cut off."""
    large_body: asyncio.Semaphore = field(default_factory=asyncio.Semaphore)
    """Large bodies are parsed one at a time, which bounds the memory they can take."""
    writers: Writers = field(default_factory=Writers)

    def is_admin_digest(self, digest: str) -> bool:
        return self.admin_digest is not None and hmac.compare_digest(digest, self.admin_digest)

    async def authenticate(self, authorization: str | None) -> Caller:
        digest = presented_digest(authorization)
        if digest is None:
            raise Unauthenticated(
                "Send an API key in the header 'Authorization: Bearer KEY'. Make one with: tailwatch keys create"
            )
        if self.is_admin_digest(digest):
            return FROM_SETTINGS
        if holder := await self.probes.key_holder(digest):
            return Caller(name=holder[0], role=holder[1])
        raise Unauthenticated(
            "This API key is unknown or revoked. Make a new one with: tailwatch keys create"
        )

    async def await_jobs(self, jobs: Sequence[Job], seconds: float) -> list[Job]:
        """The jobs once they have finished, or time has run out."""
        end_turn()
        deadline, pause = time.monotonic() + seconds, 0.01
        ids = unfinished = [job.id for job in jobs]
        # The data is stored by now, so a database that goes away meanwhile must not fail the request.
        while unfinished and (left := deadline - time.monotonic()) > 0 and not self.stopping.is_set():
            await asyncio.sleep(min(pause, left))
            pause = min(pause * 1.15, 0.25)
            with suppress(*CONNECTION_ERRORS):
                unfinished = await self.probes.open_jobs(unfinished)
        if jobs and seconds:
            with suppress(*CONNECTION_ERRORS):
                jobs = await run_in_threadpool(get_jobs, self.database, ids)
        return list(jobs)

    async def settled(self, written: AnyWritten, seconds: float, response: Response) -> AnyWritten:
        if not (
            jobs := written.jobs if isinstance(written, FlowsUp) else [written.job] if written.job else []
        ):
            return written
        jobs = await self.await_jobs(jobs, seconds)
        response.status_code = status_for(jobs)
        own = next((job for job in jobs if written.job and job.id == written.job.id), None)
        return written.model_copy(
            update={"job": own} | ({"jobs": jobs} if isinstance(written, FlowsUp) else {})
        )


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _database(request: Request) -> Database:
    return (await _context(request)).database


async def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


Shared = Annotated[Context, Depends(_context)]
Db = Annotated[Database, Depends(_database)]
Who = Annotated[Caller, Depends(caller_of)]
SeriesName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["sp500"])]
ModelName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["gjr-evt"])]
