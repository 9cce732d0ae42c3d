"""What the reader of a portfolio's figure should know of the scenarios behind it."""

from collections.abc import Sequence

import numpy as np

from app.risk.base import IntArray
from app.risk.capital.zones import BACKTEST_DAYS, LEVEL
from app.risk.models.history import lookback
from app.risk.models.specs import ModelSpec
from app.risk.portfolio.contributions import share_of
from app.risk.portfolio.fill import FEWEST_OWN_DAYS
from app.risk.portfolio.quotes import NEVER
from app.risk.portfolio.scenarios import Scenarios
from app.risk.portfolio.valuation import Valuation
from app.services.calendars import date_of
from app.services.notes import sentences, some_of

_MOST_YOUNG_SHARE = 0.1
# A stored forecast tells by these words that its charge is provisional, so they must stay.
_TOO_YOUNG = "Provisional: holdings with under"
_STAND_INS_TOLD = 5
_FEW_HOLIDAYS = 5


def evening_note(scenarios: Scenarios, carried: Sequence[str], spec: ModelSpec) -> str | None:
    """For a forecast."""
    start = scenarios.start_for(lookback(spec))
    return sentences(
        f"The evening was closed without {some_of(carried)}: the last value is carried." if carried else None,
        _ended_note(scenarios),
        _older_vector_note(scenarios),
        window_note(scenarios, start),
        _young_share_note(scenarios, start, spec),
    )


def window_note(scenarios: Scenarios, start: int) -> str | None:
    """For the scenario P&Ls from the move `start` on."""
    proxied = scenarios.proxied_at(start)
    # The days before it are those of a series that is read together with a younger one.
    cut_short = start == scenarios.start > _FEW_HOLIDAYS
    return sentences(
        f"The window has {scenarios.stop - start} days: '{scenarios.limited_by}' has no more."
        if cut_short
        else None,
        f"A proxy's returns fill the window's early days for {some_of(proxied)}." if proxied else None,
        _filled_note(scenarios, start),
        _unfilled_note(scenarios, start),
        _gap_note(scenarios, start),
        _stand_in_note(scenarios, start),
    )


def valuation_note(valuation: Valuation, carried: Sequence[str]) -> str | None:
    """For the values of an evening's holdings, or their sensitivities."""
    positions, linear = valuation.positions, len(valuation.exposure)
    ended = positions.names(linear + np.flatnonzero(positions.instruments.ends <= valuation.day))
    unknown = positions.names(np.flatnonzero(np.isnan(valuation.values)))
    return sentences(
        f"These have not reached {date_of(valuation.day)}, so their last value is used: {some_of(carried)}."
        if carried
        else None,
        f"These have matured or expired, and are worth nothing: {some_of(ended)}." if ended else None,
        f"These have no price yet: {some_of(unknown)}." if unknown else None,
        *(f"On this evening {what}." for what in valuation.stand_ins[:_STAND_INS_TOLD]),
    )


def rests_on_young_holdings(forecast_note: str | None) -> bool:
    return _TOO_YOUNG in (forecast_note or "")


def _ended_note(scenarios: Scenarios) -> str | None:
    held = scenarios.positions
    lasts = {name: held.market.quotes[name].days[-1:] for name, due in held.due.items() if due == NEVER}
    ended = sorted(name for name, last in lasts.items() if (last < scenarios.day).any())
    return f"These have ended and are still held, at their last value: {some_of(ended)}." if ended else None


def _older_vector_note(scenarios: Scenarios) -> str | None:
    held, day = scenarios.positions, scenarios.day
    evenings = {
        one.series: held.market.vectors[one.series][one.vector - 1].as_of
        for one in held.factors
        if one.vector
    }
    older = [f"{name} ({date_of(evening)})" for name, evening in evenings.items() if evening < day]
    return f"The scenario P&L is that of an earlier evening for {some_of(older)}." if older else None


def _filled_note(scenarios: Scenarios, start: int) -> str | None:
    if len(young := scenarios.young_at(start)):
        young = np.setdiff1d(young, scenarios.young_at(start, FEWEST_OWN_DAYS))
    if not len(young):
        return None
    return f"The window's days before their own history are filled for {_named(scenarios, young)}."


def _unfilled_note(scenarios: Scenarios, start: int) -> str | None:
    if not len(young := scenarios.young_at(start, FEWEST_OWN_DAYS)):
        return None
    return (
        f"{_TOO_YOUNG} {FEWEST_OWN_DAYS} days of history count as zero before them: {_named(scenarios, young)}. "
        "Post more history, or give a proxy."
    )


def _gap_note(scenarios: Scenarios, start: int) -> str | None:
    if not len(lines := scenarios.with_gaps(start)):
        return None
    unfilled = scenarios.unfilled_gaps(start)
    filled = np.setdiff1d(lines, unfilled)
    return sentences(
        f"Long gaps in the history are filled for {_named(scenarios, filled)}." if len(filled) else None,
        f"{_TOO_YOUNG} {FEWEST_OWN_DAYS} days of history count as zero in their gaps: {_named(scenarios, unfilled)}."
        if len(unfilled)
        else None,
    )


def _young_share_note(scenarios: Scenarios, start: int, spec: ModelSpec) -> str | None:
    young = scenarios.young_at(scenarios.start, BACKTEST_DAYS)
    share = abs(share_of(scenarios, start, spec, LEVEL, young)) if len(young) else 0.0
    if share <= _MOST_YOUNG_SHARE:
        return None
    return f"{_TOO_YOUNG} {BACKTEST_DAYS} days of history carry {share:.0%} of the VaR: {_named(scenarios, young)}."


def _stand_in_note(scenarios: Scenarios, start: int) -> str | None:
    notes = []
    for what, among in sorted(scenarios.revalued(start)[0].stand_ins.items()):
        if len(moves := start + np.flatnonzero(among)):
            first = scenarios.moves.grid.dates[moves[0]]
            which = (
                f"{len(moves)} scenarios, the first of {first}"
                if len(moves) > 1
                else f"the scenario of {first}"
            )
            notes.append(f"In {which}, {what}.")
    more = len(notes) - _STAND_INS_TOLD
    return sentences(
        *notes[:_STAND_INS_TOLD], f"The like holds for {more} more series." if more > 0 else None
    )


def _named(scenarios: Scenarios, lines: IntArray) -> str:
    return some_of(scenarios.positions.names(lines))
