"""Agilent GC ChemStation's printed report (Report.TXT): a table in fixed columns for each signal."""

import re
from itertools import pairwise

from labreview.readers.formats._agilent import GC_AREAS, channel, field, gc_peak
from labreview.readers.formats._base import ExportFile, Part, data_file_name
from labreview.readers.formats._numbers import Numbers

NAME = "Agilent GC ChemStation report (Report.TXT)"
EXPECTED = "a ChemStation report with RetTime and Area columns, down to its End of Report line"

_SIGNAL = re.compile(r"Signal (\d+): (.*)")
_RULER = re.compile(r"(-+\|)+-* *")
_TIME = re.compile(r"\d+[.,]\d+")
_HEADINGS = {"RetTime": "rt", "Area": "area", "Height": "height", "Type": "type", "Name": "name", "Sig": "signal"}


def recognises(file: ExportFile) -> bool:
    return file.head.lstrip().startswith("Data File ") and "Sample Name:" in file.head


def read(file: ExportFile) -> list[Part]:
    if "End of Report" not in file.text:
        raise file.cut_short("it has no End of Report line")
    rows = _rows(file)
    numbers = Numbers.settled(file, (), (cells["rt"] for _, _, cells in rows))
    part = Part(
        name=data_file_name(file.text.lstrip().partition("\n")[0].removeprefix("Data File ")),
        sample_name=field(file.text, "Sample Name"),
        acquired=field(file.text, "Injection Date"),
        other_dates=[field(file.text, "Last changed").partition(" by ")[0]],
        instrument=field(file.text, r"Acq\. Instrument"),
        operator=field(file.text, r"Acq\. Operator"),
        dilution=numbers.dilution(field(file.text, "Dilution").lstrip(": ")),
        area_source=GC_AREAS,
        rank=1,
        peaks=[gc_peak(numbers, cells, detector, row) for row, detector, cells in rows],
    )
    part.notes += [f"ChemStation: {line.strip()}" for line in file.lines if line.startswith("Warning :")]
    return [part]


def _rows(file: ExportFile) -> list[tuple[int, str, dict[str, str]]]:
    signals: dict[str, str] = {}
    detector, tables = "", 0
    columns: dict[str, slice] = {}
    rows = []
    for index, line in enumerate(file.lines):
        if "Summed Peaks Report" in line or "End of Report" in line:
            break
        if signal := _SIGNAL.match(line):
            detector = signals[signal[1]] = channel(signal[2]) or signal[2].partition(",")[0]
        elif index >= 2 and _RULER.fullmatch(line):
            columns = _columns(file, index)
            tables += bool(columns)
        elif line.startswith("Totals"):
            columns = {}
        elif columns:
            cells = {name: line[place].strip() for name, place in columns.items()}
            if _TIME.fullmatch(cells["rt"]):
                rows.append((index + 1, signals.get(cells.get("signal", ""), detector), cells))
            elif re.match(r" +\d+\b", line):  # anything else is a page's heading, or the rest of a long name
                raise file.refuse(f"expected a retention time, found {cells['rt']!r}", index + 1, "RetTime")
    if not tables and "No peaks found" not in file.text:
        raise file.refuse("it has no table of peaks")
    return rows


def _columns(file: ExportFile, ruler: int) -> dict[str, slice]:
    titles, units, line = file.lines[ruler - 2 : ruler + 1]
    edges = [0, *(bar.end() for bar in re.finditer(r"\|", line)), None]
    columns: dict[str, slice] = {}
    for place in (slice(*pair) for pair in pairwise(edges)):
        name = _HEADINGS.get(titles[place].strip())
        if name and "%" not in units[place]:
            columns.setdefault(name, place)
    if "rt" in columns and "area" not in columns:
        raise file.refuse("the table has no Area column. Report areas, not heights", ruler - 1)
    return columns if "rt" in columns else {}
