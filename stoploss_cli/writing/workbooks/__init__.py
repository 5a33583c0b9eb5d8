"""A table or a report as an Excel workbook."""
