"""Starting, changing and removing SDGs, and keeping their due dates."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Max, ProtectedError

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.core.access import require_role
from labreview.core.errors import ForbiddenError, RefusedError, require_reason
from labreview.core.roles import BENCH
from labreview.laboratory.models import Laboratory
from labreview.laboratory.writing import change, save_checked
from labreview.projects.locks import hold_unlocked, mark_stale
from labreview.projects.models import Project, Sdg


@transaction.atomic
def create_sdg(*, user: User, project: Project, name: str, due: date | None = None) -> Sdg:
    require_role(user, *BENCH)
    if not project.members.filter(pk=user.pk).exists():
        raise ForbiddenError("You are not on this project.")
    sdg = Sdg(project=project, name=name.strip(), due=due, due_agreed=due is not None)
    save_checked(sdg)
    after = {"project": project.code} | snapshot(sdg, "name", "due")
    record(user=user, action="sdg.created", subject=sdg, after=after, sdg_id=sdg.pk)
    return sdg


@transaction.atomic
def update_sdg(*, user: User, sdg: Sdg, version: int, name: str, due: date | None, reason: str) -> Sdg:
    """With no `due`, the date follows the last receipt again."""
    require_role(user, *BENCH)
    require_reason(reason)
    held = hold_unlocked(sdg, user)
    if name != held.name and held.revision > 1:
        raise RefusedError(f"SDG {held} keeps its name, since a package has been issued under it.")
    values = {"name": name.strip(), "due": due or _due_by_receipt(held), "due_agreed": due is not None}
    changed = change(user, held, values, version=version, action="sdg.changed", reason=reason, sdg_id=held.pk)
    if "name" in changed and held.changes:
        mark_stale([held.pk], user)
    return held


@transaction.atomic
def remove_sdg(*, user: User, sdg: Sdg) -> None:
    """For an SDG that was started by mistake."""
    require_role(user, *BENCH)
    held = hold_unlocked(sdg, user)
    if held.changes:
        raise RefusedError(f"SDG {held} has a history, so its record must stay. It can be renamed and used again.")
    record(user=user, action="sdg.removed", subject=held, before=snapshot(held, "name", "due"), sdg_id=held.pk)
    try:
        held.delete()
    except ProtectedError as error:
        raise RefusedError(f"SDG {sdg} is not empty, so its record must stay.") from error


def _due_by_receipt(sdg: Sdg) -> date | None:
    last = sdg.samples.aggregate(last=Max("received"))["last"]
    if last is None:
        return None
    day: date = last.astimezone(ZoneInfo(Laboratory.current().zone)).date()
    return day + timedelta(days=sdg.project.turnaround_days)


def follow_receipt(user: User, held: Sdg) -> None:
    if held.due_agreed or (due := _due_by_receipt(held)) == held.due:
        return
    before, held.due = snapshot(held, "due"), due
    held.save(update_fields=["due"])
    record(user=user, action="sdg.changed", subject=held, before=before, after={"due": due}, sdg_id=held.pk)
