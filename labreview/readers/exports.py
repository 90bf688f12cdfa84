"""Instrument exports, recognised by their content and joined into injections."""

import dataclasses
import importlib
import pkgutil
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from pathlib import PurePosixPath
from typing import Protocol, TypeVar, cast

from msgspec.structs import replace

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import InjectionType, Peak
from labreview.readers import formats
from labreview.readers.compounds import Compound, role_marked
from labreview.readers.formats import _dates, _joining, _strangers, _units
from labreview.readers.formats._base import ExportFile, type_hint
from labreview.readers.formats._joining import Piece
from labreview.readers.formats._part import Part, is_found
from labreview.readers.formats._sheets import forget_sheets
from labreview.readers.source import Conventions, Fault, SourceFile, UnreadableError

KEPT = "side file of an instrument's folder, kept and not read"

_Signal = TypeVar("_Signal", Trace, Scans)


@dataclass(frozen=True, kw_only=True, eq=False)
class ExportedInjection:
    name: str  # unique among the injections read together
    sample_name: str = ""
    acquired: datetime | None = None  # None where no file settles it; a note says why
    time_unread: str = ""  # why a time that a file does hold could not be settled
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
    RESEMBLES: str

    def recognises(self, file: ExportFile) -> bool: ...
    def read(self, file: ExportFile) -> list[Part]: ...


@cache
def known_formats() -> tuple[Format, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(formats.__path__) if module.name[0] != "_")
    return tuple(cast(Format, importlib.import_module(f"{formats.__name__}.{name}")) for name in names)


def unrecognised_fault(file: SourceFile) -> Fault:
    """What to tell someone whose file no reader took: what it probably is, and what is wrong with it."""
    if not file.content:
        return Fault(file=file.path, cause="it is empty")
    signs = f"{PurePosixPath(file.path).name}\n{ExportFile(file, Conventions(), {}).head}"
    likely = (each for each in known_formats() if re.search(each.RESEMBLES, signs, re.IGNORECASE | re.MULTILINE))
    advice = _strangers.advice(file) or next(
        (f"If it is meant as {each.NAME}, it does not begin as one: expected {each.EXPECTED}" for each in likely),
        "Export the peaks as a report or table, or the signal as an ANDI/AIA (.cdf) file",
    )
    return Fault(file=file.path, cause=f"it is in no known instrument format. {advice}")


def read_exports(
    files: Sequence[SourceFile], conventions: Conventions, progress: Callable[[int, int], None] | None = None
) -> Exports:
    """Never raises for a file's content: a file that cannot be read becomes a fault, and the rest are read.

    `progress` is told how many of the files are done, and how many there are.
    """
    exports = Exports()
    upload = {file.path.casefold(): file for file in files}
    parts: list[tuple[str, Part]] = []
    companions: dict[str, list[str]] = {}
    for done, source in enumerate(files):
        if progress:
            progress(done, len(files))
        file = ExportFile(source, conventions, upload)
        readers = () if _strangers.in_method_folder(file.path) else known_formats()
        reader = next((each for each in readers if each.recognises(file)), None)
        if reader is None:
            exports.unrecognised.append(source)
            continue
        exports.formats[file.path] = reader.NAME
        try:
            parts += [(file.path, part) for part in _read(reader, file)]
        except UnreadableError as error:
            exports.faults += [replace(f, cause=f"{f.cause}. Format: {reader.NAME}") for f in error.faults]
        else:
            exports.notes += [f"{file.path}: {note}" for note in dict.fromkeys(file.notes)]
        companions[file.path] = file.companions
    forget_sheets()
    if progress:
        progress(len(files), len(files))
    _units.align_areas([part for _, part in parts])
    groups = _joining.grouped(list(_dated(parts, exports.formats, conventions)))
    for group in groups:
        if all(piece.part.listed_only for piece in group):
            name = group[0].part.name or group[0].part.sample_name or "an injection"
            exports.notes.append(f"{group[0].path}: It lists {name}, whose peaks and signals did not come with it.")
    groups = [group for group in groups if not all(piece.part.listed_only for piece in group)]
    _units.align_traces([piece.part for group in groups if not any(p.part.peaks for p in group) for piece in group])
    beside = _account_for_the_rest(exports, companions)
    exports.injections = _uniquely_named([_joined(group, beside) for group in groups])
    return exports


def _account_for_the_rest(exports: Exports, companions: dict[str, list[str]]) -> dict[object, list[str]]:
    """Companions and side files are not unrecognised. Gives them by the file or the folder that they belong to."""
    beside: dict[object, list[str]] = defaultdict(list)
    for path, others in companions.items():
        beside[path] = [other for other in others if other not in exports.formats]
        exports.formats |= dict.fromkeys(beside[path], exports.formats[path])
    unread = [file.path for file in exports.unrecognised if file.path not in exports.formats]
    for path, folder in _strangers.side_files(unread, list(exports.formats)).items():
        exports.formats[path] = KEPT
        beside[folder].append(path)
    exports.unrecognised = [file for file in exports.unrecognised if file.path not in exports.formats]
    return beside


def _read(reader: Format, file: ExportFile) -> list[Part]:
    """One odd line costs that line. Where most are odd, the layout is another, and one fault says so."""
    parts = reader.read(file)
    if not parts:
        raise file.refuse(" ".join(file.notes[:2]).rstrip(".") or "it holds no injection")
    odd = [fault for part in parts for fault in part.odd_lines]
    if len(odd) > max(sum(not peak.unread for part in parts for peak in part.peaks), 1):
        raise UnreadableError([replace(odd[0], cause=f"{odd[0].cause}; {len(odd) - 1:,} more cannot be read either")])
    for part in parts:
        _units.settle_amounts(part)
    return parts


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


def _joined(group: list[Piece], beside: Mapping[object, list[str]]) -> ExportedInjection:
    group = sorted(group, key=lambda piece: -piece.part.rank)
    parts = [piece.part for piece in group]
    peaks, tables, peak_notes = _joining.chosen_peaks(group)
    scans = _one_each(each for part in parts for each in part.scans)
    traces = _one_each([*(each.total() for each in scans), *(trace for part in parts for trace in part.traces)])
    names = _joining.detector_names({peak.detector for peak in peaks} | {trace.detector for trace in traces})
    moments = [piece.moment for piece in group]
    # A time that needed no settling is the surest, then one with its own offset; one with seconds is the finest.
    dated = sorted(
        (m for m in moments if m.time), key=lambda m: (bool(m.note), not m.zone_stated, not (m.time and m.time.second))
    )
    moment = dated[0] if dated else next((m for m in moments if m.note), moments[0])
    folder = next((piece.data_folder for piece in group if piece.data_folder), None)
    name = folder.stem.strip() if folder else _first(part.name for part in parts)
    notes = [moment.note, *peak_notes, *(note for part in parts for note in part.notes), *_repeats(peaks)]
    # The file whose peaks are used is the last word on the factors, which can be changed when reprocessing.
    factors = [part for part in (*tables, *parts) if part.dilution or part.multiplier]
    stated = list(dict.fromkeys(f"{(part.dilution or 1) * (part.multiplier or 1):g}" for part in factors))
    if len(stated) > 1:
        notes.append(f"Its files give different dilutions: {' and '.join(stated)}. The first was taken.")
    paths = sorted(piece.path for piece in group)
    sample_type, level = _first(part.sample_type for part in parts), _first(part.level for part in parts)
    compounds = _compounds(tables, peaks, names)
    at_level = {each.name: value for each in compounds for name, value in each.levels if name == level}
    return ExportedInjection(
        name=name or PurePosixPath(group[0].path).stem,
        sample_name=_first(part.sample_name for part in parts),
        acquired=moment.time,
        time_unread="" if moment.time else moment.note,
        zone_stated=moment.zone_stated,
        instrument=_first(part.instrument for part in parts),
        operator=_first(part.operator for part in parts),
        dilution=(factors[0].dilution or 1) * (factors[0].multiplier or 1) if factors else None,
        multiplier=factors[0].multiplier if factors else None,
        type_hint=next((part.type_hint for part in parts if part.type_hint), type_hint(sample_type)),
        sample_type=sample_type,
        level=level,
        concentrations=tuple(({k: v for part in tables for k, v in part.concentrations.items()} or at_level).items()),
        amount_unit=_first(_units.amount_unit(part) for part in tables)
        or _first(c.unit for c in compounds if at_level),
        calibrated_only=bool(tables) and all(part.calibrated_only for part in tables) and not traces,
        manual_unknown=any(map(is_found, peaks)) and not all(part.marks_manual for part in tables),
        compounds=compounds,
        area_source=tables[0].area_source if tables else "",
        peaks=tuple(replace(peak, detector=names[peak.detector]) for peak in peaks),
        traces=tuple(dataclasses.replace(trace, detector=names[trace.detector]) for trace in traces),
        scans=tuple(scans),
        files=(*paths, *(other for home in (*paths, folder or "") for other in beside.get(home, ()))),
        notes=tuple(dict.fromkeys(filter(None, notes))),
    )


def _compounds(tables: list[Part], peaks: list[Peak], detectors: dict[str, str]) -> tuple[Compound, ...]:
    """Those that the files describe, and then those that only their peaks name."""
    compounds: dict[str, Compound] = {}
    for compound in (each for part in tables for each in part.compounds):
        compounds.setdefault(compound.name, compound)
    for peak in sorted(peaks, key=lambda peak: not is_found(peak)):
        if peak.analyte and peak.analyte not in compounds and (peak.area or not peak.ions):
            role = role_marked(peak.analyte)
            compounds[peak.analyte] = Compound(name=peak.analyte, role=role, detector=peak.detector, rt=peak.rt)
    order = dict.fromkeys([*(each.name for part in tables for each in part.compounds), *(p.analyte for p in peaks)])
    return tuple(
        each
        if (detector := detectors.get(each.detector, each.detector)) == each.detector
        else replace(each, detector=detector)
        for each in (compounds[name] for name in order if name and name in compounds)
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
    """Two folders or workbooks may use one name for different injections; their places then tell them apart.

    Within one file, the later ones are numbered.
    """
    counts = Counter(injection.name.casefold() for injection in injections)
    taken = {name for name, count in counts.items() if count == 1}
    homes = defaultdict(set)
    for injection in injections:
        homes[injection.name.casefold()].add(injection.files[0])
    named = []
    for injection in injections:
        if counts[injection.name.casefold()] > 1:
            path = PurePosixPath(injection.files[0])
            steps = [PurePosixPath(step).stem for step in (path.parent.parts if path.parent.suffix else path.parts)]
            place = next((step for step in reversed(steps) if step.casefold() != injection.name.casefold()), "")
            name = base = (
                f"{injection.name} ({place})" if place and len(homes[injection.name.casefold()]) > 1 else injection.name
            )
            number = 1
            while name.casefold() in taken:
                number += 1
                name = f"{base} #{number}"
            taken.add(name.casefold())
            note = f"Another injection is also named {injection.name}."
            injection = dataclasses.replace(injection, name=name, notes=(*injection.notes, note))
        named.append(injection)
    return named
