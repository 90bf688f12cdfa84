"""A run that grows as an instrument's files arrive, with nobody there to answer questions."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from django.db import transaction

from labreview.accounts.models import User
from labreview.core import files as storage
from labreview.core.access import require_role
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH
from labreview.laboratory.models import MethodVersion
from labreview.readers.source import SourceFile
from labreview.runs.models import Run, Upload, UploadFile
from labreview.runs.selectors import run_of_sequence
from labreview.runs.uploads import editing, reading
from labreview.runs.uploads.checking import check
from labreview.runs.uploads.draft import HAND_EDITS, Found, Sheet, as_json, found_of, sheet_of
from labreview.runs.uploads.saving import save_upload


@dataclass(frozen=True)
class Outcome:
    outcome: Literal["added", "corrected", "unchanged", "waiting"]
    run: Run | None
    upload: Upload | None = None  # where the files wait
    problems: Sequence[str] = field(default_factory=list)


@transaction.atomic
def take_files(
    *, user: User, files: Sequence[SourceFile], method: MethodVersion, instrument: str, sequence: str
) -> Outcome:
    """Adds the files' injections to the person's run of this name, or corrects those that it has.

    The same files twice change nothing. What cannot be settled waits as an upload, to join the run when saved.
    """
    require_role(user, *BENCH)
    name = hashlib.sha256(f"{method.key}\n{instrument.casefold()}\n{sequence}".encode()).hexdigest()
    editing.one_at_a_time(name)
    uploads = Upload.objects.filter(owner=user, sequence=name).exclude(sequence="")
    run = run_of_sequence(user, name)
    sent = UploadFile.objects.filter(upload__in=uploads, path__in=[file.path for file in files])
    earlier = {each.path: each for each in sent.select_related("upload").order_by("id")}
    hashes = {file.path: hashlib.sha256(file.content).hexdigest() for file in files}
    if all(path in earlier and earlier[path].file_id == sha256 for path, sha256 in hashes.items()):
        waiting = next((each.upload for each in earlier.values() if not each.upload.run_id), None)
        return _waiting(run, waiting) if waiting else Outcome("unchanged", run)

    upload = Upload(owner=user, sequence=name, method=run.method if run else method)
    sheet = _sheet_after(uploads.first(), uploads.exclude(run=None).first(), instrument, sequence)
    found = reading.read(upload, sheet, files)
    if all(file.unknown or not (file.read_as or file.faults) for file in found.files):
        return Outcome("unchanged", run, problems=[fault for file in found.files for fault in file.faults])
    # Only while nobody has begun to work on it may files be taken from a waiting upload, or added to it.
    waiting = next((each for each in uploads.filter(run=None) if not sheet_of(each).touched), None)
    if waiting:
        waiting.files.filter(path__in=hashes).delete()
    upload.save()
    UploadFile.objects.bulk_create(UploadFile(upload=upload, path=f.path, file=storage.store(f.content)) for f in files)
    saved = _settled(upload)
    if waiting and (not saved or found.tables or any(each.upload == waiting for each in earlier.values())):
        if saved:
            saved = _read_again(waiting, sheet.tables | found.tables) or saved
        else:
            waiting.files.update(upload=upload)
            waiting.delete()
            saved = _read_again(upload, sheet.tables)
    elif waiting and not sheet_of(waiting).rows:
        _close(waiting, saved)
    if not saved:
        return _waiting(run, upload)
    if run and saved.version > run.version:
        return Outcome("corrected", saved)
    grew = not run or saved.injections.filter(added_at__gte=upload.started_at).exists()
    return Outcome("added" if grew else "unchanged", saved)


def _sheet_after(latest: Upload | None, saved: Upload | None, instrument: str, sequence: str) -> Sheet:
    """The folder's tables, and the analyst's answers, hold for the injections that follow."""
    sheet = Sheet(instrument=instrument, keep_unlogged=True, title=sequence.replace("\\", "/").rsplit("/", 1)[-1][:200])
    if latest:
        sheet.tables = sheet_of(latest).tables | found_of(latest).tables
    if saved:
        before = sheet_of(saved)
        sheet.retention_times = before.retention_times
        sheet.answers = {key: answer for key, answer in before.answers.items() if key != HAND_EDITS}
    return sheet


def _read_again(upload: Upload, tables: dict[str, str]) -> Run | None:
    """A table or a whole file that has come since may settle what was waiting."""
    if not upload.files.exists():
        upload.delete()
        return None
    sheet = sheet_of(upload)
    sheet.tables |= tables
    reading.read(upload, sheet, reading.sent_files(upload))
    upload.version += 1
    upload.save()
    return _settled(upload)


def _settled(upload: Upload) -> Run | None:
    """Saves it if only guesses stand in the way. If not, they stay guesses for the analyst to see."""
    sheet = sheet_of(upload)
    if not any(not row.left_out for row in sheet.rows) and not any(file.faults for file in found_of(upload).files):
        return _close(upload, run_of_sequence(upload.owner, upload.sequence))
    try:
        with transaction.atomic():
            held = editing.edit_upload(user=upload.owner, upload=upload, version=upload.version, confirm_guesses=True)
            return save_upload(user=upload.owner, upload=held, version=held.version)
    except storage.DamagedFileError:
        raise
    except RefusedError as error:
        found = found_of(upload)
        found.last_refusal = [] if check(upload).blocking else [error.message, *error.problems]
        upload.found_json = as_json(found)
        upload.save(update_fields=["found_json"])
        return None


def _close(upload: Upload, run: Run | None) -> Run | None:
    """One that holds only tables has nothing to save: they are read again with each injection."""
    if run:
        found = found_of(upload)
        upload.run, upload.found_json = run, as_json(Found(files=found.files, tables=found.tables))
        upload.save()
    return run


def _waiting(run: Run | None, upload: Upload) -> Outcome:
    problems = [str(problem) for problem in check(upload).blocking if not problem.guess]
    return Outcome("waiting", run, upload, problems or found_of(upload).last_refusal)
