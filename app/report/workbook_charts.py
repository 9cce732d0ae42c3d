"""MR4 in the workbook: each series' daily results, and Excel's own chart of them."""

from collections.abc import Sequence
from typing import Any

from app.report.sheets import Figure, Sheet
from app.schemas.report import DailyResults, Disclosure, SeriesReport

_ROWS_A_CHART = 20
_DAILY_COLUMNS = {
    "Series": 24,
    "Date": 12,
    "Unit": 9,
    "VaR, as a loss": 16,
    "Hypothetical result": 16,
    "Actual result": 16,
    "Hypothetical exception": 16,
    "Actual exception": 16,
}


def write_mr4(workbook: Any, charts: Sheet, data: Sheet, entries: Sequence[SeriesReport]) -> None:
    # No filter on this sheet: sorting it would silently put other series' rows under each chart.
    data.table(_DAILY_COLUMNS)
    charts.line("One-day 99% VaR against gains and losses", style="title")
    top, breaks = 2, []
    for entry in entries:
        if entry.disclosure and entry.disclosure.daily:
            data.make_room(len(entry.disclosure.daily.dates))
            first = data.row
            _daily_rows(data, entry.series, entry.disclosure, entry.disclosure.daily)
            chart = _chart(workbook, entry.series, entry.disclosure, data.name, first, data.row - 1)
            charts.worksheet.insert_chart(
                top, 0, chart, {"description": f"{entry.series}: VaR against results", "y_offset": 6}
            )
            top += _ROWS_A_CHART
            breaks.append(top)
    charts.worksheet.set_h_pagebreaks(breaks[:-1])


def _daily_rows(sheet: Sheet, name: str, period: Disclosure, daily: DailyResults) -> None:
    scale, hits = max(map(abs, daily.var)), {(one.date, one.result) for one in period.exceptions}
    for day, var, hypothetical, actual in zip(
        daily.dates, daily.var, daily.hypothetical_pnl, daily.actual_pnl, strict=True
    ):
        marks = (
            hypothetical if (day, "hypothetical") in hits else None,
            actual if (day, "actual") in hits else None,
        )
        figures = (Figure(value, period.measure, scale) for value in (-var, hypothetical, actual, *marks))
        sheet.line(name, day, period.measure.label, *figures)


def _chart(workbook: Any, name: str, period: Disclosure, sheet: str, first: int, last: int) -> Any:
    def plotted(heading: str, **look: Any) -> dict[str, Any]:
        column = list(_DAILY_COLUMNS).index(heading)
        ranges = {"categories": [sheet, first, 1, last, 1], "values": [sheet, first, column, last, column]}
        return {"name": heading} | ranges | look

    def marked(heading: str, shape: str, size: int, colour: str) -> dict[str, Any]:
        marker = {"type": shape, "size": size, "fill": {"color": colour}, "border": {"color": colour}}
        return plotted(heading, line={"none": True}, marker=marker)

    bars, lines = workbook.add_chart({"type": "column"}), workbook.add_chart({"type": "line"})
    bars.add_series(plotted("Hypothetical result", fill={"color": "#9AA8BD"}, gap=40))
    lines.add_series(plotted("VaR, as a loss", line={"color": "#1F56B5", "width": 1.5}))
    lines.add_series(marked("Hypothetical exception", "circle", 7, "#C8241B"))
    if period.actual_days:
        lines.add_series(marked("Actual result", "circle", 2, "#172033"))
        lines.add_series(marked("Actual exception", "diamond", 8, "#7A0F0A"))
    bars.combine(lines)
    bars.set_title({"name": f"{name}, in {period.measure.label}", "name_font": {"size": 12}})
    every = max((last - first) // 10, 1)
    dates = {"text_axis": True, "num_format": "yyyy-mm-dd", "interval_unit": every, "interval_tick": every}
    bars.set_x_axis(dates | {"label_position": "low", "num_font": {"rotation": -45}})
    grid = {"visible": True, "line": {"color": "#E3E7EE"}}
    numbers = "0.0%" if period.measure.is_fraction else "[>=1000]#,##0;[<=-1000]-#,##0;General"
    bars.set_y_axis({"major_gridlines": grid, "num_format": numbers})
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 960, "height": 380})
    return bars
