"""Which detector and which analyte a peak belongs to, where its file does not say."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import median

from labreview.engine.records import Peak
from labreview.methods.definition import Method
from labreview.readers.vendor_names import VendorNames

Expected = Mapping[tuple[str, str], float]  # minutes, by analyte and detector

WINDOW = 0.1  # minutes on each side of the expected time. It names a peak; the method's own, narrower window judges it
_RIVAL_SHARE = 0.1  # a peak under this share of the largest in a window is not a candidate
_KINDS = ("FID", "PID", "TCD", "ECD", "ELCD", "MS")


def expected_times(peaks: Iterable[Peak], method: Method) -> dict[tuple[str, str], float]:
    """The median time of each of the method's analytes among named peaks."""
    names = VendorNames(method)
    measured = {a.name: method.detectors_of(a) for a in method.analytes if a.role not in ("range", "adjusted_range")}
    times = defaultdict(list)
    for peak in peaks:
        if peak.analyte and peak.area and peak.rt is not None:
            name = peak.analyte if peak.analyte in measured else names(peak.analyte) or ""
            kind = _kind(peak.detector)
            for detector in measured.get(name, ()):
                if kind in (detector, ""):
                    times[name, detector].append(peak.rt)
    return {key: median(found) for key, found in times.items()}


def marker_time(expected: Expected, analyte: str) -> float | None:
    """Detectors in series see a marker together, so either serves."""
    return next((rt for (name, _), rt in expected.items() if name == analyte), None)


def assign(peaks: Sequence[Peak], expected: Mapping[str, float]) -> tuple[dict[int, str], list[str]]:
    """The analyte for each peak that gets one, by its index, and notes on close calls. No peak serves twice."""
    near: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for index, peak in enumerate(peaks):
        if peak.rt is not None and peak.area and peak.area > 0 and expected:
            distance, analyte = min((abs(peak.rt - rt), analyte) for analyte, rt in expected.items())
            near[analyte].append((distance, index))
    chosen, notes = {}, []
    for analyte, found in near.items():
        inside = [(distance, index) for distance, index in found if distance <= WINDOW]
        largest = max((peaks[index].area or 0 for _, index in inside), default=0)
        rivals = sorted(each for each in inside if (peaks[each[1]].area or 0) >= _RIVAL_SHARE * largest)
        if rivals:
            chosen[rivals[0][1]] = analyte
        if len(rivals) > 1:
            taken = peaks[rivals[0][1]].rt
            notes.append(
                f"{len(rivals)} peaks lie in the window of {analyte}. The nearest, at {taken:.3f} min, was taken."
            )
        elif not rivals and min(found)[0] <= 2 * WINDOW:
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
            channel for channel in channels if _kind(channel) == detector
        ]
        if not fitting:
            # A channel named "Front" or "A" is known by the analytes on it, or by being the only one.
            unknown = [channel for channel in channels if not _kind(channel) and channel not in found]
            fitting = [c for c in unknown if (detector,) in named[c] and all(detector in each for each in named[c])]
            if not fitting and len(unknown) == len(method.detectors) == 1:
                fitting = unknown
        if fitting:
            found[max(fitting, key=lambda channel: len(named[channel]))] = detector
    return found


def _kind(channel: str) -> str:
    return "MS" if channel == "SIM" else next((kind for kind in _KINDS if channel.upper().startswith(kind)), "")
