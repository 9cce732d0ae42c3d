"""Store and withdraw snapshots of holdings. A request is stored whole or not at all."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import groupby, pairwise
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound
from app.ingest.readers.holdings import HoldingRow, HoldingsFile, read_holdings
from app.inputs import HoldingsChoices, ReadAs
from app.risk.portfolio.holdings import Holding, Snapshot
from app.schemas.operations import Caller
from app.schemas.portfolios import (
    Conversion,
    HoldingsStored,
    HoldingsUpload,
    PortfolioSnapshotBatch,
    RateUsed,
    SnapshotBatch,
)
from app.schemas.series import SeriesDefinition, Withdrawal
from app.services.calendars import day_number, latest_date_on_earth, shifted
from app.services.intake.closes import Closes
from app.services.intake.definitions import stored_fields
from app.services.intake.desks import desks_taken_out
from app.services.intake.new_snapshots import NewSnapshot, hundredfold, new_snapshots
from app.services.intake.settling import settle
from app.services.intake.snapshots import Structure, rows_from_json
from app.services.intake.understood import understood
from app.services.intake.uploads import refuse_file_options
from app.services.records.curves import curve_specs
from app.services.records.portfolios import (
    require_portfolio,
    routes_from,
    snapshot_from,
    snapshot_to_store,
)
from app.services.records.series_view import find_series, refuse_archived
from app.services.writing import hindsight
from app.services.writing.change import Asker, Change, Guarded, Restated
from app.services.writing.door import Door, write
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database
from app.store.portfolios import histories, holdings, inputs, postings
from app.store.writing import audit

Posted = Mapping[tuple[str, date], Sequence[HoldingRow]]
_EARLIEST = date(1800, 1, 1)
# Trades are booked ahead of the close, but a date that is further off is a slip.
_DAYS_AHEAD = 31
_LISTED = 1000
_CAUSE = "This change of holdings"


def upload_holdings(
    database: Database,
    caller: Caller,
    name: str | None,
    body: SnapshotBatch | PortfolioSnapshotBatch | bytes,
    options: HoldingsUpload,
    then: Callable[[Door, HoldingsStored], HoldingsStored] = lambda _, stored: stored,
) -> HoldingsStored:
    """For the named portfolio, or for those that the body names. `then` goes on in the same transaction."""
    asker = Asker.of_upload(caller, options)
    posted, file = _read(database, name, body, options)
    new = (
        stored_fields(SeriesDefinition(kind="portfolio", currency=options.currency))
        if options.create
        else None
    )
    return write(database, asker, lambda door: then(door, store_holdings(door, posted, file, new)), name)


def store_holdings(
    door: Door,
    posted: Posted,
    file: HoldingsFile | None,
    new: Mapping[str, Any] | None = None,
    valued_on: date | None = None,
) -> HoldingsStored:
    """`file` is the one that they came in. `new` has the fields of the portfolios to create if they do not exist."""
    read_as = file.read_as if file else ReadAs(format="json")
    names = sorted({portfolio for portfolio, _ in posted})
    locked = door.lock(names, "structure", dict.fromkeys(names, new) if new else {})
    everything = {one.name: one for one in sorted(series.listing(door.connection, LATEST, archived=True))}
    structure = Structure(everything, inputs.members(door.connection), curve_specs(door.connection))
    closes = Closes.stored(door.connection, everything, valued_on)
    _check_dates(locked, posted)
    snapshots, warnings, notes = settle(posted, file, structure, closes)
    changes = new_snapshots(door.connection, locked, snapshots, structure, everything)
    guarded = door.apply(_change(door, changes, structure, everything, read_as)) if changes else []
    warnings = [*warnings, *hundredfold(changes, everything)]
    routes = {pair: route for change in changes for pair, route in routes_from(change.new.routes).items()}
    dropped = {change.portfolio.name: change.dropped for change in changes}
    # A snapshot that changes nothing is itself what was in force.
    in_force = {name: snapshot.holdings for name, snapshot in snapshots}
    in_force |= {change.portfolio.name: change.before for change in changes}
    return HoldingsStored(
        inserted=sum(not change.replaces for change in changes),
        unchanged=len(posted) - len(changes),
        restated=sum(change.replaces for change in changes),
        warnings=[*warnings, *(one.warning for one in guarded)],
        understood=understood(snapshots, in_force, structure, closes, notes),
        read_as=read_as,
        dry_run=door.asker.dry_run,
        first_date=min(day for _, day in posted),
        last_date=max(day for _, day in posted),
        portfolios=names,
        created=door.created,
        no_longer_held={name: members for name, members in dropped.items() if members},
        conversions=[
            Conversion(
                source=source,
                target=target,
                route=[RateUsed(series=rate, inverted=flip) for rate, flip in route],
            )
            for (source, target), route in sorted(routes.items())
        ],
    )


def _read(
    database: Database,
    name: str | None,
    body: SnapshotBatch | PortfolioSnapshotBatch | bytes,
    options: HoldingsUpload,
) -> tuple[Posted, HoldingsFile | None]:
    with database.read() as connection:
        if name and not options.create:
            require_portfolio(find_series(connection, name))
        known = series.currencies(connection) if isinstance(body, bytes) else {}
    if isinstance(body, bytes):
        file = read_holdings(
            body, options, known, portfolio=name, date=options.as_of, create=options.create, choices=options
        )
        for member, stated in file.currencies.items():
            if known.get(member) not in (None, stated):
                raise Invalid(
                    f"The file has '{member}' in {stated}, but that series is in {known[member]}, and its size must be "
                    "too. Correct the file, or hold a series in that currency."
                )
        return file.snapshots, file
    refuse_file_options(options, "as_of", *HoldingsChoices.model_fields)
    posted: dict[tuple[str, date], list[HoldingRow]] = {}
    for number, snapshot in enumerate(body.snapshots):
        if (key := (name or str(snapshot.get("portfolio")), snapshot["date"])) in posted:
            raise Invalid(
                f"In snapshots[{number}], '{key[0]}' has a second snapshot for {key[1]}. Give one a day."
            )
        posted[key] = rows_from_json(snapshot["holdings"], f"snapshots[{number}].holdings")
    return posted, None


def _check_dates(locked: Mapping[str, SeriesRecord], posted: Posted) -> None:
    for name, day in sorted(posted):
        refuse_archived(locked[name])
        if not _EARLIEST <= day <= shifted(latest_date_on_earth(), _DAYS_AHEAD):
            raise Invalid(
                f"The snapshot of '{name}' for {day} is far in the future or the past. Check its date."
            )
        require_portfolio(locked[name])


def _change(
    door: Door,
    changes: Sequence[NewSnapshot],
    structure: Structure,
    everything: Mapping[str, SeriesRecord],
    read_as: ReadAs,
) -> Change:
    connection, newest = door.connection, postings.newest_day(door.connection)
    by_portfolio = [list(group) for _, group in groupby(changes, lambda one: one.portfolio.id)]
    routine = all(_is_routine(one, newest, everything) for one in changes)
    if not routine:
        door.catch_up()
    guarded, restated = [], []
    for own in by_portfolio:
        portfolio = own[0].portfolio
        for one in own:
            guarded += desks_taken_out(connection, portfolio, one.new.date, one.before, one.held, everything)
        if day := next((one.new.date for one in own if one.live_evening), None):
            restated.append(Restated(portfolio, day, f"The holdings of {day} were restated.", flows_up=True))
        elif not routine:
            reached = [portfolio, *(everything[name] for name in sorted(structure.outer(portfolio.name)))]
            guarded += _with_hindsight(connection, own, reached, newest)
    # Holdings that come ahead of the evening's prices change nothing yet. The prices will start the job.
    firsts = [own[0] for own in by_portfolio]
    flows = {one.portfolio.id: one.new.date for one in firsts if one.new.date <= newest or not one.before}
    days = {one.new.date for one in changes}
    return Change(
        store=partial(_store, door, changes),
        audit=[_audit_entry(door, own) for own in by_portfolio],
        flows=flows,
        trades=not restated,
        routine=routine,
        evening=min(days) if routine and len(days) == 1 else None,
        correction=_conflict([one for one in changes if one.live_evening], read_as) if restated else None,
        restated=restated,
        guarded=guarded,
        cause=_CAUSE,
    )


def _is_routine(change: NewSnapshot, newest: date, everything: Mapping[str, SeriesRecord]) -> bool:
    """Tonight's holdings are, unless they could make an evening that has been reached wait again."""
    if (day := change.new.date) != newest:
        return day > newest
    read = (everything[name] for name in change.newly_read)
    return not change.replaces and all(one.kind != "portfolio" and one.last_date == day for one in read)


def _with_hindsight(
    connection: sa.Connection, changes: Sequence[NewSnapshot], reached: Sequence[SeriesRecord], newest: date
) -> list[Guarded]:
    spans = ((one.new.date, one.until) for one in changes if not one.harmless and one.new.date < newest)
    return next(filter(None, (hindsight.of_inputs(connection, reached, *span, _CAUSE) for span in spans)), [])


def _conflict(corrections: Sequence[NewSnapshot], read_as: ReadAs) -> Conflict:
    first = corrections[0]
    return Conflict(
        f"{len(corrections)} snapshot{'s' * (len(corrections) > 1)} would change what a live forecast stood on: "
        f"that of '{first.portfolio.name}' for {first.new.date} reaches the evening of {first.live_evening}. "
        "Nothing was stored. If the new holdings are right, an officer can repeat the request with "
        "restate=true&reason=...",
        differences=[one for change in corrections[:_LISTED] for one in change.differences][:_LISTED],
        read_as=read_as,
    )


def _audit_entry(door: Door, changes: Sequence[NewSnapshot]) -> audit.AuditRecord:
    """Of one portfolio."""
    details: dict[str, Any] = {
        "from": changes[0].new.date,
        "to": changes[-1].new.date,
        "snapshots": len(changes),
    }
    details |= _came_and_went([changes[0].before, *(one.held for one in changes)])
    if corrections := [change for change in changes if change.live_evening]:
        details["differences"] = [one for change in corrections for one in change.differences][:_LISTED]
    return door.entry(
        "holdings.restate" if corrections else "holdings.post", changes[0].portfolio.name, **details
    )


def _came_and_went(in_turn: Sequence[Sequence[Holding]]) -> dict[str, list[str]]:
    steps = list(pairwise({one.series for one in held} for held in in_turn))
    moved = {
        "came": set().union(*(after - before for before, after in steps)),
        "went": set().union(*(before - after for before, after in steps)),
    }
    return {way: sorted(names) for way, names in moved.items() if names}


def _store(door: Door, changes: Sequence[NewSnapshot]) -> None:
    connection, now = door.connection, door.now
    holdings.append(connection, [change.new for change in changes], now)
    since = {change.portfolio.id: change.new.date for change in reversed(changes)}
    relinked = since | {change.portfolio.id: date.min for change in changes if change.replaces}
    histories.repack(connection, dict.fromkeys(inputs.link(connection, relinked, now), date.max), now)


def withdraw_snapshot(database: Database, caller: Caller, name: str, day: date, reason: str) -> Withdrawal:
    """The snapshot before it then stays in force."""
    return write(database, Asker(caller, reason), partial(_withdraw, name=name, day=day), name)


def _withdraw(door: Door, name: str, day: date) -> Withdrawal:
    connection, record = door.connection, door.lock_one(name, "structure")
    require_portfolio(record)
    nearby = holdings.read(connection, {record.id: shifted(day, -1)})[record.id]
    if (stored := next((one for one in nearby if one.date == day), None)) is None:
        raise NotFound(
            f"The portfolio '{name}' has no snapshot for {day}. See GET /v1/series/{name}/holdings."
        )
    if stored.withdrawn:
        return Withdrawal(series=name, date=day, withdrawn=0, warnings=[])
    standing = [one for one in nearby if not one.withdrawn]
    held, left = (
        snapshot_from(stored).holdings,
        snapshot_from(standing[0]).holdings if standing[0].date < day else [],
    )
    removal = snapshot_to_store(record.id, stored.revision + 1, Snapshot(day_number(day), [], {}))

    def store() -> None:
        holdings.append(connection, [removal._replace(withdrawn=True)], door.now)
        inputs.link(connection, {record.id: date.min}, door.now)

    door.catch_up()
    guarded = desks_taken_out(connection, record, day, held, left, series.named(connection, stored.members))
    until = next((one.date for one in standing if one.date > day), date.max)
    live = inputs.live_evenings(connection, [one.id for one in door.portfolios], day).values()
    if not any(evening < until for evenings in live for evening in evenings):
        guarded += hindsight.of_inputs(connection, door.portfolios, day, until, "This withdrawal")
    change = Change(
        store,
        audit=[door.entry("holdings.withdraw", name, date=day, **_came_and_went([held, left]))],
        flows={record.id: day},
        restated=[Restated(record, day, f"The holdings of {day} were withdrawn.", flows_up=True)],
        guarded=guarded,
        cause="This withdrawal",
    )
    return Withdrawal(
        series=name, date=day, withdrawn=1, warnings=[one.warning for one in door.apply(change)]
    )
