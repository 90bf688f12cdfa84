"""Agilent GC ChemStation's printed report (Report.TXT): a table in fixed columns for each signal."""

import re
from itertools import pairwise

from labreview.readers.formats._agilent import GC_AREAS, add_gc_peak, by_standards, field, signal_name
from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "Agilent GC ChemStation report (Report.TXT)"
EXPECTED = "a ChemStation report with RetTime and Area columns, down to its End of Report line"
RESEMBLES = r"^report\.txt$|\bRetTime\b"

_SIGNAL = re.compile(r"Signal (\d+): (.*)")
_RULER = re.compile(r"(-+\|)+-* *")
_TIME = re.compile(r"\d+[.,]\d+")
_TITLE = re.compile(r"^ *((?:Ex|In)ternal Standard|\w+ Percent|[EI]STD ?%|Norm\w* ?%) Report", re.MULTILINE)
_HEADINGS = {
    "RetTime": "rt",
    "Area": "area",
    "Height": "height",
    "Amount": "amount",
    "Type": "type",
    "Name": "name",
    "Sig": "signal",
}


def recognises(file: ExportFile) -> bool:
    return file.head.lstrip().startswith("Data File ") and "Sample Name:" in file.head


def read(file: ExportFile) -> list[Part]:
    return [_report(each) for each in file.reports(r"Data File (.*\S)")]


def _report(file: ExportFile) -> Part:
    if "End of Report" not in file.text:
        raise file.cut_short("it has no End of Report line")
    title = _TITLE.search(file.text)
    calibrated = bool(title and by_standards(title[1]))
    rows = _rows(file, with_amounts=calibrated)
    numbers = Numbers.settled(file, (), (cells["rt"] for _, _, cells in rows))
    part = Part(
        name=data_file_name(file.text.lstrip().partition("\n")[0].removeprefix("Data File ")),
        sample_name=field(file.text, "Sample Name"),
        acquired=field(file.text, "Injection Date"),
        other_dates=[field(file.text, "Last changed").partition(" by ")[0]],
        instrument=field(file.text, r"Acq\. Instrument"),
        operator=field(file.text, r"Acq\. Operator"),
        dilution=numbers.factor(field(file.text, "Dilution").lstrip(": ")),
        multiplier=numbers.factor(field(file.text, "Multiplier").lstrip(": "), column="multiplier"),
        area_source=GC_AREAS,
        rank=1,
        marks_manual=not rows,
    )
    for row, detector, cells in rows:
        add_gc_peak(part, numbers, cells, detector, row)
        part.area_units[detector] = cells["area unit"]
    lists_others = field(file.text, "Uncalibrated Peaks").lstrip(": ") not in ("", "not reported")
    part.calibrated_only = calibrated and not lists_others and all(peak.analyte for peak in part.peaks)
    part.notes += [f"ChemStation: {line.strip()}" for line in file.lines if line.startswith("Warning :")]
    return part


def _rows(file: ExportFile, *, with_amounts: bool) -> list[tuple[int, str, dict[str, str]]]:
    signals: dict[str, str] = {}
    detector, tables = "", 0
    columns: dict[str, slice] = {}
    units: dict[str, str] = {}
    rows: list[tuple[int, str, dict[str, str]]] = []
    for index, line in enumerate(file.lines):
        if "Summed Peaks Report" in line or "End of Report" in line:
            break
        if signal := _SIGNAL.match(line):
            detector = signals[signal[1]] = signal_name(signal[2])
        elif index >= 2 and _RULER.fullmatch(line):
            columns = _columns(file, index, with_amounts)
            units = {name: file.lines[index - 1][place].strip("[] ") for name, place in columns.items()}
            tables += bool(columns)
        elif line.startswith("Totals"):
            columns = {}
        elif columns:
            cells = {name: line[place].strip() for name, place in columns.items()}
            before_name = line[: columns["name"].start] if "name" in columns else line
            if _TIME.fullmatch(cells["rt"]) or (re.match(r" +\d", before_name) and len(before_name.split()) > 2):
                cells |= {"unit": units.get("amount", ""), "area unit": units.get("area", "")}
                rows.append((index + 1, signals.get(cells.get("signal", ""), detector), cells))
            elif cells.get("name") and not before_name.strip() and rows and rows[-1][0] == index:
                rows[-1][2]["name"] += cells["name"]  # a long name runs on; anything else is a page's heading
    if not tables and "No peaks found" not in file.text:
        raise file.refuse("it has no table of peaks")
    return rows


def _columns(file: ExportFile, ruler: int, with_amounts: bool) -> dict[str, slice]:
    titles, units, line = file.lines[ruler - 2 : ruler + 1]
    edges = [0, *(bar.end() for bar in re.finditer(r"\|", line)), None]
    columns: dict[str, slice] = {}
    for place in (slice(*pair) for pair in pairwise(edges)):
        name = _HEADINGS.get(titles[place].strip())
        if name and (with_amounts if name == "amount" else "%" not in units[place]):
            columns.setdefault(name, place)
    if "rt" in columns and not {"area", "amount"} & columns.keys():
        raise file.refuse("the table has no Area column. Report areas, not heights", ruler - 1)
    return columns if "rt" in columns else {}
