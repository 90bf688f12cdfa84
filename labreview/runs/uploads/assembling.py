"""Turns a checked upload's rows and data into named, integrated peaks."""

from itertools import groupby

from django.utils import timezone
from msgspec.structs import replace

from labreview.chemistry.traces import unpack
from labreview.core import files as storage
from labreview.core.models import StoredFile
from labreview.engine.records import Injection, Peak
from labreview.readers.agreement import Agreement
from labreview.readers.exports import ExportedInjection
from labreview.readers.naming import Acquired, Named, Namer, name_peaks
from labreview.readers.tables.bench import build_injection
from labreview.runs.selectors import last_standard_peaks
from labreview.runs.uploads.checked import Checked, Entry
from labreview.runs.uploads.draft import HAND_EDITS, LEAVE_OUT, MULTIPLIER, SIGNAL, Data
from labreview.runs.uploads.hand_edits import with_edits


def named_peaks(checked: Checked) -> dict[int, Named]:
    """By the row's number in the bench sheet."""
    named: dict[int, Named] = {}
    by_instrument = sorted(checked.entries, key=lambda entry: entry.instrument)
    for instrument, group in groupby(by_instrument, key=lambda entry: entry.instrument):
        entries, namer = list(group), checked.namers[instrument]
        start = min((e.row.values["acquired"] for e in entries if "acquired" in e.row.values), default=timezone.now())
        earlier = last_standard_peaks(instrument, namer.method.key, start)
        data = {str(entry.row.number): _acquired(entry, namer) for entry in entries}
        by_row = name_peaks(data, namer, earlier, checked.retention_times, signal_choices(checked))
        for entry in entries:
            peaks = by_row[str(entry.row.number)]
            if entry.data and entry.data.kept:
                peaks = replace(peaks, area_source=entry.data.area_source)
            elif entry.data and entry.data.edited and checked.answer(HAND_EDITS) != "undo":
                peaks = replace(peaks, peaks=with_edits(peaks.peaks, entry.data.edited))
            named[entry.row.number] = peaks
    return named


def signal_choices(checked: Checked) -> dict[str, str | None]:
    """A signal that merely matched no detector is left as it is; one that someone said has none is set aside."""
    chosen: dict[str, str | None] = {}
    for question in checked.questions:
        if (signal := question.key.removeprefix(SIGNAL)) != question.key and question.answer:
            if question.answer != LEAVE_OUT:
                chosen[signal] = question.answer
            elif checked.found.signals[signal] or not question.source:
                chosen[signal] = None
    return chosen


def build_injections(checked: Checked, named: dict[int, Named]) -> list[Injection]:
    agreement = Agreement((dict.fromkeys(checked.unlogged, "") | checked.field_ids).items())
    injections = []
    for entry in checked.entries:
        data, peaks = entry.data or Data(), named[entry.row.number]
        units = entry.row.values.pop("multiplier", 1) if checked.answer(MULTIPLIER) == "units" else 1
        injection = build_injection(
            entry.row,
            peaks=peaks.peaks,
            area_source=peaks.area_source,
            untimed=entry.untimed,
            in_file=data.header,
            calibrated_only=data.calibrated_only,
            manual_unknown=data.manual_unknown,
        )
        if (header := data.header) and not data.kept:
            # What the bench sheet took from the file is compared with it only once they differ.
            named_as = agreement.sample(injection.name, injection.sample, header.sample)
            differs = injection.sample and "sample" not in entry.bench.why and named_as != injection.sample
            in_file = agreement(
                injection=injection.name,
                sample=injection.sample,
                sample_name=header.sample if data.compared or differs else "",
                dilution=header.dilution and header.dilution / (units if "multiplier" in entry.bench.why else 1),
                acquired=None if header.acquired == injection.acquired else header.acquired,
            )
            injection = replace(injection, in_file=in_file)
        injections.append(injection)
    return injections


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
    exported = ExportedInjection(
        name=name,
        area_source=data.area_source,
        amount_unit=data.amount_unit,
        peaks=data.peaks,
        traces=traces,
        scans=scans,
    )
    return Acquired(type=kind, at=at, tabled=tabled, exported=exported)


def _amended(kept: tuple[Peak, ...], typed: tuple[Peak, ...], namer: Namer) -> tuple[Peak, ...]:
    """In a correction, a typed figure replaces that analyte's, is marked as made by hand, and all else stays."""
    peaks = list(kept)
    for peak in typed:
        name = namer(peak.analyte) if peak.analyte else None
        peak = peak if name == peak.analyte else replace(peak, analyte=name, label=peak.analyte or "")
        at = [i for i, old in enumerate(peaks) if name and old.analyte == name and _same_detector(old, peak)]
        if len(at) == 1:
            given = {field: getattr(peak, field) for field in ("rt", "height", "signal_to_noise", "ions")}
            amended = replace(peaks[at[0]], area=peak.area, **{k: v for k, v in given.items() if v})
            if amended != peaks[at[0]]:
                # The data system's amount belongs to the area that it measured, and would stand in for none.
                amount = peak.amount or (amended.amount if peak.area else None)
                peaks[at[0]] = replace(amended, manual=True, amount=amount)
        else:
            peaks.append(replace(peak, manual=True))
    return tuple(peaks)


def _same_detector(one: Peak, other: Peak) -> bool:
    return one.detector == other.detector or not (one.detector and other.detector)
