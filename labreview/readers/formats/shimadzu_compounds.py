"""GCMSsolution's quantitation browser, copied out by compound: a name, a line for each data file, then statistics."""

import re
from collections import Counter

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "Shimadzu GCMSsolution results by compound"
EXPECTED = "each compound's name, then lines of data file, sample, time, concentration, area, width and height"
RESEMBLES = r"\.qgd\t"

_DATA_FILE = re.compile(r"[^\t]*\.qgd\t", re.IGNORECASE)
_STATISTICS = ("Average", "%RSD", "Maximum", "Minimum", "Std. Dev.")
_SAMPLE, _TIME, _AMOUNT, _AREA, _HEIGHT, _TYPE, _COLUMNS = 1, 2, 3, 4, 6, 10, 13


def recognises(file: ExportFile) -> bool:
    name, _, rest = file.head.partition("\n")
    return "\t" not in name.strip() and bool(_DATA_FILE.match(rest))


def read(file: ExportFile) -> list[Part]:
    rows = []
    compound, seen = "", Counter[str]()
    for row, line in enumerate(file.lines, 1):
        cells = file.cells(line, row, "\t")
        if _DATA_FILE.match(line):
            if len(cells) != _COLUMNS and row == len(file.lines):
                raise file.cut_short(f"the line has {len(cells)} columns instead of {_COLUMNS}", row)
            seen[cells[0]] += 1  # two folders may each hold a data file of this name
            rows.append((row, compound, seen[cells[0]], cells))
        elif any(cells[1:]) and cells[0] not in _STATISTICS:
            # It may be the next compound's name, whose peaks would then go to the one before.
            raise file.refuse(f"expected a compound's name or a data file, found {line[:40]!r}", row)
        elif any(cells) and cells[0] not in _STATISTICS:
            compound, seen = cells[0], Counter()
    whole = [cells for *_, cells in rows if len(cells) == _COLUMNS]
    numbers = Numbers.settled(file, (c[i] for c in whole for i in (_AREA, _HEIGHT)), (c[_TIME] for c in whole))
    parts: dict[tuple[str, int], Part] = {}
    for row, compound, repeat, cells in rows:
        name = data_file_name(cells[0])
        part = parts.setdefault((name, repeat), Part(name=name, area_source="Shimadzu", calibrated_only=True))
        with part.line(compound, "MS"):
            if len(cells) != _COLUMNS:
                raise file.refuse(f"the line has {len(cells)} columns instead of {_COLUMNS}", row)
            part.sample_name, part.sample_type = cells[_SAMPLE], cells[_TYPE]
            peak = Peak(
                analyte=compound,
                detector="MS",
                rt=numbers.optional(cells[_TIME], row, "time"),
                area=numbers.optional(cells[_AREA], row, "area"),
                height=numbers.optional(cells[_HEIGHT], row, "height"),
            )
            part.add(peak, numbers.amount(cells[_AMOUNT]))
    if len({len(part.peaks) for part in parts.values()}) > 1:
        raise file.cut_short(f"{compound} is not listed for every data file")
    file.notes.append("It has no header: columns 3, 4, 5 and 7 were read as retention time, amount, area and height.")
    return list(parts.values())
