"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from app.errors import Invalid, TooLarge
from app.ingest.cells.cell import visible
from app.ingest.cells.dates import is_written_date
from app.ingest.cells.numbers import looks_numeric
from app.ingest.formats.grid import Grid, PackedRows, check_size

# Commas and spaces also occur inside numbers and dates, so the others win a tie.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_LONGEST_LINE = 2**20
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 2**19
_SAMPLE_CELLS = 30
# A spreadsheet that did not split the lines saves each as one quoted cell.
_WHOLE_LINE_QUOTED = re.compile(r'"((?:[^"]|"")*+)";*\s*')
_FORCED_TEXT = re.compile(r'="(.*)"')


def read_delimited(data: bytes, encoding: str) -> Grid:
    check_size(rows=max(data.count(b"\n"), data.count(b"\r")))
    sample, lines = _sample(_lines(data, encoding)), _lines(data, encoding)
    if all(_WHOLE_LINE_QUOTED.fullmatch(line) for line in sample):
        sample, lines = list(map(_unquoted, sample)), map(_unquoted, lines)
    delimiter = _delimiter(sample)
    if delimiter != " ":
        check_size(cells=data.count(delimiter.encode()))
    rows = PackedRows()
    row_numbers = array("l")
    cells = 0
    for number, row in _records(lines, delimiter):
        cells += len(row)
        check_size(number, len(row), cells)
        rows.append(row)
        row_numbers.append(number)
    return Grid(rows, row_numbers, "csv", encoding=encoding.removesuffix("-sig"), delimiter=delimiter)


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
    try:
        while line := stream.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise TooLarge(f"A line is longer than {_LONGEST_LINE:,} characters. Send one row a line.")
            # DOS programs end a file with Ctrl-Z.
            yield line.rstrip("\x1a").replace("\x00", "\ufffd").removeprefix("\ufeff")
    except UnicodeError:
        raise Invalid(f"The file is not {encoding} text. Leave out `encoding`, or correct it.") from None


def _unquoted(line: str) -> str:
    whole = _WHOLE_LINE_QUOTED.fullmatch(line)
    return whole[1].replace('""', '"') + "\n" if whole else line


def _sample(lines: Iterable[str]) -> list[str]:
    sample, size = [], 0
    for line in islice(filter(str.strip, lines), _SAMPLE_LINES):
        sample.append(line)
        size += len(line)
        if size > _SAMPLE_CHARACTERS:
            break
    return sample


def _delimiter(sample: list[str]) -> str:
    if sample and (declared := re.match(r'(?i)"?sep=([^\w"\n])', sample[0])) and declared[1].isascii():
        return declared[1]
    fits = {delimiter: _fit(sample, delimiter) for delimiter in _DELIMITERS}
    # Spaces split a title or a time of day as readily as they split a table.
    # A date in one row's description does not make a table of them either.
    if any(fits[delimiter][0] for delimiter in _DELIMITERS[:-1]) or _outvoted(sample, fits):
        del fits[" "]
    best = max(fits, key=fits.__getitem__)
    return best if any(fits[best]) else ","


def _outvoted(sample: list[str], fits: dict[str, tuple[int, int]]) -> bool:
    """Whether another delimiter gives far more rows than spaces give dates, or splits the header as it does them."""
    for delimiter in _DELIMITERS[:-1] if fits[" "][0] else ",":
        widths = {len(_split(line, delimiter)) for line in sample}
        headed = (
            len(widths) == 1 and min(widths) > 2 and not any(map(is_written_date, _split(sample[0], " ")))
        )
        if fits[delimiter][1] > (0 if headed else 2 * fits[" "][0]):
            return True
    return False


def _fit(sample: list[str], delimiter: str) -> tuple[int, int]:
    """How many lines split into a date and more, and how many into equally many cells with a number."""
    dated = 0
    widths: Counter[int] = Counter()
    for line in sample:
        row = _split(line, delimiter)
        if len(row) > 1:
            cells = row[:_SAMPLE_CELLS] + row[-1:]
            dated += any(map(is_written_date, cells))
            widths[len(row)] += any(map(looks_numeric, cells))
    return dated, max(widths.values(), default=0)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _records(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    consumed: list[str] = []
    size = 0

    def watched() -> Iterator[str]:
        nonlocal size
        for line in lines:
            size = size + len(line) if consumed else len(line)
            # A quote left open would swallow the following rows without a trace.
            if consumed and (size > _LONGEST_LINE or _is_data(line, delimiter)):
                raise csv.Error
            consumed.append(line)
            yield line

    number = 1
    try:
        for row in _reader(watched(), delimiter):
            plain = len(consumed) == 1 and consumed[0].isascii() and '="' not in consumed[0]
            yield number, list(map(str.strip if plain else _tidy, row))
            number += len(consumed)
            consumed.clear()
    except csv.Error:
        raise Invalid(
            f"Row {number} opens a quote that it does not close, or has an overlong cell. "
            "Correct the row, or send the data as CSV or Excel."
        ) from None


def _is_data(line: str, delimiter: str) -> bool:
    """Whether a line inside a quoted cell is a row of its own, with a date and a number."""
    unquoted = line.split('"')[0] or line
    cells = _split(unquoted, delimiter)[:_SAMPLE_CELLS]
    figures = sum(is_written_date(cell) or looks_numeric(cell) for cell in cells)
    return figures > 1


def _tidy(cell: str) -> str:
    forced = _FORCED_TEXT.fullmatch(cell)
    return visible(forced[1] if forced else cell)
