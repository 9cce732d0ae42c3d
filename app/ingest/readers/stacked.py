"""Which column of a long file names each row's series."""

from app.errors import Ambiguous
from app.ingest.cells.cell import choose, printable
from app.ingest.cells.currency_codes import CODES
from app.ingest.cells.vocabulary import key, names_values, terms
from app.ingest.readers.names import SeriesNames
from app.ingest.readers.portfolio_pnl import pnl_columns
from app.ingest.tables.columns import split_names
from app.ingest.tables.table import Table
from app.ingest.tables.titled import columns_titled

NO_NAMES = terms("value price close adjclose last pxlast volume")
"""Titles that cannot be a new series' name."""
_LABEL_KEYS = terms(
    "currency ccy pair currencypair ccypair name instrument security asset stock code isin ric id"
)


def label_column(table: Table, wanted: str | None, known: SeriesNames) -> tuple[int | None, str | None]:
    """None in a wide file. Also answers the option `column`, less the labels' column if it named that too."""
    if titled := table.series_columns or _portfolio_column(table):
        return titled[0], wanted
    values = [table.names[column] for column in table.value_columns]
    if not any(map(names_values, values)) or any(map(known.find, values)):
        return None, wanted
    found = [column for column in table.columns if _could_label(table, column)]
    names = split_names(table, wanted or "")
    for name in names:
        if len(stated := table.header.matching(name)) == 1 and stated[0] in found:
            return stated[0], ",".join(other for other in names if other != name) or None
    found = [at for at in found if all(map(known.find, set(table.grid.column(at, table.rows))))] or found
    if len(found) > 1:
        choices = [",".join([table.names[column], *names]) for column in found]
        raise choose(Ambiguous, "Several columns could name the series", "column", choices)
    return next(iter(found), None), wanted


def _portfolio_column(table: Table) -> list[int]:
    """In a file of the front office's P&L, the names may stand under `portfolio`."""
    found = [at for at in columns_titled(table.header, ("portfolio", "desk")) if at not in table.numeric]
    return found if found and pnl_columns(table) else []


def _could_label(table: Table, column: int) -> bool:
    """Words that tell the rows of one date apart. Where no date repeats, only the titles can show it."""
    if column in (table.date_column, *table.other_date_columns, *table.numeric):
        return False
    cells = table.grid.column(column, table.rows)
    labels = set(map(printable, set(cells)))
    if "" in labels or any(":" in label and label[0].isdigit() for label in labels):  # times of day
        return False
    if len(set(table.dates)) < len(table.dates):
        apart = len(set(zip(table.dates, cells, strict=True)))
        # Rows that are repeated whole are merged later.
        distinct = (
            len(cells) if apart == len(cells) else len({tuple(table.grid.rows[row]) for row in table.rows})
        )
        is_currency = labels <= CODES and any(
            key(table.names[at]) in NO_NAMES - {"value"} for at in table.numeric
        )
        return len(labels) > 1 and apart == distinct and not (is_currency and _has_other_words(table, column))
    unnamed = any(key(table.names[at]) in NO_NAMES for at in table.value_columns)
    return unnamed and key(table.names[column]) in _LABEL_KEYS and not labels <= CODES


def _has_other_words(table: Table, column: int) -> bool:
    """Beside a column of names, one of currency codes gives each price's currency."""
    return any(key(name) in _LABEL_KEYS for at, name in enumerate(table.names) if at != column)
