"""Tables that stand side by side, each with dates of its own, as a vendor's spreadsheet add-in lays them out."""

import re
from dataclasses import replace

from app.errors import Ambiguous, Invalid
from app.ingest.cells.cell import quoted
from app.ingest.cells.vocabulary import key
from app.ingest.formats.grid import Grid
from app.ingest.tables.layout import dated_by, dated_table, find_table
from app.ingest.tables.table import Table
from app.inputs import ReadOptions


def find_blocks(data: bytes, options: ReadOptions) -> list[Table]:
    """Most files have one."""
    table = find_table(data, options, _by_any_dates)
    starts = [] if options.date_column else _starts(table)
    if not starts:
        return [table]
    blocks = [
        dated_by(replace(table, span=range(start, end)), start, options)
        for start, end in zip(starts, [*starts[1:], len(table.names)], strict=True)
    ]
    return [block for block in blocks if block]


def _by_any_dates(grid: Grid, options: ReadOptions) -> Table:
    try:
        return dated_table(grid, options)
    except Ambiguous as refusal:
        if options.date_column or refusal.extras.get("option") != "date_column":
            raise
        first = options.model_copy(update={"date_column": refusal.extras["choices"][0]})
        if not _starts(table := dated_table(grid, first)):
            raise
        return table


def _starts(table: Table) -> list[int]:
    """The columns of dates, if they differ, are titled alike, and each comes before its values."""
    dated = sorted([table.date_column or 0, *table.other_date_columns])
    titles = [re.sub(r"\d+$", "", key(title)) for title in table.header.titles]
    if len(dated) < 2 or table.series_columns or len({titles[column] for column in dated}) > 1:
        return []
    # A block that is short, or far to the right, is known by its title.
    starts = [at for at, title in enumerate(titles) if at in dated or (title and title == titles[dated[0]])]
    everything = range(len(table.grid.rows))[table.rows[0] :]
    own = table.grid.column(starts[0], everything)
    if all(table.grid.column(start, everything) == own for start in starts):
        return []
    if before := [column for column in table.value_columns if column < starts[0]]:
        raise Invalid(
            f"The tables side by side have dates of their own, and column {quoted(table.names[before[0]])} comes "
            "before them all. Put each column of dates before its values, or set `date_column` and `column`."
        )
    return starts
