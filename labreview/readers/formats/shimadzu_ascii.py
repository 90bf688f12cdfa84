"""The ASCII export of Shimadzu LabSolutions, GCsolution and GCMSsolution: bracketed sections of tables and traces."""

import re
from dataclasses import dataclass, field

import numpy as np

from labreview.chemistry.traces import Trace
from labreview.engine.records import Baseline, Peak
from labreview.readers.formats._base import ExportFile, Part, data_file_name, detector_kind, found_peak, type_hint
from labreview.readers.formats._numbers import Numbers

NAME = "Shimadzu LabSolutions or GCMSsolution ASCII export"
EXPECTED = "a [Header] section, then a Peak Table, MS Quantitative Results or a Chromatogram with all of its lines"

_PEAK_TABLES = ("Peak Table", "MS Quantitative Results", "MC Peak Table")
_TIME_COLUMNS = ("R.Time", "Ret.Time")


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
        tables = {each.title: self._rows(each) for each in self.sections if each.title.startswith(_PEAK_TABLES)}
        traces = [each for each in self.sections if re.match(r"(\w+ )?Chromatogram", each.title) and any(each.lines)]
        if any(tables.get("MS Quantitative Results", ())):
            tables.pop("MC Peak Table", None)
        if not tables and not traces:
            raise self.file.refuse("it holds no peak table and no chromatogram", self.sections[0].row)
        times = [cells.get(name, "") for rows in tables.values() for _, cells in rows for name in _TIME_COLUMNS]
        times += [line.partition(self.delimiter)[0] for each in traces for line in each.lines[8:12]]
        numbers = Numbers.settled(self.file, (), times)
        return Part(
            name=data_file_name(get("Data File Name", "")),
            sample_name=get("Sample Name") or get("Sample ID", ""),
            acquired=get("Acquired") or get("Analyzed", ""),
            other_dates=[get("Modified", ""), f"{get('Output Date', '')} {get('Output Time', '')}"],
            instrument=get("Instrument Name", ""),
            operator=get("Operator Name", ""),
            dilution=numbers.dilution(get("Dilution Factor", "")),
            type_hint=type_hint(get("Sample Type", "")),
            area_source="Shimadzu" if tables else "",
            rank=1,
            peaks=[
                _peak(cells, self._detector(title), row, numbers)
                for title, rows in tables.items()
                for row, cells in rows
            ],
            traces=[self._trace(each, numbers) for each in traces],
        )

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

    def _rows(self, section: _Section) -> list[tuple[int, dict[str, str]]]:
        lines = [(row, line) for row, line in enumerate(section.lines, section.row + 1) if line.strip()]
        if not lines:
            return []
        declared = Numbers(self.file).count(lines[0][1].partition(self.delimiter)[2], lines[0][0], "count")
        start = next((i for i, (_, line) in enumerate(lines) if line.startswith(("Peak#", "ID#"))), len(lines))
        body = lines[start + 1 :]
        if len(body) != declared:
            raise self.file.cut_short(f"[{section.title}] declares {declared} lines and holds {len(body)}", section.row)
        if not body:
            return []
        titles = lines[start][1].split(self.delimiter)
        if "Area" not in titles or not set(titles) & set(_TIME_COLUMNS):
            raise self.file.refuse(f"[{section.title}] has no retention time and Area columns", lines[start][0])
        rows = []
        for row, line in body:
            cells = self.file.cells(line, row, self.delimiter)
            if len(cells) <= titles.index("Area") or any(cells[len(titles) :]):
                raise self.file.refuse(f"the line has {len(cells)} columns, and its header {len(titles)}", row)
            rows.append((row, dict(zip(titles, cells, strict=False))))
        return rows

    def _trace(self, section: _Section, numbers: Numbers) -> Trace:
        start = next((i + 1 for i, line in enumerate(section.lines) if line.startswith(_TIME_COLUMNS)), 0)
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


def _peak(cells: dict[str, str], detector: str, row: int, numbers: Numbers) -> Peak:
    def figure(*names: str) -> float | None:
        name = next((name for name in names if name in cells), "")
        return numbers.optional(cells.get(name, ""), row, name)

    start, end, mass = (
        figure("I.Time", "Start Time", "Proc.From"),
        figure("F.Time", "End Time", "Proc.To"),
        figure("Mass") if cells.get("Mass") != "TIC" else None,
    )
    others = [(figure(f"Ref.Ion{number} m/z"), figure(f"Ref.Ion{number} Ratio")) for number in range(1, 6)]
    ions = tuple((round(other), ratio) for other, ratio in others if other and ratio)
    peak = Peak(
        analyte=cells.get("Name") or None,
        detector=detector,
        rt=figure(*_TIME_COLUMNS),
        area=figure("Area"),
        height=figure("Height"),
        signal_to_noise=figure("S/N") or None,
        ions=((round(mass), 100.0), *ions) if mass and ions else (),
        manual="M" in cells.get("Mark", "") or cells.get("Mode") == "Manual",
        baseline=Baseline(start=start, end=end) if start is not None and end and start < end else None,
    )
    return found_peak(peak)
