"""List a model's violations."""

from datetime import date

from app.risk.outcomes import Basis
from app.schemas.forecasts import Violation
from app.schemas.queries import ViolationList
from app.services.paging import Listing, from_date, page_of
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange, load_track, why_no_rows
from app.store.catalogue.models import ModelRecord
from app.store.database import Database
from app.store.records import violations

_ByDay = dict[date, tuple[Basis, float, float, int]]


def list_violations(database: Database, series: str, name: str, query: ViolationList) -> Listing[Violation]:
    with database.read() as connection:
        view = SeriesView.open(connection, series, query.known_at)
        model = view.model_at(name, query.level)
        found = {} if query.basis == "hypothetical" else _actual(view, model, query)
        found |= {} if query.basis == "actual" else _hypothetical(view, model, query)
        note = None if found else why_no_rows(view, model, query.level)
    rows = [
        Violation(date=day, basis=basis, loss=loss, var=var, excess=loss - var, revision=revision)
        for day, (basis, loss, var, revision) in sorted(found.items())
    ]
    return page_of(rows, query, from_date, stale=view.stale(model), note=note)


def _hypothetical(view: SeriesView, model: ModelRecord, query: ViolationList) -> _ByDay:
    stored = violations.newest_revisions(view.connection, [model.id], query.start, query.end, view.known_at)
    return {
        key.date: ("hypothetical", row.loss, row.var, row.revision)
        for key, row in stored.items()
        if (key.view, key.level) == (query.forecasts, query.level) and not row.withdrawn
    }


def _actual(view: SeriesView, model: ModelRecord, query: ViolationList) -> _ByDay:
    """Judged as they are read, like those of the charge: actual P&L and positions need no new forecast."""
    record = load_track(
        view, model, query.forecasts, AsOfRange.for_days(query.start, query.end, level=query.level)
    )
    (loss, var), violated = (
        record.loss_and_var(query.level, "actual"),
        record.violations(query.level, "actual"),
    )
    revisions = {row.date: row.revision for row in view.observations(since=query.start, until=query.end)}
    return {
        record.dates[row]: ("actual", loss[row], var[row], revisions[record.dates[row]])
        for row in record.rows(query.start, query.end)
        if violated[row]
    }
