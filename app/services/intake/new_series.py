"""What the series that a file of prices names are taken to be."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import ValidationError

from app.errors import Invalid
from app.ingest.cells.currency_codes import CODES, HUNDREDTHS, Pair, currency_of_coin, pair_named
from app.ingest.checks.rate_levels import reading_of
from app.ingest.readers.names import SeriesNames
from app.inputs import Reading
from app.schemas.series import SeriesDefinition
from app.services.intake.first_reading import first_complaint
from app.services.intake.new_rates import ALSO_TICKERS, NewRates, Rate
from app.services.notes import some_of

OWN_FIELDS = ("kind", "unit", "duration", "currency", "base", "calendar")


class Guesses(NamedTuple):
    fields: dict[str, dict[str, Any]]
    """The currency, and for an exchange rate the base, of each series whose name or file gives them."""
    warnings: list[str]


def guess_currencies(
    new: Mapping[str, Reading],
    usual: Mapping[str, Any],
    own: Mapping[str, Mapping[str, Any]],
    define: str | None,
    rates: Mapping[str, Rate],
    held: Mapping[str, str | None] = {},
) -> Guesses:
    """`own` is the option `define` as it was understood, and `rates` are those that exist.

    `held` has the series that holdings name, each with the currency that they give it.
    """
    fields: dict[str, dict[str, Any]] = {}
    prices, stated = {}, dict(own)
    only_tickers = {name.upper() for name in new} & CODES <= ALSO_TICKERS
    for name, reading in new.items():
        currency = own.get(name, {}).get("currency") or held.get(name)
        is_price = own.get(name, {}).get("kind", usual["kind"]) == "price"
        if shown := _currency_shown(name, reading, currency) or (is_price and currency_of_coin(name)):
            fields[name] = {"currency": shown}
        if is_price:
            prices[name] = reading.observations
        # NOK is Nokia where it is priced in another currency.
        code = shown or currency
        if only_tickers and name.upper() in CODES and name not in own and code not in (None, name.upper()):
            stated[name] = {"currency": code}
    found = NewRates(rates, held, define)
    found.settle(prices, stated, usual.get("currency"))
    fields |= {name: pair._asdict() for name, pair in found.pairs.items()}
    return Guesses(fields, found.warnings)


def rates_as_read(guesses: Guesses, readings: Mapping[str, Reading], names: Collection[str]) -> list[str]:
    """A sentence that shows the direction of those of these series that are exchange rates."""
    shown = [
        f"{name} ({reading_of(Pair(**fields), readings[name].observations)})"
        for name, fields in guesses.fields.items()
        if "base" in fields and name in names
    ]
    return [f"These are read as exchange rates: {some_of(shown)}."] * bool(shown)


def _currency_shown(name: str, reading: Reading, stated: str | None) -> str | None:
    """By the file of prices. One that was `stated` elsewhere must be among its currencies, or get a warning."""
    if not (codes := reading.currencies) or pair_named(name):
        return None
    if len(codes) > 1 and not stated:
        raise Invalid(f"The file has '{name}' in {' and '.join(codes)}. Send all its prices in one currency.")
    if codes[0] in HUNDREDTHS and not stated:
        raise Invalid(
            f"The file has '{name}' in {codes[0]}, which is a hundredth of {HUNDREDTHS[codes[0]]}, so a quantity of it "
            f"would count 100 times over. Send its prices in {HUNDREDTHS[codes[0]]}. If it is held by amount, "
            f"or the holdings give it the currency {codes[0]}, set `define` to {name}:currency={HUNDREDTHS[codes[0]]}."
        )
    return HUNDREDTHS.get(codes[0], codes[0]) if len(codes) == 1 else None


def own_fields(texts: str | None) -> dict[str, dict[str, Any]]:
    own: dict[str, dict[str, Any]] = {}
    for text in filter(None, (texts or "").split(";")):
        names, _, assignments = text.rpartition(":")
        fields: dict[str, Any] = dict(assignment.partition("=")[::2] for assignment in assignments.split(","))
        if not names or not all(fields.values()) or fields.keys() - set(OWN_FIELDS):
            raise Invalid(
                f"`define` takes SERIES:FIELD=VALUE, such as dax,cac:currency=EUR, and not {text!r}. "
                f"The fields are {', '.join(OWN_FIELDS)}."
            )
        with suppress(KeyError, ValueError):
            fields["duration"] = float(fields["duration"])
        for name in names.split(","):
            own.setdefault(name, {}).update(fields)
    return own


def by_series(
    own: dict[str, dict[str, Any]], names: SeriesNames, absent: str = "neither file has"
) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for label, fields in own.items():
        if (name := names.find(label)) is None:
            raise Invalid(f"`define` names '{label}', which {absent}. Correct it, or leave it out.")
        found.setdefault(name, {}).update(fields)
    return found


def definition_of(
    name: str, usual: dict[str, Any], own: dict[str, Any], currency: str | None, is_portfolio: bool
) -> SeriesDefinition:
    fields: dict[str, Any] = {field: usual[field] for field in ("currency", "calendar") if field in usual}
    if is_portfolio:
        fields |= {"kind": "portfolio", "currency": currency or usual["currency"]}
    elif "base" in own and own.get("kind", usual["kind"]) == "price":
        fields["kind"] = "price"
        # Currencies trade on an exchange's holidays too.
        fields["calendar"] = "daily" if fields.get("calendar") == "daily" else "weekdays"
    else:
        # Another kind has a unit and a duration of its own.
        fields |= usual if own.get("kind", usual["kind"]) == usual["kind"] else {}
        fields |= {"currency": currency} if currency else {}
    try:
        return SeriesDefinition(**fields | own)
    except ValidationError as error:
        raise Invalid(f"Series '{name}': {first_complaint(error, '')}") from None


def check_agreement(
    name: str, definition: SeriesDefinition, own: dict[str, Any], currency: str | None
) -> None:
    if currency not in (None, definition.currency):
        raise Invalid(
            f"'{name}' is defined in {definition.currency}, but the holdings have it in {currency}. Correct one."
        )
    for field, wanted in own.items():
        if (stands := getattr(definition, field)) != wanted:
            raise Invalid(
                f"'{name}' exists, and its {field} is {stands}. To change it, use PUT /v1/series/{name}."
            )
