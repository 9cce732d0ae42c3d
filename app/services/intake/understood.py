"""Show back what an upload of holdings was understood to say. Its size and its cost do not grow with the bank."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from app.ingest.readers.instrument_terms import RATES
from app.risk.portfolio.holdings import Holding, Portfolio, Snapshot
from app.risk.portfolio.market import Market
from app.schemas.understood import Understood, UnderstoodHolding, UnderstoodSnapshot
from app.services.calendars import date_of, day_number
from app.services.intake.closes import Closes, Worth, worth_of
from app.services.intake.snapshots import Structure
from app.services.records.portfolios import series_read_by

_PORTFOLIOS_SHOWN = 10
_HOLDINGS_SHOWN = 20
# In a larger request, a portfolio of portfolios is not looked through.
_HOLDINGS_LOOKED_THROUGH = 5_000


class _Moved(NamedTuple):
    came: list[str]
    went: list[str]


def understood(
    posted: Sequence[tuple[str, Snapshot]],
    in_force: Mapping[str, Sequence[Holding]],
    structure: Structure,
    closes: Closes,
    notes: Sequence[str] = (),
) -> Understood:
    """`posted` is by portfolio and date. `in_force` has what each held on the evening of its first snapshot."""
    own = defaultdict(list)
    for name, snapshot in posted:
        own[name].append(snapshot)
    moved = {
        name: _moved(earlier[-1].holdings if earlier else in_force.get(name, []), last.holdings)
        for name, (*earlier, last) in own.items()
    }
    names = sorted(own, key=lambda name: (not structure.holds_others(name), -sum(map(len, moved[name]))))
    shown = {name: own[name][-1] for name in names[:_PORTFOLIOS_SHOWN]}
    inner: dict[str, Portfolio] = {}
    if any(map(structure.holds_others, shown)) and (
        sum(len(one[-1].holdings) for one in own.values()) <= _HOLDINGS_LOOKED_THROUGH
    ):
        inner = {
            name: Portfolio(structure.series[name].currency or "", one[-1:]) for name, one in own.items()
        }
    valued = [*shown.values(), *(one.snapshots[0] for one in inner.values())]
    market = closes.market(
        series_read_by(valued) - inner.keys(),
        {date_of(one.day) for one in valued},
        {name: curve for one in valued for name, curve in one.curves.items()},
    )
    # A portfolio that stands on older holdings is as new as the desks that it holds.
    newest = max(one.day for one in valued)
    days = {
        name: newest if inner and structure.holds_others(name) else one.day for name, one in shown.items()
    }
    return Understood(
        snapshots=[
            _snapshot(
                name,
                one,
                day_number(closes.day_for(date_of(days[name]))),
                moved[name],
                structure,
                market,
                inner,
            )
            for name, one in shown.items()
        ],
        portfolios=len(own),
        dates=len({snapshot.day for _, snapshot in posted}),
        came_count=sum(len(one.came) for one in moved.values()),
        went_count=sum(len(one.went) for one in moved.values()),
        notes=list(notes),
    )


def _moved(before: Iterable[Holding], after: Iterable[Holding]) -> _Moved:
    old, new = {one.series for one in before}, {one.series for one in after}
    return _Moved(sorted(new - old), sorted(old - new))


def _snapshot(
    name: str,
    snapshot: Snapshot,
    day: int,
    moved: _Moved,
    structure: Structure,
    market: Market,
    inner: Mapping[str, Portfolio],
) -> UnderstoodSnapshot:
    currency, by_member = structure.series[name].currency or "", defaultdict(list)
    for worth in (lines := worth_of(snapshot, currency, market, day, inner)):
        by_member[worth.line.member].append(worth)
    exposures = [one.exposure for one in lines if math.isfinite(one.exposure)]
    known = bool(exposures) or not lines
    largest = sorted(
        snapshot.holdings, key=lambda one: -abs(_sum(part.exposure for part in by_member[one.series]) or 0)
    )
    return UnderstoodSnapshot(
        portfolio=name,
        currency=currency,
        date=date_of(snapshot.day),
        valued_on=date_of(day),
        members=len(snapshot.holdings),
        holdings=[_holding(one, by_member[one.series], structure) for one in largest[:_HOLDINGS_SHOWN]],
        gross_amount=sum(map(abs, exposures)) if known else None,
        net_amount=sum(exposures) if known else None,
        not_valued=len(lines) - len(exposures),
        came=moved.came[:_HOLDINGS_SHOWN],
        went=moved.went[:_HOLDINGS_SHOWN],
        came_count=len(moved.came),
        went_count=len(moved.went),
    )


def _sum(figures: Iterable[float]) -> float | None:
    return total if math.isfinite(total := sum(figures)) else None


def _holding(holding: Holding, parts: Sequence[Worth], structure: Structure) -> UnderstoodHolding:
    if instrument := holding.instrument:
        currency = instrument.currencies[0]
        terms = in_words(instrument.model_dump(exclude={"id", "type", "currency"}, exclude_defaults=True))
    else:
        member = structure.series[holding.series]
        currency, terms = (
            member.currency or "",
            f"duration {member.duration or 1:g}" * (member.kind == "yield"),
        )
    return UnderstoodHolding(
        series=holding.series,
        type=instrument.type if instrument else None,
        terms=terms or None,
        currency=currency,
        amount=None if holding.by_quantity else holding.size,
        quantity=holding.size if holding.by_quantity else None,
        value_amount=_sum(one.value for one in parts),
        exposure_amount=_sum(one.exposure for one in parts),
    )


def in_words(terms: Mapping[str, Any]) -> str:
    """An instrument's terms on one line, with its rates as percentages."""

    def told(term: str, value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"{len(value)} {term}"
        if isinstance(value, Mapping):
            return f"{term} {value['amount']:,.12g} {value['currency']}"
        if term in RATES:
            return f"{term} {100 * value:.6g}%"
        return f"{term} {value:,.12g}" if isinstance(value, float) else f"{term} {value}"

    return ", ".join(told(term, value) for term, value in terms.items() if value not in (None, False))
