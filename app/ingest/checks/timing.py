"""Markets that close hours apart: news reaches one on the day, and the other on the next."""

import math
from collections.abc import Mapping

import numpy as np

from app.ingest.cells.cell import quoted
from app.ingest.checks.quality import moves
from app.inputs import Kind, Reading, Unit

_DAYS, _FEWEST_DAYS, _MOST_SERIES, _PAIRS_TOLD = 500, 60, 1000, 3
_LEAST_CORRELATION = 0.25
# In standard errors, beyond the largest that so many unrelated pairs would show.
_BEYOND_CHANCE = 2.5


def doubts_on_timing(held: Mapping[str, tuple[Reading, Kind, Unit | None]]) -> list[str]:
    """Compares each series' moves with every other's of the day before. Signs are used, so no one day decides."""
    recent = {}
    for name, (reading, kind, unit) in list(held.items())[:_MOST_SERIES]:
        if len(rows := reading.observations[-_DAYS:]) > _FEWEST_DAYS:
            changes = moves([row.value for row in rows], kind, unit)
            recent[name] = [row.date.toordinal() for row in rows[-len(changes) :]], changes
    if len(recent) < 2:
        return []
    days = np.unique(np.concatenate([own for own, _ in recent.values()]))
    signs = np.zeros((len(recent), len(days)), np.float32)
    for row, (own, changes) in zip(signs, recent.values(), strict=True):
        row[days.searchsorted(own)] = np.sign(np.subtract(changes, np.median(changes)))
    before, after = signs[:, :-1], signs[:, 1:]
    shared = np.maximum(abs(before) @ abs(after).T, 1)
    agreement = before @ after.T / shared
    np.fill_diagonal(agreement, 0)
    # Sheppard's formula gives the correlation of normal moves from that of their signs.
    correlation = np.sin(np.pi / 2 * agreement)
    chance = math.sqrt(2 * math.log(len(recent) * (len(recent) - 1))) + _BEYOND_CHANCE
    lagging = (abs(agreement) * np.sqrt(shared) > chance) & (abs(correlation) > _LEAST_CORRELATION)
    if not (pairs := sorted(map(tuple, np.argwhere(lagging)), key=lambda at: -abs(correlation[at]))):
        return []
    names = list(recent)
    told = "; ".join(
        f"{quoted(names[late])} lags {quoted(names[early])} by a day (correlation {correlation[early, late]:.2f})"
        for early, late in pairs[:_PAIRS_TOLD]
    )
    more = f", and so do {len(pairs) - _PAIRS_TOLD:,} more pairs" if len(pairs) > _PAIRS_TOLD else ""
    return [
        f"{told}{more}. Markets that close hours apart do that, as do dates that a time zone has shifted. Each day's "
        "closes are taken to be simultaneous, so the VaR is too low where such holdings add up, and too high where "
        "they hedge. If you can, send prices that are taken at one time of day."
    ]
