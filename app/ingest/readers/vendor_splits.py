"""The splits that a vendor lists beside prices which are adjusted for them already."""

import datetime
from collections import defaultdict
from collections.abc import Collection

from app.errors import Invalid
from app.ingest.cells.vocabulary import words
from app.ingest.readers.corporate_actions import read_splits
from app.ingest.readers.names import SeriesNames
from app.ingest.tables.layout import find_table
from app.ingest.tables.numbers import NumberReader
from app.inputs import ReadOptions


def lists_splits(title: str) -> bool:
    return not {"split", "splits"}.isdisjoint(words(title))


def read_vendor_splits(
    data: bytes, options: ReadOptions, series: Collection[str]
) -> dict[str, list[tuple[datetime.date, float]]]:
    """For these series: each day, with its new shares for one old."""
    table, names = find_table(data, options), SeriesNames(series)
    found = defaultdict(list)
    for column in (at for at, title in enumerate(table.header.titles) if lists_splits(title)):
        try:
            splits = read_splits(NumberReader(table, options), column, table.rows)
        except Invalid:
            continue
        for row, day, split in zip(table.rows, table.dates, splits, strict=True):
            labels = [table.grid.cell(row, at) for at in table.series_columns] if split else []
            if split and (
                name := next(filter(None, map(names.find, [*labels, *table.header.labels[column]])), None)
            ):
                found[name].append((day, split))
    return found
