"""Reading an upload's files into its bench sheet: at once, or on a worker when they are many."""

import hashlib
from collections.abc import Callable, Iterable, Sequence

from django.db import transaction

from labreview.core import files as storage
from labreview.core.errors import RefusedError
from labreview.jobs.models import Queue
from labreview.jobs.services import enqueue
from labreview.laboratory.models import Laboratory
from labreview.readers.source import SourceFile
from labreview.runs.models import SavedMapping, Upload
from labreview.runs.uploads.draft import Found, Sheet, as_json, sheet_of
from labreview.runs.uploads.finding import Finding, find
from labreview.runs.uploads.methods import likeliest_method, sdgs_version
from labreview.runs.uploads.proposing import propose

JOB = "runs.read_upload"
Report = Callable[[int, str], None]


def digest(hashes: Iterable[str]) -> str:
    """Of the files' contents, whatever their names and order."""
    distinct = sorted(set(hashes))
    return hashlib.sha256(bytes.fromhex("".join(distinct))).hexdigest() if distinct else ""


def sent_files(upload: Upload) -> list[SourceFile]:
    return [SourceFile(each.path, storage.read(each.file)) for each in upload.files.select_related("file")]


def findings(upload: Upload, sheet: Sheet, files: Sequence[SourceFile], report: Report | None = None) -> Finding:
    saved = {row.name: row.mapping for row in SavedMapping.objects.order_by("-id") if row.name not in sheet.mappings}
    return find(upload, sheet, files, Laboratory.current().conventions, sheet.mappings | saved, report)


def read(upload: Upload, sheet: Sheet, files: Sequence[SourceFile], report: Report | None = None) -> Found:
    """Fills the upload in, and leaves it to the caller to save it."""
    finding = findings(upload, sheet, files, report)
    if sheet.method_guessed:
        upload.method = likeliest_method(upload.owner, finding)
    propose(upload, sheet, finding)
    if not (sheet.version_chosen or finding.base):
        upload.method, why = sdgs_version(upload, sheet)
        finding.found.inferred += [why] if why else []
    sheet.readings += 1
    upload.found_json, upload.sheet_json, upload.reading = as_json(finding.found), as_json(sheet), False
    return finding.found


def read_later(upload: Upload, sheet: Sheet) -> None:
    upload.sheet_json, upload.reading = as_json(sheet), True
    upload.save()
    enqueue(JOB, subject_id=upload.pk, queue=Queue.PACKAGES, user=upload.owner)  # reviews need not wait for it


def read_waiting(upload_id: int, report: Report) -> None:
    """The job. Nothing is held while it reads, and an upload that was discarded meanwhile stays discarded."""
    while (upload := Upload.objects.filter(pk=upload_id, reading=True).first()) and not sheet_of(upload).saving:
        try:
            read(upload, sheet_of(upload), sent_files(upload), report)
        except storage.DamagedFileError:
            raise
        except RefusedError as error:
            upload.found_json, upload.reading = as_json(Found(refusal=[error.message, *error.problems])), False
        with transaction.atomic():
            if Upload.objects.select_for_update(no_key=True).filter(pk=upload_id, version=upload.version).first():
                upload.version += 1
                upload.save()
