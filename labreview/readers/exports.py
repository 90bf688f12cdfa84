"""Instrument exports, recognised by their content and joined into injections."""

import dataclasses
import importlib
import pkgutil
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from pathlib import PurePosixPath
from typing import Protocol, TypeVar, cast

from msgspec.structs import replace

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import InjectionType, Peak
from labreview.readers import formats
from labreview.readers.compounds import Compound
from labreview.readers.formats import _dates, _joining
from labreview.readers.formats._base import ExportFile, Part
from labreview.readers.formats._joining import Piece
from labreview.readers.source import Conventions, Fault, SourceFile, UnreadableError

_Signal = TypeVar("_Signal", Trace, Scans)


@dataclass(frozen=True, kw_only=True, eq=False)
class ExportedInjection:
    name: str  # unique among the injections read together
    sample_name: str = ""
    acquired: datetime | None = None  # None where no file settles it; a note says why
    zone_stated: bool = False  # the file gave its own offset from UTC
    instrument: str = ""
    operator: str = ""
    dilution: float | None = None  # times the multiplier
    multiplier: float | None = None  # the part of `dilution` that the file calls a multiplier
    type_hint: InjectionType | None = None
    sample_type: str = ""  # the file's own word
    level: str = ""  # a standard's calibration level, as `Compound.levels` names it
    concentrations: tuple[tuple[str, float], ...] = ()  # a standard's true values, by compound
    amount_unit: str = ""  # of the peaks' amounts and of `concentrations`, as written; empty where the file has none
    calibrated_only: bool = False  # the file lists calibrated compounds and no other peak, and there is no trace
    manual_unknown: bool = False  # no file says which peaks were integrated by hand
    compounds: tuple[Compound, ...] = ()  # in the file's order
    area_source: str = ""  # empty: no file held a peak table, so the traces are still to be integrated
    peaks: tuple[Peak, ...] = ()  # named as the file names them
    traces: tuple[Trace, ...] = ()  # one for each detector; for a mass spectrometer, the total ion current
    scans: tuple[Scans, ...] = ()
    files: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def amounts_only(self) -> bool:
        return any(peak.amount is not None for peak in self.peaks) and not any(peak.area for peak in self.peaks)


@dataclass(kw_only=True)
class Exports:
    injections: list[ExportedInjection] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)  # of files in a known format that could not be read
    unrecognised: list[SourceFile] = field(default_factory=list)
    formats: dict[str, str] = field(default_factory=dict)  # the format of each recognised file, by path
    notes: list[str] = field(default_factory=list)  # on whole files


class Format(Protocol):
    NAME: str
    EXPECTED: str

    def recognises(self, file: ExportFile) -> bool: ...
    def read(self, file: ExportFile) -> list[Part]: ...


@cache
def known_formats() -> tuple[Format, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(formats.__path__) if module.name[0] != "_")
    return tuple(cast(Format, importlib.import_module(f"{formats.__name__}.{name}")) for name in names)


def unrecognised_fault(file: SourceFile) -> Fault:
    """What to tell someone whose file no reader took."""
    found = "it is in no known instrument format" if file.content else "it is empty"
    return Fault(file=file.path, cause=f"{found}. Expected one of: {'; '.join(each.NAME for each in known_formats())}")


def read_exports(files: Sequence[SourceFile], conventions: Conventions) -> Exports:
    """Never raises for a file's content: a file that cannot be read becomes a fault, and the rest are read."""
    exports = Exports()
    upload = {file.path.casefold(): file for file in files}
    parts: list[tuple[str, Part]] = []
    for source in files:
        file = ExportFile(source, conventions, upload)
        reader = next((each for each in known_formats() if each.recognises(file)), None)
        if reader is None:
            exports.unrecognised.append(source)
            continue
        exports.formats[file.path] = reader.NAME
        try:
            parts += [(file.path, part) for part in reader.read(file)]
        except UnreadableError as error:
            exports.faults += [replace(f, cause=f"{f.cause} (expected {reader.EXPECTED})") for f in error.faults]
        else:
            exports.notes += [f"{file.path}: {note}" for note in file.notes]
    groups = _joining.grouped(list(_dated(parts, exports.formats, conventions)))
    exports.injections = _uniquely_named([_joined(group) for group in groups])
    return exports


def _dated(parts: list[tuple[str, Part]], format_of: dict[str, str], conventions: Conventions) -> Iterator[Piece]:
    in_file: dict[str, list[str]] = defaultdict(list)
    in_format: dict[str, list[str]] = defaultdict(list)
    for path, part in parts:
        in_file[path] += [part.acquired, *part.other_dates]
        in_format[format_of[path]] += [part.acquired, *part.other_dates]
    counts = Counter(path for path, _ in parts)
    file_order = {path: _dates.shown_order(texts) for path, texts in in_file.items()}
    format_order = {name: _dates.shown_order(texts) for name, texts in in_format.items()}
    for path, part in parts:
        moment = _dates.settle(
            part.acquired,
            own_order=file_order[path],
            others_order=format_order[format_of[path]],
            names=f"{path} {part.name}",
            conventions=conventions,
        )
        yield Piece(part, path, format_of[path], moment, is_batch=counts[path] > 1)


def _joined(group: list[Piece]) -> ExportedInjection:
    group = sorted(group, key=lambda piece: -piece.part.rank)
    parts = [piece.part for piece in group]
    peaks, area_source, peak_notes = _joining.chosen_peaks(group)
    scans = _one_each(each for part in parts for each in part.scans)
    traces = _one_each([*(each.total() for each in scans), *(trace for part in parts for trace in part.traces)])
    names = _joining.detector_names({peak.detector for peak in peaks} | {trace.detector for trace in traces})
    moments = [piece.moment for piece in group]
    # A time that needed no settling is the surest, and one with seconds the finest.
    dated = sorted((m for m in moments if m.time), key=lambda m: (bool(m.note), not (m.time and m.time.second)))
    moment = dated[0] if dated else next((m for m in moments if m.note), moments[0])
    folder = next((piece.data_folder for piece in group if piece.data_folder), None)
    name = folder.stem.strip() if folder else _first(part.name for part in parts)
    notes = [moment.note, *peak_notes, *(note for part in parts for note in part.notes), *_repeats(peaks)]
    return ExportedInjection(
        name=name or PurePosixPath(group[0].path).stem,
        sample_name=_first(part.sample_name for part in parts),
        acquired=moment.time,
        zone_stated=moment.zone_stated,
        instrument=_first(part.instrument for part in parts),
        operator=_first(part.operator for part in parts),
        dilution=next((part.dilution for part in parts if part.dilution), None),
        type_hint=next((part.type_hint for part in parts if part.type_hint), None),
        area_source=area_source,
        peaks=tuple(replace(peak, detector=names[peak.detector]) for peak in peaks),
        traces=tuple(dataclasses.replace(trace, detector=names[trace.detector]) for trace in traces),
        scans=tuple(scans),
        files=tuple(sorted(piece.path for piece in group)),
        notes=tuple(dict.fromkeys(filter(None, notes))),
    )


def _first(texts: Iterable[str]) -> str:
    return next((text.replace("\0", "").strip() for text in texts if text.strip()), "")


def _one_each(signals: Iterable[_Signal]) -> list[_Signal]:
    kept: dict[str, _Signal] = {}
    for signal in signals:
        kept.setdefault(signal.detector, signal)
    return list(kept.values())


def _repeats(peaks: list[Peak]) -> Iterator[str]:
    counts = Counter((peak.analyte, peak.detector) for peak in peaks if peak.analyte and peak.area)
    for (analyte, _), count in counts.items():
        if count > 1:
            yield f"{count} peaks are named {analyte}."


def _uniquely_named(injections: list[ExportedInjection]) -> list[ExportedInjection]:
    """Two folders or workbooks may use one name for different injections; their places then tell them apart."""
    counts = Counter(injection.name.casefold() for injection in injections)
    taken = {name for name, count in counts.items() if count == 1}
    named = []
    for injection in injections:
        if counts[injection.name.casefold()] > 1:
            path = PurePosixPath(injection.files[0])
            steps = [PurePosixPath(step).stem for step in (path.parent.parts if path.parent.suffix else path.parts)]
            place = next((step for step in reversed(steps) if step.casefold() != injection.name.casefold()), "")
            name = base = f"{injection.name} ({place})" if place else injection.name
            number = 1
            while name.casefold() in taken:
                number += 1
                name = f"{base} #{number}"
            taken.add(name.casefold())
            note = f"Another injection is also named {injection.name}."
            injection = dataclasses.replace(injection, name=name, notes=(*injection.notes, note))
        named.append(injection)
    return named
