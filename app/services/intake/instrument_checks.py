"""Compare our values of instruments with those that their rows give."""

import math
from collections.abc import Iterator, Mapping, Sequence

from app.errors import Invalid
from app.ingest.readers.holding_sizes import OwnFigures
from app.ingest.readers.holdings import HoldingRow, HoldingsFile
from app.risk.instruments.types.future import Future
from app.risk.instruments.types.fx_forward import FxForward
from app.risk.instruments.types.option import Option
from app.risk.portfolio.holdings import Snapshot
from app.risk.portfolio.market import Market
from app.services.calendars import date_of, day_number
from app.services.intake.closes import Closes, Worth, worth_of
from app.services.intake.row_findings import RowFindings, near
from app.services.intake.snapshots import Structure
from app.services.records.portfolios import series_read_by

# A bank's own pricer has other curves and smiles than ours, and a swap or a forward is worth little beside its size.
_OTHER_MODEL, _OF_NOTIONAL = 0.2, 0.005


def doubts_on_instruments(
    file: HoldingsFile, snapshots: Sequence[tuple[str, Snapshot]], structure: Structure, closes: Closes
) -> list[str]:
    """Warnings of the instruments whose rows have figures of their own that ours do not agree with."""
    said = RowFindings()
    for name, snapshot in snapshots:
        rows = {
            row.series: row for row in file.snapshots.get((name, date_of(snapshot.day)), ()) if row.instrument
        }
        for held in (one.instrument for one in snapshot.holdings if one.instrument):
            _check_currency(rows[held.id], file.figures[rows[held.id].place], held.currencies[0])
            for mark in (mark for mark in held.marks if closes.valued_on and getattr(held, mark)):
                said.add(
                    mark,
                    rows[held.id],
                    f"has no date, so its {mark} is taken to be that of {date_of(snapshot.day)}, when the prices "
                    "begin. If it is today's, give that evening with `holdings_date`.",
                )
    stating = {
        at: own
        for at, rows in file.snapshots.items()
        if (own := {row.series: row for row in rows if row.instrument and file.figures[row.place].has_money})
    }
    checked = [
        (name, one._replace(holdings=[held for held in one.holdings if held.series in stating[at]]))
        for name, one in snapshots
        if (at := (name, date_of(one.day))) in stating
    ]
    curves = {name: curve for _, one in checked for name, curve in one.curves.items()}
    market = closes.market(series_read_by(one for _, one in checked), {day for _, day in stating}, curves)
    for name, snapshot in checked:
        day, rows = day_number(closes.day_for(date_of(snapshot.day))), stating[name, date_of(snapshot.day)]
        for worth in worth_of(snapshot, structure.series[name].currency or "", market, day):
            row = rows[worth.line.member]
            for kind, doubt in _doubts(worth, file.figures[row.place], market, day):
                said.add(kind, row, f"{doubt} Check its size, its terms and its market data.")
    return said.told()


def _check_currency(row: HoldingRow, own: OwnFigures, currency: str) -> None:
    if (money := own.currency(currency, None)) not in (None, currency):
        raise Invalid(
            f"In {row.place}, '{row.series}' is in {currency}, but the title or the cell of its size says {money}. "
            f"Give its size in {currency}, in a column whose title names no other currency."
        )


def _doubts(worth: Worth, own: OwnFigures, market: Market, day: int) -> Iterator[tuple[str, str]]:
    instrument, size = worth.line.holding.instrument, worth.line.holding.size
    if instrument is None or not size or not math.isfinite(worth.value):
        return
    rate = market.rate_on(worth.line.routes[0], day)
    # Each figure of the row, with ours in the instrument's currency.
    pairs: Mapping[str, tuple[float | None, float]] = {"value": (own.value, worth.value / rate)}
    if isinstance(instrument, Future):
        notional = worth.exposure / rate
        pairs = {
            "notional": (own.notional, notional),
            "price": (own.price, notional / size / instrument.multiplier),
        }
    elif isinstance(instrument, Option):
        pairs = {**pairs, "price": (own.price, worth.value / rate / size / instrument.multiplier)}
    scale = instrument.buy.amount if isinstance(instrument, FxForward) else float(instrument.type == "swap")
    for what, (stated, ours) in pairs.items():
        # Files often leave the sign of a short holding to its quantity.
        signs = (1, -1) if size < 0 and not scale else (1,)
        figures = [sign * ours * times for sign in signs for times in (1, rate)]
        slack = _OF_NOTIONAL * abs(size * scale)
        if stated and not any(
            near(stated, one, _OTHER_MODEL) or abs(stated - one) <= slack for one in figures
        ):
            yield (
                what,
                f"has a {what} of {stated:,.2f} by its own row, and of {ours:,.2f} {instrument.currencies[0]} by ours.",
            )
