"""The demo's bank, loaded through the public API: its history at once, and then its last days one by one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from random import Random
from typing import Any

from app.cli.demo import bond_desk, frtb
from app.cli.demo.markets import CALENDAR, CRASH, CURVE, CURVE_POINTS, MARKETS, History, histories
from app.cli.display.terminal import progress_bar, say, warn
from app.client import ApiError, Client, JobFailed
from app.risk.models.presets import DEFAULT_PRESET, RECOMMENDED_PRESET
from app.schemas.base import Job
from app.schemas.controls import LimitMeasure

Show = Callable[[float, str | None], None]


@dataclass(frozen=True)
class Portfolio:
    name: str
    description: str
    currency: str
    amounts: dict[str, float]
    """The usual size of each holding, in millions of the member's currency."""
    portfolios: tuple[str, ...] = ()


NAME, TOP, BOND_DESK = "Demo Bank (simulated)", "bank", "bonds"
PORTFOLIOS = (
    Portfolio("index-trading", "Index trading", "USD", {"sp500": 40, "nasdaq": -12}),
    Portfolio("technology", "Technology shares", "USD", {"nasdaq": 22, "sp500": -6}),
    Portfolio("equities", "Equities", "USD", {}, ("index-trading", "technology")),
    Portfolio("commodities", "Oil trading", "USD", {"wti": 9}),
    Portfolio("treasury", "Euro bonds", "EUR", {"euro-10y": 45}),
    Portfolio(BOND_DESK, "Dollar bonds, a swap and index options", "USD", {}),
    Portfolio(TOP, "All trading", "EUR", {}, ("equities", "commodities", "treasury")),
)
_CHALLENGERS = {TOP: (DEFAULT_PRESET, "historical"), "sp500": (DEFAULT_PRESET, "historical", "riskmetrics")}
_LIMITS: tuple[tuple[str, str, LimitMeasure, float], ...] = (
    (TOP, "daily-var", "var", 2_000_000),
    (TOP, "capital", "charge", 75_000_000),
    ("equities", "daily-var", "var", 3_750_000),
    ("technology", "daily-var", "var", 1_800_000),
    ("commodities", "daily-var", "var", 600_000),
    ("treasury", "daily-var", "var", 800_000),
    (BOND_DESK, "daily-var", "var", 500_000),
)
_FIRST_EVENING = date(2016, 10, 3)
# Instruments are priced again for every evening, so a short past keeps the demo quick. The desk's is a full backtest.
_BOND_DESK_OPENS, _BOND_DESK_JOINS = date(2017, 10, 2), date(2018, 7, 2)
_LIVE_DAYS = 5
_LAST_TRADE = ("technology", "nasdaq", 6_000_000)
_FRONT_OFFICE = {TOP: ("actual_pnl", -90_000, 120_000), "commodities": ("hypothetical_pnl", -30_000, 30_000)}


def load(client: Client) -> None:
    """The bank is named last, so a load that was stopped goes on, and a finished one is left as its user changed it."""
    say("Loading the bank. The first start also compiles the models, which takes a minute or two.")
    with progress_bar("Uploading") as show:
        if client.bank().recorded_at is None:
            try:
                _build(client, show)
            except ApiError as refusal:
                if refusal.status not in (409, 422):
                    raise
                warn(f"The demo's bank cannot be built on the data that is stored. {refusal}")
        _await_jobs(client, show)


def _build(client: Client, show: Show) -> None:
    markets = histories()
    stored = {one.name: one.last_date for one in client.list_series(archived=True)}
    # The first release's demo stored whole histories, and a day that is stored cannot arrive again.
    last = max(CRASH, stored.get("sp500") or date.min)
    days = [day for day in markets["sp500"] if _FIRST_EVENING <= day <= last]
    live, eve = days[-_LIVE_DAYS:], days[-_LIVE_DAYS - 1]
    for market in MARKETS:
        if market.name not in stored:
            terms = {"description": market.description, "currency": market.currency, **market.terms}
            client.define_series(market.name, market.kind, calendar=CALENDAR, **terms)
    _post_prices(client, markets, eve)
    client.define_curve(CURVE, CURVE_POINTS, currency="USD", quote="par", frequency=2)
    holdings = list(_holdings(days, markets["sp500"]))
    _define_portfolios(client, [row for row in holdings if row["date"] <= eve])
    frtb.switch_on(client, TOP, _BOND_DESK_JOINS)
    _await_jobs(client, show)
    for done, day in enumerate(live):
        show(done / len(live), f"Closing {day}")
        if day == live[-1]:
            _post_front_office_pnl(client)
            _approve(client, live[-2])
        if traded := [row for row in holdings if row["date"] == day]:
            client.upload_many_holdings(traded, wait=False)
        _post_prices(client, markets, day)
        _await_jobs(client)
    _post_front_office_pnl(client)
    frtb.post_inputs(client, TOP, live)
    client.set_bank(name=NAME, portfolio=TOP, strict=True)
    show(1, "Splitting the VaR by risk class")
    frtb.await_classes(client, TOP)


def _post_prices(client: Client, markets: dict[str, History], until: date) -> None:
    reached = {one.name: one.last_date or date.min for one in client.list_series(archived=True)}
    new = {
        name: {day: value for day, value in history.items() if reached[name] < day <= until}
        for name, history in markets.items()
    }
    if new := {name: values for name, values in new.items() if values}:
        client.upload_many(new, wait=False)


def _holdings(days: list[date], sp500: History) -> Iterator[dict[str, Any]]:
    """Each desk trades at the start of a month, and one of them again on the last evening."""
    chance = Random(1)
    evenings = [next(month) for _, month in groupby(days[:-_LIVE_DAYS], lambda day: day.month)]
    trading = [day for day in evenings if day >= _BOND_DESK_OPENS]
    yield from ({"portfolio": BOND_DESK} | row for row in bond_desk.trades(trading, sp500))
    for name in (*PORTFOLIOS[-1].portfolios, BOND_DESK):
        yield {"portfolio": TOP, "date": _BOND_DESK_JOINS, "series": name, "quantity": 1}
    for portfolio in PORTFOLIOS:
        row = {"portfolio": portfolio.name, "date": days[0]}
        yield from (row | {"series": name, "quantity": 1} for name in portfolio.portfolios)
        for member, usual in portfolio.amounts.items():
            amounts = {day: round(usual * (0.8 + 0.4 * chance.random()) * 10) * 100_000 for day in evenings}
            if portfolio.name == _LAST_TRADE[0]:
                amounts[days[-1]] = amounts[evenings[-1]] + _LAST_TRADE[2] * (member == _LAST_TRADE[1])
            yield from (
                row | {"date": day, "series": member, "amount": size} for day, size in amounts.items()
            )


def _define_portfolios(client: Client, holdings: list[dict[str, Any]]) -> None:
    for one in PORTFOLIOS:
        description = (
            f"{one.description} (simulated holdings{' and posted P&L' * (one.name in _FRONT_OFFICE)})"
        )
        client.define_series(
            one.name,
            "portfolio",
            description=description,
            currency=one.currency,
            calendar=CALENDAR,
            wait=False,
        )
    client.upload_many_holdings(holdings, wait=False)
    for one in PORTFOLIOS:
        client.define_model(one.name, RECOMMENDED_PRESET, wait=False)
        client.set_capital_policy(
            one.name, RECOMMENDED_PRESET, effective_from=_FIRST_EVENING, regime="basel2.5"
        )
    for series, presets in _CHALLENGERS.items():
        defined = {model.name for model in client.list_models(series, archived=True)}
        for preset in presets:
            if preset not in defined:
                client.define_model(series, preset, wait=False)
    for series, name, measure, amount in _LIMITS:
        client.set_limit(series, name, measure, amount, effective_from=_FIRST_EVENING)


def _post_front_office_pnl(client: Client) -> None:
    """The computed P&L with simulated noise: fees and intraday trading, or what another pricer would differ by."""
    for portfolio, (field, least, most) in _FRONT_OFFICE.items():
        posted: dict[str, Any] = {
            field: {
                row.date: round(row.value + Random(row.date.toordinal()).uniform(least, most))
                for row in client.observations(portfolio)
                if getattr(row, field) is None and row.value is not None
            }
        }
        if posted[field]:
            client.upload_pnl(portfolio, **posted)


def _approve(client: Client, evening: date) -> None:
    """What an officer would have done by the last morning."""
    if client.sign_offs():
        return
    for alert in client.alerts(status="open", until=evening):
        cause = "market" if alert.kind == "violation" else None
        client.review_alert(
            alert.id, "close", cause=cause, comment="Checked with the desk (a simulated review)."
        )
    client.sign_off(evening, comment="A simulated sign-off.")


def _await_jobs(client: Client, show: Show | None = None) -> None:
    while jobs := client.list_jobs(status="queued") + client.list_jobs(status="running"):
        ids = [job.id for job in jobs]

        def report(_: Job, ids: list[int] = ids) -> None:
            if show:
                states = [client.job(job_id) for job_id in ids]
                begun = any(state.forecasts for state in states)
                show(
                    sum(state.progress for state in states) / len(ids),
                    "Forecasting" if begun else "Compiling",
                )

        try:
            client.wait_for_all(jobs, progress=report if show else None)
        except JobFailed as failure:
            warn(str(failure))
