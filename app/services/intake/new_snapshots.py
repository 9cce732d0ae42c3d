"""Set posted snapshots against the stored ones, and against the evenings that were reported on those."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import sqlalchemy as sa

from app.ingest.cells.currency_codes import HUNDREDTHS
from app.risk.portfolio.holdings import Holding, Snapshot
from app.schemas.series import Difference
from app.services.calendars import date_of
from app.services.intake.snapshots import Structure
from app.services.notes import some_of
from app.services.records.portfolios import (
    series_read_by,
    snapshot_from,
    snapshot_to_store,
)
from app.store.catalogue.series import SeriesRecord
from app.store.portfolios import holdings, inputs
from app.store.portfolios.holdings import StoredSnapshot

_NEARLY_A_HUNDRED = 30


@dataclass(frozen=True)
class NewSnapshot:
    portfolio: SeriesRecord
    new: StoredSnapshot
    held: Sequence[Holding]
    before: Sequence[Holding]
    """What was in force on that evening."""
    replaces: bool
    until: date
    """The date of the next snapshot that is stored."""
    harmless: bool
    """Whether it only states again what was in force."""
    live_evening: date | None
    """The first evening whose live forecast stood on other holdings."""
    newly_read: Collection[str]
    """The members, proxies and rates that were not read on that evening."""

    @property
    def dropped(self) -> list[str]:
        return sorted({one.series for one in self.before} - {one.series for one in self.held})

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
                terms=_changed_terms(old[name], new[name]) if name in old and name in new else None,
            )
            for name in sorted(old.keys() | new.keys())
            if old.get(name) != new.get(name)
        ]


def _changed_terms(old: Holding, new: Holding) -> str | None:
    before, after = (one.instrument.model_dump(mode="json") if one.instrument else {} for one in (old, new))
    changes = [
        f"{term} from {before.get(term)!s:.100} to {after.get(term)!s:.100}"
        for term in before | after
        if before.get(term) != after.get(term)
    ]
    return "; ".join(changes) or None


def new_snapshots(
    connection: sa.Connection,
    locked: Mapping[str, SeriesRecord],
    posted: Sequence[tuple[str, Snapshot]],
    structure: Structure,
    everything: Mapping[str, SeriesRecord],
) -> list[NewSnapshot]:
    since = {locked[name].id: date_of(snapshot.day) for name, snapshot in reversed(posted)}
    stored = holdings.read(connection, since)
    live = inputs.live_evenings(connection, [one.id for one in locked.values()], min(since.values()))
    changes = []
    for name, own in groupby(posted, lambda one: one[0]):
        snapshots = [snapshot for _, snapshot in own]
        reported = [day for one in (name, *structure.outer(name)) for day in live[everything[one].id]]
        changes += _changes(locked[name], snapshots, stored[locked[name].id], sorted(reported), everything)
    return changes


def _changes(
    portfolio: SeriesRecord,
    posted: Sequence[Snapshot],
    stored: Sequence[StoredSnapshot],
    live: Sequence[date],
    everything: Mapping[str, SeriesRecord],
) -> list[NewSnapshot]:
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
        # So does an instrument, whose price or volatility is also that of its snapshot's date.
        shares = any(
            one.instrument or (one.by_quantity and everything[one.series].kind == "price")
            for one in snapshot.holdings
        )
        harmless = bool(same and before and before.routes == snapshot.routes and not shares)
        until = days[place] if place < len(days) else date.max
        affected = live[bisect_left(live, day) : bisect_left(live, until)]
        new = snapshot_to_store(portfolio.id, revisions.get(day, 0) + 1, snapshot)
        first = affected[0] if affected and not harmless else None
        newly_read = series_read_by([snapshot]) - series_read_by([before] if before else [])
        changes.append(
            NewSnapshot(
                portfolio,
                new,
                snapshot.holdings,
                before.holdings if before else [],
                replaces,
                until,
                harmless,
                first,
                newly_read,
            )
        )
    return changes


def hundredfold(changes: Sequence[NewSnapshot], everything: Mapping[str, SeriesRecord]) -> list[str]:
    """A share in pence counts a hundred times over if a later file lacks the column that says so."""
    leapt = set()
    for change in changes:
        held = {one.series: one.size for one in change.before if one.by_quantity and one.size}
        leapt |= {
            one.series
            for one in change.held
            if one.by_quantity and one.series in held and one.size / held[one.series] >= _NEARLY_A_HUNDRED
        }
    minor = sorted(
        name for name in leapt & everything.keys() if everything[name].currency in HUNDREDTHS.values()
    )
    warning = (
        f"The quantity of {some_of(minor)} is many times what was held. If its prices are in pence or cents, give the "
        "file a column `currency` with a code such as GBp, as before."
    )
    return [warning] if minor else []
