"""Load a portfolio's holdings and its members' histories, ready to revalue."""

from collections.abc import Collection, Iterable
from datetime import date
from functools import lru_cache, partial

import numpy as np
import orjson

from app.errors import Invalid, NotReady
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.specs import Instrument, parse_instrument
from app.risk.portfolio.contributions import names_of, sums_by, types_by
from app.risk.portfolio.holdings import Holding, Portfolio, Route, Snapshot
from app.risk.portfolio.market import Market, Vector
from app.risk.portfolio.quotes import Quotes
from app.risk.portfolio.revaluation import Revaluation
from app.schemas.portfolios import MemberPnl
from app.services.calendars import are_business_days, date_of, day_number, shifted
from app.services.records.members import due_after, read_members, unless_ended
from app.services.records.returns import as_days
from app.services.records.series_view import SeriesView
from app.store.catalogue.series import SeriesRecord
from app.store.portfolios import holdings, postings
from app.store.portfolios.holdings import StoredSnapshot


def require_portfolio(record: SeriesRecord) -> str:
    """Answers its currency."""
    if record.kind != "portfolio" or record.currency is None:
        raise Invalid(
            f"The series '{record.name}' is of the kind {record.kind}, and this is for portfolios. "
            'Create one with PUT /v1/series/NAME and {"kind": "portfolio", "currency": ...} to hold it.'
        )
    return record.currency


def snapshot_from(stored: StoredSnapshot) -> Snapshot:
    proxies = orjson.loads(stored.proxies)
    rows = zip(stored.members, stored.sizes, stored.by_quantity, strict=True)
    held = [Holding(name, size, by_quantity, *proxies.get(name, ())) for name, size, by_quantity in rows]
    if stored.instruments:
        instruments = zip(map(_instrument_from, stored.instruments), stored.quantities, strict=True)
        held = sorted([*held, *(Holding(one.id, size, True, instrument=one) for one, size in instruments)])
    return Snapshot(day_number(stored.date), held, routes_from(stored.routes), _curves_from(stored.curves))


# Most of a book is the same from one snapshot to the next.
@lru_cache(maxsize=2**15)
def _instrument_from(text: str) -> Instrument:
    return parse_instrument(orjson.loads(text))


@lru_cache(maxsize=256)
def _curves_from(text: str) -> dict[str, CurveSpec]:
    return {name: CurveSpec.model_validate(definition) for name, definition in orjson.loads(text).items()}


@lru_cache(maxsize=1024)
def routes_from(text: str) -> dict[tuple[str, str], Route]:
    return {(pair[:3], pair[4:]): tuple(map(tuple, route)) for pair, route in orjson.loads(text).items()}


def snapshot_to_store(portfolio_id: int, revision: int, snapshot: Snapshot) -> StoredSnapshot:
    held = snapshot.members
    routes = {f"{source}>{target}": route for (source, target), route in snapshot.routes.items()}
    instruments = [(one.instrument, one.size) for one in snapshot.holdings if one.instrument]
    return StoredSnapshot(
        *(portfolio_id, date_of(snapshot.day), revision, False),
        members=[one.series for one in held],
        sizes=[one.size for one in held],
        by_quantity=[one.by_quantity for one in held],
        proxies=orjson.dumps({one.series: (one.proxy, one.beta) for one in held if one.proxy}).decode(),
        routes=orjson.dumps(routes, option=orjson.OPT_SORT_KEYS).decode(),
        rates=sorted({rate for route in routes.values() for rate, _ in route}),
        instruments=[one.model_dump_json(exclude_none=True) for one, _ in instruments],
        quantities=[size for _, size in instruments],
        curves=orjson.dumps(
            {name: one.model_dump() for name, one in sorted(snapshot.curves.items())}
        ).decode(),
        priced_from=sorted(snapshot.priced_from()),
        currencies=sorted({currency for one, _ in instruments for currency in one.currencies}),
    )


def series_read_by(snapshots: Iterable[Snapshot]) -> set[str]:
    """Their members, proxies and rates, and what their instruments are priced from."""
    names = set()
    for snapshot in snapshots:
        names |= {name for one in snapshot.members for name in (one.series, one.proxy) if name}
        names |= snapshot.priced_from()
        names |= {rate for route in snapshot.routes.values() for rate, _ in route}
    return names


def revalue(
    view: SeriesView, since: date | None = None, until: date | None = None, also: Collection[str] = ()
) -> Revaluation:
    """From one of its evenings, or its first, to another or as far as it can go. `also` are further series to load."""
    connection, record, first, last = view.connection, view.series, since or date.min, until or date.max
    portfolios, vectors = {}, {}
    quotes: dict[str, Quotes] = {}
    level, wanted = {record.id: (record.name, require_portfolio(record))}, set(also)
    while level:
        stored = holdings.read(connection, dict.fromkeys(level, first), last, view.inputs_known_at)
        for portfolio_id, (name, currency) in level.items():
            portfolios[name] = Portfolio(
                currency, [snapshot_from(one) for one in stored[portfolio_id] if not one.withdrawn]
            )
            wanted |= series_read_by(portfolios[name].snapshots)
        found = read_members(connection, wanted - portfolios.keys() - quotes.keys(), view.inputs_known_at)
        level = {one.id: (one.name, one.quotes.currency) for one in found if one.kind == "portfolio"}
        quotes |= {one.name: one.quotes for one in found if one.kind != "portfolio"}
        priced = {one.id: one for one in found if one.kind == "pnl"}
        for series_id, posted in postings.vectors(
            connection, priced, first, last, view.inputs_known_at
        ).items():
            due = partial(due_after, priced[series_id].calendar)
            vectors[priced[series_id].name] = [
                Vector(
                    day := day_number(one.as_of),
                    as_days(one.dates).astype(np.int64),
                    np.array(one.pnl),
                    unless_ended(due(day), priced[series_id].end_date),
                )
                for one in posted
            ]
    closed = until or postings.closed_until(connection, record.id, view.inputs_known_at)
    revaluation = Revaluation(
        record.name,
        portfolios,
        Market(quotes, partial(are_business_days, record.calendar), vectors),
        since=day_number(since) if since else None,
        until=day_number(last),
        closed=day_number(closed or date.min),
    )
    if since and not until and (not revaluation.days or revaluation.held(0).is_flat):
        # A flat portfolio keeps the days of earlier holdings, and a withdrawal can have undone this evening.
        return revalue(view, also=also)
    return revaluation


def latest_evening(view: SeriesView) -> date | None:
    """A series' last date. That of a portfolio whose first history is still being computed follows from its inputs."""
    if view.series.kind != "portfolio" or view.series.reporting:
        return view.series.last_date
    changed = view.series.changed_from
    days = revalue(view, view.evening_by(shifted(changed, -1))).days if changed else None
    return view.series.last_date if days is None else max(map(date_of, days), default=None)


def evening_of(view: SeriesView, as_of: date | None) -> date:
    """A portfolio's last evening up to a day."""
    require_portfolio(view.series)
    if evening := view.evening_by(as_of or date.max):
        return evening
    when = f"by {as_of}" if as_of else "yet"
    raise NotReady(f"The portfolio '{view.series.name}' has no evening {when}. {view.why_no_evening()}")


def pnl_by_member(view: SeriesView, day: date) -> list[MemberPnl]:
    """What each direct holding made on one of the portfolio's days, the worst first."""
    revaluation, number = view.revaluation, day_number(day)
    if revaluation is None or number not in revaluation.days[1:]:
        revaluation = revalue(view, view.evening_by(shifted(day, -1)), day)
    if number not in revaluation.days[1:]:
        return []
    lines, pnl = revaluation.pnl_by_line(revaluation.days.index(number))
    sums, types = sums_by(names_of(lines, "member"), np.nan_to_num(pnl)), types_by(lines, "member")
    members = [MemberPnl(series=name, pnl_amount=made, type=types.get(name)) for name, made in sums.items()]
    return sorted(members, key=lambda one: one.pnl_amount)
