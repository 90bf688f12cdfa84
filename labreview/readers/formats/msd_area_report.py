"""MSD ChemStation's area percent report (rteres.txt): unnamed peaks of the total ion current."""

import re

from labreview.engine.records import Peak
from labreview.readers.formats._agilent import MSD_REPORT, channel, field, msd_part
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "Agilent MSD ChemStation area percent report (rteres.txt)"
EXPECTED = "an Area Percent Report with a line for each peak, down to its sum of corrected areas"
RESEMBLES = r"^rteres|Area Percent Report"

_PEAK = re.compile(
    r" *\d+ +(\d+[.,]\d+)(?: +[\d.,]+){3} +(?:([A-Za-z][A-Za-z ]{0,3}\d?) +)?(-?\d+) +(-?\d+) +-?[\d.,]+% +-?[\d.,]+% *"
)


def recognises(file: ExportFile) -> bool:
    return "Area Percent Report" in file.head[:200] and "Acq On" in file.head


def read(file: ExportFile) -> list[Part]:
    return [_report(each) for each in file.reports(MSD_REPORT)]


def _report(file: ExportFile) -> Part:
    if "Sum of corrected areas" not in file.text:
        raise file.cut_short("it has no sum of corrected areas")
    rows, odd = [], []
    detector = "MS"
    for row, line in enumerate(file.lines, 1):
        if signal := field(line, "Signal"):
            detector = _detector(signal)
        elif peak := _PEAK.fullmatch(line[:200]):
            rows.append((row, detector, peak))
        elif re.match(r" *\d+ +\d", line):
            odd.append(row)
    numbers = Numbers.settled(file, (), (peak[1] for _, _, peak in rows))
    part = msd_part(file.text, numbers)
    for row, detector, peak in rows:
        with part.line():
            rt, height, area = (
                numbers.required(peak[i], row, name) for i, name in ((1, "R.T."), (3, "height"), (4, "area"))
            )
            part.add(Peak(detector=detector, rt=rt, height=height, area=area, manual="M" in (peak[2] or "")))
    for row in odd:
        with part.line():
            raise file.refuse(f"expected a peak, found {' '.join(file.lines[row - 1].split())[:60]!r}", row)
    return part


def _detector(signal: str) -> str:
    return "SIM" if "sim.ms" in signal.casefold() else channel(signal.rpartition("\\")[2]) or "MS"
