"""Rows, mappings and data frames as snapshots of holdings. Whatever could be read two ways is refused."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np

from app.client.columns import Day, day_of, number_of
from app.client.errors import BadInput
from app.client.wire import given
from app.risk.instruments.specs import SIZED_BY_TERMS, TYPES
from app.risk.instruments.types.fx_forward import ForwardSide

Size = Literal["amount", "quantity"]
Holdings = Iterable[Any]
"""Rows, as mappings or a data frame. With a `size`: a mapping of series to sizes, or a frame with a column a series."""

_Row = dict[str, Any]
_FIELDS = ("portfolio", "date", "series", "amount", "quantity", "proxy", "beta", "instrument")
_LEGS = tuple(f"{leg}_{term}" for leg in ("buy", "sell") for term in ForwardSide.model_fields)
_TERMS = {term for one in TYPES.values() for term in one.model_fields}.union(_LEGS)
"""Of instruments. A row has them under `instrument`, or beside its `type` as a data frame does."""


def snapshots_of(
    holdings: Holdings, date: Day | None, size: Size | None, portfolio: str | None
) -> list[_Row]:
    """Without a `portfolio`, each row names its own. A row with no series is a flat snapshot."""
    grouped: dict[tuple[str, dt.date], list[_Row]] = {}
    evening = None if date is None else day_of(date)
    for row in list(_rows(holdings, size)) or [{}]:
        owner = _agreed("portfolio", _name(row.pop("portfolio", None)), portfolio)
        day = _agreed("date", day_of(row.pop("date")) if "date" in row else None, evening)
        grouped.setdefault((owner, day), []).extend([_holding(row)] if row else [])
    return [
        given(portfolio=None if portfolio else owner, date=day, holdings=held)
        for (owner, day), held in grouped.items()
    ]


def trades_of(trades: Holdings, size: Size | None) -> list[_Row]:
    rows = list(_rows(trades, size))
    if any(row.keys() & {"portfolio", "date"} for row in rows):
        raise BadInput("Trades are added to tonight's holdings. Leave out their portfolio and their date.")
    return [_holding(row) for row in rows]


def _agreed(field: str, own: Any, stated: Any) -> Any:
    if own is None and stated is None:
        raise BadInput(f"The holdings have no {field}. Give one for all of them, or one in each row.")
    if None not in (own, stated) and own != stated:
        raise BadInput(f"The {field} is given as {stated}, but a row has {own}. Leave out one of the two.")
    return stated if own is None else own


def _rows(holdings: Any, size: Size | None) -> Iterator[_Row]:
    """With the fields that are filled."""
    is_frame = hasattr(holdings, "columns")
    if size and is_frame:
        for day, sizes in zip(holdings.index, holdings.to_numpy(), strict=True):
            yield {"date": day}
            yield from (
                {"date": day} | row for row in _sized(zip(holdings.columns, sizes, strict=True), size)
            )
    elif size and hasattr(holdings, "items"):
        yield from _sized(holdings.items(), size)
    elif size:
        raise BadInput(
            "size is for a mapping or a data frame of sizes. Rows say amount or quantity themselves."
        )
    elif (is_frame and not {"series", "type", "instrument"} & {*holdings.columns, *holdings.index.names}) or (
        not is_frame and hasattr(holdings, "items")
    ):
        raise BadInput('Say whether these sizes are money or units, with size="amount" or size="quantity".')
    elif is_frame:
        if holdings.columns.has_duplicates or holdings.empty:
            raise BadInput("The data frame has no rows, or a column twice. For a flat portfolio, give [].")
        named = [
            name for name in holdings.index.names if name in (*_FIELDS, "id") and name not in holdings.columns
        ]
        frame = holdings.reset_index(named) if named else holdings
        columns = [frame[name].to_numpy() for name in frame.columns]
        yield from (_filled(dict(zip(frame.columns, row, strict=True))) for row in zip(*columns, strict=True))
    else:
        yield from map(_filled, holdings)


def _sized(sizes: Iterable[tuple[Any, Any]], size: Size) -> Iterator[_Row]:
    """A size of zero is no holding, so that a series which is not held yet cannot shorten the window."""
    for series, entry in sizes:
        if (number := number_of(entry, str(series))) is None:
            raise BadInput(f"{series} has a missing {size}. Fill it in, with 0 where nothing is held.")
        if number:
            yield {"series": series, size: number}


def _filled(row: Any) -> _Row:
    if not isinstance(row, Mapping):
        raise BadInput(
            'A holding is a mapping, such as {"series": "spx", "amount": 1e6}. Files go to the _file methods.'
        )
    filled = {field: entry for field, entry in row.items() if not _is_missing(entry)}
    # In a data frame, a holding of a series has the instruments' columns too, but empty.
    terms = _TERMS if "type" in filled else _TERMS - filled.keys()
    if unknown := [field for field in row if field not in _FIELDS and field not in terms]:
        raise BadInput(
            f"A holding has no field {unknown[0]!r:.60}. Its fields are {', '.join(_FIELDS)}, or a type and its terms."
        )
    if "type" in filled:
        filled = _with_instrument(filled)
    if (
        row.keys() & {"amount", "quantity"}
        and "series" in filled
        and not filled.keys() & {"amount", "quantity"}
    ):
        raise BadInput(f"{filled['series']} has no size. Fill it in; a whole portfolio has the quantity 1.")
    return filled


def _with_instrument(row: _Row) -> _Row:
    """Gathers the terms that stand beside a row's `type`. Its `id` may stand under `series`."""
    terms = {term: row.pop(term) for term in _TERMS & row.keys()}
    if "instrument" in row or ("id" in terms and "series" in row):
        raise BadInput(
            "A row with a type is an instrument. Give it no other `instrument`, and an id or a series."
        )
    terms["id"] = _name(terms.get("id", row.pop("series", None)))
    if "quantity" not in row and terms["type"] not in SIZED_BY_TERMS:
        raise BadInput(f"{terms['id']} has no size. Give its quantity.")
    for field in _LEGS:
        if field in terms:
            leg, _, term = field.partition("_")
            terms[leg] = {**terms.get(leg, {}), term: terms.pop(field)}
    return row | {"instrument": terms}


def _term(name: str, entry: Any) -> Any:
    """A column with gaps makes floats of counts and of flags, and payments can be a data frame of their own."""
    if hasattr(entry, "columns"):
        return [
            {field: one for field, one in row.items() if not _is_missing(one)}
            for row in entry.to_dict("records")
        ]
    if isinstance(entry, float) and entry.is_integer() and name in ("frequency", "on_future"):
        return bool(entry) if name == "on_future" else int(entry)
    return number_of(entry, name) if isinstance(entry, np.floating) else entry


def _is_missing(entry: Any) -> bool:
    return (
        entry is None
        or type(entry).__name__ == "NAType"
        or (not isinstance(entry, Iterable) and entry != entry)
    )


def _name(entry: Any) -> str | None:
    # As a number, the ticker 0700 has lost its zero.
    if entry is not None and not isinstance(entry, str):
        raise BadInput(f"{entry!r:.60} is no name. Give names as text; in pandas, read them with dtype=str.")
    return entry


def _holding(row: _Row) -> _Row:
    if (instrument := row.get("instrument")) is not None:
        if isinstance(instrument, Mapping):
            instrument = {
                name: _term(name, entry) for name, entry in instrument.items() if not _is_missing(entry)
            }
        # The service says what is wrong with any other field.
        return row | given(
            instrument=instrument, quantity=number_of(row.get("quantity"), "An instrument's quantity")
        )
    if (series := _name(row.get("series"))) is None:
        raise BadInput("A holding has no series. Name it, or remove the row.")
    amount, quantity, beta = (
        number_of(row.get(field), f"The {field} of {series}") for field in ("amount", "quantity", "beta")
    )
    proxy = row.get("proxy")
    if beta is not None and not isinstance(proxy, str):
        raise BadInput(f"{series} has a beta without the name of a proxy. Give both, or neither.")
    if proxy is not None and not isinstance(proxy, Mapping):
        proxy = given(series=_name(proxy), beta=beta)
    return given(series=series, amount=amount, quantity=quantity, proxy=proxy)
