"""SRI PeakSimple chromatogram (.ASC): tagged header lines, the points, then the integrator's own marks."""

import re

import numpy as np

from labreview.chemistry.traces import Trace
from labreview.engine.records import Baseline, Peak
from labreview.readers.formats._base import ExportFile, detector_kind
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "PeakSimple chromatogram (.ASC)"
EXPECTED = "PeakSimple's <TAG>=value lines with <RATE> and <SIZE>, then that many points"
RESEMBLES = r"\.asc$|^<RATE>="

_TAG = re.compile(r"<([A-Z ]+)>=(.*)")
_POINT = re.compile(r"(-?\d{1,15})(,-?\d+)?")
_MARK = re.compile(r"IPOINT=\d,(\d{1,9}),-?\d+,(-?\d{1,15}),\d+,(\d{1,15}\.\d+),[^,]*,[^,]*,\d+,(\d{1,9})")


def recognises(file: ExportFile) -> bool:
    return file.head.startswith("<TYPE>=CHROM")


def read(file: ExportFile) -> list[Part]:
    tags: dict[str, str] = {}
    values: list[int] = []
    marks: list[tuple[str, ...]] = []
    for row, line in enumerate(map(str.strip, file.lines), 1):
        if point := _POINT.fullmatch(line):
            values.append(int(point[1]))
        elif tag := _TAG.fullmatch(line):
            tags[tag[1]] = tag[2].strip()
        elif mark := _MARK.fullmatch(line):
            marks.append(mark.groups())
        elif line and values and not line.startswith("IPOINT"):
            raise file.refuse(f"expected a point of the trace, found {line[:40]!r}", row)
    numbers = Numbers(file)
    size = numbers.count(tags.get("SIZE", ""), None, "<SIZE>")
    rate = numbers.required(tags.get("RATE", "").removesuffix("Hz"), None, "<RATE>")
    if len(values) != size:
        raise file.cut_short(f"it declares {size:,} points and holds {len(values):,}")
    if rate < 0.001:
        raise file.refuse("the sampling rate must be above zero", column="<RATE>")
    file.require_last_line_end()
    detector = detector_kind(tags.get("DESCRIPTION", ""), otherwise="")
    trace = file.trace(detector, np.arange(size) / rate / 60, values, "counts")
    return [
        Part(
            name=file.stem,
            sample_name=tags.get("SAMPLE", ""),
            acquired=f"{tags.get('DATE', '')} {tags.get('TIME', '')}",
            operator=tags.get("OPERATOR", ""),
            traces=[trace],
            outlines=_outlines(marks, trace),
        )
    ]


def _outlines(marks: list[tuple[str, ...]], trace: Trace) -> list[Peak]:
    """A mark ends a peak: its point, the baseline's level there, the peak's area, and the point where it began."""
    levels = {int(end): float(level) for end, level, _, _ in marks}
    return [
        Peak(
            detector=trace.detector,
            area=float(area),
            baseline=Baseline(
                start=float(trace.times[int(start)]),
                end=float(trace.times[int(end)]),
                start_level=levels.get(int(start)),
                end_level=float(level),
            ),
        )
        for end, level, area, start in marks
        if int(start) < int(end) < len(trace.times)
    ]
