"""Decisions made on an SDG's pages. They are kept with the batches, since one on a control serves every SDG."""

from collections.abc import Sequence

from django.db import transaction
from django.db.models import Q

from labreview.accounts.models import User
from labreview.batches import decisions
from labreview.batches.decisions import Choice
from labreview.batches.decisions import preview as preview
from labreview.batches.models import Decision
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, LockedError
from labreview.core.roles import BENCH, Role
from labreview.projects.locks import hold, require_unlocked
from labreview.projects.models import Sdg
from labreview.reviews.content import Content, content_of


@transaction.atomic
def decide(
    *, user: User, sdg: Sdg, method: str, choices: Sequence[Choice], reason: str, content_hash: str
) -> list[Decision]:
    """All of them or none. A new decision replaces an earlier one on the same thing."""
    held, role = hold_for_decision(sdg, user)
    content = content_of(held)
    content.require_reviewed()
    content.require_seen(content_hash)
    return decisions.store(user=user, role=role, part=content.part(method), choices=choices, reason=reason, sdg=held)


@transaction.atomic
def withdraw(*, user: User, sdg: Sdg, decision_id: int, reason: str) -> None:
    held, _ = hold_for_decision(sdg, user)
    decisions.withdraw(user=user, decision=in_force(content_of(held), decision_id), reason=reason, sdg=held)


def in_force(content: Content, decision_id: int) -> Decision:
    used = {each.id for part in content.parts for each in part.inputs.decisions}
    row: Decision | None = Decision.objects.filter(
        Q(sdg=content.sdg) | Q(pk__in=used), pk=decision_id, withdrawn=False
    ).first()
    if row is None:
        raise ConflictError("That decision is not in force on this SDG.")
    return row


def hold_for_decision(sdg: Sdg, user: User) -> tuple[Sdg, Role]:
    """The held SDG, and the role in which this person decides."""
    require_role(user, *BENCH)
    held = hold(sdg, user)
    if held.status == Sdg.Status.SUBMITTED and user.has_role(Role.QA):
        if held.signoffs.filter(step="submitted", revision=held.revision, by=user).exists():
            raise LockedError(f"You submitted SDG {sdg}. Withdraw it to change it.")
        return held, Role.QA
    require_unlocked(held)
    return held, Role.ANALYST if user.has_role(Role.ANALYST) else Role.QA
