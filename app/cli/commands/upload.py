"""Commands that store a file's observations."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.commands.models import await_forecasts, model_state
from app.cli.commands.series import find_series, redefine
from app.cli.display.numbers import count, kind_name
from app.cli.display.portfolio_text import warn_if_waiting
from app.cli.display.series_text import reading_facts
from app.cli.display.terminal import facts, heading, say, table, warn
from app.cli.exits import fail, in_command_terms, print_json, read_file, watching
from app.cli.option_groups import (
    Commands,
    CovariateReading,
    NewSeries,
    Reading,
    Service,
    StoredDefinition,
    Storing,
    Waiting,
)
from app.cli.options import DATA, File, SeriesName
from app.errors import Problem

if TYPE_CHECKING:
    from app.client import Client
    from app.schemas.base import Job
    from app.schemas.series import Counts, UploadResult

commands = Commands()
_WAITING_SHOWN = 5


@commands.command(rich_help_panel=DATA)
def upload(
    series: SeriesName,
    file: File,
    storing: Storing,
    waiting: Waiting,
    definition: StoredDefinition,
    reading: CovariateReading,
    service: Service,
    models: Annotated[
        list[str] | None, typer.Option("--model", metavar="PRESET", help="Add this model too. Repeatable.")
    ] = None,
) -> None:
    """Store a file's observations. With --kind, create the series if it is new."""
    data, given = read_file(file), definition.stated()
    dry_run, as_json = storing.dry_run, service.as_json
    with service.connect() as client:
        stored = find_series(client, series)
        if stored is None and definition.kind is None:
            fail(f"There is no series '{series}'. To create it, add --kind. {_suggestion(data, reading)}")
        changes = stored is None or any(getattr(stored, field) != value for field, value in given.items())
        if changes and dry_run:
            if stored:
                fail(
                    f"--dry-run reads the file as '{series}' is defined now. Leave out the options that differ."
                )
            return _show(_preview(series, data, definition, reading, storing.allow_unusual), as_json)
        # An upload must not quietly bring back an archived series: the service refuses it below.
        if changes and not (stored and stored.archived):
            defined = redefine(client, series, stored, given | {"reason": storing.reason})
            for warning in defined.warnings:
                warn(warning)
            done = "Redefined" if stored else "Created"
            say(f"{done} '{series}', of kind {kind_name(defined)}.", stderr=as_json)
        with watching("Uploading"):
            result = client.upload_file(series, data, wait=False, **reading.stated(), **storing.stated())
        if not as_json:
            _show(result, as_json)
        added = [client.define_model(series, preset, wait=False) for preset in models or [] if not dry_run]
        job = await_forecasts(client, added[-1].job if added else result.job, waiting)
        with watching("Forecasting") as progress:
            jobs = client.wait_for_all(result.jobs, progress=progress, **waiting.as_option())
        late = _still_waiting(client, [one for one in jobs if one.series != series]) if waiting.wait else {}
        _warn_of_waiting(late)
        if as_json:
            return _show(result.model_copy(update={"job": job, "jobs": jobs}), as_json)
        for model in added:
            say(model_state(model.model_copy(update={"job": job})))
        if jobs and not added and not late:
            say(
                "Forecasts are up to date."
                if waiting.wait
                else f"Job {jobs[0].id} is updating the forecasts."
            )
        elif not (jobs or added or dry_run) and not client.list_models(series):
            say(f"'{series}' has no model yet. Add one with: tailwatch models add {series}")
        return None


def _suggestion(data: bytes, reading: Reading) -> str:
    from app.ingest.checks.kinds import guess_kind
    from app.ingest.readers.series import read_series
    from app.inputs import ReadOptions

    try:
        kind, unit, why = guess_kind(read_series(data, ReadOptions(**reading.stated()), None, None))
    except Problem:
        return "It is one of price, log_return, simple_return, level, yield and pnl."
    return f"The file looks like --kind {kind}{f' --unit {unit}' if unit else ''}: {why}."


def _preview(
    series: str, data: bytes, definition: StoredDefinition, reading: Reading, allow_unusual: bool
) -> "UploadResult":
    """The service cannot try a file on a series that does not exist, so its reader runs here."""
    from app.cli.offline.files import read_locally
    from app.schemas.series import DatedValue, UploadResult

    try:
        found = read_locally(data, definition, reading, allow_unusual=allow_unusual).reading
    except Problem as problem:
        fail(problem.detail)
    rows = found.observations
    ends = rows if len(rows) <= 10 else rows[:5] + rows[-5:]
    return UploadResult(
        series=series,
        inserted=len(rows),
        unchanged=0,
        restated=0,
        filled=0,
        skipped=found.skipped,
        warnings=found.warnings,
        read_as=found.read_as,
        dry_run=True,
        first_date=rows[0].date,
        last_date=rows[-1].date,
        preview=[DatedValue(date=row.date, value=row.value) for row in ends],
    )


def _show(result: "UploadResult", as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        period = f"{result.first_date} to {result.last_date}" if result.first_date else "none with a value"
        heading(f"{opening(result.dry_run)} '{result.series}': {period}")
        facts([*reading_facts(result.read_as), ("Rows", counts_of(result))])
        if result.preview:
            say()
            table(["Date", ">Value"], ([str(row.date), repr(row.value)] for row in result.preview))
    for warning in result.warnings:
        warn(in_command_terms(warning))


def opening(dry_run: bool) -> str:
    return "Dry run, storing nothing, for" if dry_run else "Uploaded to"


def counts_of(result: "Counts") -> str:
    counts = {
        "unchanged": result.unchanged,
        "restated": result.restated,
        "filled in": result.filled,
        "skipped for lack of a value": result.skipped,
    }
    return ", ".join(
        [f"{result.inserted:,} new", *(f"{rows:,} {what}" for what, rows in counts.items() if rows)]
    )


@commands.command("upload-many", rich_help_panel=DATA)
def upload_many(
    file: File, storing: Storing, waiting: Waiting, new: NewSeries, reading: Reading, service: Service
) -> None:
    """Store a file with a `series` column, or a column for each series. With --kind, create those that are new."""
    data, options = read_file(file), reading.stated() | storing.stated()
    if new.stated() and not new.kind:
        raise typer.BadParameter("To create series, add --kind.")
    options |= new.stated() | waiting.as_option() | ({"create": True} if new.kind else {})
    options |= {"define": ";".join(new.define)} if new.define else {}
    with service.connect() as client, watching("Uploading") as progress:
        result = client.upload_many_file(data, progress=progress, **options)
        late = _still_waiting(client, result.jobs) if waiting.wait else {}
    if service.as_json:
        print_json(result)
    else:
        heading(f"{opening(storing.dry_run)} {len(result.series):,} series")
        rows = (
            [one.series, str(one.first_date or ""), str(one.last_date or ""), counts_of(one)]
            for one in result.series
        )
        table(["Series", "From", "To", "Rows"], rows, prose=True)
        if result.created:
            say(f"{'Would create' if storing.dry_run else 'Created'} {len(result.created):,} series.")
        if result.jobs and not late:
            say("Forecasts are up to date." if waiting.wait else f"Started {count(len(result.jobs), 'job')}.")
    for warning in result.warnings:
        warn(in_command_terms(warning))
    _warn_of_waiting(late)


def _still_waiting(client: "Client", jobs: "list[Job]") -> dict[str, list[str]]:
    """The portfolios of these jobs that wait, and for what."""
    names = {job.series for job in jobs}
    return {
        one.name: one.waiting_for
        for one in (client.list_series() if jobs else [])
        if one.waiting_for and one.name in names
    }


def _warn_of_waiting(late: dict[str, list[str]]) -> None:
    for name in sorted(late, key=lambda name: -len(late[name]))[:_WAITING_SHOWN]:
        warn_if_waiting(name, late[name])
    if len(late) > _WAITING_SHOWN:
        warn(f"Others wait too: {count(len(late) - _WAITING_SHOWN, 'portfolio')}.")
