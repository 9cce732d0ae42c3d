"""Answer a list as a page of JSON, or stream all of it as CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, get_args

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from app.schemas.base import Item, Page
from app.schemas.queries import Paging
from app.services.paging import Listing

Query = TypeVar("Query", bound=Paging)

CSV_TOO: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
# These fields have a column for each name in them, whose title begins so.
_SPREAD = {"covariates": "covariate:", "parts": "part:"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def list_response(
    request: Request, query: Query, row: type[Item], fetch: Callable[[Query], Listing[Item]]
) -> Response:
    listing = fetch(query)
    following = str(request.url.include_query_params(**listing.resume)) if listing.resume else None
    if query.format == "json":
        page = listing.page.model_copy(update={"next": following})
        shape = Page[row] if type(page) is Page else type(page)  # type: ignore[valid-type]
        return Response(
            shape.__pydantic_serializer__.to_json(shape.model_construct(**vars(page))),
            media_type="application/json",
        )
    headers = {"Tailwatch-Stale": str(listing.page.stale).lower()}
    if following and query.limit:
        headers["Link"] = f'<{following}>; rel="next"'
    return StreamingResponse(_csv(query, row, listing, fetch), headers=headers, media_type="text/csv")


def _csv(
    query: Query, row: type[Item], listing: Listing[Item], fetch: Callable[[Query], Listing[Item]]
) -> Iterator[str]:
    paths: list[tuple[str, ...]] = []
    for path in _paths(row):
        if path[0] in _SPREAD:
            names = {name for item in listing.page.items for name in getattr(item, path[0]) or ()}
            paths += [(path[0], name) for name in sorted(names)]
        else:
            paths.append(path)
    yield _lines([[_SPREAD[path[0]] + path[1] if path[0] in _SPREAD else ".".join(path) for path in paths]])
    while True:
        items = listing.page.items
        for start in range(0, len(items), 2000):
            rows = (item.model_dump(mode="json", by_alias=True) for item in items[start : start + 2000])
            yield _lines([[_cell(fields, path) for path in paths] for fields in rows])
        if query.limit or not listing.resume:
            return
        query = query.model_validate(query.model_dump(by_alias=True, exclude_unset=True) | listing.resume)
        listing = fetch(query)


def _paths(row: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """A column for each field, and for each field of an optional part such as `stressed`."""
    for name, field in row.model_fields.items():
        options = get_args(field.annotation)
        part = options[0] if len(options) == 2 and options[1] is type(None) else None
        if isinstance(part, type) and issubclass(part, BaseModel):
            yield from ((name, *path) for path in _paths(part))
        else:
            yield (field.alias or name,)


def _cell(value: Any, path: tuple[str, ...]) -> Any:
    for name in path:
        value = value.get(name) if value else None
    if isinstance(value, bool | dict | list):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value


def _lines(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
