"""A new desk joins its parent, and gets the parent's model and policy, in the transaction that stores its holdings."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from app.errors import Invalid
from app.ingest.readers.holdings import HoldingRow
from app.risk.models.presets import expand
from app.risk.portfolio.holdings import Snapshot
from app.schemas.capital import PolicyDefinition
from app.schemas.operations import Caller
from app.schemas.portfolios import HoldingsStored, HoldingsUpload, PortfolioSnapshotBatch, SnapshotBatch
from app.services.calendars import day_number
from app.services.catalogue.models import store_model
from app.services.catalogue.policies import store_policy
from app.services.intake.bank_files import holding_all
from app.services.intake.holdings import store_holdings, upload_holdings
from app.services.notes import some_of
from app.services.records.members import read_members
from app.services.records.policies import Policies
from app.services.records.portfolios import latest_evening, require_portfolio, snapshot_from
from app.services.records.series_view import SeriesView, find_series
from app.services.writing.door import Door
from app.store.catalogue import bank, series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.portfolios import evenings, holdings, inputs, postings
from app.store.portfolios.holdings import StoredSnapshot


def upload_desks(
    database: Database,
    caller: Caller,
    name: str | None,
    body: SnapshotBatch | PortfolioSnapshotBatch | bytes,
    options: HoldingsUpload,
) -> HoldingsStored:
    """An upload of holdings that may name a `parent`."""
    if (parent := options.parent) is None:
        return upload_holdings(database, caller, name, body, options, _with_outsiders)
    with database.read() as connection:
        currency = require_portfolio(find_series(connection, parent))
    options = options.model_copy(update={"create": True, "currency": options.currency or currency})
    return upload_holdings(database, caller, name, body, options, partial(_join, name=parent))


def _with_outsiders(door: Door, stored: HoldingsStored) -> HoldingsStored:
    connection = door.connection
    if (top := bank.read(connection).portfolio) is None:
        return stored
    others = (
        set(stored.portfolios) - {top} - inputs.below(connection, [top]) - inputs.above(connection, [top])
    )
    outside = sorted(name for name, record in series.named(connection, others).items() if not record.separate)
    return stored.model_copy(update={"outside_bank": outside})


def _join(door: Door, stored: HoldingsStored, name: str) -> HoldingsStored:
    connection, parent = door.connection, door.lock_one(name, "structure")
    never = {name, bank.read(connection).portfolio, *inputs.above(connection, [name])}
    posted = series.named(connection, set(stored.portfolios) - never)
    # Not on an evening that is past: the parent's figures for it have been reported without the desk.
    if (day := stored.last_date or date.min) < postings.newest_day(connection):
        door.catch_up()
        day = max(day, latest_evening(SeriesView.of(connection, parent)) or day)
    held = set().union(*evenings.desks_by_holder(connection, day, LATEST).values())
    desks = sorted(own for own, record in posted.items() if own not in held and not record.separate)
    warnings = []
    for desk in sorted({*desks, *stored.created} - {name}):
        warnings += _inherit(door, desk, parent)
    if desks and name in stored.portfolios:
        warnings.append(
            f"These holdings of '{name}' leave out {some_of(desks)}. List it there, and upload again."
        )
        desks = []
    if desks:
        warnings += _add_to(door, parent, desks, day)
    joined = stored.model_copy(update={"joined": desks, "warnings": [*stored.warnings, *warnings]})
    return _with_outsiders(door, joined)


def _standing(door: Door, record: SeriesRecord, since: date) -> list[StoredSnapshot]:
    return [one for one in holdings.read(door.connection, {record.id: since})[record.id] if not one.withdrawn]


def _add_to(door: Door, parent: SeriesRecord, desks: Sequence[str], day: date) -> list[str]:
    """To what it holds on that day, and to any later snapshot."""
    snapshots = {max(one.date, day): snapshot_from(one) for one in _standing(door, parent, day)}
    posted = {(parent.name, day): holding_all(parent.name, list(desks))}
    for dated, snapshot in snapshots.items():
        kept = [row for row in _rows(door, parent.name, snapshot, dated) if row.series not in desks]
        posted[parent.name, dated] = kept + holding_all(parent.name, list(desks))
    return store_holdings(door, posted, None).warnings


def _rows(door: Door, name: str, snapshot: Snapshot, day: date) -> list[HoldingRow]:
    """A snapshot's holdings as they stand on a later day: a quantity follows the splits since."""
    if snapshot.day != day_number(day) and any(one.instrument for one in snapshot.holdings):
        raise Invalid(
            f"'{name}' holds instruments of its own, whose terms are those of their snapshot's date. Upload its "
            f"holdings for {day} first, or list the new desk among them."
        )
    shares = read_members(
        door.connection, [one.series for one in snapshot.members if one.by_quantity], LATEST
    )
    splits = {
        one.name: one.quotes.shares_on(day_number(day)) / one.quotes.shares_on(snapshot.day) for one in shares
    }
    return [
        HoldingRow(
            one.series,
            amount=None if one.by_quantity else one.size,
            quantity=one.size * splits.get(one.series, 1.0) if one.by_quantity else None,
            proxy=one.proxy or None,
            beta=one.beta,
            place=f"the holdings of '{name}'",
            instrument=one.instrument,
        )
        for one in snapshot.holdings
    ]


def _inherit(door: Door, name: str, parent: SeriesRecord) -> list[str]:
    """A desk that has had a model keeps its own terms. Answers the warnings."""
    desk = SeriesView.open(door.connection, name)
    period = Policies.of(SeriesView.of(door.connection, parent)).periods[-1]
    if desk.models:
        return []
    if period.model is None or period.model.external:
        return [
            f"'{parent.name}' has no official model that Tailwatch computes, so '{name}' has none yet. "
            f"Define one with PUT /v1/series/{name}/models/NAME."
        ]
    store_model(door, name, period.model.name, expand(period.model.spec))
    if period.record is None:
        return []
    first = _standing(door, desk.series, date.min)[0].date
    terms = PolicyDefinition(**period.terms.columns(), effective_from=first)
    return list(store_policy(door, name, terms).warnings)
