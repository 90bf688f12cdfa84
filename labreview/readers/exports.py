"""Instrument exports, recognised by their content and joined into injections."""

import importlib
import pkgutil
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import PurePosixPath
from typing import Protocol, cast

from msgspec.structs import replace

from labreview.readers import formats
from labreview.readers.exported import ExportedInjection
from labreview.readers.formats import _dates, _joining, _strangers, _units
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._injections import joined, uniquely_named
from labreview.readers.formats._joining import Piece
from labreview.readers.formats._part import Part
from labreview.readers.formats._sheets import forget_sheets
from labreview.readers.source import Conventions, Fault, SourceFile, UnreadableError

__all__ = ["KEPT", "ExportedInjection", "Exports", "known_formats", "read_exports", "unrecognised_fault"]

KEPT = "side file of an instrument's folder, kept and not read"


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
    exports.injections = uniquely_named([joined(group, beside) for group in groups])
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
    if any(part.amounts_only and not (part.as_injected or part.dilution or part.multiplier) for part in parts):
        file.notes.append(
            "Its amounts include any dilution that was entered in the data system, which it does not show. "
            "Give a dilution here only where none was entered there."
        )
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
