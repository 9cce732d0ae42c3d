"""Which column holds the values, and which fill an observation's other fields."""

import re
from collections.abc import Sequence
from itertools import pairwise

from app import request_limits as limits
from app.errors import Invalid, TooLarge
from app.ingest.cells import vocabulary
from app.ingest.cells.cell import offer, quoted, spread
from app.ingest.cells.dates import plain_number
from app.ingest.cells.vocabulary import Quote, code, instrument, key, names_values, quote_role
from app.ingest.tables.table import Table

_FIELD_KEYS = {"position": "position", "actualpnl": "actual_pnl"}
_COVARIATE = re.compile(r"(?i)covariate ?: ?(.+)")

# The column of each further field, such as `position` or `covariate:NAME`.
Fields = dict[str, int]


def split_names(table: Table, option: str) -> list[str]:
    """The names in a comma-separated option, unless it is one name with a comma in it."""
    if "," in option and table.header.matching(option):
        return [option]
    return [name.strip() for name in option.split(",") if name.strip()]


def field_columns(table: Table, covariates: str | None, value_name: str | None) -> Fields:
    """A column that the user named as the values fills no other field."""
    values = table.header.matching(value_name) if value_name else []
    own: Fields = {}
    named: Fields = {}
    for column, title in enumerate(table.header.titles):
        field, covariate = _FIELD_KEYS.get(key(title)), _COVARIATE.fullmatch(title)
        if column in values or not (field or covariate):
            continue
        found, name = (named, f"covariate:{covariate[1]}") if covariate else (own, field or "")
        if found.setdefault(name, column) != column:
            raise Invalid(f"Two columns are called {quoted(title)}. Remove or rename one.")
    for name in split_names(table, covariates or ""):
        column = table.header.find(name, "covariates", table.value_columns)
        if column not in named.values():
            named[f"covariate:{table.names[column]}"] = column
    if len(named) > limits.COVARIATES:
        raise TooLarge(f"The file has {len(named)} covariates. Send at most {limits.COVARIATES}.")
    return {field: own[field] for field in _FIELD_KEYS.values() if field in own} | named


def value_column(table: Table, wanted: str | None, taken: Sequence[int]) -> tuple[int, list[str]]:
    """The column of values, and a warning where the choice rests on more than names."""
    offered = [column for column in table.value_columns if column not in taken]
    if wanted:
        return _named(table, wanted, offered), []
    columns = [column for column in range(len(table.names)) if column != table.date_column]
    if standard := [column for column in columns if code(table.names[column]) == "obsvalue"]:
        return standard[0], []
    rest = [column for column in columns if column not in (*offered, *taken, *table.other_date_columns)]
    offered = sorted([*offered, *(column for column in rest if _is_meant_for_values(table, column, offered))])
    if len(offered) == 1:
        return offered[0], []
    if not offered:
        raise _no_values(table, taken)
    if (close := close_among(table, offered)) is not None:
        return close, []
    if table.header.row is None and _are_bars(table, offered[:4]):
        note = (
            "The file has no header. Its columns behave as open, high, low and close, so the close was read."
        )
        return offered[3], [note]
    raise table.header.ambiguous("Several columns could be the values", "column", offered)


def _is_meant_for_values(table: Table, column: int, filled: Sequence[int]) -> bool:
    """A column of values without a number is a fault to report, not a reason to read its neighbour."""
    title = table.header.titles[column]
    if key(title) in vocabulary.VALUE_KEYS or quote_role(title) in (Quote.CLOSE, Quote.LAST):
        return True
    if not title or vocabulary.REMARK_WORDS.intersection(vocabulary.words(title)) or table.sample(column):
        return False
    if any(key(table.header.titles[other]) in vocabulary.VALUE_KEYS for other in filled):
        return False
    # A column that is empty for years is unused; one that is empty for a day may only lack that day.
    if table.is_short:
        return names_values(title) or all(column < other for other in filled)
    return names_values(title) and not any(names_values(table.header.titles[other]) for other in filled)


def _named(table: Table, wanted: str, offered: Sequence[int]) -> int:
    found = [column for column in table.header.matching(wanted) if column != table.date_column]
    if len(found) > 1 and (close := close_among(table, found)) is not None:
        return close  # a ticker's name stands above all of its quotes
    column = found[0] if len(found) == 1 else table.header.find(wanted, "column", offered)
    if column == table.date_column:
        raise Invalid(
            f"Column {quoted(table.names[column])} holds the dates. Set `column` to a column of numbers.",
            **offer("column", [table.names[other] for other in offered]),
        )
    return column


def _no_values(table: Table, taken: Sequence[int]) -> Invalid:
    for column, name in enumerate(table.names):
        if column != table.date_column and column not in taken and (cells := table.sample(column)):
            row = table.rows[table.grid.column(column, table.rows).index(cells[0])]
            return Invalid(
                f"No column holds numbers to use as the values: column {quoted(name)} has {quoted(cells[0])} "
                f"in {table.grid.place(row)}. Correct the file, or set `column`."
            )
    return Invalid("The file has dates but no values. Add a column of numbers, or set `column`.")


def close_among(table: Table, columns: Sequence[int]) -> int | None:
    """In a quote file, the adjusted close, else the close."""
    titles = table.header.titles
    roles = {column: quote_role(titles[column]) for column in columns}
    closes = {column: role for column, role in roles.items() if role and role >= Quote.LAST}
    if not closes or (Quote.OTHER_PRICE not in roles.values() and None in roles.values()):
        return None
    best = [column for column, role in closes.items() if role == max(closes.values())]
    if len(best) > 1 or len({instrument(titles[column]) for column in closes}) > 1:
        return None
    return best[0]


def _are_bars(table: Table, columns: Sequence[int]) -> bool:
    """Whether four unnamed columns are open, high, low and close, as trading platforms export them."""
    bars = []
    for row in spread(table.rows, 5_000):
        numbers = [plain_number(table.grid.cell(row, column)) for column in columns]
        if len(bar := [number for number in numbers if number is not None]) == 4:
            bars.append(bar)
    bounded = sum(low <= min(first, last) and max(first, last) <= high for first, high, low, last in bars)
    if len(bars) < 5 or bounded < 0.98 * len(bars):
        return False
    # Each day opens near the close before it, which tells the two apart.
    if table.dates[0] > table.dates[-1]:
        bars.reverse()
    overnight = sum(abs(today[0] - before[3]) for before, today in pairwise(bars))
    reversed_roles = sum(abs(today[3] - before[0]) for before, today in pairwise(bars))
    return overnight < 0.8 * reversed_roles
