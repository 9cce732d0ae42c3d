"""An officer corrects the currency of a series that portfolios hold, and with it their past figures."""

from collections.abc import Iterator, Mapping
from datetime import date

import sqlalchemy as sa

from app.errors import Conflict
from app.services.calendars import date_of
from app.services.intake.snapshots import Structure
from app.services.notes import some_of
from app.services.records.curves import curve_specs
from app.services.records.portfolios import snapshot_from, snapshot_to_store
from app.services.writing.change import Change, Restated
from app.services.writing.door import Door
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST
from app.store.portfolios import histories, holdings, inputs
from app.store.portfolios.holdings import StoredSnapshot
from app.store.writing.pending import Touch


def can_be_corrected(record: SeriesRecord, changes: Mapping[str, object]) -> bool:
    """A portfolio's currency is a choice and no fact, and an exchange rate's decides which way it converts."""
    return bool(changes.get("currency")) and record.kind != "portfolio" and not record.base


def currency_correction(door: Door, record: SeriesRecord, currency: str) -> Change:
    """Each snapshot that holds it gets a revision, with the exchange rates that the right currency needs."""
    door.catch_up()
    connection, name = door.connection, record.name
    everything = {one.name: one for one in sorted(series.listing(connection, LATEST, archived=True))}
    everything[name] = record._replace(currency=currency)
    structure = Structure(everything, inputs.members(connection), curve_specs(connection))
    above = [everything[one] for one in sorted(inputs.above(connection, [name]))]
    revised = {one.name: list(_rerouted(connection, one, everything[name], structure)) for one in above}
    firsts = {one: own[0].date for one, own in revised.items() if own}

    def store() -> None:
        series.update(connection, record.id, door.now, currency=currency)
        holdings.append(connection, [one for own in revised.values() for one in own], door.now)
        read = inputs.link(connection, {everything[one].id: date.min for one in firsts}, door.now)
        histories.repack(connection, dict.fromkeys(read, date.max), door.now)

    what = f"The currency of '{name}' was corrected from {record.currency} to {currency}."
    return Change(
        store,
        audit=[
            door.entry(
                series.UPDATE, name, before={"currency": record.currency}, after={"currency": currency}
            ),
            *(
                door.entry("holdings.restate", one, **{"from": day, "cause": what})
                for one, day in firsts.items()
            ),
        ],
        touches=[Touch(record.id, date.min)],
        flows={everything[one].id: day for one, day in firsts.items()},
        correction=Conflict(
            f"The series '{name}' is read by {some_of([one.name for one in above])}, so its currency cannot change "
            "without changing their past figures. If the stored one is wrong, an officer can repeat the request with "
            "restate=true&reason=..."
        ),
        restated=[Restated(record, min(firsts.values(), default=date.max), what, flows_up=True)],
        cause="This correction",
    )


def _rerouted(
    connection: sa.Connection, portfolio: SeriesRecord, member: SeriesRecord, structure: Structure
) -> Iterator[StoredSnapshot]:
    pair = member.currency, portfolio.currency
    for stored in holdings.read(connection, {portfolio.id: date.min})[portfolio.id]:
        if member.name in stored.priced_from:
            raise Conflict(
                f"Instruments of '{portfolio.name}' are priced from '{member.name}', and their terms go by its "
                "currency. Upload its prices under another name in the right currency, and then their holdings."
            )
        if member.name in stored.members:
            snapshot = snapshot_from(stored)
            # The rates that it was stored with stay in use.
            routes = {
                **structure.snapshot(portfolio.name, date_of(snapshot.day), snapshot.holdings).routes,
                **snapshot.routes,
            }
            if pair[0] != pair[1] and pair not in routes:
                raise Conflict(
                    f"No exchange rate leads from {pair[0]} to {pair[1]}, the currency of '{portfolio.name}'. "
                    "Upload one with its history first."
                )
            yield snapshot_to_store(portfolio.id, stored.revision + 1, snapshot._replace(routes=routes))
