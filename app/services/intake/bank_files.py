"""Read a file of prices and a file of holdings as a bank, by the readers and the checks of an upload."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from app.errors import Invalid
from app.ingest.cells.currency_codes import Pair
from app.ingest.cells.vocabulary import key
from app.ingest.checks.kinds import guess_kind
from app.ingest.checks.timing import doubts_on_timing
from app.ingest.readers.holdings import HoldingRow, HoldingsFile, read_holdings
from app.ingest.readers.many import ANY_KIND, read_many
from app.ingest.readers.names import SeriesNames
from app.inputs import Kind, ReadAs, Reading, Unit
from app.risk.instruments.curves import CurveSpec
from app.risk.portfolio.quotes import Quotes
from app.schemas.series import SeriesDefinition
from app.schemas.setup import BankReading
from app.schemas.understood import Understood
from app.services.intake.bank_curves import currencies_of_underlyings, market_data
from app.services.intake.bank_warnings import assumed_durations, doubts_on_splits
from app.services.intake.closes import Closes, quotes_as_read
from app.services.intake.first_reading import checked, trades_daily
from app.services.intake.new_rates import Rate
from app.services.intake.new_series import (
    OWN_FIELDS,
    Guesses,
    by_series,
    check_agreement,
    definition_of,
    guess_currencies,
    own_fields,
    rates_as_read,
)
from app.services.intake.settling import Settled, settle
from app.services.intake.snapshots import Structure
from app.services.intake.understood import understood
from app.services.notes import some_of

# The options that each file has for itself, under their names for the holdings.
_OF_HOLDINGS = {
    option: f"holdings_{option}" for option in ("sheet", "date_column", "date_format", "decimal", "encoding")
}


@dataclass(frozen=True)
class BankFiles:
    definitions: dict[str, SeriesDefinition]
    """Of every series and portfolio that the files name."""
    readings: dict[str, Reading]
    holdings: HoldingsFile
    snapshots: dict[tuple[str, dt.date], list[HoldingRow]]
    """Those of the file, and of a top portfolio that it lacks."""
    top: str
    warnings: list[str]
    """Those of the holdings alone come when they are settled."""
    curves: dict[str, CurveSpec]
    """Those that the files define."""
    valued_on: dt.date | None
    """For holdings without dates: the last day of the prices."""

    @property
    def read_as(self) -> ReadAs:
        """Of the prices."""
        return next(iter(self.readings.values())).read_as.model_copy(update={"column": None})

    def on_their_own(self) -> tuple[dict[str, Quotes], Settled, Understood]:
        """The histories and the snapshots as a service that has nothing else would take them, or refuse them."""
        quotes = {name: quotes_as_read(self.definitions[name], one) for name, one in self.readings.items()}
        defined = {
            name: _Defined(one.kind, one.currency, one.base, one.unit, one.duration)
            for name, one in sorted(self.definitions.items())
        }
        structure, closes = Structure(defined, curves=self.curves), Closes(lambda *_: quotes, self.valued_on)
        held = settle(self.snapshots, self.holdings, structure, closes)
        return quotes, held, understood(held.snapshots, {}, structure, closes, held.notes)


class _Defined(NamedTuple):
    kind: Kind
    currency: str | None
    base: str | None
    unit: Unit | None
    duration: float | None
    archived_at: dt.datetime | None = None


def read_bank(
    prices: bytes,
    holdings: bytes,
    stated: BankReading,
    stored: Mapping[str, SeriesDefinition] = {},
    stored_curves: Mapping[str, CurveSpec] = {},
) -> BankFiles:
    """`stored` are the series that a service has already. They keep their definitions."""
    options, own = stated.of_prices, own_fields(stated.define)
    usual = {"kind": "price"} | stated.model_dump(include=set(OWN_FIELDS), exclude_none=True)
    try:
        found = read_many(prices, options, dict.fromkeys(stored, ANY_KIND), new=ANY_KIND)
    except Invalid as problem:
        swapped = " If this is the file of holdings, swap the two files." * (
            "'quantity'" in problem.detail.lower()
        )
        raise type(problem)(f"In the prices: {problem.detail}{swapped}", **problem.extras) from None
    first = min(reading.observations[0].date for reading in found.values() if reading.observations)
    defaults = stated.portfolio or "portfolio", first
    try:
        file = read_holdings(
            holdings,
            stated.of_holdings,
            {*found, *stored},
            date=stated.holdings_date,
            create=True,
            defaults=defaults,
            choices=stated,
        )
    except Invalid as problem:
        detail = f"In the holdings: {_in_file_terms(problem.detail)}"
        option = problem.extras.get("option", "")
        extras = {"file": "holdings"} | ({"option": _OF_HOLDINGS[option]} if option in _OF_HOLDINGS else {})
        raise type(problem)(detail, **problem.extras | extras) from None
    file = replace(
        file, currencies=currencies_of_underlyings(file, found.keys() - stored.keys()) | file.currencies
    )
    snapshots, top = _with_top(file, stated.portfolio, stored)
    portfolios = {name for name, _ in snapshots}
    if both := portfolios & found.keys():
        raise Invalid(f"'{min(both)}' names both a portfolio and a column of prices. Rename one of them.")
    own = by_series(own, SeriesNames({*found, *portfolios}))
    curves, own = market_data(file, found, stated, own, stored, stored_curves)
    if "calendar" not in usual and all(trades_daily(one.observations) for one in found.values()):
        usual["calendar"] = "daily"
    guesses = _guesses(found, usual, own, stated.define, stored, file)
    meant = {name: guesses.fields.get(name, {}) | own.get(name, {}) for name in {*guesses.fields, *own}}
    definitions = {
        name: stored.get(name)
        or definition_of(name, usual, meant.get(name, {}), file.currencies.get(name), name in portfolios)
        for name in [*found, *sorted(portfolios)]
    }
    for name in own.keys() | file.currencies.keys():
        check_agreement(name, {**stored, **definitions}[name], own.get(name, {}), file.currencies.get(name))
    assumed = {
        name: definitions[name]
        for name in found
        if name not in stored and "currency" not in own.get(name, {}) and not found[name].currencies
    }
    warnings = guesses.warnings + _doubts_on_currencies(file, assumed, definitions)
    readings = read_many(
        prices, options, {name: (definitions[name].kind, definitions[name].unit) for name in found}
    )
    for name, reading in readings.items():
        try:
            unsaid = name not in stored and not (
                stated.kind or "kind" in own.get(name, {}) or definitions[name].base
            )
            if unsaid and found[name].observations and (guess := guess_kind(found[name]))[0] != "price":
                raise Invalid(
                    f"It may not be a price, as {guess[2]}. "
                    f"Say what it is with `kind`, or with `define` {name}:kind={guess[0]}.",
                    series=name,
                )
            if unsaid and found[name].observations and _named_as_a_rate(found[name], name):
                warnings.append(
                    f"{name}: It is taken for a price, but is named like an interest rate. If it is one, say so with "
                    f"`define` {name}:kind=yield,unit=percent,duration=YEARS."
                )
            new = name not in stored and reading.observations
            doubts = checked(reading, definitions[name], allow_unusual=stated.allow_unusual) if new else []
        except Invalid as problem:
            raise Invalid(f"Series '{name}': {problem.detail}", **problem.extras) from None
        warnings += [f"{name}: {warning}" for warning in (*reading.warnings, *doubts)]
    held = sorted(_held_in(file) & readings.keys())
    warnings += doubts_on_timing(
        {name: (readings[name], definitions[name].kind, definitions[name].unit) for name in held}
    )
    dated = bool(file.read_as.date_column or stated.holdings_date)
    warnings += doubts_on_splits(prices, options, readings, file, dated=dated)
    warnings += assumed_durations(
        file, {name: one for name, one in definitions.items() if name not in stored}
    )
    last = max(reading.observations[-1].date for reading in found.values() if reading.observations)
    valued_on = None if dated else last
    file = replace(file, warnings=[_in_file_terms(warning) for warning in file.warnings])
    return BankFiles(definitions, readings, file, snapshots, top, warnings, curves, valued_on)


def _guesses(
    found: Mapping[str, Reading],
    usual: Mapping[str, Any],
    own: Mapping[str, Mapping[str, Any]],
    define: str | None,
    stored: Mapping[str, SeriesDefinition],
    file: HoldingsFile,
) -> Guesses:
    new = {name: reading for name, reading in found.items() if name not in stored}
    rates = {
        name: Rate(Pair(one.base, one.currency), found[name].observations)
        for name, one in stored.items()
        if one.base and one.currency and name in found
    }
    held = {name: file.currencies.get(name) for name in _held_in(file)}
    guesses = guess_currencies(new, usual, own, define, rates, held)
    # The definitions are shown back too, which is enough for a name that spells its base and its currency.
    unspelt = [
        name
        for name, fields in guesses.fields.items()
        if key(name) != key(f"{fields.get('base')}{fields['currency']}") and name not in own
    ]
    return guesses._replace(warnings=rates_as_read(guesses, new, unspelt) + guesses.warnings)


def _named_as_a_rate(reading: Reading, name: str) -> bool:
    """Shares have such tickers too, so this is only warned of."""
    return guess_kind(replace(reading, heading=name))[0] == "yield"


def _in_file_terms(detail: str) -> str:
    for option, own in (_OF_HOLDINGS | {"as_of": "holdings_date", "column": "size_column"}).items():
        detail = detail.replace(f"`{option}`", f"`{own}`")
    return detail.replace("Create it with PUT /v1/series/NAME", "Add it to the prices")


def _doubts_on_currencies(
    file: HoldingsFile, assumed: Mapping[str, SeriesDefinition], definitions: Mapping[str, SeriesDefinition]
) -> list[str]:
    """A foreign share that is taken to be in the bank's own currency gives a plausible, wrong VaR."""
    for title, codes in file.unread_currencies.items():
        for name in sorted(
            name for name in codes.keys() & assumed.keys() - file.currencies.keys() if not assumed[name].base
        ):
            if codes[name] != assumed[name].currency:
                raise Invalid(
                    f"In the holdings, the column '{title}' has {codes[name]} for '{name}', which would be taken to be "
                    f"in {assumed[name].currency}. If that column has each series' currency, call it `currency`. "
                    "Otherwise remove it."
                )
    held = _held_in(file)
    rates = sorted(name for name, one in assumed.items() if one.base and name not in held)
    currencies = {one.currency for one in definitions.values() if not one.base}
    instruments = (row.instrument for rows in file.snapshots.values() for row in rows if row.instrument)
    currencies.update(code for one in instruments for code in one.currencies if code)
    if rates and len(currencies) == 1 and not file.currencies:
        return [
            f"Every series is taken to be in {currencies.pop()}, so no exchange rate is used: {some_of(rates)}. "
            "If some are priced in another currency, say so in a column `currency` of the holdings, or with `define`."
        ]
    return []


def roots_of(file: HoldingsFile) -> list[str]:
    """The portfolios that no other in the file holds."""
    portfolios = {name for name, _ in file.snapshots}
    return sorted(portfolios - _held_in(file)) or [min(portfolios)]


def _held_in(file: HoldingsFile) -> set[str]:
    return {row.series for rows in file.snapshots.values() for row in rows if not row.instrument}


def _with_top(
    file: HoldingsFile, wanted: str | None, stored: Mapping[str, SeriesDefinition]
) -> tuple[dict[tuple[str, dt.date], list[HoldingRow]], str]:
    """Where several portfolios are held by no other, a new one holds them all from the first date."""
    portfolios, roots = {name for name, _ in file.snapshots}, roots_of(file)
    top = wanted or (roots[0] if len(roots) == 1 else "bank")
    if top in portfolios and not wanted and len(roots) > 1:
        raise Invalid(
            f"No portfolio holds all of {some_of(roots)}. Name one of them, or a new one for all, with `portfolio`."
        )
    if top in portfolios or top in stored:
        return file.snapshots, top
    first = min(day for _, day in file.snapshots)
    return file.snapshots | {(top, first): holding_all(top, roots)}, top


def holding_all(top: str, desks: list[str]) -> list[HoldingRow]:
    return [HoldingRow(name, None, None, None, None, f"the new portfolio '{top}'") for name in desks]
