"""Reads an upload's files into data and a proposed bench sheet."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

from msgspec.structs import asdict

from labreview.accounts.models import User
from labreview.chemistry.traces import pack
from labreview.core import files as storage
from labreview.core.errors import RefusedError
from labreview.readers import archive, limits
from labreview.readers.contents import Contents, Reading, read_contents
from labreview.readers.source import Conventions, Fault, SourceFile, UnreadableError
from labreview.readers.tables.bench import NameMatcher
from labreview.readers.tables.mapping import ColumnMapping
from labreview.runs.models import Injection, Run
from labreview.runs.uploads.draft import BenchRow, Data, FileReport, Found, as_cells


@dataclass
class Finding:
    found: Found = field(default_factory=Found)
    rows: dict[str, BenchRow] = field(default_factory=dict)  # by source
    type_hints: dict[str, str] = field(default_factory=dict)
    detectors: set[str] = field(default_factory=set)


def _unpacked(sent: Sequence[SourceFile], removed: Collection[str]) -> tuple[list[SourceFile], list[Fault]]:
    """A later file takes the place of an earlier one of the same path."""
    try:
        files, faults = archive.unpack(sent)
    except UnreadableError as error:
        raise RefusedError("The upload is too large to read.", error.faults) from error
    latest = {file.path: file for file in files if file.path not in removed}
    return list(latest.values()), [fault for fault in faults if fault.file not in removed]


def find(
    user: User,
    sent: Sequence[SourceFile],
    conventions: Conventions,
    mappings: Mapping[str, ColumnMapping],
    replaces: Run | None,
    removed: Collection[str],
) -> Finding:
    files, damaged = _unpacked(sent, removed)
    contents = read_contents(files, conventions, mappings)
    reader = _Finder(contents, ZoneInfo(conventions.zone))
    if replaces:
        reader.start_from(user, replaces)
    reader.take_sequences()
    reader.take_exports()
    reader.take_peak_tables(replaces)
    finding = reader.finding
    if len(finding.rows) > limits.INJECTIONS:
        raise RefusedError(f"A run may have {limits.INJECTIONS:,} injections at most. Split the upload.")

    sound = [reading for reading in contents.readings if not reading.all_faults()]
    finding.found.samples = [sample for reading in sound for sample in reading.samples]
    finding.found.standards = [standard for reading in sound for standard in reading.standards]
    finding.found.files = _reports(contents, damaged, reader.held)
    unread = any(report.faults and not report.unknown for report in finding.found.files)
    finding.found.files_expected = unread or not contents.tables("peaks")
    if sound or any(report.mappable for report in finding.found.files):
        hashes = {file.path: storage.store(file.content).sha256 for file in files}
        for report in finding.found.files:
            report.sha256 = hashes.get(report.path, "")
    return finding


class _Finder:
    def __init__(self, contents: Contents, zone: ZoneInfo) -> None:
        self.finding = Finding()
        self.held: dict[str, list[str]] = {}  # the sources in each file
        self._contents = contents
        self._zone = zone
        self._rows, self._data = self.finding.rows, self.finding.found.data
        self._listed: set[str] = set()  # by a sequence table

    def _sound(self, *names: str) -> list[Reading]:
        return [reading for reading, table in self._contents.tables(*names) if not table.faults]

    def start_from(self, user: User, run: Run) -> None:
        for injection in Injection.objects.for_user(user).filter(run=run).for_records():
            name = injection.name
            self._rows[name] = BenchRow(source=name, cells=as_cells(asdict(injection.record), self._zone))
            self._rows[name].cells["injection"] = name
            source, traces = injection.area_source, injection.traces_id or ""
            self._data[name] = Data(peaks=injection.peaks, kept=True, area_source=source, traces=traces)

    def take_sequences(self) -> None:
        match = NameMatcher(self._rows)
        for reading in self._sound("sequence"):
            assert reading.table
            for line in reading.table.rows:
                name = match(line.values["injection"]) or line.values["injection"]
                row = self._rows.setdefault(name, BenchRow(source=name))
                given = set(reading.table.columns) - {"acquired", "instrument"}
                row.cells = {column: text for column, text in row.cells.items() if column not in given}
                row.cells |= as_cells(line.values | {"injection": name}, self._zone)
                self._listed.add(name)

    def _row_for(self, name: str, known: dict[str, Any]) -> BenchRow:
        if name not in self._rows:
            self._rows[name] = BenchRow(source=name, cells={"injection": name})
            if self._listed:
                self._rows[name].left_out, self._rows[name].note = True, "It is not in the sequence table."
        row = self._rows[name]
        if known.get("instrument") and "instrument" not in row.cells:
            row.guessed.append("instrument")  # a data system's own name for it is seldom the laboratory's
        row.cells = as_cells(known, self._zone) | row.cells
        return row

    def take_exports(self) -> None:
        match, taken = NameMatcher(self._rows), set()
        exported = sorted(self._contents.exported, key=lambda each: each.name not in self._rows)
        for each in exported:
            name = match(each.name) or (self._listed and match(each.sample_name or each.name)) or each.name
            name = each.name if name in taken else name
            taken.add(name)
            self._row_for(name, {"acquired": each.acquired, "instrument": each.instrument, "dilution": each.dilution})
            traces = storage.store(pack(each.traces, each.scans)).sha256 if each.traces or each.scans else ""
            earlier = self._data.get(name)
            if earlier and not each.area_source and not earlier.traces:
                earlier.traces = traces  # a trace added later is for the eye: it does not replace the peaks
            else:
                self._data[name] = Data(
                    sample_name=each.sample_name,
                    peaks=each.peaks,
                    area_source=each.area_source,
                    traces=traces or (earlier.traces if earlier else ""),
                    notes=list(each.notes),
                )
            self.finding.detectors |= {trace.detector for trace in each.traces} | {peak.detector for peak in each.peaks}
            self.finding.type_hints[name] = each.type_hint or ""
            for path in each.files:
                self.held.setdefault(path, []).append(name)

    def take_peak_tables(self, replaces: Run | None) -> None:
        for reading in self._sound("peaks", "mapped"):
            assert reading.table
            match = NameMatcher(self._rows)
            strangers = [name for name in reading.peaks if not match(name)]
            if self._listed and strangers and reading.table.name == "peaks":
                for name in strangers:
                    reading.table.fault(reading.peaks[name][0][0], "injection", f"“{name}” is not in the sequence")
                continue
            self._forget_earlier_copy(reading, replaces)
            for written, peaks in reading.peaks.items():
                name = match(written) or written
                details = dict(reading.details.get(written, {}))
                sample_name = details.pop("sample", "")
                self._row_for(name, details)
                data = self._data.setdefault(name, Data())
                if data.area_source and not data.kept and not data.tabled:
                    data.notes.append(f"The peaks of {reading.label} take the place of the instrument's.")
                data.peaks = (*(data.peaks if data.tabled else ()), *(peak for _, peak in peaks))
                data.tabled, data.kept, data.area_source = True, False, ""
                data.sample_name = sample_name or data.sample_name
                self.held.setdefault(reading.path, []).append(name)

    def _forget_earlier_copy(self, reading: Reading, replaces: Run | None) -> None:
        """In a corrected peaks table, an injection that has lost all its rows has no peaks."""
        for old in replaces.files.all() if replaces else ():
            if old.path == reading.path:
                for name in old.injections:
                    if (data := self._data.get(name)) and data.kept and not data.area_source:
                        self._data[name] = Data(tabled=True, traces=data.traces)


def _reports(contents: Contents, damaged: Sequence[Fault], held: Mapping[str, list[str]]) -> list[FileReport]:
    shared = {each.path for each, _ in contents.tables("samples", "sequence")}
    reports = [FileReport(path=f.file, label=f.file, faults=[str(f)]) for f in damaged]
    for reading in contents.readings:
        faults = reading.all_faults()
        reports.append(
            FileReport(
                path=reading.path,
                label=reading.label,
                unknown=reading.unknown,
                read_as=reading.read_as,
                faults=[str(fault) for fault in faults],
                notes=[note.text for note in reading.all_notes()],
                injections=[] if reading.path in shared else list(dict.fromkeys(held.get(reading.path, []))),
                blocking=bool(faults) and (reading.is_table or reading.table is not None),
                mappable=reading.grid is not None,
            )
        )
    return sorted(reports, key=lambda report: (not report.faults, report.label))
