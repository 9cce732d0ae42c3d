"""Whether a desk may use the internal model: its backtest and its P&L attribution (MAR32.18, 32.19 and 32.42)."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import get_args

import numpy as np

from app.errors import Invalid, NotReady
from app.risk.capital.zones import BACKTEST_DAYS, DESK_LIMITS
from app.risk.outcomes import Basis
from app.risk.portfolio.attribution import AttributionZone, attribution
from app.schemas.capital import Capital
from app.schemas.frtb import FrtbDesk
from app.services.notes import sentences
from app.services.records.series_view import SeriesView
from app.services.records.track_records import newest_rows
from app.store.records.observations import StoredObservation

_LOWER_LEVEL = 0.975


def attribution_zone(days: Sequence[StoredObservation]) -> tuple[AttributionZone | None, int]:
    """On the last 250 of these days, with how many of them have both P&Ls."""
    both = [
        (row.hypothetical_pnl, row.value)
        for row in days[-BACKTEST_DAYS:]
        if row.value is not None and row.hypothetical_pnl is not None
    ]
    return attribution(*np.array(both).T).zone if len(both) > 1 else None, len(both)


def desk_tests(
    view: SeriesView, evening: date, capital: Capital | None, *, in_scope: bool = True
) -> FrtbDesk:
    """`capital` is the desk's own official charge on that evening."""
    counts = {0.99: capital.violations if capital else None, _LOWER_LEVEL: _lower_count(view, capital)}
    zone, compared = attribution_zone(view.observations(until=evening, last=BACKTEST_DAYS))
    judged = capital.backtest_days if capital else 0
    failed = [
        f"It has {count} violations at {level:.1%}, and may have {DESK_LIMITS[level]}.".replace(".0%", "%")
        for level, count in counts.items()
        if count is not None and count > DESK_LIMITS[level]
    ]
    # A count can only grow as the year fills up, but the zone of a few days says little.
    if zone == "red" and compared >= BACKTEST_DAYS:
        failed.append("Its P&L attribution is in the red zone.")
    gaps = []
    if capital is None:
        gaps.append("It has no official VaR to backtest.")
    elif counts[_LOWER_LEVEL] is None:
        gaps.append("Its official model has no 97.5% VaR for every day.")
    elif judged < BACKTEST_DAYS:
        gaps.append(f"Its backtest covers {judged} of {BACKTEST_DAYS} days.")
    if compared < BACKTEST_DAYS:
        gaps.append(f"{compared} of {BACKTEST_DAYS} days have the hypothetical P&L that attribution needs.")
    return FrtbDesk(
        series=view.series.name,
        in_scope=in_scope,
        backtest_days=judged,
        violations_99=counts[0.99],
        violations_975=counts[_LOWER_LEVEL],
        attribution_days=compared,
        attribution_zone=zone,
        eligible=False if failed else None if gaps else True,
        note=sentences(*failed or gaps),
    )


def _lower_count(view: SeriesView, capital: Capital | None) -> int | None:
    if capital and _LOWER_LEVEL in (model := view.model(capital.model)).levels:
        with suppress(NotReady, Invalid):
            record = newest_rows(view, model, "as_reported", BACKTEST_DAYS + 1, capital.as_of)
            rows = record.rows(end=capital.as_of, judged=True)[-BACKTEST_DAYS:]
            if not np.isnan(record.var_at(_LOWER_LEVEL)[rows]).any():
                return max(int(record.violations(_LOWER_LEVEL, one)[rows].sum()) for one in get_args(Basis))
    return None
