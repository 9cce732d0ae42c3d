"""Instruments in a file of holdings: a column for each term, and a row for each payment or sensitivity."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from app.errors import Invalid
from app.ingest.cells.cell import Cell, printable
from app.ingest.cells.currency_codes import HUNDREDTHS
from app.ingest.cells.numbers import is_placeholder
from app.ingest.cells.vocabulary import key
from app.ingest.readers import instrument_terms
from app.ingest.readers.holding_columns import Columns, refuse_row
from app.ingest.readers.holding_sizes import SIGNS, OwnFigures, cells_of, currency_code, moneys_in, signed
from app.ingest.readers.instrument_terms import DATES, RATES, TERM_TITLES, term_columns
from app.ingest.readers.names import SeriesNames
from app.ingest.tables.numbers import NumberReader
from app.ingest.tables.table import Table
from app.ingest.tables.titled import title_key
from app.inputs import UNITS_PER_ONE, HoldingsChoices, Kind, Unit
from app.risk.base import UnusableInput
from app.risk.instruments.specs import SIZED_BY_TERMS, TYPES, Instrument, not_priced, parse_instrument
from app.risk.instruments.types.sensitivities import Sensitivities

Terms = dict[str, Any]

_TYPES = {key(name): name for name in TYPES} | {
    **{"irs": "swap", "interestrateswap": "swap", "futures": "future", "cashflow": "cash_flows"},
    **{"fxfwd": "fx_forward", "sensitivity": "sensitivities"},
}
# With one of these, a row is an instrument even if a series has its name.
_DEFINING = ("curve", "buy_currency", "shift")
_NUMBERS = (
    "quantity",
    "contracts",
    "amount",
    "value",
    "notional",
    "price",
    "multiplier",
    "strike",
    "delta",
    "gamma",
)
_SERIES = ("underlying", "volatility", "spread", "other")
_WORDS: dict[str, dict[str, Any]] = {
    "frequency": {
        word: times
        for times, spellings in {
            1: "annual annually yearly a 1y 12m",
            2: "semiannual semiannually halfyearly semi s sa 6m",
            4: "quarterly q 3m",
            12: "monthly m 1m",
        }.items()
        for word in spellings.split()
    }
    | {f"{times}{zeros}": times for times in (1, 2, 3, 4, 6, 12) for zeros in ("", " 0", " 00")},
    "right": {"c": "call", "p": "put"},
    "exercise": {"e": "european", "a": "american"},
    "on_future": dict.fromkeys(("true", "yes", "y", "1"), True)
    | dict.fromkeys(("false", "no", "n", "0"), False),
}
# Traders call the payer of the fixed rate long, and here the receiver is, so a swap takes neither word.
_SWAP_SIGNS = dict.fromkeys(("receive", "receiver", "receivefixed", "rec", "r"), 1)
_SWAP_SIGNS |= dict.fromkeys(("pay", "payer", "payfixed", "p"), -1)
# Beside `quantity`, for the types whose size is money.
_OTHER_SIZES = {"cash": ("amount", "notional"), "bond": ("notional",), "swap": ("notional",)}
_AMOUNTS = {"cash_flows": "amount", "sensitivities": "delta", "fx_forward": "buy_amount"}
# For a type that takes several rows: the list that they make, and its fields by their columns.
_LISTS = {
    "cash_flows": ("flows", {"payment_date": "date", "amount": "amount"}),
    "sensitivities": (
        "terms",
        {"underlying": "series"} | {one: one for one in ("shift", "delta", "gamma", "other", "other_shift")},
    ),
}
# Of a yield, as fractions. Beyond them a shift is more likely in another unit than its series.
_LEAST_SHIFT, _LARGEST_SHIFT = 0.00005, 0.005


class HeldInstrument(NamedTuple):
    row: int
    """Its first."""
    instrument: Instrument
    quantity: float
    figures: OwnFigures


def rows_of_instruments(table: Table, columns: Columns, names: SeriesNames) -> dict[int, str]:
    """Each with its type. A broker's row that calls a series a bond or a future is still a holding of that series."""
    if "type" not in columns:
        return {}
    cells = table.grid.column(columns["type"], table.rows)
    types = {cell: _TYPES.get(key(printable(cell))) for cell in set(cells)}
    fields = {title_key(title): column for column, title in enumerate(table.header.titles)}

    def cells_in(row: int, term: str) -> list[Cell]:
        own = (table.grid.cell(row, fields[title]) for title in TERM_TITLES[term] if title in fields)
        return [cell for cell in own if not _is_empty(cell)]

    def has_terms(row: int, kind: str | None) -> bool:
        """A broker's file may have a column "Vol" or "Underlying" too, but those name no series of ours."""
        if kind == "future" and "multiplier" in columns and any(map(names.find, cells_in(row, "underlying"))):
            return True
        return any(map(names.find, cells_in(row, "volatility"))) or any(
            cells_in(row, term) for term in _DEFINING
        )

    found = {}
    labels = table.grid.column(columns["series"], table.rows)
    for row, cell, label in zip(table.rows, cells, labels, strict=True):
        kind, is_series = types[cell], names.find(label) is not None
        if cell == "" or (is_series and not kind):
            continue
        if has_terms(row, kind) or (not is_series and (kind or not_priced(printable(cell)))):
            found[row] = kind or printable(cell)
    return found


def _is_empty(cell: Cell) -> bool:
    """An error such as #N/A is not: a term that is missing by accident would change the value."""
    return cell == "" or (is_placeholder(cell) and not str(cell).startswith(("#", "Err")))


class InstrumentReader:
    def __init__(
        self, numbers: NumberReader, columns: Columns, names: SeriesNames, choices: HoldingsChoices
    ) -> None:
        self._numbers, self._table, self._names = numbers, numbers.table, names
        self._units = instrument_terms.stated_units(choices.rate_units)
        self.terms = term_columns(self._table)
        self._columns = columns | self.terms
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def read(self, types: Mapping[int, str], snapshots: Mapping[int, Hashable]) -> list[HeldInstrument]:
        """`types` and `snapshots` are by row. Rows of one snapshot that share a name make one instrument."""
        rows = list(types)
        self.warnings += instrument_terms.misspelt_terms(self._table, rows, self._columns)
        ids, cells = self._ids(rows), self._read_cells(rows)
        groups: dict[tuple[Hashable, str], list[int]] = defaultdict(list)
        for row in rows:
            groups[snapshots[row], ids[row]].append(row)
        return [self._instrument(name, own, types, cells) for (_, name), own in groups.items()]

    def refuse_strays(self, rows: Sequence[int]) -> None:
        """These rows name no series and no type. One with a term would else pass for an empty row."""
        for row in rows:
            fields = (field for field in ("id", *self.terms) if field in self._columns)
            if filled := [
                field for field in fields if self._table.grid.cell(row, self._columns[field]) != ""
            ]:
                raise Invalid(
                    f"There is a {filled[0]} but no type in {self._table.grid.place(row)}. Give each row of an "
                    "instrument its name and its type."
                )

    def _ids(self, rows: Sequence[int]) -> dict[int, str]:
        own, shared = (cells_of(self._table, self._columns.get(field), rows) for field in ("id", "series"))
        labels = [label if one == "" else one for one, label in zip(own, shared, strict=True)]
        if "" in labels:
            raise Invalid(
                f"The instrument in {self._table.grid.place(rows[labels.index('')])} has no name. Give it one in the "
                "column `series` or `id`, in each of its rows."
            )
        names = SeriesNames(()).find_or_coin(labels)
        return {row: names[label] for row, label in zip(rows, labels, strict=True)}

    def _read_cells(self, rows: Sequence[int]) -> dict[int, Terms]:
        """Each row's filled cells, by field. A column is read whole, since its cells are evidence for each other."""
        found: dict[int, Terms] = {row: {} for row in rows}
        dates: dict[tuple[int, int], Cell] = {}
        for field, column in self._columns.items():
            if field in self.terms or field in (*_NUMBERS, "currency", "proxy"):
                cells = zip(rows, self._table.grid.column(column, rows), strict=True)
                filled = {row: cell for row, cell in cells if not _is_empty(cell)}
                for row in (row for row, cell in filled.items() if is_placeholder(cell)):
                    raise self._numbers.refusal(
                        row, column, f"is no {field}", "Correct it, or empty the cell."
                    )
                if field in DATES:
                    dates |= {(row, column): cell for row, cell in filled.items()}
                    continue
                for row, value in self._values(field, column, filled).items() if filled else ():
                    found[row][field] = value
        fields = {column: field for field, column in self.terms.items()}
        for (row, column), day in instrument_terms.read_term_dates(self._numbers, dates).items():
            found[row][fields[column]] = day
        return found

    def _values(self, field: str, column: int, cells: Mapping[int, Cell]) -> Mapping[int, Any]:
        rows = list(cells)
        if field in RATES:
            rates, note = instrument_terms.read_rates(self._numbers, field, column, rows, self._units)
            self.notes += filter(None, [note])
            return rates
        if field.endswith("shift"):
            return instrument_terms.read_fractions(self._numbers, column, rows)[0]
        if field in _NUMBERS or field.endswith("_amount"):
            return dict(zip(rows, self._numbers.read(column, "amount", rows), strict=True))
        read = {cell: self._word(field, cell) for cell in set(cells.values())}
        return {row: read[cell] for row, cell in cells.items()}

    def _word(self, field: str, cell: Cell) -> Any:
        text = printable(cell)
        if field in _WORDS:
            return _WORDS[field].get(key(text), text.lower())
        if field.endswith("currency"):
            # Pence are left for the terms to refuse: a strike or an amount in them would be read as pounds.
            return f"{text} (hundredths)" if text in HUNDREDTHS else currency_code(cell)
        return (self._names.find(cell) if field in _SERIES else None) or text

    def _instrument(
        self, name: str, rows: Sequence[int], types: Mapping[int, str], cells: Mapping[int, Terms]
    ) -> HeldInstrument:
        first, kind = rows[0], types[rows[0]]
        if kind not in TYPES:
            self._parsed(name, rows, {"type": kind})
        for row in rows[1:]:
            if kind not in _LISTS or types[row] != kind:
                raise refuse_row(
                    self._table, row, name, f"is listed again, after {self._table.grid.place(first)}. "
                    "Give it once, with the net size, or give each its own name.",
                )  # fmt: skip
        listed = (
            {_LISTS[kind][0]: [self._item(kind, row, cells[row]) for row in rows]} if kind in _LISTS else {}
        )
        terms = self._shared(name, rows, cells)
        money = self._money(kind, first, terms)
        quantity = self._quantity(name, kind, rows, terms)
        price = None if kind == "bond" else terms.pop("price", None)
        amount, value, notional = (terms.pop(field, None) for field in ("amount", "value", "notional"))
        figures = OwnFigures(
            *(quantity, price, value if amount is None else amount, notional),
            money=money,
            shifts_as_fractions=self._marked_shifts(rows) if kind == "sensitivities" else (),
        )
        instrument = self._parsed(name, rows, {"id": name, "type": kind, **_arranged(kind, terms), **listed})
        return HeldInstrument(first, instrument, quantity, figures)

    def _item(self, kind: str, row: int, cells: Terms) -> Terms:
        """Takes one payment or one sensitivity out of a row's cells."""
        if kind == "cash_flows" and "payment_date" not in cells and "maturity" in cells:
            cells["payment_date"] = cells.pop("maturity")
        if kind == "sensitivities" and self._columns.get("id") not in (None, self._columns["series"]):
            own, label = (self._table.grid.cell(row, self._columns[field]) for field in ("id", "series"))
            if "" not in (own, label):
                cells.setdefault("underlying", self._word("underlying", label))
        return {term: cells.pop(field) for field, term in _LISTS[kind][1].items() if field in cells}

    def _shared(self, name: str, rows: Sequence[int], cells: Mapping[int, Terms]) -> Terms:
        """What holds for all its rows. Those after the first may leave it out."""
        terms: Terms = {}
        for row in rows:
            for field, value in cells[row].items():
                if terms.setdefault(field, value) != value:
                    fault = (
                        f"has the {field} {value}, and {terms[field]} in a row above. Give it one throughout."
                    )
                    raise refuse_row(self._table, row, name, fault)
        return terms

    def _money(self, kind: str, row: int, terms: Terms) -> str | None:
        """The currency that the title or the cell of its size names."""
        sizes = [field for field in ("quantity", *_OTHER_SIZES.get(kind, ())) if field in terms]
        field = _AMOUNTS.get(kind) or (sizes[0] if sizes and kind in _OTHER_SIZES else "")
        beside = self._columns.get("value_currency") if field == "amount" else None
        return moneys_in(self._table, self._columns.get(field), beside, [row])[0]

    def _quantity(self, name: str, kind: str, rows: Sequence[int], terms: Terms) -> float:
        """Takes its size out of the terms."""
        others = _OTHER_SIZES.get(kind, ("contracts",))
        sizes = {field: terms.pop(field) for field in ("quantity", *others) if field in terms}
        stated = [size for size in sizes.values() if size] or list(sizes.values())
        if len({abs(size) for size in stated}) > 1:
            fault = f"has two sizes, {' and '.join(f'the {field} {size:,.10g}' for field, size in sizes.items())}."
            raise refuse_row(self._table, rows[0], name, f"{fault} Give one of them.")
        if not stated and kind not in SIZED_BY_TERMS:
            what = {"cash": "amount", "bond": "face value", "swap": "notional"}.get(
                kind, "number of contracts"
            )
            raise refuse_row(
                self._table, rows[0], name, f"has no size. Give its {what} in the column `quantity`."
            )
        quantity: float = min(stated, default=1.0)
        if kind in SIZED_BY_TERMS and abs(quantity) != 1:
            self.warnings.append(
                f"In {self._table.grid.place(rows[0])}, the quantity {quantity:,.10g} multiplies all the amounts of "
                f"'{name}'. If they are whole already, empty it."
            )
        for row in rows if "side" in self._columns else ():
            if not _is_empty(self._table.grid.cell(row, self._columns["side"])):
                quantity = self._signed(name, kind, row, quantity)
        return quantity

    def _signed(self, name: str, kind: str, row: int, quantity: float) -> float:
        sided = signed(
            self._numbers, row, self._columns["side"], quantity, _SWAP_SIGNS if kind == "swap" else SIGNS
        )
        if kind in SIZED_BY_TERMS and sided != quantity:
            raise refuse_row(self._table, row, name, "takes its signs from its terms. Empty its side.")
        return sided

    def _marked_shifts(self, rows: Sequence[int]) -> tuple[tuple[int, str], ...]:
        return tuple(
            (place, field)
            for place, row in enumerate(rows)
            for field in ("shift", "other_shift")
            if field in self.terms
            and instrument_terms.has_unit(self._table.grid.cell(row, self.terms[field]))
        )

    def _parsed(self, name: str, rows: Sequence[int], terms: Terms) -> Instrument:
        try:
            return parse_instrument(terms)
        except UnusableInput as fault:
            row, complaint = _in_file_terms(str(fault), rows)
            raise refuse_row(self._table, row, name, f"cannot be held: {complaint}") from None


def _arranged(kind: str, terms: Terms) -> Terms:
    """As the type takes them. Systems fill the columns that a row has no use for with 0 or 1."""
    fields = TYPES[kind].model_fields
    for alias, term in (("maturity", "expiry"), ("expiry", "maturity")):
        if alias in terms and alias not in fields and terms.get(term, terms[alias]) == terms[alias]:
            terms[term if term in fields else alias] = terms.pop(alias)
    for leg in ("buy", "sell") if kind == "fx_forward" else ():
        own = [field for field in terms if field.startswith(f"{leg}_")]
        terms[leg] = {field.removeprefix(f"{leg}_"): terms.pop(field) for field in own}
    if kind == "fx_forward" and terms.get("currency") in (
        terms[leg].get("currency") for leg in ("buy", "sell")
    ):
        terms.pop("currency", None)
    return {
        field: value
        for field, value in terms.items()
        if field in fields or (value and (field, value) != ("multiplier", 1))
    }


def _in_file_terms(complaint: str, rows: Sequence[int]) -> tuple[int, str]:
    """The row and the column of a term such as `flows[2].date` or `buy.amount`."""
    for listed, fields in _LISTS.values():
        if complaint.startswith(f"{listed}["):
            place, _, rest = complaint.removeprefix(f"{listed}[").partition("]")
            rest = rest.lstrip(".: ")
            column = next((field for field, term in fields.items() if rest.startswith(f"{term} ")), None)
            return rows[int(place)], rest.replace(fields[column], column, 1) if column else rest
    return rows[0], complaint.replace("buy.", "buy_").replace("sell.", "sell_")


def in_series_units(
    instrument: Instrument, own: OwnFigures, series: Mapping[str, tuple[Kind, Unit | None]], place: str
) -> tuple[Instrument, list[str]]:
    """With each shift that was written as 1bp or 1% in the unit of its series, and doubts on the others."""
    if not isinstance(instrument, Sensitivities):
        return instrument, []
    terms, doubts = [], []
    for number, term in enumerate(instrument.terms):
        for field, name in (("shift", term.series), ("other_shift", term.other)):
            (kind, unit), shift = series.get(name or "", ("price", None)), getattr(term, field)
            per_one = UNITS_PER_ONE[unit or "fraction"] if kind == "yield" else 1
            if (number, field) not in own.shifts_as_fractions:
                if kind == "yield" and not _LEAST_SHIFT <= shift / per_one <= _LARGEST_SHIFT:
                    doubts.append(
                        f"has a {field} of {shift:g} for '{name}', which is {1e4 * shift / per_one:g} basis points in "
                        f"that series' unit, {unit}. For one basis point, write 1bp."
                    )
            elif kind in ("level", "pnl", "volatility"):
                raise Invalid(
                    f"In {place}, '{instrument.id}' has a percentage as the {field} of '{name}', which is a {kind}. "
                    "Write a plain number: a change in its unit, or for a volatility a share of its level, so that "
                    "one point at 20 is 0.05."
                )
            else:
                term = term.model_copy(update={field: float(Decimal(repr(shift)) * per_one)})
        terms.append(term)
    return instrument.model_copy(update={"terms": tuple(terms)}), doubts
