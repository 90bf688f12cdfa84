"""Moving a calibration or a batch from one status to the next."""

from typing import Any

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.batches.content import Content, Subject
from labreview.batches.models import Calibration, Signable, Signoff
from labreview.core.notices import notify

_LEADS_TO = {
    Signoff.Step.SIGNED: Signable.Status.SIGNED,
    Signoff.Step.RETURNED: Signable.Status.OPEN,
    Signoff.Step.APPROVED: Signable.Status.APPROVED,
    Signoff.Step.WITHDRAWN: Signable.Status.OPEN,
}


def take_step(subject: Subject, step: Signoff.Step, *, by: User | None, comment: str = "", **signed: Any) -> Signoff:
    """Call with the subject's batch held."""
    kind = "calibration" if isinstance(subject, Calibration) else "batch"
    before = {"status": subject.status}
    subject.status = _LEADS_TO[step]
    subject.save(update_fields=["status"])
    after = {"status": subject.status}
    taken = Signoff.objects.create(step=step, by=by, comment=comment, **{kind: subject}, **signed)
    record(user=by, action=f"{kind}.{step}", subject=subject, before=before, after=after, reason=comment, also=[taken])
    return taken


def signatures_in_force(subject: Subject) -> list[Signoff]:
    """The analyst's, then the approver's, as far as they have been given and still stand."""
    count = {Signable.Status.SIGNED: 1, Signable.Status.APPROVED: 2}.get(Signable.Status(subject.status), 0)
    latest = subject.signoffs.select_related("signature", "by").defer("content").order_by("-id")[:count]
    return list(latest)[::-1]


def bring_up_to_date(content: Content) -> None:
    """Counts its failures, and withdraws the signatures if it is no longer what was signed."""
    subject = content.subject
    subject.failures, subject.unanswered = len(content.failures), len(content.unanswered)
    subject.signable = bool(content.controls)
    subject.save(update_fields=["failures", "unanswered", "signable"])
    if any(step.signature and step.signature.content_hash != content.hash for step in signatures_in_force(subject)):
        withdraw_signatures(subject, "An injection, standard, choice, decision or answer changed after it was signed.")


def withdraw_signatures(subject: Subject, why: str) -> None:
    if signers := [step.by for step in signatures_in_force(subject) if step.by]:
        take_step(subject, Signoff.Step.WITHDRAWN, by=None, comment=why)
        notify(signers, f"{subject} needs signing again. {why}", subject.get_absolute_url())
