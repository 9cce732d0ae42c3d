"""Where a row of holdings has its own price, market value or notional, ours must agree with it, or we say why not."""

import math
from datetime import date
from typing import NamedTuple

from app.errors import Invalid
from app.ingest.readers.holding_sizes import OwnFigures
from app.ingest.readers.holdings import Evening, HoldingRow, HoldingsFile
from app.ingest.readers.instrument_rows import in_series_units
from app.risk.instruments.specs import Instrument
from app.risk.portfolio.market import Market
from app.services.calendars import day_number
from app.services.intake.closes import Closes
from app.services.intake.row_findings import RowFindings, near
from app.services.intake.snapshots import Structure

# Two closes of one day differ by accrued interest or by the hour. Those of different days differ by the market's move.
_SAME_DAY, _OTHER_DAY = 0.05, 0.2
_ROUND_SIZE = 0.002

# Each goes on from a row and its member.
_WARNINGS = {
    "unread": "has {code} in the column '{title}', which was not read, and its amount is taken to be in {currency}. "
    "If it is not, put its currency in the title, as in `amount ({code})`.",
    "margin": "is a future, so its amount must be its notional, and not its margin or its P&L.",
    "contracts": "is a future, and its quantity is taken as units of the price. For contracts, add a column "
    "`multiplier`.",
    "foreign future": "is a future in {currency}, and as a series its whole notional bears exchange risk. To leave "
    "that out, give it an `underlying` and a `multiplier`.",
    "unsigned amount": "has a positive amount, which counts, beside a negative quantity. Sign the amount.",
    "unsigned quantity": "has a positive quantity, which counts, beside a negative value. Sign the quantity.",
    "implied currency": "has an amount that fits its quantity only in {money}, and is taken to be in that.",
    "amount": "has an amount of {stated:,.2f} {currency}, which counts, but its quantity is worth {ours:,.2f} at our "
    "price of {close:,.6g}. Check the series, the currency and the multiplier.",
    "geared": "has a notional of {stated:,.0f}, but its risk is taken to be that of its amount.",
    "pence": "is quoted in hundredths, but its amount is taken to be in whole {currency}.",
    "for 100": "is worth {stated:,.2f} by its own row, so its price is taken to be for 100, and it is held as "
    "{units:,.10g} units. A column `multiplier` with 0.01 says so.",
    "contract size": "is worth {stated:,.2f} by its own row, so a contract is taken to be {scale:g} units, and it is "
    "held as {units:,.10g}. A column `multiplier` says so.",
    "value": "is worth {stated:,.2f} by its own row, but {ours:,.2f} {currency} at our price of {close:,.6g}, which "
    "counts. Check the series, its currency, its splits and the multiplier.",
    "price": "has a price of {stated:,.6g}, but ours, which counts, is {close:,.6g} {currency}. Check the series, its "
    "currency and its splits.",
    "face": "is a bond, and its quantity is taken as units of the price. If it is a face value and the price is for "
    "100, add a column `multiplier` with 0.01.",
}
_NOTES = {
    "notional": "is a future, so its notional of {stated:,.0f} counts, and not its market value.",
    "converted": "has its amount in {money}, which makes {ours:,.2f} {currency} at the rate of {rate:.6g}.",
    "hundredths": "is quoted in hundredths of {currency}, as its prices are taken to be, so its quantity counts a "
    "hundredth.",
}


class Reconciled(NamedTuple):
    snapshots: dict[Evening, list[HoldingRow]]
    """With each size in its member's own units and currency."""
    warnings: list[str]
    notes: list[str]


class _Findings(NamedTuple):
    warnings: RowFindings
    notes: RowFindings

    def tell(self, kind: str, row: HoldingRow, **figures: object) -> None:
        found, texts = (self.notes, _NOTES) if kind in _NOTES else (self.warnings, _WARNINGS)
        found.add(kind, row, texts[kind].format(**figures))


def reconcile(file: HoldingsFile, structure: Structure, closes: Closes) -> Reconciled:
    found, snapshots = _Findings(RowFindings(), RowFindings()), dict(file.snapshots)
    market = _market_for(file, structure, closes)
    for at, rows in file.snapshots.items() if file.figures else ():
        evening = _Evening(at, closes.day_for(at[1]), structure, market, found)
        snapshots[at] = [
            evening.settled(row, own) if (own := file.figures.get(row.place)) else row for row in rows
        ]
    for title, codes in file.unread_currencies.items():
        for row in (row for rows in snapshots.values() for row in rows if row.amount):
            currency = structure.series[row.series].currency
            if (
                codes.get(row.series, currency) != currency
                and not file.figures.get(row.place, OwnFigures()).money
            ):
                found.tell("unread", row, code=codes[row.series], title=title, currency=currency)
    return Reconciled(snapshots, found.warnings.told(), [*file.notes, *found.notes.told()])


def _market_for(file: HoldingsFile, structure: Structure, closes: Closes) -> Market:
    """The members whose rows have figures of their own, and the rates that could convert those."""
    names, days, pairs = set(), set(), set()
    for (portfolio, day), rows in file.snapshots.items() if file.figures else ():
        outer = structure.series[portfolio].currency
        for row in (row for row in rows if row.place in file.figures and not row.instrument):
            own = structure.series[row.series].currency
            pairs |= {(outer, own), (file.figures[row.place].currency(own, outer), own)}
            names.add(row.series)
            days.add(day)
    routes = (structure.route(source, target) for source, target in pairs if source and target)
    return closes.market(names | {rate for route in routes for rate, _ in route or ()}, days)


class _Close(NamedTuple):
    price: float
    """Ours, of one of a snapshot's units. NaN where there is none."""
    tolerance: float
    """How far a row's own figures may lie from it."""
    currency: str


class _Evening:
    """Settles the rows of one snapshot."""

    def __init__(
        self, at: Evening, valued_on: date, structure: Structure, market: Market, found: _Findings
    ) -> None:
        self._currency, self._structure, self._market = structure.series[at[0]].currency, structure, market
        self._since, self._day, self._valued_on = day_number(at[1]), day_number(valued_on), valued_on
        self._found, self._tell = found, found.tell

    def settled(self, row: HoldingRow, own: OwnFigures) -> HoldingRow:
        if row.instrument:
            return row._replace(instrument=self._instrument(row, row.instrument, own))
        member = self._structure.series[row.series]
        if not member.currency:
            return row
        close, money = self._close(row.series, member.currency), own.currency(member.currency, self._currency)
        if own.product == "future":
            self._doubt_a_future(row, own, member.currency)
        if row.amount is not None:
            return row._replace(amount=self._amount(row, row.amount, own, close, money))
        if row.quantity and member.kind == "price":
            return row._replace(quantity=self._quantity(row, row.quantity, own, close, money))
        return row

    def _instrument(self, row: HoldingRow, instrument: Instrument, own: OwnFigures) -> Instrument:
        named = {name: self._structure.series.get(name) for name in instrument.series_named if name}
        units = {name: (one.kind, one.unit) for name, one in named.items() if one}
        instrument, doubts = in_series_units(instrument, own, units, row.place)
        for doubt in doubts:
            self._found.warnings.add("shift", row, doubt)
        return instrument

    def _rate(self, source: str | None, target: str) -> float:
        route = self._structure.route(source or target, target)
        return math.nan if route is None else self._market.rate_on(route, self._day)

    def _close(self, name: str, currency: str) -> _Close:
        quotes = self._market.quotes[name]
        row = int(quotes.days.searchsorted(self._day, "right")) - 1
        if row < 0 or self._structure.series[name].kind != "price":
            return _Close(math.nan, _OTHER_DAY, currency)
        tolerance = _SAME_DAY if quotes.days[row] == self._day == self._since else _OTHER_DAY
        return _Close(quotes.level_on(self._day) / quotes.shares_on(self._since), tolerance, currency)

    def _doubt_a_future(self, row: HoldingRow, own: OwnFigures, currency: str) -> None:
        if row.amount is not None and own.notional:
            self._tell("notional", row, stated=row.amount)
        elif row.amount is not None and not own.units:
            self._tell("margin", row)
        elif row.amount is None and not (own.has_multiplier or own.notional or own.value):
            self._tell("contracts", row)
        if currency != self._currency:
            self._tell("foreign future", row, currency=currency)

    def _amount(
        self, row: HoldingRow, amount: float, own: OwnFigures, close: _Close, money: str | None
    ) -> float:
        """In the member's currency."""
        ours, currency = abs((own.units or math.nan) * close.price), close.currency
        is_notional = own.product == "future" and own.notional

        def fits(rate: float) -> bool:
            # A price can be for 100 of face value, or in pence.
            return any(near(abs(amount) * rate, ours / per, close.tolerance) for per in (1, 100))

        outer = self._rate(self._currency, currency)
        if money is None and not near(abs(amount), ours, close.tolerance) and outer != 1:
            money = self._currency if near(abs(amount) * outer, ours, close.tolerance) else None
            if money:
                self._tell("implied currency", row, money=money)
        if math.isnan(rate := self._rate(money, currency)):
            raise Invalid(
                f"In {row.place}, '{row.series}' is in {currency} and its amount in {money}, and no exchange rate "
                f"between the two has a value by {self._valued_on}. Add one, or give the amount in {currency}."
            )
        if money not in (None, currency):
            self._tell("converted", row, money=money, ours=amount * rate, currency=currency, rate=rate)
        if (own.units or 0) < 0 < amount:
            self._tell("unsigned amount", row)
        if math.isfinite(ours) and not fits(rate) and (own.has_multiplier or not is_notional):
            self._tell("amount", row, stated=amount * rate, currency=currency, ours=ours, close=close.price)
        elif own.product != "bond" and abs(own.notional or 0) > 2 * abs(amount):
            self._tell("geared", row, stated=own.notional)
        elif own.in_hundredths and not own.units:
            self._tell("pence", row, currency=currency)
        return amount * rate

    def _quantity(
        self, row: HoldingRow, units: float, own: OwnFigures, close: _Close, money: str | None
    ) -> float:
        """In the units that the series is priced for."""
        currency, price = close.currency, abs(own.price or math.nan)
        rates = [self._rate(money, currency)] if money else [1.0, self._rate(self._currency, currency)]
        if own.in_hundredths and near(price / 100, close.price, close.tolerance):
            price /= 100  # the series is in whole units after all
        elif own.in_hundredths:
            self._tell("hundredths", row, currency=currency)
            units, rates = units / 100, [*rates, 0.01]
        priced = any(near(price * rate, close.price, close.tolerance) for rate in (1.0, *rates))
        stated, ours = _own_worth(own), abs(units) * close.price
        if not stated:
            if own.price and math.isfinite(ours) and not priced:
                self._tell("price", row, stated=own.price, close=close.price, currency=currency)
            elif own.product == "bond" and not own.has_multiplier:
                self._tell("face", row)
            return units
        if stated < 0 < units and (own.product != "future" or own.notional):
            self._tell("unsigned quantity", row)
        if any(near(abs(stated) * rate, ours, close.tolerance) for rate in rates):
            return units
        at_own_price = bool(own.price) and (priced or math.isnan(ours))
        ratio = abs(stated / units) / (price if at_own_price else close.price)
        if not own.in_hundredths and (scale := _implied_scale(ratio, own, at_own_price, close.tolerance)):
            self._tell(
                "for 100" if scale < 1 else "contract size",
                row,
                stated=stated,
                scale=scale,
                units=units * scale,
            )
            return units * scale
        if math.isfinite(ours):
            self._tell("value", row, stated=stated, ours=ours, currency=currency, close=close.price)
        return units


def _own_worth(own: OwnFigures) -> float | None:
    """What a row says its quantity comes to. The market value of a future may be only its margin."""
    if own.product == "future":
        return own.notional or (None if own.has_multiplier else own.value)
    return own.value or (None if own.product == "bond" else own.notional)


def _implied_scale(ratio: float, own: OwnFigures, at_own_price: bool, tolerance: float) -> float | None:
    """A ratio of a row's value to quantity x price that only a price for 100, or a contract's size, explains."""
    if not math.isfinite(ratio) or own.has_multiplier:
        return None
    if (at_own_price or own.product == "bond") and near(
        ratio, 0.01, _SAME_DAY if at_own_price else tolerance
    ):
        return 0.01
    rounded = float(f"{ratio:.3g}")
    is_contract = own.product == "future" or (own.notional and not own.value)
    whole = rounded >= 2 and rounded.is_integer() and near(ratio, rounded, _ROUND_SIZE)
    return rounded if at_own_price and is_contract and whole else None
