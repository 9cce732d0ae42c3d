"""Take in the charges that the bank computes itself, and that FRTB's total needs."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from app.errors import Conflict, Invalid
from app.schemas.frtb import FrtbInputs, FrtbInputsOptions, FrtbInputsStored
from app.schemas.operations import Caller
from app.services.calendars import is_business_day, latest_date_on_earth
from app.services.notes import some_of
from app.services.records.frtb_policies import direct_members, enabled_on, frtb_policies_of
from app.services.records.portfolios import require_portfolio
from app.services.records.series_view import SeriesView
from app.services.writing.change import Asker, Change, Restated
from app.services.writing.door import Door, write
from app.store.database import Database
from app.store.portfolios.evening_figures import frtb_inputs


def post_frtb_inputs(
    database: Database, caller: Caller, name: str, body: FrtbInputs, options: FrtbInputsOptions
) -> FrtbInputsStored:
    if body.as_of > latest_date_on_earth():
        raise Invalid(f"as_of ({body.as_of}) is in the future. Give the evening that these charges are for.")
    return write(database, Asker.of_upload(caller, options), partial(_store, name=name, body=body))


def _store(door: Door, name: str, body: FrtbInputs) -> FrtbInputsStored:
    connection, evening, record = door.connection, body.as_of, door.lock_one(name)
    require_portfolio(record)
    figures = body.model_dump(mode="json", exclude={"as_of"})
    revision, before = frtb_inputs.revisions(connection, record.id, evening, evening).get(evening, (0, None))
    if changed := figures != before:
        if before:
            door.catch_up()
        corrects = bool(before) and evening < (record.last_date or date.min)
        refusal = Conflict(
            f"The evening of {evening} has other FRTB inputs, and a later evening has come. Nothing was stored. "
            "If these are right, an officer can repeat the request with restate=true&reason=..."
        )
        action = "frtb_inputs.restate" if corrects else "frtb_inputs.post"
        change = Change(
            store=partial(
                frtb_inputs.revise, connection, record.id, {evening: figures}, door.now, evening, evening
            ),
            audit=[door.entry(action, name, as_of=evening, **figures)],
            routine=not before,
            correction=refusal if corrects else None,
            restated=[Restated(record, evening, f"The FRTB inputs of {evening} were restated.")] * corrects,
        )
        door.apply(change)
    return FrtbInputsStored(
        series=name,
        as_of=evening,
        revision=revision + changed,
        changed=changed,
        warnings=list(_cautions(SeriesView.of(connection, record), body)),
        dry_run=door.asker.dry_run,
    )


def _cautions(view: SeriesView, body: FrtbInputs) -> Iterator[str]:
    given, evening = body.standardised, body.as_of
    if not enabled_on(frtb_policies_of(view), evening):
        yield f"FRTB is not switched on for {evening}, so these figures are stored but not used."
    if not is_business_day(view.series.calendar, evening):
        yield f"{evening} is no business day of the portfolio, so these figures are stored but not used."
    held = {one.name for own in direct_members(view, evening, evening).values() for one in own}
    if strangers := sorted(given.desks.keys() - held):
        yield f"These are no direct holdings on that evening, and are not used: {some_of(strangers)}."
    parts = given.modelled + given.others
    if not parts / 10 <= given.all <= parts * 2:
        yield "`all` is far from the sum of `modelled` and `others`. Check that they are in the same unit."
