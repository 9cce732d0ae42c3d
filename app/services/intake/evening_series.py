"""Create the series that an evening's files bring, as setting up a bank would define them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from app.errors import Invalid
from app.ingest.cells.currency_codes import pair_named
from app.ingest.checks.kinds import guess_kind
from app.ingest.readers.many import read_many
from app.ingest.readers.names import SeriesNames
from app.inputs import Reading
from app.schemas.evenings import EveningUpload
from app.schemas.series import SeriesDefinition
from app.services.calendars import calendar_name, is_business_day
from app.services.intake.definitions import stored_fields
from app.services.intake.evening_files import EveningFile, about
from app.services.intake.first_reading import trades_daily
from app.services.intake.new_series import (
    by_series,
    check_agreement,
    definition_of,
    guess_currencies,
    own_fields,
    rates_as_read,
)
from app.services.intake.observation_writes import store_readings
from app.services.intake.observations import stored_rates
from app.services.notes import some_of
from app.services.writing.door import Door
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database


def define_new(
    database: Database,
    files: Sequence[EveningFile],
    options: EveningUpload,
    known: Mapping[str, SeriesRecord],
    currency: str | None,
) -> tuple[dict[str, SeriesDefinition], list[str]]:
    """With warnings. `currency` is for those whose own is stated nowhere."""
    readings: dict[str, Reading] = {}
    for file in (one for one in files if one.sort == "prices"):
        # A new series' history and its price of tonight may come in different files.
        longer = {
            name: one
            for name, one in file.readings.items()
            if name not in readings or len(one.observations) > len(readings[name].observations)
        }
        readings |= longer
    if not (new := {name: one for name, one in readings.items() if name not in known}):
        return {}, []
    own = by_series(own_fields(options.define), SeriesNames({*known, *new}), "no file has")
    usual = {"kind": "price", "currency": currency, "calendar": options.calendar or "weekdays"}
    held = _held(files)
    rates = stored_rates(database, known, readings) if any(map(pair_named, new)) else {}
    guesses = guess_currencies(new, usual, own, options.define, rates, held)
    definitions, assumed = {}, []
    for name, reading in new.items():
        meant = guesses.fields.get(name, {}) | own.get(name, {})
        definition = definition_of(name, usual, meant, held.get(name), False)
        check_agreement(name, definition, own.get(name, {}), held.get(name))
        if not (definition.base or "kind" in meant):
            _require_price(name, reading)
        if not (held.get(name) or "currency" in meant):
            _refuse_other_currency(name, definition, files)
            assumed.append(name)
        if not (options.calendar or definition.base or "calendar" in meant):
            definition = definition.model_copy(update={"calendar": _calendar_of(definition, reading, known)})
        definitions[name] = definition
    warnings = rates_as_read(guesses, new, new) + guesses.warnings
    if assumed and not options.currency:
        warnings.append(
            f"No file gives the currency of {some_of(assumed)}, so it is taken to be {currency or 'none'}. If that is "
            "wrong, an officer must correct it. Holdings can state it in a column `currency`."
        )
    return definitions, warnings


def _held(files: Sequence[EveningFile]) -> dict[str, str | None]:
    """The series that the holdings name, each with the currency that they give it."""
    holdings = [file.holdings for file in files if file.holdings]
    members = dict.fromkeys(row.series for one in holdings for rows in one.snapshots.values() for row in rows)
    return members | {name: code for one in holdings for name, code in one.currencies.items()}


def _require_price(name: str, reading: Reading) -> None:
    if reading.observations and (guess := guess_kind(replace(reading, heading=name)))[0] != "price":
        raise Invalid(
            f"'{name}' may not be a price, as {guess[2]}. Say what it is with `define` {name}:kind={guess[0]}."
        )


def _refuse_other_currency(name: str, definition: SeriesDefinition, files: Sequence[EveningFile]) -> None:
    for file in files:
        for title, codes in file.holdings.unread_currencies.items() if file.holdings else ():
            if codes.get(name, definition.currency) != definition.currency:
                raise Invalid(
                    f"In {file.name}, the column '{title}' has {codes[name]} for '{name}', which would be taken to be "
                    f"in {definition.currency}. Say which it is with `define` {name}:currency=CODE."
                )


def _calendar_of(definition: SeriesDefinition, reading: Reading, known: Mapping[str, SeriesRecord]) -> str:
    """That of all the other series of its kind and currency, if they share one and its own days fit it."""
    alike = (definition.kind, definition.currency, None, None)
    shared = {
        one.calendar for one in known.values() if (one.kind, one.currency, one.base, one.archived_at) == alike
    }
    if len(shared) == 1 and all(is_business_day(min(shared), row.date) for row in reading.observations):
        return calendar_name(min(shared))
    return "daily" if trades_daily(reading.observations) else "weekdays"


def store_new(
    door: Door,
    definitions: Mapping[str, SeriesDefinition],
    files: Sequence[EveningFile],
    options: EveningUpload,
    known: Mapping[str, SeriesRecord],
    day: date,
) -> list[str]:
    """With their histories up to the evening before, which would have all their holders recomputed if they came later.

    Answers the warnings.
    """
    fields = {name: stored_fields(one) for name, one in definitions.items()}
    kinds = {name: (one.kind, one.unit) for name, one in known.items()}
    kinds |= {name: (one["kind"], one["unit"]) for name, one in fields.items()}
    warnings = []
    for file in (one for one in files if one.readings.keys() & fields.keys()):
        with about(file.name):
            histories = {
                name: replace(
                    one, observations=[row for row in one.observations if row.date < day], warnings=[]
                )
                for name, one in read_many(file.data, options.reading, kinds, continuing=True).items()
                if name in fields
            }
            new = {name: fields[name] for name in histories}
            stored = store_readings(door, kinds, histories, allow_unusual=options.allow_unusual, new=new)
        warnings += [f"{one.series}: {warning}" for one in stored for warning in one.warnings]
    return warnings
