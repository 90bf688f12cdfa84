"""An analyst's own integration or naming of a peak, in the units of the injection's other areas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from msgspec.structs import replace

from labreview.chemistry.integration import find_peaks, integrate, integrate_range, peak_at, section, well_resolved
from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import Baseline, Peak
from labreview.methods.definition import Analyte, Method
from labreview.peaks.measuring import OWN_AREAS, added_area, as_peak, ions_of, masses_of, quantitation_trace
from labreview.peaks.retention import Expected, assign, window_of

_AGREEMENT = 0.02
_OVERLAP = 0.02  # of a neighbour's area
_TIE = 0.01  # minutes: analytes that elute closer together than this cannot be told apart by time
_UNIT_PEAKS = 30  # the largest are enough, and each may need its own ion's trace


class IntegrationError(ValueError):
    """Why a peak cannot be measured as asked, in words for the analyst."""


@dataclass(frozen=True)
class Change:
    before: Peak | None
    after: Peak
    peaks: tuple[Peak, ...]  # all of the injection's, afterwards
    units: str = ""  # how the new area came to be in the units of the rest
    warnings: tuple[str, ...] = ()
    others: tuple[tuple[Peak | None, Peak], ...] = ()  # further peaks before and after; one that is gone has no area
    absorbed: tuple[str, ...] = ()  # analytes that lose their peaks to it


@dataclass(frozen=True, kw_only=True)
class Chromatogram:
    """One injection's peaks and signals, under its method."""

    method: Method
    peaks: tuple[Peak, ...]
    area_source: str
    traces: Sequence[Trace]
    scans: Sequence[Scans] = ()
    expected: Expected = field(default_factory=dict)

    def measured(self) -> list[tuple[Analyte, str]]:
        """Each analyte that has a peak or a window of its own, with each detector that it is measured on."""
        analytes = (each for each in self.method.analytes if each.role not in ("adjusted_range", "total"))
        return [(analyte, detector) for analyte in analytes for detector in self.method.detectors_of(analyte)]

    def analyte_of(self, peak: Peak) -> Analyte | None:
        return next((each for each in self.method.analytes if each.name == peak.analyte), None)

    def detector_of(self, peak: Peak) -> str:
        """A table may leave the detector out where the method leaves no choice."""
        analyte = self.analyte_of(peak)
        return peak.detector or (self.method.detectors_of(analyte)[0] if analyte else "")

    def ion_of(self, peak: Peak) -> int | None:
        """The ion that a peak was measured on. One that has lost its name keeps that analyte's."""
        name = peak.analyte or peak.label
        return next((each.quant_ion for each in self.method.analytes if each.name == name), None)

    def trace_of(self, peak: Peak) -> Trace:
        detector, ion = self.detector_of(peak), self.ion_of(peak)
        scans = self.scans_of(detector)
        if ion and not scans:
            raise IntegrationError(
                f"{peak.analyte or peak.label} is measured on m/z {ion}, and no scans were uploaded."
            )
        trace = scans.ion(ion) if scans and ion else quantitation_trace(None, detector, self.traces, ())
        if trace is None:
            raise IntegrationError(f"No {detector} trace was uploaded with this injection.")
        return trace

    def beside(self, peak: Peak) -> list[Peak]:
        """The single peaks on the same signal, in order."""
        signal = self.detector_of(peak), self.ion_of(peak)
        singles = (each for each in in_order(self.peaks) if each.area and each.rt is not None)
        return [each for each in singles if (self.detector_of(each), self.ion_of(each)) == signal]

    def with_peaks(self, peaks: Sequence[Peak]) -> tuple[Peak, ...]:
        """These in order. A range that was measured less its surrogates follows a change in theirs."""
        followed = []
        for peak in peaks:
            analyte, line = self.analyte_of(peak), peak.baseline
            if analyte and analyte.role == "range" and line and peak.area and peak in self.peaks:
                window = self.method, self.detector_of(peak), line.start, line.end
                area = peak.area + (added_area(self.peaks, *window) - added_area(peaks, *window))
                peak = replace(peak, area=area if area > 0 else None)
            followed.append(peak)
        return in_order(followed)

    def scans_of(self, detector: str) -> Scans | None:
        return next((each for each in self.scans if each.detector == detector), None)

    def peak_of(self, name: str, detector: str) -> Peak | None:
        return next((p for p in self.peaks if p.analyte == name and self.detector_of(p) == detector), None)

    def reintegrated(self, name: str, detector: str, baseline: Baseline) -> Change:
        """A level that is left out lies on the trace; for a range, on the baseline of the whole run."""
        analyte, detector = self._chosen(name, detector)
        trace = self.trace_of(Peak(analyte=name, detector=detector))
        start, end, start_level, end_level = baseline.start, baseline.end, baseline.start_level, baseline.end_level
        try:
            if analyte.role == "range":
                usual = integrate_range(trace, start, end)
                start_level = usual.start_level if start_level is None else start_level
                end_level = usual.end_level if end_level is None else end_level
            found = integrate(trace, start, end, start_level, end_level)
        except ValueError as error:
            raise IntegrationError(str(error)) from error
        factor, units = self.area_factor(detector)
        before, scans = self.peak_of(name, detector), self.scans_of(detector)
        after = replace(as_peak(found, detector, name), area=found.area * factor, manual=True)
        if self.area_source != OWN_AREAS:
            after = replace(after, height=self.height(found.height, detector))
        if analyte.role == "range":
            net = found.area * factor - added_area(self.peaks, self.method, detector, start, end)
            after = replace(after, area=net, rt=None, signal_to_noise=None)
        elif own := peak_at(find_peaks(trace), found.rt):
            after = replace(after, resolution=own.resolution, valley_pct=own.valley_pct)
        if not 0 < (after.area or 0) < math.inf:
            raise IntegrationError(f"There is no area above that baseline from {start:.3f} to {end:.3f} min.")
        if scans and analyte.quant_ion:
            after = replace(after, ions=self.ions_of(analyte, scans, after, before))
        after = replace(after, label=before.label if before else "")
        others = [peak for peak in self.peaks if peak is not before]
        if analyte.role == "range":
            return Change(before, after, in_order([*others, after]), units)
        # No stretch of one signal may count twice.
        neighbours = [peak for peak in self.beside(after) if peak is not before]
        inside = [peak for peak in neighbours if start < (peak.rt or 0) < end]
        named = [peak for peak in inside if self.analyte_of(peak)]
        warnings = [
            f"Those limits take in the peak of {peak.analyte} at {peak.rt:.3f} min, which would no longer be detected."
            for peak in named
        ]
        warnings += [
            f"Those limits reach into the peak of {peak.analyte}, so a part of it would count twice."
            for peak in neighbours
            if peak not in inside and self.analyte_of(peak) and _shared(trace, after, peak) > _OVERLAP
        ]
        return Change(
            before,
            after,
            self.with_peaks([*(peak for peak in others if peak not in inside), *map(gone, named), after]),
            units,
            (*self.doubts(after), *warnings),
            tuple((peak, gone(peak)) for peak in inside),
            tuple(peak.analyte or "" for peak in named),
        )

    def doubts(self, peak: Peak) -> list[str]:
        """Why a peak, by where its apex is, may not be its analyte's."""
        analyte, detector, rt = self.analyte_of(peak), self.detector_of(peak), peak.rt
        if analyte is None or rt is None:
            return []
        own = self.expected.get((analyte.name, detector))
        if own is None:
            return [f"No standard gives a time for {analyte.name}, so nothing shows that this is its peak."]
        doubts = []
        if abs(rt - own) > (window := window_of(analyte)):
            doubts.append(
                f"The apex, at {rt:.3f} min, is outside the window of {analyte.name}: {own:.3f} ± {window:g} min."
            )
        for other, on in self.measured():
            time = self.expected.get((other.name, on))
            shows_here = on == detector and (not analyte.quant_ion or analyte.quant_ion in masses_of(other))
            if shows_here and time is not None and abs(rt - time) < min(abs(rt - own) - _TIE, window_of(other)):
                doubts.append(f"The apex is nearer to the time of {other.name}, {time:.3f} min, than to its own.")
        return doubts

    def named(self, index: int, name: str) -> Change:
        """A peak that held the name before stays in view without it."""
        peak = self.peaks[index] if 0 <= index < len(self.peaks) else None
        if peak is None or not peak.area or peak.rt is None or self.analyte_of(peak):
            raise IntegrationError(f"Peak {index} is not an unnamed peak of this injection.")
        analyte, detector = self._chosen(name, peak.detector)
        if analyte.role == "range":
            raise IntegrationError(f"{name} is a range, and cannot be one peak.")
        after = replace(peak, analyte=name, detector=detector, label=peak.label or peak.analyte or "", manual=True)
        scans = self.scans_of(detector)
        if scans and analyte.quant_ion not in (None, self.ion_of(peak)) and self.area_source == OWN_AREAS:
            candidates = [as_peak(found, detector, name) for found in find_peaks(self.trace_of(after))]
            chosen = assign(candidates, {name: peak.rt})[0]
            if not chosen:
                raise IntegrationError(f"m/z {analyte.quant_ion}, the ion of {name}, has no peak at {peak.rt:.3f} min.")
            after = candidates[next(iter(chosen))]
            after = replace(after, ions=self.ions_of(analyte, scans, after, None), manual=True)
        before = self.peak_of(name, detector)
        peaks = [after if each is peak else each for each in self.peaks]
        peaks = [replace(each, analyte=None, label=name) if each is before else each for each in peaks]
        return Change(before, after, self.with_peaks(peaks), warnings=tuple(self.doubts(after)))

    def _chosen(self, name: str, detector: str) -> tuple[Analyte, str]:
        known = [(analyte, on) for analyte, on in self.measured() if analyte.name == name]
        if not known:
            raise IntegrationError(f"The method measures no analyte named {name}.")
        fitting = [each for each in known if detector in (each[1], "")]
        if len(fitting) != 1:
            raise IntegrationError(f"{name} is measured on the {' and the '.join(on for _, on in known)}. Choose one.")
        return fitting[0]

    def ions_of(self, analyte: Analyte, scans: Scans, peak: Peak, before: Peak | None) -> tuple[tuple[int, float], ...]:
        """The ions that the vendor listed, if any: the reference spectrum is made of those."""
        if before and before.ions:
            analyte = replace(analyte, secondary_ions=tuple(mass for mass, _ in before.ions), molecular_ion=None)
        return ions_of(analyte, scans.ions(masses_of(analyte)), peak)

    def area_factor(self, detector: str) -> tuple[float, str]:
        """What turns signal times seconds into the unit of the other areas, and how that is known."""
        if self.area_source == OWN_AREAS:
            return 1, "In signal times seconds, like the injection's other areas."
        source = self.area_source or "the peaks table"
        ratios = [(peak.area or 0) / area for peak, area, _ in self._remeasured(detector)]
        middle = median(ratios) if ratios else 0
        agreeing = sum(abs(ratio / middle - 1) <= _AGREEMENT for ratio in ratios)
        shown = f"{agreeing} of this injection's peaks {'shows' if agreeing == 1 else 'show'}"
        if 2 * agreeing > len(ratios):
            for per in (1, 60):  # areas are per second or per minute, of the signal's unit or a power of ten of it
                unit = 10 ** round(math.log10(middle * per)) / per
                if abs(middle / unit - 1) <= _AGREEMENT:
                    return unit, f"In the units of {source}: signal times seconds, times {unit:.6g}, as {shown}."
            if agreeing >= 2:
                return middle, f"Scaled to the areas of {source} by {middle:.4g}, the ratio that {shown} to within 2%."
        raise IntegrationError(
            f"The other areas are those of {source}, and this injection has too few clean peaks that agree on their "
            "unit. A new area could not share their calibration. Re-integrate in the instrument's software, and "
            "correct the run with its new export."
        )

    def height(self, height: float, detector: str) -> float | None:
        ratios = [peak.height / own for peak, _, own in self._remeasured(detector) if peak.height and own > 0]
        return height * median(ratios) if ratios else None

    def _remeasured(self, detector: str) -> list[tuple[Peak, float, float]]:
        """The vendor's peaks with our area and height: on the vendor's own baseline where the file gave it."""
        listed = [p for p in self.peaks if (p.area or 0) > 0 and p.rt is not None and self.detector_of(p) == detector]
        clean = {}
        pairs = []
        for peak in sorted(listed, key=lambda peak: -(peak.area or 0))[:_UNIT_PEAKS]:
            analyte, line = self.analyte_of(peak), peak.baseline
            trace = quantitation_trace(analyte, detector, self.traces, self.scans)
            if trace is None:
                continue
            if line and None not in (line.start_level, line.end_level) and trace.covers(line.start, line.end):
                own = integrate(trace, line.start, line.end, line.start_level, line.end_level)
                pairs.append((peak, own.area, own.height))
                continue
            ion = analyte.quant_ion if analyte else None
            if ion not in clean:
                clean[ion] = well_resolved(find_peaks(trace))
            if found := peak_at(clean[ion], peak.rt or 0):
                pairs.append((peak, found.area, found.height))
        return [pair for pair in pairs if pair[1] > 0]


def in_order(peaks: Sequence[Peak]) -> tuple[Peak, ...]:
    return tuple(sorted(peaks, key=lambda peak: math.inf if peak.rt is None else peak.rt))


def gone(peak: Peak) -> Peak:
    """What stays of a peak that was taken away: that its analyte has none, by somebody's choice."""
    return Peak(analyte=peak.analyte, label=peak.label, detector=peak.detector, manual=True)


def _shared(trace: Trace, new: Peak, other: Peak) -> float:
    """The share of another peak's area that lies between a new one's limits."""
    line, limits = other.baseline, new.baseline
    if not (line and limits and trace.covers(line.start, line.end)):
        return 0
    start, end = max(line.start, limits.start), min(line.end, limits.end)
    if start >= end or (line.start < limits.start and limits.end < line.end):  # a rider is no part of its parent
        return 0
    whole = integrate(trace, line.start, line.end, line.start_level, line.end_level)
    return section(trace, whole, start, end).area / whole.area if whole.area > 0 else 0
