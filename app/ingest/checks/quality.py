"""Stale runs, gaps and jumps: reported, never refused, since real markets have all three."""

import datetime
import math
import operator
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import Protocol

from app.inputs import AMOUNT_KINDS, RATIO_KINDS, RETURN_KINDS, UNITS_PER_ONE, Finding, Kind, Unit

STALE_DAYS = 5
GAP_DAYS = 7
# In median absolute moves; about ten standard deviations of a normal law.
JUMP_SIZE = 15
# A return this large is a jump even where there is no history to compare it with.
JUMP_RETURN = 0.2
ENOUGH_MOVES = 20
_USUAL_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_POWERS_OF_TEN = (10, 100, 1_000, 10_000)


class _Priced(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def split(self) -> float | None: ...


def quality_findings(
    dates: Sequence[datetime.date],
    values: Sequence[float],
    kind: Kind,
    unit: Unit | None,
    recent: Sequence[float] = (),
    stored_dates: Sequence[datetime.date] = (),
    actions: Sequence[tuple[float | None, float | None]] = (),
) -> list[Finding]:
    """In date order. `recent` holds the values just before the first date, and `stored_dates` the days
    from the last of those on that the series has already. `actions` holds each date's split and dividend.
    """
    findings = [
        *_stale_runs(dates, values, recent),
        *_gaps(sorted({*stored_dates, *dates})),
        *_jumps(dates, [*recent, *values], kind, unit, actions),
    ]
    return sorted(findings, key=lambda finding: finding.dates[0])


def moves(values: Sequence[float], kind: Kind, unit: Unit | None) -> list[float]:
    """Each day's change: a fraction for returns, prices and volatilities, otherwise in the series' own unit."""
    if kind in RETURN_KINDS:
        per_one = UNITS_PER_ONE[unit or "fraction"]
        return [value / per_one for value in values]
    if kind in AMOUNT_KINDS:
        return list(values)
    if kind in RATIO_KINDS and min(values, default=0) > 0:
        values = list(map(math.log, values))
    elif kind in RATIO_KINDS:
        return [math.log(b) - math.log(a) if a > 0 and b > 0 else 0.0 for a, b in pairwise(values)]
    return list(map(operator.sub, values[1:], values))


def per_latest_share(rows: Sequence[_Priced]) -> list[float]:
    """The values as if every split among them had happened before the first."""
    values, shares = [], 1.0
    for row in reversed(rows):
        values.append(row.value / shares)
        shares = min(max(shares * (row.split or 1), 1e-30), 1e30)
    return values[::-1]


def typical_size(values: Iterable[float]) -> float:
    """The median absolute value, leaving out zeros so that a thin market keeps its scale."""
    sizes = sorted(map(abs, filter(None, values)))
    return sizes[(len(sizes) - 1) // 2] if sizes else 0.0


def _stale_runs(
    dates: Sequence[datetime.date], values: Sequence[float], recent: Sequence[float]
) -> Iterable[Finding]:
    if (
        len(values) > STALE_DAYS
        and not any(map(operator.eq, values[1:], values))
        and values[0] not in recent[-1:]
    ):
        return
    start = 0
    for value, run in groupby(values):
        length = sum(1 for _ in run)
        before = 0
        while start == 0 and before < len(recent) and recent[-1 - before] == value:
            before += 1
        if length + before >= STALE_DAYS:
            first, last = dates[start], dates[start + length - 1]
            message = f"The value stays at {value:g} for {length + before} observations, to {last}."
            yield Finding(kind="stale", dates=[first, last], message=message)
        start += length


def _gaps(dates: Sequence[datetime.date]) -> Iterable[Finding]:
    for before, after in pairwise(dates):
        if (days := (after - before).days) > GAP_DAYS:
            message = f"There is a gap of {days} days, from {before} to {after}."
            yield Finding(kind="gap", dates=[before, after], message=message)


def _jumps(
    dates: Sequence[datetime.date],
    values: Sequence[float],
    kind: Kind,
    unit: Unit | None,
    actions: Sequence[tuple[float | None, float | None]],
) -> Iterable[Finding]:
    """`values` may begin before `dates`, so days are counted from the end."""
    changes = moves(values, kind, unit)
    count = min(len(dates), len(changes))
    declared = {at: action for at in range(-min(count, len(actions)), 0) if any(action := actions[at])}
    for at, (split, dividend) in declared.items():
        (changes[at],) = moves([values[at - 1], values[at] * (split or 1) + (dividend or 0)], kind, unit)
    relative = kind in RETURN_KINDS or kind in RATIO_KINDS
    usual = typical_size(changes) if len(changes) - changes.count(0.0) >= ENOUGH_MOVES else 0.0
    threshold = JUMP_SIZE * usual if usual else JUMP_RETURN if relative else math.inf
    for at in range(-count, 0):
        if abs(change := changes[at]) < threshold:
            continue
        shown = math.expm1(min(change, 700)) if kind in RATIO_KINDS else change
        size = f"{100 * shown:+.3g}%" if relative else f"{shown:+.6g}"
        comparison = f", {abs(change) / usual:.3g} times the usual" if usual else ""
        jump = Finding(
            kind="jump", dates=[dates[at]], message=f"The move on {dates[at]} is {size}{comparison}."
        )
        if at not in declared:
            yield _with_cause(jump, values, len(values) + at, kind, usual if kind in RATIO_KINDS else 0)
        elif (split := declared[at][0]) and abs(
            moves([values[at - 1], values[at]], kind, unit)[0]
        ) < threshold:
            why = "The price itself hardly moved, so it may be adjusted for the split already."
            yield _explained(jump, "adjusted", split, why)
        else:
            yield jump


def _with_cause(jump: Finding, values: Sequence[float], at: int, kind: Kind, usual: float) -> Finding:
    """A move by a round factor is seldom the market's. A split lasts, and a slip is soon undone."""
    if kind in RETURN_KINDS or kind in AMOUNT_KINDS or values[at] * values[at - 1] <= 0:
        return jump
    factor, tolerance = values[at] / values[at - 1], min(max(0.04, 5 * usual), 0.1)

    def near(ratio: float, target: float) -> bool:
        return math.isclose(ratio, target, rel_tol=tolerance)

    def round_factor(sizes: Sequence[float]) -> float | None:
        best = min((*sizes, *(1 / size for size in sizes)), key=lambda size: abs(factor / size - 1))
        return best if near(factor, best) else None

    def nearer_before(value: float) -> bool:
        return value > 0 and abs(math.log(value / values[at - 1])) < abs(math.log(value / values[at]))

    undone = kind == "price" and any(map(nearer_before, values[at + 1 : at + 6]))
    undoes = any(near(value / values[at], 1) for value in values[max(0, at - 6) : at - 1])
    split = round_factor(_USUAL_SPLITS) if kind == "price" and not (undone or undoes) else None
    power = round_factor(_POWERS_OF_TEN)
    if power and not (split and at + 1 < len(values)):
        why = f"It looks like a slipped decimal mark{', or a split' if split else ''}."
        return _explained(jump, "decimal", power, why)
    if split:
        why = f"It looks like a split. If it is one, send that day with split={1 / split:.6g}."
        return _explained(jump, "split", 1 / split, why)
    return jump


def _explained(jump: Finding, cause: str, ratio: float, why: str) -> Finding:
    return jump.model_copy(update={"cause": cause, "ratio": ratio, "message": f"{jump.message} {why}"})
