"""Gives each injection's peaks the method's names, integrating where a file holds only a trace."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from labreview.engine.records import InjectionType, Peak
from labreview.engine.sequence import STANDARDS
from labreview.methods.definition import Method, Resolver, name_key
from labreview.readers.vendor_names import VendorNames

if TYPE_CHECKING:
    from labreview.readers.exports import ExportedInjection


class Acquired(Struct, kw_only=True):
    """One injection's data. Peaks from a table, where there are any, take the place of the instrument's."""

    type: InjectionType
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
        return name is not None and self._resolve(name) is None and not is_tune(label)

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


def is_tune(label: str) -> bool:
    return name_key(label) == "bfb"


def name_peaks(
    injections: Mapping[str, Acquired],
    namer: Namer,
    earlier: tuple[Peak, ...] = (),
    stated: Mapping[str, float] | None = None,
) -> dict[str, Named]:
    """Retention times are the `stated` ones, else these injections' standards', else the instrument's `earlier`."""
    named = {name: _from_table(data, namer) for name, data in injections.items()}
    pending = [n for n, data in injections.items() if (data.exported and data.tabled is None) or _has_unnamed(data)]
    if not pending:
        return named
    from labreview.readers.exports import ExportedInjection
    from labreview.readers.identification import expected_times, identify

    standards = [peak for name, data in injections.items() if data.type in STANDARDS for peak in named[name].peaks]
    anywhere = [peak for each in named.values() for peak in each.peaks]
    expected: dict[tuple[str, str], float] = {}
    for peaks in (anywhere, earlier, standards):
        expected |= expected_times([peak for peak in peaks if peak.analyte and peak.area], namer.method)
    for analyte, minutes in (stated or {}).items():
        expected |= {(analyte, each): minutes for each in namer.method.detectors_of(namer.method.analyte(analyte))}
    for name in pending:
        data = injections[name]
        exported = data.exported or ExportedInjection(name=name)
        if data.tabled is not None:
            exported = dataclasses.replace(exported, peaks=data.tabled, area_source="table", traces=(), scans=())
        mapped = {p.analyte: namer(p.analyte) for p in exported.peaks if p.analyte and namer(p.analyte) != p.analyte}
        found = identify(exported, namer.method, expected, type=data.type, mapped=mapped)
        source = found.area_source if data.tabled is None else ""
        notes = tuple(note for note in found.notes if note not in exported.notes)
        named[name] = Named(found.peaks, source, notes, named[name].clashes if data.tabled else (), found)
    return named


def _has_unnamed(data: Acquired) -> bool:
    return not data.settled and any(not peak.analyte and not peak.label for peak in data.tabled or ())


def _from_table(data: Acquired, namer: Namer) -> Named:
    given = data.tabled if data.tabled is not None else data.exported.peaks if data.exported else ()
    peaks, clashes, seen = [], [], set()
    for peak in given:
        if peak.analyte and not data.settled and not (data.type == "tune" and is_tune(peak.analyte)):
            if (name := namer(peak.analyte)) != peak.analyte:
                peak = replace(peak, analyte=name, label=peak.analyte)
            if name and peak.area:
                if (name, peak.detector) in seen:
                    clashes.append(name)
                seen.add((name, peak.detector))
        peaks.append(peak)
    return Named(tuple(peaks), clashes=tuple(clashes))
