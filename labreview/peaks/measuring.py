"""labreview's own peaks from an injection's signals, for a method."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from labreview.chemistry import detection, spectra
from labreview.chemistry.integration import Integral, find_peaks, integrate_range, peak_at
from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import Baseline, Peak
from labreview.methods.definition import Analyte, Method
from labreview.peaks.retention import Expected, assign, marker_time

OWN_AREAS = "labreview"
SUMMED_FROM_COMPONENTS = ("calibration", "ccv", "second_source", "lcs", "lcsd", "ms", "msd", "tune")


def as_peak(integral: Integral, detector: str, analyte: str | None = None) -> Peak:
    return Peak(
        analyte=analyte,
        detector=detector,
        rt=integral.rt,
        area=integral.area,
        height=integral.height,
        signal_to_noise=integral.signal_to_noise,
        resolution=integral.resolution,
        valley_pct=integral.valley_pct,
        baseline=Baseline(
            start=integral.start, end=integral.end, start_level=integral.start_level, end_level=integral.end_level
        ),
    )


def quantitation_trace(
    analyte: Analyte | None, detector: str, traces: Sequence[Trace], scans: Sequence[Scans]
) -> Trace | None:
    """The signal on which an analyte's area is measured: its quantitation ion, or else the detector's trace."""
    scanned = next((each for each in scans if each.detector == detector), None)
    if scanned and analyte and analyte.quant_ion:
        return scanned.ion(analyte.quant_ion)
    return next((trace for trace in traces if trace.detector == detector), None)


def ions_of(analyte: Analyte, scans: Scans, start: float, end: float) -> tuple[tuple[int, float], ...]:
    masses = {analyte.quant_ion, analyte.molecular_ion, *analyte.secondary_ions}
    return tuple(spectra.ion_areas(scans, sorted(mass for mass in masses if mass), start, end).items())


def ion_peaks(scans: Scans, method: Method, expected: Expected) -> tuple[list[Peak], list[str]]:
    """Each analyte's peak on its quantitation ion. Isomers share an ion, and so compete for its peaks."""
    by_ion: dict[int, dict[str, float]] = defaultdict(dict)
    for analyte in method.analytes:
        if analyte.quant_ion and (analyte.name, scans.detector) in expected:
            by_ion[analyte.quant_ion][analyte.name] = expected[analyte.name, scans.detector]
    peaks, notes = [], []
    for ion, times in by_ion.items():
        found = find_peaks(scans.ion(ion))
        chosen, close_calls = assign([as_peak(each, scans.detector) for each in found], times)
        notes += close_calls
        for index, name in chosen.items():
            ions = ions_of(method.analyte(name), scans, found[index].start, found[index].end)
            peaks.append(replace(as_peak(found[index], scans.detector, name), ions=ions))
    return sorted(peaks, key=lambda peak: peak.rt or 0), notes


def tune_peak(scans: Scans) -> Peak | None:
    found = spectra.find_bfb(scans)
    if found is None:
        return None
    ions = tuple(spectra.peak_spectrum(scans, found.rt, found.start).items())
    return Peak(analyte="BFB", detector=scans.detector, rt=found.rt, ions=ions)


def range_windows(method: Method, expected: Expected) -> Iterator[tuple[str, str, float, float]]:
    """The name, detector, start and end of each range whose markers have a time."""
    for each in method.ranges:
        start, end = marker_time(expected, each.start_marker), marker_time(expected, each.end_marker)
        if start is not None and end is not None:
            detector = method.detectors_of(method.analyte(each.name))[0]
            yield each.name, detector, start + each.start_offset, end + each.end_offset


def added_area(peaks: Sequence[Peak], method: Method, detector: str, start: float, end: float) -> float:
    """What the laboratory's surrogates and internal standards put into a window."""
    added = {analyte.name for analyte in method.analytes if analyte.role in ("surrogate", "internal_standard")}
    inside = (peak for peak in peaks if peak.rt is not None and start <= peak.rt < end)
    return sum(peak.area or 0 for peak in inside if peak.analyte in added and peak.detector == detector)


def range_peaks(
    traces: Sequence[Trace], peaks: Sequence[Peak], method: Method, expected: Expected
) -> tuple[list[Peak], list[str]]:
    """Each range down to the baseline, hump included, less any surrogate (MassDEP VPH, 9.5.6)."""
    windows = list(range_windows(method, expected))
    unmarked = [each.name for each in method.ranges if each.name not in {window[0] for window in windows}]
    notes = [f"{name} was not integrated: its markers have no times." for name in unmarked]
    ranges = []
    for name, detector, start, end in windows:
        trace = quantitation_trace(None, detector, traces, ())
        if trace is None or not trace.covers(start, end):
            notes.append(f"{name} was not integrated: no {detector} trace covers {start:.2f} to {end:.2f} min.")
            continue
        whole = integrate_range(trace, start, end)
        area = whole.area - added_area(peaks, method, detector, start, end)
        found = Peak(analyte=name, detector=detector, baseline=as_peak(whole, detector).baseline)
        ranges.append(replace(found, area=area, height=whole.height) if area > 0 else found)
    return ranges, notes


def with_shapes(peaks: Sequence[Peak], traces: Sequence[Trace], scans: Sequence[Scans], method: Method) -> list[Peak]:
    """A vendor's peaks, with the signal-to-noise, resolution and valley that their table lacks. Areas stay theirs."""
    analytes = {analyte.name: analyte for analyte in method.analytes if analyte.role != "range"}
    measured: dict[tuple[str, int | None], tuple[Trace | None, list[Integral]]] = {}
    filled = []
    for peak in peaks:
        analyte = analytes.get(peak.analyte or "")
        if analyte is None or peak.rt is None or not peak.area:
            filled.append(peak)
            continue
        key = peak.detector, analyte.quant_ion if scans else None
        if key not in measured:
            trace = quantitation_trace(analyte, peak.detector, traces, scans)
            measured[key] = trace, find_peaks(trace) if trace else []
        trace, found = measured[key]
        own = peak_at(found, peak.rt)
        ratio = own.signal_to_noise if own else _faint_ratio(trace, peak.rt) if trace else None
        filled.append(
            replace(
                peak,
                signal_to_noise=ratio if peak.signal_to_noise is None else peak.signal_to_noise,
                resolution=own.resolution if own and peak.resolution is None else peak.resolution,
                valley_pct=own.valley_pct if own and peak.valley_pct is None else peak.valley_pct,
            )
        )
    return filled


def _faint_ratio(trace: Trace, rt: float) -> float | None:
    """For a peak that the vendor lists and our integrator does not see: a low figure says more than none."""
    deviation = detection.noise(trace.values)
    if not deviation or not trace.times[0] <= rt <= trace.times[-1]:
        return None
    top, around = trace.between(rt - 0.02, rt + 0.02).values, trace.between(rt - 0.3, rt + 0.3).values
    return max(float(top.max() - np.median(around)), 0) / (3 * deviation)
