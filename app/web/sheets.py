"""Write a worksheet row by row, with every string kept as text."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from app.schemas.report import Measure

# Excel's calendar starts in 1900, and is a day out until March of that year.
_FIRST_EXCEL_DATE = date(1900, 3, 1)
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14},
    "heading": {
        "bold": True,
        "font_color": "#FFFFFF",
        "bg_color": "#172033",
        "text_wrap": True,
        "valign": "top",
    },
    "caveat": {"bold": True, "font_color": "#8A4B00"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "percent": {"num_format": "0.00%"},
    "large": {"num_format": "#,##0"},
    "medium": {"num_format": "#,##0.00"},
    "small": {"num_format": "0.00####"},
}


class Figure(NamedTuple):
    value: float | None
    measure: Measure | None = None


Cell = str | int | date | Figure | None


class Styles(dict[str, Any]):
    def __init__(self, workbook: Any) -> None:
        super().__init__({name: workbook.add_format(look) for name, look in _LOOKS.items()})


class Sheet:
    def __init__(self, workbook: Any, styles: Styles, name: str) -> None:
        self.name, self.row = name, 0
        self.worksheet = workbook.add_worksheet(name)
        self.worksheet.set_landscape()
        self.worksheet.fit_to_pages(1, 0)
        self._styles, self._columns = styles, 0

    def widths(self, widths: Sequence[int]) -> None:
        for column, width in enumerate(widths):
            self.worksheet.set_column(column, column, width)

    def table(self, widths_by_heading: Mapping[str, int]) -> None:
        self._columns = len(widths_by_heading)
        self.widths(list(widths_by_heading.values()))
        self.line(*widths_by_heading, style="heading")
        self.worksheet.freeze_panes(1, 1)
        self.worksheet.repeat_rows(0)

    def add_filter(self) -> None:
        self.worksheet.autofilter(0, 0, self.row - 1, self._columns - 1)

    def line(self, *cells: Cell, style: str = "plain") -> None:
        for column, cell in enumerate(cells):
            if isinstance(cell, Figure):
                self._figure(column, cell)
            elif isinstance(cell, date) and cell >= _FIRST_EXCEL_DATE:
                self.worksheet.write_datetime(self.row, column, cell, self._styles["date"])
            elif isinstance(cell, int):
                self.worksheet.write_number(self.row, column, cell)
            elif cell:
                self._text(column, str(cell), self._styles[style])
        self.row += 1

    def _figure(self, column: int, figure: Figure) -> None:
        if figure.value is None:
            return
        size = abs(figure.value)
        look = "large" if size >= 1000 else "medium" if size >= 1 else "small"
        if figure.measure and figure.measure.is_fraction:
            look = "percent"
        self.worksheet.write_number(self.row, column, figure.value, self._styles[look])

    def _text(self, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup and copy it in unescaped; as fragments it is text.
            self.worksheet.write_rich_string(self.row, column, text[0], text[1], text[2:], style)
        else:
            self.worksheet.write_string(self.row, column, text, style)
