"""PerkinElmer TotalChrom's report as text (.TX0). Decimal commas stand inside its comma-separated lines."""

import re

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "PerkinElmer TotalChrom report (.TX0)"
EXPECTED = "TotalChrom's heading, then a table with Time and Area columns, down to the rule above its totals"
RESEMBLES = r"\.tx0$"

_UNQUOTED_EXPONENT = re.compile(r"(?<=,)(\d,\d+e[-+]\d+)(?=,|$)")
_HEADINGS = {"Time": "rt", "Ret. Time": "rt", "Area": "area", "Height": "height", "Component": "name", "BL": "type"}


def recognises(file: ExportFile) -> bool:
    return '"Software Version:"' in file.head[:400]


def read(file: ExportFile) -> list[Part]:
    return [_report(each) for each in file.reports('"Software Version:"')]


def _report(file: ExportFile) -> Part:
    rows = _rows(file)
    numbers = Numbers.settled(file, (), (cells.get("rt", "") for _, cells in rows))
    missing = dict(re.findall(r'^"(.+)","?([\d.,]+)"?$', file.text.partition("Missing Component Report")[2], re.M))
    name_at = {time: name for name, time in missing.items()}
    channel = _field(file, "Channel")
    detector = f"Channel {channel}" if channel else ""
    part = Part(
        name=data_file_name(_field(file, "Raw Data File ")),
        sample_name=_field(file, "Sample Name"),
        acquired=_field(file, "Data Acquisition Time"),
        other_dates=[_field(file, "Date")],
        instrument=_field(file, "Instrument Name"),
        operator=_field(file, "Operator"),
        dilution=_factor(file, "Dilution Factor"),
        multiplier=_factor(file, "Multiplier"),
        weight=_factor(file, "Sample Amount"),
        as_injected=True,
        area_source="TotalChrom",
        marks_manual=all("type" in cells for _, cells in rows if "odd" not in cells),
        notes=[f"TotalChrom: {warning}" for warning in re.findall(r'^"(Warning.*)"', file.text, re.M)],
    )
    for row, cells in rows:
        with part.line(cells.get("name") or None, detector):
            if "odd" in cells:
                raise file.refuse(cells["odd"], row)
            area = numbers.optional(cells["area"], row, "Area")
            peak = Peak(
                analyte=cells.get("name") or (None if area else name_at.get(cells["rt"])),
                detector=detector,
                rt=numbers.required(cells["rt"], row, "Time"),
                area=area,
                height=numbers.optional(cells.get("height", ""), row, "Height"),
                manual="M" in cells.get("type", "") or "*" in cells.get("type", ""),
            )
            part.add(peak, numbers.amount(cells.get("amount", "")))
            part.area_units[detector] = cells["area unit"]
    return part


def _factor(file: ExportFile, label: str) -> float | None:
    """A decimal comma stands unquoted between the commas that part the fields."""
    figure = re.search(rf'"{label}:","?(\d{{1,9}})(?:[.,](\d+))?', file.text)
    return Numbers(file).factor(f"{figure[1]}.{figure[2] or 0}", column=label.lower()) if figure else None


def _field(file: ExportFile, label: str) -> str:
    match = re.search(rf'"{label}:","([^"\n]*)"', file.text)
    return match[1].strip() if match else ""


def _rows(file: ExportFile) -> list[tuple[int, dict[str, str]]]:
    rule = next((index for index, line in enumerate(file.lines) if line.startswith("------,") and index > 2), None)
    if rule is None:
        if "No peaks available to report" in file.text:
            return []
        raise file.cut_short("it has no table of peaks")
    titles, units = (file.cells(file.lines[index], index + 1) for index in (rule - 2, rule - 1))
    columns: dict[str, int] = {}
    for index, (title, unit) in enumerate(zip(titles, units, strict=False)):
        if (title, unit) == ("Raw", "Amount"):  # before any dilution, unlike the adjusted one
            columns["amount"] = index
        elif title in _HEADINGS and "%" not in unit:
            columns.setdefault(_HEADINGS[title], index)
    if not {"rt", "area"} <= columns.keys():
        raise file.refuse("the table has no Time and Area columns", rule - 1)
    rows: list[tuple[int, dict[str, str]]] = []
    for row, line in enumerate(file.lines[rule + 1 :], rule + 2):
        if re.match(r'("",)*------,', line):
            return rows
        cells = file.cells(line, row)
        if len(cells) > len(titles):
            cells = file.cells(_UNQUOTED_EXPONENT.sub(r'"\1"', line), row)
        if len(cells) == len(titles):
            unit = units[columns["area"]]
            rows.append((row, {name: cells[index] for name, index in columns.items()} | {"area unit": unit}))
        elif any(cells):
            name = next((cell for cell in cells if "name" in columns and len(cell) > 2 and cell[0].isalpha()), "")
            rows.append(
                (row, {"name": name, "odd": f"the line has {len(cells)} columns, and its header {len(titles)}"})
            )
    raise file.cut_short("the table has no totals")
