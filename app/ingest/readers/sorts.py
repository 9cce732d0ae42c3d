"""Tells what sort of file an evening brings, by the titles of its columns."""

from dataclasses import dataclass

from app.errors import Ambiguous
from app.ingest.cells.cell import Cell, is_blank
from app.ingest.cells.dates import is_written_date
from app.ingest.formats.detection import open_grids
from app.ingest.formats.grid import TOP_ROWS, Grid
from app.ingest.readers import ends, portfolio_pnl, scenario_pnl
from app.ingest.readers.holding_columns import TITLES
from app.ingest.tables.titled import AS_OF_TITLES, title_key
from app.inputs import FileSort, ReadOptions

# In a file with a series a row, a "value" is as often a price.
_SIZES = {*TITLES["amount"], *TITLES["quantity"]} - {"value"}
_NAMES = {*TITLES["series"], *TITLES["id"]}
_PNL = {title for titles in portfolio_pnl.TITLES.values() for title in titles}
_PRICES = {"price", "close", "adjclose", "last", "pxlast"}


@dataclass(frozen=True)
class Sorted:
    sort: FileSort
    titles: set[str]
    """The keys of the header that tells it. Empty for prices, which is what a file is if no header says otherwise."""
    labels: list[Cell]
    """Of scenario P&L: what its series may be called, in a column of names or else in the header."""
    has_rows: bool = True

    @property
    def names_portfolios(self) -> bool:
        return not self.titles.isdisjoint(TITLES["portfolio"])

    @property
    def gives_evening(self) -> bool:
        return not self.titles.isdisjoint(AS_OF_TITLES)


def sort_of(data: bytes, options: ReadOptions) -> Sorted:
    found = {one.sort: one for grid in open_grids(data, options) if (one := _of_sheet(grid))}
    if len(found) > 1:
        raise Ambiguous(f"Its sheets hold {' and '.join(found)}. Save each as a file of its own.")
    return next(iter(found.values()), Sorted("prices", set(), []))


def _of_sheet(grid: Grid) -> Sorted | None:
    for row, cells in enumerate(grid.rows[:TOP_ROWS]):
        keys = [title_key(cell) if isinstance(cell, str) else "" for cell in cells]
        if not any(map(is_written_date, cells)) and (sort := _by_titles(set(keys))):
            named = [column for column, own in enumerate(keys) if own in {*_NAMES, *TITLES["portfolio"]}]
            below = grid.column(named[0], range(row + 1, len(grid.rows))) if named else cells
            labels = [cell for cell in dict.fromkeys(below) if cell != ""] if sort == "scenario_pnl" else []
            return Sorted(sort, set(keys), labels, not all(map(is_blank, grid.rows[row + 1 :])))
    return None


def _by_titles(keys: set[str]) -> FileSort | None:
    named, of_portfolios = keys & _NAMES, keys & set(TITLES["portfolio"])
    two_dates = keys & set(AS_OF_TITLES) and keys & {"date", "day"} and not keys & {*_PRICES, *_SIZES}
    if two_dates or keys & set(scenario_pnl.SCENARIO_DATE_TITLES):
        return "scenario_pnl"
    is_instrument = keys & set(TITLES["type"]) and keys & {*TITLES["id"], *TITLES["notional"]}
    if named and (keys & _SIZES or (of_portfolios and not keys & _PNL) or is_instrument):
        return "holdings"
    if keys & _PNL and (named or of_portfolios) and not keys & {"value", *_PRICES}:
        return "pnl"
    if named and keys & set(ends.END_TITLES) and not keys & {"value", *_PRICES}:
        return "ends"
    return None
