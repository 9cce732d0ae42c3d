import io

import openpyxl
import xlsxwriter

from app.report import sheets


def test_rows_past_excels_last_go_on_in_another_worksheet():
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True}) as workbook:
        sheet = sheets.Sheet(workbook, sheets.Styles(workbook), "Daily", "Report")
        sheet.table({"Day": 10})
        sheet.row = 1_048_575  # as if all the rows before had been written
        for day in range(3):
            sheet.line(day)
        sheet.make_room(1_048_574)
        sheet.line(3)
        sheet.add_filter()
    book = openpyxl.load_workbook(output)
    assert book["Daily"]["A1048576"].value == 0
    assert [list(book[name].values) for name in ("Daily (2)", "Daily (3)")] == [
        [("Day",), (1,), (2,)],
        [("Day",), (3,)],
    ]
    assert book["Daily (2)"].auto_filter.ref == "A1:A3"
