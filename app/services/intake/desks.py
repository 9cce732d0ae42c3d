"""Taking a desk out of a portfolio lowers its VaR although nothing was sold, so that is guarded."""

from collections.abc import Mapping, Sequence
from datetime import date

import sqlalchemy as sa

from app.risk.portfolio.holdings import Holding
from app.services.notes import some_of
from app.services.writing.change import Guarded
from app.store.catalogue import series
from app.store.catalogue.series import SeriesRecord
from app.store.portfolios import holdings

# By kind, the share of a desk that must stay. The size of a P&L series is also a position, which trades can change.
_KEPT = {"portfolio": 1.0, "pnl": 0.1}


def desks_taken_out(
    connection: sa.Connection,
    portfolio: SeriesRecord,
    day: date,
    before: Sequence[Holding],
    after: Sequence[Holding],
    members: Mapping[str, SeriesRecord],
) -> list[Guarded]:
    # An instrument's id can be the name of a desk, and is no holding of it.
    before, after = ([one for one in held if one.instrument is None] for held in (before, after))
    desks = [(members[one.series], one.size) for one in before if one.size and one.series in members]
    desks = [(desk, size) for desk, size in desks if desk.kind in _KEPT]
    sizes = {one.series: one.size for one in after} if desks else {}
    taken = [
        desk.name
        for desk, size in desks
        if sizes.get(desk.name, 0.0) / size < _KEPT[desk.kind] and _holds_something(connection, desk, day)
    ]
    warning = (
        f"From {day}, '{portfolio.name}' leaves out all or part of {some_of(taken)}, and its VaR and charge leave out "
        "what is still held there."
    )
    return [Guarded(portfolio, day, warning)] if taken else []


def _holds_something(connection: sa.Connection, desk: SeriesRecord, day: date) -> bool:
    """On that evening or a later one."""
    if desk.kind != "portfolio":
        return True
    standing = [one for one in holdings.read(connection, {desk.id: day})[desk.id] if not one.withdrawn]
    if any(size for one in standing for size in one.quantities):
        return True
    held = {name for one in standing for name, size in zip(one.members, one.sizes, strict=True) if size}
    inner = series.named(connection, held)
    return bool(held - inner.keys()) or any(_holds_something(connection, one, day) for one in inner.values())
