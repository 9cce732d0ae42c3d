"""Make the report in the format asked for. A helper process does it, so that it takes no time from the API."""

from contextlib import closing
from datetime import date

from app import collector
from app.report.page import render_page
from app.report.workbook import render_workbook
from app.schemas.report import ReportQuery
from app.services.reporting.report import daily_report
from app.store.database import Database


@collector.seldom()
def make_report(conninfo: str, query: ReportQuery) -> tuple[date, bytes]:
    """With the day that it is of."""
    with closing(Database(conninfo)) as database:
        report = daily_report(database, query)
    if query.format == "json":
        return report.as_of, report.model_dump_json().encode()
    return report.as_of, render_workbook(report) if query.format == "xlsx" else render_page(report)
