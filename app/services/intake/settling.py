"""From posted rows to snapshots, in the same steps with a service and without one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.ingest.readers.holdings import Evening, HoldingRow, HoldingsFile
from app.risk.portfolio.holdings import Snapshot
from app.services.intake.closes import Closes
from app.services.intake.holding_warnings import holding_warnings
from app.services.intake.instrument_checks import doubts_on_instruments
from app.services.intake.reconciliation import Reconciled, reconcile
from app.services.intake.snapshots import Structure


class Settled(NamedTuple):
    snapshots: list[tuple[str, Snapshot]]
    """By portfolio and date."""
    warnings: list[str]
    notes: list[str]
    """How the file was read."""


def settle(
    posted: Mapping[Evening, Sequence[HoldingRow]],
    file: HoldingsFile | None,
    structure: Structure,
    closes: Closes,
) -> Settled:
    """Refuses what cannot be held. `file` is the one that the rows came in, though `posted` may have more."""
    rows, warnings, notes = reconcile(file, structure, closes) if file else Reconciled({}, [], [])
    # Routes are fixed only once all the holdings have been entered.
    held = {
        at: structure.holdings(at[0], structure.series[at[0]].currency or "", rows.get(at, posted[at]))
        for at in sorted(posted)
    }
    snapshots = [(name, structure.snapshot(name, day, held[name, day])) for name, day in held]
    if file:
        warnings = file.warnings + warnings + doubts_on_instruments(file, snapshots, structure, closes)
    return Settled(snapshots, warnings + holding_warnings(structure, snapshots), notes)
