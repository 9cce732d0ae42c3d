"""Which series each column of a wide file holds."""

from collections import defaultdict
from collections.abc import Sequence

from app.errors import Invalid
from app.ingest.cells.cell import listed, quoted
from app.ingest.cells.currency_codes import CODES, HUNDREDTHS
from app.ingest.cells.vocabulary import COUNTER_KEYS, Quote, instrument, key, names_values, quote_role, terms
from app.ingest.readers.names import SeriesNames
from app.ingest.readers.stacked import NO_NAMES
from app.ingest.tables.columns import close_among, split_names
from app.ingest.tables.table import Table
from app.inputs import ReadOptions

# Vendors put these beside closes that are adjusted already.
_BESIDE_QUOTES = terms("dividends stocksplits capitalgains repaired")


def wide_columns(
    blocks: Sequence[Table], options: ReadOptions, known: SeriesNames, *, create: bool
) -> dict[str, int]:
    """Each series' column."""
    if options.covariates:
        raise Invalid("`covariates` needs a file with a `series` column. Leave it out for a wide file.")
    table, offered = blocks[0], [column for block in blocks for column in block.value_columns]
    matches = {
        column: known.find(table.names[column]) or _series_above(table, column, known)
        for block in blocks
        for column in block.columns
        if column != block.date_column and column not in block.other_date_columns
    }
    if options.column:
        wanted = split_names(table, options.column)
        columns = [column for name in wanted for column in _called(table, name, offered)]
    else:
        columns = _closes_only(table, sorted({*offered, *(at for at, name in matches.items() if name)}))
    if create:
        labels = {at: _new_label(table, at) for at in columns if at in matches and not matches[at]}
        names = known.find_or_coin(labels.values())
        matches |= {column: names[label] for column, label in labels.items()}
    if unknown := [table.names[column] for column in columns if not matches.get(column)]:
        raise Invalid(
            f"There is no series for the column {listed(unknown)}. Create it with PUT /v1/series/NAME, "
            "or list the columns to read in `column`, separated by commas."
        )
    if not columns:
        raise Invalid("The file needs a `series` column, or columns of numbers that are named after series.")
    if table.span is None:
        _refuse_other_calendars(table, columns)
    found: dict[str, int] = {}
    for column in columns:
        name = matches[column] or ""
        if (first := found.setdefault(name, column)) != column:
            both = listed([table.names[first], table.names[column]])
            raise Invalid(
                f"The columns {both} both name the series {name}. List the one to read in `column`."
            )
    return found


def passed_over(table: Table, read: Sequence[int]) -> list[str]:
    """A warning of the columns of numbers that were taken for bookkeeping, but may be series."""
    doubtful = [
        table.names[column]
        for column in sorted({*table.numeric} - {*table.value_columns, *read})
        if table.header.titles[column].isupper()
        and not (key(table.names[column]) in COUNTER_KEYS and column == 0)
        and not table.repeats_date(column)
    ]
    return [
        f"The column {listed(doubtful)} was taken to number or date the rows, and was not read. "
        "If it is a series, list it with the others in `column`."
    ] * bool(doubtful)


def _called(table: Table, name: str, offered: Sequence[int]) -> list[int]:
    """Under two header rows, a ticker stands for its close, and Close for that of every ticker."""
    found = [column for column in table.header.matching(name) if column in offered]
    closes = _closes_only(table, found)
    tickers = {_ticker_above(table, column) for column in closes}
    if found and None not in tickers and len(tickers) == len(closes):
        return closes
    return [table.header.find(name, "column", offered)]


def _closes_only(table: Table, columns: Sequence[int]) -> list[int]:
    """Of the quotes under each ticker, only the close."""
    by_ticker, dropped = defaultdict(list), set()
    for column in columns:
        if ticker := _ticker_above(table, column):
            by_ticker[ticker].append(column)
    for quotes in by_ticker.values():
        if (
            close := close_among(table, [at for at in quotes if quote_role(table.header.titles[at])])
        ) is not None:
            dropped |= set(quotes) - {close}
    return [column for column in columns if column not in dropped]


def _ticker_above(table: Table, column: int) -> str | None:
    """Of a column whose title says only which quote it holds."""
    title = table.header.titles[column]
    if not (quote_role(title) or key(title) in _BESIDE_QUOTES or names_values(title)):
        return None
    above = [label for label in dict.fromkeys(table.header.labels[column]) if label not in (title, "")]
    if len(above) > 1:
        above = [label for label in above if label not in CODES and label not in HUNDREDTHS]
    return above[0] if len(above) == 1 else None


def _series_above(table: Table, column: int, known: SeriesNames) -> str | None:
    """A column that is only called Close belongs to the ticker in another header row."""
    title = table.header.titles[column]
    if (quote_role(title) or 0) < Quote.LAST or instrument(title):
        return None
    found = set(filter(None, map(known.find, table.header.labels[column])))
    return found.pop() if len(found) == 1 else None


def _new_label(table: Table, column: int) -> str:
    """What to call a column's series. 'Close' is no name, but a ticker above it is, and so is the ticker LOW."""
    title = table.header.titles[column]
    if title and key(title) not in NO_NAMES:
        return title
    if names_values(title) and (ticker := _ticker_above(table, column)):
        return ticker
    raise Invalid(
        f"Column {quoted(table.names[column])} does not name a series to create. Give it the series' name, "
        "or list the columns to read in `column`, separated by commas."
    )


def _refuse_other_calendars(table: Table, columns: Sequence[int]) -> None:
    """Tables pasted side by side each have their own dates."""
    own = table.date_column or 0
    for other in table.other_date_columns:
        beyond = any(column > other > own or other < column < own for column in columns)
        if beyond and table.grid.column(other, table.rows) != table.grid.column(own, table.rows):
            raise Invalid(
                f"Column {quoted(table.names[other])} gives some series dates of their own. "
                "Send those apart, with `date_column` and `column`."
            )
