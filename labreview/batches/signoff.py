"""Signing, returning and approving a calibration or a batch."""

import zlib
from collections.abc import Iterator
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet

from labreview.accounts.models import User
from labreview.accounts.signing import confirm_identity, sign
from labreview.batches import staleness
from labreview.batches.content import Content, Subject, content_of, holder_of
from labreview.batches.gathering import inputs_of_run
from labreview.batches.models import Answer, Batch, Calibration, CurveChoice, Decision, Signable, Signoff
from labreview.batches.screening import require_nameless
from labreview.batches.steps import signatures_in_force, take_step
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError, require_text
from labreview.core.notices import notify
from labreview.core.roles import Role
from labreview.documents.sealing import canonical, digest
from labreview.laboratory.independence import bar_to_approval
from labreview.projects.locks import take_turn
from labreview.runs.models import Run

SIGNING_MEANING = "Analysed, and submitted for review"
APPROVAL_MEANING = "Reviewed, and approved for use"


def submit(*, user: User, subject: Subject, password: str, content_hash: str, comment: str = "") -> Signoff:
    require_role(user, Role.ANALYST)
    confirm_identity(user=user, password=password)
    _catch_missed_change(subject)
    with transaction.atomic():
        content = hold(user, subject, content_hash)
        _require_status(content.subject, Signable.Status.OPEN)
        step = _sign(user, content, Signoff.Step.SIGNED, comment)
        officers = [one for one in User.objects.exclude(pk=user.pk) if one.has_role(Role.QA) and _may_see(one, subject)]
        notify(officers, f"{user} signed {subject.label}. It waits for approval.", subject.get_absolute_url())
        return step


def approve(*, user: User, subject: Subject, password: str, content_hash: str, comment: str = "") -> Signoff:
    require_role(user, Role.QA)
    confirm_identity(user=user, password=password)
    _catch_missed_change(subject)
    with transaction.atomic():
        content = hold(user, subject, content_hash)
        _require_status(content.subject, Signable.Status.SIGNED)
        [signed] = signatures_in_force(content.subject)
        if signed.signature is None or signed.signature.content_hash != content.hash:
            raise ConflictError(f"{subject} changed after it was signed, so it must be signed again.")
        if why := barred(user, content):
            raise ForbiddenError(why)
        step = _sign(user, content, Signoff.Step.APPROVED, comment)
        notify(filter(None, [signed.by]), f"{user} approved {subject.label}.", subject.get_absolute_url())
        return step


@transaction.atomic
def send_back(*, user: User, subject: Subject, comment: str) -> Signoff:
    """For one that is signed, or that was approved by mistake."""
    require_role(user, Role.QA)
    held = _hold_row(user, subject)
    if not (signatures := signatures_in_force(held)):
        raise ConflictError(f"{subject} is not signed, so it cannot be returned.")
    comment = require_text(comment, "A comment on what to change is needed.")
    require_nameless(comment)
    signers = [step.by for step in signatures if step.by and step.by != user]
    notify(signers, f"{user} returned {subject.label}: {comment}", subject.get_absolute_url())
    return take_step(held, Signoff.Step.RETURNED, by=user, comment=comment)


def hold(user: User, subject: Subject, seen_hash: str) -> Content:
    """The subject as the person saw it, held against other writers until the transaction ends."""
    held = _hold_row(user, subject)
    if staleness.is_stale(holder_of(held)):
        raise ConflictError(f"{subject} is being reviewed again after a change. Wait for that to finish.")
    if isinstance(held, Calibration) and not held.current:
        raise ConflictError(f"{subject} was removed by a correction, or became part of another calibration.")
    content = content_of(held)
    content.require_seen(seen_hash)
    return content


def barred(user: User, content: Content) -> str:
    """Why this person may not approve it; empty if they may."""
    steps = list(content.subject.signoffs.defer("content", "covers"))
    submitters = {step.by_id for step in steps if step.by_id and step.step == Signoff.Step.SIGNED}
    did = next(_contributions(user, content, steps), None)
    return bar_to_approval(
        user, content.subject.label, submitters=submitters, contributors={user.pk: did} if did else {}
    )


def _contributions(user: User, content: Content, steps: list[Signoff]) -> Iterator[str]:
    runs = Run.objects.filter(reference__in={each.run for each in content.injections})
    if runs.filter(Q(saved_by=user) | Q(uploads__owner=user)).exists():
        yield "uploaded or corrected a run"
    controls = [each.key for each in content.controls]
    work: dict[str, QuerySet[Any]] = {
        "made a decision": Decision.objects.filter(Q(injection__in=controls) | Q(calibration__in=controls)),
        "chose a curve": CurveChoice.objects.filter(calibration__in=controls),
        "answered a check": Answer.objects.filter(check_id__in=content.covers),
    }
    for what, rows in work.items():
        for at in rows.filter(by=user).values_list("at", flat=True):
            # What a QA officer decides during their own review does not bar them.
            if [step.step for step in steps if step.at <= at][-1:] != [Signoff.Step.SIGNED]:
                yield what


def _sign(user: User, content: Content, step: Signoff.Step, comment: str) -> Signoff:
    subject = content.subject
    if not content.controls:
        raise RefusedError(f"{subject} has no tune, check standard, blank or spike to sign for.")
    if holder_of(subject).run.method.unconfirmed:
        raise RefusedError("Its method was made from files. A QA officer or an administrator must confirm it first.")
    if count := len(content.unanswered):
        raise RefusedError(f"{subject} is not ready to be signed.", [f"Failed checks without an answer: {count}."])
    if comment := comment.strip():
        require_nameless(comment)
    role, meaning = (Role.QA, APPROVAL_MEANING) if step == Signoff.Step.APPROVED else (Role.ANALYST, SIGNING_MEANING)
    signature = sign(user=user, subject=subject, role=role, meaning=meaning, content_hash=content.hash, comment=comment)
    sealed = zlib.compress(content.sealed)
    return take_step(
        subject, step, by=user, comment=comment, signature=signature, content=sealed, covers=content.covers
    )


def _require_status(subject: Subject, status: Signable.Status) -> None:
    if subject.status != status:
        already = "" if subject.status == Signable.Status.OPEN else "already "
        raise ConflictError(f"{subject} is {already}{subject.get_status_display().lower()}.")


def _hold_row(user: User, subject: Subject) -> Subject:
    if not _may_see(user, subject):
        raise ForbiddenError("You are on none of the projects that this instrument serves.")
    take_turn()
    batch = Batch.objects.select_for_update(no_key=True).get(pk=holder_of(subject).pk)
    return batch.calibrations.get(pk=subject.pk) if isinstance(subject, Calibration) else batch


def _may_see(user: User, subject: Subject) -> bool:
    return Batch.objects.for_user(user).filter(pk=holder_of(subject).pk).exists()


def _catch_missed_change(subject: Subject) -> None:
    """Most changes reach a run's review through a job. Before signing, look at the inputs themselves."""
    batch = Batch.objects.select_related("run__method").defer("snapshot").get(pk=holder_of(subject).pk)
    if not staleness.is_stale(batch) and batch.inputs_hash != digest(canonical(inputs_of_run(batch.run))):
        with transaction.atomic():
            staleness.mark_runs([batch.reference])
