"""A position is held until the next one is stated, so adding or withdrawing one reaches other days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import sqlalchemy as sa

from app.risk.capital.zones import LEVEL
from app.services.records.revisions import Changes
from app.services.records.series_view import SeriesView
from app.services.records.track_records import AsOfRange, load_tracks
from app.store.catalogue.series import SeriesRecord
from app.store.database import LATEST
from app.store.records import observations
from app.store.records.observations import StoredObservation

# Positions are built up and run down, but a change of unit is a thousandfold.
_LEAP = 100


def review_positions(connection: sa.Connection, changes: Changes) -> list[str]:
    """Returns warnings. A late position is guarded, and a conflict where it would erase an actual violation."""
    series, rows = changes.series, [revision.observation for revision in changes.revisions]
    first = next((row for row in rows if row.position is not None or row.actual_pnl is not None), None)
    if first is None or series.kind == "pnl":
        return []
    opening = observations.position_before(connection, series, first.date, LATEST)
    stated = {row.date: row.position for row in rows if row.position is not None}
    if opening is None and not stated:
        return ["The actual P&L is stored but not judged, as there is no position to make the VaR an amount."]
    warnings = [*_leaps(opening, stated)][:1]
    if changes.amounts_from:
        _fill_past_position(connection, changes, changes.amounts_from, stated)
    return warnings


def _leaps(held: float | None, stated: dict[date, float]) -> Iterator[str]:
    for day, position in stated.items():
        if held and position and max(held / position, position / held) >= _LEAP:
            yield f"The position goes from {held:,.12g} to {position:,.12g} on {day}. Check its unit."
        held = position


def _fill_past_position(
    connection: sa.Connection, changes: Changes, since: date, stated: dict[date, float]
) -> None:
    series = changes.series
    later = observations.read(connection, series.id, since=since)
    known = {row.date: row.position for row in later if row.position is not None} | stated
    held = stated[since]
    by_evening = {row.date: (held := known.get(row.date, held)) for row in later}
    if erased := _first_violation_erased(SeriesView.of(connection, series), by_evening):
        figures = [
            ("position", observations.position_before(connection, series, since, LATEST), stated[since])
        ]
        changes.add_conflict(since, figures, f"gains a position that erases the actual violation of {erased}")
    was = observations.position_before(connection, series, since, LATEST)
    until_now = {row.date: (was := was if row.position is None else row.position) for row in later}
    altered = next((row.date for row in later[:-1] if by_evening[row.date] != until_now[row.date]), None)
    if altered is None:
        return
    end = min((day for day in known if day > altered), default=None)
    reach = f"until {end}" if end else "from then on, today's charge included"
    changes.guarded[altered] = (
        f"The position on {altered} changes the amounts {reach}, apart from those reported live."
    )


def _first_violation_erased(view: SeriesView, by_evening: dict[date, float]) -> date | None:
    erased = []
    for track in load_tracks(
        view, view.active_models, ["as_reported"], AsOfRange(since=min(by_evening))
    ).values():
        refilled = replace(track, position=np.array([by_evening[evening] for evening in track.evenings]))
        covered = track.violations(LEVEL, "actual") & ~refilled.violations(LEVEL, "actual")
        # A position that was reported live stands.
        stands = [mark is not None and mark.position is not None for mark in track.marks]
        erased += [track.dates[row] for row in np.flatnonzero(covered) if not stands[row]]
    return min(erased, default=None)


def position_lost(
    connection: sa.Connection,
    series: SeriesRecord,
    removed: StoredObservation,
    following: StoredObservation | None,
) -> list[str]:
    """A warning, if later days rely on the position that a withdrawn day stated."""
    if removed.position is None or (following and following.position is not None):
        return []
    earlier = observations.position_before(connection, series, removed.date, LATEST)
    if earlier == removed.position:
        return []
    return [
        f"The position of {removed.position:,.12g} goes with this day, so later days have "
        f"{'none' if earlier is None else f'{earlier:,.12g}'}, and their amounts and charges change. "
        f"If it was right, post it with {following.date if following else 'the next day'}."
    ]
