"""Read request bodies within the stated limits, as JSON or as a file."""

import asyncio
import json
import re
from collections import Counter
from collections.abc import AsyncGenerator, Awaitable, Callable
from tempfile import SpooledTemporaryFile
from typing import Any, TypeVar

from fastapi import HTTPException, Request
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.requests import ClientDisconnect

from app import request_limits as limits
from app.api.problems import invalid_fields
from app.errors import Invalid, Problem, TooLarge
from app.ingest.formats.json_tables import holds_table

Body = TypeVar("Body", bound=BaseModel)

_LARGE_BYTES = 2**20
_JSON_LINES = re.compile(rb"\s*\{[^\[\n]*\}[ \r]*\n\{")
# A body that sets one of these must not be stored as if it had not.
_NEVER_DATA = {"dry_run", "restate", "reason"}
DESCRIBED_SHAPES: dict[str, type[BaseModel]] = {}
"""Of the bodies that routes read themselves, which FastAPI therefore leaves out of the OpenAPI document."""
_FILE = {"type": "string", "format": "binary"}


class BoundedRequest(Request):
    def __init__(
        self,
        request: Request,
        large_body: asyncio.Semaphore,
        *,
        json_only: bool,
        when_read: Callable[[], Awaitable[None]],
    ) -> None:
        if json_only:
            # `curl -d` labels JSON as a form. Keys travel in a header, so the label guards against nothing.
            others = [header for header in request.scope["headers"] if header[0] != b"content-type"]
            request.scope["headers"] = [*others, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        self._large_body, self._holds_turn, self._json_only = large_body, False, json_only
        self._when_read = when_read

    async def stream(self) -> AsyncGenerator[bytes, None]:
        declared = self.headers.get("content-length", "")
        _check_size(int(declared) if declared.isdecimal() else 0)
        size = 0
        try:
            async for chunk in super().stream():
                size += len(chunk)
                _check_size(size)
                yield chunk
        except ClientDisconnect:
            raise Invalid("The upload was cut off, and nothing was stored. Send it again.") from None

    async def body(self) -> bytes:
        """A large body waits on disk for its turn, so that a slow sender holds up nobody."""
        if not hasattr(self, "_body"):
            with SpooledTemporaryFile(_LARGE_BYTES) as spool:
                try:
                    async for chunk in self.stream():
                        spool.write(chunk)
                    await self._take_turn(spool.tell())
                except Problem as problem:
                    raise self._passable(problem) from None
                spool.seek(0)
                self._body = spool.read()
        return self._body

    async def json(self) -> Any:
        try:
            return await run_in_threadpool(parse_json, await self.body())
        except Problem as problem:
            raise self._passable(problem) from None

    async def file(self) -> bytes:
        """The body itself, or its multipart field `file`."""
        if not self.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            data = await self.body()
        else:
            (data,) = await self.files("file")
        if not data.strip():
            raise Invalid("The body is empty. Send JSON, or the bytes of a CSV or Excel file.")
        return data

    async def any_files(self) -> list[tuple[str, bytes]]:
        """Every file of a multipart body, with its name."""
        async with self.form(
            max_files=limits.EVENING_FILES, max_fields=20, max_part_size=_LARGE_BYTES
        ) as form:
            parts = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
            if not parts or len(parts) < len(form.multi_items()):
                raise Invalid("Send each file as a multipart field named file. Options go in the query.")
            await self._take_turn(sum(part.size or 0 for part in parts))
            return [
                (part.filename or f"file {place}", await part.read()) for place, part in enumerate(parts, 1)
            ]

    async def files(self, *names: str) -> list[bytes]:
        """Its multipart fields of these names, which must be all that it has."""
        async with self.form(max_files=len(names), max_fields=20, max_part_size=_LARGE_BYTES) as form:
            if sorted(name for name, _ in form.multi_items()) != sorted(names):
                fields = "one multipart field" if len(names) == 1 else "the multipart fields"
                raise Invalid(f"Send {fields}, named {' and '.join(names)}. Options go in the query.")
            parts = [form[name] for name in names]
            await self._take_turn(sum(part.size or 0 for part in parts if isinstance(part, UploadFile)))
            return [
                await part.read() if isinstance(part, UploadFile) else part.encode(errors="replace")
                for part in parts
            ]

    async def _take_turn(self, size: int) -> None:
        if size > _LARGE_BYTES:
            await self._large_body.acquire()
            self._holds_turn = True
        await self._when_read()

    def release(self) -> None:
        self._body = b""
        if self._holds_turn:
            self._holds_turn = False
            self._large_body.release()

    def _passable(self, problem: Problem) -> Exception:
        # While FastAPI reads a body, it turns every exception but its own into a bare 400.
        return HTTPException(problem.status, problem) if self._json_only else problem


def _check_size(size: int) -> None:
    if size > limits.BODY_BYTES:
        raise TooLarge(f"The body is larger than {limits.BODY_BYTES // 2**20} MB. Send it in parts.")


def parse_json(data: bytes) -> Any:
    # Counted before parsing, since a parsed value takes many times the memory of its text.
    if sum(map(data.count, (b",", b"[", b"{"))) > limits.JSON_VALUES:
        raise TooLarge(
            f"The JSON holds more than {limits.JSON_VALUES:,} values. Send it in parts, or as CSV."
        )
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise Invalid(
            f"The body is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}."
        ) from None
    except RecursionError:
        raise Invalid("The JSON is nested too deeply. Flatten it.") from None
    except UnicodeDecodeError as error:
        raise Invalid(f"The JSON is not UTF-8 at byte {error.start}. Save it as UTF-8.") from None
    except ValueError:
        raise Invalid("The JSON holds a number with thousands of digits. Shorten it.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise Invalid(f"A JSON object gives the field {name[:50]!r} twice. Give it once.")
    return fields


async def json_or_file(request: Request, shape: type[Body]) -> Body | bytes:
    """Told from the bytes: tools label their uploads carelessly."""
    assert isinstance(request, BoundedRequest)
    data = await request.file()
    opening = data[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")[:1]
    labelled_json = "json" in request.headers.get("content-type", "").partition(";")[0]
    a_list = re.match(rb"\s*\[\s*[\[{\]]", data)
    if opening == b"{" or a_list or (labelled_json and (opening in b"[/" or b"\n" not in data.strip())):
        return await run_in_threadpool(_validated, data, shape)
    return data


def _validated(data: bytes, shape: type[Body]) -> Body | bytes:
    """The bytes again where they are a table as a vendor or a data frame writes it, to be read as a file."""
    if _JSON_LINES.match(data):
        return data
    if not _is_addressed_to(body := parse_json(data), shape) and holds_table(body):
        return data
    if not isinstance(body, dict):
        fields = ", ".join(
            f'"{name}": [...]' for name, field in shape.model_fields.items() if field.is_required()
        )
        raise Invalid(f"The body must be a JSON object: {{{fields}}}.")
    try:
        return shape.model_validate(body)
    except ValidationError as error:
        errors = error.errors(include_url=False)
        # FRED and others call their rows `observations` too, but have fields of their own around and in them.
        foreign = [error["loc"] for error in errors if error["type"] == "extra_forbidden"]
        if (
            {len(place) > 1 for place in foreign} == {True, False}
            and _NEVER_DATA.isdisjoint(body)
            and holds_table(body)
        ):
            return data
        raise invalid_fields(errors) from None


def _is_addressed_to(body: Any, shape: type[BaseModel]) -> bool:
    """Whether it has a field of the request. A data frame's column of the same name is an object, which none is."""
    named = shape.model_fields.keys() | _NEVER_DATA
    return isinstance(body, dict) and any(name in named and not isinstance(body[name], dict) for name in body)


def release_body(request: Request) -> None:
    """Before holding an answer for a job, let the next large body in."""
    assert isinstance(request, BoundedRequest)
    request.release()


async def named_files(request: Request, *names: str) -> list[bytes]:
    assert isinstance(request, BoundedRequest)
    return await request.files(*names)


async def any_files(request: Request) -> list[tuple[str, bytes]]:
    assert isinstance(request, BoundedRequest)
    return await request.any_files()


def any_files_schema() -> dict[str, Any]:
    fields = {
        "type": "object",
        "properties": {"file": {"type": "array", "items": _FILE}},
        "required": ["file"],
    }
    return {"required": True, "content": {"multipart/form-data": {"schema": fields}}}


def named_files_schema(*names: str) -> dict[str, Any]:
    fields = {"type": "object", "properties": dict.fromkeys(names, _FILE), "required": list(names)}
    return {"required": True, "content": {"multipart/form-data": {"schema": fields}}}


async def one_file(request: Request) -> bytes:
    assert isinstance(request, BoundedRequest)
    return await request.file()


def file_schema() -> dict[str, Any]:
    forms = {"text/csv": {"schema": {"type": "string"}}, "application/octet-stream": {"schema": _FILE}}
    return {"required": True, "content": forms | named_files_schema("file")["content"]}


def json_or_file_schema(shape: type[BaseModel]) -> dict[str, Any]:
    DESCRIBED_SHAPES[shape.__name__] = shape
    as_json = {"application/json": {"schema": {"$ref": f"#/components/schemas/{shape.__name__}"}}}
    return {"required": True, "content": as_json | file_schema()["content"]}
