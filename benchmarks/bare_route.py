"""The peer for polling: a FastAPI route that does one indexed SELECT, with no key, log or metrics."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from psycopg_pool import AsyncConnectionPool

pool = AsyncConnectionPool(
    os.environ["TAILWATCH_DATABASE_URL"], kwargs={"autocommit": True}, max_size=6, open=False
)


@asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[None]:
    async with pool:
        yield


app = FastAPI(lifespan=lifespan)


@app.get("/latest/{model_id}")
async def latest(model_id: int) -> dict[str, float]:
    async with pool.connection() as connection:
        query = "SELECT var[3] FROM forecasts WHERE model_id = %s ORDER BY as_of DESC, revision DESC LIMIT 1"
        row = await (await connection.execute(query, [model_id])).fetchone()
    return {"var": row[0] if row else 0.0}
