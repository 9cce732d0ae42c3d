"""The dashboard's files, and the answers that make its first screen."""

import hashlib
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.api.context import Db, SeriesName, Shared
from app.api.guard import guarded_router
from app.api.lists import CSV_TOO, list_response
from app.api.old_clients import with_known_flags
from app.api.polling import NOT_MODIFIED
from app.dashboard import assets
from app.schemas.base import Page
from app.schemas.change import ChangeQuery, DayChange
from app.schemas.overview import Desk, DeskList, Overview, SeriesFilter
from app.services.on_demand.day_change import day_change
from app.services.reporting import desks, overview

router = guarded_router("Overview and report")
# These hold no data, so they need no key.
pages = APIRouter(include_in_schema=False)


@router.get("/overview", response_model=Overview, responses=NOT_MODIFIED)
def get_overview(query: Annotated[SeriesFilter, Query()], shared: Shared, request: Request) -> Response:
    """Every series' official VaR, ES, charge and zone, with what needs attention first, and why.

    Send its `ETag` back as `If-None-Match` to get a 304 until it changes.
    """
    body = with_known_flags(
        overview.get_overview(shared.database, query, today_by_data=shared.today_by_data), request
    )
    return _unless_known(request, body, "application/json", {})


@router.get("/desks", response_model=Page[Desk], responses=CSV_TOO)
def list_desks(query: Annotated[DeskList, Query()], db: Db, request: Request) -> Response:
    """The bank as a tree: each portfolio is followed by those that it holds, the largest charge first."""
    return list_response(request, query, Desk, partial(desks.list_desks, db))


@router.get("/series/{series}/change")
def get_change(series: SeriesName, query: Annotated[ChangeQuery, Query()], db: Db) -> DayChange:
    """Why the official VaR and charge differ from those of the evening before."""
    return day_change(db, series, query)


@pages.get("/")
def get_dashboard(request: Request) -> Response:
    return get_asset("index.html", request)


@pages.get("/assets/{name:path}")
def get_asset(name: str, request: Request) -> Response:
    return _unless_known(request, *assets.read(name), assets.HEADERS)


def _unless_known(request: Request, body: bytes, media_type: str, headers: dict[str, str]) -> Response:
    etag = f'"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'
    headers = headers | {"ETag": etag, "Cache-Control": "private, no-cache"}
    known = {tag.strip().removeprefix("W/") for tag in request.headers.get("if-none-match", "").split(",")}
    if known & {etag, "*"}:
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type=media_type)
