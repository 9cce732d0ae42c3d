"""What a file says beside a series' values about their currency and their scale."""

import re
from collections.abc import Sequence

from app.ingest.cells.cell import listed, printable, quoted
from app.ingest.cells.currency_codes import CODES, HUNDREDTHS
from app.ingest.cells.dates import plain_number
from app.ingest.cells.numbers import is_placeholder
from app.ingest.cells.vocabulary import key, terms, words
from app.ingest.tables.table import Table

_CURRENCY_WORDS = terms(
    "currency ccy curr cur crncy curcd curcdd währung waehrung devise divisa moneda moeda valuta"
)
# These are the currency of a report, or the other side of an exchange rate.
_OF_SOMETHING_ELSE = terms("base reporting fund portfolio settlement denom from source")
_SCALE_KEYS = terms(
    """multiplier mult unitmult unitmultiplier scale scaling factor pricefactor pricemultiplier pricescale quotefactor
    adjfactor adjustmentfactor cfacpr ajexdi splitfactor splitratio splitcoefficient nominal per unit units quoteunit
    priceunit contractsize pointvalue"""
)
_IN_BRACKETS = re.compile(r".+[(\[](?:in )?([A-Za-z]{3})[)\]]")


class Quoting:
    """One for a table."""

    def __init__(self, table: Table, taken: Sequence[int]) -> None:
        """`taken` are the columns that are read for something else."""
        self._table = table
        others = [column for column in table.columns if column not in taken]
        titled = {column: set(words(table.header.titles[column])) for column in others}
        self._currencies = [
            column
            for column in others
            if titled[column] & _CURRENCY_WORDS and not titled[column] & _OF_SOMETHING_ELSE
        ]
        self._scales = [column for column in others if key(table.header.titles[column]) in _SCALE_KEYS]

    def currencies(self, column: int, rows: Sequence[int], name: str = "") -> tuple[str, ...]:
        """From a column of currencies, a row of them in the header, or a title such as 'Close (JPY)'."""
        header = self._table.header
        above = [label for label in header.labels[column] if label not in (name, header.titles[column])]
        bracketed = [found[1] for label in header.labels[column] if (found := _IN_BRACKETS.fullmatch(label))]
        beside = [cell for at in self._currencies for cell in set(self._table.grid.column(at, rows))]
        texts = {
            text if text in HUNDREDTHS else text.upper() for text in map(printable, [*beside, *bracketed])
        }
        return tuple(sorted(text for text in {*texts, *above} if text in CODES or text in HUNDREDTHS))

    def warnings(self) -> list[str]:
        found = []
        for column in self._scales:
            title = self._table.names[column]
            # Statistical offices give a power of ten.
            neutral = (0,) if key(title).startswith("unitmult") else (0, 1)
            cells = dict.fromkeys(self._table.grid.column(column, self._table.rows))
            if scales := [
                printable(cell)
                for cell in cells
                if not is_placeholder(cell) and plain_number(cell) not in (None, *neutral)
            ]:
                found.append(
                    f"Column {quoted(title)} has {listed(scales, 3)}, and was not applied: the values are read as "
                    "they stand. If it scales them, send values that are for one unit."
                )
        return found
