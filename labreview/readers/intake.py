"""Reads a folder that holds one SDG's tables and instrument files, ready for review."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from labreview.engine.records import CurveChoice, Injection, Sample, Standard
from labreview.methods.definition import Method, Resolver
from labreview.readers import archive
from labreview.readers.agreement import Agreement
from labreview.readers.bench_sheet import BenchSheet
from labreview.readers.contents import Contents, read_contents
from labreview.readers.naming import Acquired, Named, Namer, name_peaks
from labreview.readers.source import Conventions, Fault, Note, SourceFile, UnreadableError
from labreview.readers.summary import condensed, gathered
from labreview.readers.tables import bench
from labreview.readers.tables.filling import read_fillings

if TYPE_CHECKING:
    from labreview.chemistry.traces import Scans, Trace


@dataclass(frozen=True, kw_only=True)
class Tables:
    samples: tuple[Sample, ...]
    standards: tuple[Standard, ...]
    injections: tuple[Injection, ...]
    notes: tuple[Note, ...]
    traces: dict[str, list["Trace"]]  # by injection key
    files: tuple[SourceFile, ...]  # those that were read
    curves: tuple[CurveChoice, ...] = ()
    scans: dict[str, list["Scans"]] = field(default_factory=dict)  # by injection key


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What an analyst would say on the upload page."""

    values: Mapping[str, str] = field(default_factory=dict)  # by column of the samples or the sequence
    types: Mapping[str, str] = field(default_factory=dict)  # by the files' own word
    detectors: Mapping[str, str | None] = field(default_factory=dict)  # by signal; None sets it aside


def read_folder(path: Path, *, method: Method, conventions: Conventions, choices: Choices | None = None) -> Tables:
    """Also takes one workbook or one zip. Raises UnreadableError with every fault."""
    files, faults = archive.load(path)
    return read_files(files, method=method, conventions=conventions, name=str(path), damaged=faults, choices=choices)


def read_files(
    files: Sequence[SourceFile],
    *,
    method: Method,
    conventions: Conventions,
    name: str = "the files",
    damaged: Sequence[Fault] = (),
    choices: Choices | None = None,
) -> Tables:
    choices = choices or Choices()
    fillings = read_fillings(choices.values, conventions)
    contents = read_contents(files, conventions, fillings=fillings)
    others = [*damaged, *(f for reading in contents.readings if not reading.is_table for f in reading.all_faults())]
    if not contents.exported and not contents.tables("peaks"):
        nothing = Fault(file=name, cause="there is no peaks table, and no instrument's file that could be read")
        unread = any(reading.is_table and not reading.table for reading in contents.readings)
        said = _table_faults(contents) if unread or contents.tables("run") else [nothing, *_table_faults(contents)]
        raise UnreadableError(condensed([*(said or [nothing]), *others]))

    namer = Namer(method)
    sheet = BenchSheet(contents, namer, conventions, name)
    sheet.complete(fillings, choices.types, any_unread=bool(others))
    named = {} if _table_faults(contents) or sheet.faults() else _named_peaks(sheet, namer, choices)
    if faults := [*sheet.faults(), *_table_faults(contents)]:
        raise UnreadableError(condensed([*faults, *others]))

    injections = _injections(sheet, named)
    curves = named_curves([curve for reading in contents.readings for curve in reading.curves], namer)
    unknown = {reading.path for reading in contents.readings if reading.unknown}
    notes = [note for reading in contents.readings if reading.read_as for note in reading.all_notes()]
    notes += sheet.all_notes()
    notes += [Note(file=injection, text=text) for injection, each in named.items() for text in each.notes]
    notes += [
        Note(file=f.file, text=f"Not read: {'no known format' if f.file in unknown else f.cause}") for f in others
    ]
    notes += _unknown_names(injections, sheet.standards, curves, namer)
    signals = sheet.exported | {key: each.identified for key, each in named.items() if each.identified}
    used = {reading.path for reading in contents.readings if reading.read_as}
    return Tables(
        samples=tuple(sheet.samples),
        standards=tuple(sheet.standards),
        injections=tuple(injections),
        notes=tuple(gathered(notes)),
        traces={injection: list(found.traces) for injection, found in signals.items() if found.traces},
        scans={injection: list(found.scans) for injection, found in signals.items() if found.scans},
        files=tuple(file for file in files if file.path in used),
        curves=tuple(curves),
    )


def named_curves(curves: Sequence[CurveChoice], namer: Namer) -> list[CurveChoice]:
    return [replace(curve, analyte=namer(curve.analyte) or curve.analyte) for curve in curves]


def _table_faults(contents: Contents) -> list[Fault]:
    return [fault for reading in contents.readings if reading.is_table for fault in reading.all_faults()]


def _named_peaks(sheet: BenchSheet, namer: Namer, choices: Choices) -> dict[str, Named]:
    by_instrument: dict[str, dict[str, Acquired]] = {}
    for name, (_, row) in sheet.rows.items():
        by_instrument.setdefault(row.values.get("instrument", ""), {})[name] = Acquired(
            type=row.values["type"],
            at=row.values["acquired"],
            tabled=sheet.tabled.get(name),
            exported=sheet.exported.get(name),
        )
    named: dict[str, Named] = {}
    for data in by_instrument.values():
        named |= name_peaks(data, namer, detectors=choices.detectors)
    for name, (table, row) in sheet.rows.items():
        for analyte in named[name].clashes:
            table.fault(row, "injection", f"the peaks table gives {analyte} twice for {name}, under two names")
    return named


def _injections(sheet: BenchSheet, named: dict[str, Named]) -> list[Injection]:
    header_of = Agreement((sample.lab_id, sample.field_id) for sample in sheet.samples)
    injections = []
    for name, (_, row) in sheet.rows.items():
        injection = bench.build_injection(row, peaks=named[name].peaks, area_source=named[name].area_source)
        if found := sheet.exported.get(name):
            header = header_of(
                injection=name,
                sample=injection.sample,
                sample_name=found.sample_name if sheet.listed else "",
                dilution=found.dilution if sheet.listed or found.dilution != injection.dilution else None,
                acquired=found.acquired if sheet.listed else None,
            )
            injection = replace(injection, in_file=header)
            if name not in sheet.tabled:
                injection = replace(
                    injection, calibrated_only=found.calibrated_only, manual_unknown=found.manual_unknown
                )
        injections.append(injection)
    return injections


def _unknown_names(
    injections: list[Injection], standards: list[Standard], curves: list[CurveChoice], namer: Namer
) -> list[Note]:
    resolve = Resolver(namer.method)
    in_peaks = {p.analyte for injection in injections for p in injection.peaks if p.analyte and (p.area or p.amount)}
    in_standards = {component.analyte for standard in standards for component in standard.components}
    return [
        Note(
            file=where, text=f"No analyte of the method goes by these names, so they are not used: {'; '.join(names)}."
        )
        for where, names in (
            ("peaks", sorted(filter(namer.is_unknown, in_peaks))),
            ("standards", sorted(name for name in in_standards if name and not resolve(name))),
            ("curves", sorted({curve.analyte for curve in curves if not resolve(curve.analyte)})),
        )
        if names
    ]
