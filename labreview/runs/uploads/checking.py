"""Checks an upload as it stands: what stops it from being saved, and what only deserves a look."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.utils import timezone
from msgspec import Struct

from labreview.accounts.models import User
from labreview.engine.records import CurveChoice, Peak
from labreview.laboratory.models import Instrument, Laboratory, Standard
from labreview.methods.bench import OF_A_SAMPLE
from labreview.methods.definition import Resolver, name_key
from labreview.projects.models import Sample, Sdg
from labreview.readers.inference import ordered
from labreview.readers.intake import named_curves
from labreview.readers.naming import Namer
from labreview.readers.source import Conventions, UnreadableError
from labreview.readers.tables import bench
from labreview.readers.tables.columns import Header, TableSpec, find_header
from labreview.readers.tables.grids import Cell, Grid, clean, text_grid
from labreview.readers.tables.reading import Row, Table, read_grid
from labreview.readers.tables.specs import PEAKS, SEQUENCE
from labreview.runs.models import Run, Upload
from labreview.runs.selectors import base_of, last_calibrated, last_time, remembered_names
from labreview.runs.uploads.draft import (
    COLUMNS,
    CURVES,
    MATRIX,
    TYPED_PEAKS,
    BenchRow,
    Data,
    day_in,
    found_of,
    sheet_of,
)
from labreview.runs.uploads.earlier import state_hash
from labreview.runs.uploads.questions import Question, questions
from labreview.runs.uploads.repeats import Candidate, saved_twins

OUTDATED = "{} has been corrected since you began. Carry your changes over to its newest version."
_SHORT_TEXT = {"instrument": 100, "batch": 100, "sample": 100, "calibration": 100}


class Problem(Struct, frozen=True):
    message: str
    row: int | None = None  # of the bench sheet, from 1
    column: str | None = None
    blocking: bool = True
    guess: bool = False  # confirming the guesses puts it right
    question: str = ""  # the key of the question whose answer does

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
    def name(self) -> str:
        return str(self.row.values.get("injection", ""))

    @property
    def day(self) -> date | None:
        return day_in(self.bench.cells.get("acquired", ""))

    @property
    def untimed(self) -> bool:
        return bool(self.data and self.data.untimed and self.day)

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
    new_samples: list[str] = field(default_factory=list)  # to be logged
    unlogged: dict[str, str] = field(default_factory=dict)  # the matrix of each
    of_no_matrix: list[str] = field(default_factory=list)  # those of them that no table describes
    matrices_kept: dict[str, str] = field(default_factory=dict)  # as the saved run has them
    field_ids: dict[str, str] = field(default_factory=dict)  # of the samples, by lab ID
    questions: list[Question] = field(default_factory=list)
    curves: list[CurveChoice] | None = None  # None: as they are
    curves_unknown: list[str] = field(default_factory=list)
    earlier_curves: Run | None = None
    calibrates: bool = False
    base: Run | None = None  # the run that is corrected or added to

    def answer(self, key: str) -> str:
        return next((question.answer for question in self.questions if question.key == key), "")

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
        self.zone = ZoneInfo(self.conventions.zone)
        self.checked = Checked(base=base_of(upload), notes=list(self.found.notes))

    def problem(self, message: str, row: Row | None = None, column: str | None = None, blocking: bool = True) -> None:
        self.checked.problems.append(Problem(message, row.number if row else None, column, blocking))

    def run(self) -> Checked:
        if self.upload.reading or self.found.refusal:
            self.checked.problems += map(Problem, self.found.refusal or ["The files are still being read."])
            return self.checked
        for report in self.found.files:
            if report.blocking:
                self.checked.problems += map(Problem, report.faults)
        table = _read_bench(self.sheet.rows, self.found.data, self.conventions)
        self.checked.entries = self._entries(table)
        self._references(table)
        faulty = {(fault.row, fault.column) for fault in table.faults}
        self.checked.problems += [Problem(f.cause, f.row, f.column) for f in table.listed_faults() if f.row]
        self.checked.notes += [note.text for note in table.notes]
        self._typed_peaks()
        self._stand_in_times()
        self._analysts()
        self._repeats()
        self._names()
        self._retention_times()
        self._curves()
        self.checked.questions = questions(self.method, self.found, self.sheet, self.checked)
        self._matrices()
        for entry in self.checked.entries:
            self._row(entry, faulty)
        self._whole()
        self._unanswered()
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
        new = [sample.lab_id for sample in self.found.samples if sample.lab_id not in self.logged]
        self.checked.new_samples = new if self.sheet.sdg or self.sheet.project or not self.upload.sequence else []
        self._unlogged(table, set(new) - set(self.checked.new_samples))
        standards = {*Standard.objects.values_list("name", flat=True), *(each.name for each in self.found.standards)}
        standards |= {each.name for each in self.found.made_standards}
        self.checked.field_ids = {each.lab_id: each.field_id for each in self.found.samples}
        self.checked.field_ids |= {each.lab_id: each.field_id for each in logged}
        for entry in self.checked.entries:
            # A file seldom says what a check standard held; the review then warns that it was not judged.
            from_file = "type" in entry.bench.why or bool(entry.data and entry.data.kept)
            lenient = from_file and entry.row.values.get("type") != "calibration"
            bench.check_references(table, entry.row, self.matrices, standards, lenient)

    def _unlogged(self, table: Table, listed: set[str]) -> None:
        """`listed` are in a samples table, with no SDG to be logged in."""
        rows = [row for row in table.rows if row.values.get("type") in OF_A_SAMPLE]
        named = {row.values["sample"] for row in rows if "sample" in row.values} - (set(self.matrices) - listed)
        base = self.checked.base
        kept = dict(base.injections.filter(unlogged__in=named).values_list("unlogged", "matrix")) if base else {}
        others = set(Sample.objects.filter(lab_id__in=named).values_list("lab_id", flat=True))
        for name in (row.values.get("sample", "") for row in rows):
            if name in named - others and (self.sheet.keep_unlogged or name in kept):
                self.checked.unlogged[name] = self.matrices.setdefault(name, "")
        self.checked.of_no_matrix = [name for name, matrix in self.checked.unlogged.items() if not matrix]
        self.checked.matrices_kept = kept

    def _matrices(self) -> None:
        checked = self.checked
        asked = next((question for question in checked.questions if question.key == MATRIX), None)
        for name in checked.of_no_matrix:
            kept = checked.matrices_kept.get(name) if asked is None or asked.source else None
            checked.unlogged[name] = self.matrices[name] = kept or checked.answer(MATRIX) or self.method.matrices[0]
        if (given := self.sheet.answers.get(MATRIX)) and checked.of_no_matrix and given not in self.method.matrices:
            self.problem(f"The method has no matrix “{given}”. It takes {' or '.join(self.method.matrices)}.")

    def _stand_in_times(self) -> None:
        """Injections without a time keep their order, after whatever the instrument has on their day."""
        entries = [entry for entry in self.checked.entries if "acquired" in entry.row.values]
        known = [(self._stand_in(e), e.day) if e.untimed else (e.row.values["acquired"], None) for e in entries]
        start = timezone.now()
        for entry, (moment, day) in zip(entries, known, strict=True):
            if day and not moment:
                midnight = datetime.combine(day, time(), self.zone)
                span = (midnight, midnight + timedelta(days=1, seconds=-1))
                start = (last_time(entry.instrument, self.method.key, span) or midnight) + timedelta(seconds=1)
                break
        for entry, moment in zip(entries, ordered(known, self.zone, start), strict=True):
            entry.row.values["acquired"] = moment

    def _stand_in(self, entry: Entry) -> datetime | None:
        saved = entry.data.stand_in if entry.data else None
        return saved if saved and saved.astimezone(self.zone).date() == entry.day else None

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
        candidates = [
            Candidate(e.name, e.instrument, None if e.untimed else e.row.values["acquired"], e.day, e.data)
            for e in dated
        ]
        twins = saved_twins(self.method.key, candidates, self.checked.base, self.zone)
        first: dict[tuple[str, Any], int] = {}
        for entry, twin in zip(dated, twins, strict=True):
            row = entry.row
            if twin and not (entry.data and entry.data.kept and not entry.bench.typed):
                self.problem(f"it is already saved in {twin.run}; leave it out, or correct that run", row, "injection")
            other = first.setdefault((entry.instrument, row.values["acquired"]), row.number)
            if other != row.number and not entry.untimed:
                self.problem(f"row {other} has the same time, so their order is unsure", row, "acquired", False)
        if self.upload.sequence and self.checked.base:
            self._still_as_read(self.checked.base)

    def _still_as_read(self, run: Run) -> None:
        """A watched run goes on changing while an upload waits."""
        names = {name for entry in self.checked.entries for name in (entry.name, entry.bench.source)}
        saved = {row.name: state_hash(row) for row in run.injections.filter(name__in=names).for_records()}
        for entry in self.checked.entries:
            if saved.get(entry.bench.source) != self.found.redone.get(entry.bench.source):
                self.problem(f"it has changed in {run} since; read everything again", entry.row, "injection")
            elif entry.name != entry.bench.source and entry.name in saved:
                self.problem(f"{run} already has an injection of this name", entry.row, "injection")

    def _curves(self) -> None:
        checked, resolve = self.checked, Resolver(self.method)
        standards = [entry for entry in checked.entries if entry.row.values.get("type") == "calibration"]
        checked.calibrates = bool(standards or self.upload.sequence)  # a watched run's may be yet to come
        given: Sequence[CurveChoice] = self.found.curves
        if checked.calibrates and not (given or checked.base):
            start = min(
                (e.row.values["acquired"] for e in standards if "acquired" in e.row.values and not e.untimed),
                default=timezone.now(),
            )
            last = last_calibrated(checked.namers, self.method.key, start)
            checked.earlier_curves = last if last and last.curves else None
            given = last.curve_choices if last and self.sheet.answers.get(CURVES) != "method" else ()
        if given and checked.calibrates:
            named = named_curves(given, next(iter(checked.namers.values()), Namer(self.method)))
            checked.curves = [curve for curve in named if resolve(curve.analyte)]
            checked.curves_unknown = [curve.analyte for curve in named if not resolve(curve.analyte)]

    def _unanswered(self) -> None:
        checked = self.checked
        for each in checked.questions:
            if not each.answer:
                wanted = "To answer" if each.choices else "To acknowledge"
                checked.problems.append(Problem(f"{wanted}: {each.message}", question=each.key))

    def _names(self) -> None:
        plain = Namer(self.method)
        unknown = [
            (entry.instrument, peak.analyte, bool(peak.area or peak.amount or peak.ions))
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
            self.checked.problems.append(Problem(f"Guessed cells are still to be confirmed: {guessed}.", guess=True))
        if self.upload.replaces and not self.upload.replaces.current:
            self.problem(OUTDATED.format(self.upload.replaces))
        if self.upload.replaces and not sheet.reason.strip():
            self.problem("Give the reason for the correction.")
        chosen = Sdg.objects.for_user(self.upload.owner).filter(pk=sheet.sdg or 0).exists()
        if self.checked.new_samples and not chosen and not (sheet.project and sheet.sdg_name.strip()):
            self.problem("Choose the SDG in which to log the new samples, or name a new one.")
        known = {name.casefold() for name in Instrument.objects.values_list("name", flat=True)}
        for name in sorted({entry.instrument for entry in entries if entry.instrument.casefold() not in known} - {""}):
            self.checked.notes.append(f"{name} will be added as a new instrument, with no earlier calibration.")


def _read_bench(rows: list[BenchRow], data: dict[str, Data], conventions: Conventions) -> Table:
    """By the rules of a sequence file. Its header stands in row 0, so that rows keep the sheet's numbers."""
    cells: list[list[Cell]] = [["" if row.left_out else clean(row.cells.get(c, "")) for c in COLUMNS] for row in rows]
    at = COLUMNS.index("acquired")
    for row, line in zip(rows, cells, strict=True):
        if row.source in data and data[row.source].untimed and (day := day_in(str(line[at]))):
            line[at] = f"{day} 12:00"  # until it is given its place in the day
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
