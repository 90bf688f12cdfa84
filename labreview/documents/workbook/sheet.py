"""A table on a worksheet, whose cells can be named in later formulas."""

import math
from collections.abc import Mapping
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from labreview.documents.workbook.formulas import Term

Value = Term | float | str | None

_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13},
    "note": {"font_color": "#52606D"},
    "draft": {"bold": True, "font_color": "#A4262C"},
    "head": {"bold": True, "text_wrap": True, "valign": "bottom", "bg_color": "#EEF2F4", "bottom": 1},
    "given": {"font_color": "#0B4FA8"},
    "wrap": {"text_wrap": True, "valign": "top"},
}
_HEAD_ROW = 3


class Book:
    def __init__(self, workbook: Workbook, heading: str, *, draft: bool) -> None:
        self.workbook, self._heading, self._draft = workbook, heading, draft
        self._formats: dict[str, Any] = {}

    def look(self, name: str = "", **more: Any) -> Any:
        key = f"{name}{more}"
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(_LOOKS.get(name, {}) | more)
        return self._formats[key]

    def sheet(self, name: str, title: str, note: str) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.write_string(0, 0, title, self.look("title"))
        sheet.write_string(1, 0, self._heading, self.look("draft" if self._draft else "note"))
        sheet.write_string(2, 0, note, self.look("note"))
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer(f"&L{'DRAFT' if self._draft else ''}&C&A&RPage &P of &N")
        return sheet


class Table:
    """`columns` gives each column's key its heading and width."""

    def __init__(self, book: Book, name: str, title: str, note: str, columns: Mapping[str, tuple[str, int]]) -> None:
        self._book, self._sheet = book, book.sheet(name, title, note)
        self._prefix = f"{quote_sheetname(name)}!"
        self._columns = {key: (at, xl_col_to_name(at)) for at, key in enumerate(columns)}
        self._values: dict[tuple[int, str], Any] = {}
        self._last = _HEAD_ROW
        for at, (heading, width) in enumerate(columns.values()):
            self._sheet.set_column(at, at, width)
            self._sheet.write_string(_HEAD_ROW, at, heading, book.look("head", align="left" if at < 2 else "center"))
        self._sheet.set_row(_HEAD_ROW, 46)
        self._sheet.freeze_panes(_HEAD_ROW + 1, 2)
        self._sheet.repeat_rows(_HEAD_ROW)
        self._sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def add(self, **cells: Value) -> "Row":
        self._last += 1
        row = Row(self, self._last)
        for key, value in cells.items():
            row.put(key, value)
        return row

    def write(self, row: int, key: str, value: Value) -> None:
        """Text is always written as text, so nothing that a person typed can become a formula."""
        column = self._columns[key][0]
        if isinstance(value, Term):
            failed = isinstance(value.value, float) and not math.isfinite(value.value)
            shown = "#NUM!" if failed else 0 if value.value is None else value.value
            self._sheet.write_formula(row, column, f"={value.text.replace(self._prefix, '')}", None, shown)
            value = value.value
        elif isinstance(value, str):
            if value:
                self._sheet.write_string(row, column, value, self._book.look(indent=1) if column > 1 else None)
        elif value is not None:
            self._sheet.write_number(row, column, value, self._book.look("given"))
        self._values[row, key] = value

    def cell(self, row: int, key: str) -> Term:
        return Term(f"{self._prefix}{self._columns[key][1]}{row + 1}", self._values.get((row, key)))

    def span(self, rows: "list[Row]", key: str, last_key: str = "") -> Term:
        """The rows must follow one another. Across several columns, the value is still that of the first."""
        first, last = self._columns[key][1], self._columns[last_key or key][1]
        text = f"{self._prefix}{first}{rows[0].number + 1}:{last}{rows[-1].number + 1}"
        return Term(text, [self._values.get((row.number, key)) for row in rows])


class Row:
    def __init__(self, table: Table, number: int) -> None:
        self._table, self.number = table, number

    def __getitem__(self, key: str) -> Term:
        return self._table.cell(self.number, key)

    def put(self, key: str, value: Value) -> Term:
        self._table.write(self.number, key, value)
        return self[key]
