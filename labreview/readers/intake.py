"""Reads a folder that holds one SDG's tables and instrument files, ready for review."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from labreview.engine.records import CurveChoice, Injection, Peak, Sample, Standard
from labreview.methods.definition import Method, Resolver
from labreview.readers import archive
from labreview.readers.contents import Contents, read_contents
from labreview.readers.naming import Acquired, Namer, name_peaks
from labreview.readers.recipes import completed
from labreview.readers.source import Conventions, Fault, Note, SourceFile, UnreadableError
from labreview.readers.tables import bench
from labreview.readers.tables.reading import Row, Table

if TYPE_CHECKING:
    from labreview.chemistry.traces import Trace
    from labreview.readers.exports import ExportedInjection

_Bench = dict[str, tuple[Table, Row]]


@dataclass(frozen=True, kw_only=True)
class Tables:
    samples: tuple[Sample, ...]
    standards: tuple[Standard, ...]
    injections: tuple[Injection, ...]
    notes: tuple[Note, ...]
    traces: dict[str, list["Trace"]]  # by injection key
    files: tuple[SourceFile, ...]  # those that were read
    curves: tuple[CurveChoice, ...] = ()


def read_folder(path: Path, *, method: Method, conventions: Conventions) -> Tables:
    """Also takes one workbook or one zip. Raises UnreadableError with every fault."""
    files, faults = archive.load(path)
    return read_files(files, method=method, conventions=conventions, name=str(path), damaged=faults)


def read_files(
    files: Sequence[SourceFile],
    *,
    method: Method,
    conventions: Conventions,
    name: str = "the files",
    damaged: Sequence[Fault] = (),
) -> Tables:
    contents = read_contents(files, conventions)
    notes: list[Note] = []
    faults = [Fault(file=name, cause=cause) for cause in _missing(contents)]
    rows = {
        r.values["injection"]: (t, r) for _, t in contents.tables("sequence") for r in t.rows if "injection" in r.values
    }
    exported = _match_exports(contents, rows, notes)
    tabled = _match_peaks(contents, rows, notes)
    others = [*damaged, *(f for reading in contents.readings if not reading.is_table for f in reading.all_faults())]
    _check(contents, rows, exported, tabled, any_unread=bool(others))

    injections: list[Injection] = []
    namer = Namer(method)
    if not faults and not _table_faults(contents):
        by_instrument: dict[str, dict[str, Acquired]] = {}
        for n, (_, r) in rows.items():
            by_instrument.setdefault(r.values.get("instrument", ""), {})[n] = Acquired(
                type=r.values["type"], at=r.values["acquired"], tabled=tabled.get(n), exported=exported.get(n)
            )
        peaks = {n: each for data in by_instrument.values() for n, each in name_peaks(data, namer).items()}
        for injection, (table, row) in rows.items():
            named = peaks[injection]
            injections.append(bench.build_injection(row, peaks=named.peaks, area_source=named.area_source))
            notes += [Note(file=injection, text=text) for text in named.notes]
            if named.identified and named.identified.traces:
                exported[injection] = named.identified
            for analyte in named.clashes:
                table.fault(row, "injection", f"the peaks table gives {analyte} twice for {injection}, under two names")
    standards = _standards(contents)
    if faults := faults + _table_faults(contents):
        raise UnreadableError([*faults, *others])

    unknown = {reading.path for reading in contents.readings if reading.unknown}
    notes += [
        Note(file=f.file, text=f"Not read: {'no known format' if f.file in unknown else f.cause}") for f in others
    ]
    notes += _unknown_names(injections, standards, namer)
    used = {reading.path for reading in contents.readings if reading.read_as}
    return Tables(
        samples=tuple(sample for reading in contents.readings for sample in reading.samples),
        standards=standards,
        injections=tuple(injections),
        notes=(*(note for reading in contents.readings if reading.read_as for note in reading.all_notes()), *notes),
        traces={injection: list(found.traces) for injection, found in exported.items() if found.traces},
        files=tuple(file for file in files if file.path in used),
        curves=tuple(named_curves([curve for reading in contents.readings for curve in reading.curves], namer)),
    )


def named_curves(curves: Sequence[CurveChoice], namer: Namer) -> list[CurveChoice]:
    return [replace(curve, analyte=namer(curve.analyte) or curve.analyte) for curve in curves]


def _standards(contents: Contents) -> tuple[Standard, ...]:
    standards, problems = completed(standard for reading in contents.readings for standard in reading.standards)
    names = _names(contents, "standards", "standard") or set()
    for _, table in contents.tables("standards"):
        for row in table.rows:
            if (
                row.sound
                and row.values.get("standard") in problems
                and row.values.get("made_from", "") not in {*names, ""}
            ):
                table.fault(row, "made_from", f"“{row.values['made_from']}” is not among the standards")
    return tuple(standards)


def _table_faults(contents: Contents) -> list[Fault]:
    return [fault for reading in contents.readings if reading.is_table for fault in reading.all_faults()]


def _missing(contents: Contents) -> list[str]:
    if any(reading.is_table and not reading.table for reading in contents.readings):
        return []  # that file's own fault says more
    causes = [f"there is no {name} table" for name in ("samples", "standards", "sequence") if not contents.tables(name)]
    if not contents.tables("peaks") and not contents.exported:
        causes.append("there is no peaks table, and no instrument's file that could be read")
    return causes


def _match_exports(contents: Contents, rows: _Bench, notes: list[Note]) -> dict[str, "ExportedInjection"]:
    match = bench.NameMatcher(rows)
    matched: dict[str, ExportedInjection] = {}
    for found in sorted(contents.exported, key=lambda found: found.name not in rows):
        name = match(found.name) or match(found.sample_name or found.name)
        if name is None:
            notes.append(Note(file=found.files[0], text=f"{found.name} is not in the sequence, and was left out."))
        elif matched.setdefault(name, found) is not found:
            table, row = rows[name]
            table.fault(row, "injection", f"both {matched[name].files[0]} and {found.files[0]} go by this name")
        else:
            known: dict[str, Any] = {"acquired": found.acquired, "instrument": found.instrument}
            known |= {"dilution": found.dilution, "analyst": found.operator}
            values = rows[name][1].values
            values.update({column: value for column, value in known.items() if value and column not in values})
            notes += [Note(file=name, text=text) for text in found.notes]
    return matched


def _match_peaks(contents: Contents, rows: _Bench, notes: list[Note]) -> dict[str, tuple[Peak, ...]]:
    match = bench.NameMatcher(rows)
    tabled: dict[str, tuple[Peak, ...]] = {}
    complete = _names(contents, "sequence", "injection") is not None
    for reading, table in contents.tables("peaks"):
        loose = []
        for written, peaks in reading.peaks.items():
            if name := match(written):
                tabled[name] = (*tabled.get(name, ()), *(peak for _, peak in peaks))
                loose += [f"“{written}” as {name}"] * (name != written)
            elif complete:
                table.fault(peaks[0][0], "injection", f"“{written}” is not in the sequence")
        if loose:
            notes.append(Note(file=table.file, text=f"Injections were matched to the sequence's, such as {loose[0]}."))
    return tabled


def _names(contents: Contents, table: str, column: str) -> set[str] | None:
    """None where the table is too broken for a name's absence to mean anything."""
    tables = [found for _, found in contents.tables(table)]
    if not tables or any(column not in t.columns or any(f.column is None for f in t.faults) for t in tables):
        return None
    return {row.values[column] for found in tables for row in found.rows if column in row.values}


def _check(
    contents: Contents,
    rows: _Bench,
    exported: dict[str, "ExportedInjection"],
    tabled: dict[str, tuple[Peak, ...]],
    *,
    any_unread: bool,
) -> None:
    samples, standards = _names(contents, "samples", "lab_id"), _names(contents, "standards", "standard")
    for _, table in contents.tables("samples"):
        for row in table.rows:
            if samples is not None and (parent := row.values.get("parent")) and parent not in samples:
                table.fault(row, "parent", f"“{parent}” is not a lab_id of this table")
    # With instrument files about, an injection without data is a lost file rather than a clean blank.
    files_expected = bool(contents.exported) and (any_unread or not contents.tables("peaks"))
    for name, (table, row) in rows.items():
        bench.check_references(table, row, samples, standards)
        if "acquired" not in row.values and not any(
            f.row == row.number and f.column == "acquired" for f in table.faults
        ):
            table.fault(
                row, "acquired", " ".join(("the date and time are needed.", *getattr(exported.get(name), "notes", ())))
            )
        if files_expected and name not in exported and name not in tabled:
            table.fault(row, "injection", f"no instrument's file that could be read holds “{name}”")


def _unknown_names(injections: list[Injection], standards: tuple[Standard, ...], namer: Namer) -> list[Note]:
    resolve = Resolver(namer.method)
    in_peaks = {peak.analyte for injection in injections for peak in injection.peaks if peak.analyte and peak.area}
    in_standards = {component.analyte for standard in standards for component in standard.components}
    return [
        Note(
            file=where, text=f"No analyte of the method goes by these names, so they are not used: {'; '.join(names)}."
        )
        for where, names in (
            ("peaks", sorted(filter(namer.is_unknown, in_peaks))),
            ("standards", sorted(name for name in in_standards if name and not resolve(name))),
        )
        if names
    ]
