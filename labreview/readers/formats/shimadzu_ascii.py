"""The ASCII export of Shimadzu LabSolutions, GCsolution and GCMSsolution: bracketed sections of tables and traces."""

import re
from dataclasses import dataclass, field

import numpy as np

from labreview.chemistry.traces import Trace
from labreview.readers.formats._base import ExportFile, data_file_name, detector_kind
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._shimadzu import TIME_COLUMNS, Rows, add_peaks, add_results

NAME = "Shimadzu LabSolutions or GCMSsolution ASCII export"
EXPECTED = "a [Header] section, then a Peak Table, MS Quantitative Results or a Chromatogram with all of its lines"
RESEMBLES = r"^\[(Peak Table|Compound Results|MS Quantitative Results)"

_PEAK_TABLES = ("Peak Table", "MC Peak Table")
_RESULTS = ("Compound Results", "MS Quantitative Results", "Group Results")


@dataclass
class _Section:
    title: str
    row: int
    lines: list[str] = field(default_factory=list)


def recognises(file: ExportFile) -> bool:
    return file.head.startswith("[Header]") and "Data File Name" in file.head


def read(file: ExportFile) -> list[Part]:
    file.require_last_line_end()
    injections: list[list[_Section]] = []
    for row, line in enumerate(file.lines, 1):
        if line.startswith("[Header]"):
            injections.append([])
        if line.startswith("[") and "]" in line:
            injections[-1].append(_Section(line[1 : line.rindex("]")], row))
        else:
            injections[-1][-1].lines.append(line)
    delimiter = file.head.partition("Data File Name")[2][:1]
    if delimiter not in ("\t", ",", ";"):
        raise file.refuse("its columns are not parted by tabs, commas or semicolons")
    return [_Injection(file, sections, delimiter).part() for sections in injections]


class _Injection:
    def __init__(self, file: ExportFile, sections: list[_Section], delimiter: str) -> None:
        self.file, self.sections, self.delimiter = file, sections, delimiter
        described = ("Header", "File Information", "Sample Information", "Configuration")
        self.fields = self._fields([line for each in sections if each.title in described for line in each.lines])

    def part(self) -> Part:
        get = self.fields.get
        tables, notes = self._tables()
        traces = [each for each in self.sections if re.match(r"(\w+ )?Chromatogram", each.title) and any(each.lines)]
        if not tables and not traces:
            raise self.file.refuse("it holds no peak table and no chromatogram", self.sections[0].row)
        times = [cells.get(name, "") for rows in tables.values() for _, cells in rows for name in TIME_COLUMNS]
        times += [line.partition(self.delimiter)[0] for each in traces for line in each.lines[8:12]]
        numbers = Numbers.settled(self.file, (), times)
        listed = [rows for title, rows in tables.items() if title.startswith(_PEAK_TABLES)]
        measured = listed or tables.values()
        part = Part(
            name=data_file_name(get("Data File Name", "")),
            sample_name=get("Sample Name") or get("Sample ID", ""),
            acquired=get("Acquired") or get("Analyzed", ""),
            other_dates=[get("Modified", ""), f"{get('Output Date', '')} {get('Output Time', '')}"],
            instrument=get("Instrument Name", ""),
            operator=get("Operator Name", ""),
            dilution=numbers.factor(get("Dilution Factor", "")),
            weight=numbers.factor(get("Sample Amount", ""), column="sample amount"),
            sample_type=re.sub(r"^\d+:", "", get("Sample Type", "")),
            level="" if get("Level") == "0" else get("Level", ""),
            area_source="Shimadzu" if tables else "",
            rank=1,
            calibrated_only=not listed,
            marks_manual=all(not rows or {"Mark", "Mode"} & rows[0][1].keys() for rows in measured),
            notes=notes,
            traces=[self._trace(each, numbers) for each in traces],
        )
        for title, rows in sorted(tables.items(), key=lambda table: table[0].startswith(_RESULTS)):
            add = add_results if title.startswith(_RESULTS) else add_peaks
            add(self.file, part, rows, self._detector(title), numbers)
        return part

    def _tables(self) -> tuple[dict[str, Rows], list[str]]:
        """By title. An export has sections for results whether or not there are any."""
        tables = {
            each.title: rows
            for each in self.sections
            if each.title.startswith(_PEAK_TABLES + _RESULTS)
            if (rows := self._rows(each)) or not each.title.startswith(("Compound", "Group"))
        }
        unused = tables.pop("MC Peak Table", ()) if tables.get("MS Quantitative Results") else ()
        note = f"The {len(unused)} peaks of [MC Peak Table] were left out: the quantitative results speak for the MS."
        return tables, [note] if unused else []

    def _fields(self, lines: list[str]) -> dict[str, str]:
        return {label: value.strip() for label, _, value in (line.partition(self.delimiter) for line in lines)}

    def _detector(self, title: str) -> str:
        if title.startswith(("MS ", "MC ")):
            return "MS"
        names = self.fields.get("Detector Name", "").split(self.delimiter)
        kinds = [detector_kind(name) for name in names]
        channel = re.search(r"\(Ch(\d)\)", title)
        if channel and 0 < int(channel[1]) <= len(names):
            index = int(channel[1]) - 1
            return kinds[index] if kinds.count(kinds[index]) == 1 else names[index]
        return title.partition("(")[2].rstrip(")")

    def _rows(self, section: _Section) -> Rows:
        lines = [(row, line) for row, line in enumerate(section.lines, section.row + 1) if line.strip()]
        if not lines:
            return []
        declared = Numbers(self.file).count(
            lines[0][1].partition(self.delimiter)[2].strip(self.delimiter), lines[0][0], "count"
        )
        start = next(
            (i for i, (_, line) in enumerate(lines) if line.startswith(("Peak#", "ID#", "Group#"))), len(lines)
        )
        titles = self.file.cells(lines[start][1], lines[start][0], self.delimiter) if start < len(lines) else []
        body = [(row, self.file.cells(line, row, self.delimiter)) for row, line in lines[start + 1 :]]
        if len(body) > declared:
            body = list(self.file.rows(lines[start + 1 :], self.delimiter, len(titles)))
        if len(body) < declared or (len(body) > declared and not titles):
            raise self.file.cut_short(f"[{section.title}] declares {declared} lines and holds {len(body)}", section.row)
        measured = "Area" if "Area" in titles or section.title.startswith(_PEAK_TABLES) else "Conc."
        if body and (measured not in titles or not (set(titles) & set(TIME_COLUMNS) or "Name" in titles)):
            raise self.file.refuse(f"[{section.title}] has no retention time and Area columns", lines[start][0])
        rows = []
        for row, cells in body:
            named = dict(zip(titles, cells, strict=False))
            if len(cells) <= titles.index(measured) or any(cells[len(titles) :]):
                named = {"Name": _likely_name(titles, cells)}
                named["odd"] = f"the line has {len(cells)} columns, and its header {len(titles)}"
            rows.append((row, dict.fromkeys(titles, "") | named))
        return rows

    def _trace(self, section: _Section, numbers: Numbers) -> Trace:
        start = next((i + 1 for i, line in enumerate(section.lines) if line.startswith(TIME_COLUMNS)), 0)
        fields = self._fields(section.lines[:start])
        declared = numbers.count(fields.get("# of Points", ""), section.row, "# of Points")
        lines = section.lines[start:]
        if fields.get("Ret.Time", "").count(self.delimiter):  # GCMSsolution adds a relative intensity
            lines = [line.rpartition(self.delimiter)[0] for line in lines]
        times, values = numbers.points(lines, self.delimiter, section.row + start + 1)
        if len(values) != declared:
            raise self.file.cut_short(f"[{section.title}] declares {declared:,} points and holds {len(values):,}")
        multiplier = numbers.optional(fields.get("Intensity Multiplier", ""), section.row, "Intensity Multiplier") or 1
        unit = fields.get("Intensity Units", "counts" if section.title.startswith("MS") else "µV")
        return self.file.trace(self._detector(section.title), times, np.multiply(values, multiplier), unit)


def _likely_name(titles: list[str], cells: list[str]) -> str:
    """Of a line whose cells have slipped: in a peak table the name is its only word."""
    if titles[1:2] == ["Name"]:
        return "".join(cells[1:2])
    return next((cell for cell in cells if re.search("[A-Za-z]{2}.|[a-z]", cell)), "")
