"""The columns that hold instruments' terms, and how their cells are read."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import NamedTuple

from app.errors import Ambiguous, Invalid
from app.ingest.cells.cell import Cell, Percent, printable, quoted
from app.ingest.cells.dates import FIXED, Meanings, meanings
from app.ingest.cells.numbers import figure
from app.ingest.cells.vocabulary import fold
from app.ingest.readers.holding_columns import TITLES, Columns, titles_by_field
from app.ingest.tables.dates import spelling_of
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.ingest.tables.titled import title_key
from app.inputs import UNITS_PER_ONE, Unit

TERM_TITLES = titles_by_field(
    contracts="contracts lots",
    curve="curve discountcurve yieldcurve",
    coupon="coupon couponrate cpn fixedrate",
    frequency="frequency freq couponfrequency paymentfrequency",
    maturity="maturity maturitydate enddate",
    expiry="expiry expirydate expiration expirationdate",
    start="start startdate effectivedate",
    payment_date="paymentdate paydate flowdate",
    spread="spread spreadseries",
    underlying="underlying underlier riskfactor",
    volatility="volatility vol volatilityseries",
    right="right callput putcall optiontype",
    strike="strike strikeprice",
    exercise="exercise exercisestyle style",
    dividend_yield="dividendyield divyield",
    foreign_curve="foreigncurve",
    on_future="onfuture",
    implied_volatility="impliedvolatility impliedvol iv",
    **{
        f"{leg}_{term}": " ".join(leg + title for title in titles.split())
        for leg in ("buy", "sell")
        for term, titles in {"currency": "currency ccy", "amount": "amount", "curve": "curve"}.items()
    },
    shift="shift bump",
    delta="delta",
    gamma="gamma",
    other="other otherseries",
    other_shift="othershift",
)
DATES = ("maturity", "expiry", "start", "payment_date")
_OPTIONAL: tuple[str, ...] = (
    "spread",
    "price",
    "start",
    "expiry",
    "curve",
    "dividend_yield",
    "foreign_curve",
    "on_future",
)
_OPTIONAL += ("implied_volatility", "exercise", "buy_curve", "sell_curve", "delta", "gamma", "other")
_ALIKE = 0.8


class _Range(NamedTuple):
    fractions_below: float
    percent_from: float


# Between the two a column could be either: a coupon of 0.125 is an eighth of a percent, or 12.5%.
RATES = {"coupon": _Range(0.1, 0.3), "dividend_yield": _Range(0.1, 0.3), "implied_volatility": _Range(1.5, 3)}
_UNIT_IN_TITLE = re.compile(r"(?i)[ _(\[]*(?:in )?(%|(?<![a-z])(?:pct|percent|bps?|fraction|decimal))[)\]]?$")
_TITLED: dict[str, Unit] = {"bp": "bp", "bps": "bp", "fraction": "fraction", "decimal": "fraction"}
_READ_AS = {"fraction": "fractions", "percent": "percentages", "bp": "basis points"}
_ORDERS = {"dmy": "d-mon-y", "mdy": "d-mon-y", "ymd": "y-mon-d"}
# No instrument in a book of today ends so long ago, so a year of two digits is then of the next century.
_YEARS_BACK = 40


def term_columns(table: Table) -> Columns:
    columns: Columns = {}
    fields = {title: field for field, titles in TERM_TITLES.items() for title in titles}
    for column, title in enumerate(table.header.titles):
        field = fields.get(title_key(_UNIT_IN_TITLE.sub("", title)))
        if field and column != table.date_column and columns.setdefault(field, column) != column:
            both = " and ".join(quoted(table.names[at]) for at in (columns[field], column))
            raise Invalid(f"The columns {both} could each be the {field}. Remove or rename one.")
    return columns


def misspelt_terms(table: Table, rows: Sequence[int], read: Columns) -> Iterator[str]:
    """A term that may be left out would else be left out in silence."""
    terms = {title: term for term in _OPTIONAL for title in (TITLES | TERM_TITLES)[term] if term not in read}
    for column in sorted(set(range(len(table.names))) - {table.date_column, *read.values()}):
        title = title_key(table.header.titles[column])
        like = get_close_matches(title, terms, 1, _ALIKE) or [
            term for term in terms if len(term) > 4 and term in title
        ]
        if like and any(table.grid.column(column, rows)):
            yield (
                f"The column {quoted(table.names[column])} was not read. If it has the instruments' "
                f"{terms[like[0]]}, give it that title."
            )


def stated_units(text: str | None) -> dict[str, Unit]:
    stated: dict[str, Unit] = {}
    for part in filter(None, (text or "").split(",")):
        term, _, name = part.strip().partition(":")
        if term not in RATES or (unit := next((one for one in UNITS_PER_ONE if one == name), None)) is None:
            raise Invalid(
                f"`rate_units` takes TERM:UNIT, such as coupon:percent, and not {quoted(part)}. The terms are "
                f"{', '.join(RATES)}, and the units {', '.join(UNITS_PER_ONE)}."
            )
        stated[term] = unit
    return stated


def has_unit(cell: Cell) -> bool:
    """Whether it is written or formatted as a percentage or as basis points."""
    return isinstance(cell, Percent) or (
        isinstance(cell, str) and bool((found := figure(cell)) and found.per > 1)
    )


def read_fractions(
    numbers: NumberReader, column: int, rows: Sequence[int]
) -> tuple[dict[int, float], list[int]]:
    """By row: a cell with a unit as a fraction, and a bare one as it stands. Also the rows of the bare ones."""
    marked = [row for row in rows if has_unit(numbers.table.grid.cell(row, column))]
    bare = sorted(set(rows) - set(marked))
    found = {
        row: value
        for some in (marked, bare)
        for row, value in zip(some, numbers.read(column, "fraction", some), strict=True)
        if value is not None
    }
    return found, [row for row in bare if found.get(row)]


def read_rates(
    numbers: NumberReader, term: str, column: int, rows: Sequence[int], stated: Mapping[str, Unit]
) -> tuple[dict[int, float], str | None]:
    """By row, as fractions; and how they were read."""
    rates, bare = read_fractions(numbers, column, rows)
    how = "as they are marked"
    if bare:
        unit = stated.get(term) or _unit_of(
            numbers, term, column, {row: abs(rates[row]) for row in bare}, stated
        )
        # In decimal, so that 2.5 is the same number as 0.025 sent another day.
        rates |= {row: float(Decimal(repr(rates[row])) / UNITS_PER_ONE[unit]) for row in bare}
        how = f"as {_READ_AS[unit]}"
    if (row := next((row for row in (*bare, *rates) if rates[row]), None)) is None:
        return rates, None
    table = numbers.table
    example = f"{quoted(table.grid.cell(row, column))} in {table.grid.place(row)} is {100 * rates[row]:.6g}%"
    return rates, f"The figures in the column {quoted(table.names[column])} are read {how}: {example}."


def _unit_of(
    numbers: NumberReader, term: str, column: int, sizes: dict[int, float], stated: Mapping[str, Unit]
) -> Unit:
    """By the title and by the column as a whole, unless the two disagree or neither tells."""
    table, (fractions_below, percent_from) = numbers.table, RATES[term]
    in_title = _UNIT_IN_TITLE.search(table.header.titles[column])
    titled = _TITLED.get(in_title[1].lower(), "percent") if in_title else None
    least, most = min(sizes.values()), max(sizes.values())
    if titled == "bp":
        return titled
    if most < fractions_below and titled != "percent":
        return "fraction"
    if titled == "fraction" and most < percent_from:
        return titled
    if titled == "percent" and most >= fractions_below:
        return titled
    if titled is None and least >= fractions_below and most >= percent_from:
        return "percent"
    row = min(sizes, key=sizes.__getitem__)
    earlier = [f"{one}:{unit}" for one, unit in stated.items()]
    units = ["percent", "fraction"][: 1 if most >= max(1, percent_from) else 2]
    raise Ambiguous(
        f"{quoted(table.grid.cell(row, column))} in {table.place(row, column)} could be {least:.6g}% or "
        f"{100 * least:.6g}%, and the column does not settle it. Write each with its % sign, or set `rate_units` to "
        f"{' or '.join(f'{term}:{unit}' for unit in units)} for the whole column.",
        option="rate_units",
        choices=[",".join([*earlier, f"{term}:{unit}"]) for unit in units],
    )


def read_term_dates(
    numbers: NumberReader, cells: Mapping[tuple[int, int], Cell]
) -> dict[tuple[int, int], datetime.date]:
    """By row and column. All the dates of a file have one order of day and month, which any of them can settle."""
    table, stated = numbers.table, numbers.options.date_format
    places = {cell: place for place, cell in reversed(list(cells.items()))}
    spelling = spelling_of(list(places), stated, named_as_date=True) if places else None
    found: dict[Cell, Meanings] = {}
    for cell, place in places.items():
        plain = meanings(cell)
        found[cell] = plain if FIXED in plain else spelling.parse(cell) if spelling else {}
        if not found[cell]:
            raise numbers.refusal(*place, "is not a date", "Write it as YYYY-MM-DD, or set `date_format`.")
    known = (spelling and spelling.order) or (table.date_format if _is_open(table) else None)
    readings = {
        order: {
            cell: one.get(FIXED) or one.get(order) or one.get(_ORDERS[order]) for cell, one in found.items()
        }
        for order in ([known] if known in _ORDERS and known else ["dmy", "mdy"])
    }
    whole = {order: days for order, days in readings.items() if all(days.values())}
    if not whole:
        order, days = min(readings.items(), key=lambda one: list(one[1].values()).count(None))
        misfit = next(cell for cell, day in days.items() if not day)
        raise numbers.refusal(
            *places[misfit],
            f"cannot be read as {order}, as the other dates are",
            "Write every date the same way.",
        )
    first, *others = whole.values()
    for cell in (cell for rival in others for cell in first if first[cell] != rival[cell]):
        raise Ambiguous(
            f"The date {quoted(cell)} in {table.place(*places[cell])} could be {first[cell]} or {others[0][cell]}, and "
            "no other date in the file settles it. Set `date_format`.",
            option="date_format",
            choices=list(whole),
        )
    return {place: _in_its_century(first[cell] or datetime.date.min, cell) for place, cell in cells.items()}


def _is_open(table: Table) -> bool:
    """Whether the snapshots' dates are spelt in a way that has an order to settle, and so show the file's."""
    if table.date_column is None:
        return False
    found = meanings(table.grid.cell(table.rows[0], table.date_column))
    return bool(found) and FIXED not in found and "d-mon-y" not in found


def _in_its_century(day: datetime.date, cell: Cell) -> datetime.date:
    short = isinstance(cell, str) and not re.search(r"\d{4}", fold(printable(cell)))
    too_old = day.year < datetime.date.today().year - _YEARS_BACK
    return day.replace(year=day.year + 100) if short and too_old else day
