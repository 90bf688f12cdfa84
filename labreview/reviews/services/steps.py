"""Moving an SDG from one status to the next."""

from typing import Any

from django.utils import timezone

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.projects.models import Sdg
from labreview.reviews.models import Review, Signoff

_LEADS_TO = {
    Signoff.Step.SUBMITTED: Sdg.Status.SUBMITTED,
    Signoff.Step.WITHDRAWN: Sdg.Status.OPEN,
    Signoff.Step.RETURNED: Sdg.Status.RETURNED,
    Signoff.Step.APPROVED: Sdg.Status.APPROVED,
    Signoff.Step.AMENDED: Sdg.Status.OPEN,
    Signoff.Step.CANCELLED: Sdg.Status.APPROVED,
}


def take_step(sdg: Sdg, step: Signoff.Step, *, by: User | None, comment: str = "", **signed: Any) -> Signoff:
    """Call with the SDG held."""
    before = snapshot(sdg, "status", "revision")
    sdg.status, sdg.status_since = _LEADS_TO[step], timezone.now()
    if step == Signoff.Step.AMENDED:
        sdg.revision, sdg.flagged = sdg.revision + 1, False
    elif step == Signoff.Step.CANCELLED:
        sdg.revision -= 1
    sdg.save(update_fields=["status", "status_since", "revision", "flagged"])
    if review := signed.get("review"):
        Review.objects.filter(pk=review.pk).update(signed=True)
    after = snapshot(sdg, "status", "revision")
    record(user=by, action=f"sdg.{step}", subject=sdg, before=before, after=after, reason=comment, sdg_id=sdg.pk)
    return Signoff.objects.create(sdg=sdg, revision=sdg.revision, step=step, by=by, comment=comment, **signed)


def last_submission(sdg: Sdg) -> Signoff:
    return sdg.signoffs.filter(step=Signoff.Step.SUBMITTED).latest("id")
