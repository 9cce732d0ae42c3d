"""Check posted holdings against their members, and fix the routes between their currencies."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Protocol

from app import request_limits as limits
from app.errors import Invalid
from app.ingest.readers.holdings import HoldingRow
from app.inputs import Kind
from app.risk.portfolio.holdings import Holding, Route, Snapshot, route_between
from app.schemas.portfolios import PostedHolding
from app.services.calendars import day_number
from app.services.records.members import WITHOUT_VALUE
from app.store.portfolios.inputs import Link

_SIZES: dict[Kind, tuple[str, ...]] = {
    "price": ("amount", "quantity"),
    **dict.fromkeys(("log_return", "simple_return", "yield"), ("amount",)),
    **dict.fromkeys(("level", "pnl", "portfolio"), ("quantity",)),
}


class Definition(Protocol):
    @property
    def kind(self) -> Kind: ...
    @property
    def currency(self) -> str | None: ...
    @property
    def base(self) -> str | None: ...
    @property
    def archived_at(self) -> datetime | None: ...


def rows_from_json(holdings: Sequence[PostedHolding], place: str) -> list[HoldingRow]:
    return [
        HoldingRow(
            one["series"],
            one.get("amount"),
            one.get("quantity"),
            proxy and proxy["series"],
            proxy and proxy.get("beta"),
            f"{place}[{number}]",
        )
        for number, one in enumerate(holdings)
        for proxy in [one.get("proxy") or None]
    ]


class Structure:
    """Which portfolios hold which, on any date, and the currencies of what else they hold."""

    def __init__(self, series: Mapping[str, Definition], members: Iterable[Link] = ()) -> None:
        """`series` are all that exist, oldest first: of two rates for one pair, the older is used."""
        self._series = series
        self._inner: dict[str, set[str]] = defaultdict(set)
        self._outer: dict[str, set[str]] = defaultdict(set)
        self._currencies: dict[str, set[str]] = defaultdict(set)
        self._rates = {
            (one.base, one.currency): name
            for name, one in reversed(list(series.items()))
            if one.base and one.currency and not one.archived_at
        }
        self._routes: dict[tuple[str, str], Route | None] = {}
        for member in members:
            self._add(*member)

    def _add(self, portfolio: str, inner: str | None, currency: str) -> None:
        if inner:
            self._inner[portfolio].add(inner)
            self._outer[inner].add(portfolio)
        else:
            self._currencies[portfolio].add(currency)

    def outer(self, portfolio: str) -> set[str]:
        """The portfolios above one."""
        return set().union(*_levels(self._outer, portfolio))

    def holdings(
        self, portfolio: str, currency: str, rows: Sequence[HoldingRow], *, stored: bool = True
    ) -> list[Holding]:
        """Refuses the first row that cannot be held. Trades that are not `stored` make no circle."""
        if len(rows) > limits.HOLDINGS:
            raise Invalid(
                f"A snapshot of '{portfolio}' has over {limits.HOLDINGS:,} holdings. Group them in portfolios."
            )
        held: dict[str, Holding] = {}
        for row in rows:
            try:
                if row.series in held:
                    raise Invalid("is listed twice. Give it once, with the net size.")
                held[row.series] = self._holding(row, currency)
                if stored:
                    self._enter(portfolio, row.series)
            except Invalid as problem:
                raise Invalid(f"In {row.place}, '{row.series}' {problem.detail}") from None
        return sorted(held.values())

    def _holding(self, row: HoldingRow, currency: str) -> Holding:
        member = self._usable(row.series)
        if member.kind == "volatility":
            raise Invalid(
                "is a volatility, which cannot be held itself. Hold an option on it, or `sensitivities`."
            )
        if not member.currency:
            raise Invalid(f"has no currency. Give it one with PUT /v1/series/{row.series}.")
        if self._route(member.currency, currency) is None:
            raise Invalid(
                f"is in {member.currency}, and no exchange rate leads to {currency}. Create a series with "
                f'{{"kind": "price", "base": "{currency}", "currency": "{member.currency}"}}, and post its history.'
            )
        sizes = {
            name: size
            for name, size in (("amount", row.amount), ("quantity", row.quantity))
            if size is not None
        }
        if not sizes and member.kind in ("pnl", "portfolio"):
            sizes = {"quantity": 1.0}
        if len(sizes) != 1 or not sizes.keys() <= set(_SIZES[member.kind]):
            raise Invalid(
                f"is of the kind {member.kind}. Give its {' or its '.join(_SIZES[member.kind])}, and no other size."
            )
        if row.proxy:
            self._check_proxy(row, member)
        beta = 1.0 if row.beta is None or not row.proxy else row.beta
        return Holding(row.series, sum(sizes.values()), "quantity" in sizes, row.proxy or "", beta)

    def _usable(self, name: str) -> Definition:
        if name not in self._series:
            raise Invalid(f"is no series. Create it with PUT /v1/series/{name}, or see GET /v1/series.")
        if self._series[name].archived_at:
            raise Invalid(f"is archived. An officer can restore it with PUT /v1/series/{name}.")
        return self._series[name]

    def _check_proxy(self, row: HoldingRow, member: Definition) -> None:
        try:
            proxy = self._usable(row.proxy or "")
        except Invalid as problem:
            raise Invalid(f"has the proxy '{row.proxy}', which {problem.detail}") from None
        if "portfolio" in (member.kind, proxy.kind) or row.proxy == row.series:
            raise Invalid(
                f"cannot have the proxy '{row.proxy}'. A proxy is another series, and neither is a portfolio."
            )
        if (member.kind in WITHOUT_VALUE) != (proxy.kind in WITHOUT_VALUE):
            raise Invalid(
                f"is of the kind {member.kind} and its proxy '{row.proxy}' of the kind {proxy.kind}, "
                "so one has returns and the other changes. Choose a proxy that moves as the member does."
            )

    def _enter(self, portfolio: str, name: str) -> None:
        member = self._series[name]
        if member.kind == "portfolio" and name not in self._inner[portfolio]:
            above, below = _levels(self._outer, portfolio), _levels(self._inner, name)
            if name == portfolio or any(portfolio in level for level in below):
                raise Invalid(
                    f"cannot be held by '{portfolio}': that makes a cycle, in which it holds itself. Leave it out."
                )
            if len(above) + len(below) + 2 > limits.PORTFOLIO_DEPTH:
                raise Invalid(
                    f"would nest portfolios over {limits.PORTFOLIO_DEPTH} deep. Hold its members directly."
                )
        self._add(portfolio, name if member.kind == "portfolio" else None, member.currency or "")

    def snapshot(self, portfolio: str, day: date, held: Sequence[Holding]) -> Snapshot:
        """With a route from each currency that it holds in the end, to its own and to those of the portfolios above."""
        sources = {self._series[one.series].currency for one in held}
        for name in {one.series for one in held if self._series[one.series].kind == "portfolio"}:
            for inner in {name}.union(*_levels(self._inner, name)):
                sources |= self._currencies[inner]
        targets = {self._series[name].currency for name in (portfolio, *self.outer(portfolio))}
        pairs = [(source, target) for source in sources for target in targets if source and target]
        return Snapshot(
            day_number(day), held, {pair: route for pair in pairs if (route := self._route(*pair))}
        )

    def _route(self, source: str, target: str) -> Route | None:
        if (source, target) not in self._routes:
            self._routes[source, target] = route_between(source, target, self._rates)
        return self._routes[source, target]


def _levels(edges: Mapping[str, Collection[str]], start: str) -> list[set[str]]:
    """What is one step from `start`, two steps, and so on."""
    levels = [{start}]
    while following := {one for name in levels[-1] for one in edges.get(name, ())}:
        levels.append(following)
    return levels[1:]
