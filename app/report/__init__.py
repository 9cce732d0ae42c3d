"""The daily report, as a page and as a workbook."""
