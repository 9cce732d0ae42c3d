"""The daily report."""

import asyncio
from typing import Annotated

from fastapi import Query, Response

from app.api.context import Db
from app.api.guard import guarded_router
from app.report.formats import make_report
from app.report.page import CONTENT_POLICY
from app.schemas.report import Report, ReportQuery
from app.services.calculators import reports

router = guarded_router("Overview and report")

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_CONTENT = {
    "text/html": {"schema": {"type": "string"}},
    _XLSX: {"schema": {"type": "string", "format": "binary"}},
}
# A large bank's report takes a while. Further ones wait here, holding no thread, connection or memory.
_at_once = asyncio.Semaphore(2)


@router.get("/report", response_model=Report, responses={200: {"content": _CONTENT}})
async def get_report(query: Annotated[ReportQuery, Query()], db: Db) -> Response:
    """A summary, the official charges, contributions, stress results, limits, alerts and the sign-off of an evening,
    with Basel's Pillar 3 tables MR3 (ten-day VaR and stressed VaR over a period) and MR4 (VaR against P&L).

    It is a printable page, a workbook or JSON, as `format` says.
    """
    async with _at_once:
        # On asyncio's threads, which no other request uses.
        as_of, body = await asyncio.to_thread(reports.run, make_report, db.conninfo, query)
    filename = f'filename="tailwatch-report-{as_of}.{query.format}"'
    headers = {"Cache-Control": "no-store"}
    if query.format == "json":
        return Response(
            body,
            headers=headers | {"Content-Disposition": f"inline; {filename}"},
            media_type="application/json",
        )
    if query.format == "xlsx":
        headers["Content-Disposition"] = f"attachment; {filename}"
        return Response(body, headers=headers, media_type=_XLSX)
    headers |= {"Content-Disposition": f"inline; {filename}", "Content-Security-Policy": CONTENT_POLICY}
    return Response(body, headers=headers, media_type="text/html")
