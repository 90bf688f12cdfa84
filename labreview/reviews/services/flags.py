"""Clearing the flag of an approved SDG whose inputs have changed."""

from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, require_text
from labreview.core.roles import Role
from labreview.projects.locks import hold
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.reviews.differences import since_last_look


def flagged_hash(sdg: Sdg) -> str:
    """That of the review which its changed inputs give."""
    return sdg.reviews.values_list("hash", flat=True).first() or ""


@transaction.atomic
def clear_flag(*, user: User, sdg: Sdg, reason: str, seen: str = "") -> Sdg:
    """The report stands. A further change flags the SDG again. `seen` is the `flagged_hash` that was looked at."""
    require_role(user, Role.QA)
    held = hold(sdg, user)
    reason = require_text(reason, "Say why the report needs no amendment.")
    if not held.flagged:
        raise ConflictError(f"SDG {sdg} is not flagged.")
    if held.stale or seen not in ("", flagged_hash(held)):
        raise ConflictError(f"An input of SDG {sdg} has changed again. Look at what an amendment would now change.")
    found = since_last_look(content_of(held))
    held.flagged, held.cleared_hash = False, flagged_hash(held)
    held.save(update_fields=["flagged", "cleared_hash"])
    record(
        user=user,
        action="sdg.flag_cleared",
        subject=held,
        before={"flagged": True},
        after={"flagged": False, "left_as_reported": found.lines if found else []},
        reason=reason,
        sdg_id=held.pk,
    )
    return held
