"""Sorts a heap of files into the laboratory's tables, instrument data and the rest, and reads each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

from labreview.engine.records import CurveChoice, Peak, Sample, Standard
from labreview.readers.source import Conventions, Fault, Note, SourceFile, UnreadableError
from labreview.readers.tables import bench, laboratory
from labreview.readers.tables.columns import keyword
from labreview.readers.tables.companions import Companions
from labreview.readers.tables.curves import build_curves
from labreview.readers.tables.filling import Fillings, fill
from labreview.readers.tables.grids import Grid, read_grids
from labreview.readers.tables.mapping import INJECTION_FIELDS, ColumnMapping, likely_header, read_mapped
from labreview.readers.tables.reading import Row, Table, read_grid
from labreview.readers.tables.recognition import Recognition, name_of, named_table, recognise
from labreview.readers.tables.references import align_names
from labreview.readers.tables.run_layout import RUN_TABLE, RunLayout, find_run_layout
from labreview.readers.tables.specs import ALL_TABLES

if TYPE_CHECKING:
    from labreview.readers.exported import ExportedInjection

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
_MAYBE_TABLES = ("", ".txt", ".tab", ".dat", ".ods", ".xlsb", ".numbers")
_PAPERS = (".json", ".md", ".pdf", ".png", ".jpg", ".jpeg", ".doc", ".docx", ".sha256")
_NO_TABLE = (
    "this table is none of the laboratory's, and in no known instrument layout; "
    "head each analyte's areas like “Methane area”, or map its columns to read it"
)

Progress = Callable[[int, int], None]  # is told how many of the instrument's files are read, and of how many
_Sheets = list[tuple[Grid, Recognition | None]]


@dataclass(kw_only=True)
class Reading:
    """How one file, or one sheet of it, was read."""

    path: str
    label: str  # the path, with the sheet's name
    read_as: str = ""  # empty: not recognised
    table: Table | None = None
    grid: Grid | None = None  # kept where a column mapping could read it
    faults: list[Fault] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    is_table: bool = False  # it is, or by its name was meant to be, one of the laboratory's tables
    unknown: bool = False  # nothing recognised it, and it is no table
    samples: list[Sample] = field(default_factory=list)
    standards: list[Standard] = field(default_factory=list)
    curves: list[CurveChoice] = field(default_factory=list)
    peaks: dict[str, list[tuple[Row, Peak]]] = field(default_factory=dict)
    details: dict[str, dict[str, Any]] = field(default_factory=dict)  # what a mapped table knows of the sequence

    def all_faults(self) -> list[Fault]:
        return [*self.faults, *(self.table.brief_faults() if self.table else ())]

    def doubts(self) -> list[Note]:
        """Those of its notes that may mean a wrong result, for the analyst to acknowledge."""
        return self.table.doubts if self.table else []

    def all_notes(self) -> list[Note]:
        return [*self.notes, *(self.table.notes if self.table else ())]


@dataclass
class Contents:
    readings: list[Reading] = field(default_factory=list)
    exported: list["ExportedInjection"] = field(default_factory=list)  # run tables' rows among them
    # What run tables say besides, by injection:
    stated: dict[str, dict[str, Any]] = field(default_factory=dict)  # columns of the bench sheet
    days: dict[str, date] = field(default_factory=dict)  # where there is no time
    unknown_types: dict[str, str] = field(default_factory=dict)

    def tables(self, *names: str) -> list[tuple[Reading, Table]]:
        return [(each, each.table) for each in self.readings if each.table and each.table.name in names]


def read_contents(
    files: Sequence[SourceFile],
    conventions: Conventions,
    mappings: Mapping[str, ColumnMapping] | None = None,
    progress: Progress | None = None,
    *,
    fillings: Fillings | None = None,
) -> Contents:
    """Never raises for a file's content. `mappings` are tried, in order, on tables that nothing else reads."""
    return _Sorter(conventions, mappings or {}, fillings or {}).read(files, progress)


class _Sorter:
    def __init__(self, conventions: Conventions, mappings: Mapping[str, ColumnMapping], fillings: Fillings) -> None:
        self.conventions, self.mappings, self.fillings = conventions, mappings, fillings
        self.contents = Contents()
        self.run_tables: list[tuple[Reading, Grid, RunLayout]] = []

    def read(self, files: Sequence[SourceFile], progress: Progress | None) -> Contents:
        contents, ours, others = self.contents, [], []
        for file in self._distinct(files):
            path = PurePosixPath(file.path.lower())
            if path.suffix in _PAPERS and not file.content.startswith(b"CDF"):
                note = Note(file=file.path, text="Kept, but not read: it is not a table or an instrument's file.")
                contents.readings.append(Reading(path=file.path, label=file.path, notes=[note]))
            elif (path.suffix in _TABLE_SUFFIXES or named_table(path.stem)) and (sheets := self._sure_sheets(file)):
                ours.append((file, sheets))
            else:
                others.append(file)
        found = [(grid, r.spec, r.header) for _, sheets in ours for grid, r in sheets if r and r.header]
        for file, sheets in ours:
            contents.readings += self._read_sheets(file, sheets, Companions(found))
        if others:
            self._read_others(others, progress)
        if self.run_tables:
            self._read_run_tables()
        align_names([table for _, table in contents.tables("samples", "standards", "sequence", "peaks")])
        _check_across(contents)
        _check_area_units(contents)
        return contents

    def _distinct(self, files: Sequence[SourceFile]) -> Iterable[SourceFile]:
        """Only tables are compared: two blanks may well have the same report, but not the same bench sheet."""
        first: dict[bytes, str] = {}
        for file in files:
            is_table = named_table(PurePosixPath(file.path).stem) and file.content
            if is_table and (original := first.setdefault(file.content, file.path)) != file.path:
                self.contents.readings.append(_copy(Reading(path=file.path, label=file.path), original))
            else:
                yield file

    def _sure_sheets(self, file: SourceFile) -> _Sheets:
        """Spares the instrument readers, which are slow to import, the files that are plainly ours."""
        try:
            sheets = [(grid, recognise(grid)) for grid in read_grids(file, self.conventions)]
        except UnreadableError:
            return []
        return sheets if any(found and found.sure for _, found in sheets) else []

    def _read_sheets(self, file: SourceFile, sheets: _Sheets, companions: Companions) -> Iterable[Reading]:
        filled = [grid.file for grid, found in sheets if found and not _is_blank_sheet(grid, found)]
        for grid, found in sheets:
            if reading := self._run_table(file, grid, found):
                yield reading
            elif found and (grid.file in filled or not filled):
                yield self._read_table(file, grid, found, companions)
            else:
                text = "The sheet was passed over: it holds no rows of the laboratory's tables."
                yield Reading(path=file.path, label=grid.file, notes=[Note(file=grid.file, text=text)])

    def _read_others(self, files: list[SourceFile], progress: Progress | None) -> None:
        from labreview.readers.exports import read_exports, unrecognised_fault

        contents, exports = self.contents, read_exports(files, self.conventions, progress)
        contents.exported = exports.injections
        for path, name in exports.formats.items():
            faults = [fault for fault in exports.faults if fault.file == path or fault.file.startswith(f"{path}, ")]
            said = [note.removeprefix(f"{path}: ") for note in exports.notes if note.startswith(f"{path}: ")]
            notes = [Note(file=path, text=text) for text in said]
            contents.readings.append(Reading(path=path, label=path, read_as=name, faults=faults, notes=notes))
        sure = {table.name for _, table in contents.tables(*ALL_TABLES)}
        for file in exports.unrecognised:
            # Beside a sequence table, an instrument's SEQUENCE.LOG is no second one.
            named = named_table(PurePosixPath(file.path).stem)
            meant = named is not None and (named not in sure or file.path.lower().endswith(_TABLE_SUFFIXES))
            meant = meant and PurePosixPath(file.path.lower()).suffix in (*_TABLE_SUFFIXES, *_MAYBE_TABLES)
            try:
                grids, faults = read_grids(file, self.conventions), [unrecognised_fault(file)]
            except UnreadableError as error:
                tabular = meant or file.path.lower().endswith(_TABLE_SUFFIXES)
                grids, faults = [], error.faults if tabular else [unrecognised_fault(file)]
            readings = [reading for grid in grids if (reading := self._read_unsure(file, grid, sure))]
            if named and not meant:
                readings = [
                    each for each in readings if each.read_as == RUN_TABLE or (each.table and each.table.columns)
                ]
            unknown = not meant and faults == [unrecognised_fault(file)]
            unread = Reading(path=file.path, label=file.path, faults=faults, is_table=meant, unknown=unknown)
            contents.readings += readings or [unread]

    def _read_unsure(self, file: SourceFile, grid: Grid, sure: set[str]) -> Reading | None:
        for name, mapping in self.mappings.items():
            if mapping.header_index(grid) is not None:
                return _read_mapped(file, grid, name, mapping, self.conventions)
        found = recognise(grid)
        mappable = grid if likely_header(grid) is not None else None
        announced = found and named_table(name_of(grid)) == found.spec.name
        reading = self._run_table(file, grid, found)
        if not reading and found and (found.sure or announced or found.spec.name not in sure):
            reading = self._read_table(file, grid, found)
        if reading:
            reading.grid = mappable
            return reading
        if not mappable:
            return None
        return Reading(path=file.path, label=grid.file, grid=grid, faults=[Fault(file=grid.file, cause=_NO_TABLE)])

    def _run_table(self, file: SourceFile, grid: Grid, found: Recognition | None) -> Reading | None:
        """It is read last, when the names of all other injections are known."""
        is_another = found and found.sure and found.spec.name != "sequence"
        if is_another or not (layout := find_run_layout(grid)):
            return None
        reading = Reading(path=file.path, label=grid.file, read_as=RUN_TABLE, is_table=True)
        if original := next((other for _, other, _ in self.run_tables if other.rows == grid.rows), None):
            return _copy(reading, original.file)
        self.run_tables.append((reading, grid, layout))
        return reading

    def _read_run_tables(self) -> None:
        from labreview.readers.run_table import read_run_table

        contents = self.contents
        taken = {each.name.casefold() for each in contents.exported}
        for reading, grid, layout in self.run_tables:
            run = read_run_table(reading.path, grid, layout, self.conventions, taken)
            reading.table = run.table
            contents.exported += run.injections
            contents.stated |= run.stated
            contents.days |= run.days
            contents.unknown_types |= run.unknown_types

    def _read_table(
        self, file: SourceFile, grid: Grid, found: Recognition, companions: Companions | None = None
    ) -> Reading:
        table = read_grid(grid, found.spec, self.conventions, found.header, companions)
        reading = Reading(path=file.path, label=grid.file, read_as=f"{table.name} table", table=table, is_table=True)
        match table.name:
            case "samples":
                fill(table, self.fillings)
                reading.samples = laboratory.build_samples(table)
            case "standards":
                reading.standards = laboratory.build_standards(table)
            case "sequence":
                bench.check_sequence(table)
            case "peaks":
                reading.peaks = bench.build_peaks(table)
            case "curves":
                reading.curves = build_curves(table)
        return reading


def _copy(reading: Reading, original: str) -> Reading:
    note = Note(file=reading.label, text=f"It is a copy of {original}, and was read once.")
    return Reading(path=reading.path, label=reading.label, read_as="copy", notes=[note])


def _is_blank_sheet(grid: Grid, found: Recognition) -> bool:
    """The template's sheets that were not needed."""
    below = grid.rows[found.header.index + 1 :] if found.header else grid.rows
    return bool(grid.sheet) and all(cell == "" for row in below for cell in row)


def _read_mapped(file: SourceFile, grid: Grid, name: str, mapping: ColumnMapping, conventions: Conventions) -> Reading:
    table = read_mapped(grid, mapping, conventions)
    reading = Reading(path=file.path, label=grid.file, read_as=f"table mapped as “{name}”", table=table, grid=grid)
    for row in table.rows:
        details = reading.details.setdefault(row.values.get("injection", ""), {})
        for column in INJECTION_FIELDS:
            value = row.values.pop(column, None)
            if value is not None and details.setdefault(column, value) != value:
                table.fault(row, mapping.columns[column], "an earlier row of this injection gives another value")
    reading.peaks = bench.build_peaks(table)
    return reading


def _check_across(contents: Contents) -> None:
    """A table may come in several files, but nothing may be in two of them."""
    for names, column in (
        (("samples",), "lab_id"),
        (("standards",), "standard"),
        (("sequence",), "injection"),
        (("curves",), "analyte"),
    ):
        first: dict[str, Table] = {}
        for _, table in contents.tables(*names):
            for row in table.rows:
                if (name := row.values.get(column)) and (other := first.setdefault(name, table)) is not table:
                    table.fault(row, column, f"“{name}” is also in {other.file}")
    tables = contents.tables("peaks", "mapped")
    owner: dict[tuple[str, str | None, str], Table] = {}
    for reading, table in tables if len(tables) > 1 else ():
        for injection, peaks in reading.peaks.items():
            for row, peak in peaks:
                if (other := owner.setdefault((injection, peak.analyte, peak.detector), table)) is not table:
                    table.fault(row, "analyte", f"“{peak.analyte}” of injection {injection} is also in {other.file}")


def _check_area_units(contents: Contents) -> None:
    """pA·s is 60 times pA·min, and one curve would serve both."""
    first: dict[str, tuple[str, str]] = {}
    for _, table in contents.tables("peaks", "mapped", "run"):
        for column, unit in table.units.items():
            if column.startswith("area"):
                other, file = first.setdefault(column, (unit, table.file))
                if keyword(other).removesuffix("ec") != keyword(unit).removesuffix("ec"):  # s and sec
                    table.fault(
                        None, "area", f"the areas are in {unit}, and those of {file} in {other}; give them in one"
                    )
