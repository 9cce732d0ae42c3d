"""Take in an evening's files. All are read before any is stored, and each is then stored as its own upload would be."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from app.errors import Invalid
from app.schemas.base import Job
from app.schemas.evenings import EveningStored, EveningUpload, FileStored
from app.schemas.operations import Caller
from app.schemas.portfolios import DatedUpload, HoldingsStored, HoldingsUpload, Stored
from app.schemas.queries import ManyUpload
from app.schemas.series import ManyUploadResult
from app.services.catalogue.new_desks import upload_desks
from app.services.intake.ends import upload_ends
from app.services.intake.evening_files import EveningFile, about, read_evening
from app.services.intake.evening_series import define_new, store_new
from app.services.intake.observations import upload_many
from app.services.intake.postings import upload_scenario_pnl
from app.services.writing.change import Asker
from app.services.writing.door import write
from app.store.catalogue import bank, series
from app.store.database import LATEST, Database


def upload_evening(
    database: Database, caller: Caller, day: date, bodies: Sequence[tuple[str, bytes]], options: EveningUpload
) -> EveningStored:
    asker = Asker.of_upload(caller, options.storing)
    with database.read() as connection:
        known = {one.name: one for one in series.listing(connection, LATEST, archived=True)}
        top = bank.read(connection).portfolio
    if options.parent and options.parent not in known:
        raise Invalid(f"There is no portfolio '{options.parent}' to be the parent. Correct the name.")
    currency = options.currency or (known[top].currency if top else None)
    files = read_evening(bodies, day, options, known)
    definitions, warnings = define_new(database, files, options, known, currency)
    if definitions:
        warnings += write(
            database, asker, lambda door: store_new(door, definitions, files, options, known, day)
        )
    stored: list[FileStored] = []
    jobs: dict[int, Job] = {}
    for file in files:
        with about(file.name, file.sort, [one.name for one in stored]):
            answer = _post(database, caller, file, options, currency)
        jobs |= {job.id: job for job in answer.jobs}
        stored.append(_summary(file, answer, day))
    return EveningStored(
        date=day, files=stored, created=definitions, warnings=warnings, jobs=list(jobs.values())
    )


def _post(
    database: Database, caller: Caller, file: EveningFile, options: EveningUpload, currency: str | None
) -> Stored | ManyUploadResult:
    shared: dict[str, Any] = options.storing.model_dump(exclude_defaults=True)
    if file.sort == "ends":
        return upload_ends(database, Asker(caller, options.reason), file.ends)
    if file.sort == "scenario_pnl":
        return upload_scenario_pnl(
            database, caller, file.series or "", file.data, DatedUpload(**shared, as_of=file.as_of)
        )
    if file.sort == "holdings":
        new: dict[str, Any] = {"create": True, "currency": currency} if options.create and currency else {}
        shared |= dict(options.choices)
        upload = HoldingsUpload(
            **shared, **({"parent": options.parent} if options.parent else new), as_of=file.as_of
        )
        return upload_desks(database, caller, file.series, file.data, upload)
    return upload_many(database, caller, file.data, ManyUpload(**shared, allow_unusual=options.allow_unusual))


def _summary(file: EveningFile, answer: Stored | ManyUploadResult, day: date) -> FileStored:
    last = max(file.dates, default=day)
    other_day = [f"Its last date is {last}, and this is the evening of {day}."] * (
        last != day and file.sort != "ends"
    )
    desks = (
        answer.model_dump(include={"created", "joined", "no_longer_held", "understood"})
        if isinstance(answer, HoldingsStored)
        else {}
    )
    return FileStored(
        name=file.name,
        sort=file.sort,
        series=sorted({*file.readings, *file.ends, *(name for name, _ in file.snapshots)}),
        first_date=min(file.dates, default=None),
        last_date=max(file.dates, default=None),
        inserted=answer.inserted,
        unchanged=answer.unchanged,
        restated=answer.restated,
        warnings=[*file.notes, *other_day, *answer.warnings],
        **desks,
    )
