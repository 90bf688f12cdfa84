"""Submitting, returning and approving."""

from collections.abc import Collection

from django.db import transaction

from labreview.accounts.models import User
from labreview.accounts.signing import confirm_identity, sign
from labreview.audit.services import record, seal_approved
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError, refuse_any, require_text
from labreview.core.notices import notify
from labreview.core.roles import Role
from labreview.documents.checklist import Item
from labreview.engine.editions import NEWEST
from labreview.jobs.services import enqueue
from labreview.projects.locks import hold, hold_unlocked, mark_stale
from labreview.projects.models import Sdg
from labreview.reviews import dossiers, readiness
from labreview.reviews.authorship import barred
from labreview.reviews.content import Content, content_of
from labreview.reviews.gathering import inputs_of
from labreview.reviews.hand_edits import unaccepted
from labreview.reviews.models import Approval, Review, Signoff
from labreview.reviews.selectors import members
from labreview.reviews.services.amendments import amend as amend
from labreview.reviews.services.computing import inputs_hash
from labreview.reviews.services.remarks import keep_inherited_answers, record_acceptances
from labreview.reviews.services.steps import last_submission, take_step

SUBMISSION_MEANING = "Analysed, and submitted for review"
APPROVAL_MEANING = "Reviewed, and approved for release"


def submit(
    *, user: User, sdg: Sdg, password: str, content_hash: str, comment: str = "", names_checked: bool = False
) -> Signoff:
    """With `names_checked`, the submitter vouches that what looks like another project's name is not one."""
    require_role(user, Role.ANALYST)
    confirm_identity(user=user, password=password)
    _catch_missed_change(sdg)
    with transaction.atomic():
        content = content_of(hold_unlocked(sdg, user))
        items = _require_ready(content, content_hash)
        if named := next((item.detail for item in items if item.key == readiness.NAMES and not item.done), ""):
            if not names_checked:
                raise RefusedError("The client would read another project's name. Remove it first.", [named])
            record(user=user, action="sdg.names_vouched_for", subject=sdg, after={"found": named}, sdg_id=sdg.pk)
        keep_inherited_answers(content)
        step = _sign(user, content, Signoff.Step.SUBMITTED, comment)
        notify(_others(user, members(sdg, Role.QA)), f"{user} submitted SDG {sdg} for review.", sdg.get_absolute_url())
        return step


@transaction.atomic
def withdraw(*, user: User, sdg: Sdg, reason: str) -> Signoff:
    require_role(user, Role.ANALYST)
    held = _hold_submitted(sdg, user)
    step = take_step(held, Signoff.Step.WITHDRAWN, by=user, comment=require_text(reason, "A reason is needed."))
    take_up_newest_edition(content_of(held), user)
    return step


@transaction.atomic
def send_back(*, user: User, sdg: Sdg, comment: str) -> Signoff:
    require_role(user, Role.QA)
    content = content_of(_hold_submitted(sdg, user))
    comment = require_text(comment, "A comment on what to change is needed.")
    # What the officer saw is kept, so that a resubmission can show only what changed.
    step = take_step(
        content.sdg, Signoff.Step.RETURNED, by=user, comment=comment, review=content.review, writings=content.writings
    )
    take_up_newest_edition(content, user)
    notify(_others(user, members(sdg, Role.ANALYST)), f"{user} returned SDG {sdg}: {comment}", sdg.get_absolute_url())
    return step


def approve(
    *,
    user: User,
    sdg: Sdg,
    password: str,
    content_hash: str,
    comment: str = "",
    accepted_edits: Collection[str] | None = None,
) -> Approval:
    """`accepted_edits` are the failed hand edits that the approver accepts now. With None, signing accepts all."""
    require_role(user, Role.QA)
    confirm_identity(user=user, password=password)
    _catch_missed_change(sdg)
    with transaction.atomic():
        held = _hold_submitted(sdg, user)
        content = content_of(held)
        if why := barred(user, content):
            raise ForbiddenError(why)
        _require_ready(content, content_hash, approving=True)
        waiting = unaccepted(content, user)
        if accepted_edits is not None:
            left = (check.message for check in waiting if check.id not in accepted_edits)
            refuse_any(left, "Accept each hand edit that failed, or return the SDG.")
        record_acceptances(user, content, waiting, by_signature=accepted_edits is None)
        submission = last_submission(held)
        step = _sign(user, content, Signoff.Step.APPROVED, comment)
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
        seal_approved(held)
        return approval


def take_up_newest_edition(content: Content, user: User) -> None:
    """For an SDG that is no longer locked, and so no longer held to the edition that it was signed under."""
    if content.edition < NEWEST:
        mark_stale([content.sdg.pk], user)


def _require_ready(content: Content, seen_hash: str, *, approving: bool = False) -> list[Item]:
    content.require_reviewed()
    content.require_seen(seen_hash)
    items = readiness.checklist_of(content, approving=approving)
    missing = (item.detail or item.label for item in items if item.blocking and not item.done)
    refuse_any(missing, "This SDG is not ready to be signed.")
    return items


def _sign(user: User, content: Content, step: Signoff.Step, comment: str) -> Signoff:
    review = content.require_reviewed()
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
