"""Reads an uploaded file as one series, as many, or as a backtest."""

import datetime
from dataclasses import replace
from functools import partial

from app.errors import Ambiguous, Invalid
from app.ingest.cells.cell import choose, listed, offer, printable, quoted
from app.ingest.cells.vocabulary import Quote, key, names_values, quote_role, terms
from app.ingest.readers.corporate_actions import action_columns, beside
from app.ingest.readers.observations import NOTHING_TO_STORE, read_observations, rows_and_dates
from app.ingest.readers.portfolio_pnl import is_portfolio, pnl_columns, read_pnl
from app.ingest.readers.quoting import Quoting
from app.ingest.tables.columns import field_columns, value_column
from app.ingest.tables.layout import NoTable, dated_table, find_table
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.inputs import Kind, Reading, ReadOptions, Unit

_MOST_CHOICES = 1_000
_ID_KEYS = terms("permno permco gvkey cusip sedol secid id code stkcd securityid")
# Between a stacked series' label and its column, as in "AAA,RET".
_JOINT = ","
_LAST_NUMBERED_MONDAY = datetime.date(1999, 12, 27)


def read_series(
    data: bytes,
    options: ReadOptions,
    kind: Kind | None,
    unit: Unit | None,
    *,
    continuing: bool = False,
    dates_optional: bool = False,
) -> Reading:
    """Percentages become `unit`, or fractions where it is None. A `continuing` series may be sent a holiday."""
    table = _find(data, options, dates_optional)
    wanted, label, indexes = _one_of_many(table, options.column)
    numbers = NumberReader(table, options)
    if is_portfolio(kind):
        return _read_portfolio(numbers, indexes)
    fields = field_columns(table, options.covariates, wanted)
    if kind in ("price", None):
        fields |= action_columns(table, wanted, fields)
    try:
        column, warnings = value_column(
            table, wanted, [*fields.values(), *(_label_columns(table) if label else ())]
        )
    except Invalid as refusal:
        if not (label and refusal.extras.get("choices")):
            raise
        choices = [f"{label}{_JOINT}{name}" for name in refusal.extras["choices"]]
        raise choose(
            type(refusal), f"{quoted(label)} has several columns of values", "column", choices
        ) from None
    fields = beside(table, column, fields)
    warnings += table.check_rows([column, *fields.values()])
    reading = read_observations(
        numbers, (column, indexes), fields, kind, unit, table.read_as([column], fields)
    )
    if not reading.observations:
        if not (
            continuing and table.is_short and (options.column or options.no_value or _is_a_holiday(table))
        ):
            raise Invalid(
                f"Column {quoted(table.names[column])} has no value in any of its {reading.skipped} dated rows. "
                "Check the export, or set `column`.",
                **offer("column", [table.names[other] for other in table.value_columns if other != column]),
            )
        warnings.append(NOTHING_TO_STORE)
    label = _label(table, column, indexes) or label
    heading = " ".join([*table.header.labels[column], label or ""])
    quoting = Quoting(table, [column, *fields.values()])
    return replace(
        reading,
        warnings=warnings + quoting.warnings() + reading.warnings,
        label=label,
        heading=heading,
        currencies=quoting.currencies(column, rows_and_dates(table, indexes)[0]),
    )


def _find(data: bytes, options: ReadOptions, dates_optional: bool) -> Table:
    try:
        return find_table(data, options)
    except NoTable:
        if not dates_optional:
            raise
    table = find_table(data, options, partial(dated_table, undated_figures=1))
    # Nothing is stored, so any days will do.
    days = (
        _LAST_NUMBERED_MONDAY + datetime.timedelta(7 * (row // 5) + row % 5 - 7 * (len(table.rows) // 5))
        for row in range(len(table.rows))
    )
    warning = "The file has no dates, so its rows were taken as weekdays, oldest first. The dates shown are made up."
    return replace(table, dates=list(days), warnings=[warning])


def _read_portfolio(numbers: NumberReader, indexes: list[int] | None) -> Reading:
    table, fields = numbers.table, pnl_columns(numbers.table)
    reading = read_pnl(numbers, indexes, fields, table.read_as([], fields))
    warnings = table.check_rows(list(fields.values())) + reading.warnings
    if not reading.pnl and not table.is_short:
        raise Invalid("The file has dates but no P&L. Check the export, and send it again.")
    return replace(reading, warnings=warnings if reading.pnl else [*warnings, NOTHING_TO_STORE])


def _label(table: Table, column: int, indexes: list[int] | None) -> str | None:
    if table.series_columns:
        return printable(table.grid.cell(table.rows[indexes[0] if indexes else 0], table.series_columns[0]))
    return None if names_values(table.names[column]) else table.names[column]


def _is_a_holiday(table: Table) -> bool:
    return all(quote_role(table.names[column]) == Quote.ACTIVITY for column in table.value_columns)


def _one_of_many(table: Table, wanted: str | None) -> tuple[str | None, str | None, list[int] | None]:
    """The column, the label and the rows to read. Of stacked series, `column` gives a label, or both."""
    value_name, label = (wanted, None) if wanted and table.header.matching(wanted) else (None, wanted)
    if label and (parts := label.rpartition(_JOINT))[0] and table.header.matching(parts[2]):
        label, value_name = parts[0], parts[2]
    for column in _label_columns(table):
        cells = table.grid.column(column, table.rows)
        labels = {cell: printable(cell) for cell in set(cells)}
        choices = sorted(set(labels.values()))
        for own_column, own in ((None, wanted), (value_name, label)) if label else ():
            matches = [choice for choice in choices if choice == printable(own or "")]
            if (
                len(matches := matches or [choice for choice in choices if key(choice) == key(own or "")])
                == 1
            ):
                return (
                    own_column,
                    matches[0],
                    [at for at, cell in enumerate(cells) if labels[cell] == matches[0]],
                )
        if (
            len(choices) < 2
            or "" in choices
            or not (column in table.series_columns or _tells_apart(table, column, choices))
        ):
            continue
        choices = [f"{choice}{_JOINT}{value_name}" if value_name else choice for choice in choices]
        raise Ambiguous(
            f"The file holds several series, told apart by column {quoted(table.names[column])}. "
            f"Set `column` to one of {listed(choices)}, or post the file to /v1/observations.",
            option="column",
            choices=choices[:_MOST_CHOICES],
        )
    return wanted, None, None


def _label_columns(table: Table) -> list[int]:
    """Those that may tell stacked series apart: words first, and then numbers such as CRSP's PERMNO."""
    columns = [at for at in range(len(table.names)) if at != table.date_column]
    if len(set(table.dates)) == len(table.dates):
        return [at for at in columns if at in table.series_columns]
    others = {*table.other_date_columns, *table.numeric}
    numbered = [at for at in table.numeric if key(table.names[at]) in _ID_KEYS]
    return [at for at in columns if at in table.series_columns or at not in others] + numbered


def _tells_apart(table: Table, column: int, labels: list[str]) -> bool:
    pairs = set(zip(table.dates, table.grid.column(column, table.rows), strict=True))
    return len(pairs) == len(table.rows) and not any(":" in label for label in labels)  # times of day
