"""What every writer of an SDG's inputs calls: hold it, check the lock, and ask for a new review."""

from collections.abc import Iterable

from django.db import connection
from django.db.models import F

from labreview.accounts.models import User
from labreview.core.errors import ForbiddenError, LockedError
from labreview.jobs.services import enqueue
from labreview.projects.models import Sdg

_TURN = 0x6C6162_03


def take_turn() -> None:
    """Writers of SDGs' inputs go one at a time, until their transactions end. SQLite does this by itself.

    Which SDGs a change reaches is known only part of the way through it, so they cannot be held in one order, and two
    changes at once would each miss the SDGs that the other brings in. Call this before looking. A project, study,
    instrument or upload is held before the turn is taken, and never after. Storing a review or a release holds one
    SDG, and needs no turn.
    """
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_TURN])


def hold(sdg: Sdg, user: User) -> Sdg:
    """The SDG as it is now, held against other writers until the transaction ends."""
    if not Sdg.objects.for_user(user).filter(pk=sdg.pk).exists():
        raise ForbiddenError("You are not on this SDG's project.")
    take_turn()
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
    take_turn()
    for sdg_id in sorted(set(sdg_ids)):
        Sdg.objects.filter(pk=sdg_id).update(changes=F("changes") + 1)
        enqueue("reviews.review_sdg", subject_id=sdg_id, user=user, sdg_id=sdg_id)
