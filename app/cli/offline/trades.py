"""Instruments that are typed on the command line, read as the rows of a file of holdings are."""

import csv
import datetime as dt
import io
from collections.abc import Mapping, Sequence
from typing import Any

from app.errors import Invalid
from app.ingest.readers.holdings import read_holdings
from app.ingest.readers.instrument_rows import in_series_units
from app.ingest.readers.instrument_terms import TERM_TITLES
from app.inputs import Kind, ReadOptions, Unit

_TERMS = ("id", "type", "quantity", "side", "currency", "multiplier", "price", "amount", *TERM_TITLES)


def typed_instruments(
    texts: Sequence[str], series: Mapping[str, tuple[Kind, Unit | None]]
) -> tuple[list[dict[str, Any]], list[str]]:
    """As trades, with how they were read. Each text is TERM=VALUE,...; those that share an `id` make one instrument."""
    rows = []
    for number, text in enumerate(texts, 1):
        pairs = [
            (term.strip(), value.strip())
            for one in text.split(",")
            for term, _, value in [one.partition("=")]
        ]
        terms = dict(pairs)
        if (
            len(terms) < len(pairs)
            or not all(terms.values())
            or terms.keys() - set(_TERMS)
            or "type" not in terms
        ):
            raise Invalid(
                f"--instrument takes TERM=VALUE, each term once and `type` among them, and not {text!r:.200}. Write "
                f"numbers without commas. The terms are {', '.join(_TERMS)}."
            )
        rows.append({"id": f"trade-{number}"} | terms)
    file = io.StringIO()
    writer = csv.DictWriter(file, list({term: None for row in rows for term in row}))
    writer.writeheader()
    writer.writerows(rows)
    try:
        found = read_holdings(
            file.getvalue().encode(), ReadOptions(decimal="."), series, defaults=("-", dt.date.min)
        )
    except Invalid as fault:
        raise Invalid(_in_own_terms(fault.detail, len(rows))) from None
    trades, told = [], [*found.notes, *found.warnings]
    for row in next(iter(found.snapshots.values())):
        if row.instrument is None:
            raise Invalid(
                f"'{row.series}' names a series. Give the instrument another id, or trade it with --quantity."
            )
        instrument, doubts = in_series_units(row.instrument, found.figures[row.place], series, row.place)
        trades.append(
            {"instrument": instrument.model_dump(mode="json", exclude_none=True), "quantity": row.quantity}
        )
        told += [f"'{row.series}' {doubt}" for doubt in doubts]
    return trades, [_in_own_terms(one, len(rows)) for one in told]


def _in_own_terms(text: str, count: int) -> str:
    for number in range(count, 0, -1):
        text = text.replace(f"row {number + 1}", f"--instrument {number}")
    return text.partition(", or set `rate_units`")[0].removesuffix(".").replace("the column ", "") + "."
