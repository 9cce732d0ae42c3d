"""What an upload of holdings was understood to say, as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from app.cli.display.numbers import ABSENT, count, money
from app.cli.display.terminal import Cell, facts, heading, say, table

if TYPE_CHECKING:
    from app.schemas.understood import Understood, UnderstoodHolding, UnderstoodSnapshot

# With more portfolios than this, each gets a line in place of a table.
_IN_FULL = 3


def show_understood(found: Understood | None) -> None:
    """There is none from a service before 1.2.0, nor for a file that has no holdings."""
    if found is None:
        return
    for note in found.notes:
        say(note)
    if found.portfolios <= _IN_FULL:
        for snapshot in found.snapshots:
            _show_snapshot(snapshot)
        return
    heading("What the portfolios hold, each in its own currency")
    table(
        ["Portfolio", "Date", ">Members", ">Gross", ">Net", ">Came", ">Went"],
        (
            [
                *(
                    one.portfolio,
                    str(one.date),
                    f"{one.members:,}",
                    money(one.gross_amount),
                    money(one.net_amount),
                ),
                *(f"{one.came_count:,}", f"{one.went_count:,}"),
            ]
            for one in found.snapshots
        ),
    )
    if more := found.portfolios - len(found.snapshots):
        say(f"With {more:,} more, {count(found.came_count, 'holding')} came and {found.went_count:,} went.")
    say("--json lists the largest holdings of each.")


def _show_snapshot(one: UnderstoodSnapshot) -> None:
    valued = f", at the prices of {one.valued_on}" * (one.valued_on != one.date)
    heading(f"'{one.portfolio}' has {count(one.members, 'holding')} from {one.date}{valued}")
    if one.holdings:
        titles = [
            "Holding",
            ">Size",
            f">Exposure, {one.currency}",
            "Terms" * any(row.terms or row.type for row in one.holdings),
        ]
        table(titles, map(_line, one.holdings), prose=True)
    lacking = f"{count(one.not_valued, 'holding')} without a market value or a price"
    facts(
        [
            ("Not listed", f"{more:,} smaller" if (more := one.members - len(one.holdings)) else None),
            ("Gross", money(one.gross_amount, one.currency)),
            ("Net", money(one.net_amount, one.currency)),
            ("Not in these", lacking if one.not_valued else None),
            ("Came", "all of them" if 0 < one.came_count == one.members else _some(one.came, one.came_count)),
            ("Went", _some(one.went, one.went_count)),
        ]
    )


def _line(row: UnderstoodHolding) -> list[Cell]:
    size = ABSENT if row.quantity is None else f"{row.quantity:,.10g}"
    return [
        row.series,
        size if row.amount is None else money(row.amount, row.currency),
        money(row.exposure_amount),
        ", ".join(filter(None, [row.type and f"{row.type} in {row.currency}", row.terms])),
    ]


def _some(names: list[str], total: int) -> str | None:
    return ", ".join(names) + f" and {total - len(names):,} more" * (total > len(names)) or None
