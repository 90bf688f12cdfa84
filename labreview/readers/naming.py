"""Gives each injection's peaks the method's names, integrating where a file holds only a trace."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from labreview.engine.records import InjectionType, Peak
from labreview.engine.sequence import STANDARDS
from labreview.methods.definition import Method, Resolver, name_key
from labreview.peaks.vendor_names import VendorNames

if TYPE_CHECKING:
    from labreview.readers.exports import ExportedInjection

OPENING = ("calibration", "ccv")
_Times = dict[tuple[str, str], float]


class Acquired(Struct, kw_only=True):
    """One injection's data. Peaks from a table, where there are any, take the place of the instrument's."""

    type: InjectionType
    at: datetime | None = None
    tabled: tuple[Peak, ...] | None = None
    exported: "ExportedInjection | None" = None
    settled: bool = False  # the tabled peaks were named before, and stay as they are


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
) -> dict[str, Named]:
    """Of one instrument. Retention times are the `stated` ones, else these standards', else the `earlier` ones.

    Where the method has ranges, those of the opening check, the last CCV or calibration standard, come first.
    """
    method = namer.method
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
        if method.ranges and data.type in OPENING:
            expected |= expected_times(named[name].peaks, method)
    return named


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
    from labreview.readers.exports import ExportedInjection

    method, exported = namer.method, data.exported or ExportedInjection(name=name)
    if data.tabled is None:
        mapped = {p.analyte: namer(p.analyte) for p in exported.peaks if p.analyte and namer(p.analyte) != p.analyte}
        found = identify(exported, method, expected, type=data.type, mapped=mapped)
        return Named(found.peaks, found.area_source, found.notes[len(exported.notes) :], identified=found)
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
