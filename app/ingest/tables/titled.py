"""Finds a table by its columns' titles, where the cells alone would mislead: a name may look like a date."""

import datetime
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache

from app.errors import Invalid
from app.ingest.cells.cell import Cell, Row, choose, is_blank, printable, quoted, spread
from app.ingest.cells.dates import is_written_date, resembles_date
from app.ingest.cells.numbers import is_placeholder, looks_numeric, without_currency
from app.ingest.cells.vocabulary import key
from app.ingest.formats.grid import TOP_ROWS, Grid
from app.ingest.tables.dates import read_dates, spelling_of
from app.ingest.tables.header import Header, header_at
from app.ingest.tables.layout import refuse_shifted_cells
from app.ingest.tables.table import Table
from app.inputs import ReadOptions

AS_OF_TITLES = ("asof", "asofdate", "asat", "cob", "cobdate", "businessdate", "valuationdate", "stichtag")
_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum(me)?|gesamt|итого|合计|合計):?")


def title_key(title: Cell) -> str:
    """Equal for 'Market value (USD)' and 'market_value'. A scale, as in '(USD m)', is kept, and fits nothing."""
    return key(without_currency(printable(title)))


def columns_titled(header: Header, titles: Sequence[str]) -> list[int]:
    """The columns with one of these keys, in the order of the keys."""
    keys = [title_key(title) for title in header.titles]
    return sorted((at for at, own in enumerate(keys) if own in titles), key=lambda at: titles.index(keys[at]))


def column_titled(header: Header, titles: Sequence[str]) -> int | None:
    found = columns_titled(header, titles)
    if len(found) > 1 and title_key(header.titles[found[0]]) == title_key(header.titles[found[1]]):
        raise Invalid(f"Two columns are called {quoted(header.titles[found[0]])}. Remove or rename one.")
    return found[0] if found else None


def find_header(grid: Grid, *wanted: Collection[str]) -> Header | None:
    """The row near the top that has a title from the most of these groups, and from the first for certain."""
    scores = {}
    for row, cells in enumerate(grid.rows[:TOP_ROWS]):
        keys = {title_key(cell) for cell in cells if isinstance(cell, str) and not cell.endswith(":")}
        # In a note such as "As of,2024-03-14", the words head no column.
        if not keys.isdisjoint(wanted[0]) and not any(map(is_written_date, cells)):
            scores[row] = sum(not keys.isdisjoint(titles) for titles in wanted), len(keys - {""})
    return header_at(grid, max(scores, key=scores.__getitem__)) if scores else None


def date_column_of(header: Header, options: ReadOptions, titles: Sequence[str]) -> int | None:
    if options.date_column:
        return header.find(options.date_column, "date_column", [])
    return column_titled(header, titles)


def no_date_column(grid: Grid, header: Header, cause: str, unfit: Sequence[int] = ()) -> Invalid:
    """Offers the columns that hold dates under another title, if there are any."""
    below = range((header.row or 0) + 1, len(grid.rows))[:TOP_ROWS]
    fit = [column for column in range(len(header.names)) if column not in unfit]
    dated = [header.names[column] for column in fit if any(map(is_written_date, grid.column(column, below)))]
    if not dated:
        return Invalid(f"{cause}.")
    return choose(
        Invalid, f"{cause}. Another column will do if it holds those very days", "date_column", dated
    )


def table_below(
    grid: Grid,
    header: Header,
    options: ReadOptions,
    date_column: int | None,
    is_name: Callable[[Cell], bool] = lambda _: False,
) -> Table:
    """Every row under the header is data, but for notes and totals, so that none is dropped unseen."""
    rows, totals = _data_rows(grid, header, date_column, is_name)
    if not rows:
        raise Invalid("The file has a header but no rows. Check the export, and send it again.")
    refuse_shifted_cells(grid, header, rows)
    warnings = [f"The total in {grid.place(row)} was left out." for row in totals[:3]]
    table = Table(grid, header, rows, None, [], None, [], warnings)
    if date_column is None:
        return table
    dates, format, doubts = dates_in(table, date_column, options.date_format)
    return replace(
        table, date_column=date_column, dates=dates, date_format=format, warnings=warnings + doubts
    )


def _data_rows(
    grid: Grid, header: Header, date_column: int | None, is_name: Callable[[Cell], bool]
) -> tuple[list[int], list[int]]:
    """The rows of data, and those of totals."""
    assert header.row is not None
    heading, dated = tuple(grid.rows[header.row]), date_column is not None

    @cache
    def is_total(cell: Cell) -> bool:
        return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell)) and not is_name(cell)

    @cache
    def is_data(cell: Cell) -> bool:
        return is_written_date(cell) or is_name(cell) or looks_numeric(cell) or resembles_date(cell)

    def is_note(cells: Row) -> bool:
        # Without dates, a word alone could be a misspelt name.
        return not any(map(is_data, cells)) and (dated or not re.fullmatch(r"\w[\w.-]*", str(cells[0])))

    rows, totals = [], []
    for row in range(header.row + 1, len(grid.rows)):
        cells = grid.rows[row]
        if is_blank(cells) or is_note(cells) or tuple(cells) == heading:
            continue
        # A holding may be described as "Total", but then its series is named beside that.
        if (any(map(is_total, cells[:3])) and (is_total(cells[0]) or not any(map(is_name, cells)))) or (
            # In the place of the date it is a total, even where a series has that name.
            date_column == 0 and _TOTAL.fullmatch(str(cells[0]))
        ):
            totals.append(row)
        else:
            rows.append(row)
    return rows, totals


def dates_in(
    table: Table, column: int, date_format: str | None
) -> tuple[list[datetime.date], str, list[str]]:
    """A column that needs a date in every row: its dates, their format and warnings."""
    cells = table.grid.column(column, table.rows)
    distinct = list(dict.fromkeys(cells))
    sample = [cell for cell in spread(distinct, 200) if not is_placeholder(cell)]
    spelling = spelling_of(sample, date_format, named_as_date=True)
    for cell in distinct:
        if not (spelling and spelling.parse(cell)):
            raise Invalid(
                f"In {table.place(table.rows[cells.index(cell)], column)}, "
                f"{quoted(cell) if cell != '' else 'an empty cell'} stands where a date should. "
                "Give every row its date; for an unusual spelling, set `date_format`."
            )
    assert spelling
    return read_dates(cells, spelling, lambda cell: table.grid.place(table.rows[cells.index(cell)]))


def check_as_of(stated: datetime.date | None, dates: Sequence[datetime.date], table: Table) -> None:
    for row, day in zip(table.rows, dates, strict=False) if stated else ():
        if day != stated:
            raise Invalid(
                f"as_of is {stated}, but {table.grid.place(row)} is for {day}. "
                "Leave out `as_of`, since the file has its own."
            )
