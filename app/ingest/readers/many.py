"""Files of many series: long, with a `series` column, or wide, with a column for each."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from app import request_limits as limits
from app.errors import Invalid
from app.ingest.cells.numbers import is_placeholder
from app.ingest.formats.grid import check_count
from app.ingest.readers.corporate_actions import action_columns, beside
from app.ingest.readers.names import SeriesNames
from app.ingest.readers.observations import NOTHING_TO_STORE, Source, read_observations, rows_and_dates
from app.ingest.readers.portfolio_pnl import is_portfolio, pnl_columns, read_pnl
from app.ingest.readers.quoting import Quoting
from app.ingest.readers.stacked import label_column
from app.ingest.readers.wide import passed_over, wide_columns
from app.ingest.tables.blocks import find_blocks
from app.ingest.tables.columns import Fields, field_columns, value_column
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.inputs import Kind, Reading, ReadOptions, Unit

Definition = tuple[Kind | None, Unit | None]
ANY_KIND: Definition = (None, None)
"""Takes any number, for a first look at series whose kinds are not settled."""


@dataclass(frozen=True)
class _Part:
    """What is to be read of one table."""

    table: Table
    sources: dict[str, Source]
    warnings: list[str]
    fields: Fields = field(default_factory=dict)
    pnl: Fields = field(default_factory=dict)
    """The columns of portfolios' P&L."""
    labels: Sequence[int] = ()

    @property
    def used(self) -> list[int]:
        return sorted({*(at for at, _ in self.sources.values()), *self.fields.values(), *self.pnl.values()})


def read_many(
    data: bytes,
    options: ReadOptions,
    series: Mapping[str, Definition],
    *,
    continuing: bool = False,
    new: Definition | None = None,
) -> dict[str, Reading]:
    """A series with no value has an empty reading. The first reading carries the file's warnings.

    With `new`, a name that fits no series is read as a series of that kind and unit, for the caller to create.
    """
    blocks, known = find_blocks(data, options), SeriesNames(series)
    table = blocks[0]

    def definition(name: str) -> Definition:
        return series[name] if name in series or not new else new

    labels, wanted = label_column(table, options.column, known) if table.span is None else (None, None)
    if labels is not None and table.names[labels] not in series:
        indexes = defaultdict(list)
        for index, name in enumerate(known.in_column(table, labels, create=bool(new))):
            indexes[name].append(index)
        kinds = {definition(name)[0] for name in indexes}
        parts = [_long(table, labels, indexes, options.model_copy(update={"column": wanted}), kinds)]
    else:
        parts = _wide(blocks, options, known, create=bool(new))
    _check_count(parts)
    has_prices = any(definition(name)[0] == "price" for part in parts for name in part.sources)
    readings: dict[str, Reading] = {}
    warnings: list[str] = []
    for part in parts:
        quoting = Quoting(part.table, [*part.used, *part.labels])
        warnings += part.warnings + part.table.check_rows(part.used) + quoting.warnings()
        readings |= _read(part, options, definition, quoting, has_prices)
    first = next(iter(readings.values()))
    first.warnings[:0] = dict.fromkeys(warnings)
    if not any(reading.observations or reading.pnl for reading in readings.values()):
        if not (continuing and table.is_short):
            raise Invalid("The file has dates but no values. Check the export, and send it again.")
        first.warnings.append(NOTHING_TO_STORE)
    return readings


def _read(
    part: _Part,
    options: ReadOptions,
    definition: Callable[[str], Definition],
    quoting: Quoting,
    has_prices: bool,
) -> dict[str, Reading]:
    table, readings = part.table, {}
    numbers, of_file = NumberReader(table, options), table.read_as(part.used, part.fields | part.pnl)
    for name, source in part.sources.items():
        kind, unit = definition(name)
        try:
            if is_portfolio(kind):
                reading = read_pnl(numbers, source[1], part.pnl, of_file)
            else:
                keeps_zeros = has_prices and kind != "price"
                reading = read_observations(
                    numbers, source, part.fields, kind, unit, of_file, keeps_zeros=keeps_zeros
                )
        except Invalid as refusal:
            raise type(refusal)(f"Series {name}: {refusal.detail}", **refusal.extras) from None
        currencies = quoting.currencies(source[0], rows_and_dates(table, source[1])[0], name)
        readings[name] = replace(reading, currencies=currencies) if currencies else reading
    return readings


def _long(
    table: Table, labels: int, indexes: Mapping[str, list[int]], options: ReadOptions, kinds: set[Kind | None]
) -> _Part:
    pnl = pnl_columns(table) if any(map(is_portfolio, kinds)) else {}
    fields: Fields = {}
    warnings: list[str] = []
    if pnl and len(kinds) == 1:
        column = next(iter(pnl.values()))
    else:
        fields = field_columns(table, options.covariates, options.column)
        if kinds & {"price", None}:
            fields |= action_columns(table, options.column, fields)
        column, warnings = value_column(table, options.column, [labels, *fields.values(), *pnl.values()])
    sources: dict[str, Source] = {name: (column, own) for name, own in indexes.items()}
    return _Part(table, sources, warnings, beside(table, column, fields), pnl, [labels])


def _wide(blocks: Sequence[Table], options: ReadOptions, known: SeriesNames, *, create: bool) -> list[_Part]:
    columns, parts = wide_columns(blocks, options, known, create=create), []
    for block in blocks:
        own: dict[str, Source] = {name: (at, None) for name, at in columns.items() if at in block.columns}
        if own:
            parts.append(_Part(block, own, [] if options.column else passed_over(block, [*columns.values()])))
    return parts


def _check_count(parts: Sequence[_Part]) -> None:
    columns = [
        (part.table, column)
        for part in parts
        for beside_values in [[at for name, at in part.fields.items() if ":" not in name]]
        for column in part.used
        if column not in beside_values
    ]
    if sum(len(table.rows) for table, _ in columns) > limits.FILE_VALUES:
        cells = (cell for table, column in columns for cell in table.grid.column(column, table.rows))
        check_count(sum(not is_placeholder(cell) for cell in cells), limits.FILE_VALUES, "values")
