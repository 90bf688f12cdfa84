"""Submitting, returning, approving and amending."""

from django.db import transaction

from labreview.accounts.models import User
from labreview.accounts.signing import confirm_identity, sign
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError, require_text
from labreview.core.notices import notify
from labreview.core.roles import BENCH, Role
from labreview.jobs.services import enqueue
from labreview.projects.locks import hold, hold_unlocked, mark_stale
from labreview.projects.models import Sdg
from labreview.reviews import dossiers
from labreview.reviews.content import Content, content_of
from labreview.reviews.gathering import inputs_of
from labreview.reviews.models import Approval, Review, Signoff
from labreview.reviews.selectors import members
from labreview.reviews.services.computing import inputs_hash
from labreview.reviews.services.steps import last_submission, take_step

SUBMISSION_MEANING = "Analysed, and submitted for review"
APPROVAL_MEANING = "Reviewed, and approved for release"


def submit(*, user: User, sdg: Sdg, password: str, content_hash: str, comment: str = "") -> Signoff:
    require_role(user, Role.ANALYST)
    confirm_identity(user=user, password=password)
    _catch_missed_change(sdg)
    with transaction.atomic():
        content = content_of(hold_unlocked(sdg, user))
        step = _sign(user, content, content_hash, Signoff.Step.SUBMITTED, comment)
        notify(_others(user, members(sdg, Role.QA)), f"{user} submitted SDG {sdg} for review.", sdg.get_absolute_url())
        return step


@transaction.atomic
def withdraw(*, user: User, sdg: Sdg, reason: str) -> Signoff:
    require_role(user, Role.ANALYST)
    held = _hold_submitted(sdg, user)
    return take_step(held, Signoff.Step.WITHDRAWN, by=user, comment=require_text(reason, "A reason is needed."))


@transaction.atomic
def send_back(*, user: User, sdg: Sdg, comment: str) -> Signoff:
    require_role(user, Role.QA)
    content = content_of(_hold_submitted(sdg, user))
    comment = require_text(comment, "A comment on what to change is needed.")
    # What the officer saw is kept, so that a resubmission can show only what changed.
    step = take_step(
        content.sdg, Signoff.Step.RETURNED, by=user, comment=comment, review=content.review, writings=content.writings
    )
    notify(_others(user, members(sdg, Role.ANALYST)), f"{user} returned SDG {sdg}: {comment}", sdg.get_absolute_url())
    return step


def approve(*, user: User, sdg: Sdg, password: str, content_hash: str, comment: str = "") -> Approval:
    require_role(user, Role.QA)
    confirm_identity(user=user, password=password)
    _catch_missed_change(sdg)
    with transaction.atomic():
        held = _hold_submitted(sdg, user)
        if submitted_by(user, held):
            raise ForbiddenError("You submitted this SDG, so someone else must approve it.")
        content = content_of(held)
        submission = last_submission(held)
        step = _sign(user, content, content_hash, Signoff.Step.APPROVED, comment)
        Review.objects.filter(sdg=sdg, approved=True).update(approved=False)
        Review.objects.filter(sdg=sdg, current=True).update(approved=True)
        amendment = held.signoffs.filter(step=Signoff.Step.AMENDED).last()
        assert step.review and step.signature and submission.signature
        approval = Approval.objects.create(
            sdg=held,
            revision=held.revision,
            review=step.review,
            content_hash=content.hash,
            reason=amendment.comment if amendment else "",
            submission=submission.signature,
            signature=step.signature,
            particulars=dossiers.frozen_particulars(content),
        )
        enqueue("deliverables.release", subject_id=approval.pk, queue="packages", user=user, sdg_id=sdg.pk)
        told = _others(user, members(sdg, Role.ANALYST, Role.MANAGER))
        notify(told, f"{user} approved SDG {sdg}.", sdg.get_absolute_url())
        return approval


@transaction.atomic
def amend(*, user: User, sdg: Sdg, reason: str) -> Signoff:
    """Opens the next revision. The approved one stays in force until the next is approved."""
    require_role(user, *BENCH)
    held = hold(sdg, user)
    if held.status != Sdg.Status.APPROVED:
        raise ConflictError(f"SDG {sdg} is {held.status}; only an approved SDG is amended.")
    step = take_step(held, Signoff.Step.AMENDED, by=user, comment=require_text(reason, "A reason is needed."))
    mark_stale([sdg.pk], user)
    told = _others(user, members(sdg, Role.ANALYST, Role.QA))
    notify(told, f"{user} opened an amendment of SDG {sdg}: {step.comment}", sdg.get_absolute_url())
    return step


def submitted_by(user: User, sdg: Sdg) -> bool:
    """Any submission of this revision counts, or two people could pass an SDG back and forth."""
    return sdg.signoffs.filter(step=Signoff.Step.SUBMITTED, revision=sdg.revision, by=user).exists()


def _sign(user: User, content: Content, seen_hash: str, step: Signoff.Step, comment: str) -> Signoff:
    review = content.require_reviewed()
    content.require_seen(seen_hash)
    if missing := [
        item.detail or item.label for item in dossiers.checklist_of(content) if item.blocking and not item.done
    ]:
        raise RefusedError("This SDG is not ready to be signed.", missing)
    role, meaning = (Role.QA, APPROVAL_MEANING) if step == Signoff.Step.APPROVED else (Role.ANALYST, SUBMISSION_MEANING)
    sdg = content.sdg
    signature = sign(
        user=user, subject=sdg, role=role, meaning=meaning, content_hash=content.hash, comment=comment, sdg_id=sdg.pk
    )
    return take_step(sdg, step, by=user, comment=comment, signature=signature, review=review, writings=content.writings)


def _catch_missed_change(sdg: Sdg) -> None:
    """Some changes reach an SDG through a job. Before signing, look at the inputs themselves."""
    now = Sdg.objects.get(pk=sdg.pk)
    reviewed = now.reviews.filter(current=True).values_list("inputs_hash", flat=True).first()
    if reviewed and not now.stale and reviewed != inputs_hash(inputs_of(now)):
        with transaction.atomic():
            mark_stale([sdg.pk])


def _hold_submitted(sdg: Sdg, user: User) -> Sdg:
    held = hold(sdg, user)
    if held.status != Sdg.Status.SUBMITTED:
        raise ConflictError(f"SDG {sdg} is {held.status}, not submitted.")
    return held


def _others(user: User, people: list[User]) -> list[User]:
    return [person for person in people if person != user]
