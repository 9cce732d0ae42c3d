"""Judge a file for a series that is not stored yet, as its first upload would."""

from collections.abc import Sequence
from typing import Protocol

from pydantic import ValidationError

from app.ingest.cells.currency_codes import HUNDREDTHS, Pair
from app.ingest.checks.observations import check_decimal_guess, check_observations
from app.ingest.checks.rate_levels import doubts_on_rate
from app.inputs import Observation, Reading
from app.schemas.series import SeriesDefinition
from app.services.calendars import latest_date_on_earth

_SATURDAY = 5
# Two days in seven are 29% of a market that never closes.
_WEEKEND_SHARE_OF_DAILY = 0.2


class Defined(Protocol):
    @property
    def currency(self) -> str | None: ...
    @property
    def base(self) -> str | None: ...


def doubts_on_currency(reading: Reading, series: Defined) -> list[str]:
    """Where a file, or a rate's level, goes against a series' definition."""
    doubts = []
    if series.base and series.currency:
        doubts += doubts_on_rate(Pair(series.base, series.currency), reading.observations)
    for code in reading.currencies:
        if code in HUNDREDTHS:
            doubts.append(
                f"The file gives the currency {code}, a hundredth of {HUNDREDTHS[code]}. The values are read as they "
                "stand, so check that a quantity of the series does not count 100 times over."
            )
        if series.currency and HUNDREDTHS.get(code, code) not in (series.currency, series.base):
            doubts.append(
                f"The file gives the currency {code}, but the series is in {series.currency}. "
                "Nothing is converted, so correct the file or the series' currency."
            )
    return doubts


def checked(reading: Reading, definition: SeriesDefinition, *, allow_unusual: bool) -> list[str]:
    """The warnings that a first upload would bring."""
    check_decimal_guess(reading, definition.kind, [])
    return doubts_on_currency(reading, definition) + check_observations(
        reading.observations,
        definition.kind,
        definition.unit,
        recent=[],
        today=latest_date_on_earth(),
        allow_unusual=allow_unusual,
    )


def trades_daily(rows: Sequence[Observation]) -> bool:
    return sum(row.date.weekday() >= _SATURDAY for row in rows) > _WEEKEND_SHARE_OF_DAILY * len(rows)


def first_complaint(error: ValidationError, prefix: str = "--") -> str:
    """`prefix` goes before the name of the field."""
    complaint = error.errors()[0]
    message = complaint["msg"].removeprefix("Value error, ")
    fields = [part for part in complaint["loc"] if isinstance(part, str) and part.isidentifier()]
    if complaint["type"] == "value_error" or not fields:
        return f"{message[0].upper()}{message[1:]}."
    return f"{prefix}{fields[-1].replace('_', '-')}: {message}."
