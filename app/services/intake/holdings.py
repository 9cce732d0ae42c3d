"""Store and withdraw snapshots of holdings. A request is stored whole or not at all."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from itertools import groupby

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound
from app.ingest.readers.holdings import HoldingRow, read_holdings
from app.inputs import ReadAs
from app.risk.portfolio.holdings import Holding, Snapshot
from app.schemas.base import Job
from app.schemas.operations import Caller
from app.schemas.portfolios import (
    Conversion,
    HoldingsStored,
    HoldingsUpload,
    PortfolioSnapshotBatch,
    RateUsed,
    SnapshotBatch,
)
from app.schemas.series import Difference, SeriesDefinition, Withdrawal
from app.services import access
from app.services.calendars import date_of, day_number, latest_date_on_earth, shifted
from app.services.forecasting.jobs import flows_up, start_jobs
from app.services.intake.creation import create_series
from app.services.intake.guards import Guarded, raise_guarded, raise_restated, require_confirmation
from app.services.intake.portfolio_record import removed_by
from app.services.intake.snapshots import Structure, rows_from_json
from app.services.intake.uploads import refuse_file_options
from app.services.records.portfolios import require_portfolio, snapshot_from, snapshot_to_store
from app.services.records.series_view import find_series, lock_series, no_such_series, refuse_archived
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST, Database, clock
from app.store.portfolios import histories, holdings, inputs, postings
from app.store.portfolios.holdings import StoredSnapshot
from app.store.writing import audit

_Posted = Mapping[tuple[str, date], Sequence[HoldingRow]]
_EARLIEST = date(1800, 1, 1)
# Trades are booked ahead of the close, but a date that is further off is a slip.
_DAYS_AHEAD = 31


@dataclass(frozen=True)
class _Change:
    portfolio: SeriesRecord
    new: StoredSnapshot
    held: Sequence[Holding]
    before: Sequence[Holding]
    """What was in force on that evening."""
    replaces: bool
    live_evening: date | None
    """The first evening whose live forecast stood on other holdings."""

    @property
    def dropped(self) -> list[str]:
        return sorted({one.series for one in self.before} - set(self.new.members))

    @property
    def differences(self) -> list[Difference]:
        old, new = ({one.series: one for one in held} for held in (self.before, self.held))
        return [
            Difference(
                series=self.portfolio.name,
                date=self.new.date,
                field=name,
                stored=old[name].size if name in old else None,
                posted=new[name].size if name in new else 0.0,
            )
            for name in sorted(old.keys() | new.keys())
            if old.get(name) != new.get(name)
        ]


def upload_holdings(
    database: Database,
    caller: Caller,
    name: str | None,
    body: SnapshotBatch | PortfolioSnapshotBatch | bytes,
    options: HoldingsUpload,
) -> HoldingsStored:
    """For the named portfolio, or for those that the body names."""
    if options.restate:
        access.require(caller, "officer", "Restating")
    posted, warnings, read_as = _read(database, name, body, options)
    names = sorted({portfolio for portfolio, _ in posted})
    with database.write() as connection, connection.begin_nested() as savepoint:
        inputs.hold_structure(connection, to_change=True)
        definition = SeriesDefinition(kind="portfolio", currency=options.currency) if options.create else None
        created = create_series(connection, caller, names, definition) if definition else []
        locked = inputs.lock(connection, names)
        if unknown := [one for one in names if one not in locked]:
            raise no_such_series(unknown[0])
        changes = _examine(connection, locked, posted)
        if not options.restate:
            _refuse_corrections(changes, read_as)
        guarded = removed_by(
            connection,
            lambda: holdings.append(connection, [change.new for change in changes], clock(connection)),
            locked.values(),
            min((change.new.date for change in changes), default=date.max),
            "This change of holdings",
        )
        require_confirmation(connection, caller, options.reason, guarded)
        if options.dry_run:
            savepoint.rollback()
            jobs = []
        else:
            jobs = _write(
                connection, caller, [locked[one] for one in names], changes, options.reason, guarded
            )
    routes = {pair: route for change in changes for pair, route in snapshot_from(change.new).routes.items()}
    dropped = {change.portfolio.name: change.dropped for change in changes}
    return HoldingsStored(
        inserted=sum(not change.replaces for change in changes),
        unchanged=len(posted) - len(changes),
        restated=sum(change.replaces for change in changes),
        warnings=warnings + [one.warning for one in guarded],
        read_as=read_as,
        dry_run=options.dry_run,
        first_date=min(day for _, day in posted),
        last_date=max(day for _, day in posted),
        portfolios=names,
        created=created,
        no_longer_held={name: members for name, members in dropped.items() if members},
        conversions=[
            Conversion(
                source=source,
                target=target,
                route=[RateUsed(series=rate, inverted=flip) for rate, flip in route],
            )
            for (source, target), route in sorted(routes.items())
        ],
        **flows_up(name, jobs),
    )


def _read(
    database: Database,
    name: str | None,
    body: SnapshotBatch | PortfolioSnapshotBatch | bytes,
    options: HoldingsUpload,
) -> tuple[_Posted, list[str], ReadAs]:
    with database.read() as connection:
        if name and not options.create:
            require_portfolio(find_series(connection, name))
        known = series.currencies(connection) if isinstance(body, bytes) else {}
    if isinstance(body, bytes):
        file = read_holdings(body, options, known, portfolio=name, date=options.as_of, create=options.create)
        for member, stated in file.currencies.items():
            if known.get(member) not in (None, stated):
                raise Invalid(
                    f"The file has '{member}' in {stated}, but that series is in {known[member]}, and its size must be "
                    "too. Correct the file, or hold a series in that currency."
                )
        return file.snapshots, file.warnings, file.read_as
    refuse_file_options(options, "as_of")
    posted: dict[tuple[str, date], list[HoldingRow]] = {}
    for number, snapshot in enumerate(body.snapshots):
        if (key := (name or str(snapshot.get("portfolio")), snapshot["date"])) in posted:
            raise Invalid(
                f"In snapshots[{number}], '{key[0]}' has a second snapshot for {key[1]}. Give one a day."
            )
        posted[key] = rows_from_json(snapshot["holdings"], f"snapshots[{number}].holdings")
    return posted, [], ReadAs(format="json")


def _examine(connection: sa.Connection, locked: Mapping[str, SeriesRecord], posted: _Posted) -> list[_Change]:
    everything = {one.name: one for one in sorted(series.listing(connection, LATEST, archived=True))}
    structure, held = Structure(everything, inputs.members(connection)), {}
    for (name, day), rows in sorted(posted.items()):
        refuse_archived(locked[name])
        if not _EARLIEST <= day <= shifted(latest_date_on_earth(), _DAYS_AHEAD):
            raise Invalid(
                f"The snapshot of '{name}' for {day} is far in the future or the past. Check its date."
            )
        held[name, day] = structure.holdings(name, require_portfolio(locked[name]), rows)
    since = {locked[name].id: day for name, day in reversed(held)}
    stored = holdings.read(connection, since)
    live = inputs.live_evenings(connection, [one.id for one in locked.values()], min(since.values()))
    changes = []
    for name, keys in groupby(held, lambda key: key[0]):
        snapshots = [structure.snapshot(name, day, held[name, day]) for _, day in keys]
        reported = [day for one in (name, *structure.outer(name)) for day in live[locked[one].id]]
        changes += _changes(locked[name], snapshots, stored[locked[name].id], sorted(reported), everything)
    return changes


def _changes(
    portfolio: SeriesRecord,
    posted: Sequence[Snapshot],
    stored: Sequence[StoredSnapshot],
    live: Sequence[date],
    everything: Mapping[str, SeriesRecord],
) -> list[_Change]:
    revisions, standing = (
        {one.date: one.revision for one in stored},
        [one for one in stored if not one.withdrawn],
    )
    days, changes = [one.date for one in standing], []
    for snapshot in posted:
        place = bisect_right(days, day := date_of(snapshot.day))
        before = snapshot_from(standing[place - 1]) if place else None
        replaces, same = (
            bool(before and before.day == snapshot.day),
            bool(before and before.holdings == snapshot.holdings),
        )
        if replaces and same:
            continue
        # A quantity follows the splits since its snapshot, so stating it again can change it.
        shares = any(one.by_quantity and everything[one.series].kind == "price" for one in snapshot.holdings)
        harmless = same and before and before.routes == snapshot.routes and not shares
        affected = live[
            bisect_left(live, day) : bisect_left(live, days[place]) if place < len(days) else None
        ]
        new = snapshot_to_store(portfolio.id, revisions.get(day, 0) + 1, snapshot)
        first = affected[0] if affected and not harmless else None
        changes.append(
            _Change(portfolio, new, snapshot.holdings, before.holdings if before else [], replaces, first)
        )
    return changes


def _refuse_corrections(changes: Sequence[_Change], read_as: ReadAs) -> None:
    if corrections := [change for change in changes if change.live_evening]:
        first = corrections[0]
        raise Conflict(
            f"{len(corrections)} snapshot{'s' * (len(corrections) > 1)} would change what a live forecast stood on: "
            f"that of '{first.portfolio.name}' for {first.new.date} reaches the evening of {first.live_evening}. "
            "Nothing was stored. If the new holdings are right, an officer can repeat the request with "
            "restate=true&reason=...",
            differences=[one for change in corrections[:1000] for one in change.differences][:1000],
            read_as=read_as,
        )


def _write(
    connection: sa.Connection,
    caller: Caller,
    portfolios: Sequence[SeriesRecord],
    changes: Sequence[_Change],
    reason: str | None,
    guarded: Sequence[Guarded],
) -> list[Job]:
    now, entries, since = clock(connection), [], {}
    holdings.append(connection, [change.new for change in changes], now)
    for portfolio, group in groupby(changes, lambda change: change.portfolio):
        own = list(group)
        since[portfolio.id] = own[0].new.date
        details: dict[str, object] = {"from": own[0].new.date, "to": own[-1].new.date, "snapshots": len(own)}
        if corrections := [change for change in own if change.live_evening]:
            details["differences"] = [one for change in corrections for one in change.differences][:1000]
            day = corrections[0].new.date
            raise_restated(
                connection,
                caller,
                reason,
                portfolio,
                day,
                f"The holdings of {day} were restated.",
                now,
                flows_up=True,
            )
        action = "holdings.restate" if corrections else "holdings.post"
        entries.append(access.entry(caller, now, action, portfolio.name, None, reason, **details))
    audit.append(connection, entries)
    raise_guarded(connection, caller, reason, guarded, now)
    relinked = since | {change.portfolio.id: date.min for change in changes if change.replaces}
    histories.repack(connection, dict.fromkeys(inputs.link(connection, relinked, now), date.max), now)
    traded = not any(change.live_evening for change in changes)
    return _pass_on(connection, portfolios, since, now, traded=traded)


def _pass_on(
    connection: sa.Connection,
    portfolios: Sequence[SeriesRecord],
    since: Mapping[int, date],
    now: datetime,
    *,
    traded: bool,
) -> list[Job]:
    # Holdings that come ahead of the evening's prices change nothing yet. The prices will start the job.
    newest, begun = postings.newest_day(connection), {one.id for one in portfolios if one.last_date}
    changed = {portfolio: day for portfolio, day in since.items() if day <= newest or portfolio not in begun}
    return start_jobs(
        connection,
        {*(one.id for one in portfolios), *inputs.flow_up(connection, changed, now, traded=traded)},
        now,
    )


def withdraw_snapshot(database: Database, caller: Caller, name: str, day: date, reason: str) -> Withdrawal:
    """The snapshot before it then stays in force."""
    with database.write() as connection:
        inputs.hold_structure(connection, to_change=True)
        record = lock_series(connection, name, with_portfolios=True)
        require_portfolio(record)
        found = [
            one for one in holdings.read(connection, {record.id: day}, day)[record.id] if one.date == day
        ]
        if not found:
            raise NotFound(
                f"The portfolio '{name}' has no snapshot for {day}. See GET /v1/series/{name}/holdings."
            )
        stored, now, since, guarded = found[0], clock(connection), {}, []
        if not stored.withdrawn:
            since = {record.id: day}
            removal = snapshot_to_store(record.id, stored.revision + 1, Snapshot(day_number(day), [], {}))
            write = partial(holdings.append, connection, [removal._replace(withdrawn=True)], now)
            guarded = removed_by(
                connection, write, inputs.lock(connection, [name]).values(), day, "This withdrawal"
            )
            write()
            inputs.link(connection, {record.id: date.min}, now)
            audit.append(
                connection, [access.entry(caller, now, "holdings.withdraw", name, None, reason, date=day)]
            )
            raise_restated(
                connection,
                caller,
                reason,
                record,
                day,
                f"The holdings of {day} were withdrawn.",
                now,
                flows_up=True,
            )
            raise_guarded(connection, caller, reason, guarded, now)
        jobs = _pass_on(connection, [record], since, now, traded=False)
    return Withdrawal(
        series=name,
        date=day,
        withdrawn=len(since),
        warnings=[one.warning for one in guarded],
        **flows_up(name, jobs),
    )
