"""Splitting, joining and deleting peaks by hand, and taking any edit back."""

from collections.abc import Sequence

from msgspec.structs import replace

from labreview.chemistry.integration import Integral, find_peaks, integrate, peak_at, section
from labreview.chemistry.traces import Trace
from labreview.engine.records import Baseline, Peak
from labreview.peaks.measuring import OWN_AREAS, as_peak
from labreview.peaks.reintegration import Change, Chromatogram, IntegrationError, gone, in_order

_SHARED = "The peak's area was shared between its parts as the trace shows."


def split(data: Chromatogram, index: int, at: float, *, keep: str = "") -> Change:
    """By a perpendicular. The name stays with the `keep` part, first or second; by default, with the apex."""
    peak = _single(data, index)
    trace = data.trace_of(peak)
    whole = _on_trace(trace, peak)
    if not whole.start < at < whole.end:
        raise IntegrationError(f"The peak runs from {whole.start:.3f} to {whole.end:.3f} min. Split it between those.")
    if riders := [each for each in data.beside(peak) if each is not peak and whole.start < (each.rt or 0) < whole.end]:
        raise IntegrationError(f"The peak at {riders[0].rt:.3f} min rides on this one. Re-integrate it instead.")
    sections = section(trace, whole, whole.start, at), section(trace, whole, at, whole.end)
    if min(each.area for each in sections) <= 0:
        raise IntegrationError(f"There is no area above the baseline on one side of {at:.3f} min.")
    scale, tallest = (peak.area or 0) / sum(each.area for each in sections), max(each.height for each in sections)
    parts = [
        replace(
            as_peak(each, data.detector_of(peak)),
            area=each.area * scale,
            height=peak.height and peak.height * each.height / tallest,
            label=peak.analyte or peak.label,
            manual=True,
        )
        for each in sections
    ]
    kept, rest = parts[::-1] if keep == "second" or (not keep and whole.rt > at) else parts
    kept = replace(kept, analyte=peak.analyte, label=peak.label)
    analyte, scans = data.analyte_of(peak), data.scans_of(kept.detector)
    if analyte and analyte.quant_ion and scans:
        kept = replace(kept, ions=data.ions_of(analyte, scans, kept, peak))
    peaks = data.with_peaks([*(each for each in data.peaks if each is not peak), kept, rest])
    return Change(peak, kept, peaks, _SHARED, tuple(data.doubts(kept)), ((None, rest),))


def joined(data: Chromatogram, index: int, side: str = "next") -> Change:
    """The peak takes in the `next` or the `previous` one on its signal, on one baseline from end to end."""
    peak = _single(data, index)
    row = data.beside(peak)
    place = row.index(peak) + (1 if side == "next" else -1)
    if not 0 <= place < len(row):
        raise IntegrationError(f"No peak comes {'after' if side == 'next' else 'before'} this one on its signal.")
    other, trace = row[place], data.trace_of(peak)
    if not data.analyte_of(peak) and data.analyte_of(other):
        peak, other = other, peak
    both = _on_trace(trace, peak), _on_trace(trace, other)
    first, last = min(both, key=lambda each: each.start), max(both, key=lambda each: each.end)
    line = Baseline(start=first.start, end=last.end, start_level=first.start_level, end_level=last.end_level)
    if peak.analyte and data.analyte_of(peak):
        return data.reintegrated(peak.analyte, data.detector_of(peak), line)
    detector = data.detector_of(peak)
    found = integrate(trace, line.start, line.end, line.start_level, line.end_level)
    if found.area <= 0:
        raise IntegrationError(f"There is no area above a baseline from {line.start:.3f} to {line.end:.3f} min.")
    factor, units = data.area_factor(detector)
    height = found.height if data.area_source == OWN_AREAS else data.height(found.height, detector)
    after = replace(as_peak(found, detector), area=found.area * factor, height=height, label=peak.label, manual=True)
    peaks = data.with_peaks([*(each for each in data.peaks if each is not peak and each is not other), after])
    return Change(peak, after, peaks, units, others=((other, gone(other)),))


def deleted(data: Chromatogram, index: int) -> Change:
    peak = _single(data, index)
    named = data.analyte_of(peak) is not None
    peaks = data.with_peaks([*(each for each in data.peaks if each is not peak), *([gone(peak)] if named else [])])
    warnings = (f"{peak.analyte} will not be detected in this injection.",) if named else ()
    return Change(peak, gone(peak), peaks, warnings=warnings)


def reverted(data: Chromatogram, was: Sequence[Peak], became: Sequence[Peak]) -> Change:
    """Takes back the edit that turned one list of the injection's peaks into the other. Later edits stay."""
    made, lost = _only_in(became, was), _only_in(was, became)
    # A range follows its surrogates, so one that the edit only moved is left to follow them again.
    moved = {(p.analyte, p.baseline) for p in made if p.baseline and p.rt is None}
    moved &= {(p.analyte, p.baseline) for p in lost}
    made, lost = ([p for p in peaks if (p.analyte, p.baseline) not in moved] for peaks in (made, lost))
    if changed := _only_in(made, data.peaks):
        raise IntegrationError(f"{_name(changed[0])} has changed since. Revert the later change first.")
    staying = _only_in(data.peaks, made)
    for peak in lost:
        if rival := next((each for each in _only_in(staying, was) if _clash(data, peak, each)), None):
            raise IntegrationError(f"{_name(rival)} has taken its place since. Revert that change first.")
    pairs = _paired(data, made, lost)
    if not pairs:
        raise IntegrationError("That change left the peaks as they were.")
    return Change(*pairs[0], data.with_peaks([*staying, *lost]), others=tuple(pairs[1:]))


def with_hand_work(data: Chromatogram, fresh: Sequence[Peak], deletions: Sequence[Peak] = ()) -> tuple[Peak, ...]:
    """A new automatic integration, in which what was done by hand stays as it is."""
    by_hand = [peak for peak in data.peaks if peak.manual]
    kept = [peak for peak in fresh if not any(_clash(data, peak, each) for each in (*by_hand, *deletions))]
    automatic = Chromatogram(method=data.method, peaks=tuple(fresh), area_source=data.area_source, traces=())
    return automatic.with_peaks([*kept, *by_hand]) if by_hand or deletions else tuple(fresh)


def _single(data: Chromatogram, index: int) -> Peak:
    peak = data.peaks[index] if 0 <= index < len(data.peaks) else None
    if peak is None or not peak.area:
        raise IntegrationError(f"This injection has no peak {index}.")
    if (analyte := data.analyte_of(peak)) and analyte.role == "range":
        raise IntegrationError(f"{analyte.name} is a range, and no single peak. Re-integrate it instead.")
    return peak


def _on_trace(trace: Trace, peak: Peak) -> Integral:
    """On its own baseline, or on ours where its file gave none."""
    if (line := peak.baseline) and trace.covers(line.start, line.end):
        return integrate(trace, line.start, line.end, line.start_level, line.end_level)
    if peak.rt is None or not (found := peak_at(find_peaks(trace), peak.rt)):
        raise IntegrationError(f"{_name(peak)} has no limits in its file, and the trace shows none. Re-integrate it.")
    return found


def _only_in(these: Sequence[Peak], those: Sequence[Peak]) -> list[Peak]:
    known = set(those)
    return [peak for peak in these if peak not in known]


def _clash(data: Chromatogram, one: Peak, other: Peak) -> bool:
    """Two peaks of one analyte, or two that claim one apex."""
    if data.detector_of(one) != data.detector_of(other):
        return False
    if one.analyte and one.analyte == other.analyte:
        return True
    return data.ion_of(one) == data.ion_of(other) and any(
        inner.rt is not None and outer.rt is not None and line and line.start < inner.rt < line.end
        for inner, outer, line in ((one, other, other.baseline), (other, one, one.baseline))
    )


def _paired(data: Chromatogram, going: Sequence[Peak], coming: Sequence[Peak]) -> list[tuple[Peak | None, Peak]]:
    """Each peak with the one that replaces it, named peaks first."""
    left = list(in_order(going))
    pairs: list[tuple[Peak | None, Peak]] = []
    for peak in sorted(coming, key=lambda each: not each.analyte):
        same = (each for each in left if each.analyte == peak.analyte and (peak.analyte or _clash(data, peak, each)))
        if earlier := next((each for each in same if data.detector_of(each) == data.detector_of(peak)), None):
            left.remove(earlier)
        pairs.append((earlier, peak))
    pairs += [(peak, replace(gone(peak), manual=False)) for peak in left]
    return sorted(pairs, key=lambda pair: not pair[1].analyte)


def _name(peak: Peak) -> str:
    return peak.analyte or ("An unnamed peak" if peak.rt is None else f"The peak at {peak.rt:.3f} min")
