"""Read posted observations, from JSON or a file, and list the stored ones."""

from collections import defaultdict

from pydantic import ValidationError

from app.errors import Invalid
from app.ingest.checks.observations import ordered
from app.ingest.readers.many import read_many
from app.ingest.readers.series import read_series
from app.inputs import DailyPnl, Kind, Observation, ReadAs, Reading
from app.schemas import series as answers
from app.schemas.operations import Caller
from app.schemas.queries import ManyUpload, ObservationList, Upload
from app.schemas.series import ObservationBatch, PostedObservation, SeriesDefinition, SeriesObservationBatch
from app.services.intake.definitions import stored_fields
from app.services.intake.observation_writes import COUNTS, about_series, store_readings
from app.services.intake.uploads import refuse_file_options
from app.services.paging import Listing, from_date, page_of
from app.services.records.series_view import find_series, no_such_series
from app.services.writing.change import Asker
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.database import LATEST, Database
from app.store.records import observations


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
    definition = _definition(options) if options.create else None
    new = (definition.kind, stored_fields(definition)["unit"]) if definition else None
    if isinstance(body, bytes):
        readings = read_many(
            body, options, kinds, continuing=any(one.observations for one in records.values()), new=new
        )
        kinds |= dict.fromkeys(readings.keys() - kinds.keys(), new) if new else {}
    else:
        rows: dict[str, list[PostedObservation]] = defaultdict(list)
        for row in body.observations:
            rows[row["series"]].append(row)
        kinds |= dict.fromkeys(rows.keys() - kinds.keys(), new) if new else {}
        if unknown := rows.keys() - kinds.keys():
            raise no_such_series(min(unknown))
        readings = {
            name: _from_json(of_series, options, kinds[name][0], name) for name, of_series in rows.items()
        }
    fields = dict.fromkeys(readings, stored_fields(definition)) if definition else {}

    def store(door: Door) -> answers.ManyUploadResult:
        results = store_readings(door, kinds, readings, allow_unusual=options.allow_unusual, new=fields)
        return _summed(results, door)

    return write(database, Asker.of_upload(caller, options), store)


def _summed(results: list[answers.SeriesUpload], door: Door) -> answers.ManyUploadResult:
    read_as = results[0].read_as
    return answers.ManyUploadResult(
        **{count: sum(getattr(result, count) for result in results) for count in (*COUNTS, "skipped")},
        warnings=[f"{result.series}: {warning}" for result in results for warning in result.warnings],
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
    rows: list[PostedObservation], options: Upload, kind: Kind, name: str | None = None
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


def _check_fields(row: PostedObservation, kind: Kind, name: str | None) -> None:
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
