"""Files of what portfolios hold: a row for each date and member."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from app.errors import Invalid
from app.ingest.cells.cell import quoted
from app.ingest.readers import holding_doubts
from app.ingest.readers.holding_columns import SIZES, Columns, columns_of, locate, unclear_sizes
from app.ingest.readers.holding_sizes import OwnFigures, read_currencies, read_sizes
from app.ingest.readers.instrument_rows import InstrumentReader, rows_of_instruments
from app.ingest.readers.names import SeriesNames
from app.ingest.tables import titled
from app.ingest.tables.layout import find_table
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.inputs import HoldingsChoices, ReadAs, ReadOptions
from app.risk.instruments.specs import Instrument

TRADED = "AUD|BRL|CAD|CHF|CNH|CNY|CZK|DKK|EUR|GBP|HKD|HUF|ILS|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|SGD|TRY|TWD|USD|ZAR"
_NO_NAME = ("", "-")
_NO_PROXY = ("", "-", ".", "na", "n/a", "nan", "null", "none")
_NO_CHOICES = HoldingsChoices()

Evening = tuple[str, datetime.date]
"""A portfolio, and the date of a snapshot."""


class HoldingRow(NamedTuple):
    series: str
    amount: float | None
    quantity: float | None
    proxy: str | None
    beta: float | None
    place: str  # such as "row 17"
    instrument: Instrument | None = None  # `series` is then its id


@dataclass(frozen=True)
class HoldingsFile:
    snapshots: dict[Evening, list[HoldingRow]]  # a flat one is empty
    skipped: int
    warnings: list[str]
    read_as: ReadAs
    currencies: dict[str, str]  # of the members, where a column gives them
    unread_currencies: dict[str, dict[str, str]]  # those of any other column, by its title
    figures: dict[str, OwnFigures]  # by a row's place
    notes: list[str]  # how it was read, where it could have been read otherwise


def read_holdings(
    data: bytes,
    options: ReadOptions,
    known: Collection[str],
    *,
    portfolio: str | None = None,
    date: datetime.date | None = None,
    create: bool = False,
    defaults: Evening | None = None,
    choices: HoldingsChoices = _NO_CHOICES,
) -> HoldingsFile:
    """`known` names every series. `portfolio` and `date` stand in for their columns, and must agree with them.

    `defaults` are a portfolio and a date for a file without that column. With `create`, a portfolio may be new.
    """
    names = SeriesNames(known)
    table = find_table(
        data, options, partial(locate, choices=choices, names=names, needs_dates=not (date or defaults))
    )
    columns, numbers = columns_of(table, options, choices, names), NumberReader(table, options, gaps=False)
    if defaults:
        portfolio = portfolio or (None if "portfolio" in columns else defaults[0])
    owners, warnings = _owners(table, columns.get("portfolio"), names, portfolio, create=create)
    names = SeriesNames({*known, *owners}) if create else names
    types = rows_of_instruments(table, columns, names)
    of_series = replace(table, rows=[row for row in table.rows if row not in types]) if types else table
    members = names.in_column(of_series, columns["series"], blanks=_NO_NAME)
    if columns.keys().isdisjoint(SIZES) and (any(members) or not types):
        columns |= unclear_sizes(of_series, columns, choices)
    if not (types or options.date_column) and holding_doubts.dated_apart(table, owners, members):
        table, date = _with_dates_of_rows(table, date, defaults, warnings)
    titled.check_as_of(date, table.dates, table)
    date = date or (defaults[1] if defaults and table.date_column is None else None)
    dates = [date] * len(table.rows) if date else table.dates
    evenings = dict(zip(table.rows, zip(owners, dates, strict=True), strict=True))

    rows, figures = _rows_of_series(numbers, of_series, columns, names, members, warnings)
    warnings += holding_doubts.unread_columns(table, of_series.rows, columns.values())
    currencies = (
        read_currencies(table, columns["currency"], of_series.rows, members) if "currency" in columns else {}
    )
    notes = _notes(table, columns, of_series.rows)
    if types:
        reader = InstrumentReader(numbers, columns, names, choices)
        reader.refuse_strays([row for row in rows if not rows[row].series])
        for row, instrument, quantity, own in reader.read(types, evenings):
            place = table.grid.place(row)
            rows[row] = HoldingRow(instrument.id, None, quantity, None, None, place, instrument)
            figures[place] = own
        columns, notes = columns | reader.terms, notes + reader.notes
        warnings += [*reader.warnings, *holding_doubts.unread_columns(table, list(types), columns.values())]
    snapshots = _by_snapshot(rows, evenings)
    size = columns.get("amount", columns.get("quantity", columns["series"]))
    return HoldingsFile(
        snapshots={at: [row for row in snapshots[at].values() if row.series] for at in sorted(snapshots)},
        skipped=sum("" in held and len(held) > 1 for held in snapshots.values()),
        warnings=list(dict.fromkeys([*table.warnings, *warnings, *holding_doubts.unread_notes(table)])),
        read_as=numbers.read_as(table.read_as([], columns), size),
        currencies=currencies,
        unread_currencies=_unread_currencies(of_series, columns, members),
        figures=figures,
        notes=notes,
    )


def _with_dates_of_rows(
    table: Table, stated: datetime.date | None, defaults: Evening | None, warnings: list[str]
) -> tuple[Table, datetime.date | None]:
    """For a file in which no member is held on two dates. Answers it, and the date of all its rows if it has one."""
    title = quoted(table.names[table.date_column or 0])
    if not holding_doubts.are_quote_dates(table):
        warnings.append(
            f"Each date in the column {title} replaces all that was held before, and no member is held on two. If they "
            "are the dates of purchases or of quotes, set `date_column` to 'none'."
        )
        return table, stated
    warnings.append(
        f"The column {title} is taken for the dates of the quotes, so all the rows are held together. "
        f"If each date is a snapshot of its own, set `date_column` to {title}."
    )
    undated = replace(table, date_column=None, dates=[], date_format=None)
    return undated, stated or (None if defaults else max(table.dates))


def _rows_of_series(
    numbers: NumberReader,
    table: Table,
    columns: Columns,
    names: SeriesNames,
    members: Sequence[str],
    warnings: list[str],
) -> tuple[dict[int, HoldingRow], dict[str, OwnFigures]]:
    """`table` has only their rows. Answers them by row, and their own figures by place."""
    sized = read_sizes(numbers, columns, table.rows, members, warnings)
    proxies = (
        names.in_column(table, columns["proxy"], blanks=_NO_PROXY)
        if "proxy" in columns
        else [""] * len(members)
    )
    betas = numbers.read_optional(columns.get("beta"), table.rows)
    rows, figures = {}, {}
    for row, member, amount, quantity, own, proxy, beta in zip(
        table.rows, members, *sized, proxies, betas, strict=True
    ):
        place = table.grid.place(row)
        if not member and (amount or quantity or proxy):
            raise Invalid(f"There is a holding but no series in {place}. Name it, or remove the row.")
        if beta not in (None, 0, 1) and not proxy:
            raise Invalid(
                f"'{member}' has a beta but no proxy in {place}. Name the proxy, or empty the beta."
            )
        rows[row] = HoldingRow(member, amount, quantity, proxy or None, beta if proxy else None, place)
        if own:
            figures[place] = own
    return rows, figures


def _by_snapshot(
    rows: Mapping[int, HoldingRow], evenings: Mapping[int, Evening]
) -> dict[Evening, dict[str, HoldingRow]]:
    snapshots: dict[Evening, dict[str, HoldingRow]] = {}
    for number in sorted(rows):
        row, (owner, day) = rows[number], evenings[number]
        held = snapshots.setdefault((owner, day), {})
        if row.series and row.series in held:
            raise Invalid(
                f"'{owner}' holds '{row.series}' twice on {day}, in {held[row.series].place} and {row.place}. "
                "Add the two up, and list it once."
            )
        held[row.series] = row
    return snapshots


def _notes(table: Table, columns: Columns, rows: Sequence[int]) -> list[str]:
    notes = []
    if "multiplier" in columns and set(table.grid.column(columns["multiplier"], rows)) - {"", "1", 1.0}:
        title = quoted(table.names[columns["multiplier"]])
        notes.append(f"The quantity of a series is multiplied by the column {title}.")
    if "value_currency" in columns:
        own, other = (quoted(table.names[columns[field]]) for field in ("currency", "value_currency"))
        notes.append(f"The column {own} has each member's currency, and {other} that of the file's values.")
    return notes


def _unread_currencies(table: Table, columns: Columns, members: Sequence[str]) -> dict[str, dict[str, str]]:
    codes, found = set(TRADED.split("|")), {}
    for column in sorted(set(range(len(table.names))) - {table.date_column, *columns.values()}):
        cells = zip(members, table.grid.column(column, table.rows), strict=True)
        if own := {member: str(cell) for member, cell in cells if member and cell in codes}:
            found[table.names[column]] = own
    return found


def _owners(
    table: Table, column: int | None, names: SeriesNames, stated: str | None, *, create: bool
) -> tuple[Sequence[str], list[str]]:
    """Each row's portfolio, and warnings."""
    if stated is None:
        if column is None:
            raise Invalid(
                "No column is called `portfolio`. Add one, or post the file to /v1/series/NAME/holdings."
            )
        return names.in_column(table, column, create=create), []
    cells = [] if column is None else table.grid.column(column, table.rows)
    labels = [cell for cell in dict.fromkeys(cells) if cell != ""]
    others = [label for label in labels if stated not in (label, names.find(label))]
    # One label that is no series, such as an account number, may well be this portfolio's.
    if others and (len(labels) > 1 or names.find(others[0])):
        raise Invalid(
            f"The file is posted to '{stated}', but {table.grid.place(table.rows[cells.index(others[0])])} is for "
            f"{quoted(others[0])}. Send only the rows of '{stated}', or post the file to /v1/holdings."
        )
    warnings = [
        f"The file names the portfolio {quoted(label)}, but was posted to '{stated}'." for label in others
    ]
    return [stated] * len(table.rows), warnings
