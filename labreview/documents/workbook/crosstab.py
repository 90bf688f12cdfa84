"""Samples by analytes, as reported, with qualifiers and exceedances."""

from typing import Any
from zoneinfo import ZoneInfo

from labreview.documents.dossier import Part
from labreview.documents.phrases import unit_name
from labreview.documents.workbook.sheet import Book
from labreview.engine.outputs import Result

_FIRST_SAMPLE = 4
_FIRST_ANALYTE = 8
_MARKS = {"above": "▲", "limit_above": "△", "": ""}
_FILLS: dict[str, dict[str, Any]] = {
    "above": {"bg_color": "#FCEBEC", "bold": True},
    "limit_above": {"bg_color": "#FFF4DC"},
    "": {},
}


def crosstab(book: Book, name: str, part: Part) -> None:
    note = "Q: qualifier. ▲ above the action level. △ not detected, with a limit above the action level."
    sheet = book.sheet(name, f"Results: {part.inputs.method.title}", note)
    zone, head = ZoneInfo(part.inputs.zone), book.look("head", bottom=0, align="center")
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, _FIRST_SAMPLE - 1, 12)
    for column, heading in enumerate(("Analyte", "CAS", "Unit", "Action level")):
        sheet.write_string(_FIRST_ANALYTE - 1, column, heading, book.look("head"))
    for row, label in enumerate(("Laboratory ID", "Field ID", "Location", "Collected"), 3):
        sheet.write_string(row, _FIRST_SAMPLE - 1, label, book.look("note", align="right"))
    columns = {}
    for at, sample in enumerate(part.inputs.samples):
        column = columns[sample.lab_id] = _FIRST_SAMPLE + 2 * at
        collected = f"{sample.collected.astimezone(zone):%Y-%m-%d %H:%M}" if sample.collected else ""
        for row, text in enumerate((sample.lab_id, sample.field_id, sample.location, collected), 3):
            sheet.merge_range(row, column, row, column + 1, "", head)
            sheet.write_string(row, column, text, head)
        sheet.write_string(_FIRST_ANALYTE - 1, column, "Result", book.look("head", align="right"))
        sheet.write_string(_FIRST_ANALYTE - 1, column + 1, "Q", book.look("head"))
        sheet.set_column(column, column, 11)
        sheet.set_column(column + 1, column + 1, 6)
    # Water and soil have their own units and action levels, so an analyte has a row for each.
    rows: dict[tuple[str, str], list[Result]] = {}
    for result in part.review.results:
        rows.setdefault((result.analyte, result.unit), []).append(result)
    for row, ((analyte, unit), results) in enumerate(rows.items(), _FIRST_ANALYTE):
        for column, text in enumerate((analyte, results[0].cas, unit_name(unit))):
            sheet.write_string(row, column, text)
        if results[0].action_level is not None:
            sheet.write_number(row, 3, results[0].action_level)
        for result in results:
            _write(book, sheet, row, columns[result.sample], result, part.inputs.method.printed(result.qualifier))
    sheet.freeze_panes(_FIRST_ANALYTE, 1)
    sheet.repeat_columns(0, _FIRST_SAMPLE - 1)
    sheet.repeat_rows(3, _FIRST_ANALYTE - 1)
    sheet.fit_to_pages(max(1, len(columns) // 8), 0)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _write(book: Book, sheet: Any, row: int, column: int, result: Result, code: str) -> None:
    fill = _FILLS[result.exceedance]
    if result.value is None:
        sheet.write_string(row, column, result.reported, book.look("note", align="right", **fill))
    else:
        decimals = result.reported.partition(".")[2]
        pattern = f"0.{'0' * len(decimals)}" if decimals else "0"
        sheet.write_number(row, column, float(result.reported), book.look(num_format=pattern, **fill))
    sheet.write_string(row, column + 1, f"{code} {_MARKS[result.exceedance]}".strip(), book.look(**fill))
