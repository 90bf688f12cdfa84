"""Saves an upload as a run, with the samples and standards that came with it: all of it, or nothing."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from django.db import transaction

from labreview.accounts.models import User
from labreview.chemistry.traces import pack
from labreview.core import files as storage
from labreview.core.errors import ForbiddenError, RefusedError
from labreview.core.models import StoredFile
from labreview.engine import records
from labreview.laboratory.services import add_standards, instrument_named
from labreview.projects.locks import take_turn
from labreview.projects.models import Project, Sample, Sdg
from labreview.projects.services import create_sdg, log_samples, unlogged
from labreview.readers.naming import Named
from labreview.readers.tables.bench import build_injection
from labreview.runs.models import Injection, Run, RunFile, Upload
from labreview.runs.remembering import remember_names
from labreview.runs.services import save_run
from labreview.runs.uploads.assembling import named_peaks
from labreview.runs.uploads.checking import TYPED_PEAKS, Checked, Entry, Problem, check
from labreview.runs.uploads.draft import Found, Sheet, as_json, found_of, sheet_of
from labreview.runs.uploads.editing import hold

_NOT_SAVED = "The run was not saved."


def save_upload(*, user: User, upload: Upload, version: int) -> Run:
    """Saving twice gives the one run."""
    if upload.owner != user:
        raise ForbiddenError("This upload is someone else's.")
    if upload.run:
        return upload.run
    upload.advance_from(version)
    checked = check(upload)
    if checked.blocking:
        raise RefusedError(_NOT_SAVED, checked.blocking)
    named = named_peaks(checked)  # integration is slow, so it comes before anything is held
    if problems := list(_peak_problems(checked, named)):
        raise RefusedError(_NOT_SAVED, problems)

    found, sheet = found_of(upload), sheet_of(upload)
    injections = [
        build_injection(entry.row, peaks=named[entry.row.number].peaks, area_source=named[entry.row.number].area_source)
        for entry in checked.entries
    ]
    traces = {e.row.values["injection"]: kept for e in checked.entries if (kept := _traces(e, named[e.row.number]))}
    notes = {
        entry.row.values["injection"]: [*entry.data.notes, *named[entry.row.number].notes]
        for entry in checked.entries
        if entry.data and not entry.data.kept
    }
    with transaction.atomic():
        held = hold(user, upload)
        held.advance_from(version)
        take_turn()
        add_standards(user=user, standards=found.standards)
        _log_samples(user, found, sheet)
        held.run = save_run(
            user=user,
            method=upload.method,
            injections=[*injections, *_foreign(user, upload.replaces)],
            files=_originals(found, sheet, checked, upload),
            traces=traces,
            notes=notes,
            title=sheet.title,
            renamed={e.bench.source: e.row.values["injection"] for e in checked.entries if e.bench.source},
            unlogged=checked.unlogged,
            replaces=upload.replaces,
            reason=sheet.reason if upload.replaces else "",
        )
        chosen = {use.label: use.analyte for use in checked.names if use.label in sheet.names}
        for name in checked.namers if chosen else ():
            instrument = instrument_named(user=user, name=name)
            remember_names(user=user, instrument=instrument, method_key=upload.method.key, names=chosen)
        held.found_json = as_json(Found(files=found.files))
        held.save()
    return held.run


def _traces(entry: Entry, named: Named) -> StoredFile | None:
    if (signals := named.identified) and (signals.traces or signals.scans):
        return storage.store(pack(signals.traces, signals.scans))
    return StoredFile.objects.filter(pk=entry.data.traces).first() if entry.data and entry.data.traces else None


def _peak_problems(checked: Checked, named: dict[int, Named]) -> Iterator[Problem]:
    for entry in checked.entries:
        number = entry.row.number
        for analyte in named[number].clashes:
            yield Problem(f"its peaks give {analyte} twice, under two names", number, "injection")


def _log_samples(user: User, found: Found, sheet: Sheet) -> None:
    """Those already logged, in whichever SDG, must be just as the table says."""
    logged = Sample.objects.for_user(user).filter(lab_id__in=[sample.lab_id for sample in found.samples])
    homes = {sample.lab_id: sample.sdg for sample in logged.select_related("sdg")}
    known = sorted((sample for sample in found.samples if sample.lab_id in homes), key=lambda s: homes[s.lab_id].pk)
    for home, samples in groupby(known, key=lambda sample: homes[sample.lab_id]):
        unlogged(user, list(samples), into=home)
    if not (new := [sample for sample in found.samples if sample.lab_id not in homes]):
        return
    sdg = Sdg.objects.for_user(user).filter(pk=sheet.sdg or 0).first()
    if sdg is None:
        project = Project.objects.filter(members=user, pk=sheet.project or 0).first()
        if project is None:
            raise RefusedError("Choose one of your projects for the new SDG.")
        sdg = create_sdg(user=user, project=project, name=sheet.sdg_name)
    log_samples(user=user, sdg=sdg, samples=new)


def _foreign(user: User, run: Run | None) -> list[records.Injection]:
    """Other projects' injections pass into the next version untouched."""
    if run is None:
        return []
    own = Injection.objects.for_user(user).filter(run=run).values("pk")
    return [injection.record for injection in run.injections.exclude(pk__in=own).for_records()]


def _how_much_read(parts: list[bool]) -> str:
    return RunFile.Read.WHOLE if all(parts) else RunFile.Read.PART if any(parts) else RunFile.Read.NONE


def _originals(found: Found, sheet: Sheet, checked: Checked, upload: Upload) -> list[RunFile]:
    """Nobody has said whose sample an injection is that was left out, so a file that may hold one is marked."""
    names = {entry.bench.source: entry.row.values["injection"] for entry in checked.entries}
    any_left_out = any(row.left_out and row.source for row in sheet.rows)
    originals: dict[str, RunFile] = {}
    parts = defaultdict(list)
    for report in found.files:
        parts[report.path].append(bool(report.read_as) and not report.faults)
    for report in found.files:
        if report.sha256 and (not report.injections or any(source in names for source in report.injections)):
            whole = all(source in names for source in report.injections)
            injections = [names[source] for source in report.injections] if whole else []
            file = originals.setdefault(report.path, RunFile(path=report.path, file_id=report.sha256))
            file.injections, file.read = injections, _how_much_read(parts[report.path])
            file.left_out |= any_left_out and not injections and report.read_as != "standards table"
    if typed := [entry.row.values["injection"] for entry in checked.entries if entry.typed]:
        path = f"{TYPED_PEAKS}, version {upload.replaces.version + 1 if upload.replaces else 1}.txt"
        originals[path] = RunFile(path=path, file=storage.store(sheet.typed_peaks.encode()), injections=typed)
    return list(originals.values())
