"""Hydrocarbon ranges for a vendor's list of peaks, which leaves out the hump that its trace shows."""

from collections.abc import Sequence

from labreview.chemistry.integration import integrate_range
from labreview.chemistry.traces import Trace
from labreview.engine.records import InjectionType, Peak
from labreview.methods.definition import Method
from labreview.peaks.measuring import SUMMED_FROM_COMPONENTS, added_area, as_peak, quantitation_trace, range_windows
from labreview.peaks.reintegration import Chromatogram, IntegrationError
from labreview.peaks.retention import Expected


def vendor_ranges(
    peaks: Sequence[Peak],
    traces: Sequence[Trace],
    method: Method,
    expected: Expected,
    *,
    type: InjectionType | None,
    source: str,
) -> tuple[list[Peak], list[str]]:
    """A row for each range that has none, in the vendor's units (MassDEP VPH, 9.5.6); and notes."""
    if type in SUMMED_FROM_COMPONENTS or not traces:
        return [], []
    chromatogram = Chromatogram(method=method, peaks=tuple(peaks), area_source=source, traces=traces)
    windows = {window[0]: window for window in range_windows(method, expected)}
    ranges, notes = [], []
    for name in (each.name for each in method.ranges if all(peak.analyte != each.name for peak in peaks)):
        found = _measured(chromatogram, *windows[name]) if name in windows else "its markers have no times"
        if isinstance(found, str):
            notes.append(f"{name} is the sum of the listed peaks, and is low if there is a hump under them: {found}.")
        else:
            ranges.append(found[0])
            notes.append(f"{name} was integrated from the trace, hump included. {found[1]}")
    return ranges, notes


def _measured(chromatogram: Chromatogram, name: str, detector: str, start: float, end: float) -> tuple[Peak, str] | str:
    """The range and how it came by its unit, or why there is none."""
    trace = quantitation_trace(None, detector, chromatogram.traces, ())
    if trace is None or not trace.covers(start, end):
        return f"no {detector} trace covers {start:.2f} to {end:.2f} min"
    try:
        factor, units = chromatogram.area_factor(detector)
    except IntegrationError:
        return f"too few clean peaks tie the {detector} trace to the unit of their areas"
    whole = integrate_range(trace, start, end)
    area = whole.area * factor - added_area(chromatogram.peaks, chromatogram.method, detector, start, end)
    height = chromatogram.height(whole.height, detector)
    baseline = as_peak(whole, detector).baseline
    return Peak(
        analyte=name, detector=detector, area=area if area > 0 else None, height=height, baseline=baseline
    ), units
