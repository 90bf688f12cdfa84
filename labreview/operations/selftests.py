"""Self-tests that ran on the server. Each is an audit entry, which names its stored report by hash."""

from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.http import FileResponse, Http404

from labreview.audit.models import AuditEntry
from labreview.audit.services import record
from labreview.commands.selftesting.outcome import Outcome
from labreview.core import files
from labreview.core.models import StoredFile
from labreview.documents import dossier
from labreview.jobs.models import Job
from labreview.laboratory.models import Laboratory

_ACTION = "selftest.run"
_LISTED = 100


@dataclass(frozen=True)
class Selftest:
    id: int
    at: datetime
    by: str
    version: str
    passed: bool
    verdict: str
    file_name: str
    sha256: str


def keep(job: Job, outcome: Outcome) -> AuditEntry:
    from labreview.commands.selftesting.report import pdf  # slow to import

    laboratory = Laboratory.current()
    content = pdf(outcome, dossier.Laboratory(name=laboratory.name, address=laboratory.address))
    found = {"version": outcome.versions["labreview"], "passed": outcome.passed, "verdict": outcome.verdict}
    with transaction.atomic():
        stored = {"file_name": outcome.file_name, "sha256": files.store(content).sha256}
        return record(user=job.user, action=_ACTION, subject=job, after=found | stored)


def newest(count: int = _LISTED) -> list[Selftest]:
    return [_selftest(entry) for entry in _entries()[:count]]


def report(pk: int) -> FileResponse:
    if (entry := _entries().filter(pk=pk).first()) is None:
        raise Http404
    selftest = _selftest(entry)
    content = files.read(StoredFile.objects.get(pk=selftest.sha256))
    return files.download(content, selftest.file_name, "application/pdf")


def _entries() -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(action=_ACTION)


def _selftest(entry: AuditEntry) -> Selftest:
    return Selftest(id=entry.pk, at=entry.at, by=entry.username, **(entry.after or {}))
