"""GCMSsolution's quantitation browser, copied out by compound: a name, a line for each data file, then statistics."""

import re

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, Part, data_file_name, found_peak, type_hint
from labreview.readers.formats._numbers import Numbers

NAME = "Shimadzu GCMSsolution results by compound"
EXPECTED = "each compound's name, then lines of data file, sample, time, concentration, area, width and height"

_DATA_FILE = re.compile(r"[^\t]*\.qgd\t", re.IGNORECASE)
_STATISTICS = ("Average", "%RSD", "Maximum", "Minimum", "Std. Dev.")
_SAMPLE, _TIME, _AREA, _HEIGHT, _TYPE, _COLUMNS = 1, 2, 4, 6, 10, 13


def recognises(file: ExportFile) -> bool:
    name, _, rest = file.head.partition("\n")
    return "\t" not in name.strip() and bool(_DATA_FILE.match(rest))


def read(file: ExportFile) -> list[Part]:
    rows = []
    compound = ""
    for row, line in enumerate(file.lines, 1):
        cells = file.cells(line, row, "\t")
        if _DATA_FILE.match(line):
            if len(cells) != _COLUMNS:
                raise file.cut_short(f"the line has {len(cells)} columns instead of {_COLUMNS}", row)
            rows.append((row, compound, cells))
        elif any(cells[1:]) and cells[0] not in _STATISTICS:
            raise file.refuse(f"expected a compound's name or a data file, found {line[:40]!r}", row)
        elif any(cells) and cells[0] not in _STATISTICS:
            compound = cells[0]
    numbers = Numbers.settled(
        file, (cells[i] for _, _, cells in rows for i in (_AREA, _HEIGHT)), (cells[_TIME] for _, _, cells in rows)
    )
    parts: dict[str, Part] = {}
    for row, compound, cells in rows:
        name = data_file_name(cells[0])
        new = Part(name=name, sample_name=cells[_SAMPLE], type_hint=type_hint(cells[_TYPE]), area_source="Shimadzu")
        peak = Peak(
            analyte=compound,
            detector="MS",
            rt=numbers.optional(cells[_TIME], row, "time"),
            area=numbers.optional(cells[_AREA], row, "area"),
            height=numbers.optional(cells[_HEIGHT], row, "height"),
        )
        parts.setdefault(name, new).peaks.append(found_peak(peak))
    if len({len(part.peaks) for part in parts.values()}) > 1:
        raise file.cut_short(f"{compound} is not listed for every data file")
    file.notes.append("It has no header: columns 3, 5 and 7 were read as retention time, area and height.")
    return list(parts.values())
