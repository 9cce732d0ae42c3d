"""An officer lets portfolios go on to an evening without the series that they wait for."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

from app.errors import Conflict, Invalid
from app.schemas.operations import Caller
from app.schemas.portfolios import Closed, Closing
from app.services.calendars import day_number, shifted
from app.services.records.portfolios import revalue
from app.services.records.series_view import SeriesView
from app.services.writing.change import Asker, Change
from app.services.writing.door import Door, write
from app.store.catalogue.series import SeriesRecord
from app.store.database import Database
from app.store.portfolios import postings
from app.store.writing.pending import Touch


def close_evening(database: Database, caller: Caller, name: str, closing: Closing) -> Closed:
    return write(database, Asker(caller, closing.reason), partial(_close, name=name, closing=closing), name)


def _close(door: Door, name: str, closing: Closing) -> Closed:
    record, day = door.lock_one(name, "above" if closing.cascade else "own"), closing.date
    if record.kind != "portfolio" and not closing.cascade:
        raise Invalid(
            f"The series '{name}' is of the kind {record.kind}. Name a portfolio, or add cascade=true to close the "
            "evening for every portfolio that waits for this series."
        )
    door.catch_up()
    portfolios = {one.name: one for one in door.portfolios if not one.archived_at}
    views = SeriesView.many(door.connection, list(portfolios.values()))
    reached = {view.series.name: late for view in views if (late := _carried(view, day)) is not None}
    if name not in reached and (record.kind == "portfolio" or not reached):
        subject = f"'{name}'" if record.kind == "portfolio" else f"any portfolio that holds '{name}'"
        raise Conflict(
            f"{day} is no evening of {subject}: it is no business day of its calendar, or no held series has an "
            "observation on it. Close a day that at least one member has reached."
        )
    # One that waits only for other series is not closed along with the rest.
    cause = set(reached.get(name, [name]))
    waiting = {own: late for own, late in sorted(reached.items()) if cause.intersection(late)}
    _store(door, day, [portfolios[own] for own in waiting], waiting)
    carried = sorted({member for late in waiting.values() for member in late})
    return Closed(series=name, date=day, carried=carried, portfolios=list(waiting))


def _carried(view: SeriesView, day: date) -> list[str] | None:
    """What a portfolio would go on without. None if the day is none of its evenings."""
    # Only of one that is reporting are the stored evenings sure to be current.
    revaluation = revalue(view, view.evening_by(shifted(day, -1)) if view.series.reporting else None, day)
    if revaluation.days[-1:] != [day_number(day)]:
        return None
    return revaluation.carried(len(revaluation.days) - 1)


def _store(
    door: Door, day: date, portfolios: Sequence[SeriesRecord], carried: Mapping[str, list[str]]
) -> None:
    still_open = [
        one for one in portfolios if day > (postings.closed_until(door.connection, one.id) or date.min)
    ]

    def store() -> None:
        for one in still_open:
            postings.close(door.connection, one.id, day, door.now)

    if still_open:
        entries = [
            door.entry("portfolio.close", one.name, date=day, carried=carried[one.name]) for one in still_open
        ]
        door.apply(Change(store, entries, [Touch.of_inputs(one.id, day) for one in still_open], reports=True))
