"""Releasing, handing out and mapping deliverables."""

import io
from collections.abc import Callable, Iterator

import msgspec
from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.selectors import chain_head
from labreview.audit.services import record
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError
from labreview.core.models import StoredFile
from labreview.core.notices import notify
from labreview.core.roles import BENCH, Role
from labreview.deliverables import keys, selectors, webhooks
from labreview.deliverables.models import Download, ProjectMapping, Release, ReleasedFile
from labreview.documents.deliverables import KINDS, Deliverable, edd_problems, kinds_of, make, make_all, name_of
from labreview.documents.edd.mapping import EddMapping
from labreview.documents.package.verification import verify
from labreview.documents.package.writing import write_package
from labreview.projects.models import Project, Sdg
from labreview.projects.services import hold_project
from labreview.reviews.models import Approval

READERS = (*BENCH, Role.MANAGER)
MAPPERS = (*BENCH, Role.ADMIN)


def release(*, approval: Approval, report: Callable[[int, str], None] = lambda *_: None) -> Release:
    """However often this runs, and on however many workers at once, an approval gets one release."""
    if existing := Release.objects.filter(approval=approval).first():
        return existing
    key = keys.current_key()
    private = keys.private_key(key)
    dossier = msgspec.structs.replace(selectors.release_dossier(approval), audit_head=str(chain_head()))
    kinds = kinds_of(dossier.edd)
    stored: list[tuple[str, StoredFile]] = []

    def made() -> Iterator[Deliverable]:
        for count, kind in enumerate(kinds):
            report(100 * count // len(kinds), KINDS[kind].label)
            deliverable = make(kind, dossier)
            stored.append((kind, files.store(deliverable.content)))
            yield deliverable

    package = io.BytesIO()
    write_package(package, dossier, made(), key=private)
    if differences := verify(package, expected_fingerprint=key.fingerprint).differences:
        raise RefusedError(
            f"{dossier.report_id} was not released, because its package does not verify.", differences[:10]
        )
    stored.insert(0, ("package", files.store(package.getvalue())))
    problems = msgspec.to_builtins(edd_problems(dossier))

    with transaction.atomic():
        sdg = Sdg.objects.select_for_update(no_key=True).get(pk=approval.sdg_id)
        if existing := Release.objects.filter(approval=approval).first():
            return existing
        released = Release.objects.create(
            approval=approval,
            report_id=dossier.report_id,
            replaces=dossier.revision.replaces,
            changes=list(dossier.revision.changes),
            edd_problems=problems,
            key=key,
            audit_head=dossier.audit_head,
            file_count=len(stored),
        )
        for kind, file in stored:
            ReleasedFile.objects.create(release=released, kind=kind, name=name_of(kind, dossier), file=file)
        after = {"key": key.fingerprint, **{kind: file.sha256 for kind, file in stored}}
        record(user=None, action="release.made", subject=released, after=after, reason=approval.reason, sdg_id=sdg.pk)
        webhooks.announce(released)
        replacing = f" It replaces {released.replaces}." if released.replaces else ""
        people = (person for person in sdg.project.members.all() if person.has_role(*READERS))
        notify(people, f"Report {released} is ready to download.{replacing}", released.get_absolute_url())
    return released


def download(*, user: User, file: ReleasedFile) -> Deliverable:
    """The bytes never change; only the name says that a later revision has replaced them."""
    require_role(user, *READERS)
    released = selectors.releases(user).filter(pk=file.release_id).first()
    if released is None:
        raise ForbiddenError("You are not on this report's project.")
    content = files.read(file.file)
    with transaction.atomic():
        record(
            user=user,
            action="deliverable.downloaded",
            subject=file,
            after={"sha256": file.file_id},
            sdg_id=released.approval.sdg_id,
            also=[Download.objects.create(file=file, by=user)],
        )
    name = f"SUPERSEDED-{file.name}" if released.superseded else file.name
    return Deliverable(kind=file.kind, name=name, content=content)


def require_drafts(user: User, sdg: Sdg) -> None:
    require_role(user, *BENCH)
    if not Sdg.objects.for_user(user).filter(pk=sdg.pk).exists():
        raise ForbiddenError("You are not on this SDG's project.")
    if sdg.stale:
        raise ConflictError(f"The review of {sdg} is being computed again. Try again when it has finished.")
    if not sdg.reviews.filter(current=True, result__isnull=False).exists():
        raise ConflictError(f"{sdg} has no results yet. Log its samples and upload a run first.")


def draft(*, user: User, sdg: Sdg, kind: str) -> Deliverable:
    require_drafts(user, sdg)
    if sdg.status == Sdg.Status.APPROVED:
        raise ConflictError(f"{sdg} is approved, so it has no drafts. Download its released deliverables.")
    dossier = selectors.draft_dossier(sdg, with_files=kind in ("package", "data_package"))
    if kind == "package":
        package = io.BytesIO()
        write_package(package, dossier, make_all(dossier))
        deliverable = Deliverable(kind=kind, name=name_of(kind, dossier), content=package.getvalue())
    elif kind in kinds_of(dossier.edd):
        deliverable = make(kind, dossier)
    else:
        raise RefusedError(
            f"This project has no such deliverable. Choose from package, {', '.join(kinds_of(dossier.edd))}."
        )
    with transaction.atomic():
        record(user=user, action="draft.downloaded", subject=sdg, after={"file": deliverable.name}, sdg_id=sdg.pk)
    return deliverable


@transaction.atomic
def set_mapping(*, user: User, project: Project, mapping: EddMapping, version: int, reason: str = "") -> ProjectMapping:
    """It holds for drafts and later releases; what has been released stays as it is."""
    require_role(user, *MAPPERS)
    row = selectors.mapping_of(hold_project(project, user))
    row.advance_from(version)
    before = msgspec.structs.asdict(row.mapping)
    # Every setting is written out, so that a later change of a default leaves this project as it was.
    row.definition = msgspec.to_builtins(msgspec.structs.asdict(mapping))
    row.save()
    record(user=user, action="edd_mapping.changed", subject=row, before=before, after=row.definition, reason=reason)
    return row
