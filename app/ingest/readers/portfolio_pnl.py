"""The front office's P&L for a portfolio, whose own value is computed and never posted."""

from collections.abc import Sequence

from app.errors import Invalid
from app.ingest.cells.cell import quoted
from app.ingest.readers.observations import in_order, rows_and_dates
from app.ingest.tables.columns import Fields
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.ingest.tables.titled import column_titled, columns_titled
from app.inputs import DailyPnl, ReadAs, Reading

_PNL = ("pnl", "pl", "pandl", "profitandloss", "")
TITLES = {
    "actual_pnl": [*(word + pnl for word in ("actual", "dirty") for pnl in _PNL), "apl"],
    "hypothetical_pnl": [*(word + pnl for word in ("hypothetical", "hypo", "clean") for pnl in _PNL), "hpl"],
}


def is_portfolio(kind: str | None) -> bool:
    return kind == "portfolio"


def pnl_columns(table: Table) -> Fields:
    found = {field: column_titled(table.header, titles) for field, titles in TITLES.items()}
    return {field: column for field, column in found.items() if column is not None}


def read_pnl(
    numbers: NumberReader, indexes: Sequence[int] | None, fields: Fields, of_file: ReadAs
) -> Reading:
    if not fields:
        raise Invalid(
            "A portfolio takes no value, since its P&L is computed from its holdings. Call the column `actual_pnl` "
            "or `hypothetical_pnl`, whichever it is, and name several portfolios in a `series` column."
        )
    table = numbers.table
    rows, dates = rows_and_dates(table, indexes)
    actual, hypothetical = (numbers.read_optional(fields.get(field), rows) for field in TITLES)
    days = [
        DailyPnl(*day) for day in zip(dates, actual, hypothetical, strict=True) if day[1:] != (None, None)
    ]
    warnings = [
        f"Column {quoted(table.names[column])} was left out, since a portfolio's value is computed."
        for column in columns_titled(table.header, ["value"])
        if any(table.grid.column(column, rows))
    ]
    for field, figures in zip(TITLES, (actual, hypothetical), strict=True):
        cells = table.grid.column(fields[field], rows) if field in fields else ()
        unread = [day for day, cell, one in zip(dates, cells, figures, strict=False) if one is None and cell]
        if unread:
            warnings.append(
                f"The {field} is no number on {len(unread)} of the days, the first {min(unread)}, and is left out."
            )
    read_as = numbers.read_as(of_file, next(iter(fields.values())))
    return Reading([], len(rows) - len(days), warnings, read_as, pnl=in_order(days, table, rows, dates))
