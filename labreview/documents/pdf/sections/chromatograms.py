"""Chromatograms with their peaks named, and the close-up of one integration."""

from collections.abc import Iterator, Sequence

import numpy as np

from labreview.chemistry.traces import Trace
from labreview.documents.lookup import Lookup
from labreview.documents.pdf.page import AMBER, RED
from labreview.documents.pdf.plots import Label, Line, Plot, Points
from labreview.documents.phrases import area_of
from labreview.engine.ranges import Window, marker_times, range_windows
from labreview.engine.records import Injection, Peak

_SHADE = "0.80 0.88 0.96"


def _signal(trace: Trace) -> str:
    return f"Signal, {trace.unit}" if trace.unit else "Signal"


def _is_on(peak_detector: str, trace: Trace, traces: Sequence[Trace]) -> bool:
    return len(traces) == 1 or peak_detector.casefold() == trace.detector.casefold()


def _windows(part: Lookup, injection: Injection) -> dict[str, Window]:
    """Only samples and blanks are summed by window; in standards and spikes a range is its components."""
    if not part.method.ranges or injection.type not in ("sample", "duplicate", "method_blank"):
        return {}
    bench = part.analysis.bench
    return (
        range_windows(part.method, marker_times(bench, bench.slots[injection.key]))
        if injection.key in bench.slots
        else {}
    )


def chromatograms(part: Lookup, injection: Injection, traces: Sequence[Trace]) -> Iterator[Plot]:
    for trace in traces:
        values = trace.values[np.isfinite(trace.values)]
        if len(values) < 2 or trace.times[-1] <= trace.times[0]:
            continue
        labels = []
        for peak in sorted(injection.peaks, key=lambda one: -(one.area or 0)):
            analyte = part.analytes.get(part.resolve(peak.analyte or "") or "")
            if analyte is None or analyte.role == "range" or peak.rt is None or not peak.area:
                continue
            if _is_on(peak.detector or part.method.detectors_of(analyte)[0], trace, traces):
                labels.append(Label(peak.rt, float(np.interp(peak.rt, trace.times, trace.values)), analyte.name))
        low, high = float(values.min()), float(values.max())
        top = high + 0.25 * (high - low)
        windows = {
            name: window
            for name, window in _windows(part, injection).items()
            if _is_on(part.method.detectors_of(part.analytes[name])[0], trace, traces)
        }
        edges = [Line([time, time], [low, top], AMBER, 0.4) for window in windows.values() for time in window]
        yield Plot(
            title=f"Chromatogram, {trace.detector}" if trace.detector else "Chromatogram",
            x_label="Minutes",
            y_label=_signal(trace),
            note="; ".join(f"{name}: {start:.2f} to {end:.2f} min" for name, (start, end) in windows.items()),
            marks=[*edges, Line(trace.times, trace.values, width=0.5), *labels],
            x_range=(float(trace.times[0]), float(trace.times[-1])),
            y_range=(low - 0.03 * (high - low), top),
        )


def before_and_after(traces: Sequence[Trace], detector: str, before: Peak | None, after: Peak | None) -> list[Plot]:
    """Both on the same axes. Nothing where the trace or the peak's place is unknown."""
    peaks = [peak for peak in (before, after) if peak]
    detector = detector or next((peak.detector for peak in peaks if peak.detector), "")
    trace = next((one for one in traces if _is_on(detector, one, traces)), None)
    times = [
        time
        for peak in peaks
        for time in ((peak.baseline.start, peak.baseline.end) if peak.baseline else (peak.rt,))
        if time is not None
    ]
    if trace is None or not times:
        return []
    margin = max(0.6 * (max(times) - min(times)), 0.1)
    span = (min(times) - margin, max(times) + margin)
    trace = trace.between(*span)
    if len(trace.times) < 2:
        return []
    drawn = [_integration(trace, peak) for peak in (before, after)]
    levels = np.concatenate([trace.values, *(np.asarray(mark.y) for marks in drawn for mark in marks)])
    low, high = float(np.nanmin(levels)), float(np.nanmax(levels))
    return [
        Plot(
            title=title,
            note=f"Area {area_of(peak.area)}" if peak and peak.area else "No peak",
            x_label="Minutes",
            y_label=_signal(trace),
            marks=[*marks[:1], Line(trace.times, trace.values), *marks[1:]],
            x_range=span,
            y_range=(low - 0.06 * (high - low), high + 0.06 * (high - low)),
        )
        for title, peak, marks in zip(("Before", "After"), (before, after), drawn, strict=True)
    ]


def _integration(trace: Trace, peak: Peak | None) -> list[Line | Points]:
    """The shaded area, then the baseline and its ends."""
    if peak is None or peak.baseline is None:
        return []
    ends = [peak.baseline.start, peak.baseline.end]
    on_trace = np.interp(ends, trace.times, trace.values).tolist()
    given = (peak.baseline.start_level, peak.baseline.end_level)
    levels = [signal if level is None else level for level, signal in zip(given, on_trace, strict=True)]
    inside = (trace.times > ends[0]) & (trace.times < ends[1])
    times = np.concatenate([[ends[0]] * 2, trace.times[inside], [ends[1]] * 2])
    values = np.concatenate([[levels[0], on_trace[0]], trace.values[inside], [on_trace[1], levels[1]]])
    return [Line(times, values, fill=_SHADE), Line(ends, levels, RED, 0.9), Points(ends, levels, RED)]
