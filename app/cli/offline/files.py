"""Read and check a file without a service, by the reader and the checks that an upload goes through."""

from dataclasses import dataclass, replace

from pydantic import ValidationError

from app.cli import option_groups
from app.errors import Invalid
from app.ingest.checks.kinds import guess_kind
from app.ingest.readers.series import read_series
from app.inputs import RETURN_KINDS, Reading, ReadOptions
from app.schemas.series import SeriesDefinition
from app.services.calendars import check_calendar, doubts_on_years
from app.services.intake.first_reading import checked, first_complaint, trades_daily


@dataclass(frozen=True)
class LocalSeries:
    definition: SeriesDefinition
    reading: Reading
    guessed_because: str | None
    """None where the kind was given."""


def read_locally(
    data: bytes,
    stated: option_groups.Definition,
    how: option_groups.Reading,
    *,
    allow_unusual: bool,
    dates_optional: bool = False,
) -> LocalSeries:
    given, options = stated.stated(), ReadOptions(**how.stated())
    why = None
    if given.get("kind") == "portfolio":
        raise Invalid(
            "A portfolio's values come from its holdings. Give the members' prices, with --holdings FILE."
        )
    if "kind" not in given:
        kind, unit, why = guess_kind(read_series(data, options, None, None, dates_optional=dates_optional))
        given = {"kind": kind, "unit": unit} | given
    if given["kind"] in RETURN_KINDS:
        given = {"unit": "fraction"} | given
    try:
        definition = SeriesDefinition(**given)
    except ValidationError as error:
        guess = f" The kind was guessed as {given['kind']}; --kind sets another." if why else ""
        raise Invalid(first_complaint(error) + guess) from None
    check_calendar(definition.calendar)
    reading = read_series(data, options, definition.kind, definition.unit, dates_optional=dates_optional)
    warnings = checked(reading, definition, allow_unusual=allow_unusual)
    warnings += doubts_on_years(
        definition.calendar, reading.observations[0].date, reading.observations[-1].date
    )
    if "calendar" not in given and trades_daily(reading.observations):
        definition = definition.model_copy(update={"calendar": "daily"})
    return LocalSeries(definition, replace(reading, warnings=reading.warnings + warnings), why)
