"""From an exported injection to the method's peaks: named, on the method's detectors, and integrated if need be."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol, TypeVar

from msgspec.structs import replace

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import InjectionType, Peak
from labreview.methods.definition import Method
from labreview.peaks import measuring
from labreview.peaks.measuring import OWN_AREAS
from labreview.peaks.retention import Expected, assign, expected_times, kind_of, method_detectors
from labreview.peaks.vendor_names import VendorNames
from labreview.peaks.vendor_ranges import vendor_ranges

__all__ = ["expected_times", "identify", "renamed"]


class Acquisition(Protocol):
    """What an instrument recorded of one injection: a dataclass, such as the readers' `ExportedInjection`."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def area_source(self) -> str: ...
    @property
    def peaks(self) -> tuple[Peak, ...]: ...
    @property
    def traces(self) -> tuple[Trace, ...]: ...
    @property
    def scans(self) -> tuple[Scans, ...]: ...
    @property
    def notes(self) -> tuple[str, ...]: ...


_Acquired = TypeVar("_Acquired", bound=Acquisition)
_Signal = TypeVar("_Signal", Trace, Scans)


def identify(
    injection: _Acquired,
    method: Method,
    expected: Expected,
    *,
    type: InjectionType | None,
    mapped: Mapping[str, str | None] | None = None,
) -> _Acquired:
    """`mapped` holds an analyst's choices by label, where None sets a name aside. Unknown names stay as they are.

    The traces and scans come back under the method's detector names too.
    """
    peaks = _named(injection.peaks, method, mapped or {}, is_tune=type == "tune")
    channels = list(dict.fromkeys([*(trace.detector for trace in injection.traces), *(p.detector for p in peaks)]))
    detectors = method_detectors(channels, peaks, method)
    peaks, notes = _on_detectors(peaks, channels, detectors, method)
    traces, scans = renamed(injection.traces, detectors), renamed(injection.scans, detectors)
    scanned = next((each for each in scans if each.detector in method.detectors), None)
    by_ion = scanned is not None and any(analyte.quant_ion for analyte in method.analytes)

    source = injection.area_source
    if source and by_ion and not any(peak.analyte or peak.label for peak in peaks):
        notes.append(f"{source} lists only unnamed total-ion peaks, so the quantitation ions were integrated instead.")
        source = ""
    if source or not traces:
        peaks = _one_each(peaks, method, notes)
        peaks = measuring.with_shapes(_assigned(peaks, method, expected, notes), traces, scans, method)
        ranges, said = vendor_ranges(peaks, traces, method, expected, type=type, source=source)
        peaks, notes = peaks + ranges, notes + said
    elif scanned and by_ion and expected:
        source = OWN_AREAS
        peaks, close_calls = measuring.ion_peaks(scanned, method, expected)
        notes += close_calls
    else:
        source = OWN_AREAS
        peaks = [
            measuring.as_peak(found, trace.detector)
            for trace in traces
            for found in measuring.integrated(trace, method.integration)
        ]
        peaks = _assigned(peaks, method, expected, notes)
        if type not in measuring.SUMMED_FROM_COMPONENTS:
            ranges, left_out = measuring.range_peaks(traces, peaks, method, expected)
            peaks, notes = peaks + ranges, notes + left_out
    if clipped := [peak.analyte for peak in peaks if peak.clipped and peak.analyte]:
        notes.append(f"The detector was saturated by {'; '.join(clipped)}: the area is too low.")
    if type == "tune":
        peaks = _with_tune(peaks, scanned, notes)
    elif source == OWN_AREAS or not any(peak.analyte or peak.label for peak in peaks):
        notes += _unsought(method, expected) if peaks or source == OWN_AREAS else []
    return dataclasses.replace(
        injection, peaks=tuple(peaks), traces=traces, scans=scans, area_source=source, notes=(*injection.notes, *notes)
    )


def _named(peaks: Sequence[Peak], method: Method, mapped: Mapping[str, str | None], *, is_tune: bool) -> list[Peak]:
    names = VendorNames(method)
    named = []
    for peak in peaks:
        label = peak.analyte
        if label and not (is_tune and label.upper() == "BFB"):
            name = mapped[label] if label in mapped else names(label) or label
            peak = peak if name == label else replace(peak, analyte=name, label=label)
        named.append(peak)
    return named


def _set_aside(peak: Peak) -> Peak:
    return replace(peak, analyte=None, label=peak.label or peak.analyte or "")


def _on_detectors(
    peaks: list[Peak], channels: list[str], detectors: dict[str, str], method: Method
) -> tuple[list[Peak], list[str]]:
    notes = [
        f"The signal {channel} was taken as the {name}."
        for channel, name in detectors.items()
        if channel not in ("", name)
    ]
    unused = [channel for channel in channels if channel and channel not in detectors]
    if unused:
        notes.append(f"Not used, as the method measures on the {' and '.join(method.detectors)}: {', '.join(unused)}.")
    return [
        _set_aside(peak) if peak.detector in unused else replace(peak, detector=detectors.get(peak.detector, ""))
        for peak in peaks
        # A second detector of the method's kind would be summed into its ranges.
        if not (peak.detector in unused and kind_of(peak.detector) in method.detectors)
    ], notes


def renamed(signals: Sequence[_Signal], detectors: dict[str, str]) -> tuple[_Signal, ...]:
    return tuple(dataclasses.replace(each, detector=detectors.get(each.detector, each.detector)) for each in signals)


def _one_each(peaks: list[Peak], method: Method, notes: list[str]) -> list[Peak]:
    """Some data systems give a name to every peak in its window. The largest keeps it; the rest stay in view."""
    known = {analyte.name for analyte in method.analytes}
    best: dict[tuple[str | None, str], Peak] = {}
    for peak in sorted(peaks, key=lambda peak: -(peak.area or 0)):
        best.setdefault((peak.analyte, peak.detector), peak)
    kept = []
    for peak in peaks:
        if peak.analyte not in known or best[peak.analyte, peak.detector] is peak:
            kept.append(peak)
        elif peak.area:
            notes.append(
                f"Of the peaks named {peak.analyte}, the largest was taken; one of area {peak.area:g} was set aside."
            )
            kept.append(_set_aside(peak))
    return kept


def _assigned(peaks: list[Peak], method: Method, expected: Expected, notes: list[str]) -> list[Peak]:
    """An analyte that the file lists, found or not, is left as the file has it."""
    peaks = list(peaks)
    for detector in method.detectors:
        listed = {peak.analyte for peak in peaks if peak.detector in (detector, "")}
        times = {name: rt for (name, on), rt in expected.items() if on == detector and name not in listed}
        places = [i for i, peak in enumerate(peaks) if peak.detector == detector and not (peak.analyte or peak.label)]
        chosen, close_calls = assign([peaks[place] for place in places], times)
        notes += close_calls
        for index, name in chosen.items():
            peaks[places[index]] = replace(peaks[places[index]], analyte=name)
    return peaks


def _with_tune(peaks: list[Peak], scans: Scans | None, notes: list[str]) -> list[Peak]:
    if scans is None or any(peak.ions and (peak.analyte or "").upper() == "BFB" for peak in peaks):
        return peaks
    found = measuring.tune_peak(scans)
    if found is None:
        notes.append("No peak of BFB was found: m/z 95, 174 and 176 do not rise together anywhere.")
    return [found] if found else []


def _unsought(method: Method, expected: Expected) -> list[str]:
    """An analyte with no expected time cannot be found, which is not the same as being absent."""
    timed = {name for name, _ in expected}
    roles = ("target", "surrogate", "internal_standard", "component")
    names = [analyte.name for analyte in method.analytes if analyte.role in roles and analyte.name not in timed]
    if not names:
        return []
    which = "any analyte" if not timed else "; ".join(names)
    return [f"No retention time is known for {which}, so no peak was given that name. Name the peaks of a standard."]
