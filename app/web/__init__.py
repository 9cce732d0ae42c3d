"""The dashboard's files, and the report as a page and as a workbook."""
