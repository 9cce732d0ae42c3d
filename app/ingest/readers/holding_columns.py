"""Finds the table of holdings in a file, and what each of its columns is."""

import re
from collections.abc import Sequence
from dataclasses import replace

from app.errors import Ambiguous, Invalid
from app.ingest.cells.cell import Row, choose, listed, quoted
from app.ingest.cells.dates import is_written_date
from app.ingest.cells.numbers import looks_numeric
from app.ingest.cells.vocabulary import DATE_WORDS, words
from app.ingest.formats.grid import TOP_ROWS, Grid
from app.ingest.readers.names import SeriesNames
from app.ingest.tables import titled
from app.ingest.tables.header import Header, header_at
from app.ingest.tables.layout import NoTable
from app.ingest.tables.table import Table
from app.inputs import HoldingsChoices, ReadOptions

Columns = dict[str, int]
"""By field."""


def titles_by_field(**titles: str) -> dict[str, list[str]]:
    return {field: keys.split() for field, keys in titles.items()}


# The titles of each field, the likeliest first. "Position" and "notional" are no size: they mean either one.
TITLES = titles_by_field(
    series="""series seriesname seriesid member ticker symbol instrument instrumentid security securityid asset ric isin
        cusip code name holding stock symbolisin isinsymbol tickerisin isinticker symbolcusip
        tickercusip tickersymbol""",
    id="id tradeid dealid positionid",
    portfolio="portfolio portfolioname portfolioid desk tradingdesk book account fund",
    amount="amount amt marketvalue mktvalue mktval mv value exposure positionvalue marktwert betrag",
    quantity="""quantity qty shares units netquantity sharesheld numberofshares stuck stucke anzahl menge positionunits
        positionshares positionqty positionquantity""",
    side="side longshort ls direction buysell payreceive payrec",
    proxy="proxy proxyseries proxyticker",
    beta="beta proxybeta",
    # A base or a reporting currency is the portfolio's. Beside a more exact title, so is a plain "currency".
    currency="""localcurrency localccy marketcurrency instrumentcurrency tradingcurrency quotecurrency pricecurrency
        priceccy currency ccy currencycode ccycode curr crncy wahrung waehrung devise divisa moneda""",
    multiplier="multiplier mult contractsize contractmultiplier pointvalue pricemultiplier pricefactor",
    type="type instrumenttype producttype securitytype assetclass assetcategory assettype sectype",
    # A row's own figures, which ours must agree with. What was paid is none of them.
    price="""price cleanprice marketprice currentprice lastprice closeprice closingprice shareprice markprice
        unitprice last close closing mark kurs""",
    notional="notional notionalvalue notionalamount facevalue face faceamount nominal parvalue principal",
    value="totalvalue currentvalue marketvaluelocal localmarketvalue marketvaluebase basemarketvalue",
)
SIZES = ("amount", "quantity")
NO_DATES = "none"
"""As `date_column`: no column has the holdings' date."""

# A trade's date or a maturity is not the snapshot's.
_DATE_TITLES = [
    *("date", "positiondate", "holdingdate", "holdingsdate", "snapshotdate", "reportdate", "day"),
    *titled.AS_OF_TITLES,
    *sorted(DATE_WORDS - {"tradedate"}),
]
_SIZE_TITLES = TITLES["amount"] + TITLES["quantity"]
_PLAIN_CURRENCY = TITLES["currency"][TITLES["currency"].index("currency") :]
_OF_TRADES = {"trades", "transaction", "transactions", "orders", "executions", "proceeds", "commission"}
_DIGIT = re.compile(r"\d")


def locate(
    grid: Grid, options: ReadOptions, choices: HoldingsChoices, names: SeriesNames, *, needs_dates: bool
) -> Table:
    header = titled.find_header(grid, TITLES["series"], _SIZE_TITLES, _DATE_TITLES) or titled.find_header(
        grid, TITLES["id"], TITLES["type"]
    )
    if header is None:
        raise NoTable(
            "No column is called `series`. A file of holdings needs a header with `date`, `series`, and "
            "`amount` or `quantity`."
        )
    grid, header, warnings = _one_table(grid, header, choices.table)
    undated = options.date_column == NO_DATES and not header.matching(NO_DATES)
    column = None if undated else titled.date_column_of(header, options, _DATE_TITLES)
    if column is None and needs_dates:
        cause = "No column is called `date`. Add one, or give the date of the whole file in `as_of`"
        raise titled.no_date_column(grid, header, cause)
    table = titled.table_below(grid, header, options, column, lambda cell: names.find(cell) is not None)
    return replace(table, warnings=[*warnings, *table.warnings])


def _one_table(grid: Grid, likeliest: Header, wanted: int | None) -> tuple[Grid, Header, list[str]]:
    """A statement has several tables. Answers the grid up to the end of that of the holdings, and its header."""
    starts: dict[tuple[object, ...], int] = {}
    for row in range(len(grid.rows)):
        if _heads_a_table(cells := grid.rows[row], row):
            starts.setdefault(tuple(filter(None, cells)), row)
    rows = sorted(starts.values())
    if wanted is None and (len(rows) < 2 or likeliest.row not in rows):
        return grid, likeliest, []
    if wanted is None:
        fitting = [row for row in rows if not _lists_trades(grid, row)]
    else:
        fitting = [row for row in rows if grid.row_numbers[row] == wanted]
    if len(fitting) != 1:
        cause = "Several tables could be the holdings" if wanted is None else f"Row {wanted} heads no table"
        offered = [str(grid.row_numbers[row]) for row in fitting or rows or [likeliest.row or 0]]
        raise choose(Ambiguous, f"{cause}, and each is known by the row of its header", "table", offered)
    (chosen,) = fitting
    end = next((row for row in rows if row > chosen), len(grid.rows))
    warnings = [
        f"The table under {grid.place(row)}, which begins with {quoted(next(filter(None, grid.rows[row])))}, "
        "was left out. If it has holdings too, put them all under one header."
        for row in rows[:10]
        if row != chosen
    ]
    return replace(grid, rows=grid.rows[:end]), header_at(grid, chosen), warnings


def _heads_a_table(cells: Row, row: int) -> bool:
    if row >= TOP_ROWS and _DIGIT.search("".join(map(str, cells))):
        return False
    keys = {titled.title_key(cell) for cell in cells if isinstance(cell, str)}
    if keys.isdisjoint(TITLES["series"]) or keys.isdisjoint(_SIZE_TITLES):
        return False
    return not any(looks_numeric(cell) or is_written_date(cell) for cell in cells)


def _lists_trades(grid: Grid, row: int) -> bool:
    """By its titles, or by a caption of one cell above them."""
    above = [cell for cell in grid.rows[row - 1] if cell != ""] if row else []
    cells = [*grid.rows[row], *(above if len(above) == 1 else [])]
    return any(word in _OF_TRADES for cell in cells for word in words(str(cell)))


def columns_of(table: Table, options: ReadOptions, choices: HoldingsChoices, names: SeriesNames) -> Columns:
    header = table.header
    columns = {field: found[0] for field in TITLES if (found := titled.columns_titled(header, TITLES[field]))}
    for field in ("series", "portfolio", "side", "proxy", "beta", "currency", "multiplier"):
        titled.column_titled(header, TITLES[field])  # refuses a title that stands twice
    # "Holding" can head the names or the sizes, and "Name" the names or their descriptions.
    candidates = titled.columns_titled(header, TITLES["series"] + TITLES["id"])
    having_names = (column for column in candidates if any(map(names.find, table.sample(column))))
    columns["series"] = next(having_names, candidates[0])
    if columns["series"] != candidates[0] and "id" not in columns and candidates[0] not in table.numeric:
        columns["id"] = candidates[0]
    if "proxy" not in columns:  # vendors list each share's own beta too
        columns.pop("beta", None)
    plain = titled.columns_titled(header, _PLAIN_CURRENCY)
    if plain and plain[0] != columns["currency"]:
        columns["value_currency"] = plain[0]
    others = {field: column for field, column in columns.items() if field not in SIZES}
    return others | _size_columns(table, options, choices)


def _size_columns(table: Table, options: ReadOptions, choices: HoldingsChoices) -> Columns:
    header = table.header
    sizes = {field: titled.columns_titled(header, TITLES[field]) for field in SIZES}
    offered = sizes["amount"] + sizes["quantity"]
    stated = header.find(options.column, "column", offered) if options.column else None
    if stated is not None and stated not in offered:
        return _called(table, [stated], choices)
    columns = {}
    for field, found in sizes.items():
        if stated is not None and stated in found:
            columns[field] = stated
        elif len(found) == 1:
            columns[field] = found[0]
        elif found and stated is None:
            raise header.ambiguous("Several columns could be the sizes", "column", offered)
    return columns


def unclear_sizes(table: Table, columns: Columns, choices: HoldingsChoices) -> Columns:
    """Where no title tells a size, the column of numbers that nothing else explains must be it."""
    taken = {column for field, column in columns.items() if field not in ("notional", "value")}
    unclear = [column for column in table.numeric if column not in taken]
    return _called(table, unclear or [columns["price"]] * ("price" in columns), choices)


def _called(table: Table, unclear: Sequence[int], choices: HoldingsChoices) -> Columns:
    if len(unclear) > 1:
        raise table.header.ambiguous(
            "No title says which column has the sizes, nor whether they are money or units", "column", unclear
        )
    if unclear and not choices.size:
        raise Ambiguous(
            f"It is not clear whether {listed([table.names[unclear[0]]])} is money or units. Set `size` to 'amount' "
            "for a market value, or to 'quantity' for a number of units; or give the column that title.",
            option="size",
            choices=list(SIZES),
        )
    return {str(choices.size): column for column in unclear}


def refuse_row(table: Table, row: int, name: str, fault: str) -> Invalid:
    return Invalid(f"In {table.grid.place(row)}, '{name}' {fault}")
