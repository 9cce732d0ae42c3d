"""The workbook's sheets on risk classes and FRTB."""

from collections.abc import Callable

from app import labels
from app.report import summary, wording
from app.report.sheets import Figure, Sheet
from app.schemas.report import PeriodTable, PortfolioReport, SeriesReport


def write_classes_and_frtb(
    sheet: Callable[[str], Sheet], portfolio: PortfolioReport, top: SeriesReport
) -> None:
    """Each only where the portfolio has it."""
    if portfolio.risk_classes:
        _period(sheet("Risk classes"), "One-day 99% VaR", portfolio.risk_classes, top)
    if not (frtb := portfolio.frtb) or not portfolio.mr2:
        return
    _period(mr2 := sheet("FRTB MR2"), "Figure", portfolio.mr2, top)
    mr2.line("Exceptions", frtb.violations, None, None, None, frtb.backtest_days)
    charges = sheet("Two charges")
    charges.table(
        {f"Ten days, in {top.measure.label}": 36, labels.REGIMES[top.capital.regime]: 18, "FRTB": 18}
    )
    for label, basel, new in summary.two_charges(top.capital, frtb):
        charges.line(label, Figure(basel), Figure(new))
    desks = sheet("FRTB desks")
    desks.table(
        {"Desk": 24, "In scope": 9, "Violations at 99%": 12, "Violations at 97.5%": 12, "Attribution": 13}
        | {"May use the model": 14, "Note": 70}
    )
    for one in frtb.desks:
        desks.line(
            *(one.series, wording.YES_OR_NO[one.in_scope], one.violations_99, one.violations_975),
            *((one.attribution_zone or "not tested").capitalize(), wording.YES_OR_NO[one.eligible], one.note),
        )


def _period(sheet: Sheet, heading: str, table: PeriodTable, top: SeriesReport) -> None:
    sheet.table(
        {heading: 38, "Last": 16, "Mean": 16, "Highest": 16, "Lowest": 16}
        | {"Days": 8, "Unit": 9, "From": 12, "To": 12}
    )
    for row in table.rows:
        figures = map(Figure, (row.last, row.mean, row.highest, row.lowest))
        sheet.line(row.label, *figures, row.days, top.measure.label, table.since, table.until)
