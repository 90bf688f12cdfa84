"""Putting an upload that labreview did not read into an SDG's package. Whoever does so has opened it first."""

from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from labreview.accounts.models import User
from labreview.audit.selectors import history
from labreview.audit.services import record
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import ForbiddenError, RefusedError
from labreview.core.roles import BENCH, Role
from labreview.deliverables.models import Inclusion
from labreview.deliverables.originals import Source, sources_of
from labreview.projects.locks import hold, require_unlocked
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.runs.selectors import originals_of

_OPENED = "upload.opened"


class Listed(NamedTuple):
    """A file as one person sees it. Its name is empty where it could be that of a project which they are not on."""

    source: Source
    name: str
    opened: bool

    @property
    def id(self) -> int:
        return self.source.row.pk

    @property
    def may_choose(self) -> bool:
        return bool(self.name) and self.source.unread and not self.source.shared

    @property
    def state(self) -> str:
        if self.source.shared:
            return "shared"
        return "included" if self.source.included else "unread" if self.source.unread else "read"


def listed_for(user: User, sdg: Sdg) -> list[Listed]:
    require_role(user, *BENCH)
    if not Sdg.objects.for_user(user).filter(pk=sdg.pk).exists():
        raise ForbiddenError("You are not on this SDG's project.")
    approval = sdg.approvals.first() if sdg.status == Sdg.Status.APPROVED else None
    sources = sources_of(sdg, content_of(sdg).parts, approval.approved_at if approval else timezone.now())
    visible = {row.pk for run in {each.row.run for each in sources} for row in originals_of(user, run)}
    entries = history(sdg).filter(action=_OPENED, username=user.username).values_list("after", flat=True)
    opened = {after["sha256"] for after in entries if after}
    return [
        Listed(each, each.row.path if each.ships or each.row.pk in visible else "", each.row.file_id in opened)
        for each in sources
    ]


def included_in(sdg: Sdg) -> list[Source]:
    """For whoever is about to sign."""
    if not Inclusion.objects.filter(sdg=sdg, included=True).exists():
        return []
    return [each for each in sources_of(sdg, content_of(sdg).parts, timezone.now()) if each.included]


def open_upload(*, user: User, sdg: Sdg, upload: int) -> tuple[str, bytes]:
    """Its name and bytes."""
    row = _offered(user, sdg, upload).source.row
    content = files.read(row.file)
    with transaction.atomic():
        record(user=user, action=_OPENED, subject=sdg, after={"file": row.path, "sha256": row.file_id}, sdg_id=sdg.pk)
    return row.path, content


def choose(*, user: User, sdg: Sdg, upload: int, included: bool) -> None:
    """A QA officer may still take a file out while they review."""
    offered = _offered(user, sdg, upload)
    row = offered.source.row
    with transaction.atomic():
        held = hold(sdg, user)
        if included or held.status != Sdg.Status.SUBMITTED or not user.has_role(Role.QA):
            require_unlocked(held)
        if included and not offered.opened:
            raise RefusedError(f"Open {row.path} first, and make sure that it holds nothing of another client.")
        if included != offered.source.included:
            record(
                user=user,
                action="upload.included" if included else "upload.left_out",
                subject=Inclusion.objects.create(sdg=sdg, file=row.file, included=included, by=user),
                after={"file": row.path, "sha256": row.file_id},
                sdg_id=sdg.pk,
            )


def _offered(user: User, sdg: Sdg, upload: int) -> Listed:
    found = next((each for each in listed_for(user, sdg) if each.id == upload), None)
    if found is None:
        raise RefusedError(f"The review of {sdg} rests on no such file. Its run may have been corrected.")
    if found.source.shared or not found.name:
        raise RefusedError("This file may hold another client's samples, so only its hash goes into the package.")
    if not found.may_choose:
        raise RefusedError(f"labreview read {found.name}, so it goes into the package anyway.")
    return found
