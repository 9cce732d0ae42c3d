"""The table found in a file: its dated rows, and what its columns are called."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from app.errors import Invalid
from app.ingest.cells.cell import Cell, is_blank, printable, quoted, spread
from app.ingest.cells.dates import is_written_date, plain_number, resembles_date
from app.ingest.cells.fractions import looks_like_quote
from app.ingest.cells.numbers import is_placeholder, looks_numeric
from app.ingest.cells.vocabulary import (
    BOOKKEEPING_KEYS,
    COUNTER_KEYS,
    DATE_PARTS,
    SERIES_KEYS,
    code,
    is_total,
    key,
)
from app.ingest.formats.grid import Grid
from app.ingest.tables.dates import order_of
from app.ingest.tables.header import Header
from app.inputs import ReadAs

_SAMPLE_CELLS = 30
_COLUMNS_REPORTED = 100
_SHORT_ROWS = 10


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Header
    rows: Sequence[int]  # the dated rows of the grid
    date_column: int | None
    dates: Sequence[datetime.date]  # one for each of `rows`, unless there is no date column
    date_format: str | None
    other_date_columns: Sequence[int]
    warnings: Sequence[str]
    span: range | None = None  # its columns, where several tables stand side by side

    @property
    def names(self) -> list[str]:
        return self.header.names

    @property
    def columns(self) -> range:
        return self.span or range(len(self.names))

    @cached_property
    def is_short(self) -> bool:
        """A day or a few, as a daily feed sends them, rather than a history."""
        return len(set(self.dates or self.rows)) <= _SHORT_ROWS

    @cached_property
    def series_columns(self) -> list[int]:
        """Those that name each row's series, the likeliest first."""
        keys = {column: key(name) for column, name in enumerate(self.names) if column != self.date_column}
        found = [column for column in keys if keys[column] in SERIES_KEYS]
        return sorted(found, key=lambda column: not keys[column].startswith("series"))

    def place(self, row: int, column: int) -> str:
        across = "row" if self.grid.transposed else "column"
        return f"{self.grid.place(row)}, {across} {quoted(self.names[column])}"

    def sample(self, column: int) -> list[Cell]:
        """Some of the column's cells that are not placeholders."""
        for rows in (spread(self.rows, _SAMPLE_CELLS), self.rows):
            distinct = dict.fromkeys(self.grid.column(column, rows))
            if cells := [cell for cell in distinct if not is_placeholder(cell)]:
                return list(spread(cells, _SAMPLE_CELLS))
        return []

    @cached_property
    def numeric(self) -> list[int]:
        """The columns of numbers. One with many bad cells still counts, so that no other is read instead."""
        dated = {self.date_column, *self.other_date_columns}
        return [
            column for column in self.columns if column not in dated and _are_figures(self.sample(column))
        ]

    @cached_property
    def value_columns(self) -> list[int]:
        """The columns of numbers, less those that only number or describe the rows."""
        found = [
            column
            for column in self.numeric
            if code(self.names[column]) not in BOOKKEEPING_KEYS and not self._is_date_part(column)
        ]
        counters = [column for column in found[:2] + found[-1:] if self._is_counter(column, len(found) > 1)]
        if len(counters) > 1 and set(counters) == set(found):
            counters = counters[:1]
        return [column for column in found if column not in counters]

    def _is_date_part(self, column: int) -> bool:
        """DD, DAY and DIA are tickers too, but a part of a date is a name or a bare whole number."""
        return any(key(self.names[column]) in part for part in DATE_PARTS) and all(
            (plain_number(cell) or 0.0).is_integer() and not _is_formatted(cell)
            for cell in self.sample(column)
        )

    def repeats_date(self, column: int) -> bool:
        """Whether a column has each row's year, month or day."""
        numbers = map(plain_number, self.grid.column(column, self.rows))
        return all(
            number in (day.year, day.year % 100, day.month, day.day)
            for number, day in zip(numbers, self.dates, strict=False)
        )

    def _is_counter(self, column: int, has_rivals: bool) -> bool:
        title = key(self.header.titles[column])
        first = plain_number(self.grid.cell(self.rows[0], column))
        if first is None or not first.is_integer() or title == "value":
            return False
        numbers = [plain_number(cell) for cell in self.grid.column(column, self.rows)]
        whole = [number for number in numbers if number is not None and number.is_integer()]
        if len(whole) < len(numbers):
            return False
        steps = {after - before for before, after in pairwise(whole)}
        if self.header.row is not None and title in COUNTER_KEYS and column < max(1, self.date_column or 0):
            # A data frame's index keeps its numbers when rows are dropped or sorted.
            unnamed = title in ("", "unnamed0") and len(set(whole)) == len(whole)
            return (has_rivals and unnamed) or (steps <= {1} and (has_rivals or first <= 1))
        return (
            has_rivals and len(whole) >= 3 and steps in ({1}, {-1}) and (min(whole) <= 1 or len(whole) >= 10)
        )

    def check_rows(self, columns: Sequence[int]) -> list[str]:
        """Refuses a value whose date is unreadable. Warns of odd dates, and of figures left out around the data."""
        grid, first, last = self.grid, self.rows[0], self.rows[-1]
        header_row = -1 if self.header.row is None else self.header.row
        dated = set(self.rows) if last - first >= len(self.rows) else range(first, last + 1)
        headings = {tuple(grid.rows[row]) for row in range(max(0, first - 10), first)}
        left_out = []
        for row in range(header_row + 1, len(grid.rows)):
            if row in dated or is_blank(grid.rows[row]):
                continue
            label = "" if self.date_column is None else grid.cell(row, self.date_column)
            cells = [cell for column in columns if not is_placeholder(cell := grid.cell(row, column))]
            inside = first < row < last and tuple(grid.rows[row]) not in headings
            has_figure = any(looks_numeric(cell) or looks_like_quote(cell) for cell in cells)
            # A row split by another delimiter lands whole in one cell.
            unsplit = row > first and any(_is_unsplit_row(cell) for cell in grid.rows[row][:2])
            # Notes under a header hold whole numbers at most, such as a count of decimals.
            heads_data = header_row + 1 == row == first - 1 and any(map(_has_decimals, cells))
            misdated = has_figure and (
                resembles_date(label) or (heads_data and not is_total(printable(label)))
            )
            if (inside and cells) or unsplit or misdated:
                raise Invalid(
                    f"In {grid.place(row)}, {quoted(label) if label != '' else 'an empty cell'} stands where "
                    "a date should, beside a value. Correct the date or remove the row; for an unusual "
                    "spelling, set `date_format`."
                )
            if has_figure and row >= first - 1 and not inside and not is_total(printable(label)):
                left_out.append(row)
        if not left_out:
            return [*self.warnings]
        more = f", as were {len(left_out) - 1} more" if len(left_out) > 1 else ""
        return [
            *self.warnings,
            f"The number in {grid.place(left_out[0])} has no date and was left out{more}.",
        ]

    def read_as(self, values: Iterable[int], fields: Mapping[str, int]) -> ReadAs:
        """What is said of the whole file. `NumberReader.read_as` adds what is said of one column."""
        grid, taken = self.grid, {*values, *fields.values()}
        others = [self.names[column] for column in self.value_columns if column not in taken]
        return ReadAs(
            format=grid.format,
            encoding=grid.encoding,
            delimiter=grid.delimiter,
            sheet=grid.sheet,
            header_row=None if self.header.row is None else grid.row_numbers[self.header.row],
            first_row=grid.row_numbers[self.rows[0]],
            last_row=grid.row_numbers[self.rows[-1]],
            date_column=None if self.date_column is None else self.names[self.date_column],
            date_format=self.date_format,
            order=order_of(self.dates) if self.dates else None,
            fields={field: self.names[column] for field, column in fields.items()} or None,
            other_columns=others[:_COLUMNS_REPORTED],
        )


def _are_figures(cells: Sequence[Cell]) -> bool:
    figures = sum(
        looks_numeric(cell)
        or looks_like_quote(cell)
        or (isinstance(cell, str) and bool(re.fullmatch(r"\D{0,9}\d+[.,]\d+\D{0,9}", cell)))
        for cell in cells
    )
    return figures > 0 and 3 * figures >= len(cells)


def _is_formatted(cell: Cell) -> bool:
    return looks_numeric(cell) and plain_number(cell) is None


def _has_decimals(cell: Cell) -> bool:
    return looks_numeric(cell) and bool(re.search(r"\d[.,]\d", printable(cell)))


def _is_unsplit_row(cell: Cell) -> bool:
    parts = re.split(r"[,;\t|]| +(?=\S+$)", cell, maxsplit=1) if isinstance(cell, str) else []
    return len(parts) == 2 and is_written_date(parts[0].strip()) and looks_numeric(parts[1].strip())
