"""Every error as an RFC 9457 problem document."""

import json
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from pydantic_core import to_jsonable_python
from starlette.exceptions import HTTPException

from app.api.addressing import route_path
from app.errors import Invalid, NotFound, Problem, Unavailable
from app.logs import request_id
from app.risk.base import UnusableInput
from app.schemas.base import CURRENCY_PATTERN, NAME_PATTERN, NAME_RULE
from app.store.postgres import faults

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "2"}, 503: {"Retry-After": "2"}}
_PATTERN_RULES = {
    NAME_PATTERN: NAME_RULE,
    CURRENCY_PATTERN: "give an ISO code of three capitals, such as USD",
}
_PLAIN_MESSAGES = {
    "extra_forbidden": "is not a known field: remove it, or check its spelling in /docs",
    "missing": "is required",
    "finite_number": "must be a finite number, not NaN or infinity: leave the day out if it has no figure",
    "date_from_datetime_inexact": "has a time of day: give the date alone, as YYYY-MM-DD",
    **dict.fromkeys(
        ("model_type", "model_attributes_type", "dict_type"),
        "must be a JSON object: see /docs for its fields",
    ),
}


def problem_response(problem: Problem) -> Response:
    return _document(problem.status, problem.code, problem.title, problem.detail, problem.extras)


def _document(
    status: int,
    code: str,
    title: str,
    detail: str,
    extras: Mapping[str, Any],
    headers: Mapping[str, str] | None = None,
) -> Response:
    fields = {"type": f"urn:tailwatch:problem:{code}", "title": title, "status": status, "detail": detail}
    # Escaped to ASCII, since a detail may quote text that UTF-8 cannot hold.
    body = json.dumps(fields | {"request_id": request_id.get()} | dict(extras), default=to_jsonable_python)
    return Response(body, status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def invalid_fields(errors: Sequence[Any]) -> Invalid:
    found = [{"field": _place(error["loc"]), "message": _message(error)} for error in errors[:20]]
    detail = "; ".join(f"{one['field']}: {one['message']}" for one in found[:3])
    more = f"; and {len(errors) - 3} more" if len(errors) > 3 else ""
    return Invalid(f"{detail}{more}.", errors=found)


def _place(location: Sequence[str | int]) -> str:
    parts = location[1:] if len(location) > 1 and location[0] in ("body", "query", "path") else location
    return (
        "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in parts).lstrip(".")
        or "body"
    )


def _message(error: Mapping[str, Any]) -> str:
    if error["type"] == "missing" and error["loc"][-1:] == ("value",):
        return "is required: to add a field to a stored date, repeat its stored value"
    if error["type"] in _PLAIN_MESSAGES:
        return _PLAIN_MESSAGES[error["type"]]
    message: str = error["msg"].removeprefix("Value error, ").replace("Input should", "should")[:400]
    message = _PATTERN_RULES.get(error.get("ctx", {}).get("pattern"), message)
    given = error.get("input")
    shown = (
        f" (got {json.dumps(given)[:60]})" if given is None or isinstance(given, str | int | float) else ""
    )
    return message + shown


def _http_error(request: Request, error: HTTPException) -> Response:
    detail: object = error.detail
    if isinstance(detail, Problem):
        return problem_response(detail)
    path = request.url.path[:200]
    if error.status_code == 404:
        return problem_response(NotFound(f"There is no route {path}. See /docs for those there are."))
    headers = error.headers
    if error.status_code == 405:
        routes = [
            route
            for route in iter_route_contexts(request.app.routes)
            if route.methods and route.path_regex.match(route_path(request.scope))
        ]
        # `forecasts/latest` also matches `forecasts/{as_of}`, but is no date.
        fewest = min((route.path_regex.groups for route in routes), default=0)
        allowed = {
            method for route in routes if route.path_regex.groups == fewest for method in route.methods or ()
        }
        allowed |= {"HEAD"} if "GET" in allowed else set()
        headers = {"Allow": ", ".join(sorted(allowed))} if allowed else headers
        detail = f"{path} does not take {request.method}. Use {(headers or {}).get('Allow', 'GET')}."
    phrase = HTTPStatus(error.status_code).phrase
    return _document(error.status_code, phrase.lower().replace(" ", "-"), phrase, str(detail), {}, headers)


def as_problem(error: Exception) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, RequestValidationError):
        return invalid_fields(error.errors())
    if isinstance(error, UnusableInput):
        return Invalid(str(error))
    if faults.is_unstorable_text(error):
        return Invalid(
            "The text has a character that the database's encoding cannot hold. Leave it out. "
            f"For its operator: {faults.NEEDS_UTF8}, and restore a backup into that."
        )
    if remedy := faults.misconfiguration(error):
        logger.error("the database refuses", extra={"fields": {"cause": remedy}})
        return Unavailable(remedy)
    if isinstance(error, faults.CONNECTION_ERRORS):
        logger.warning("the database is away", extra={"fields": {"cause": str(faults.cause_of(error))}})
        return Unavailable(
            "The database is away or busy. Repeat the request shortly; every write is safe to repeat."
        )
    logger.error("unexpected error", exc_info=error)
    return Problem(
        "Tailwatch failed on this request. Give its operator the request_id, which finds it in the log."
    )


def handle_problems(app: FastAPI) -> None:
    """Whatever else a route raises reaches the outermost middleware, which answers with `as_problem`."""

    @app.exception_handler(HTTPException)
    async def http_error(request: Request, error: HTTPException) -> Response:
        return _http_error(request, error)

    @app.exception_handler(RequestValidationError)
    @app.exception_handler(Problem)
    async def refusal(_: Request, error: Exception) -> Response:
        return problem_response(as_problem(error))
