"""Check posted holdings against their members, and fix the routes between their currencies."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Protocol

from app import request_limits as limits
from app.errors import Invalid
from app.ingest.readers.holdings import HoldingRow
from app.inputs import Kind, Unit
from app.risk.base import UnusableInput
from app.risk.instruments.curves import CurveSpec
from app.risk.instruments.instrument import Known
from app.risk.instruments.specs import Instrument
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
    def unit(self) -> Unit | None: ...
    @property
    def duration(self) -> float | None: ...
    @property
    def archived_at(self) -> datetime | None: ...


def rows_from_json(holdings: Sequence[PostedHolding], place: str) -> list[HoldingRow]:
    return [_row_from_json(one, f"{place}[{number}]") for number, one in enumerate(holdings)]


def _row_from_json(holding: PostedHolding, place: str) -> HoldingRow:
    name, instrument, proxy = holding.get("series"), holding.get("instrument"), holding.get("proxy") or None
    if bool(name) == bool(instrument):
        raise Invalid(f"In {place}, give either the `series` that is held or an `instrument`, and not both.")
    return HoldingRow(
        instrument.id if instrument else str(name),
        holding.get("amount"),
        holding.get("quantity"),
        proxy and proxy["series"],
        proxy and proxy.get("beta"),
        place,
        instrument,
    )


class Structure:
    """Which portfolios hold which, on any date, and the currencies of what else they hold."""

    def __init__(
        self,
        series: Mapping[str, Definition],
        members: Iterable[Link] = (),
        curves: Mapping[str, CurveSpec] = {},
    ) -> None:
        """`series` are all that exist, oldest first: of two rates for one pair, the older is used."""
        self.series, self._known = series, Known(series, curves)
        self._sound_curves: set[str] = set()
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

    def holds_others(self, portfolio: str) -> bool:
        """Whether it holds a portfolio on any date."""
        return bool(self._inner.get(portfolio))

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
                    raise Invalid(
                        "is listed twice. Give it once, with the net size"
                        + ", or give each its own id" * bool(row.instrument)
                        + "."
                    )
                if row.instrument:
                    held[row.series] = self._instrument(row, row.instrument, currency)
                else:
                    held[row.series] = self._holding(row, currency)
                if stored:
                    self._enter(portfolio, held[row.series])
            except (Invalid, UnusableInput) as problem:
                raise Invalid(f"In {row.place}, '{row.series}' {problem}") from None
        return sorted(held.values())

    def _holding(self, row: HoldingRow, currency: str) -> Holding:
        member = self._usable(row.series)
        if member.kind == "volatility":
            raise Invalid(
                "is a volatility, which cannot be held itself. Hold an option on it, or `sensitivities`."
            )
        if not member.currency:
            raise Invalid(f"has no currency. Give it one with PUT /v1/series/{row.series}.")
        self._require_route(member.currency, currency)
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

    def _instrument(self, row: HoldingRow, terms: Instrument, currency: str) -> Holding:
        if row.amount is not None or row.proxy:
            raise Invalid("is an instrument. Give its quantity, and no amount or proxy.")
        instrument = terms.checked(self._known)
        for curve in set(filter(None, instrument.curves_named)) - self._sound_curves:
            # A series can be redefined or archived for as long as nothing holds it.
            self._known.check_points(self._known.curves[curve])
            self._require_active(self._known.curves[curve].series)
            self._sound_curves.add(curve)
        self._require_active(filter(None, instrument.series_named))
        for own in instrument.currencies:
            self._require_route(own, currency)
        return Holding(
            instrument.id, 1.0 if row.quantity is None else row.quantity, True, instrument=instrument
        )

    def _require_route(self, source: str, target: str) -> None:
        if self.route(source, target) is None:
            raise Invalid(
                f"is in {source}, and no exchange rate leads to {target}. Create a series with "
                f'{{"kind": "price", "base": "{target}", "currency": "{source}"}}, and post its history.'
            )

    def _require_active(self, names: Iterable[str]) -> None:
        for name in names:
            try:
                self._usable(name)
            except Invalid as problem:
                raise Invalid(f"is priced from '{name}', which {problem.detail}") from None

    def _usable(self, name: str) -> Definition:
        if name not in self.series:
            raise Invalid(f"is no series. Create it with PUT /v1/series/{name}, or see GET /v1/series.")
        if self.series[name].archived_at:
            raise Invalid(f"is archived. An officer can restore it with PUT /v1/series/{name}.")
        return self.series[name]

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

    def _enter(self, portfolio: str, holding: Holding) -> None:
        if holding.instrument:
            self._currencies[portfolio].update(holding.instrument.currencies)
            return
        name, member = holding.series, self.series[holding.series]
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
        members = [one.series for one in held if one.instrument is None]
        instruments = [one.instrument for one in held if one.instrument]
        if sum(one.payments_after(day_number(day)) for one in instruments) > limits.PAYMENTS:
            raise Invalid(
                f"The instruments of '{portfolio}' on {day} have over {limits.PAYMENTS:,} payments to come. "
                "Check their maturities, or group them in portfolios."
            )
        sources = {self.series[name].currency for name in members}.union(
            *(one.currencies for one in instruments)
        )
        for name in {name for name in members if self.series[name].kind == "portfolio"}:
            for inner in {name}.union(*_levels(self._inner, name)):
                sources |= self._currencies[inner]
        targets = {self.series[name].currency for name in (portfolio, *self.outer(portfolio))}
        pairs = [(source, target) for source in sources for target in targets if source and target]
        routes = {pair: route for pair in pairs if (route := self.route(*pair))}
        curves = {name: self._known.curves[name] for one in instruments for name in one.curves_named if name}
        return Snapshot(day_number(day), held, routes, curves)

    def route(self, source: str, target: str) -> Route | None:
        if (source, target) not in self._routes:
            self._routes[source, target] = route_between(source, target, self._rates)
        return self._routes[source, target]


def _levels(edges: Mapping[str, Collection[str]], start: str) -> list[set[str]]:
    """What is one step from `start`, two steps, and so on."""
    levels = [{start}]
    while following := {one for name in levels[-1] for one in edges.get(name, ())}:
        levels.append(following)
    return levels[1:]
