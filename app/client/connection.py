"""HTTP to one service: its key, retries, refusals and pages."""

import datetime as dt
import os
import random
import ssl
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any, Self, TypeVar

import httpx
from pydantic import ValidationError

from app import __version__
from app.client.answers import read_answer
from app.client.errors import ApiError, BadInput, Unreachable
from app.client.wire import json_of, query_of
from app.schemas.base import Item, Page, ProblemDocument

DEFAULT_URL = "http://127.0.0.1:8000"
PAGE_ROWS = 10_000

_PASSING_STATUSES = (429, 502, 503, 504)
# Not a read timeout: the service may still be at work on that request, and a second would slow it further.
_PASSING_ERRORS = (httpx.NetworkError, httpx.ConnectTimeout, httpx.RemoteProtocolError, httpx.ProxyError)
_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_RETRY_AFTER = 0.25, 8, 60
_POLLS_KEPT = 256

AnyPage = TypeVar("AnyPage", bound=Page[Any])


class Rows(list[Item]):
    """Every row of a list, with what the service said about them."""

    def __init__(self, items: Iterable[Item] = (), *, stale: bool = False, note: str | None = None) -> None:
        super().__init__(items)
        self.stale, self.note = stale, note

    def to_pandas(self) -> Any:
        """A data frame, indexed by `date` where the rows have one."""
        import pandas

        frame = pandas.json_normalize([row.model_dump() for row in self])
        if "date" in frame:
            frame.index = pandas.DatetimeIndex(frame.pop("date"))
        return frame


class Files(dict[str, bytes]):
    """The fields of a multipart body."""

    def parts(self) -> list[tuple[str, Any]]:
        return list(self.items())


class NamedFiles(Files):
    """Any number of files by their names, for one field."""

    def parts(self) -> list[tuple[str, Any]]:
        return [("file", named) for named in self.items()]


class Connection:
    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        timeout: float = 300,
        retries: int = 6,
        verify: ssl.SSLContext | bool = True,
    ) -> None:
        address = _address(url or os.environ.get("TAILWATCH_URL") or DEFAULT_URL)
        key = (os.environ.get("TAILWATCH_KEY", "") if key is None else key).strip()
        if not (key.isascii() and key.isprintable()):
            raise BadInput("The key holds a character that no key has. Copy it again.")
        self.url = str(address).rstrip("/")
        self._has_key, self._retries, self._timeout = bool(key), max(retries, 0), timeout
        self._polled: dict[str, httpx.Response] = {}
        self._http = httpx.Client(
            base_url=address,
            headers={"User-Agent": f"tailwatch/{__version__}"}
            | ({"Authorization": f"Bearer {key}"} if key else {}),
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
            verify=verify,
            # An office proxy cannot reach this machine's loopback, and need not see the key.
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.url!r})"

    def close(self) -> None:
        self._http.close()

    def _call(
        self, shape: type[Item], method: str, path: str, query: Mapping[str, Any] = {}, body: Any = None
    ) -> Item:
        return self._parsed(shape, self._send(method, path, query, body))

    def _whole(self, shape: type[AnyPage], path: str, query: Mapping[str, Any]) -> AnyPage:
        """The first page, holding the rows of all."""
        pages = list(self._pages(shape, path, {"limit": PAGE_ROWS, **query}))
        items = [item for page in pages for item in page.items]
        stale = any(page.stale for page in pages)
        return pages[0].model_copy(update={"items": items, "next": None, "stale": stale})

    def _rows(self, shape: type[Page[Item]], path: str, query: Mapping[str, Any] = {}) -> Rows[Item]:
        whole = self._whole(shape, path, query)
        return Rows(whole.items, stale=whole.stale, note=whole.note)

    def _pages(self, shape: type[AnyPage], path: str, query: Mapping[str, Any]) -> Iterator[AnyPage]:
        while True:
            yield (page := self._call(shape, "GET", path, query))
            if page.next is None:
                return
            # Only the query is taken: behind a proxy the link may name another host, which must not get the key.
            following = dict(httpx.URL(page.next).params)
            if following == query:
                raise Unreachable(
                    f"{self.url} gives the same page again. Check that its proxy passes queries."
                )
            query = following

    def _send(
        self, method: str, path: str, query: Mapping[str, Any] = {}, body: Any = None
    ) -> httpx.Response:
        """A body is a file's bytes, several files by name, or else JSON."""
        files, body = (body.parts(), None) if isinstance(body, Files) else (None, body)
        is_file = isinstance(body, bytes)
        request = self._http.build_request(
            method,
            path,
            params=query_of(query),
            files=files,
            content=body if is_file or body is None else json_of(body),
            headers={}
            if body is None
            else {"Content-Type": "application/octet-stream" if is_file else "application/json"},
        )
        if known := self._polled.get(str(request.url)):
            request.headers["If-None-Match"] = known.headers["ETag"]
        response = self._with_retries(request)
        if known and response.status_code == httpx.codes.NOT_MODIFIED:
            return known
        if not response.is_success:
            raise self._refusal(response)
        if method == "GET" and "ETag" in response.headers:
            if len(self._polled) >= _POLLS_KEPT:
                self._polled.clear()
            self._polled[str(request.url)] = response
        return response

    def _with_retries(self, request: httpx.Request) -> httpx.Response:
        """Writes too: the service makes each safe to repeat."""
        attempt = 0
        while True:
            last = attempt == self._retries
            pause = min(_FIRST_PAUSE * 2.0 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(0.75, 1)
            try:
                response = self._http.send(request)
            except httpx.RequestError as error:
                if last or not isinstance(error, _PASSING_ERRORS):
                    raise Unreachable(self._silence(error)) from error
            else:
                asked = _retry_after(response)
                if last or response.status_code not in _PASSING_STATUSES or asked > _LONGEST_RETRY_AFTER:
                    return response
                pause = max(pause, asked)
            time.sleep(pause)
            attempt += 1

    def _silence(self, error: httpx.RequestError) -> str:
        if isinstance(error, httpx.ReadTimeout):
            return f"{self.url} gave no answer within {self._timeout:g} seconds. Try again, or allow longer."
        return (
            f"Cannot reach Tailwatch at {self.url}: {str(error).rstrip('.') or type(error).__name__}. "
            "Check that it is running, and that TAILWATCH_URL names it."
        )

    def _refusal(self, response: httpx.Response) -> ApiError | Unreachable:
        try:
            problem = ProblemDocument.model_validate_json(response.content)
        except ValidationError:
            moved = response.headers.get("Location")
            remedy = (
                f"It points to {moved}, where the key is not sent unasked: use that URL if you trust it."
                if moved
                else "Check that the service is running, and that TAILWATCH_URL names it."
            )
            return Unreachable(
                f"{self.url} answered {response.status_code} {response.reason_phrase}, and not as Tailwatch "
                f"does. {remedy}"
            )
        if problem.status == httpx.codes.UNAUTHORIZED and not self._has_key:
            detail = "No API key was given. Set TAILWATCH_KEY to one; `tailwatch keys create` makes them."
            problem = problem.model_copy(update={"detail": detail})
        return ApiError(problem)

    def _parsed(self, shape: type[Item], response: httpx.Response) -> Item:
        try:
            return read_answer(shape, response.content)
        except ValidationError as error:
            raise Unreachable(
                f"The answer of {self.url} is not that of Tailwatch {__version__}. "
                "Check the URL, and that the client and the service are of one version."
            ) from error


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        address = httpx.URL(url.strip())
        if address.scheme in ("http", "https") and address.host:
            if address.userinfo or address.query or address.fragment:
                raise BadInput("The service's URL must hold no user, password, ? or #. Give the key apart.")
            return address
    raise BadInput(f"The service's URL must look like {DEFAULT_URL} or https://HOST.")


def _retry_after(response: httpx.Response) -> float:
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(asked) - dt.datetime.now(dt.UTC)).total_seconds()
    return 0
