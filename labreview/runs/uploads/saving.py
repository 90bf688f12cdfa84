"""Saves an upload as a run, with the samples and standards that came with it: all of it, or nothing."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.chemistry.traces import pack
from labreview.core import files as storage
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError, refuse_any
from labreview.core.models import StoredFile
from labreview.engine import records
from labreview.laboratory.services import add_standards, instrument_named
from labreview.projects.locks import take_turn
from labreview.projects.models import Project, Sample, Sdg
from labreview.projects.services import create_sdg, log_samples, unlogged
from labreview.readers.exports import KEPT
from labreview.readers.naming import Named
from labreview.runs.models import Injection, Run, RunFile, Upload
from labreview.runs.remembering import remember_names, remember_signals
from labreview.runs.selectors import removable_files, run_of_sequence
from labreview.runs.services import grow_run, save_run
from labreview.runs.uploads.assembling import build_injections, named_peaks, signal_choices
from labreview.runs.uploads.checked import Checked, Entry, Problem
from labreview.runs.uploads.checking import OUTDATED, check
from labreview.runs.uploads.draft import SIGNAL, TYPED_PEAKS, Found, Sheet, as_json, found_of, sheet_of
from labreview.runs.uploads.editing import hold, one_at_a_time
from labreview.runs.uploads.questions import DEFAULT
from labreview.runs.uploads.reading import Report, read_later
from labreview.runs.uploads.receiving import is_large

_NOT_SAVED = "The run was not saved."
_REPROCESSED = "The watched folder's files changed."
_SHEETS_PASSED_OVER = re.compile(r"\bsheets?\b.*passed over")
_NAMELESS = ("standards table", "curves table")


def save_upload(*, user: User, upload: Upload, version: int) -> Run:
    """Saving twice gives the one run, even at the same moment."""
    if upload.owner != user:
        raise ForbiddenError("This upload is someone else's.")
    try:
        return upload.run or _save(user, upload, version)
    except RefusedError:
        if saved := Run.objects.filter(uploads=upload).first():
            return saved
        raise


def save_soon(*, user: User, upload: Upload, version: int) -> None:
    """Leaves a large upload whose traces are still to be integrated to a worker, and saves any other at once."""
    slow = is_large(upload.files.values_list("path", "file__size"))
    if upload.run or not (slow and any(data.to_integrate for data in found_of(upload).data.values())):
        save_upload(user=user, upload=upload, version=version)
        return
    with transaction.atomic():
        held = hold(user, upload)
        held.advance_from(version)
        refuse_any(check(held).blocking, _NOT_SAVED)
        read_later(held, replace(sheet_of(held), saving=True))


def save_waiting(upload_id: int, report: Report) -> None:
    """The job. A refusal is left for the upload's page to show."""
    upload = Upload.objects.filter(pk=upload_id, reading=True).first()
    if upload is None or not sheet_of(upload).saving:
        return
    report(10, "Integrating the traces, and saving the run")
    version, upload.reading = upload.version, False
    upload.sheet_json = as_json(replace(sheet_of(upload), saving=False))
    try:
        _save(upload.owner, upload, version, waited=True)
    except storage.DamagedFileError:
        raise
    except RefusedError as error:
        found = replace(found_of(upload), last_refusal=[error.message, *error.problems])
        same = Upload.objects.filter(pk=upload_id, version=version)
        same.update(reading=False, sheet_json=upload.sheet_json, found_json=as_json(found))


def _save(user: User, upload: Upload, version: int, *, waited: bool = False) -> Run:
    upload.advance_from(version)
    if upload.replaces and not upload.replaces.current:
        raise ConflictError(OUTDATED.format(upload.replaces))
    checked = check(upload)
    if checked.blocking:
        raise RefusedError(_NOT_SAVED, checked.blocking)
    found, sheet, entries = checked.found, checked.sheet, checked.entries
    named = named_peaks(checked)  # integration is slow, so it comes before anything is held
    if problems := list(_peak_problems(checked, named)):
        raise RefusedError(_NOT_SAVED, problems)

    injections = build_injections(checked, named)
    removable = {file.path for file in removable_files(user, upload.replaces)}
    parts: dict[str, Any] = {
        "files": _originals(found, sheet, checked, upload),
        "traces": {e.name: kept for e in entries if (kept := _traces(e, named[e.row.number]))},
        "notes": {e.name: [*e.data.notes, *named[e.row.number].notes] for e in entries if e.data and not e.data.kept},
        "unlogged": checked.unlogged,
        "curves": checked.curves,
        "renamed": {entry.bench.source: entry.name for entry in entries if entry.bench.source},
        "dropped_files": {*removable.intersection(sheet.removed), *found.replaced, *_emptied(upload.replaces, sheet)},
    }
    with transaction.atomic():
        if upload.sequence:
            one_at_a_time(upload.sequence)
        held = hold(user, upload, while_reading=waited)
        held.advance_from(version)
        take_turn()
        add_standards(user=user, standards=_standards(found, injections))
        _log_samples(user, found, sheet, checked.new_samples)
        if grown := upload.sequence and run_of_sequence(user, upload.sequence):
            held.run = grow_run(user=user, run=grown, injections=injections, reason=_REPROCESSED, **parts)
        else:
            held.run = save_run(
                user=user,
                method=upload.method,
                injections=[*injections, *_untouched(user, upload.replaces, sheet)],
                title=sheet.title,
                replaces=upload.replaces,
                reason=sheet.reason if upload.replaces else "",
                **parts,
            )
        _remember(user, checked)
        habits = {key: answer for key, (answer, _) in found.habits.items()}
        given = {each.key: each.answer for each in checked.questions if each.source != DEFAULT}
        sheet.answers = {k: v for k, v in (habits | sheet.answers | given).items() if not k.startswith(SIGNAL)}
        held.sheet_json, held.reading = as_json(sheet), False
        held.found_json = as_json(Found(files=found.files, tables=found.tables))
        held.save()
    return held.run


def _remember(user: User, checked: Checked) -> None:
    method_key, sheet = checked.method.key, checked.sheet
    names = {use.label: use.analyte for use in checked.names if use.label in sheet.names}
    signals = signal_choices(checked)
    for name in checked.namers if names or signals else ():
        instrument = instrument_named(user=user, name=name)
        remember_names(user=user, instrument=instrument, method_key=method_key, names=names)
        remember_signals(user=user, instrument=instrument, method_key=method_key, signals=signals)


def _standards(found: Found, injections: list[records.Injection]) -> list[records.Standard]:
    used = {name for each in injections for name in (each.standard, each.surrogate_mix)}
    return [*found.standards, *(standard for standard in found.made_standards if standard.name in used)]


def _emptied(run: Run | None, sheet: Sheet) -> set[str]:
    """The run's files that hold only injections which the correction takes out."""
    gone = {row.source for row in sheet.rows if row.left_out}
    return {file.path for file in run.files.all() if file.injections and gone >= {*file.injections}} if run else set()


def _traces(entry: Entry, named: Named) -> StoredFile | None:
    if (signals := named.identified) and (signals.traces or signals.scans):
        return storage.store(pack(signals.traces, signals.scans))
    return StoredFile.objects.filter(pk=entry.data.traces).first() if entry.data and entry.data.traces else None


def _peak_problems(checked: Checked, named: dict[int, Named]) -> Iterator[Problem]:
    for entry in checked.entries:
        number = entry.row.number
        for analyte in named[number].clashes:
            yield Problem(f"its peaks give {analyte} twice, under two names", number, "injection")


def _log_samples(user: User, found: Found, sheet: Sheet, to_log: list[str]) -> None:
    """Those already logged, in whichever SDG, must be just as the table says."""
    logged = Sample.objects.for_user(user).filter(lab_id__in=[sample.lab_id for sample in found.samples])
    homes = {sample.lab_id: sample.sdg for sample in logged.select_related("sdg")}
    known = sorted((sample for sample in found.samples if sample.lab_id in homes), key=lambda s: homes[s.lab_id].pk)
    for home, samples in groupby(known, key=lambda sample: homes[sample.lab_id]):
        unlogged(user, list(samples), into=home)
    if not (new := [sample for sample in found.samples if sample.lab_id in to_log and sample.lab_id not in homes]):
        return
    sdg = Sdg.objects.for_user(user).filter(pk=sheet.sdg or 0).first()
    if sdg is None:
        project = Project.objects.filter(members=user, pk=sheet.project or 0).first()
        if project is None:
            raise RefusedError("Choose one of your projects for the new SDG.")
        sdg = create_sdg(user=user, project=project, name=sheet.sdg_name)
    log_samples(user=user, sdg=sdg, samples=new)


def _untouched(user: User, run: Run | None, sheet: Sheet) -> list[records.Injection]:
    """Other projects' injections pass into the next version as they are, and so do those that came meanwhile."""
    if run is None:
        return []
    shown = Injection.objects.for_user(user).filter(run=run, name__in=[row.source for row in sheet.rows])
    return [injection.record for injection in run.injections.exclude(pk__in=shown.values("pk")).for_records()]


def _how_much_read(parts: list[bool]) -> str:
    return RunFile.Read.WHOLE if all(parts) else RunFile.Read.PART if any(parts) else RunFile.Read.NONE


def _originals(found: Found, sheet: Sheet, checked: Checked, upload: Upload) -> list[RunFile]:
    """Nobody has said whose sample an injection is that was left out, so a file that may hold one is marked."""
    names = {entry.bench.source: entry.row.values["injection"] for entry in checked.entries}
    any_left_out = bool(upload.sequence) or any(row.left_out and row.source for row in sheet.rows)
    originals: dict[str, RunFile] = {}
    parts = defaultdict(list)
    for report in found.files:
        parts[report.path].append(report.read_as not in ("", KEPT) and not report.faults)
        parts[report.path] += [False for note in report.notes if _SHEETS_PASSED_OVER.search(note)]
    for report in found.files:
        if report.sha256 and (not report.injections or any(source in names for source in report.injections)):
            whole = all(source in names for source in report.injections)
            injections = [names[source] for source in report.injections] if whole else []
            file = originals.setdefault(report.path, RunFile(path=report.path, file_id=report.sha256))
            file.injections, file.read = injections, _how_much_read(parts[report.path])
            file.left_out |= any_left_out and not injections and report.read_as not in _NAMELESS
    if typed := [entry.row.values["injection"] for entry in checked.entries if entry.typed]:
        path = f"{TYPED_PEAKS}, version {upload.replaces.version + 1 if upload.replaces else 1}.txt"
        originals[path] = RunFile(path=path, file=storage.store(sheet.typed_peaks.encode()), injections=typed)
    return list(originals.values())
