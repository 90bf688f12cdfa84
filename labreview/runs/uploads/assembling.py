"""Turns a checked upload's rows and data into named, integrated peaks."""

from itertools import groupby

from django.utils import timezone
from msgspec.structs import replace

from labreview.chemistry.traces import unpack
from labreview.core import files as storage
from labreview.core.models import StoredFile
from labreview.engine.records import Peak
from labreview.readers.exports import ExportedInjection
from labreview.readers.naming import Acquired, Named, Namer, name_peaks
from labreview.runs.selectors import last_standard_peaks
from labreview.runs.uploads.checking import Checked, Entry


def named_peaks(checked: Checked) -> dict[int, Named]:
    """By the row's number in the bench sheet."""
    named: dict[int, Named] = {}
    by_instrument = sorted(checked.entries, key=lambda entry: entry.instrument)
    for instrument, group in groupby(by_instrument, key=lambda entry: entry.instrument):
        entries, namer = list(group), checked.namers[instrument]
        start = min((e.row.values["acquired"] for e in entries if "acquired" in e.row.values), default=timezone.now())
        earlier = last_standard_peaks(instrument, namer.method.key, start)
        data = {str(entry.row.number): _acquired(entry, namer) for entry in entries}
        found = name_peaks(data, namer, earlier, checked.retention_times)
        for entry in entries:
            peaks = found[str(entry.row.number)]
            if entry.data and entry.data.kept:
                peaks = replace(peaks, area_source=entry.data.area_source)
            named[entry.row.number] = peaks
    return named


def _acquired(entry: Entry, namer: Namer) -> Acquired:
    kind, data = entry.row.values.get("type", "sample"), entry.data
    at = entry.row.values.get("acquired")
    if data and data.kept:
        return Acquired(type=kind, at=at, tabled=_amended(data.peaks, entry.typed, namer), settled=True)
    tabled = entry.typed or (data.peaks if data else ()) if entry.typed or data is None or data.tabled else None
    if data is None or (tabled is not None and not (data.traces and namer.method.ranges)):
        return Acquired(type=kind, at=at, tabled=tabled)
    stored = StoredFile.objects.filter(pk=data.traces).first()
    traces, scans = unpack(storage.read(stored)) if stored else ((), ())
    name = entry.row.values.get("injection", "")
    exported = ExportedInjection(name=name, area_source=data.area_source, peaks=data.peaks, traces=traces, scans=scans)
    return Acquired(type=kind, at=at, tabled=tabled, exported=exported)


def _amended(kept: tuple[Peak, ...], typed: tuple[Peak, ...], namer: Namer) -> tuple[Peak, ...]:
    """In a correction, a typed figure replaces that analyte's, and all else stays."""
    peaks = list(kept)
    for peak in typed:
        name = namer(peak.analyte) if peak.analyte else None
        peak = peak if name == peak.analyte else replace(peak, analyte=name, label=peak.analyte or "")
        at = [i for i, old in enumerate(peaks) if name and old.analyte == name and _same_detector(old, peak)]
        if len(at) == 1:
            given = {field: getattr(peak, field) for field in ("rt", "height", "signal_to_noise", "ions")}
            peaks[at[0]] = replace(peaks[at[0]], area=peak.area, **{k: v for k, v in given.items() if v})
        else:
            peaks.append(peak)
    return tuple(peaks)


def _same_detector(one: Peak, other: Peak) -> bool:
    return one.detector == other.detector or not (one.detector and other.detector)
