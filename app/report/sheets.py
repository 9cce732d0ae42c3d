"""Write a worksheet row by row, with every string kept as text."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from textwrap import wrap
from typing import Any, NamedTuple

from app.schemas.report import Measure

# Excel's calendar starts in 1900, and is a day out until March of that year.
_FIRST_EXCEL_DATE = date(1900, 3, 1)
_A4 = 9
EXCEL_ROWS = 1_048_576
_LINE_POINTS, _TALLEST_ROW = 15, 409
_TEXT = {"align": "left", "indent": 1}
_LOOKS: dict[str, dict[str, Any]] = {
    "wrapped": _TEXT | {"text_wrap": True},
    "spilling": _TEXT,
    "title": _TEXT | {"bold": True, "font_size": 14},
    "caveat": _TEXT | {"bold": True, "font_color": "#8A4B00", "text_wrap": True},
    "heading": {
        "bold": True,
        "font_color": "#FFFFFF",
        "bg_color": "#172033",
        "text_wrap": True,
        "align": "center",
    },
    "date": _TEXT | {"num_format": "yyyy-mm-dd"},
    "count": {},
    "percent": {"num_format": "0.00%"},
    "large": {"num_format": "#,##0"},
    "medium": {"num_format": "#,##0.00"},
    "small": {"num_format": "0.00####"},
}


class Figure(NamedTuple):
    value: float | None
    measure: Measure | None = None
    beside: float = 0
    """It gets no more decimals than this figure would."""


Cell = str | int | date | Figure | None


@lru_cache(maxsize=256)
def _lines(text: str, width: int) -> int:
    """Thousands of rows repeat the same few texts."""
    return len(wrap(text, width))


class Styles(dict[str, Any]):
    def __init__(self, workbook: Any) -> None:
        super().__init__(
            {name: workbook.add_format({"valign": "top"} | look) for name, look in _LOOKS.items()}
        )


class Sheet:
    """Goes on in a further worksheet, under the same headings, when Excel's rows run out."""

    def __init__(self, workbook: Any, styles: Styles, name: str, report_title: str) -> None:
        self._workbook, self._styles, self._title, self._first_name = workbook, styles, report_title, name
        self._widths: Sequence[int] = ()
        self._headings: Mapping[str, int] = {}
        self._full: list[tuple[Any, int]] = []  # the earlier worksheets, and the rows in each
        self._start(name)

    def _start(self, name: str) -> None:
        self.name, self.row = name, 0
        self.worksheet = self._workbook.add_worksheet(name)
        self.worksheet.set_paper(_A4)
        self.worksheet.set_landscape()
        self.worksheet.set_margins(left=0.4, right=0.4)
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_header(f"&L&A&R{self._title}")
        self.worksheet.set_footer("&RPage &P of &N")

    def make_room(self, rows: int) -> None:
        """So that the next rows are in one worksheet, as a chart's must be."""
        if self.row + rows <= EXCEL_ROWS:
            return
        self._full.append((self.worksheet, self.row))
        self._start(f"{self._first_name} ({len(self._full) + 1})")
        self.widths(self._widths)
        if self._headings:
            self.table(self._headings)

    def widths(self, widths: Sequence[int]) -> None:
        self._widths = widths
        for column, width in enumerate(widths):
            self.worksheet.set_column(column, column, width)

    def table(self, widths_by_heading: Mapping[str, int]) -> None:
        self._headings = widths_by_heading
        self.widths(list(widths_by_heading.values()))
        self.line(*widths_by_heading, style="heading")
        self.worksheet.freeze_panes(1, 1)
        self.worksheet.repeat_rows(0)

    def add_filter(self) -> None:
        for worksheet, rows in (*self._full, (self.worksheet, self.row)):
            worksheet.autofilter(0, 0, rows - 1, len(self._widths) - 1)

    def line(self, *cells: Cell, style: str = "wrapped") -> None:
        self.make_room(1)
        if style in ("wrapped", "heading"):
            self._fit_height(cells, self._widths)
        for column, cell in enumerate(cells):
            if isinstance(cell, Figure):
                self._figure(column, cell)
            elif isinstance(cell, date) and cell >= _FIRST_EXCEL_DATE:
                self.worksheet.write_datetime(self.row, column, cell, self._styles["date"])
            elif isinstance(cell, int):
                self.worksheet.write_number(self.row, column, cell, self._styles["count"])
            elif cell:
                self._text(column, str(cell), self._styles[style])
        self.row += 1

    def paragraph(self, text: str, *, label: str | None = None, style: str = "wrapped") -> None:
        """Across all the columns, or all but the label's."""
        first, last = int(bool(label)), len(self._widths) - 1
        self._fit_height([label, text], [self._widths[0], sum(self._widths[first:])])
        if label:
            self._text(0, label, self._styles["wrapped"])
        self.worksheet.merge_range(self.row, first, self.row, last, "", self._styles[style])
        self._text(first, text, self._styles[style])
        self.row += 1

    def _fit_height(self, cells: Sequence[Cell], widths: Sequence[int]) -> None:
        """Not every spreadsheet program heightens a row for wrapped text."""
        lines = [
            _lines(cell, width - 2)
            for cell, width in zip(cells, widths, strict=False)
            if isinstance(cell, str) and len(cell) > width - 2
        ]
        if max(lines, default=1) > 1:
            self.worksheet.set_row(self.row, min(max(lines) * _LINE_POINTS, _TALLEST_ROW))

    def _figure(self, column: int, figure: Figure) -> None:
        if figure.value is None:
            return
        size = max(abs(figure.value), abs(figure.beside))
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
