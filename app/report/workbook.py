"""The report as an Excel workbook: full-precision numbers, native charts, and no formula anywhere."""

import io
from collections.abc import Sequence

import xlsxwriter

from app import __version__, labels
from app.report import summary, wording
from app.report.sheets import Figure, Sheet, Styles
from app.report.workbook_charts import write_mr4
from app.report.workbook_frtb import write_classes_and_frtb
from app.schemas.report import Measure, PortfolioReport, Report, SeriesReport
from app.services.notes import some_of

_SHARE = Measure(label="%", is_fraction=True)


def render_workbook(report: Report) -> bytes:
    output = io.BytesIO()
    # Each row goes to disk as it is finished, so that a long period takes no more memory than a short one.
    with xlsxwriter.Workbook(output, {"constant_memory": True}) as workbook:
        workbook.set_properties({"title": f"Market risk report {report.as_of}", "author": "Tailwatch"})
        styles = Styles(workbook)

        def sheet(name: str) -> Sheet:
            return Sheet(workbook, styles, name, f"Daily market risk report as of {report.as_of}")

        # The first release's sheets and columns keep their places, for the programs that read them.
        _summary(sheet("Summary"), report)
        _charges(sheet("Charges"), report)
        _mr3(sheet("MR3"), report.series)
        charts = sheet("MR4 charts")
        _exceptions(sheet("MR4 exceptions"), report.series)
        write_mr4(workbook, charts, sheet("MR4 daily"), report.series)
        _notes(sheet("Notes"), report)
        if report.portfolio and report.top:
            _contributions(sheet("Contributions"), report.portfolio, report.top)
            _stress(sheet("Stress"), report.portfolio, report.top)
        _limits(sheet("Limits"), report)
        _alerts(sheet("Alerts"), report)
        _sign_off(sheet("Sign-off"), report)
        if report.portfolio and report.top:
            write_classes_and_frtb(sheet, report.portfolio, report.top)
    return output.getvalue()


def _summary(sheet: Sheet, report: Report) -> None:
    sheet.widths([28, 20, 20, 20, 24])
    sheet.line(f"{wording.title(report)} as of {report.as_of}", style="title")
    for name, text in (wording.particulars(report) | {"Made by": f"Tailwatch {__version__}"}).items():
        sheet.line(name, text, style="spilling")
    sheet.line()
    sheet.line("Currency", "Series", "One-day VaR", labels.CHARGE, labels.RWA, style="heading")
    for total in report.totals:
        sheet.line(
            total.currency or "Not stated",
            total.series,
            *map(Figure, (total.var_amount, total.total_10d_amount, total.rwa)),
        )
    sheet.line()
    for sentence in summary.headlines(report):
        sheet.paragraph(sentence)
    for note in report.notes:
        sheet.paragraph(note, style="caveat")
    sheet.line()
    if report.top and report.portfolio:
        sheet.line(report.top.series, "Unit", "This evening", "The evening before", "Change", style="heading")
        for one in summary.key_figures(report.top, report.portfolio):
            figures = Figure(one.amount), Figure(one.before), Figure(one.change, _SHARE)
            sheet.line(one.label, report.top.measure.label, *figures)
        sheet.line()
    for point in summary.points_for_attention(report):
        sheet.paragraph(point.text, label=point.label)
    sheet.paragraph(wording.sign_off(report.sign_off), label="Sign-off")
    sheet.line()
    sheet.paragraph("The sheet Notes has the points to note on each series, and the basis of preparation.")


def _charges(sheet: Sheet, report: Report) -> None:
    sheet.table(
        {"Series": 20, "Description": 24, "Model": 14, "Regime": 10, "As of": 12, "Zone": 9, "Violations": 13}
        | {
            "Days": 9,
            "Multiplier": 13,
            "Of which add-on": 11,
            "Unit": 9,
            "One-day VaR": 15,
            "60-day mean VaR": 15,
        }
        | {labels.CHARGE: 15, "Of which stressed": 15, "RWA": 17, "To note": 30}
        | {"Held by": 20, "Depth": 9, "In the totals": 10}
    )
    for entry in report.series:
        capital = entry.capital
        figures = (entry.var, entry.mean_var, entry.charge, entry.stressed_charge)
        sheet.line(
            *(entry.series, entry.description, capital.model, labels.REGIMES[capital.regime], capital.as_of),
            *(capital.zone.capitalize(), capital.violations, capital.backtest_days),
            *(Figure(capital.multiplier), Figure(capital.add_on or None), entry.measure.label),
            *(Figure(value, entry.measure, entry.charge) for value in figures),
            Figure(capital.rwa),
            ", ".join(flag.label for flag in entry.flags),
            *(entry.parent, entry.depth, "Yes" if entry.in_totals else "No"),
        )
    for missing in report.missing:
        sheet.line(missing.series, *[None] * 15, "No charge")
    sheet.add_filter()


def _mr3(sheet: Sheet, entries: Sequence[SeriesReport]) -> None:
    sheet.table(
        {"Series": 24, "Measure": 22, "In the charge": 10, "From": 12, "To": 12, "Days": 8, "Unit": 9}
        | {"Maximum": 16, "Mean": 16, "Minimum": 16, "Period end": 16, "Stress from": 12, "Stress to": 12}
    )
    for entry in entries:
        if not (period := entry.disclosure):
            sheet.line(entry.series, "In the full report" if entry.abridged else "None within the period")
            continue
        for name, spread, charged, stress in (
            ("Ten-day VaR", period.var, True, None),
            (
                "Ten-day stressed VaR",
                period.stressed_var,
                entry.stressed_charge is not None,
                period.stress_period,
            ),
        ):
            values = (
                (spread.maximum, spread.mean, spread.minimum, spread.period_end) if spread else (None,) * 4
            )
            sheet.line(
                *(entry.series, name, "Yes" if charged else "No", period.since, period.until),
                *(spread.days if spread else 0, period.measure.label),
                *(Figure(value, period.measure, values[0] or 0) for value in values),
                *(stress or ()),
            )
    sheet.add_filter()


def _exceptions(sheet: Sheet, entries: Sequence[SeriesReport]) -> None:
    sheet.table(
        {"Series": 24, "Date": 12, "Result": 14, "Model": 14, "Unit": 9, "VaR": 16, "Loss": 16, "Excess": 16}
        | {"Live": 8, "Status": 10, "Cause": 11, "Explanation": 70}
    )
    for entry in entries:
        for one in entry.disclosure.exceptions if entry.disclosure else ():
            figures = (Figure(value, one.measure, one.var) for value in (one.var, one.loss, one.excess))
            sheet.line(
                entry.series,
                one.date,
                one.result.capitalize(),
                one.model,
                one.measure.label,
                *figures,
                "Yes" if one.live else "No",
                *((wording.alert_status(one.alert), one.alert.cause) if one.alert else (None, None)),
                " ".join(wording.explanation(one)),
            )
    sheet.add_filter()


def _notes(sheet: Sheet, report: Report) -> None:
    sheet.table({"Series": 24, "Subject": 18, "Note": 110})
    for missing in report.missing:
        sheet.line(missing.series, "No charge", missing.note)
    for entry in report.series:
        for flag in entry.flags:
            sheet.line(entry.series, flag.label, flag.message)
        for note in entry.disclosure.notes if entry.disclosure else ():
            sheet.line(entry.series, "MR3 and MR4", note)
    if report.portfolio:
        for note in report.portfolio.notes:
            sheet.line(report.portfolio.series, "Contributions and stress", note)
        for subject, table in {
            "Risk classes": report.portfolio.risk_classes,
            "FRTB": report.portfolio.mr2,
        }.items():
            if table and table.note:
                sheet.line(report.portfolio.series, subject, table.note)
    for term, text in wording.BASIS.items():
        sheet.line("All series", term, text)


def _contributions(sheet: Sheet, portfolio: PortfolioReport, top: SeriesReport) -> None:
    sheet.table(
        {"Holding": 24, "Portfolio": 20, "By": 16, "Unit": 9, "Market value": 18}
        | {"Part of the VaR": 18, "Part of the ES": 18, "Share": 11}
    )
    for by, parts in (("Direct holding", portfolio.by_member), ("Held in the end", portfolio.by_series)):
        for one in parts:
            amounts = (
                Figure(value, None, top.var) for value in (one.value_amount, one.var_amount, one.es_amount)
            )
            sheet.line(one.series, top.series, by, top.measure.label, *amounts, Figure(one.share, _SHARE))
    sheet.add_filter()


def _stress(sheet: Sheet, portfolio: PortfolioReport, top: SeriesReport) -> None:
    sheet.table(
        {"Scenario": 22, "Description": 48, "From": 12, "To": 12, "Unit": 9, "Result": 16}
        | {"Largest loss in": 20, "Its result": 16, "Left out for lack of data": 40}
    )
    for one in portfolio.stress:
        worst = next((member for member in one.members[:1] if member.pnl_amount < 0), None)
        sheet.line(
            *(one.scenario, one.description, one.since, one.until, top.measure.label, Figure(one.pnl_amount)),
            *((worst.series, Figure(worst.pnl_amount)) if worst else (None, None)),
            "Every holding" if one.pnl_amount is None else some_of(one.uncovered, 20),
        )
    sheet.add_filter()


def _limits(sheet: Sheet, report: Report) -> None:
    sheet.table(
        {"Series": 24, "Limit": 18, "Measure": 15, "As of": 12, "Unit": 9, "Amount": 16, "Used": 16}
        | {"Usage": 11, "Status": 15, "In force from": 13, "Note": 40}
    )
    for one in report.limits:
        sheet.line(
            *(one.series, one.name, labels.MEASURES[one.measure], one.as_of, one.currency),
            *(Figure(one.amount), Figure(one.used_amount), Figure(one.usage, _SHARE)),
            *(wording.LIMIT_STATUSES[one.status], one.effective_from, one.note),
        )
    sheet.add_filter()


def _alerts(sheet: Sheet, report: Report) -> None:
    sheet.table(
        {"Series": 24, "Date": 12, "Number": 11, "Alert": 17, "Status": 10, "Due": 12, "What happened": 70}
        | {"Review": 60}
    )
    for one in report.alerts:
        sheet.line(
            *(one.series, one.date, one.id, wording.alert_kind(one), wording.alert_status(one), one.due),
            *(one.detail, " ".join(wording.reviews(one))),
        )
    sheet.add_filter()


def _sign_off(sheet: Sheet, report: Report) -> None:
    sheet.widths([24, 28, 20, 20])
    sheet.line(f"Sign-off of {report.as_of}", style="title")
    sheet.paragraph(wording.sign_off(signed := report.sign_off))
    if signed is None:
        return
    sheet.paragraph(f"It was signed with {wording.count(signed.open_alerts, 'alert')} open.")
    sheet.line()
    if not signed.changes:
        sheet.paragraph("None of the charges in this report has changed since.")
        return
    sheet.line("Series", "Figure", "As signed", "Now", style="heading")
    for one in signed.changes:
        figures = (
            Figure(x) if isinstance(x, float) else x if type(x) is int or x is None else str(x)
            for x in (one.signed, one.now)
        )
        sheet.line(one.series, one.field, *figures)
