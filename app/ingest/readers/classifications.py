"""Files of classifications: a row for each series, with its risk class, liquidity horizon or modellability."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, get_args

from app.errors import Ambiguous, Invalid
from app.ingest.cells.cell import Cell, choose, is_blank, printable, quoted
from app.ingest.cells.vocabulary import key
from app.ingest.formats.detection import open_grids
from app.ingest.readers.names import SeriesNames
from app.ingest.tables import titled
from app.ingest.tables.layout import refuse_shifted_cells
from app.ingest.tables.table import Table
from app.inputs import ReadAs, ReadOptions
from app.risk.frtb.classes import Horizon, Stated

_TITLES = {
    "series": ("series", "seriesname", "riskfactor", "factor", "ticker", "symbol", "name"),
    "risk_class": ("riskclass", "class", "assetclass", "riskcategory", "category"),
    "liquidity_horizon": ("liquidityhorizon", "liquidityhorizondays", "horizon", "horizondays", "lh"),
    "modellable": ("modellable", "modelable"),
}
_CLASS_WORDS = {
    "interest_rate": "interestrate interestrates rates ir girr",
    "credit_spread": "creditspread creditspreads credit cs csr",
    "equity": "equity equities eq",
    "fx": "fx foreignexchange currency",
    "commodity": "commodity commodities com",
}
_MEANINGS: dict[str, Mapping[str, Any]] = {
    "risk_class": {word: name for name, words in _CLASS_WORDS.items() for word in words.split()}
    | {"unclassified": None},
    "liquidity_horizon": {f"{days}{unit}": days for days in get_args(Horizon) for unit in ("", "d", "days")},
    "modellable": dict.fromkeys(("true", "yes", "y", "1"), True)
    | dict.fromkeys(("false", "no", "n", "0", "nmrf"), False),
}
_CHOICES = {
    "risk_class": ", ".join(_CLASS_WORDS),
    "liquidity_horizon": "10, 20, 40, 60 or 120",
    "modellable": "true or false",
}


@dataclass(frozen=True)
class ClassificationFile:
    items: dict[str, Stated]
    warnings: list[str]
    read_as: ReadAs


def read_classifications(data: bytes, options: ReadOptions, known: Collection[str]) -> ClassificationFile:
    """`known` names every series. An empty cell leaves the default."""
    table = _table(data, options)
    found = {field: titled.column_titled(table.header, titles) for field, titles in _TITLES.items()}
    columns = {field: column for field, column in found.items() if column is not None}
    if len(columns) < 2:
        raise Invalid("No column is called risk_class, liquidity_horizon or modellable. Add or rename one.")
    items: dict[str, Stated] = {}
    for row, name in zip(table.rows, SeriesNames(known).in_column(table, columns["series"]), strict=True):
        if name in items:
            raise Invalid(f"The series '{name}' comes again in {table.grid.place(row)}. Give it one row.")
        items[name] = Stated(*(_meaning(table, row, columns.get(field), field) for field in Stated._fields))
    unread = [title for at, title in enumerate(table.header.titles) if title and at not in columns.values()]
    warnings = [f"These columns were not read: {', '.join(unread[:10])}."] if unread else []
    return ClassificationFile(items, warnings, table.read_as([], columns))


def _table(data: bytes, options: ReadOptions) -> Table:
    headers = [(grid, titled.find_header(grid, *_TITLES.values())) for grid in open_grids(data, options)]
    found = [(grid, header) for grid, header in headers if header]
    if len(found) > 1:
        raise choose(Ambiguous, "Several sheets hold data", "sheet", [grid.sheet or "" for grid, _ in found])
    if not found:
        raise Invalid(
            "No column is called `series`. Begin the file with: series,risk_class,liquidity_horizon"
        )
    grid, header = found[0]
    rows = [row for row in range((header.row or 0) + 1, len(grid.rows)) if not is_blank(grid.rows[row])]
    if not rows:
        raise Invalid("The file has a header but no rows. Check the export, and send it again.")
    refuse_shifted_cells(grid, header, rows)
    return Table(grid, header, rows, None, [], None, [], [])


def _meaning(table: Table, row: int, column: int | None, field: str) -> Any:
    if column is None or (cell := table.grid.cell(row, column)) == "":
        return None
    if (word := _word(cell)) not in _MEANINGS[field]:
        raise Invalid(
            f"{quoted(cell)} in {table.place(row, column)} is no {field}. "
            f"Give {_CHOICES[field]}, or leave the cell empty."
        )
    return _MEANINGS[field][word]


def _word(cell: Cell) -> str:
    """A figure keeps its sign and its point, so that 1.20 is not read as 120."""
    text = re.sub(r"(?<=\d)\.0+$", "", printable(cell))
    return text.lower().replace(" ", "") if re.search(r"\d", text) else key(text)
