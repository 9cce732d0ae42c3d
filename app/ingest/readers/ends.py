"""Files of the series that are delisted or have matured: a row for each, with its last day."""

import datetime
from collections.abc import Collection
from functools import partial

from app.errors import Invalid
from app.ingest.cells.vocabulary import SERIES_KEYS
from app.ingest.formats.grid import Grid
from app.ingest.readers.names import SeriesNames
from app.ingest.tables import titled
from app.ingest.tables.layout import find_table
from app.ingest.tables.table import Table
from app.inputs import ReadOptions

END_TITLES = ("enddate", "lasttradingday", "lasttradingdate")


def read_ends(data: bytes, options: ReadOptions, known: Collection[str]) -> dict[str, datetime.date]:
    names = SeriesNames(known)
    table = find_table(data, options, partial(_locate, names=names))
    column = titled.columns_titled(table.header, sorted(SERIES_KEYS))[0]
    ends: dict[str, datetime.date] = {}
    for name, day in zip(names.in_column(table, column), table.dates, strict=True):
        if ends.setdefault(name, day) != day:
            raise Invalid(f"'{name}' ends on both {ends[name]} and {day}. List it once.")
    return ends


def _locate(grid: Grid, options: ReadOptions, names: SeriesNames) -> Table:
    header = titled.find_header(grid, END_TITLES, SERIES_KEYS)
    if header is None or not titled.columns_titled(header, sorted(SERIES_KEYS)):
        raise Invalid("A file of end dates needs a header with `series` and `end_date`.")
    column = titled.column_titled(header, END_TITLES)
    return titled.table_below(grid, header, options, column, lambda cell: names.find(cell) is not None)
