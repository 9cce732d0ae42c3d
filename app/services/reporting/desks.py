"""The bank as a tree of portfolios."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from app.schemas.overview import Desk, DeskList
from app.schemas.queries import OnDay
from app.services.paging import Listing, page_of
from app.services.records.series_view import find_series
from app.services.reporting.bank import standings_on
from app.store.catalogue import bank
from app.store.database import LATEST, Database
from app.store.portfolios import holdings
from app.store.records import figures
from app.store.records.standings import Standing


def list_desks(database: Database, query: DeskList) -> Listing[Desk]:
    known_at, names = query.known_at or LATEST, query.names
    with database.read() as connection:
        found = standings_on(connection, OnDay(as_of=query.as_of, known_at=query.known_at))
        by_name = {one.series: one for one in found}
        for name in sorted(names - by_name.keys()):
            find_series(connection, name, known_at)
        held = holdings.held_desks(connection, query.as_of or date.max, known_at)
        tree = in_tree_order(by_name, held, bank.read(connection, known_at).portfolio)
        places = [place for place in tree if not names or place[0].series in names]
        places = places[query.after : query.after + query.page_size + 1]
        evenings = {one.series: one.as_of for one, _, _ in places if one.as_of}
        trends = figures.recent_vars(connection, evenings, query.trend, known_at) if query.trend else {}
    rows = [
        Desk(
            series=one.series,
            parent=parent,
            depth=depth,
            currency=one.currency,
            as_of=one.as_of,
            var_amount=one.var_amount,
            charge_amount=one.whole_amount,
            trend=trends.get(one.series, []),
        )
        for one, parent, depth in places
    ]
    stale = any(one.stale for one, _, _ in places)
    return page_of(rows, query, lambda *_: {"after": query.after + query.page_size}, stale=stale)


def in_tree_order(
    standings: Mapping[str, Standing], held: Iterable[tuple[str, str]], top: str | None
) -> Iterator[tuple[Standing, str | None, int]]:
    """Each once, with its parent and depth. The bank's own portfolio leads."""

    def rank(name: str) -> tuple[bool, str, float, str]:
        one = standings[name]
        # Amounts in different currencies are never ranked against each other.
        return name != top, one.currency or "~", -(one.whole_amount or 0), name

    members = defaultdict(list)
    for portfolio, member in held:
        if portfolio in standings and member in standings and member != top:
            members[portfolio].append(member)
    roots = sorted(standings.keys() - {name for names in members.values() for name in names}, key=rank)
    children: dict[str, list[str]] = {}
    placed = set(roots)
    for root in roots:
        waiting = deque([root])
        while waiting:
            name = waiting.popleft()
            children[name] = sorted(set(members[name]) - placed, key=rank)
            placed.update(children[name])
            waiting += children[name]
    stack: list[tuple[str, str | None, int]] = [(name, None, 0) for name in reversed(roots)]
    while stack:
        name, parent, depth = stack.pop()
        yield standings[name], parent, depth
        stack += [(child, name, depth + 1) for child in reversed(children[name])]
