"""The quantitation report of MSD ChemStation and EnviroQuant (epatemp.txt)."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from msgspec.structs import replace

from labreview.engine.records import Peak
from labreview.readers.compounds import Compound, Role
from labreview.readers.formats._agilent import MSD_REPORT, msd_part
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "Agilent MSD ChemStation or EnviroQuant quantitation report (epatemp.txt)"
EXPECTED = "a Quantitation Report with Compound, R.T., QIon and Response columns, down to its key of flags"
RESEMBLES = r"^epatemp|Quantitation Report|\bQIon\b"

_NUMBERED = re.compile(r" *(\d{1,4})\) (.{0,200})")
_COMPOUND = re.compile(
    r"(?P<name>\S.*?) +(?P<rt>\d+[.,]\d{2,})[a-z+]? +(?P<ion>\d+ |TIC)? *(?P<area>-?\d[\d,.]*)(?P<flag>[a-z]?)"
    r"(?P<rest>(?: +|(?<=[a-z]))(?:N\.D\.|Below|No Calib|(?P<amount>-?\d+[.,]\d+)(?: (?P<unit>[^\s\d#-]\S*))?).*)"
)
_NAME = re.compile(r"(\S.*?)(?:  | \d+[.,]\d\d|$)")
_SPIKED = re.compile(r" *Spiked Amount +(\S+)")
_SECTIONS: dict[str, Role] = {
    "Internal Standards": "internal_standard",
    "System Monitoring Compounds": "surrogate",
    "Target Compounds": "target",
}
_SUFFIX = re.compile(r"-[A-Z]$")


class _Line(NamedTuple):
    row: int
    number: int
    name: str
    role: Role | None
    cells: re.Match[str] | None


def recognises(file: ExportFile) -> bool:
    return "Quantitation Report" in file.head[:400] and "Data File" in file.head


def read(file: ExportFile) -> list[Part]:
    return [_report(each) for each in file.reports(MSD_REPORT)]


def _report(file: ExportFile) -> Part:
    if "(m)" not in file.text:
        raise file.cut_short("the key of flags that closes the report is missing")
    if "Resp#2" in file.text:
        raise file.refuse("it reports two signals side by side. Report each signal on its own")
    lines = _lines(file)
    if not lines:
        raise file.refuse("it lists no compounds")
    numbers = Numbers.settled(file, (), (line.cells["rt"] for line in lines if line.cells))
    part = msd_part(file.text, numbers)
    part.rank = 2  # quantitation ions come before a list of total-ion peaks
    part.calibrated_only = True
    detector = "MS" if "QIon" in file.text else ""
    for line in lines:
        with part.line(line.name, detector):
            if line.cells is None:
                found = " ".join(file.lines[line.row - 1].split())[:60]
                raise file.refuse(f"expected a compound, its time and its response, found {found!r}", line.row)
            deleted = line.cells["flag"] == "d" or line.cells["rest"].split()[-1] == "d"
            peak = Peak(
                analyte=line.name,
                detector=detector,
                rt=numbers.required(line.cells["rt"], line.row, "R.T."),
                area=0 if deleted else numbers.required(line.cells["area"], line.row, "Response"),
                manual=line.cells["flag"] == "m",
            )
            part.add(peak, numbers.amount(line.cells["amount"] or ""), line.cells["unit"] or "")
    part.compounds = _compounds(file, lines, part.peaks, numbers)
    part.notes += _doubts(lines, part.peaks)
    return part


def _lines(file: ExportFile) -> list[_Line]:
    """Long names are cut, so two compounds may print alike. The later one keeps its number."""
    lines, role, seen = [], None, Counter[str]()
    for row, text in enumerate(file.lines, 1):
        if numbered := _NUMBERED.match(text):
            cells = _COMPOUND.fullmatch(numbered[2].strip())
            named = cells or _NAME.match(numbered[2].strip())
            name = named[1] if named else f"Compound {numbered[1]}"
            seen[name] += 1
            if seen[name] > 1 and name.endswith("..."):
                name = f"{name} #{numbered[1]}"
            lines.append(_Line(row, int(numbered[1]), name, role, cells))
        else:
            role = next((role for title, role in _SECTIONS.items() if text.lstrip().startswith(title)), role)
    return lines


def _compounds(file: ExportFile, lines: list[_Line], peaks: list[Peak], numbers: Numbers) -> list[Compound]:
    """In the order of their numbers. A compound's internal standard is the last one numbered before it."""
    compounds, standard = [], ""
    for line, peak in sorted(zip(lines, peaks, strict=True), key=lambda pair: pair[0].number):
        cells = line.cells.groupdict("") if line.cells else defaultdict(str)
        compound = Compound(
            name=line.name,
            role=line.role,
            detector=peak.detector,
            quant_ion=numbers.ion(cells["ion"]),
            total_ions=cells["ion"] == "TIC",
            rt=peak.rt,
            unit=cells["unit"],
        )
        if line.role == "internal_standard":
            standard = line.name
            compounds.append(replace(compound, amount=peak.amount))
        else:
            spiked = _SPIKED.match(file.lines[line.row]) if line.row < len(file.lines) else None
            amount = numbers.if_any(spiked[1]) if spiked else None
            compounds.append(replace(compound, internal_standard=standard, amount=amount or None))
    return compounds


def _doubts(lines: list[_Line], peaks: list[Peak]) -> list[str]:
    sharing = defaultdict(list)
    doubted = []
    for line, peak in zip(lines, peaks, strict=True):
        if peak.area and line.cells:
            sharing[peak.rt, line.cells["ion"]].append(line.name)
            doubted += [line.name] if "#" in line.cells["rest"] else []
    notes = [
        f"{' and '.join(names)} share one peak at {rt} min: one of them is misidentified."
        for (rt, _), names in sharing.items()
        if len({_SUFFIX.sub("", name) for name in names}) > 1
    ]
    return notes + [f"ChemStation found a qualifier ion out of range (#) for: {'; '.join(doubted)}."] * bool(doubted)
