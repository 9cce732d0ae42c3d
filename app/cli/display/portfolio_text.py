"""A portfolio's answers as text for a terminal of 80 columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from app import labels
from app.cli.display.numbers import ABSENT, count, kind_name, level_name, money, quotes_name, zone_name
from app.cli.display.series_text import notes, reading_facts
from app.cli.display.terminal import Cell, facts, heading, say, table, table_or, warn
from app.cli.exits import in_command_terms
from app.inputs import ReadAs
from app.services.notes import some_of

if TYPE_CHECKING:
    from app.risk.instruments.curves import CurveSpec
    from app.schemas.controls import Limit, LimitUsage
    from app.schemas.portfolios import (
        Contribution,
        Contributions,
        PnlAttribution,
        RateUsed,
        Scenario,
        StressResult,
        StressResults,
        ValuedHolding,
        ValuedHoldings,
        WhatIfResult,
    )
    from app.schemas.series import SeriesDefinition

_COLOURS = {"ok": "green", "near": "yellow", "breached": "red"}


def route_name(route: Sequence[RateUsed]) -> str:
    return " x ".join(f"1/{rate.series}" if rate.inverted else rate.series for rate in route)


def warn_if_waiting(portfolio: str, series: Sequence[str]) -> None:
    if series:
        warn(
            f"The next evening of '{portfolio}' waits for {some_of(series)}. Upload what is missing, or go on "
            f"without it: tailwatch close {portfolio} --date DATE --reason TEXT"
        )


def show_reading(
    definitions: Mapping[str, SeriesDefinition],
    top: str,
    prices: ReadAs,
    holdings: ReadAs,
    curves: Mapping[str, CurveSpec],
) -> None:
    """What each series was taken to be: a wrong kind or currency gives a plausible, wrong VaR."""
    alike = defaultdict(list)
    points = {name for curve in curves.values() for name in curve.series}
    for name, one in definitions.items():
        duration = f", duration {one.duration or 1:g}" if one.kind == "yield" and name not in points else ""
        alike[kind_name(one) + ("" if one.base else f" in {one.currency}") + duration].append(name)
    heading("How the prices were read")
    facts(reading_facts(prices))
    heading("How the holdings were read")
    undated = None if holdings.date_column else "none in the file, so the same is held throughout"
    form = [fact for fact in reading_facts(holdings) if fact[0] in ("Format", "Dates")]
    columns = ", ".join(
        f"'{title}'" + f" as {field}" * (title != field) for field, title in (holdings.fields or {}).items()
    )
    facts([*form, ("Dates", undated), ("Columns", columns), ("Top", top)])
    heading("What the series are taken to be (--define changes it)")
    facts((what, some_of(names)) for what, names in alike.items())
    facts(
        (
            f"curve {name}",
            f"{quotes_name(one.currency, one.frequency)}: {' '.join(point.tenor for point in one.points)}",
        )
        for name, one in curves.items()
    )


def show_holdings(found: ValuedHoldings) -> None:
    def line(row: ValuedHolding) -> list[Cell]:
        quantity = ABSENT if row.quantity is None else f"{row.quantity:,.10g}"
        own = ABSENT if row.currency == found.currency else money(row.value, row.currency)
        return [row.series + f" ({row.type})" * bool(row.type), quantity, own, money(row.value_amount)]

    heading(f"Holdings of {found.portfolio} on {found.as_of}, from the snapshot of {found.snapshot_date}")
    if not found.items:
        return say("It holds nothing.")
    total: list[Cell] = [Text("Net", "bold"), "", "", Text(money(found.value_amount), "bold")]
    table(
        ["Series", ">Quantity", ">Foreign value", f">Value, {found.currency}"],
        [*map(line, found.items), total],
    )
    return notes(
        *dict.fromkeys(
            f"{row.currency} is converted by {route_name(row.route)}, at {row.rate:.6g}."
            for row in found.items
            if row.route and row.rate
        ),
        *(
            f"The early days of {row.series} are {row.proxy.beta:g} x {row.proxy.series}."
            for row in found.items
            if row.proxy
        ),
        found.note,
    )


def _parts(rows: Sequence[Contribution], var: float, es: float | None) -> None:
    alone = any(row.standalone_var_amount is not None for row in rows)
    lines: list[list[Cell]] = [
        [
            row.series,
            money(row.value_amount),
            f"{row.share:.1%}",
            money(row.var_amount),
            money(row.es_amount),
            *[money(row.standalone_var_amount)] * alone,
        ]
        for row in rows
    ]
    total: list[Cell] = [Text("Total", "bold"), "", "", Text(money(var), "bold"), money(es)]
    table(
        ["Holding", ">Value", ">Share", ">VaR", ">ES", *[">VaR alone"] * alone],
        [*lines, total + [""] * alone],
    )


def show_contributions(found: Contributions) -> None:
    whole = f"{level_name(found.level)} VaR of {found.portfolio} for {found.date}"
    heading(f"Parts of the {whole}, by {found.model}, in {found.currency}")
    _parts(found.items, found.var_amount, found.es_amount)
    saved = found.diversification_amount
    notes(
        "A holding with a negative part is a hedge." if any(row.share < 0 for row in found.items) else None,
        None if saved is None else f"Diversification saves {money(saved, found.currency)} of VaR.",
        found.note,
    )


def show_what_if(result: WhatIfResult) -> None:
    heading(f"What-if on {result.portfolio} as of {result.as_of}, by {result.model}, in {result.currency}")
    stressed = any(one.total_10d_amount is not None for one in (result.before, result.after))
    fields = {
        f"99% {labels.VAR}": "var_amount",
        labels.ES: "es_amount",
        labels.STRESSED_VAR: "stressed_var_amount",
        labels.VAR_TERM if stressed else labels.CHARGE: "mrc_10d_amount",
    }
    fields.setdefault(labels.CHARGE, "total_10d_amount")
    pairs = {
        label: (getattr(result.before, field), getattr(result.after, field))
        for label, field in fields.items()
    }
    if (now := result.before.frtb) and (then := result.after.frtb):
        pairs["IMCC"] = now.imcc_amount, then.imcc_amount
        pairs[labels.FRTB] = now.charge_amount, then.charge_amount
    table(
        ["", ">Before", ">After", ">Change"],
        (
            [label, money(before), money(after), "+" * (after > before) + money(after - before)]
            for label, (before, after) in pairs.items()
            if before is not None and after is not None
        ),
    )
    if result.limits:
        say()
        heading("Limits after the trades")
        show_limits(result.limits)
    say()
    heading("Parts of the VaR after the trades")
    _parts(result.contributions, result.after.var_amount, result.after.es_amount)
    notes(
        f"Both forecasts rest on the same {count(result.window_days, 'day')}. Nothing was stored.",
        *(
            f"A forecast has the status {one.status}."
            for one in (result.before, result.after)
            if one.status != "ok"
        ),
        result.before.note,
        result.after.note,
        f"FRTB: {result.after.frtb.note}" if result.after.frtb and result.after.frtb.note else None,
        result.note,
    )


def show_stress(found: StressResults) -> None:
    def line(row: StressResult) -> list[Cell]:
        worst = row.members[0].series if row.members and row.members[0].pnl_amount < 0 else ""
        return [
            row.scenario,
            str(row.since or ""),
            str(row.until or ""),
            money(row.pnl_amount) + " *"[bool(row.uncovered)],
            worst,
        ]

    covered = sorted(
        (row for row in found.items if row.pnl_amount is not None), key=lambda row: row.pnl_amount or 0
    )
    rows = [*covered, *filter(None, (found.worst_day, found.worst_ten_days))]
    heading(f"Stress P&L of the holdings of {found.portfolio} on {found.as_of}, in {found.currency}")
    table(["Scenario", "From", "To", ">P&L ", "Worst holding"], map(line, rows), prose=True)
    idle = [row.scenario for row in found.items if row.pnl_amount is None]
    notes(
        *(
            f"* {row.scenario} leaves out {some_of(row.uncovered, 5)}, for lack of data."
            for row in rows
            if row.uncovered
        ),
        f"No holding has data for {some_of(idle, 20)}." if idle else None,
        found.note,
    )


def show_scenario_parts(found: StressResults, result: StressResult) -> None:
    heading(f"P&L of {found.portfolio} on {found.as_of} under {result.scenario}, in {found.currency}")
    total: list[Cell] = [Text("Total", "bold"), Text(money(result.pnl_amount), "bold")]
    table(["Holding", ">P&L"], [*([row.series, money(row.pnl_amount)] for row in result.members), total])
    notes(
        result.description,
        f"Left out for lack of data: {some_of(result.uncovered)}." if result.uncovered else None,
    )


def show_scenarios(scenarios: Sequence[Scenario]) -> None:
    def line(one: Scenario) -> list[Cell]:
        shocks = some_of([f"{series} {move:+g}" for series, move in (one.shocks or {}).items()], 5)
        moves = f"{shocks}; others {one.others or 'zero'}" if shocks else f"{one.since} to {one.until}"
        return [one.name, "built in" * one.built_in, f"{moves}. {one.description}"]

    table(["Scenario", "", "Moves"], map(line, scenarios), prose=True)


def show_attribution(found: PnlAttribution) -> None:
    heading(
        f"P&L attribution of {found.portfolio}, {found.since} to {found.until}{' (provisional)' * found.provisional}"
    )
    spearman = ABSENT if found.spearman is None else f"{found.spearman:.4f}"
    facts(
        [
            ("Zone", Text(found.zone, f"bold {'yellow' if found.zone == 'amber' else found.zone}")),
            ("Days", f"{found.days:,}"),
            ("Spearman", f"{spearman} (green above 0.80, red below 0.70)"),
            ("Kolmogorov-Smirnov", f"{found.ks:.4f} (green below 0.09, red above 0.12)"),
        ]
    )
    notes(found.note and in_command_terms(found.note))


def show_limits(found: list[LimitUsage] | list[Limit]) -> None:
    rows: list[list[Cell]] = [
        [
            *(one.series, one.name, one.measure, money(one.amount, one.currency), money(one.used_amount)),
            ABSENT if one.usage is None else f"{one.usage:.1%}",
            zone_name(_COLOURS.get(one.status, "yellow"), one.status) if one.status else ABSENT,
        ]
        for one in found
    ]
    table_or(
        ["Series", "Limit", "Measure", ">Amount", ">Used", ">Usage", "Status"],
        rows,
        "There is no such limit.",
    )
    for one in found:
        if one.note:
            say(f"{one.series}/{one.name}: {one.note}")
