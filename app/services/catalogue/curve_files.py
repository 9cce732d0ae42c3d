"""A file of yields with tenors as titles: it defines a curve and its series the first time, and feeds them after."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from app.errors import Ambiguous, Invalid
from app.ingest.cells.cell import choose, listed
from app.ingest.readers.many import read_many
from app.ingest.readers.tenors import YIELDS_IN_PERCENT, evident_unit, split_tenor
from app.inputs import UNITS_PER_ONE, Kind, Reading, Unit
from app.risk.instruments.curves import CurveSpec, tenor_years
from app.schemas.instruments import CurveUpload, CurveUploaded
from app.schemas.operations import Caller
from app.schemas.series import SeriesDefinition
from app.services.catalogue.curves import store_curve
from app.services.intake.definitions import stored_fields
from app.services.intake.first_reading import first_complaint
from app.services.intake.observation_writes import store_readings
from app.services.intake.observations import summed
from app.services.records.curves import curve_specs
from app.services.writing.change import Asker
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.database import Database

_AS_WRITTEN: tuple[Kind, Unit] = ("yield", "fraction")


def upload_yields(
    database: Database, caller: Caller, name: str, data: bytes, options: CurveUpload
) -> CurveUploaded:
    with database.read() as connection:
        stored = curve_specs(connection).get(name)
        found = read_many(data, options, {}, continuing=bool(stored), new=_AS_WRITTEN)
        tenors = _tenors(found)
        curve = _curve(name, tenors, stored, options)
        records = series.named(connection, curve.series)
    points = {point.years: point.series for point in curve.points}
    named = {
        label: points[years] for label, tenor in tenors.items() if (years := tenor_years(tenor)) in points
    }
    if not named:
        raise Invalid(
            f"The file has none of the tenors of '{name}': {', '.join(one.tenor for one in curve.points)}."
        )
    new = {one: _fields(curve, found, options) for one in set(curve.series) - records.keys()}
    kinds = {one: (record.kind, record.unit) for one, record in records.items()}
    kinds |= {one: (fields["kind"], fields["unit"]) for one, fields in new.items()}
    for one in (one for one in named.values() if options.unit not in (None, kinds[one][1])):
        raise Invalid(
            f"The series '{one}' has the unit {kinds[one][1]}. Send its yields so, and leave out `unit`."
        )
    read = read_many(
        data,
        options,
        {label: kinds[one] for label, one in named.items()},
        continuing=bool(stored),
        new=_AS_WRITTEN,
    )
    readings = {one: read[label] for label, one in named.items()}

    def store(door: Door) -> CurveUploaded:
        results = store_readings(door, kinds, readings, allow_unusual=options.allow_unusual, new=new)
        return CurveUploaded(
            **dict(summed(results, door, _unmatched(name, curve, tenors, named))),
            curve=store_curve(door, name, curve),
            units={one: kinds[one][1] or "fraction" for one in curve.series},
        )

    return write(database, Asker.of_upload(caller, options), store)


def _tenors(found: Mapping[str, Reading]) -> dict[str, str]:
    """By the label that each has in the file."""
    tenors = {label: parts[1] for label in found if (parts := split_tenor(label))}
    if others := [label for label in found if label not in tenors]:
        raise Invalid(
            f"There is no tenor in the title {listed(others, 5)}. Write each as 3M or 10Y, or list the columns to "
            "read in `column`, separated by commas."
        )
    seen: dict[float | None, str] = {}
    for label, tenor in tenors.items():
        if (first := seen.setdefault(tenor_years(tenor), label)) != label:
            raise Invalid(
                f"'{first}' and '{label}' are the same tenor. List the columns of one curve in `column`."
            )
    return tenors


def _curve(name: str, tenors: Mapping[str, str], stored: CurveSpec | None, options: CurveUpload) -> CurveSpec:
    """One that differs from the stored one is refused when it is stored."""
    stated = options.model_dump(include={"currency", "quote", "frequency"}, exclude_none=True)
    if not stored and not options.quote:
        cause = f"The curve '{name}' is new, and its yields could be coupons at par or continuous zero rates"
        raise choose(Ambiguous, cause, "quote", ["par", "zero"])
    if not stored and not options.currency:
        raise Invalid(f"The curve '{name}' is new. Give its `currency`.")
    points = [{"tenor": tenor, "series": f"{name}-{tenor}"} for tenor in tenors.values()]
    try:
        return CurveSpec.model_validate((stored.model_dump() if stored else {"points": points}) | stated)
    except ValidationError as error:
        raise Invalid(f"The curve '{name}': {first_complaint(error, '')}") from None


def _fields(curve: CurveSpec, found: Mapping[str, Reading], options: CurveUpload) -> dict[str, Any]:
    if (unit := options.unit or evident_unit(found.values(), YIELDS_IN_PERCENT)) is None:
        raise choose(
            Ambiguous, "The size of the yields does not show their unit", "unit", list(UNITS_PER_ONE)
        )
    calendar = options.calendar or "weekdays"
    return stored_fields(
        SeriesDefinition(kind="yield", unit=unit, currency=curve.currency, calendar=calendar)
    )


def _unmatched(name: str, curve: CurveSpec, tenors: Mapping[str, str], named: Mapping[str, str]) -> list[str]:
    spare = [tenor for label, tenor in tenors.items() if label not in named]
    lacking = [point.tenor for point in curve.points if point.series not in named.values()]
    warnings = {
        f"The curve '{name}' has no point {', '.join(spare)}, so that was left out. A curve never changes.": spare,
        f"The file has no yield for {', '.join(lacking)}, so what is priced on '{name}' waits for that.": lacking,
    }
    return [warning for warning, which in warnings.items() if which]
