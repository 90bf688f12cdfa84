"""labreview's own peaks from an injection's signals, for a method."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from labreview.chemistry import detection, spectra
from labreview.chemistry.integration import Integral, find_peaks, integrate_range, peak_at
from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import Baseline, Peak
from labreview.methods.definition import Analyte, Integration, Method
from labreview.peaks.retention import Expected, assign, marker_time

OWN_AREAS = "labreview"
SUMMED_FROM_COMPONENTS = ("calibration", "ccv", "second_source", "lcs", "lcsd", "ms", "msd", "tune")
_REACH = 0.6  # minutes on each side of an expected time, in which an ion is integrated
_HALF_WIDTH = 0.05  # minutes: taken for a vendor's peak that our integrator does not see
_FUSED = 0.05  # of a peak's height: a trace that is higher at a limit is on a neighbour there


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
        clipped=integral.clipped,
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


def integrated(trace: Trace, settings: Integration, deviation: float | None = None) -> list[Integral]:
    return [
        peak
        for peak in find_peaks(trace, baseline=settings.baseline, deviation=deviation)
        if peak.area >= settings.smallest_area and not any(start <= peak.rt <= end for start, end in settings.ignore)
    ]


def described(settings: Integration) -> str:
    said = ["Valley to valley" if settings.baseline == "valley" else "One baseline under each cluster"]
    said += [f"no peak under an area of {settings.smallest_area:g}"] if settings.smallest_area else []
    said += [f"none from {start:g} to {end:g} min" for start, end in settings.ignore]
    return f"{'; '.join(said)}."


def integrated_near(trace: Trace, times: Iterable[float], settings: Integration) -> list[Integral]:
    """The peaks around these times. An ion is mostly of interest for a few seconds of a run."""
    deviation = detection.noise(trace.values)
    stretches: list[list[float]] = []
    for time in sorted(times):
        if stretches and time - stretches[-1][-1] < 2 * _REACH:
            stretches[-1].append(time)
        else:
            stretches.append([time])
    found = []
    for sought in stretches:
        near = trace.between(sought[0] - _REACH, sought[-1] + _REACH)
        peaks = integrated(near, settings, deviation) if len(near.times) else []
        if any((peak.width or _REACH) > _REACH / 4 and peak.height > 30 * deviation for peak in peaks):
            return integrated(trace, settings, deviation)  # too broad to be seen whole through so small a window
        found += peaks
    return found


def masses_of(analyte: Analyte) -> list[int]:
    """The quantitation ion first."""
    return list(dict.fromkeys(filter(None, (analyte.quant_ion, *analyte.secondary_ions, analyte.molecular_ion))))


def ions_of(analyte: Analyte, ions: Mapping[int, Trace], peak: Peak) -> tuple[tuple[int, float], ...]:
    """The area of each of the analyte's ions between the peak's limits."""
    line, quantitation = peak.baseline, ions[analyte.quant_ion or 0]
    if line is None:
        return ()
    at_limits = np.interp([line.start, line.end], quantitation.times, quantitation.values).tolist()
    levels = zip(at_limits, (line.start_level, line.end_level), strict=True)
    fused = any(level is not None and signal - level > _FUSED * (peak.height or 0) for signal, level in levels)
    own = {mass: ions[mass] for mass in sorted(masses_of(analyte))}
    return tuple(spectra.ion_areas(own, line.start, line.end, fused=fused).items())


def ion_peaks(scans: Scans, method: Method, expected: Expected) -> tuple[list[Peak], list[str]]:
    """Each analyte's peak on its quantitation ion. Isomers share an ion, and so compete for its peaks."""
    by_ion: dict[int, dict[str, float]] = defaultdict(dict)
    analytes = {each.name: each for each in method.analytes if (each.name, scans.detector) in expected}
    for name, analyte in analytes.items():
        if analyte.quant_ion:
            by_ion[analyte.quant_ion][name] = expected[name, scans.detector]
    ions = scans.ions(mass for analyte in analytes.values() for mass in masses_of(analyte))
    peaks, notes = [], []
    for ion, times in by_ion.items():
        found = [as_peak(one, scans.detector) for one in integrated_near(ions[ion], times.values(), method.integration)]
        chosen, close_calls = assign(found, times)
        notes += close_calls
        for index, name in chosen.items():
            peaks.append(replace(found[index], analyte=name, ions=ions_of(analytes[name], ions, found[index])))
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
    """A vendor's peaks, with what their table lacks and the signals show: ions, clipping and shape. Areas stay."""
    analytes = {analyte.name: analyte for analyte in method.analytes if analyte.role != "range"}
    masses = [mass for analyte in analytes.values() for mass in masses_of(analyte)]
    ions = {each.detector: each.ions(masses) for each in scans if each.detector in method.detectors}
    signals: dict[tuple[str, int | None], list[int]] = defaultdict(list)
    for index, peak in enumerate(peaks):
        if peak.analyte in analytes and peak.rt is not None and peak.area:
            signals[peak.detector, analytes[peak.analyte].quant_ion if peak.detector in ions else None].append(index)
    filled = list(peaks)
    for (detector, ion), places in signals.items():
        trace = ions[detector][ion] if ion else quantitation_trace(None, detector, traces, ())
        if trace is None:
            continue
        found = (
            integrated_near(trace, (peaks[at].rt or 0 for at in places), Integration()) if ion else find_peaks(trace)
        )
        for place in places:
            peak, rt = peaks[place], peaks[place].rt or 0
            own = peak_at(found, rt)
            filled[place] = _with_shape(peak, own, trace)
            if any(each.clipped and abs(each.rt - rt) <= (each.width or 0) / 2 for each in found):
                filled[place] = replace(filled[place], clipped=True)
            if ion and len(peak.ions) < 2 and trace.times[0] <= rt <= trace.times[-1]:
                around = Peak(baseline=Baseline(start=rt - _HALF_WIDTH, end=rt + _HALF_WIDTH))
                taken = ions_of(analytes[peak.analyte or ""], ions[detector], as_peak(own, detector) if own else around)
                filled[place] = replace(filled[place], ions=taken or peak.ions)
    return filled


def _with_shape(peak: Peak, own: Integral | None, trace: Trace) -> Peak:
    if peak.signal_to_noise is None:
        peak = replace(peak, signal_to_noise=own.signal_to_noise if own else _faint_ratio(trace, peak.rt or 0))
    return replace(
        peak,
        resolution=own.resolution if own and peak.resolution is None else peak.resolution,
        valley_pct=own.valley_pct if own and peak.valley_pct is None else peak.valley_pct,
    )


def _faint_ratio(trace: Trace, rt: float) -> float | None:
    """For a peak that the vendor lists and our integrator does not see: a low figure says more than none."""
    deviation = detection.noise(trace.values)
    if not deviation or not trace.times[0] <= rt <= trace.times[-1]:
        return None
    top, around = trace.between(rt - 0.02, rt + 0.02).values, trace.between(rt - 0.3, rt + 0.3).values
    return max(float(top.max() - np.median(around)), 0) / (3 * deviation)
