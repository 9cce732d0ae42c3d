"""The sizes of holdings of series, and the rows' own figures, which ours must agree with."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from app.errors import Invalid
from app.ingest.cells.cell import Cell, printable, quoted
from app.ingest.cells.currency_codes import HUNDREDTHS
from app.ingest.cells.numbers import figure, is_placeholder, without_currency
from app.ingest.cells.vocabulary import key, words
from app.ingest.readers.holding_columns import SIZES, Columns
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table

Sizes = list[float | None]
Product = Literal["future", "bond"]

SIGNS = dict.fromkeys(("long", "l", "buy", "b"), 1) | dict.fromkeys(("short", "s", "sell"), -1)
_SYMBOLS = {
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "₩": "KRW",
    "円": "JPY",
    "rmb": "CNY",
    "us$": "USD",
    "r$": "BRL",
}
_SYMBOLS |= {"a$": "AUD", "au$": "AUD", "c$": "CAD", "ca$": "CAD", "hk$": "HKD", "nz$": "NZD", "s$": "SGD"}
_SHARED_SIGNS = {"$": "USD AUD CAD HKD NZD SGD TWD MXN BRL ARS CLP COP", "¥": "JPY CNY CNH"}
_PRODUCTS: dict[str, Product] = dict.fromkeys(("future", "futures", "fut"), "future")
_PRODUCTS |= dict.fromkeys(("bond", "bonds", "fixed", "bill", "bills", "treasury", "govt"), "bond")
# A value is rounded, and a price more so.
_ROUNDING = 0.005


class OwnFigures(NamedTuple):
    """What a row says beside the size that counts."""

    units: float | None = None
    """Its quantity times its multiplier."""
    price: float | None = None
    value: float | None = None
    notional: float | None = None
    money: str | None = None
    """The currency of its amount and of these figures, if it names one: a code, or a sign such as $.

    For an instrument, that of its size."""
    in_hundredths: bool = False
    """Whether it says that the member is quoted in pence or the like."""
    product: Product | None = None
    has_multiplier: bool = False
    shifts_as_fractions: tuple[tuple[int, str], ...] = ()
    """Of sensitivities: the terms and their fields that were written with % or bp."""

    def currency(self, member: str | None, portfolio: str | None) -> str | None:
        """`money` as a code. A sign means the member's currency if it can, else the portfolio's, else the usual one."""
        if self.money not in _SHARED_SIGNS:
            return self.money
        meant = _SHARED_SIGNS[self.money].split()
        return next((code for code in (member, portfolio) if code in meant), meant[0])

    @property
    def has_money(self) -> bool:
        return bool(self.price or self.value or self.notional)


class Sized(NamedTuple):
    amounts: Sizes
    quantities: Sizes
    figures: list[OwnFigures | None]


def read_sizes(
    numbers: NumberReader, columns: Columns, rows: Sequence[int], members: Sequence[str], told: list[str]
) -> Sized:
    """Each row's amount or quantity, signed. Warnings are added to `told`."""
    table = numbers.table
    amounts, quantities = (numbers.read_optional(columns.get(field), rows) for field in SIZES)
    multipliers = _multipliers(numbers, columns.get("multiplier"), rows)
    prices, notionals, values = (
        own_figures(numbers, columns.get(field), rows, told) for field in ("price", "notional", "value")
    )
    if "side" in columns:
        for sizes in (amounts, quantities):
            _apply_sides(numbers, columns["side"], rows, sizes)
    units = [size and size * (times or 1.0) for size, times in zip(quantities, multipliers, strict=True)]
    values = [own if amount is None else amount for amount, own in zip(amounts, values, strict=True)]
    products = [_product(cell) for cell in cells_of(table, columns.get("type"), rows)]
    codes = cells_of(table, columns.get("currency"), rows)
    of_money = next((columns[field] for field in ("amount", "value", "notional") if field in columns), None)
    moneys = moneys_in(table, of_money, columns.get("value_currency"), rows)
    sized, stated = Sized(amounts, list(units), [None] * len(rows)), _stated_size(numbers, columns)
    for at, (row, member) in enumerate(zip(rows, members, strict=True)):
        amount, size, price, notional = amounts[at], units[at], prices[at], notionals[at]
        if amount is None and size is None:
            _refuse_a_missing_size(numbers, columns, row, member)
            continue
        if member and amount is not None and size is not None:
            by_amount = _amount_counts(numbers, columns, row, member, amount, size, price, stated)
            (sized.quantities if by_amount else amounts)[at] = None
        if products[at] == "future" and notional and amounts[at] is not None:
            # A future's market value is its margin, and its risk is that of its notional.
            amounts[at] = math.copysign(notional, size or _side_of(numbers, columns, row, notional))
        has_both = bool(size and values[at])
        if has_both or price or notional or moneys[at] or products[at] or codes[at] in HUNDREDTHS:
            sized.figures[at] = OwnFigures(
                *(size, price, values[at], notional, moneys[at]),
                *(codes[at] in HUNDREDTHS, products[at], bool(multipliers[at])),
            )
    return sized


def cells_of(table: Table, column: int | None, rows: Sequence[int]) -> list[Cell]:
    """Of a column that the file may lack."""
    return [""] * len(rows) if column is None else table.grid.column(column, rows)


def own_figures(numbers: NumberReader, column: int | None, rows: Sequence[int], told: list[str]) -> Sizes:
    """They only check the sizes, so a column that cannot be read stops nothing."""
    try:
        return numbers.read_optional(column, rows)
    except Invalid as fault:
        told.append(f"The sizes were not checked against a column that cannot be read: {fault.detail}")
        return [None] * len(rows)


def _stated_size(numbers: NumberReader, columns: Columns) -> str | None:
    present = {columns[field]: field for field in SIZES if field in columns}
    wanted = numbers.options.column
    return present.get(numbers.table.header.find(wanted, "column", list(present))) if wanted else None


def _refuse_a_missing_size(numbers: NumberReader, columns: Columns, row: int, member: str) -> None:
    for column in (columns[field] for field in SIZES if member and field in columns):
        if numbers.table.grid.cell(row, column) != "":
            raise numbers.refusal(row, column, f"is no size for '{member}'", "Give one, or remove the row.")


def _amount_counts(
    numbers: NumberReader,
    columns: Columns,
    row: int,
    member: str,
    amount: float,
    units: float,
    price: float | None,
    stated: str | None,
) -> bool:
    """For a row that has both sizes. Where its own price makes the two agree, they are one and the same."""
    table, present = numbers.table, [columns[field] for field in SIZES]
    if stated is None and price and amount and abs(units * price / amount - 1) < _ROUNDING:
        return False
    # A zero only fills the unused column, but 000 is the tail of an unquoted 1,000.
    if stated is None and ((amount and units) or table.grid.cell(row, max(present)) == "000"):
        cause = f"'{member}' has both an amount and a quantity in {table.grid.place(row)}"
        raise table.header.ambiguous(cause, "column", present)
    return stated != "quantity" if bool(amount) == bool(units) else bool(amount)


def _multipliers(numbers: NumberReader, column: int | None, rows: Sequence[int]) -> Sizes:
    found = numbers.read_optional(column, rows)
    for row, multiplier in zip(rows, found, strict=True) if column is not None else ():
        if (multiplier or 0) < 0:
            raise numbers.refusal(row, column or 0, "is negative", "Give the sign to the quantity.")
    return found


def _apply_sides(numbers: NumberReader, column: int, rows: Sequence[int], sizes: Sizes) -> None:
    for at, (cell, size) in enumerate(zip(numbers.table.grid.column(column, rows), sizes, strict=True)):
        if cell != "" and size:
            sizes[at] = signed(numbers, rows[at], column, size, SIGNS)


def _side_of(numbers: NumberReader, columns: Columns, row: int, size: float) -> float:
    has_side = cells_of(numbers.table, columns.get("side"), [row]) != [""]
    return signed(numbers, row, columns["side"], size, SIGNS) if has_side else size


def signed(numbers: NumberReader, row: int, column: int, size: float, signs: dict[str, int]) -> float:
    """A size under the word in its row's column of sides."""
    sign = signs.get(key(printable(numbers.table.grid.cell(row, column))))
    if sign is None or size < 0 < sign:
        either = (next(word for word in signs if signs[word] == one) for one in (1, -1))
        fault = f"is neither {' nor '.join(either)}" if sign is None else "stands beside a negative size"
        raise numbers.refusal(row, column, fault, "Correct it, or remove the column and sign the sizes.")
    return sign * abs(size)


def _product(cell: Cell) -> Product | None:
    named = [] if cell == "" else words(str(cell))
    # An option on a future, and a fund of bonds, are neither.
    if not named or {"option", "options", "fund", "funds", "etf"}.intersection(named):
        return None
    return max((_PRODUCTS[word] for word in named if word in _PRODUCTS), default=None)


def moneys_in(table: Table, column: int | None, beside: int | None, rows: Sequence[int]) -> list[str | None]:
    """The currency that each row gives a column's figure: in the cell, in the title, or in a column `beside` it."""
    codes = [currency_code(cell) for cell in cells_of(table, beside, rows)]
    title = "" if column is None else printable(table.header.titles[column])
    in_title = _money(re.sub(r"(?i)^( in)?[ _(\[]+(in )?|[)\]]$", "", title[len(without_currency(title)) :]))
    in_cells = (
        _money(found.currency)
        if isinstance(cell, str) and _is_marked(cell) and (found := figure(cell))
        else None
        for cell in cells_of(table, column, rows)
    )
    # A bare $ says less than a code does.
    return [
        max(own or "", in_title or "", code, key=len) or None
        for own, code in zip(in_cells, codes, strict=True)
    ]


def _is_marked(cell: str) -> bool:
    return bool(cell.strip("0123456789.,-() "))


@lru_cache(maxsize=256)
def _money(mark: str) -> str | None:
    mark = mark.lower()
    if mark in _SHARED_SIGNS:
        return mark
    return _SYMBOLS.get(mark) or (mark.upper() if re.fullmatch("[a-z]{3}", mark) else None)


def currency_code(cell: Cell) -> str:
    """'' for none. Pence are told as the currency that they are a hundredth of."""
    if cell == "" or is_placeholder(cell):
        return ""
    code = printable(cell)
    return HUNDREDTHS.get(code) or (code.upper() if code.islower() else code)


def read_currencies(table: Table, column: int, rows: Sequence[int], members: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    cells = table.grid.column(column, rows)
    codes = {cell: currency_code(cell) for cell in set(cells)}
    for row, member, cell in zip(rows, members, cells, strict=True):
        if member and (code := codes[cell]) and found.setdefault(member, code) != code:
            raise Invalid(
                f"'{member}' is in {quoted(code)} in {table.grid.place(row)}, and in {quoted(found[member])} "
                "above it. Give each series its own currency throughout."
            )
    return found
