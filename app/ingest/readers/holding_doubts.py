"""What a file of holdings has that was not read, and that could change a size, a sign or a currency."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from app.ingest.cells.cell import Cell, printable, quoted
from app.ingest.cells.dates import plain_number
from app.ingest.cells.numbers import is_placeholder
from app.ingest.cells.vocabulary import fold, key, words
from app.ingest.tables.table import Table
from app.ingest.tables.titled import title_key

_CHANGES = {
    word: what
    for what, telling in {
        "a size": "multiplier mult factor scale scaling lot lots contract contracts leverage delta strike divisor",
        "a sign": "short sign side direction sold",
    }.items()
    for word in telling.split()
}
# With these a title describes, as in "Short name" and "Contract description".
_DESCRIBING = {"name", "description", "desc", "id", "code", "month", "date", "term"}
_SELLING = {"short", "sell", "sold", "put", "pay", "payer"}
_SCALE = re.compile(r"\b(in|[a-z]{3}) (thousands|millions|billions|mn|mio|bn)\b|['\u2019(]000s?\b|\b000s\b")
_QUOTE_TITLES = {"time", "quotetime", "currentprice", "lastprice", "last"}
_DAYS_OF_QUOTES = 7


def unread_columns(table: Table, rows: Sequence[int], read: Collection[int]) -> Iterator[str]:
    """Warnings of the columns, other than those that were `read`, that have something to say in these rows."""
    for column in sorted(set(range(len(table.names))) - {table.date_column, *read}):
        cells = {cell for cell in set(table.grid.column(column, rows)) if not _says_nothing(cell)}
        title = words(table.header.titles[column])
        what = None if _DESCRIBING.intersection(title) else next(filter(None, map(_CHANGES.get, title)), None)
        if len(cells) < 10 and any(key(str(cell)) in _SELLING for cell in cells):
            what = "a sign"
        if what and cells:
            yield (
                f"The column {quoted(table.names[column])} was not read, and could change {what}. If it does, work it "
                "into the sizes, or call it `multiplier` or `side`. An option needs its `type` and its terms."
            )


def _says_nothing(cell: Cell) -> bool:
    return is_placeholder(cell) or plain_number(cell) in (0, 1)


def unread_notes(table: Table) -> Iterator[str]:
    """Warnings of captions such as 'In thousands' and 'Short positions'."""
    grid, header = table.grid, table.header.row or 0
    for row in sorted(set(range(len(grid.rows))) - {header, *table.rows})[:1000]:
        text = " ".join(printable(cell) for cell in grid.rows[row] if cell != "")
        if tuple(grid.rows[row]) == tuple(grid.rows[header]):
            continue
        if _SCALE.search(fold(text)):
            yield f"The note {quoted(text)} in {grid.place(row)} was not applied. Give the sizes in full."
        elif row < table.rows[-1] and re.match(r"shorts?( positions?| holdings?)?:?$", fold(text)):
            yield f"The caption {quoted(text)} in {grid.place(row)} was not applied. Give short sizes a minus."


def dated_apart(table: Table, owners: Sequence[str], members: Sequence[str]) -> bool:
    """Whether a portfolio has several dates and no member on two of them, as if each row had a date of its own."""
    if (
        len(set(table.dates)) < 2
        or "" in members
        or len(set(zip(owners, members, strict=True))) < len(members)
    ):
        return False
    days = defaultdict(set)
    for owner, day in zip(owners, table.dates, strict=True):
        days[owner].add(day)
    return any(len(own) > 1 for own in days.values())


def are_quote_dates(table: Table) -> bool:
    """For dates that are `dated_apart`: whether they tell when each row's price was last quoted."""
    beside_quotes = not _QUOTE_TITLES.isdisjoint(map(title_key, table.header.titles))
    return beside_quotes and (max(table.dates) - min(table.dates)).days <= _DAYS_OF_QUOTES
