"""What every writer of an SDG's inputs calls: hold it, check the lock, and ask for a new review."""

from collections.abc import Iterable

from django.db.models import F

from labreview.accounts.models import User
from labreview.core.errors import ForbiddenError, LockedError
from labreview.jobs.services import enqueue
from labreview.projects.models import Sdg


def hold(sdg: Sdg, user: User) -> Sdg:
    """The SDG as it is now, held against other writers until the transaction ends."""
    if not Sdg.objects.for_user(user).filter(pk=sdg.pk).exists():
        raise ForbiddenError("You are not on this SDG's project.")
    return Sdg.objects.select_for_update(no_key=True).get(pk=sdg.pk)


def require_unlocked(sdg: Sdg) -> None:
    if sdg.status == Sdg.Status.APPROVED:
        raise LockedError(f"SDG {sdg} is approved and locked. Open an amendment to change it.")
    if sdg.status == Sdg.Status.SUBMITTED:
        raise LockedError(f"SDG {sdg} is submitted. Withdraw it, or have it returned, to change it.")


def hold_unlocked(sdg: Sdg, user: User) -> Sdg:
    held = hold(sdg, user)
    require_unlocked(held)
    return held


def mark_stale(sdg_ids: Iterable[int], user: User | None = None) -> None:
    """Call in the transaction that changed an input. An approved SDG is not changed by this, only flagged."""
    for sdg_id in sorted(set(sdg_ids)):  # one order, so that two writers cannot deadlock
        Sdg.objects.filter(pk=sdg_id).update(changes=F("changes") + 1)
        enqueue("reviews.review_sdg", subject_id=sdg_id, user=user, sdg_id=sdg_id)
