"""A Chromeleon signal or spectrum exported as text: labelled lines, then its points, parted by tabs."""

import re

import numpy as np

from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._chromeleon import (
    PER_MINUTE,
    Details,
    described_part,
    detector_of,
    is_spectrum,
    spectrum,
)
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._sheets import Sheet

NAME = "Thermo Chromeleon signal as text (.txt)"
EXPECTED = "File Path and Injection Information lines, then Time, Step and Value columns"
RESEMBLES = r"^Chromatogram Data|chrom://"

_HEADING = re.compile(r"Time \((min|s)\)\t(?:.*\t)?Value(?: \((.*)\))?\s*")


def recognises(file: ExportFile) -> bool:
    return bool(re.match(r"(File Path|URL|Channel)\t", file.head)) and "Information:" in file.head


def read(file: ExportFile) -> list[Part]:
    file.require_last_line_end()
    headings = ((index, found) for index, line in enumerate(file.lines[:500]) if (found := _HEADING.fullmatch(line)))
    start, heading = next(headings, (None, None))
    sheet = Sheet(file.stem, [[*line.split("\t")] for line in file.lines[:start]])
    if start is None or heading is None:
        if not is_spectrum(sheet):
            raise file.cut_short("it has no Time and Value columns")
        part = spectrum(sheet, Numbers.settled(file, (cell for row in sheet.rows for cell in row[:2])))
        _check_count(file, Details(sheet), sum(1 for row in sheet.rows if row[0][:1].isdigit()))
        return [part]
    steps = heading[0].rstrip().count("\t") - 1  # columns between the time and the value
    rows = (line.split("\t") for line in file.lines[start + 1 :])
    lines = ["\t".join([cells[0], *cells[steps + 1 :]]) for cells in rows]
    numbers = Numbers.settled(file, (), (line.partition("\t")[0] for line in lines[:20]))
    details = Details(sheet)
    part = described_part(details, numbers)
    part.sample_type = details("Type")
    times, values = numbers.points(lines, "\t", start + 2)
    _check_count(file, details, len(values))
    unit = heading[2] or details("Signal Unit")
    part.traces = [file.trace(detector_of(details("Channel")), np.divide(times, PER_MINUTE[heading[1]]), values, unit)]
    return [part]


def _check_count(file: ExportFile, details: Details, count: int) -> None:
    declared = re.sub(r"\D", "", details("Data Points"))
    if declared not in ("", str(count)):
        raise file.cut_short(f"it declares {declared[:20]} points and holds {count:,}")
