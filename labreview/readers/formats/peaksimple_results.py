"""SRI PeakSimple results (.RES): a header of fixed lines, then one line for each peak."""

import re

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, Part, data_file_name, detector_kind, found_peak
from labreview.readers.formats._numbers import Numbers

NAME = "PeakSimple results (.RES)"
EXPECTED = 'a PeakSimple header, then lines of "name",retention,area,height'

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
    peaks: list[Peak] = []
    widths = set()
    for row, line in enumerate(lines[_OPERATOR_LINE + 1 :], _OPERATOR_LINE + 2):
        if not line.strip() or (row <= _HEADER_LINES and not line.startswith('"')):
            continue
        cells = file.cells(line, row)
        widths.add(len(cells))
        # More columns than the six that are written would be decimal or thousands commas.
        if not line.startswith('"') or not 3 <= len(cells) <= 6 or len(widths) > 1:
            raise file.refuse(f"expected a peak, found {line[:60]!r}", row)
        peak = Peak(
            analyte=cells[0] or None,
            detector=detector,
            rt=numbers.required(cells[1], row, "retention"),
            area=numbers.optional(cells[2], row, "area"),
            height=numbers.optional(cells[3], row, "height") if len(cells) > 3 else None,
        )
        peaks.append(found_peak(peak))
    return [
        Part(
            name=file.stem or data_file_name(lines[_DATA_FILE_LINE]),
            sample_name=lines[_SAMPLE_LINE],
            acquired=lines[_DATE_LINE],
            operator=lines[_OPERATOR_LINE],
            area_source="PeakSimple",
            peaks=peaks,
        )
    ]
