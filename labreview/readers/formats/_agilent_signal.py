"""Agilent's signal files: versions 81, 179 and 181 of a GC's own detectors, and 30 and 130 of analogue inputs.

rainbow-api is not used: it adds a point to version 181, calls every detector an FID, and does not read version 81.
"""

import math
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labreview.readers.formats._agilent import channel, pascal
from labreview.readers.formats._base import MAX_POINTS, ExportFile
from labreview.readers.formats._part import Part


class _Layout(NamedTuple):
    size: int
    wide: bool
    sample: int
    operator: int
    date: int
    unit: int
    scaling: int
    description: int | None


_NEW = _Layout(6144, True, 0x35A, 0x758, 0x957, 0x104C, 0x1274, 0x1075)
_OLD = _Layout(1024, False, 0x18, 0x94, 0xB2, 0x244, 0x27C, None)
_LAYOUTS = {"30": _OLD._replace(description=0x254), "81": _OLD, "130": _NEW, "179": _NEW, "181": _NEW}
_ANALOGUE = ("30", "130")
_EXTENT, _RUN_TIMES = 0x116, 0x11A
_WHOLE_VALUE, _WHOLE_ANALOGUE, _SEGMENT = 0x7FFF, -0x8000, 0x10
_INTERVALS = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 8, 10)  # times a power of ten, in ms: every rate that these GCs offer
_OLD_INTERVALS = (1, 2, 5, 10)


def read_signal(file: ExportFile, detector: str = "") -> Part:
    content = file.content
    version = pascal(file, 0) if content else ""
    layout = _LAYOUTS.get(version)
    if layout is None:
        raise file.refuse(f"it is of version {version[:10]!r}. Export the signal as an AIA (.cdf) file")
    if not layout.size + 16 <= len(content) <= 8 * MAX_POINTS:
        raise file.cut_short(f"it has {len(content):,} bytes, and its header alone takes {layout.size:,}")

    def text(place: int | None) -> str:
        return pascal(file, place, wide=layout.wide) if place else ""

    if version == "179":
        counts = np.frombuffer(content, "<f8", (len(content) - layout.size) // 8, layout.size)
    elif version in _ANALOGUE:
        counts = _differences(file, content[layout.size :])
    else:
        body = content[layout.size :]
        counts = _second_differences(file, body.removesuffix(b"\0\0") if version == "181" else body)
    offset, scale = struct.unpack_from(">2d", content, layout.scaling)
    unit = text(layout.unit)
    detector = detector or channel(text(layout.description)) or channel(file.stem) or ("FID" if unit == "pA" else "")
    with np.errstate(all="ignore"):
        trace = file.trace(detector, _times(file, len(counts), version), counts * scale + offset, unit)
    return Part(
        sample_name=text(layout.sample), operator=text(layout.operator), acquired=text(layout.date), traces=[trace]
    )


def _differences(file: ExportFile, body: bytes) -> NDArray[np.float64]:
    """Segments of a mark, a count and that many steps, down to a word of zeros."""
    words = np.frombuffer(body, ">i2", len(body) // 2).tolist()
    values = []
    value = place = 0
    try:
        while words[place] >> 8 == _SEGMENT:
            count, place = words[place] & 0xFF, place + 1
            for _ in range(count):
                if words[place] == _WHOLE_ANALOGUE:
                    value, place = words[place + 1] << 16 | words[place + 2] & 0xFFFF, place + 3
                else:
                    value, place = value + words[place], place + 1
                values.append(value)
    except IndexError:
        raise file.cut_short(f"it ends after {len(values):,} points, without its closing mark") from None
    if words[place]:
        raise file.cut_short(f"its points break off after {len(values):,}")
    return np.array(values, np.float64)


def _second_differences(file: ExportFile, body: bytes) -> NDArray[np.float64]:
    words = np.frombuffer(body, ">i2", len(body) // 2).tolist()
    values = []
    value = step = place = 0
    while place < len(words):
        if words[place] != _WHOLE_VALUE:
            step += words[place]
            value += step
            place += 1
        elif place + 4 <= len(words):
            value, step = int.from_bytes(body[2 * place + 2 : 2 * place + 8], "big", signed=True), 0
            place += 4
        else:
            raise file.cut_short("it ends inside a value")
        values.append(value)
    return np.array(values, np.float64)


def _times(file: ExportFile, count: int, version: str) -> NDArray[np.float64]:
    """The header gives only the first and last time: over those, a cut signal would be stretched unseen."""
    (extent,) = struct.unpack_from(">I", file.content, _EXTENT)  # in points or in blocks of 512 bytes; 0 in version 81
    if version not in _ANALOGUE and extent != count and extent > len(file.content) // 512 + 1:
        raise file.cut_short("it is shorter than its header says")
    start, end = struct.unpack_from(">2i" if version in _ANALOGUE else ">2f", file.content, _RUN_TIMES)
    if not (count > 1 and 0 < end - start < 1e10):
        raise file.refuse("its header gives no run time")
    if version in _ANALOGUE:  # a converter has any rate, and the closing mark has shown that no point is lost
        return np.linspace(start, end, count) / 60000
    span = end - start
    decade = 10 ** math.floor(math.log10(span / (count - 1)))
    intervals = _OLD_INTERVALS if version == "81" else _INTERVALS
    interval = min((each * decade for each in intervals), key=lambda each: abs(span / each + 1 - count))
    if not -0.3 < span / interval + 1 - count < (1.3 if version == "81" else 0.3):  # 81 may stop one point early
        raise file.cut_short(f"{count:,} points do not fill the {span / 60000:.2f} minutes that it declares")
    times: NDArray[np.float64] = (start + np.arange(count) * interval) / 60000
    return times
