"""The Excel workbook with live formulas. It starts in `book.py`."""
