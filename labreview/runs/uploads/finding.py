"""Reads an upload's files into data and a proposed bench sheet."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from labreview.chemistry.traces import pack
from labreview.core import files as storage
from labreview.core.errors import RefusedError
from labreview.core.models import StoredFile
from labreview.engine.records import FileHeader
from labreview.laboratory.models import Standard
from labreview.readers import archive, limits
from labreview.readers.contents import Contents, Reading, read_contents
from labreview.readers.exports import ExportedInjection
from labreview.readers.source import Conventions, Fault, SourceFile, UnreadableError
from labreview.readers.summary import some
from labreview.readers.tables.bench import NameMatcher
from labreview.readers.tables.mapping import ColumnMapping
from labreview.runs.models import Run, Upload
from labreview.runs.selectors import base_of
from labreview.runs.uploads.draft import HAND_EDITS, BenchRow, Data, FileReport, Found, Sheet, as_cells
from labreview.runs.uploads.earlier import Earlier, state_hash

_TOGETHER = ({"dilution", "multiplier"}, {"type", "also"})  # a table that has one of these speaks for the other


@dataclass
class Finding:
    contents: Contents
    zone: ZoneInfo
    base: Run | None  # the run that is corrected or added to
    found: Found = field(default_factory=Found)
    rows: dict[str, BenchRow] = field(default_factory=dict)  # by source
    exported: dict[str, ExportedInjection] = field(default_factory=dict)  # likewise
    written: dict[str, str] = field(default_factory=dict)  # likewise: the name that its file has for it
    listed: set[str] = field(default_factory=set)  # by a sequence table
    to_infer_again: dict[str, dict[str, str]] = field(default_factory=dict)  # saved cells that came from a file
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
    upload: Upload,
    sheet: Sheet,
    sent: Sequence[SourceFile],
    conventions: Conventions,
    mappings: Mapping[str, ColumnMapping],
    report: Callable[[int, str], None] | None = None,
) -> Finding:
    tell = report or (lambda percent, doing: None)
    tell(5, "Unpacking the files")
    files, damaged = _unpacked(sent, sheet.removed)
    fresh = {file.path for file in files}
    stored = StoredFile.objects.in_bulk(sheet.tables.values())
    files += [SourceFile(path, storage.read(stored[each])) for path, each in sheet.tables.items() if path not in fresh]

    def progress(done: int, count: int) -> None:
        if done % max(1, count // 25) == 0:
            tell(10 + 50 * done // max(1, count), f"Reading file {done:,} of {count:,}")

    contents = read_contents(files, conventions, mappings, progress=progress)
    finding = Finding(contents, ZoneInfo(conventions.zone), base_of(upload))
    earlier = Earlier(upload, finding.base, _names_in(finding, fresh) if upload.sequence else None, fresh)
    reader = _Finder(finding, earlier, watched=bool(upload.sequence))
    reader.take_sequences()
    reader.take_exports(tell)
    reader.take_peak_tables()
    found = finding.found
    if upload.sequence:
        finding.rows = {name: row for name, row in finding.rows.items() if name in found.data}  # the rest are to come
        found.redone = {row.name: state_hash(row) for row in earlier.injections}
    elif files:
        for name in earlier.left_out() & (finding.rows.keys() - {row.name for row in earlier.injections}):
            finding.rows[name].left_out, finding.rows[name].note = True, "It was left out of this run before."
    if len(finding.rows) > limits.INJECTIONS:
        raise RefusedError(f"A run may have {limits.INJECTIONS:,} injections at most. Split the upload.")
    found.typed_over = earlier.protect(
        finding.rows, found.data, finding.zone, undo=sheet.answers.get(HAND_EDITS) == "undo"
    )

    finding.to_infer_again = {name: cells for name, cells in earlier.inferred.items() if name not in finding.listed}

    sound = [reading for reading in contents.readings if not reading.all_faults()]
    found.samples = [sample for reading in sound for sample in reading.samples]
    found.curves = [curve for reading in sound for curve in reading.curves]
    found.doubts = [str(doubt) for reading in sound for doubt in reading.doubts()]
    # The library may have been corrected since a watched folder's table was first read.
    known = set(Standard.objects.values_list("name", flat=True)) if sheet.tables else set()
    found.standards = [each for r in sound for each in r.standards if r.path in fresh or each.name not in known]
    if odd := [each.name for each in contents.exported if any(peak.unread for peak in each.peaks)]:
        found.doubts.append(f"A line could not be read in {some(odd)}: see the notes under the bench sheet.")
    compounds = (compound for each in contents.exported for compound in each.compounds)
    found.internal_standards = sorted({each.name for each in compounds if each.role == "internal_standard"})
    found.files = _reports(contents, damaged, reader.held)
    found.replaced = [] if upload.sequence else earlier.replaced_by(found.files, finding.listed)
    unread = any(report.faults and not report.unknown for report in found.files)
    found.files_expected = unread or not contents.tables("peaks")
    if sound or any(report.mappable for report in found.files):
        tell(90, "Keeping the originals")
        hashes = {file.path: storage.store(file.content).sha256 for file in files}
        for each in found.files:
            each.sha256 = hashes.get(each.path, "")
        tables = {reading.path for reading in sound if reading.is_table} - set(reader.held)
        found.tables = {path: hashes[path] for path in tables & fresh}
    return finding


def _names_in(finding: Finding, fresh: Collection[str]) -> set[str]:
    """Every name by which the files that have just come may know a saved injection."""
    contents = finding.contents
    names = {name for each in contents.exported for name in (each.name, _dated_name(each, finding.zone))}
    names |= {name for reading in contents.readings for name in reading.peaks}
    for reading, table in contents.tables("sequence"):
        names |= {row.values.get("injection", "") for row in table.rows if reading.path in fresh}
    return names


def _dated_name(exported: ExportedInjection, zone: ZoneInfo) -> str:
    return f"{exported.name} ({exported.acquired.astimezone(zone):%Y-%m-%d %H.%M})" if exported.acquired else ""


class _Finder:
    def __init__(self, finding: Finding, earlier: Earlier, *, watched: bool) -> None:
        self.finding = finding
        self.held: dict[str, list[str]] = {}  # the sources in each file
        self.listed = finding.listed
        self._contents, self._zone, self._earlier, self._watched = finding.contents, finding.zone, earlier, watched
        self._rows, self._data = finding.rows, finding.found.data
        for row, data in earlier.rows(self._zone):
            self._rows[row.source], self._data[row.source] = row, data

    def _sound(self, *names: str) -> list[Reading]:
        return [reading for reading, table in self._contents.tables(*names) if not table.faults]

    def _matcher(self) -> Callable[[str], str | None]:
        """Files go on using the name that an injection had before it was renamed."""
        first_names = self._earlier.first_names()
        now, once = NameMatcher(self._rows), NameMatcher(first_names)
        return lambda name: now(name) or first_names.get(once(name) or "")

    def take_sequences(self) -> None:
        match = self._matcher()
        for reading in self._sound("sequence"):
            assert reading.table
            given = set(reading.table.columns) - {"acquired", "instrument"}
            given = given.union(*(columns for columns in _TOGETHER if columns & given))
            for line in reading.table.rows:
                name = match(line.values["injection"]) or line.values["injection"]
                row = self._rows.setdefault(name, BenchRow(source=name))
                row.cells = {column: text for column, text in row.cells.items() if column not in given}
                row.cells |= as_cells(line.values | {"injection": name}, self._zone)
                self.listed.add(name)

    def _row_for(self, name: str, known: dict[str, Any]) -> BenchRow:
        if name not in self._rows:
            self._rows[name] = BenchRow(source=name, cells={"injection": name})
            if self.listed and not self._watched:
                self._rows[name].left_out, self._rows[name].note = True, "It is not in the sequence table."
        row = self._rows[name]
        known = {column: known.get(column) for column in ("acquired", "instrument")}
        if known["instrument"] and "instrument" not in row.cells:
            row.guessed.append("instrument")  # a data system's own name for it is seldom the laboratory's
        row.why |= {column: "its file" for column, value in known.items() if value and column not in row.cells}
        row.cells = as_cells(known, self._zone) | row.cells
        return row

    def take_exports(self, tell: Callable[[int, str], None]) -> None:
        match, taken = self._matcher(), set()
        exported = sorted(self._contents.exported, key=lambda each: each.name not in self._rows)
        sharing = Counter(path for each in exported for path in each.files)
        for number, each in enumerate(exported):
            if number % 20 == 0:
                tell(60 + 30 * number // len(exported), f"Injection {number + 1:,} of {len(exported):,}")
            name = self._earlier.held_by([path for path in each.files if sharing[path] == 1])
            name = name if name in self._rows else match(each.name)
            name = name or (self.listed and match(each.sample_name or each.name)) or each.name
            name = each.name if name in taken else self._unless_overwritten(name, each)
            taken.add(name)
            self._take_export(name, each)

    def _unless_overwritten(self, name: str, exported: ExportedInjection) -> str:
        """In a watched folder, a file of a known name and another time is another injection."""
        saved = next((row.record for row in self._earlier.injections if row.name == name), None)
        if not (self._watched and saved and exported.acquired) or saved.untimed:
            return name
        times = (saved.acquired, (saved.in_file and saved.in_file.acquired) or saved.acquired)
        same = any(abs(exported.acquired - time) < timedelta(minutes=2) for time in times)
        return name if same else _dated_name(exported, self._zone)

    def _take_export(self, name: str, each: ExportedInjection) -> None:
        earlier = self._data.get(name)
        if earlier and earlier.header and earlier.header.dilution and each.dilution and name not in self.listed:
            cells = self._rows[name].cells
            if as_cells({"dilution": earlier.header.dilution}, self._zone).items() <= cells.items():
                del cells["dilution"]  # it was the file's, so the new file's counts
        known = {"acquired": each.acquired, "instrument": each.instrument}
        self._row_for(name, known | self._contents.stated.get(each.name, {}))
        traces = storage.store(pack(each.traces, each.scans)).sha256 if each.traces or each.scans else ""
        if earlier and not each.area_source and not earlier.traces:
            earlier.traces = traces  # a trace added later is for the eye: it does not replace the peaks
        else:
            self._data[name] = Data(
                sample_name=each.sample_name,
                peaks=each.peaks,
                area_source=each.area_source,
                traces=traces or (earlier.traces if earlier else ""),
                notes=list(each.notes),
                header=FileHeader(sample=each.sample_name, dilution=each.dilution, acquired=each.acquired),
                amount_unit=each.amount_unit,
                calibrated_only=each.calibrated_only,
                manual_unknown=each.manual_unknown,
                untimed=each.acquired is None and not each.time_unread,
                stand_in=earlier.stand_in if earlier else None,
                redone=earlier is not None,
                compared=name in self.listed or bool(earlier and earlier.header and earlier.header.sample),
            )
        self.finding.detectors |= {trace.detector for trace in each.traces} | {peak.detector for peak in each.peaks}
        self.finding.exported[name], self.finding.written[name] = each, each.name
        for path in each.files:
            self.held.setdefault(path, []).append(name)

    def take_peak_tables(self) -> None:
        for reading in self._sound("peaks", "mapped"):
            assert reading.table
            match = self._matcher()
            strangers = [name for name in reading.peaks if not match(name)]
            if self.listed and strangers and reading.table.name == "peaks":
                for name in strangers:
                    reading.table.fault(reading.peaks[name][0][0], "injection", f"“{name}” is not in the sequence")
                continue
            self._forget_earlier_copy(reading)
            for written, peaks in reading.peaks.items():
                name = match(written) or written
                details = reading.details.get(written, {})
                self.finding.written.setdefault(name, written)
                self._row_for(name, details)
                data = self._data.setdefault(name, Data(untimed="acquired" not in details))
                if data.area_source and not data.kept and not data.tabled:
                    data.notes.append(f"The peaks of {reading.label} take the place of the instrument's.")
                data.peaks = (*(data.peaks if data.tabled else ()), *(peak for _, peak in peaks))
                data.tabled, data.kept, data.area_source = True, False, ""
                data.calibrated_only = data.manual_unknown = False
                data.sample_name = details.get("sample") or data.sample_name
                self.held.setdefault(reading.path, []).append(name)

    def _forget_earlier_copy(self, reading: Reading) -> None:
        """In a corrected peaks table, an injection that has lost all its rows has no peaks."""
        for old in self._earlier.files:
            if old.path == reading.path:
                for name in old.injections:
                    if (data := self._data.get(name)) and data.kept and not data.area_source:
                        self._data[name] = replace(data, peaks=(), tabled=True, kept=False)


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
