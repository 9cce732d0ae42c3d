"""Send webhooks, by the Standard Webhooks convention. Each receiver has a task of its own on the worker's loop."""

import asyncio
import base64
import hmac
import logging
import ssl
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import timedelta
from typing import Any, TypeVar

import httpx
import orjson

from app import __version__
from app.errors import Invalid
from app.services.controls.webhooks import SECRET_PREFIX, allowed_url
from app.store.controls import webhooks
from app.store.controls.webhooks import Claimed
from app.store.database import Database
from app.store.postgres.faults import DATABASE_ERRORS

logger = logging.getLogger(__name__)

ANSWER_SECONDS = 15
# The pause doubles from two seconds up to an hour, so these attempts span about three days.
MOST_ATTEMPTS = 84
_LONGEST_PAUSE = 3600
_LEASE = timedelta(seconds=2 * ANSWER_SECONDS)

Found = TypeVar("Found")


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def pause_after(attempts: int) -> timedelta | None:
    """None once it is time to give up."""
    return timedelta(seconds=min(2**attempts, _LONGEST_PAUSE)) if attempts < MOST_ATTEMPTS else None


class Courier:
    def __init__(self, database: Database, hosts: Collection[str]) -> None:
        self._database, self._hosts = database, hosts

    async def run(self) -> None:
        """Until it is cancelled. It outlasts database outages."""
        sending: dict[int, asyncio.Task[None]] = {}
        while True:
            await asyncio.sleep(1)
            with suppress(*DATABASE_ERRORS):
                for webhook_id in await self._query(webhooks.with_work):
                    if webhook_id not in sending or sending[webhook_id].done():
                        sending[webhook_id] = asyncio.create_task(self._drain(webhook_id))

    async def _drain(self, webhook_id: int) -> None:
        """Until one fails, so that a receiver that is down gets at most one call a second."""
        # Not through a proxy that the environment names: only the allowed host is ever connected to.
        client = httpx.AsyncClient(
            verify=await asyncio.to_thread(ssl.create_default_context), trust_env=False, timeout=None
        )
        async with client:
            with suppress(*DATABASE_ERRORS):
                while delivery := await self._query(webhooks.claim, webhook_id, _LEASE):
                    error = await self._send(client, delivery)
                    pause = pause_after(delivery.attempts) if error else None
                    await self._query(webhooks.settle, delivery.id, error, pause)
                    if error:
                        fields = {"webhook": delivery.webhook, "delivery": delivery.id, "error": error}
                        logger.warning("a webhook was not delivered", extra={"fields": fields})
                        return

    async def _send(self, client: httpx.AsyncClient, delivery: Claimed) -> str | None:
        """Answers why it failed, if it did."""
        event = "evening.finished" if delivery.event == "evening" else f"alert.{delivery.event}"
        body = orjson.dumps({"type": event, "timestamp": delivery.created_at, "data": delivery.data})
        message_id, now = str(delivery.message_id), int(time.time())
        headers = {
            "Content-Type": "application/json",
            "User-Agent": f"tailwatch/{__version__}",
            "webhook-id": message_id,
            "webhook-timestamp": str(now),
            "webhook-signature": signature(delivery.secret, message_id, now, body),
        }
        try:
            url = allowed_url(delivery.url, self._hosts)
            # As a stream, so that the answer's body is never read.
            request = client.stream("POST", url, content=body, headers=headers, follow_redirects=False)
            async with asyncio.timeout(ANSWER_SECONDS), request as answer:
                moved = " Redirects are not followed." if answer.is_redirect else ""
                return None if answer.is_success else f"The receiver answered {answer.status_code}.{moved}"
        except Invalid as refusal:
            return refusal.detail
        except TimeoutError:
            return f"The receiver gave no answer within {ANSWER_SECONDS} seconds."
        except (httpx.ConnectError, OSError) as error:
            return f"The receiver cannot be reached: {error}"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            # Without its message, which can quote what was sent or answered.
            return f"The exchange with the receiver broke off ({type(error).__name__})."

    async def _query(self, query: Callable[..., Found], *arguments: Any) -> Found:
        def committed() -> Found:
            with self._database.write() as connection:
                return query(connection, *arguments)

        return await asyncio.to_thread(committed)
