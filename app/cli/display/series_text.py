"""The service's answers as text for a terminal of 80 columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from app import labels
from app.cli.display.numbers import (
    ABSENT,
    Units,
    count,
    level_name,
    money,
    p_value,
    percent,
    significant,
    zone_name,
)
from app.cli.display.terminal import Cell, facts, heading, say, table, warn
from app.cli.exits import in_command_terms
from app.inputs import AMOUNT_KINDS, ReadAs

if TYPE_CHECKING:
    from app.client import Rows
    from app.risk.validation.results import TenDayCheck, Verdict
    from app.schemas.capital import BankCapital, Capital
    from app.schemas.forecasts import Comparison, Forecast, ModelBacktest, ModelForecast, Violation

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
_ORDERS = {"ascending": "oldest first", "descending": "newest first", "unordered": "in no order"}

NOTHING_YET = "No series has a charge. Begin with `tailwatch setup PRICES HOLDINGS`, or `tailwatch upload`."


def notes(*texts: str | None) -> None:
    for text in dict.fromkeys(filter(None, texts)):
        say(text)


def warn_if_stale(stale: bool) -> None:
    if stale:
        warn("These figures are stale: work that could change them is pending or has failed.")


def reading_facts(read: ReadAs) -> list[tuple[str, Cell | None]]:
    form = [
        read.format,
        read.sheet and f"sheet '{read.sheet}'",
        read.delimiter and f"split by {_DELIMITERS.get(read.delimiter, repr(read.delimiter))}",
        read.encoding,
        read.header_row and f"header in row {read.header_row}",
    ]
    dates = [
        read.date_column and f"column '{read.date_column}'",
        read.date_format,
        _ORDERS.get(read.order or ""),
    ]
    values = [
        read.column and f"column '{read.column}'",
        read.decimal == "," and "decimal comma",
        read.percent and "written as percentages",
    ]
    fields = [f"{field} from '{column}'" for field, column in (read.fields or {}).items()]
    unused = read.other_columns or []
    unused = [*unused[:8], f"and {len(unused) - 8} more"] if len(unused) > 9 else unused
    parts: list[Sequence[object]] = [form, dates, values, fields, unused]
    return list(zip(("Format", "Dates", "Values", "Also read", "Not used"), map(_joined, parts), strict=True))


def _joined(parts: Sequence[object]) -> str | None:
    return ", ".join(str(part) for part in parts if part) or None


def show_latest(rows: Sequence[ModelForecast], units: dict[str, Units], *, name_series: bool) -> None:
    def line(row: ModelForecast) -> list[Cell]:
        own = units[row.series]
        return [
            f"{row.series}/{row.model}" if name_series else row.model,
            str(row.date),
            own.figure(row.var),
            own.figure(row.es),
            money(row.var_amount, own.currency),
            _status(row),
        ]

    first = "Series/model" if name_series else "Model"
    table([first, "For", ">VaR", ">ES", ">VaR amount", "Status"], map(line, rows))
    notes(*(f"{row.series}/{row.model}: {row.note}" for row in rows if row.note))
    if name_series and any(units[row.series].kind in (*AMOUNT_KINDS, "level") for row in rows):
        say("Figures without a % sign are in the series' own unit.")


def show_history(rows: Sequence[Forecast], units: Units) -> None:
    table(
        ["For", ">VaR", ">ES", ">Loss", "Violation", "Status"],
        (
            [
                str(row.date),
                *map(units.figure, (row.var, row.es, row.loss)),
                Text("yes", "bold red") if row.violation else ABSENT if row.violation is None else "no",
                _status(row),
            ]
            for row in rows
        ),
    )


def show_violations(rows: Rows[Violation], subject: str, units: Units) -> None:
    def line(row: Violation) -> list[Cell]:
        own = Units("pnl") if row.basis == "actual" else units
        return [str(row.date), row.basis, *map(own.figure, (row.loss, row.var, row.excess))]

    if rows.note:
        return say(in_command_terms(rows.note))
    heading(f"{count(len(rows), 'violation')} of {subject}")
    if rows:
        table(["Date", "Result", ">Loss", ">VaR", ">Excess"], map(line, rows))
    actual = any(row.basis == "actual" for row in rows)
    return notes(units.remark, "The figures of an actual result are amounts." if actual else None)


def _status(row: Forecast) -> Text:
    status = "stale" if row.stale and row.status == "ok" else row.status
    return Text(status, "" if status == "ok" else "yellow")


def show_capital(charge: Capital, units: Units) -> None:
    stressed, both = charge.stressed, units.with_amount
    zone = f"{charge.zone}: {count(charge.violations, 'violation')} in {count(charge.backtest_days, 'day')}"
    if charge.violations_to_next_zone:
        zone += f"; {charge.violations_to_next_zone} more to {'yellow' if charge.zone == 'green' else 'red'}"
    rules = {"average": "multiplier x mean", "latest": "the latest VaR", "floor": "the floor of zero"}
    rule = rules.get(charge.binding, charge.binding)
    if charge.binding_amount and charge.binding_amount != charge.binding:
        rule += f"; for the amount, {rules.get(charge.binding_amount, charge.binding_amount)}"
    add_on = f" = {charge.base_multiplier:.2f} + add-on {charge.add_on:g}" if charge.add_on else ""
    digits = 3 if round(charge.multiplier, 2) == charge.multiplier else 5
    missing = f"{count(charge.missing_days, 'business day')} with no result or no VaR"
    apart = f"{charge.hypothetical_violations} hypothetical, {charge.actual_violations} actual"
    rows: list[tuple[str, Cell | None]] = [
        ("Zone", zone_name(charge.zone, zone)),
        ("Counted apart", None if charge.actual_violations is None else apart),
        ("Waived", count(charge.waived_violations, "violation") if charge.waived_violations else None),
        ("Missing", missing if charge.missing_days else None),
        ("99% VaR", both(charge.var, charge.var_amount)),
        (f"Mean of last {charge.var_days}", both(charge.var_avg60, charge.var_avg60_amount)),
        ("Multiplier", significant(charge.multiplier, digits) + add_on),
        (labels.ONE_DAY_CHARGE, f"{both(charge.mrc_1d, charge.mrc_1d_amount)}, set by {rule}"),
        (
            labels.VAR_TERM if stressed else labels.CHARGE,
            Text(both(charge.mrc_10d, charge.mrc_10d_amount), "" if stressed else "bold"),
        ),
    ]
    if charge.restated:
        amount = charge.current_mrc_10d_amount
        recomputed = "differs by over 1%" if amount is None else money(amount, charge.currency)
        rows.append(("After corrections", Text(f"{recomputed}; see tailwatch resubmit --help", "yellow")))
    if stressed:
        period = f"{stressed.since} to {stressed.until}"
        rows += [
            (labels.STRESSED_VAR, f"{both(stressed.var, stressed.var_amount)}, on {period}"),
            (
                "Its multiplier",
                None if stressed.multiplier == charge.multiplier else f"{stressed.multiplier:g}",
            ),
            (labels.STRESSED_TERM, both(stressed.charge_10d, stressed.charge_10d_amount)),
            (labels.CHARGE, Text(both(charge.total_10d, charge.total_10d_amount), "bold")),
        ]
    rows += [
        (labels.RWA, None if charge.rwa is None else money(charge.rwa, charge.currency)),
        ("Capital ratio", None if charge.car is None else percent(charge.car)),
        ("Latest forecast", None if charge.status == "ok" else Text(charge.status, "yellow")),
    ]
    regime, state = labels.REGIMES.get(charge.regime, charge.regime), " (provisional)" * charge.provisional
    heading(f"{regime} charge of {charge.series} for {charge.date}, by {charge.model}{state}")
    facts(rows)
    notes(charge.note)


def show_bank_capital(bank: BankCapital, units: dict[str, Units]) -> None:
    def line(row: Capital) -> list[Cell]:
        total = row.mrc_10d if row.total_10d is None else row.total_10d
        amount = row.mrc_10d_amount if row.total_10d_amount is None else row.total_10d_amount
        own = units[row.series]
        figures = ["" if own.kind in AMOUNT_KINDS else own.figure(figure) for figure in (row.var, total)]
        zone = zone_name(row.zone, f"{row.zone} {row.violations}{'*' * row.provisional}")
        return [row.series, str(row.date), zone, *figures, money(amount, row.currency)]

    totals: list[list[Cell]] = [
        [Text("Total", "bold"), "", "", "", "", Text(money(total.total_10d_amount, total.currency), "bold")]
        for total in bank.totals
    ]
    if not bank.items and not bank.missing:
        say(NOTHING_YET)
        return
    heading("Official charges, with each zone's violations")
    titles = ["Series", "For", "Zone", ">99% VaR", f">{labels.CHARGE}", ">Amount"]
    table(titles, [*map(line, bank.items), *totals])
    provisional = any(row.provisional for row in bank.items)
    top = bank.bank
    notes(
        f"The bank's charge is that of {top.series}: {money(top.whole_amount, top.currency)}."
        if top
        else None,
        "* Provisional: it rests on under 250 judged days." if provisional else None,
        *(
            f"{row.series}: its latest forecast has the status {row.status}."
            for row in bank.items
            if row.status != "ok"
        ),
        *(f"{row.series} has no charge. {row.note}" for row in bank.missing),
        bank.note,
    )


def show_backtest(result: ModelBacktest, subject: str, *, explain: bool) -> None:
    heading(f"Backtest of {subject} at {level_name(result.level)}, {result.since} to {result.until}")
    zone = f"{result.zone} (yellow from {count(result.yellow_from, 'violation')}, red from {result.red_from})"
    frtb = result.frtb
    desk = {True: "desk test passed", False: "desk test failed", None: None}[frtb.desk_eligible]
    terms = [
        frtb.multiplier and f"multiplier {frtb.multiplier:.2f}",
        desk,
        frtb.provisional and "provisional",
    ]
    seen = f"{result.violations:,} in {count(result.observations, 'day')} ({percent(result.rate)})"
    actual = result.actual_violations
    facts(
        [
            ("Violations", f"{seen}; {result.expected:,.1f} expected"),
            ("Zone", zone_name(result.zone, zone)),
            (
                "By actual P&L",
                None if actual is None else f"{count(actual, 'violation')}: {result.actual_zone}",
            ),
            ("FRTB", _joined(terms)),
        ]
    )
    say()
    table(
        ["Test", ">Statistic", ">p-value", "At 5%"],
        (
            [name, ABSENT if test.statistic is None else significant(test.statistic), *_verdict(test)]
            for name, test in result.tests.items()
        ),
    )
    say("A p-value is exact or simulated for this many days, where the test has one.")
    tests_by_meaning: dict[str, list[str]] = defaultdict(list)
    for name, test in result.tests.items():
        if explain or test.rejected:
            tests_by_meaning[f"{test.meaning} {test.note}" if explain and test.note else test.meaning].append(
                name
            )
    notes(*(f"{', '.join(names)}: {meaning}" for meaning, names in tests_by_meaning.items()))


def _verdict(test: Verdict) -> tuple[str, Cell]:
    from app.risk.validation.results import NO_TAIL

    chance = test.p_value if test.exact_p_value is None else test.exact_p_value
    if test.rejected is None:
        return p_value(chance), "no tail to test" if test.meaning == NO_TAIL else "too little data"
    return p_value(chance), Text("fail", "bold red") if test.rejected else "pass"


def show_ten_days(check: TenDayCheck, subject: str, units: Units) -> None:
    simulated, periods = check.simulated, check.backtest
    rows: list[tuple[str, Cell | None]] = [
        ("One-day VaR", units.figure(check.var)),
        ("Times sqrt(10)", units.figure(check.scaled_var)),
        ("Simulated", units.figure(simulated.var) if simulated else None),
    ]
    if periods:
        zone = f"{periods.zone}, from {periods.first_date} to {periods.last_date}"
        rows.append(("Ten-day backtest", Text(zone, zone_name(periods.zone).style)))
    heading(f"Ten-day {level_name(check.level)} VaR of {subject}")
    facts(rows)
    notes(check.meaning, check.note)


def show_comparison(comparison: Comparison, series: str, units: Units) -> None:
    days = count(comparison.items[0].observations, "day")
    heading(
        f"Models of {series} at {level_name(comparison.level)}, {comparison.since} to {comparison.until} ({days})"
    )
    best = min((row.quantile_loss for row in comparison.items if row.quantile_loss), default=None)
    table(
        ["Model", ">Violations", ">Rate", "Zone", ">Coverage", ">Red days", ">One-day", ">Loss"],
        (
            [
                row.model,
                f"{row.violations:,}",
                percent(row.rate),
                zone_name(row.zone),
                p_value(row.conditional_coverage_p_value),
                f"{row.red_days:,}",
                units.figure(row.mean_mrc_1d),
                ABSENT if not best or row.quantile_loss is None else f"{row.quantile_loss / best:.2f}",
            ]
            for row in comparison.items
        ),
    )
    notes(
        "Coverage is the p-value of conditional coverage, One-day the mean one-day charge, and Loss the quantile "
        "loss as a multiple of the lowest.",
        "Green models come first, then those that pass on coverage, then the lower loss.",
        comparison.items[0].reason,
        *(f"{row.model}: {row.note}" for row in comparison.items if row.note),
        comparison.note,
    )
