"""The level and the horizon that a file states for its VaR, in titles or in columns of their own."""

import re

from app.errors import Invalid
from app.ingest.cells.cell import printable, quoted
from app.ingest.cells.var_titles import VarScope, as_level, measure_named, terms_of
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.ingest.tables.titled import columns_titled

LEVEL_TITLES = ("level", "confidence", "confidencelevel", "conf", "varlevel", "cl", "quantile")
HORIZON_TITLES = ("horizon", "horizondays", "holdingperiod", "varhorizon")
_GROUP = re.compile(r"(?i).{0,12}\d ?%.{0,12}|\W?(horizon\W+)?(\d+|ten)[ -]?[a-z]+\W?( horizon)?")
_LONGEST_SURE_HORIZON = 20
_ONE_DAY_ONLY = (
    "Only one-day figures can be judged: send those, or correct the file if that is what they are."
)


def column_terms(table: Table, column: int) -> VarScope:
    """From the column's title, or else from a group or a unit that stands over or under it."""
    # The first column has the file's notes above it, whose numbers could be anything.
    labels = [
        label
        for label in table.header.labels[column]
        if column and (measure_named(label) or _GROUP.fullmatch(label))
    ]
    stated = [terms_of(title) for title in (table.header.titles[column], *labels)]
    return VarScope(
        next((terms.level for terms in stated if terms.level), None),
        next((terms.days for terms in stated if terms.days), None),
    )


def is_one_day(table: Table, column: int) -> bool:
    return column_terms(table, column).days in (None, 1)


def refuse_longer_horizon(table: Table, var: int, *results: int) -> None:
    for column in (var, *results):
        # In the title of a result, 3M is more likely the instrument.
        if (days := column_terms(table, column).days or 1) > 1 and (
            column == var or days <= _LONGEST_SURE_HORIZON
        ):
            raise Invalid(f"Column {quoted(table.names[column])} names a {days}-day horizon. {_ONE_DAY_ONLY}")
    notes = [] if column_terms(table, var).days else table.header.labels[0]
    about = [note for note in notes if measure_named(note) == "var"]
    if len(about) == 1 and 1 < (days := terms_of(about[0]).days or 1) <= _LONGEST_SURE_HORIZON:
        raise Invalid(f"The title {quoted(about[0])} names a {days}-day horizon. {_ONE_DAY_ONLY}")
    for column in columns_titled(table.header, HORIZON_TITLES):
        cells = table.grid.column(column, table.rows)
        for cell in dict.fromkeys(cells):
            text = printable(cell).removesuffix(".0")
            if (days := int(text) if text.isdecimal() else terms_of(text).days or 1) > 1:
                place = table.place(table.rows[cells.index(cell)], column)
                raise Invalid(f"{quoted(cell)} in {place} names a {days}-day horizon. {_ONE_DAY_ONLY}")


def levels_in(numbers: NumberReader, column: int) -> list[float | None]:
    rows = numbers.table.rows
    levels = [
        None if number is None else as_level(number) for number in numbers.read(column, "fraction", rows)
    ]
    several = len(set(levels) - {None, 0.99}) > 0
    for row, level in zip(rows, levels, strict=True):
        if level is None and several:
            raise numbers.refusal(row, column, "gives no level, though other rows do", "Fill it in.")
        if level is not None and not 0.5 <= level < 1:
            raise numbers.refusal(row, column, "is no confidence level", "Write it as 0.99 or 99%.")
    return levels


def other_level(where: str, named: float, stated: float) -> Invalid:
    return Invalid(
        f"{where} names the level {named}, and level is {stated}. Give level={named}, or choose another var_column.",
        option="level",
        choices=[str(named)],
    )
