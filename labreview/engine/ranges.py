"""Hydrocarbon ranges: their windows, and their areas from a list of peaks (MassDEP VPH, sections 9.3.6 and 9.5.6)."""

from collections.abc import Mapping
from math import fsum

from labreview.chemistry.rounding import compare
from labreview.engine.bench import Bench, NoFigureError
from labreview.engine.records import Peak
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.definition import Method

Window = tuple[float, float]


def range_windows(method: Method, times: Mapping[str, float]) -> dict[str, Window]:
    """Each range's start and end in minutes, from its markers' retention times; left out where one is missing."""
    return {
        span.name: (times[span.start_marker] + span.start_offset, times[span.end_marker] + span.end_offset)
        for span in method.ranges
        if span.start_marker in times and span.end_marker in times
    }


def _in_window(rt: float, window: Window) -> bool:
    """A peak exactly on the line between two ranges belongs to the later one."""
    return compare(rt, window[0]) >= 0 > compare(rt, window[1])


def marker_times(bench: Bench, slot: Slot) -> dict[str, float]:
    return bench.peaks(slot.opening).times() if slot.opening else {}


def summed_peak(bench: Bench, slot: Slot, channel: Channel) -> tuple[Peak | None, int]:
    """Everything in the range's window, less any surrogate, as one peak; and how many peaks that is."""
    listed = [(d, peak) for d, peak in bench.peaks(slot).in_windows if d in ("", channel.detector)]
    if not listed:
        return None, 0
    if not all(detector and peak.rt is not None for detector, peak in listed):
        raise NoFigureError("the range has no row of its own, and a peak to be summed lacks its time or detector")
    window = range_windows(bench.book.method, marker_times(bench, slot)).get(channel.name)
    if window is None or window[0] >= window[1]:
        raise NoFigureError("the range has no row of its own, and the opening check does not give its markers' times")
    inside = [peak for _, peak in listed if peak.rt is not None and _in_window(peak.rt, window)]
    if not inside:
        return None, 0
    if not all(0 < (peak.area or 0) < float("inf") for peak in inside):
        raise NoFigureError("a peak in the range's window has an area that is not above zero")
    heights = [peak.height for peak in inside if peak.height is not None]
    total = Peak(
        area=fsum(peak.area or 0.0 for peak in inside),
        height=max(heights) if len(heights) == len(inside) else None,
        manual=any(peak.manual for peak in inside),
        clipped=any(peak.clipped for peak in inside),
    )
    return total, len(inside)


def subtracted_from(bench: Bench, channel: Channel, slot: Slot, times: Mapping[str, float | None]) -> list[str]:
    """What to take out of a range. `times` are the sample's own; without any, the usual order stands."""
    book, markers = bench.book, marker_times(bench, slot)
    window = range_windows(book.method, markers).get(channel.name)
    usual = channel.span.subtract if channel.span else ()
    names = []
    for other in book.quantified:
        rt = times.get(other.name) or markers.get(other.name)
        if _in_window(rt, window) if other.role == "target" and window and rt else other.name in usual:
            names.append(other.name)
    return names
