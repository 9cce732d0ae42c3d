"""Long gaps inside the histories of linear holdings. Left alone, they would count as days without a move."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from app.risk.base import BoolArray, IntArray
from app.risk.portfolio.moves import PastMoves
from app.risk.portfolio.positions import Positions

# More than any market's longest holiday. A gap that the other holdings share has no days on the grid.
_FEWEST_DAYS_MISSED = 10


class Gap(NamedTuple):
    factors: IntArray
    """The places of those that lack just these moves."""
    moves: BoolArray
    """By move of the grid."""


def gaps_of(positions: Positions, past: PastMoves, day: int) -> list[Gap]:
    """Those that have ended by an evening, so that no later price changes its scenarios."""
    grid, alike = past.grid, defaultdict(list)
    for place, histories in positions.with_gaps:
        spans = set()
        for quotes in (one for name, one in histories.items() if not past.is_still(name)):
            for before, after in quotes.gaps[quotes.gaps[:, 1] <= day].tolist():
                first, stop = int(grid.days.searchsorted(before, "right")), int(grid.days.searchsorted(after))
                if stop - first >= _FEWEST_DAYS_MISSED:
                    # A price's first move after a gap is that of the whole gap, and no day's.
                    spans.add(
                        (max(first - grid.span, 0), stop - (quotes.rule not in ("ratio", "difference")))
                    )
        if spans:
            alike[tuple(sorted(spans))].append(place)
    found = []
    for missed, places in sorted(alike.items()):
        moves = np.zeros(len(grid.ends), np.bool_)
        for first, stop in missed:
            moves[first:stop] = True
        found.append(Gap(np.array(places), moves))
    return found
