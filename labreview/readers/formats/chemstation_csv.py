"""Agilent GC ChemStation's CSV report: Report00.CSV names the signals and columns of REPORT01.CSV and those after."""

import re
from pathlib import PurePosixPath

from labreview.readers.formats._agilent import GC_AREAS, add_gc_peak, by_standards, signal_name
from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.source import UnreadableError

NAME = "Agilent GC ChemStation CSV report (Report00.CSV, REPORT01.CSV)"
EXPECTED = "Report00.CSV, and beside it a numbered file of peaks for each signal"
RESEMBLES = r"^report\d\d\.csv$"

_NUMBERED = re.compile(r"(.*)(\d\d)(\.csv)", re.IGNORECASE)
_PEAK_LINE = re.compile(r'(\d+,)?\d+\.\d+,"[A-Z +]{2,8}",')
_HEADINGS = {
    "Retention Time": "rt",
    "Area": "area",
    "Height": "height",
    "Amount": "amount",
    "Peak Type": "type",
    "Compound Name": "name",
    "Signal": "signal",
}


def recognises(file: ExportFile) -> bool:
    return _is_heading(file) or bool(_PEAK_LINE.match(file.head)) or _heading_beside(file) is not None


def _is_heading(file: ExportFile) -> bool:
    return file.head.startswith('"Sample Name","') and '\n"Data File","' in file.head


def _heading_beside(file: ExportFile) -> tuple[ExportFile, int] | None:
    numbered = _NUMBERED.fullmatch(PurePosixPath(file.path).name)
    heading = file.beside(f"{numbered[1]}00{numbered[3]}") if numbered else None
    return (heading, int(numbered[2])) if numbered and heading and _is_heading(heading) else None


def read(file: ExportFile) -> list[Part]:
    if _is_heading(file):
        return [_heading(file)]
    beside = _heading_beside(file)
    if beside is None:
        raise file.refuse("its columns are named in Report00.CSV, which did not come with it")
    heading, signal = beside
    try:
        fields = _fields(heading)
        part = _described(heading, fields)
    except UnreadableError as error:
        raise file.refuse(f"its columns are named in {heading.path}, which cannot be read") from error
    calibrated = by_standards(fields.get("Report Title", [""])[0])
    columns = [
        (values[0], "".join(values[1:2])) for label, values in fields.items() if re.fullmatch(r"Column \d+", label)
    ]
    titles = [
        _HEADINGS.get(title, "") if (calibrated if title == "Amount" else "%" not in unit) else ""
        for title, unit in columns
    ]
    units = {title: unit.strip("[] ") for title, (_, unit) in zip(titles, columns, strict=True)}
    if "rt" not in titles or not {"area", "amount"} & set(titles):
        raise file.refuse(f"{heading.path} names no Retention Time and Area columns")
    if file.text.strip():
        file.require_last_line_end()
    part.area_source, part.rank = GC_AREAS, 2
    part.marks_manual = "type" in titles
    lines = [(row, line) for row, line in enumerate(file.lines, 1) if line.strip()]
    for row, values in file.rows(lines, ",", len(titles)):
        cells = dict(zip(titles, values, strict=False)) if len(values) == len(titles) else {}
        description = fields.get(f"Signal {cells.get('signal', signal)}")
        if description is None:
            raise file.refuse(f"{heading.path} names no signal for these peaks", row)
        detector = signal_name(description[0])
        part.area_units[detector] = units.get("area", "")
        if cells:
            add_gc_peak(part, Numbers(file), cells | {"unit": units.get("amount", "")}, detector, row)
            continue
        with part.line(values[-1] if titles[-1] == "name" and values[-1][:1].isalpha() else None, detector):
            raise file.refuse(f"the line has {len(values)} columns, and {heading.path} names {len(titles)}", row)
    part.calibrated_only = calibrated and all(peak.analyte for peak in part.peaks)
    return [part]


def _heading(file: ExportFile) -> Part:
    """Among other files it is no injection until one of them holds the peaks."""
    fields = _fields(file)
    part = _described(file, fields)
    part.listed_only = not file.is_alone
    numbered = _NUMBERED.fullmatch(PurePosixPath(file.path).name)
    if numbered and fields.get("Sorted By") and fields["Sorted By"][0] == "Signal" and not file.beside("Report.TXT"):
        for label, values in fields.items():
            if signal := re.fullmatch(r"Signal (\d\d?)", label):
                name = f"{numbered[1]}{int(signal[1]):02}{numbered[3]}"
                part.notes += (
                    [] if file.beside(name) else [f"{name}, with the peaks of {values[0].strip(', ')}, is missing."]
                )
    return part


def _fields(file: ExportFile) -> dict[str, list[str]]:
    file.require_last_line_end()
    rows = (file.cells(line, row) for row, line in enumerate(file.lines, 1))
    fields = {cells[0]: cells[1:] for cells in rows if len(cells) > 1}
    if f"Column {fields.get('Number of Columns', ['?'])[0]}" not in fields:
        raise file.cut_short("it does not name all of its columns")
    return fields


def _described(file: ExportFile, fields: dict[str, list[str]]) -> Part:
    def first(label: str) -> str:
        return fields.get(label, [""])[0]

    # The operator is left to the other files: ChemStation writes the date in that line.
    return Part(
        name=data_file_name(fields.get("Data File", [""])[-1]),
        sample_name=first("Sample Name"),
        acquired=first("Injection Date"),
        instrument=first("Acq. Instrument"),
        dilution=Numbers(file).factor(first("Dilution")),
        multiplier=Numbers(file).factor(first("Multiplier"), column="multiplier"),
    )
