"""Checks an upload as it stands: what stops it from being saved, and what only deserves a look."""

from collections.abc import Sequence
from typing import Any

from labreview.accounts.models import User
from labreview.laboratory.models import Instrument, Laboratory
from labreview.projects.models import Sdg
from labreview.readers.source import Conventions, UnreadableError
from labreview.readers.tables import bench
from labreview.readers.tables.columns import Header, TableSpec, find_header
from labreview.readers.tables.grids import Cell, Grid, clean, text_grid
from labreview.readers.tables.reading import Table, read_grid
from labreview.readers.tables.specs import PEAKS, SEQUENCE
from labreview.runs.models import Upload
from labreview.runs.selectors import base_of
from labreview.runs.uploads.analytes import choose_curves, read_retention_times, resolve_names
from labreview.runs.uploads.checked import Checked, Entry, Problem
from labreview.runs.uploads.draft import (
    COLUMNS,
    TYPED_PEAKS,
    BenchRow,
    Data,
    day_in,
    found_of,
    sheet_of,
)
from labreview.runs.uploads.placing import find_repeats, place_untimed
from labreview.runs.uploads.questions import questions
from labreview.runs.uploads.references import resolve_references, settle_matrices

OUTDATED = "{} has been corrected since you began. Carry your changes over to its newest version."
_SHORT_TEXT = {"instrument": 100, "batch": 100, "sample": 100, "calibration": 100}


def check(upload: Upload) -> Checked:
    found, conventions = found_of(upload), Laboratory.current().conventions
    checked = Checked(upload, upload.method.method, found, sheet_of(upload), conventions, base=base_of(upload))
    checked.notes += found.notes
    if checked.upload.reading or checked.found.refusal:
        checked.problems += map(Problem, checked.found.refusal or ["The files are still being read."])
        return checked
    for report in checked.found.files:
        if report.blocking:
            checked.problems += map(Problem, report.faults)
    table = _read_bench(checked.sheet.rows, checked.found.data, checked.conventions)
    checked.entries = _entries(checked, table)
    resolve_references(checked, table)
    faulty = {(fault.row, fault.column) for fault in table.faults}
    checked.problems += [Problem(f.cause, f.row, f.column) for f in table.listed_faults() if f.row]
    checked.notes += [note.text for note in table.notes]
    _typed_peaks(checked)
    place_untimed(checked)
    _analysts(checked)
    find_repeats(checked)
    resolve_names(checked)
    read_retention_times(checked)
    choose_curves(checked)
    checked.questions = questions(checked)
    settle_matrices(checked)
    for entry in checked.entries:
        _row(checked, entry, faulty)
    _whole(checked)
    _unanswered(checked)
    checked.problems.sort(key=lambda problem: (not problem.blocking, problem.row or 0))
    return checked


def _entries(checked: Checked, table: Table) -> list[Entry]:
    claimed = {row.source for row in checked.sheet.rows}
    match = bench.NameMatcher(set(checked.found.data) - claimed)
    entries = []
    for row in table.rows:
        typed = checked.sheet.rows[row.number - 1]
        source = typed.source or match(row.values.get("injection", "")) or ""
        entries.append(Entry(row, typed, checked.found.data.get(source)))
    return entries


def _row(checked: Checked, entry: Entry, faulty: set[tuple[int | None, str | None]]) -> None:
    row, values = entry.row, entry.row.values
    for column, wanted in (("acquired", "the date and time are needed"), ("instrument", "name the instrument")):
        if column not in values and (row.number, column) not in faulty:
            checked.problem(wanted, row, column)
    for column, length in _SHORT_TEXT.items():
        if len(values.get(column, "")) > length:
            checked.problem(f"the name is longer than {length} characters", row, column)
    if entry.data is None and not entry.typed and checked.found.files_expected and "injection" in values:
        advice = "add its file, type its peaks (ND for none), or leave it out"
        checked.problem(f"nothing holds this injection's peaks: {advice}", row, "injection")
    sample = checked.logged.get(values.get("sample", ""))
    if sample and sample.sdg.locked and not (entry.data and entry.data.kept):
        checked.problem(f"its SDG, {sample.sdg}, is {sample.sdg.status} and takes no changes", row, "sample")
    for column in _needed_columns(checked, values) if "type" in values else ():
        if column not in values and (row.number, column) not in faulty:
            checked.problem("without this, the injection cannot be fully calculated", row, column, blocking=False)


def _needed_columns(checked: Checked, values: dict[str, Any]) -> Sequence[str]:
    """A control is of the matrix whose columns it fills, or else of whichever of its run's asks the least of it."""
    method, own = checked.method, checked.matrices.get(values.get("sample", ""))
    filled = [each.matrix for each in method.preparations_of() if values.keys() & {*each.columns} - {"temperature_c"}]
    matrices = [own] if own else filled or sorted(set(checked.matrices.values())) or method.matrices[:1]
    needs = (method.needed_columns(values["type"], matrix) for matrix in matrices)
    return min(needs, key=lambda columns: len(set(columns) - values.keys()))


def _typed_peaks(checked: Checked) -> None:
    table = _read_typed(checked.sheet.typed_peaks, checked.conventions)
    if table is None:
        return
    entries = {entry.row.values.get("injection", ""): entry for entry in checked.entries}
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
    checked.problems += [Problem(str(fault)) for fault in table.listed_faults()]
    checked.notes += map(str, table.notes)


def _analysts(checked: Checked) -> None:
    """A demonstration of capability goes by the account, so the name must be one's."""
    people = list(User.objects.values_list("full_name", "username"))
    accounts = {name.casefold(): account for name, account in people} | {a.casefold(): a for _, a in people}
    for row in (entry.row for entry in checked.entries if "analyst" in entry.row.values):
        if username := accounts.get(row.values.pop("analyst").casefold()):
            row.values["analyst"] = username
        else:
            checked.problem("no account has this name, so it will not be recorded", row, "analyst", blocking=False)


def _unanswered(checked: Checked) -> None:
    for each in checked.questions:
        if not each.answer:
            wanted = "To answer" if each.choices else "To acknowledge"
            checked.problems.append(Problem(f"{wanted}: {each.message}", question=each.key))


def _whole(checked: Checked) -> None:
    entries, sheet = checked.entries, checked.sheet
    if not entries:
        checked.problem("The bench sheet has no injection to save. Add files, or add rows and type their peaks.")
    blind = any(entry.data and entry.data.to_integrate and not entry.typed for entry in entries)
    if blind and not checked.retention_times:
        advice = "Their peaks are named by the standards' retention times: look at the peaks before you save."
        checked.notes.append(f"Some files hold only a trace, which will be integrated. {advice}")
    if guessed := sum(len(entry.bench.guessed) for entry in entries):
        checked.problems.append(Problem(f"Guessed cells are still to be confirmed: {guessed}.", guess=True))
    if checked.upload.replaces and not checked.upload.replaces.current:
        checked.problem(OUTDATED.format(checked.upload.replaces))
    if checked.upload.replaces and not sheet.reason.strip():
        checked.problem("Give the reason for the correction.")
    chosen = Sdg.objects.for_user(checked.upload.owner).filter(pk=sheet.sdg or 0).exists()
    if checked.new_samples and not chosen and not (sheet.project and sheet.sdg_name.strip()):
        checked.problem("Choose the SDG in which to log the new samples, or name a new one.")
    known = {name.casefold() for name in Instrument.objects.values_list("name", flat=True)}
    for name in sorted({entry.instrument for entry in entries if entry.instrument.casefold() not in known} - {""}):
        checked.notes.append(f"{name} will be added as a new instrument, with no earlier calibration.")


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
