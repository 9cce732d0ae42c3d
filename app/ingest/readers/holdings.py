"""Files of what portfolios hold: a row for each date and member."""

import datetime
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from app.errors import Invalid
from app.ingest.cells.cell import listed, printable, quoted
from app.ingest.cells.vocabulary import DATE_WORDS, key
from app.ingest.formats.grid import Grid
from app.ingest.readers.names import SeriesNames
from app.ingest.tables import titled
from app.ingest.tables.layout import NoTable, find_table
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.inputs import ReadAs, ReadOptions
from app.risk.instruments.specs import Instrument

# The titles of each field, the likeliest first. "Position" and "notional" are left out: they mean either size.
_TITLES = {
    field: titles.split()
    for field, titles in {
        "series": """series seriesname seriesid member ticker symbol instrument instrumentid security securityid
            asset ric isin cusip code name holding""",
        "portfolio": "portfolio portfolioname portfolioid desk tradingdesk book account fund",
        "amount": "amount amt marketvalue mktvalue mktval mv value exposure positionvalue marktwert betrag",
        "quantity": """quantity qty shares units netquantity sharesheld numberofshares stuck stucke anzahl menge
            positionunits positionshares positionqty positionquantity""",
        "side": "side longshort ls direction buysell",
        "proxy": "proxy proxyseries proxyticker",
        "beta": "beta proxybeta",
        # A base or a reporting currency is the portfolio's, and not the member's.
        "currency": """currency ccy localcurrency localccy currencycode ccycode curr crncy pricecurrency priceccy
            instrumentcurrency tradingcurrency quotecurrency wahrung waehrung devise divisa moneda""",
        # A trade's date or a maturity is not the snapshot's.
        "date": "date positiondate holdingdate holdingsdate snapshotdate reportdate day",
    }.items()
}
_DATE_TITLES = [*_TITLES.pop("date"), *titled.AS_OF_TITLES, *sorted(DATE_WORDS - {"tradedate"})]
TRADED = "AUD|BRL|CAD|CHF|CNH|CNY|CZK|DKK|EUR|GBP|HKD|HUF|ILS|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|SGD|TRY|TWD|USD|ZAR"
_SIZES = ("amount", "quantity")
_SIGNS = dict.fromkeys(("long", "l", "buy", "b"), 1) | dict.fromkeys(("short", "s", "sell"), -1)
_NO_PROXY = ("", "-", ".", "na", "n/a", "nan", "null", "none")

Sizes = list[float | None]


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
    snapshots: dict[tuple[str, datetime.date], list[HoldingRow]]  # by portfolio and date; a flat one is empty
    skipped: int
    warnings: list[str]
    read_as: ReadAs
    currencies: dict[str, str]  # of the members, where a column gives them
    unread_currencies: dict[str, dict[str, str]]  # without such a column, those of any other, by its title


def read_holdings(
    data: bytes,
    options: ReadOptions,
    known: Collection[str],
    *,
    portfolio: str | None = None,
    date: datetime.date | None = None,
    create: bool = False,
    defaults: tuple[str, datetime.date] | None = None,
) -> HoldingsFile:
    """`known` names every series. `portfolio` and `date` stand in for their columns, and must agree with them.

    `defaults` are a portfolio and a date for a file without that column. With `create`, a portfolio may be new.
    """
    names = SeriesNames(known)
    table = find_table(data, options, partial(_locate, names=names, needs_dates=not (date or defaults)))
    titled.check_as_of(date, table.dates, table)
    columns, numbers, count = (
        _columns(table, options),
        NumberReader(table, options, gaps=False),
        len(table.rows),
    )
    if defaults:
        portfolio = portfolio or (None if "portfolio" in columns else defaults[0])
        date = date or (defaults[1] if table.date_column is None else None)
    owners, warnings = _owners(table, columns.get("portfolio"), names, portfolio, create=create)
    names = SeriesNames({*known, *owners}) if create else names
    members = names.in_column(table, columns["series"], blanks=("", "-"))
    amounts, quantities = _sizes(numbers, columns, options, members)
    proxies = (
        names.in_column(table, columns["proxy"], blanks=_NO_PROXY) if "proxy" in columns else [""] * count
    )
    betas = numbers.read_optional(columns.get("beta"), table.rows)
    dates = [date] * count if date else table.dates

    snapshots: dict[tuple[str, datetime.date], dict[str, HoldingRow]] = {}
    for row, owner, day, member, amount, quantity, proxy, beta in zip(
        table.rows, owners, dates, members, amounts, quantities, proxies, betas, strict=True
    ):
        place, held = table.grid.place(row), snapshots.setdefault((owner, day), {})
        if not member and (amount or quantity or proxy):
            raise Invalid(f"There is a holding but no series in {place}. Name it, or remove the row.")
        if member and member in held:
            raise Invalid(
                f"'{owner}' holds '{member}' twice on {day}, in {held[member].place} and {place}. "
                "Add the two up, and list it once."
            )
        if beta not in (None, 0, 1) and not proxy:
            raise Invalid(
                f"'{member}' has a beta but no proxy in {place}. Name the proxy, or empty the beta."
            )
        held[member] = HoldingRow(member, amount, quantity, proxy or None, beta if proxy else None, place)
    size = columns.get("amount", columns.get("quantity", columns["series"]))
    return HoldingsFile(
        snapshots={at: [row for row in snapshots[at].values() if row.series] for at in sorted(snapshots)},
        skipped=sum("" in held and len(held) > 1 for held in snapshots.values()),
        warnings=[*table.warnings, *warnings],
        read_as=numbers.read_as(table.read_as([], columns), size),
        currencies=_currencies(table, columns.get("currency"), members),
        unread_currencies={} if "currency" in columns else _unread_currencies(table, columns, members),
    )


def _unread_currencies(
    table: Table, columns: dict[str, int], members: Sequence[str]
) -> dict[str, dict[str, str]]:
    codes, found = set(TRADED.split("|")), {}
    for column in sorted(set(range(len(table.names))) - {table.date_column, *columns.values()}):
        cells = zip(members, table.grid.column(column, table.rows), strict=True)
        if own := {member: str(cell) for member, cell in cells if member and cell in codes}:
            found[table.names[column]] = own
    return found


def _currencies(table: Table, column: int | None, members: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for row, member in zip(table.rows, members, strict=True) if column is not None else ():
        code = printable(table.grid.cell(row, column or 0))
        # GBp is pence, and a hundredth of GBP.
        code = code.upper() if code.islower() else code
        if member and code and found.setdefault(member, code) != code:
            raise Invalid(
                f"'{member}' is in {quoted(code)} in {table.grid.place(row)}, and in {quoted(found[member])} "
                "above it. Give each series its own currency throughout."
            )
    return found


def _locate(grid: Grid, options: ReadOptions, *, names: SeriesNames, needs_dates: bool) -> Table:
    header = titled.find_header(
        grid, _TITLES["series"], _TITLES["amount"] + _TITLES["quantity"], _DATE_TITLES
    )
    if header is None:
        raise NoTable(
            "No column is called `series`. A file of holdings needs a header with `date`, `series`, and "
            "`amount` or `quantity`."
        )
    column = titled.date_column_of(header, options, _DATE_TITLES)
    if column is None and needs_dates:
        cause = "No column is called `date`. Add one, or give the date of the whole file in `as_of`"
        raise titled.no_date_column(grid, header, cause)
    return titled.table_below(grid, header, options, column, lambda cell: names.find(cell) is not None)


def _columns(table: Table, options: ReadOptions) -> dict[str, int]:
    header = table.header
    sizes = {field: titled.columns_titled(header, _TITLES[field]) for field in _SIZES}
    offered = sizes["amount"] + sizes["quantity"]
    stated = header.find(options.column, "column", offered) if options.column else None
    columns = {
        field: column
        for field, titles in _TITLES.items()
        if field not in _SIZES and (column := titled.column_titled(header, titles)) is not None
    }
    if "proxy" not in columns:  # vendors list each share's own beta too
        columns.pop("beta", None)
    unclear = [] if offered else [column for column in table.numeric if column not in columns.values()]
    if unclear := unclear if stated is None or stated in offered else [stated]:
        raise Invalid(
            f"It is not clear whether {listed([table.names[column] for column in unclear], 5)} is money or units. "
            "Call the column of sizes `amount` for a market value, or `quantity` for a number of units."
        )
    for field, found in sizes.items():
        if stated is not None and stated in found:
            columns[field] = stated
        elif len(found) == 1:
            columns[field] = found[0]
        elif found and stated is None:
            raise header.ambiguous("Several columns could be the sizes", "column", offered)
    return columns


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


def _sizes(
    numbers: NumberReader, columns: dict[str, int], options: ReadOptions, members: Sequence[str]
) -> tuple[Sizes, Sizes]:
    """Each row's amount and quantity, signed. Where a row has both, `column` says which counts."""
    table = numbers.table
    present = [columns[field] for field in _SIZES if field in columns]
    amounts, quantities = (numbers.read_optional(columns.get(field), table.rows) for field in _SIZES)
    stated = table.header.find(options.column, "column", present) if options.column else None
    for at, (row, member) in enumerate(zip(table.rows, members, strict=True)):
        amount, quantity = amounts[at], quantities[at]
        if amount is None and quantity is None:
            for column in present if member else ():
                if table.grid.cell(row, column) != "":
                    raise numbers.refusal(
                        row, column, f"is no size for '{member}'", "Give one, or remove the row."
                    )
        elif amount is not None and quantity is not None:
            # A zero only fills the unused column, but 000 is the tail of an unquoted 1,000.
            if stated is None and ((amount and quantity) or table.grid.cell(row, max(present)) == "000"):
                cause = f"'{member}' has both an amount and a quantity in {table.grid.place(row)}"
                raise table.header.ambiguous(cause, "column", present)
            by_amount = stated != present[1] if bool(amount) == bool(quantity) else bool(amount)
            (quantities if by_amount else amounts)[at] = None
    if "side" in columns:
        _apply_sides(numbers, columns["side"], amounts)
        _apply_sides(numbers, columns["side"], quantities)
    return amounts, quantities


def _apply_sides(numbers: NumberReader, column: int, sizes: Sizes) -> None:
    rows = numbers.table.rows
    for at, (cell, size) in enumerate(zip(numbers.table.grid.column(column, rows), sizes, strict=True)):
        if cell != "" and size:
            sign = _SIGNS.get(key(printable(cell)))
            if sign is None or size < 0 < sign:
                fault = "is neither long nor short" if sign is None else "stands beside a negative size"
                raise numbers.refusal(
                    rows[at], column, fault, "Correct it, or remove the column and sign the sizes."
                )
            sizes[at] = sign * abs(size)
