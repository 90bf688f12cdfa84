"""Which detector and which analyte a peak belongs to, where its file does not say."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import median

import numpy as np

from labreview.chemistry.traces import Trace
from labreview.engine.peaks import NAMING_WINDOW
from labreview.engine.records import Peak
from labreview.methods.definition import Analyte, Method
from labreview.peaks.vendor_names import VendorNames

Expected = Mapping[tuple[str, str], float]  # minutes, by analyte and detector

_RIVAL_SHARE = 0.1  # a peak under this share of the largest in a window is not a candidate
_HUMP = 5  # minutes: what is wider at its base is unresolved matter, and no one compound
_KINDS = ("FID", "PID", "TCD", "ECD", "ELCD", "MS")


def expected_times(peaks: Iterable[Peak], method: Method) -> dict[tuple[str, str], float]:
    """The median time of each of the method's analytes among named peaks."""
    names = VendorNames(method)
    measured = {a.name: method.detectors_of(a) for a in method.analytes if a.role not in ("range", "adjusted_range")}
    times = defaultdict(list)
    for peak in peaks:
        if peak.analyte and peak.area and peak.rt is not None:
            name = peak.analyte if peak.analyte in measured else names(peak.analyte) or ""
            kind = kind_of(peak.detector)
            for detector in measured.get(name, ()):
                if kind in (detector, ""):
                    times[name, detector].append(peak.rt)
    return {key: median(found) for key, found in times.items()}


def window_of(analyte: Analyte) -> float:
    """Minutes on each side of its expected time."""
    return analyte.retention_window or NAMING_WINDOW


def marker_time(expected: Expected, analyte: str) -> float | None:
    """Detectors in series see a marker together, so either serves."""
    return next((rt for (name, _), rt in expected.items() if name == analyte), None)


def assign(peaks: Sequence[Peak], expected: Mapping[str, float]) -> tuple[dict[int, str], list[str]]:
    """The analyte for each peak that gets one, by its index, and notes on close calls. No peak serves twice."""
    near: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for index, peak in enumerate(peaks):
        is_hump = peak.baseline and peak.baseline.end - peak.baseline.start > _HUMP
        if peak.rt is not None and peak.area and peak.area > 0 and expected and not is_hump:
            distance, analyte = min((abs(peak.rt - rt), analyte) for analyte, rt in expected.items())
            near[analyte].append((distance, index))
    chosen, notes = {}, []
    for analyte, found in near.items():
        inside = [(distance, index) for distance, index in found if distance <= NAMING_WINDOW]
        largest = max((peaks[index].area or 0 for _, index in inside), default=0)
        rivals = sorted(each for each in inside if (peaks[each[1]].area or 0) >= _RIVAL_SHARE * largest)
        if rivals:
            chosen[rivals[0][1]] = analyte
        if len(rivals) > 1:
            taken = peaks[rivals[0][1]].rt
            notes.append(
                f"{len(rivals)} peaks lie in the window of {analyte}. The nearest, at {taken:.3f} min, was taken."
            )
        elif not rivals and min(found)[0] <= 2 * NAMING_WINDOW:
            missed = peaks[min(found)[1]].rt
            notes.append(f"{analyte} was not found, but a peak at {missed:.3f} min lies just outside its window.")
    return chosen, notes


def method_detectors(channels: Sequence[str], peaks: Sequence[Peak], method: Method) -> dict[str, str]:
    """The method's detector for each of a file's channels that can be told. `peaks` carry the method's names."""
    wanted = {a.name: method.detectors_of(a) for a in method.analytes}
    named = {
        c: [wanted[p.analyte] for p in peaks if p.detector == c and p.area and p.analyte in wanted] for c in channels
    }
    found = {}
    for detector in method.detectors:
        fitting = [channel for channel in channels if channel == detector] or [
            channel for channel in channels if kind_of(channel) == detector
        ]
        if not fitting:
            # A channel named "Front" or "A" is known by the analytes on it, or by being the only one.
            unknown = [channel for channel in channels if not kind_of(channel) and channel not in found]
            fitting = [c for c in unknown if (detector,) in named[c] and all(detector in each for each in named[c])]
            if not fitting and len(unknown) == len(method.detectors) == 1:
                fitting = unknown
        if fitting:
            found[max(fitting, key=lambda channel: len(named[channel]))] = detector
    return found


def trace_detectors(traces: Sequence[Trace], peaks: Sequence[Peak], method: Method) -> dict[str, str]:
    """The same for traces kept under a file's names, once the peaks have the method's: where they stand decides."""
    channels = [trace.detector for trace in traces]
    found = {channel: channel for channel in channels if channel in method.detectors}
    for detector in method.detectors:
        free = [t for t in traces if t.detector not in found and kind_of(t.detector) in (detector, "")]
        times = [peak.rt for peak in peaks if peak.detector == detector and peak.area and peak.rt is not None]
        if detector in channels or not free:
            continue
        if len(free) == 1 and (times or len(method.detectors) == 1 or kind_of(free[0].detector)):
            found[free[0].detector] = detector
        elif times:
            taken = {peak.detector for peak in peaks}  # a channel that was not used keeps its name on its peaks
            best = max(free, key=lambda trace: (trace.detector not in taken, _prominence(trace, times)))
            found[best.detector] = detector
    return found


def _prominence(trace: Trace, times: list[float]) -> float:
    above = np.interp(times, trace.times, trace.values) - np.median(trace.values)
    return float(above.mean() / (np.ptp(trace.values) or 1))


def kind_of(channel: str) -> str:
    return "MS" if channel == "SIM" else next((kind for kind in _KINDS if channel.upper().startswith(kind)), "")
