"""Read posted observations, from JSON or a file, and list the stored ones."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from pydantic import ValidationError

from app.errors import Invalid
from app.ingest.cells.currency_codes import Pair, pair_named
from app.ingest.checks.observations import ordered
from app.ingest.readers.many import ANY_KIND, Definition, read_many
from app.ingest.readers.names import SeriesNames
from app.ingest.readers.series import read_series
from app.inputs import DailyPnl, Kind, Observation, ReadAs, Reading
from app.schemas import series as answers
from app.schemas.operations import Caller
from app.schemas.queries import ManyUpload, ObservationList, Upload
from app.schemas.series import ObservationBatch, PostedObservation, SeriesDefinition, SeriesObservationBatch
from app.services.intake.definitions import stored_fields
from app.services.intake.new_rates import Rate
from app.services.intake.new_series import (
    by_series,
    definition_of,
    guess_currencies,
    own_fields,
    rates_as_read,
)
from app.services.intake.observation_writes import COUNTS, about_series, store_readings
from app.services.intake.uploads import refuse_file_options
from app.services.notes import some_of
from app.services.paging import Listing, from_date, page_of
from app.services.records.series_view import find_series, no_such_series
from app.services.writing.change import Asker
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.records import observations

_DAYS_COMPARED = 20


def upload(
    database: Database, caller: Caller, name: str, body: ObservationBatch | bytes, options: Upload
) -> answers.UploadResult:
    with database.read() as connection:
        record = find_series(connection, name)
    if isinstance(body, bytes):
        reading = read_series(body, options, record.kind, record.unit, continuing=record.observations > 0)
        reading.warnings.extend(_named_for_another(database, reading.label, name))
    else:
        reading = _from_json(body.observations, options, record.kind)
    kinds = {name: (record.kind, record.unit)}

    def store(door: Door) -> answers.UploadResult:
        (result,) = store_readings(door, kinds, {name: reading}, allow_unusual=options.allow_unusual)
        return answers.UploadResult(**dict(result))

    return write(database, Asker.of_upload(caller, options), store, name)


def _named_for_another(database: Database, label: str | None, name: str) -> list[str]:
    if not label or label.lower() == name.lower():
        return []
    with database.read() as connection:
        other = series.find(connection, label) or series.find(connection, label.lower())
    if other is None or other.archived_at:
        return []
    return [f"The file names the series '{other.name}', but was posted to '{name}'."]


def upload_many(
    database: Database, caller: Caller, body: SeriesObservationBatch | bytes, options: ManyUpload
) -> answers.ManyUploadResult:
    with database.read() as connection:
        records = {record.name: record for record in series.listing(connection, LATEST, archived=True)}
    kinds = {name: (one.kind, one.unit) for name, one in records.items()}
    usual = stored_fields(_definition(options)) if options.create else None
    continuing = any(one.observations for one in records.values())
    # `define` can give a series another kind, and the file is then read again.
    new = usual and (ANY_KIND if options.define else (usual["kind"], usual["unit"]))
    readings = _read_many(body, options, kinds, continuing, new or None)
    definitions, warnings = _new_definitions(database, records, readings, options) if usual else ({}, [])
    fields = {name: stored_fields(one) for name, one in definitions.items()}
    kinds |= {name: (one["kind"], one["unit"]) for name, one in fields.items()}
    if options.define:
        readings = _read_many(body, options, kinds, continuing, None)

    def store(door: Door) -> answers.ManyUploadResult:
        results = store_readings(door, kinds, readings, allow_unusual=options.allow_unusual, new=fields)
        return summed(results, door, warnings)

    return write(database, Asker.of_upload(caller, options), store)


def _read_many(
    body: SeriesObservationBatch | bytes,
    options: ManyUpload,
    kinds: Mapping[str, Definition],
    continuing: bool,
    new: Definition | None,
) -> dict[str, Reading]:
    if isinstance(body, bytes):
        return read_many(body, options, kinds, continuing=continuing, new=new)
    rows: dict[str, list[PostedObservation]] = defaultdict(list)
    for row in body.observations:
        rows[row["series"]].append(row)
    if not new and (unknown := rows.keys() - kinds.keys()):
        raise no_such_series(min(unknown))
    return {
        name: _from_json(of_series, options, kinds.get(name, new or ANY_KIND)[0], name)
        for name, of_series in rows.items()
    }


def _new_definitions(
    database: Database,
    records: Mapping[str, SeriesRecord],
    readings: Mapping[str, Reading],
    options: ManyUpload,
) -> tuple[dict[str, SeriesDefinition], list[str]]:
    """Of the series to create, with warnings. `define` is passed over for those that exist, so it can be repeated."""
    own = by_series(own_fields(options.define), SeriesNames(readings), "the upload does not have")
    new = {name: reading for name, reading in readings.items() if name not in records}
    rates = stored_rates(database, records, readings) if any(map(pair_named, new)) else {}
    guesses = guess_currencies(new, options.definition, own, options.define, rates)
    # A calendar that the request states holds for its exchange rates too.
    stated = {"calendar": options.calendar} if options.calendar else {}
    definitions = {
        name: definition_of(
            name, options.definition, stated | guesses.fields.get(name, {}) | own.get(name, {}), None, False
        )
        for name in new
    }
    moved = [
        f"{name} ({one.currency})"
        for name, one in definitions.items()
        if options.currency not in (None, one.currency) and not one.base and name not in own
    ]
    warnings = [f"By the file, these are not in {options.currency}: {some_of(moved)}."] * bool(moved)
    return definitions, rates_as_read(guesses, new, new) + guesses.warnings + warnings


def stored_rates(
    database: Database, records: Mapping[str, SeriesRecord], readings: Mapping[str, Reading]
) -> dict[str, Rate]:
    """With their latest values up to the file's last day."""
    last = max((row.date for one in readings.values() for row in one.observations[-1:]), default=date.min)
    rates = {}
    with database.read() as connection:
        for name, one in records.items():
            if one.base and one.currency and not one.archived_at:
                stored = observations.read(connection, one.id, until=last, last=_DAYS_COMPARED)
                rows = [Observation(row.date, row.value) for row in stored]
                posted = readings[name].observations if name in readings else []
                rates[name] = Rate(Pair(one.base, one.currency), rows + posted)
    return rates


def summed(results: list[answers.SeriesUpload], door: Door, warnings: list[str]) -> answers.ManyUploadResult:
    read_as = results[0].read_as
    return answers.ManyUploadResult(
        **{count: sum(getattr(result, count) for result in results) for count in (*COUNTS, "skipped")},
        warnings=warnings
        + [f"{result.series}: {warning}" for result in results for warning in result.warnings],
        read_as=read_as.model_copy(update={"column": None}) if len(results) > 1 else read_as,
        dry_run=door.asker.dry_run,
        series=results,
        jobs=[],
        created=door.created,
    )


def _definition(options: ManyUpload) -> SeriesDefinition:
    try:
        return SeriesDefinition(**options.definition)
    except ValidationError as error:
        raise Invalid(
            f"For the new series, {error.errors()[0]['msg'].removeprefix('Value error, ')}."
        ) from None


def _from_json(
    rows: list[PostedObservation], options: Upload, kind: Kind | None, name: str | None = None
) -> Reading:
    refuse_file_options(options)
    for row in rows:
        _check_fields(row, kind, name)
    if kind == "portfolio":
        pnl = [DailyPnl(row["date"], row.get("actual_pnl"), row.get("hypothetical_pnl")) for row in rows]
        return Reading([], 0, [], ReadAs(format="json"), pnl=sorted(pnl, key=lambda row: row.date))
    posted = [
        Observation(
            row["date"],
            row["value"],
            row.get("position"),
            row.get("actual_pnl"),
            row.get("covariates") or None,
            row.get("split"),
            row.get("dividend"),
        )
        for row in rows
    ]
    try:
        return Reading(ordered(posted), 0, [], ReadAs(format="json"))
    except Invalid as problem:
        raise about_series(name, problem) from None


def _check_fields(row: PostedObservation, kind: Kind | None, name: str | None) -> None:
    fault = None
    if kind == "portfolio":
        given = {field for field, value in row.items() if value is not None} - {"date", "series"}
        if not given or not given <= set(DailyPnl._fields):
            fault = "is for a portfolio, whose own P&L is computed. Give only actual_pnl or hypothetical_pnl."
    elif "value" not in row:
        fault = "has no value, which is required. To add a field to a stored day, repeat its value."
    elif row.get("hypothetical_pnl") is not None:
        fault = "has a hypothetical_pnl, which is for portfolios. Here value is the hypothetical result."
    if fault:
        detail = f"The observation for {row['date']} {fault}"
        raise about_series(name, Invalid(detail, errors=[{"field": "observations.value", "message": detail}]))


def list_observations(database: Database, name: str, query: ObservationList) -> Listing[answers.Observation]:
    known_at = query.known_at or LATEST
    with database.read() as connection:
        record = find_series(connection, name, known_at)
        rows = observations.read(
            connection,
            record.id,
            known_at,
            since=query.start,
            until=query.end,
            first=None if record.kind == "portfolio" else query.page_size + 1,
        )
    # A portfolio's first evening has no result.
    return page_of(
        [answers.Observation(**row._asdict()) for row in rows if row.value is not None], query, from_date
    )
