"""Gives each injection's peaks the method's names, integrating where a file holds only a trace."""

import dataclasses
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from labreview.engine.records import InjectionType, Peak
from labreview.methods.bench import OPENING_CHECKS, STANDARDS
from labreview.methods.definition import Method, Resolver, name_key
from labreview.peaks.vendor_names import VendorNames
from labreview.readers.guessing import Inferred
from labreview.readers.tables.run_layout import RUN_TABLE

if TYPE_CHECKING:
    from labreview.readers.exported import ExportedInjection

OPENING = tuple(sorted(OPENING_CHECKS))
_Times = dict[tuple[str, str], float]


class Acquired(Struct, kw_only=True):
    """One injection's data. Peaks from a table, where there are any, take the place of the instrument's."""

    type: InjectionType
    at: datetime | None = None
    tabled: tuple[Peak, ...] | None = None
    exported: "ExportedInjection | None" = None
    settled: bool = False  # the tabled peaks were named before, and stay as they are
    notes: tuple[str, ...] = ()  # on how its file was fitted to the method


class Named(Struct, frozen=True):
    peaks: tuple[Peak, ...]
    area_source: str = ""
    notes: tuple[str, ...] = ()
    clashes: tuple[str, ...] = ()  # analytes that a table lists twice, under different names
    identified: "ExportedInjection | None" = None  # its traces are under the method's names for the detectors


class Namer:
    """Finds the method's analyte for a name. `mapped` holds an analyst's choices; None there sets a name aside."""

    def __init__(self, method: Method, mapped: Mapping[str, str | None] | None = None) -> None:
        self.method = method
        self.mapped = dict(mapped or {})
        self._resolve = Resolver(method)
        self._chosen = {name_key(label): analyte for label, analyte in self.mapped.items()}
        self._seen: dict[str, str | None] = {}

    def __call__(self, label: str) -> str | None:
        """The analyte; None for a name that is set aside; the name itself if it is unknown."""
        if label not in self._seen:
            self._seen[label] = self._find(label)
        return self._seen[label]

    def is_unknown(self, label: str) -> bool:
        name = self(label)
        return name is not None and self._resolve(name) is None and not _is_tune(label)

    def _find(self, label: str) -> str | None:
        if (key := name_key(label)) in self._chosen:
            chosen = self._chosen[key]
            if chosen is None:
                return None
            if name := self._resolve(chosen):
                return name
        if name := self._resolve(label):
            return name
        return self._vendor_names(label) or label

    @cached_property
    def _vendor_names(self) -> VendorNames:
        return VendorNames(self.method)


def _is_tune(label: str) -> bool:
    return name_key(label) == "bfb"


def name_peaks(
    injections: Mapping[str, Acquired],
    namer: Namer,
    earlier: tuple[Peak, ...] = (),
    stated: Mapping[str, float] | None = None,
    detectors: Mapping[str, str | None] | None = None,
) -> dict[str, Named]:
    """Of one instrument. Retention times are the `stated` ones, else these standards', else the `earlier` ones.

    Where the method has ranges, those of the opening check, the last CCV or calibration standard, come first.
    `detectors` holds an analyst's choices for `match_detectors`.
    """
    method = namer.method
    injections = _prepared(injections, namer, detectors or {})
    named = {name: _from_table(data, namer) for name, data in injections.items()}
    if not any(_needs_times(data, method) for data in injections.values()):
        return named
    from labreview.peaks.identification import expected_times

    standards = [peak for name, data in injections.items() if data.type in STANDARDS for peak in named[name].peaks]
    anywhere = [peak for each in named.values() for peak in each.peaks]
    expected: _Times = {}
    for peaks in (anywhere, earlier, standards):
        expected |= expected_times([peak for peak in peaks if peak.analyte and peak.area], method)
    for analyte, minutes in (stated or {}).items():
        expected |= {(analyte, each): minutes for each in method.detectors_of(method.analyte(analyte))}
    for name, data in sorted(injections.items(), key=lambda item: item[1].at.timestamp() if item[1].at else 0):
        if _needs_times(data, method):
            named[name] = _identified(name, data, named[name], namer, expected)
        if method.ranges and data.type in OPENING_CHECKS:
            expected |= expected_times(named[name].peaks, method)
    return named


def match_detectors(
    exports: Iterable["ExportedInjection"], namer: Namer, chosen: Mapping[str, str | None] | None = None
) -> dict[str, Inferred]:
    """The method's detector for each of a run's signals whose name does not say, such as AIB2 B; None if it has none.

    It is settled once for the run, since a blank has no analyte to tell it by. In `chosen`, None sets a signal aside.
    """
    from labreview.peaks.retention import kind_of, method_detectors

    method, chosen = namer.method, chosen or {}
    held = [(each, _signals(each)) for each in exports]
    signals = [name for name in dict.fromkeys(name for _, names in held for name in names) if name]
    found = {
        name: Inferred(chosen[name], "the choice for this instrument")
        for name in signals
        if name in chosen and chosen[name] in (None, *method.detectors)
    }
    unclear = [name for name in signals if not kind_of(name) and name not in (*method.detectors, *found)]
    if not unclear:
        return found
    peaks = [replace(p, analyte=namer(p.analyte)) for each, _ in held for p in each.peaks if p.analyte and p.area]
    for name in unclear:
        # Only signals that were recorded together compete for a detector.
        beside = dict.fromkeys(other for _, names in held if name in names for other in names)
        rivals = [found[other].value if other in found else other for other in beside]
        detector = method_detectors([rival for rival in rivals if rival], peaks, method).get(name)
        analytes = any(peak.detector == name and not namer.is_unknown(peak.analyte or "") for peak in peaks)
        source = "the analytes on it" if analytes else "its being the only signal" if detector else "its name"
        found[name] = Inferred(detector, source, sure=False)
    return found


def _signals(exported: "ExportedInjection") -> list[str]:
    return list(dict.fromkeys(each.detector for part in (exported.traces, exported.peaks) for each in part))


def _prepared(
    injections: Mapping[str, Acquired], namer: Namer, chosen: Mapping[str, str | None]
) -> dict[str, Acquired]:
    """With the run's signals under the method's names, and the files' amounts in the unit of its curves."""
    if not (exports := [data.exported for data in injections.values() if data.exported]):
        return dict(injections)
    from labreview.peaks.identification import renamed
    from labreview.readers.amounts import in_unit

    matched = match_detectors(exports, namer, chosen)
    names = {signal: each.value for signal, each in matched.items() if each.value}
    aside = {signal for signal, each in matched.items() if each.sure and not each.value}
    prepared = dict(injections)
    for name, data in injections.items():
        if (exported := data.exported) is None or data.settled:
            continue
        signals = _signals(exported)
        notes = [f"The signal {s} was taken as the {names[s]}." for s in signals if names.get(s, s) != s]
        notes += [f"The signal {signal} was set aside." for signal in signals if signal in aside]
        kept = [p if p.detector not in names else replace(p, detector=names[p.detector]) for p in exported.peaks]
        peaks, note = in_unit(
            [p for p in kept if p.detector not in aside], exported.amount_unit, namer.method.calibration_unit
        )
        if exported.area_source == RUN_TABLE:
            peaks += _without_column(peaks, namer)
        traces = renamed([trace for trace in exported.traces if trace.detector not in aside], names)
        exported = dataclasses.replace(
            exported, peaks=tuple(peaks), traces=traces, scans=renamed(exported.scans, names)
        )
        prepared[name] = replace(data, exported=exported, notes=tuple(filter(None, (*notes, note))))
    return prepared


def _without_column(peaks: tuple[Peak, ...], namer: Namer) -> tuple[Peak, ...]:
    """An analyte of which a run table has no areas was never measured, which is not the same as absent."""
    listed = {namer(peak.analyte) for peak in peaks if peak.analyte}
    lacking = (each.name for each in namer.method.analytes if each.role == "target" and each.name not in listed)
    return tuple(Peak(analyte=name, unread="the run table has no areas for it") for name in lacking)


def _needs_times(data: Acquired, method: Method) -> bool:
    if data.tabled is None:
        return data.exported is not None
    return _is_unnamed(data) or bool(method.ranges and data.exported and data.exported.traces and not data.settled)


def _is_unnamed(data: Acquired) -> bool:
    """In a table that names any of an injection's peaks, an analyte without a row was not found."""
    return not data.settled and bool(data.tabled) and not any(p.analyte or p.label for p in data.tabled or ())


def _identified(name: str, data: Acquired, listed: Named, namer: Namer, expected: _Times) -> Named:
    from labreview.peaks.identification import identify, renamed
    from labreview.peaks.retention import trace_detectors
    from labreview.peaks.vendor_ranges import vendor_ranges
    from labreview.readers.exported import ExportedInjection

    method, exported = namer.method, data.exported or ExportedInjection(name=name)
    if data.tabled is None:
        mapped = {p.analyte: namer(p.analyte) for p in exported.peaks if p.analyte and namer(p.analyte) != p.analyte}
        found = identify(exported, method, expected, type=data.type, mapped=mapped)
        return Named(
            found.peaks, found.area_source, (*data.notes, *found.notes[len(exported.notes) :]), identified=found
        )
    if _is_unnamed(data):
        table = ExportedInjection(name=name, peaks=data.tabled, area_source="table")
        found = identify(table, method, expected, type=data.type)
        listed = Named(found.peaks, notes=found.notes)
    traces = renamed(exported.traces, trace_detectors(exported.traces, listed.peaks, method))
    ranges, notes = vendor_ranges(listed.peaks, traces, method, expected, type=data.type, source="")
    return replace(listed, peaks=(*listed.peaks, *ranges), notes=(*listed.notes, *notes))


def _from_table(data: Acquired, namer: Namer) -> Named:
    given = data.tabled if data.tabled is not None else data.exported.peaks if data.exported else ()
    peaks, clashes, seen = [], [], set()
    for peak in given:
        if peak.analyte and not data.settled and not (data.type == "tune" and _is_tune(peak.analyte)):
            if (name := namer(peak.analyte)) != peak.analyte:
                peak = replace(peak, analyte=name, label=peak.analyte)
            if name and peak.area:
                if (name, peak.detector) in seen:
                    clashes.append(name)
                seen.add((name, peak.detector))
        peaks.append(peak)
    return Named(tuple(peaks), clashes=tuple(clashes))
