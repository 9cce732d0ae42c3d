"""Finds the table in a file: the sheet, the date column, and the rows between titles and footers."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress, count

from app.errors import Ambiguous, Invalid
from app.ingest.cells import vocabulary
from app.ingest.cells.cell import Cell, choose, is_blank, listed, printable, quoted, spread
from app.ingest.cells.dates import is_written_date, plain_number, resembles_date
from app.ingest.cells.numbers import has_figures, looks_numeric, only_figures
from app.ingest.cells.vocabulary import date_naming, is_total, key, names_a_date, words
from app.ingest.formats.detection import open_grids
from app.ingest.formats.grid import TOP_ROWS, Grid, check_size
from app.ingest.tables.dates import Spelling, read_dates, spelling_of
from app.ingest.tables.header import Header, read_header
from app.ingest.tables.reshaping import dates_run_across, join_date_parts, unfold_calendar
from app.ingest.tables.table import Table
from app.inputs import ReadOptions

_SAMPLE_CELLS = 20_000
_MOST_DATE_COLUMNS = 200


class NoTable(Invalid):
    """Nothing here is data, so another sheet may be the one."""


def find_table(
    data: bytes, options: ReadOptions, locate: Callable[[Grid, ReadOptions], Table] | None = None
) -> Table:
    """The table in the one sheet that has any. `locate` finds it in a sheet: by default, by its dates."""

    def table_in(grid: Grid) -> Table:
        if all(map(is_blank, grid.rows)):
            raise NoTable("The file is empty. Check the export, and send it again.")
        check_size(cells=grid.width * len(grid.rows) // 4)  # a few long rows among many short ones
        return (locate or dated_table)(grid, options)

    grids = open_grids(data, options)
    if len(grids) == 1:
        return table_in(grids[0])
    outcomes: dict[str, Table | Invalid] = {}
    for grid in grids:
        try:
            if (table := table_in(grid)).numeric:
                outcomes[grid.sheet or ""] = table
        except NoTable:
            continue
        except Invalid as refusal:
            outcomes[grid.sheet or ""] = refusal
    return _only_sheet(outcomes, options, [grid.sheet or "" for grid in grids])


def _only_sheet(outcomes: dict[str, Table | Invalid], options: ReadOptions, names: list[str]) -> Table:
    if not outcomes:
        raise Invalid(f"None of the sheets {listed(names)} has dates beside numbers. Check the export.")
    if wanted := options.column:
        having = {
            name: found
            for name, found in outcomes.items()
            if isinstance(found, Invalid) or found.header.matching(wanted)
        }
        outcomes = having or outcomes
    if len(outcomes) > 1:
        raise choose(Ambiguous, "Several sheets hold data", "sheet", list(outcomes))
    (outcome,) = outcomes.values()
    if isinstance(outcome, Invalid):
        raise outcome
    return outcome


def dated_table(grid: Grid, options: ReadOptions, *, undated_figures: int = 0) -> Table:
    """With `undated_figures`, dates are optional, and without them a row is data if it has so many numbers."""
    dates_optional = undated_figures > 0
    if unfolded := unfold_calendar(grid):
        grid = unfolded
    elif dates_run_across(grid):
        grid = grid.transpose()
    spellings = _date_columns(grid, options, dates_optional)
    if not spellings and (joined := join_date_parts(grid)):
        grid, spellings = joined, _date_columns(joined, options, dates_optional)
    if not spellings:
        if dates_optional and not options.date_column and not options.date_format:
            return _undated_table(grid, options, undated_figures)
        raise _no_dates(grid, options)
    column = next(iter(spellings))
    rows = _dated_rows(grid, column, spellings[column])
    header = read_header(grid, rows, column)
    chosen = _choose_date_column(grid, header, rows, spellings, options)
    if chosen != column:
        rows = _dated_rows(grid, chosen, spellings[chosen])
        header = read_header(grid, rows, chosen)
    refuse_shifted_cells(grid, header, rows)
    cells = grid.column(chosen, rows)
    dates, format, warnings = read_dates(
        cells, spellings[chosen], lambda cell: grid.place(rows[cells.index(cell)])
    )
    others = _other_date_columns(grid, header, rows, chosen, spellings)
    return Table(grid, header, rows, chosen, dates, format, others, warnings)


def dated_by(table: Table, column: int, options: ReadOptions) -> Table | None:
    """The same table on the dates of another column. None if it has nothing under its header."""
    grid, title = table.grid, table.header.row
    below = range(0 if title is None else title + 1, len(grid.rows))
    filled = [cell for cell in grid.column(column, below) if cell != ""]
    spelling = spelling_of(spread(filled, 200), options.date_format, named_as_date=True) if filled else None
    rows = [row for row in _dated_rows(grid, column, spelling) if row in below] if spelling else []
    if not (spelling and rows):
        if any(looks_numeric(cell) for at in table.columns for cell in grid.column(at, below)):
            raise Invalid(
                f"Column {quoted(table.names[column])} has no dates for the values beside it. "
                "Correct it, or set `date_format`."
            )
        return None
    cells = grid.column(column, rows)
    dates, format, warnings = read_dates(cells, spelling, lambda cell: grid.place(rows[cells.index(cell)]))
    return replace(table, rows=rows, date_column=column, dates=dates, date_format=format, warnings=warnings)


def _date_columns(grid: Grid, options: ReadOptions, dates_optional: bool) -> dict[int, Spelling]:
    """The columns that could be the dates, likeliest first."""
    width = grid.width
    enough = max(5, min(200, _SAMPLE_CELLS // width))
    everything = range(len(grid.rows))
    rows = sorted({*everything[:enough], *spread(everything, enough)})
    with_figures = {row for row in rows if has_figures(grid.rows[row])}
    wanted = key(printable(options.date_column or ""))
    spellings: dict[int, Spelling] = {}
    ranks: dict[int, tuple[int, int, int]] = {}
    last_dated: dict[int, int] = {}
    header_row = -1
    for column in range(width):
        cells = {row: cell for row, cell in zip(rows, grid.column(column, rows), strict=True) if cell != ""}
        sample = list(cells.values())
        labels = [cell for cell in sample[:TOP_ROWS] if isinstance(cell, str) and not looks_numeric(cell)]
        asked = bool(wanted) and (wanted in (str(column + 1), f"column{column + 1}", *map(key, labels)))
        naming = 2 if asked else max(map(date_naming, labels), default=0)
        spelling = spelling_of(sample, options.date_format, named_as_date=naming > 0)
        dated = [row for row, cell in cells.items() if spelling and spelling.parse(cell)]
        # A date in a note above the table does not make its column one of dates.
        if not spelling or not dated or not (asked or 2 * len(dated) > sum(map(looks_numeric, sample))):
            continue
        # Amounts can pass for dates that are bare numbers, so those count for less.
        if any(plain_number(cells[row]) is None for row in dated) or naming == 2:
            trust = 3
        else:
            trust = 2 if naming else 1 if spelling.name == "written" else 0
        if trust or ((column == 0 or not labels) and not dates_optional):
            spellings[column] = spelling
            ranks[column] = len(with_figures.intersection(dated)), len(dated), trust
            last_dated[column] = dated[-1]
            if date_naming(printable(cells.get(dated[0] - 1, ""))) == 2 and header_row < 0:
                header_row = dated[0] - 1
    ranks = {column: rank for column, rank in ranks.items() if last_dated[column] > header_row}
    in_data = {column: rank for column, rank in ranks.items() if rank[0]} or ranks
    most_trust = max((rank[2] for rank in in_data.values()), default=0)
    best = [column for column, rank in in_data.items() if rank[2] == most_trust]
    best.sort(key=ranks.__getitem__, reverse=True)
    return {column: spellings[column] for column in best[:_MOST_DATE_COLUMNS]}


def _no_dates(grid: Grid, options: ReadOptions) -> Invalid:
    filled = [row for row in range(len(grid.rows)) if not is_blank(grid.rows[row])]
    row = next((row for row in filled if any(map(looks_numeric, grid.rows[row]))), None)
    if row is None:
        start = listed([printable(cell) for cell in grid.rows[filled[0]]], 5)
        return NoTable(f"The file has no rows of dates and numbers. It begins {start}. Check the export.")
    if not options.date_format and _may_have_unix_times(grid, row):
        cause = f"No column reads as dates, but {grid.place(row)} may have a Unix time"
        return choose(NoTable, cause, "date_format", ["unix"])
    if _has_no_dates(grid) and not options.date_format:
        return NoTable(
            f"The file has no dates, only values from {grid.place(row)} on. Add a column with each value's date, "
            "as in 2024-01-31. `tailwatch analyze` needs none."
        )
    stated = f" as date_format={quoted(options.date_format)}" if options.date_format else ""
    start = listed([printable(cell) for cell in grid.rows[row]], 5)
    # With many rows that look dated, this is the data even though its dates are unreadable.
    refusal = Invalid if sum(resembles_date(str(grid.cell(row, 0))) for row in filled[:50]) > 25 else NoTable
    return refusal(
        f"No column reads as dates{stated}: {grid.place(row)} has {start}. Each row needs a day, a month "
        "and a year, as in 2024-01-31. For an unusual spelling, set `date_column` and `date_format`."
    )


def _may_have_unix_times(grid: Grid, row: int) -> bool:
    """One day's time from before 1979 has no steps to be known by."""
    titled = zip(grid.rows[row - 1], grid.rows[row], strict=False) if row else ()
    return any(
        names_a_date(printable(title)) and abs(plain_number(cell) or 0) > 1e6 for title, cell in titled
    )


def _has_no_dates(grid: Grid) -> bool:
    """Whether nothing could be a date, however it is spelt: no title names one, and no cell could hold one."""
    for cell in (cell for row in grid.rows[:TOP_ROWS] for cell in row[:_MOST_DATE_COLUMNS]):
        text = printable(cell)
        if not looks_numeric(cell) and (
            date_naming(text) == 2 or (len(re.findall(r"\d+", text)) > 1 and resembles_date(text))
        ):
            return False
    return True


def _dated_rows(grid: Grid, column: int, spelling: Spelling) -> Sequence[int]:
    is_date = lru_cache(maxsize=20_000)(lambda cell: bool(spelling.parse(cell)))
    rows = array("I", compress(count(), map(is_date, grid.column(column, range(len(grid.rows))))))

    def has_digits(row: int) -> bool:
        others = (cell for i, cell in enumerate(grid.rows[row]) if i != column and not is_written_date(cell))
        return any(re.search(r"\d", str(cell)) for cell in others)

    # A date above the header, such as the day of the export, is not data.
    start = next((index for index, row in enumerate(rows) if has_digits(row)), 0)
    for index in range(min(len(rows) - 1, 3)):
        between = grid.rows[rows[index] + 1 : min(rows[index + 1], rows[index] + TOP_ROWS)]
        is_header = any(names_a_date(printable(cells[column])) for cells in between if column < len(cells))
        if is_header and not any(map(looks_numeric, grid.rows[rows[index]])):
            start = max(start, index + 1)
    while start and not any(map(any, grid.rows[rows[start - 1] + 1 : rows[start]])):
        start -= 1
    return rows[start:]


def _other_date_columns(
    grid: Grid, header: Header, rows: Sequence[int], own: int, found: Iterable[int]
) -> list[int]:
    """Including a Unix time beside the date, which would otherwise count as a column of values."""
    others = {column for column in found if column < len(header.names)}
    for column, name in enumerate(header.names):
        if column not in others and words(name) and vocabulary.TIME_WORDS.issuperset(words(name)[-1:]):
            spelling = spelling_of(grid.column(column, spread(rows, 20)), None, named_as_date=True)
            if spelling and spelling.name == "unix":
                others.add(column)
    return sorted(others - {own})


def _choose_date_column(
    grid: Grid, header: Header, rows: Sequence[int], spellings: dict[int, Spelling], options: ReadOptions
) -> int:
    if options.date_column:
        column = header.find(
            options.date_column, "date_column", [c for c in spellings if c < len(header.names)]
        )
        if column not in spellings:
            raise Invalid(
                f"Column {quoted(header.names[column])} does not hold dates: {grid.place(rows[0])} has "
                f"{quoted(grid.cell(rows[0], column))}. Correct `date_column`, or set `date_format`."
            )
        return column
    sample = spread(rows, 500)
    days = {
        column: [tuple(spelling.parse(cell).values()) for cell in grid.column(column, sample)]
        for column, spelling in spellings.items()
    }
    columns = sorted(column for column in days if any(days[column]))
    if not columns or all(days[column] == days[columns[0]] for column in columns):
        return columns[0] if columns else next(iter(spellings))
    columns = [
        c for c in columns if not vocabulary.RECORD_DATE_WORDS & set(words(header.names[c]))
    ] or columns
    plain = [c for c in columns if re.sub(r"\d+$", "", key(header.titles[c])) in vocabulary.DATE_WORDS | {""}]
    blocks = _side_by_side(grid, sample, columns)
    if blocks and options.column and len(value := header.matching(options.column)) > 0:
        owners = {max((c for c in columns if c <= column), default=columns[0]) for column in value}
        if len(owners) == 1 and (owners <= set(plain) or len(plain) != 1 or owners == {columns[0]}):
            return owners.pop()
    if len(columns) == 1 or (len(plain) == 1 and header.titles[plain[0]] and not blocks):
        return (plain or columns)[0]
    raise header.ambiguous("Several columns hold dates, and they differ", "date_column", columns)


def _side_by_side(grid: Grid, rows: Sequence[int], date_columns: list[int]) -> bool:
    """Whether several of the date columns each have numbers of their own to the right."""
    ends = [*date_columns[1:], max(len(grid.rows[row]) for row in rows)]
    with_numbers = sum(
        any(looks_numeric(cell) for row in rows for cell in grid.rows[row][start + 1 : end])
        for start, end in zip(date_columns, ends, strict=True)
    )
    return with_numbers > 1


def refuse_shifted_cells(grid: Grid, header: Header, rows: Sequence[int]) -> None:
    """An unquoted 1,234.5 is two cells, and either would pass for a number."""
    if grid.delimiter is None:
        return
    lengths = {len(grid.rows[row]) for row in rows}
    expected = header.width if header.row is not None else min(lengths)
    for row in rows if lengths != {expected} else ():
        cells = grid.rows[row]
        if len(cells) > expected:
            longer_than_others = len(cells) > min(lengths) and _has_split_number(cells)
            shifted = longer_than_others or (header.row is not None and any(cells[expected:]))
        else:
            shifted = grid.delimiter == " " and 2 < expected > len(cells) > 1
        if shifted or (grid.delimiter == " " and len(cells) > expected):
            raise Invalid(
                f"In {grid.place(row)} there are {len(cells)} cells where {expected} are expected: "
                f"{quoted(grid.delimiter.join(map(str, cells)))}. Put quotes around numbers and text that "
                "contain the delimiter, and give every column a name."
            )


def _has_split_number(cells: Sequence[Cell]) -> bool:
    return bool(re.search(r"(^|\0)\D{0,4}\d[\d.]*\0\d", "\0".join(map(str, cells))))


def _undated_table(grid: Grid, options: ReadOptions, least: int) -> Table:
    figures = [
        0 if row and is_total(printable(row[0])) else sum(map(looks_numeric, row)) for row in grid.rows
    ]
    full = [row for row, count in enumerate(figures) if count >= least]
    if least == 1 and not (full and _has_no_dates(grid)):
        raise _no_dates(grid, options)
    if not full:
        raise NoTable("The file has no rows with two numbers. It needs the outcome and the VaR of each day.")
    first, last = full[0], full[-1]
    while first and figures[first - 1] and only_figures(grid.rows[first - 1]):
        first -= 1
    while last + 1 < len(figures) and figures[last + 1]:
        last += 1
    rows = [row for row in range(first, last + 1) if not is_blank(grid.rows[row])]
    header = read_header(grid, rows, None)
    for column, name in enumerate(header.names):
        if vocabulary.DATE_WORDS & set(words(name)):
            raise Invalid(
                f"Column {quoted(name)} does not read as dates: {grid.place(first)} has "
                f"{quoted(grid.cell(first, column))}. Set `date_format`, or remove the column."
            )
    refuse_shifted_cells(grid, header, rows)
    return Table(grid, header, rows, None, [], None, [], [])
