"""What people do on a calibration's or a batch's own pages. Signing is in `signoff`."""

from collections.abc import Sequence

from django.db import transaction

from labreview.accounts.models import User
from labreview.batches import answers, decisions, staleness
from labreview.batches.computing import follow_answers
from labreview.batches.content import Content, Subject, holder_of
from labreview.batches.masking import Seen
from labreview.batches.models import Answer, Decision, Signable
from labreview.batches.signoff import hold
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, refuse_any
from labreview.core.roles import BENCH, Role
from labreview.runs.models import Run

CONTROL_DECISIONS = ("reject_injection", "reject_peak", "drop_level")


@transaction.atomic
def answer(*, user: User, subject: Subject, check_ids: Sequence[str], text: str, content_hash: str) -> list[Answer]:
    """The checks are named by the ids that this person is shown."""
    require_role(user, Role.ANALYST)
    content = hold(user, subject, content_hash)
    seen = Seen(user, content.part)
    known = {shown.id: check for check in content.exceptions.values() if (shown := seen.check(check))}
    if not check_ids:
        raise RefusedError("Choose at least one exception.")
    refuse_any((each for each in check_ids if each not in known), f"These are not exceptions of {subject.label}:")
    checks = list({known[each].id: known[each] for each in check_ids}.values())
    rows = answers.store(user=user, part=content.part, checks=checks, text=text)
    follow_answers(holder_of(content.subject), content.part)
    return rows


@transaction.atomic
def decide(
    *, user: User, subject: Subject, choices: Sequence[decisions.Choice], reason: str, content_hash: str
) -> list[Decision]:
    """Rejects a standard or control, or one of its peaks, or drops a level. A sample is decided on in its SDG."""
    require_role(user, *BENCH)
    content = hold(user, subject, content_hash)
    require_about_controls(content, choices)
    return decisions.store(user=user, role=role_of(user, content), part=content.part, choices=choices, reason=reason)


@transaction.atomic
def withdraw_decision(*, user: User, subject: Subject, decision_id: int, reason: str, content_hash: str) -> None:
    require_role(user, *BENCH)
    content = hold(user, subject, content_hash)
    in_force = [made.id for made in content.decisions if made.injection not in _of_samples(content)]
    if not (row := Decision.objects.filter(pk__in=in_force, pk=decision_id, withdrawn=False).first()):
        raise ConflictError(f"That decision is not in force on {subject.label}.")
    decisions.withdraw(user=user, decision=row, reason=reason)


@transaction.atomic
def review_now(*, user: User, run: Run) -> None:
    """For a run whose review stopped, or that has none yet."""
    require_role(user, *BENCH)
    staleness.mark_runs([run.reference], user)


def require_about_controls(content: Content, choices: Sequence[decisions.Choice]) -> None:
    keys = {each.key for each in content.controls} - _of_samples(content)
    for choice in choices:
        if choice.get("kind") not in CONTROL_DECISIONS:
            raise RefusedError(f"A decision's kind is one of: {', '.join(CONTROL_DECISIONS)}.")
        if choice.get("injection") not in keys:
            raise RefusedError(
                f"That injection is not a standard, tune, blank or LCS of {content.subject.label}. "
                "A sample and its spikes are decided on in their SDG."
            )


def role_of(user: User, content: Content) -> Role:
    """Someone with both roles acts as a QA officer while the signed work waits for one."""
    reviewing = content.subject.status == Signable.Status.SIGNED and user.has_role(Role.QA)
    return Role.QA if reviewing or not user.has_role(Role.ANALYST) else Role.ANALYST


def _of_samples(content: Content) -> set[str]:
    return {each.key for each in content.injections if each.sample or each.foreign}
