"""SRI PeakSimple results (.RES): a header of fixed lines, then one line for each peak."""

import re
from collections import Counter

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, data_file_name, detector_kind
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "PeakSimple results (.RES)"
EXPECTED = 'a PeakSimple header, then lines of "name",retention,area,height'
RESEMBLES = r"\.res$"

_DATE = re.compile(r" ?\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{2,4} +\d{1,2}: ?\d{1,2}: ?\d{1,2}( [AP]M)? *")
_DATE_LINE, _DESCRIPTION_LINE, _DATA_FILE_LINE, _SAMPLE_LINE, _OPERATOR_LINE, _HEADER_LINES = 5, 8, 16, 17, 18, 21


def recognises(file: ExportFile) -> bool:
    lines = file.head.split("\n")
    return len(lines) > _DATE_LINE and bool(_DATE.fullmatch(lines[_DATE_LINE])) and not _DATE.fullmatch(lines[4])


def read(file: ExportFile) -> list[Part]:
    lines = file.lines
    if len(lines) < _HEADER_LINES:
        raise file.cut_short(f"its header has {len(lines)} of {_HEADER_LINES} lines")
    file.require_last_line_end()
    detector = detector_kind(lines[_DESCRIPTION_LINE], otherwise="")
    numbers = Numbers(file)
    part = Part(
        name=file.stem or data_file_name(lines[_DATA_FILE_LINE]),
        sample_name=lines[_SAMPLE_LINE],
        acquired=lines[_DATE_LINE],
        operator=lines[_OPERATOR_LINE],
        area_source="PeakSimple",
    )
    rows = [
        (row, line, file.cells(line, row))
        for row, line in enumerate(lines[_OPERATOR_LINE + 1 :], _OPERATOR_LINE + 2)
        if line.strip() and (row > _HEADER_LINES or line.startswith('"'))
    ]
    # More columns than the six that are written, or than the other lines have, would be decimal or thousands commas.
    widths = Counter(len(cells) for _, _, cells in rows if 3 <= len(cells) <= 6)
    width = min(widths, key=lambda each: (-widths[each], each), default=0)
    for row, line, cells in rows:
        name = (cells[0] or None) if line.startswith('"') else None
        with part.line(name, detector):
            if not line.startswith('"') or len(cells) != width:
                raise file.refuse(f"expected a peak, found {line[:60]!r}", row)
            peak = Peak(
                analyte=name,
                detector=detector,
                rt=numbers.required(cells[1], row, "retention"),
                area=numbers.optional(cells[2], row, "area"),
                height=numbers.optional(cells[3], row, "height") if width > 3 else None,
            )
            # The columns have no titles: only a unit shows that the figure before it is an amount.
            unit = cells[5] if width == 6 and numbers.if_any(cells[5]) is None else ""
            part.add(peak, numbers.amount(cells[4]) if unit else None, unit)
    return [part]
