"""The close-up of one peak: its ions around it, for the screen and for print."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from labreview.chemistry.integration import find_peaks, peak_at
from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import Baseline, Peak
from labreview.methods.definition import Analyte
from labreview.peaks.measuring import masses_of

_IONS = 4
_MARGIN = 0.15  # minutes, at the least, beyond a peak's limits


class Request(NamedTuple):
    detector: str
    masses: tuple[int, ...]  # the quantitation ion first; none for the detector's own trace
    start: float
    end: float


Profile = dict[int | None, Trace]  # by m/z, in the request's order; None is the detector's own trace


def request_for(analyte: Analyte, detector: str, peak: Peak | None, expected: float | None) -> Request | None:
    """Nothing where neither a peak nor a standard says where to look."""
    times = [expected, *((peak.rt, *(_ends(peak.baseline))) if peak else ())]
    if not (known := [time for time in times if time is not None]):
        return None
    margin = max(_MARGIN, (max(known) - min(known)) / 3)
    masses = tuple(masses_of(analyte)[:_IONS]) if analyte.quant_ion else ()
    return Request(detector, masses, min(known) - margin, max(known) + margin)


def profiles(requests: Iterable[Request], traces: Sequence[Trace], scans: Sequence[Scans]) -> list[Profile]:
    """One for each request, which keeps no hold on the signals. Empty where there is no such signal."""
    return [_profile(request, traces, scans) for request in requests]


def drawn_baseline(peak: Peak, trace: Trace) -> Baseline | None:
    """With both levels: where a file gives limits alone, the line joins the trace at them."""
    if (line := peak.baseline) is None:
        return None
    first, last = np.interp([line.start, line.end], trace.times, trace.values).tolist()
    return Baseline(
        start=line.start,
        end=line.end,
        start_level=first if line.start_level is None else line.start_level,
        end_level=last if line.end_level is None else line.end_level,
    )


def start_of(peak: Peak, trace: Trace) -> float:
    """Where a background scan is taken before. A vendor's report may not say where a peak starts."""
    if peak.baseline:
        return peak.baseline.start
    found = peak_at(find_peaks(trace), peak.rt or 0)
    return found.start if found else float(trace.times[0])


def _ends(line: Baseline | None) -> tuple[float, ...]:
    return (line.start, line.end) if line else ()


def _profile(request: Request, traces: Sequence[Trace], scans: Sequence[Scans]) -> Profile:
    scanned = next((each for each in scans if each.detector == request.detector), None)
    found: Profile = {}
    if scanned and request.masses:
        if request.start < scanned.times[-1] and scanned.times[0] < request.end:
            ions = scanned.between(request.start, request.end).ions(request.masses)
            found = {mass: ions[mass] for mass in request.masses}
    elif trace := next((each for each in traces if each.detector == request.detector), None):
        found = {None: trace.between(request.start, request.end)}
    return {
        mass: Trace(each.detector, each.times.copy(), each.values.copy(), each.unit)
        for mass, each in found.items()
        if len(each.times) > 2
    }
