"""Files from a pricer: what an evening's positions would have made on each past day."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.errors import Ambiguous, Invalid
from app.ingest.cells.vocabulary import DATE_WORDS
from app.ingest.formats.grid import Grid
from app.ingest.readers.observations import read_observations
from app.ingest.tables import titled
from app.ingest.tables.columns import value_column
from app.ingest.tables.layout import dated_table, find_table
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.inputs import ReadAs, ReadOptions

SCENARIO_DATE_TITLES = ("scenariodate", "historicaldate")
_DATE_TITLES = (*SCENARIO_DATE_TITLES, "date", "day", *sorted(DATE_WORDS - {*titled.AS_OF_TITLES}))
_COUNTER_TITLES = ("scenario", "scenarioid", "scenariono", "scenarionumber")


@dataclass(frozen=True)
class ScenarioPnlFile:
    vectors: dict[datetime.date, dict[datetime.date, float]]  # for each evening, each past day's P&L
    skipped: int
    warnings: list[str]
    read_as: ReadAs


def read_scenario_pnl(
    data: bytes, options: ReadOptions, *, as_of: datetime.date | None = None
) -> ScenarioPnlFile:
    """`as_of` stands in for its column."""
    table = find_table(data, options, _locate)
    fields, evenings = _evenings(table, options, as_of)
    counters = titled.columns_titled(table.header, _COUNTER_TITLES)
    column, warnings = value_column(table, options.column, [*fields.values(), *counters])
    warnings += table.check_rows([column])
    numbers, of_file = NumberReader(table, options), table.read_as([column], fields)
    indexes = defaultdict(list)
    for index, evening in enumerate(evenings):
        indexes[evening].append(index)
    vectors, skipped = {}, 0
    for evening in sorted(indexes):
        reading = read_observations(numbers, (column, indexes[evening]), {}, "pnl", None, of_file)
        if not reading.observations:
            place = table.place(table.rows[indexes[evening][0]], column)
            raise Invalid(f"There is no P&L for the evening of {evening}, from {place} on. Check the export.")
        vectors[evening] = {row.date: row.value for row in reading.observations}
        skipped += reading.skipped
        warnings += reading.warnings
    warnings += [f"{skipped} of the scenarios have no P&L, and were left out."] if skipped else []
    return ScenarioPnlFile(vectors, skipped, list(dict.fromkeys(warnings)), reading.read_as)


def _locate(grid: Grid, options: ReadOptions) -> Table:
    header = titled.find_header(grid, titled.AS_OF_TITLES, _DATE_TITLES)
    if header is None or sum(map(bool, header.titles)) < 2:
        return dated_table(grid, options)
    evenings = titled.columns_titled(header, titled.AS_OF_TITLES)
    if (column := titled.date_column_of(header, options, _DATE_TITLES)) in (None, *evenings):
        cause = "No column is called `date`, for the past day of each scenario"
        raise titled.no_date_column(grid, header, cause, evenings)
    return replace(titled.table_below(grid, header, options, column), other_date_columns=evenings)


def _evenings(
    table: Table, options: ReadOptions, stated: datetime.date | None
) -> tuple[dict[str, int], Sequence[datetime.date]]:
    """The column of evenings, as a field, and each row's evening."""
    column = titled.column_titled(table.header, titled.AS_OF_TITLES)
    if column is None:
        if stated is None:
            raise Invalid(
                "The file does not say which evening it is for. Set `as_of`, or add a column of that name."
            )
        return {}, [stated] * len(table.rows)
    try:
        evenings, _, _ = titled.dates_in(table, column, options.date_format)
    except Ambiguous:  # the many past days settle the order of day and month, which one evening cannot
        if table.date_format not in ("dmy", "mdy"):
            raise
        evenings, _, _ = titled.dates_in(table, column, table.date_format)
    titled.check_as_of(stated, evenings, table)
    return {"as_of": column}, evenings
