"""Classifications, VaR by risk class and FRTB's charge, as text for a terminal of 80 columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from app import labels
from app.cli.display.numbers import ABSENT, count, money
from app.cli.display.series_text import notes
from app.cli.display.terminal import Cell, facts, heading, say, table, table_or
from app.services.notes import some_of

if TYPE_CHECKING:
    from app.schemas.frtb import FrtbCharge, FrtbPolicy, RiskClasses, SeriesClassification

_YES_OR_NO = {True: "yes", False: "no", None: "not known"}


def show_classifications(rows: Sequence[SeriesClassification], if_none: str) -> None:
    def line(row: SeriesClassification) -> list[Cell]:
        shown = {
            "risk_class": row.risk_class,
            "liquidity_horizon": str(row.liquidity_horizon),
            "modellable": _YES_OR_NO[row.modellable],
        }
        marked = [text + ("*" if field in row.defaults else " ") for field, text in shown.items()]
        return [row.series, *marked, _YES_OR_NO[row.held], str(row.effective_from or "")]

    table_or(["Series", "Class", ">Horizon", "Modellable", "Held", "From"], list(map(line, rows)), if_none)
    notes("A star marks a default." if any(row.defaults for row in rows) else None)


def show_risk_classes(found: RiskClasses) -> None:
    heading(f"99% VaR of {found.portfolio} by risk class for {found.date}, in {found.currency}")
    rows: list[list[Cell]] = [
        [
            labels.RISK_CLASSES.get(row.risk_class, row.risk_class),
            f"{row.series:,}",
            *map(money, (row.var_amount, row.es_amount, row.stressed_var_amount)),
        ]
        for row in found.items
    ]
    rows.append(["Less diversification", "", money(found.diversification_amount), "", ""])
    whole = money(found.es_amount), money(found.stressed_var_amount)
    rows.append([Text("Total", "bold"), "", Text(money(found.var_amount), "bold"), *whole])
    table(["Class", ">Series", ">VaR", ">ES", f">{labels.STRESSED_VAR}"], rows)
    notes(f"By {found.model}. In each row only the series of that class move.", found.note)


def show_class_history(rows: Sequence[RiskClasses], note: str | None) -> None:
    held = [
        name for name in labels.RISK_CLASSES if any(one.risk_class == name for r in rows for one in r.items)
    ]
    # Six classes side by side need short titles.
    titles = {"interest_rate": "Rates", "credit_spread": "Credit", "fx": "FX", "unclassified": "None"}

    def line(row: RiskClasses) -> list[Cell]:
        amounts = {str(one.risk_class): one.var_amount for one in row.items}
        return [str(row.as_of), *(money(amounts.get(name)) for name in held), money(row.var_amount)]

    columns = [f">{titles.get(name, labels.RISK_CLASSES[name])}" for name in held]
    table_or(
        ["Evening", *columns, ">Total"], list(map(line, rows)), note or "No evening is stored in that period."
    )


def show_frtb(found: FrtbCharge) -> None:
    heading(f"{labels.FRTB} of {found.series} for {found.date}, in {found.currency}")
    if found.charge_amount is not None:
        _show_shortfalls(found)
    basel = f"{labels.REGIMES.get(found.basel_regime, found.basel_regime)} charge"
    facts([*_arithmetic(found), (basel, money(found.basel_charge_amount))])
    if found.desks:
        say()
        table(
            ["Desk", "In scope", ">99%", ">97.5%", "Attribution", "May use the model"],
            (
                [
                    one.series,
                    _YES_OR_NO[one.in_scope],
                    *(
                        ABSENT if days is None else str(days)
                        for days in (one.violations_99, one.violations_975)
                    ),
                    one.attribution_zone or ABSENT,
                    _YES_OR_NO[one.eligible],
                ]
                for one in found.desks
            ),
        )
    notes(found.note, *(f"{one.series}: {one.note}" for one in found.desks if one.eligible is False))


def _show_shortfalls(found: FrtbCharge) -> None:
    fields = "es_reduced_stress_amount", "es_full_current_amount", "es_reduced_current_amount", "es_amount"
    parts = [("Whole", found), *((labels.RISK_CLASSES[one.risk_class], one) for one in found.classes)]
    table(
        ["97.5% ES", ">Reduced, stress", ">Full, now", ">Reduced, now", ">Scaled"],
        ([label, *(money(getattr(one, field)) for field in fields)] for label, one in parts),
    )
    say()


def _arithmetic(found: FrtbCharge) -> list[tuple[str, Cell | None]]:
    if found.charge_amount is None:
        return []
    mean, given = f"mean of {count(found.average_days, 'evening')}", found.standardised
    average = f"{found.multiplier:.2f} x {money(found.imcc_avg60_amount)} + {money(found.ses_avg60_amount)}"
    latest = f"{money(found.imcc_amount)} + {money(found.ses_amount)}"
    classes = money(sum(one.es_amount for one in found.classes))
    rows: list[tuple[str, Cell | None]] = [
        ("Stress year", f"{found.stress_from} to {found.stress_to}"),
        ("IMCC", f"{money(found.imcc_amount)} = ({money(found.es_amount)} + {classes}) / 2"),
        ("SES", f"{money(found.ses_amount)}; not modellable: {some_of(_not_modellable(found), 5) or 'none'}"),
        ("Multiplier", f"{found.multiplier:.2f}, for {found.violations} in {found.backtest_days} days"),
        ("Latest", latest),
        ("Average", f"{average}, on the {mean}"),
        (labels.FRTB, Text(f"{money(found.charge_amount)}, set by the {found.binding}", "bold")),
    ]
    if given and found.total_amount is not None:
        rows += [
            ("With default risk", money(found.ima_amount)),
            ("Amber surcharge", money(found.surcharge_amount)),
            (
                "Standardised",
                f"all {money(given.all)}, modelled {money(given.modelled)}, others {money(given.others)}",
            ),
            ("Total", Text(money(found.total_amount), "bold")),
        ]
    return rows


def _not_modellable(found: FrtbCharge) -> list[str]:
    return [one.series for one in found.non_modellable]


def show_frtb_history(rows: Sequence[FrtbCharge], note: str | None) -> None:
    fields = "imcc_amount", "ses_amount", "charge_amount", "total_amount", "basel_charge_amount"
    table_or(
        ["Evening", ">IMCC", ">SES", f">{labels.FRTB}", ">Total", ">Basel"],
        [
            [f"{row.as_of}{'*' * row.provisional}", *(money(getattr(row, one)) for one in fields)]
            for row in rows
        ],
        note or "No evening is stored in that period.",
    )
    notes("A star marks a provisional charge." if any(row.provisional for row in rows) else None)


def show_frtb_policy(policy: FrtbPolicy) -> None:
    state = f"{'on' if policy.enabled else 'off'}" + f" from {policy.effective_from}" * bool(
        policy.effective_from
    )
    heading(f"FRTB is {state} for {policy.series}")
    searched = f"the worst from {policy.search_from or '2007-01-01'} on"
    if policy.enabled:
        facts(
            [
                ("Add-on", f"{policy.add_on:g}"),
                (
                    "Stress year",
                    f"{policy.stress_from} to {policy.stress_to}" if policy.stress_from else searched,
                ),
                (
                    "Reduced set",
                    some_of(policy.reduced_set or []) or "the series whose history reaches back so far",
                ),
                ("Desks", some_of(policy.desks or []) or "all"),
            ]
        )
    later = [
        one
        for one in policy.history
        if not policy.effective_from or one.effective_from != policy.effective_from
    ]
    notes(
        f"Other policies begin on {some_of([str(one.effective_from) for one in later])}." if later else None
    )
