"""Starting and changing projects."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import ForbiddenError, require_reason
from labreview.core.roles import BENCH, Role
from labreview.laboratory.writing import change, create
from labreview.projects.locks import take_turn
from labreview.projects.models import Project, Sdg
from labreview.projects.services.sdgs import follow_receipt


def hold_project(project: Project, user: User) -> Project:
    if not Project.objects.for_user(user).filter(pk=project.pk).exists():
        raise ForbiddenError("You are not on this project.")
    return Project.objects.select_for_update(no_key=True).get(pk=project.pk)


@transaction.atomic
def create_project(*, user: User, code: str, name: str, members: Iterable[User] = (), **details: Any) -> Project:
    """An analyst or QA officer who starts a project is on it."""
    require_role(user, *BENCH, Role.ADMIN)
    project = Project(code=code, name=name, **details)
    create(user, project, "project.created")
    _set_members(user, project, [*members, user] if user.has_role(*BENCH) else members, "")
    return project


@transaction.atomic
def update_project(
    *,
    user: User,
    project: Project,
    version: int,
    reason: str,
    members: Iterable[User] | None = None,
    **details: Any,
) -> Project:
    require_role(user, Role.QA, Role.ADMIN)
    require_reason(reason)
    held = hold_project(project, user)
    changed = change(user, held, details, version=version, action="project.changed", reason=reason)
    if members is not None and _set_members(user, held, members, reason) and not changed:
        held.advance_from(version)
        held.save(update_fields=["version"])
    if "turnaround_days" in changed:
        take_turn()
        for sdg in held.sdgs.exclude(status=Sdg.Status.APPROVED).select_for_update(no_key=True).order_by("pk"):
            follow_receipt(user, sdg)
    return held


def _set_members(user: User, project: Project, members: Iterable[User], reason: str) -> bool:
    people = set(members)
    before, after = ({"members": sorted(one.username for one in side)} for side in (project.members.all(), people))
    if before == after:
        return False
    project.members.set(people)
    record(user=user, action="project.members_changed", subject=project, reason=reason, before=before, after=after)
    return True
