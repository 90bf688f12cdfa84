"""A whole project's approved results in one download."""

import csv
import io
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO

from django.db import transaction
from django.db.models import QuerySet

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import ForbiddenError
from labreview.deliverables import selectors
from labreview.deliverables.models import Download, ReleasedFile
from labreview.deliverables.services import READERS
from labreview.documents.edd.flat import flat_csv
from labreview.documents.edd.mapping import FIELDS
from labreview.documents.plaintext import delimited, file_name
from labreview.projects.models import Project
from labreview.reviews.dossiers import approved_dossier
from labreview.reviews.models import Approval

EXPORT_KINDS = ("csv", "zip")


def latest_approvals(project: Project) -> QuerySet[Approval]:
    newest = dict(Approval.objects.filter(sdg__project=project).order_by("id").values_list("sdg", "id"))
    return Approval.objects.filter(pk__in=newest.values()).select_related("sdg").order_by("sdg_id")


def export_project(*, user: User, project: Project, kind: str) -> tuple[str, IO[bytes]]:
    """A name and a temporary file. `csv`: every result in one table. `zip`: that, and every revision's package."""
    require_role(user, *READERS)
    if not project.members.filter(pk=user.pk).exists():
        raise ForbiddenError("You are not on this project.")
    approvals = list(latest_approvals(project))
    tables = ReleasedFile.objects.filter(release__approval__in=approvals, kind="csv").select_related("release", "file")
    taken = list(tables)
    stem = file_name(project.code)
    out = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        if kind == "csv":
            out.writelines(_table(approvals, taken))
        else:
            with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
                with archive.open(f"{stem}-results.csv", "w", force_zip64=True) as member:
                    member.writelines(_table(approvals, taken))
                taken += _add_packages(archive, user, project, approvals)
        with transaction.atomic():
            Download.objects.bulk_create(Download(file=file, by=user) for file in taken)
            after = {"kind": kind, "files": [file.name for file in taken]}
            record(user=user, action="project.exported", subject=project, after=after)
    except BaseException:
        out.close()
        raise
    out.seek(0)
    return f"{stem}-results.csv" if kind == "csv" else f"{stem}.zip", out


def _table(approvals: Sequence[Approval], tables: Sequence[ReleasedFile]) -> Iterator[bytes]:
    released = {table.release.approval_id: table.file for table in tables}
    yield delimited([list(FIELDS)])
    for approval in approvals:
        # A worker may still be building the release, and its results must not go missing meanwhile.
        content = files.read(released[approval.pk]) if approval.pk in released else flat_csv(approved_dossier(approval))
        rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""))
        yield delimited(([row.get(name, "") for name in FIELDS] for row in rows), encoding="utf-8")


def _add_packages(
    archive: zipfile.ZipFile, user: User, project: Project, approvals: Sequence[Approval]
) -> list[ReleasedFile]:
    packages, contents, waiting = [], [], {approval.pk: approval for approval in approvals}
    for released in selectors.releases(user).filter(approval__sdg__project=project).order_by("approval_id"):
        package = next(file for file in released.files.all() if file.kind == "package")
        state = "superseded" if released.superseded else "current"
        path = f"{state}/{released.approval.sdg_id}/{package.name}"
        archive.writestr(path, files.read(package.file), zipfile.ZIP_STORED)
        contents.append([released.approval.sdg.name, released.report_id, state, path, package.file_id])
        packages.append(package)
        waiting.pop(released.approval_id, None)
    contents += [[each.sdg.name, "", "approved; its package is not built yet", "", ""] for each in waiting.values()]
    archive.writestr("contents.csv", delimited([["sdg", "report", "state", "path", "sha256"], *contents]))
    return packages
