"""Checks an upload as it stands: what stops it from being saved, and what only deserves a look."""

from dataclasses import dataclass, field
from typing import Any

from msgspec import Struct

from labreview.accounts.models import User
from labreview.engine.records import Peak
from labreview.laboratory.models import Instrument, Laboratory, Standard
from labreview.methods.bench import OF_A_SAMPLE
from labreview.methods.definition import name_key
from labreview.projects.models import Sample, Sdg
from labreview.readers.naming import Namer
from labreview.readers.source import Conventions, UnreadableError
from labreview.readers.tables import bench
from labreview.readers.tables.columns import Header, TableSpec, find_header
from labreview.readers.tables.grids import Cell, Grid, clean, text_grid
from labreview.readers.tables.reading import Row, Table, read_grid
from labreview.readers.tables.specs import PEAKS, SEQUENCE
from labreview.runs.models import Upload
from labreview.runs.selectors import already_saved, remembered_names
from labreview.runs.uploads.draft import COLUMNS, BenchRow, Data, found_of, sheet_of

TYPED_PEAKS = "typed peaks"
_SHORT_TEXT = {"instrument": 100, "batch": 100, "sample": 100, "calibration": 100}


class Problem(Struct, frozen=True):
    message: str
    row: int | None = None  # of the bench sheet, from 1
    column: str | None = None
    blocking: bool = True

    def __str__(self) -> str:
        place = f"bench sheet, row {self.row}" + (f", column {self.column}" if self.column else "")
        return f"{place}: {self.message}" if self.row else self.message


class NameUse(Struct):
    """A name in the files that is not the method's own."""

    label: str
    peaks: int
    analyte: str | None
    decided: bool


@dataclass
class Entry:
    """A row that is to be saved."""

    row: Row
    bench: BenchRow
    data: Data | None
    typed: tuple[Peak, ...] = ()

    @property
    def instrument(self) -> str:
        return str(self.row.values.get("instrument", ""))


@dataclass
class Checked:
    entries: list[Entry] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    names: list[NameUse] = field(default_factory=list)
    namers: dict[str, Namer] = field(default_factory=dict)  # by instrument
    retention_times: dict[str, float] = field(default_factory=dict)
    new_samples: int = 0
    unlogged: dict[str, str] = field(default_factory=dict)  # the matrix of each

    @property
    def blocking(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.blocking]


def check(upload: Upload) -> Checked:
    return _Checker(upload).run()


class _Checker:
    def __init__(self, upload: Upload) -> None:
        self.upload, self.method = upload, upload.method.method
        self.found, self.sheet = found_of(upload), sheet_of(upload)
        self.conventions = Laboratory.current().conventions
        self.checked = Checked()

    def problem(self, message: str, row: Row | None = None, column: str | None = None, blocking: bool = True) -> None:
        self.checked.problems.append(Problem(message, row.number if row else None, column, blocking))

    def run(self) -> Checked:
        for report in self.found.files:
            if report.blocking:
                self.checked.problems += map(Problem, report.faults)
        table = _read_bench(self.sheet.rows, self.conventions)
        self.checked.entries = self._entries(table)
        self._references(table)
        faulty = {(fault.row, fault.column) for fault in table.faults}
        self.checked.problems += [Problem(f.cause, f.row, f.column) for f in table.listed_faults() if f.row]
        self.checked.notes += [note.text for note in table.notes]
        self._typed_peaks()
        for entry in self.checked.entries:
            self._row(entry, faulty)
        self._analysts()
        self._repeats()
        self._names()
        self._retention_times()
        self._whole()
        self.checked.problems.sort(key=lambda problem: (not problem.blocking, problem.row or 0))
        return self.checked

    def _entries(self, table: Table) -> list[Entry]:
        claimed = {row.source for row in self.sheet.rows}
        match = bench.NameMatcher(set(self.found.data) - claimed)
        entries = []
        for row in table.rows:
            typed = self.sheet.rows[row.number - 1]
            source = typed.source or match(row.values.get("injection", "")) or ""
            entries.append(Entry(row, typed, self.found.data.get(source)))
        return entries

    def _references(self, table: Table) -> None:
        user = self.upload.owner
        named = {row.values.get("sample") for row in table.rows} | {sample.lab_id for sample in self.found.samples}
        logged = Sample.objects.for_user(user).filter(lab_id__in=named - {None}).select_related("sdg")
        self.logged = {sample.lab_id: sample for sample in logged}
        self.matrices: dict[str, str] = {sample.lab_id: sample.matrix for sample in self.found.samples}
        self.matrices |= {lab_id: sample.matrix for lab_id, sample in self.logged.items()}
        self.checked.new_samples = sum(sample.lab_id not in self.logged for sample in self.found.samples)
        self._unlogged(table)
        standards = {*Standard.objects.values_list("name", flat=True), *(each.name for each in self.found.standards)}
        for row in table.rows:
            bench.check_references(table, row, self.matrices, standards)

    def _unlogged(self, table: Table) -> None:
        earlier = self.upload.replaces.injections.exclude(unlogged="") if self.upload.replaces else None
        kept = dict(earlier.values_list("unlogged", "matrix")) if earlier is not None else {}
        rows = [row for row in table.rows if row.values.get("type") in OF_A_SAMPLE]
        named = {row.values["sample"] for row in rows if "sample" in row.values} - set(self.matrices)
        others = set(Sample.objects.filter(lab_id__in=named).values_list("lab_id", flat=True))
        for row in rows:
            name = row.values.get("sample", "")
            if name in named - others and (self.sheet.keep_unlogged or name in kept):
                matrix = self.sheet.matrix or kept.get(name) or self.method.matrices[0]
                self.checked.unlogged[name] = self.matrices[name] = matrix

    def _row(self, entry: Entry, faulty: set[tuple[int | None, str | None]]) -> None:
        row, values = entry.row, entry.row.values
        for column, wanted in (("acquired", "the date and time are needed"), ("instrument", "name the instrument")):
            if column not in values and (row.number, column) not in faulty:
                self.problem(wanted, row, column)
        for column, length in _SHORT_TEXT.items():
            if len(values.get(column, "")) > length:
                self.problem(f"the name is longer than {length} characters", row, column)
        if entry.data is None and not entry.typed and self.found.files_expected and "injection" in values:
            advice = "add its file, type its peaks (ND for none), or leave it out"
            self.problem(f"nothing holds this injection's peaks: {advice}", row, "injection")
        sample = self.logged.get(values.get("sample", ""))
        if sample and sample.sdg.locked and not (entry.data and entry.data.kept):
            self.problem(f"its SDG, {sample.sdg}, is {sample.sdg.status} and takes no changes", row, "sample")
        matrix = self.matrices.get(values.get("sample", "")) or ("soil" if "wet_weight_g" in values else "water")
        for column in self.method.needed_columns(values["type"], matrix) if "type" in values else ():
            if column not in values and (row.number, column) not in faulty:
                self.problem("without this, the injection cannot be fully calculated", row, column, blocking=False)

    def _typed_peaks(self) -> None:
        table = _read_typed(self.sheet.typed_peaks, self.conventions)
        if table is None:
            return
        entries = {entry.row.values.get("injection", ""): entry for entry in self.checked.entries}
        match = bench.NameMatcher(entries)
        for written, peaks in bench.build_peaks(table).items():
            entry = entries.get(match(written) or "\0")
            if entry is None:
                table.fault(peaks[0][0], "injection", f"“{written}” is not in the bench sheet")
            elif entry.data and (entry.data.area_source or entry.data.tabled):
                cause = f"{written} has peaks from a file; send a corrected file, or re-integrate it once it is saved"
                table.fault(peaks[0][0], "injection", cause)
            else:
                entry.typed += tuple(peak for _, peak in peaks)
        self.checked.problems += [Problem(str(fault)) for fault in table.listed_faults()]
        self.checked.notes += map(str, table.notes)

    def _analysts(self) -> None:
        """A demonstration of capability goes by the account, so the name must be one's."""
        people = list(User.objects.values_list("full_name", "username"))
        accounts = {name.casefold(): account for name, account in people} | {a.casefold(): a for _, a in people}
        for row in (entry.row for entry in self.checked.entries if "analyst" in entry.row.values):
            if username := accounts.get(row.values.pop("analyst").casefold()):
                row.values["analyst"] = username
            else:
                self.problem("no account has this name, so it will not be recorded", row, "analyst", blocking=False)

    def _repeats(self) -> None:
        dated = [entry for entry in self.checked.entries if {"acquired", "injection"} <= entry.row.values.keys()]
        asked = [(entry.instrument, entry.row.values["acquired"], entry.row.values["injection"]) for entry in dated]
        twins = already_saved(self.method.key, asked, self.upload.replaces)
        first: dict[tuple[str, Any], int] = {}
        for entry, twin in zip(dated, twins, strict=True):
            row = entry.row
            if twin:
                self.problem(f"it is already saved in {twin.run}; leave it out, or correct that run", row, "injection")
            if (other := first.setdefault((entry.instrument, row.values["acquired"]), row.number)) != row.number:
                self.problem(f"row {other} has the same time, so their order is unsure", row, "acquired", False)

    def _names(self) -> None:
        plain = Namer(self.method)
        unknown = [
            (entry.instrument, peak.analyte, bool(peak.area or peak.ions))
            for entry in self.checked.entries
            for peak in (*(entry.data.peaks if entry.data and not entry.data.kept else ()), *entry.typed)
            if peak.analyte and plain.is_unknown(peak.analyte)
        ]
        # A data system lists every compound of its own method, found or not.
        present = {name_key(label) for _, label, found in unknown if found}
        absent = dict.fromkeys(label for _, label, _ in unknown if name_key(label) not in present)
        for instrument in dict.fromkeys(entry.instrument for entry in self.checked.entries):
            mapped = absent | remembered_names(instrument, self.method.key) | self.sheet.names
            self.checked.namers[instrument] = Namer(self.method, mapped)
        if aside := [label for label in absent if any(namer(label) is None for namer in self.checked.namers.values())]:
            self.checked.notes.append(f"Set aside, as not the method's and found in no injection: {'; '.join(aside)}.")
        uses: dict[str, NameUse] = {}
        for instrument, label, found in unknown:
            if found:
                namer = self.checked.namers[instrument]
                use = uses.setdefault(label, NameUse(label, 0, namer(label), True))
                use.peaks += 1
                if namer.is_unknown(label):
                    use.analyte, use.decided = None, False
        self.checked.names = list(uses.values())
        if undecided := [use.label for use in uses.values() if not use.decided]:
            self.problem(f"Say which analyte each of these names means, or set it aside: {'; '.join(undecided)}")

    def _retention_times(self) -> None:
        analytes = {analyte.name for analyte in self.method.analytes}
        for analyte, text in self.sheet.retention_times.items():
            if analyte not in analytes or not text.strip():
                continue
            try:
                minutes = float(text.replace(",", "."))
            except ValueError:
                minutes = 0
            if 0 < minutes < 600:
                self.checked.retention_times[analyte] = minutes
            else:
                self.problem(f"The retention time of {analyte}, “{text}”, is not a number of minutes.")

    def _whole(self) -> None:
        entries, sheet = self.checked.entries, self.sheet
        if not entries:
            self.problem("The bench sheet has no injection to save. Add files, or add rows and type their peaks.")
        blind = any(entry.data and entry.data.to_integrate and not entry.typed for entry in entries)
        if blind and not self.checked.retention_times:
            advice = "Their peaks are named by the standards' retention times: look at the peaks before you save."
            self.checked.notes.append(f"Some files hold only a trace, which will be integrated. {advice}")
        if guessed := sum(len(entry.bench.guessed) for entry in entries):
            self.problem(f"Guessed cells are still to be confirmed: {guessed}.")
        if self.upload.replaces and not sheet.reason.strip():
            self.problem("Give the reason for the correction.")
        chosen = Sdg.objects.for_user(self.upload.owner).filter(pk=sheet.sdg or 0).exists()
        if self.checked.new_samples and not chosen and not (sheet.project and sheet.sdg_name.strip()):
            self.problem("Choose the SDG in which to log the new samples, or name a new one.")
        known = {name.casefold() for name in Instrument.objects.values_list("name", flat=True)}
        for name in sorted({entry.instrument for entry in entries if entry.instrument.casefold() not in known} - {""}):
            self.checked.notes.append(f"{name} will be added as a new instrument, with no earlier calibration.")


def _read_bench(rows: list[BenchRow], conventions: Conventions) -> Table:
    """By the rules of a sequence file. Its header stands in row 0, so that rows keep the sheet's numbers."""
    cells: list[list[Cell]] = [["" if row.left_out else clean(row.cells.get(c, "")) for c in COLUMNS] for row in rows]
    grid = Grid(file="bench sheet", rows=cells, typed=True)
    positions = {column: position for position, column in enumerate(COLUMNS)}
    header = Header(index=-1, positions=positions, clocks={}, units={}, unknown=[], repeated=[])
    table = read_grid(grid, TableSpec("bench sheet", SEQUENCE.columns), conventions, header)
    bench.check_sequence(table)
    return table


def _read_typed(text: str, conventions: Conventions) -> Table | None:
    try:
        grid = text_grid(TYPED_PEAKS, text.rstrip(" \r\n") + "\n")
    except UnreadableError as error:
        return Table(name="peaks", file=TYPED_PEAKS, faults=error.faults)
    filled = sum(any(row) for row in grid.rows)
    if not filled or (filled == 1 and find_header(grid, PEAKS)):
        return None
    return read_grid(grid, PEAKS, conventions)
