"""Answers, acceptances and comments."""

from collections.abc import Sequence

from django.db import transaction
from django.db.models import Q

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.batches import answers as batch_answers
from labreview.batches.screening import names_in
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, require_text
from labreview.core.roles import BENCH, Role
from labreview.engine.outputs import Check
from labreview.projects.locks import hold, hold_unlocked
from labreview.projects.models import Sdg
from labreview.reviews.content import Content, content_of
from labreview.reviews.models import Acceptance, Answer, Comment
from labreview.reviews.selectors import acceptances


@transaction.atomic
def answer(*, user: User, sdg: Sdg, check_ids: Sequence[str], text: str, content_hash: str) -> list[str]:
    """An answer on a calibration or control serves every SDG that rests on it, unless it names a client.

    Gives the names that kept it to this SDG.
    """
    require_role(user, Role.ANALYST)
    content = content_of(hold_unlocked(sdg, user))
    content.require_seen(content_hash)
    text = require_text(text, "An answer is needed.")
    # An edit of the narrative takes no answer, which would be printed in the narrative.
    own = {check.id: check for check in _chosen(content, check_ids) if check.id not in content.narrative_edits}
    earlier, names = content.written_answers, None
    for part in content.parts:
        checks = [check for check in part.review.checks if check.id in own]
        if shared := batch_answers.shared_ids(part, checks):
            names = names_in(text) if names is None else names
            if not names:
                Answer.objects.filter(sdg=sdg, check_id__in=shared).delete()
                batch_answers.store(user=user, part=part, checks=[own.pop(key) for key in shared], text=text, sdg=sdg)
    for check in own.values():
        Answer.objects.filter(sdg=sdg, check_id=check.id).delete()
        given = Answer.objects.create(sdg=sdg, by=user, check_id=check.id, finding=check.message, text=text)
        old = {"text": earlier[check.id].text} if check.id in earlier else None
        record(user=user, action="check.answered", subject=given, before=old, after={"text": text}, sdg_id=sdg.pk)
    return names or []


def keep_inherited_answers(content: Content) -> None:
    """At submission. A later answer on the batch then changes nothing that was signed."""
    inherited = {key: each for key, each in content.written_answers.items() if each.shared}
    Answer.objects.filter(Q(inherited=True) | Q(check_id__in=inherited), sdg=content.sdg).delete()
    for check_id, each in inherited.items():
        finding = content.exceptions[check_id].message
        row = Answer.objects.create(
            sdg=content.sdg, by=each.by, check_id=check_id, finding=finding, text=each.text, inherited=True
        )
        Answer.objects.filter(pk=row.pk).update(at=each.at)


@transaction.atomic
def accept(*, user: User, sdg: Sdg, check_ids: Sequence[str], content_hash: str, text: str = "") -> None:
    """`text` is kept as a comment on each."""
    require_role(user, Role.QA)
    content = content_of(hold(sdg, user))
    if content.sdg.status != Sdg.Status.SUBMITTED:
        raise ConflictError(f"SDG {sdg} is {content.sdg.status}; exceptions are accepted while it is submitted.")
    content.require_seen(content_hash)
    checks, already = _chosen(content, check_ids), acceptances(content, by=user)
    record_acceptances(user, content, [check for check in checks if check.id not in already])
    for check in checks if text.strip() else ():
        comment(user=user, sdg=sdg, text=text, about=check.id, label=check.message)


def record_acceptances(user: User, content: Content, checks: Sequence[Check], *, by_signature: bool = False) -> None:
    for check in checks:
        text, sdg = content.answers.get(check.id, ""), content.sdg
        given = Acceptance.objects.create(
            sdg=sdg, by=user, check_id=check.id, finding=check.message, answer=text, by_signature=by_signature
        )
        action = "check.accepted_by_signature" if by_signature else "check.accepted"
        record(user=user, action=action, subject=given, after={"answer": text}, sdg_id=sdg.pk)


@transaction.atomic
def comment(*, user: User, sdg: Sdg, text: str, about: str = "", label: str = "") -> Comment:
    """Comments are a conversation within the laboratory: they are not signed, and no deliverable carries them."""
    require_role(user, *BENCH)
    hold(sdg, user)
    text, about, label = (each.replace("\0", "") for each in (text, about, label))
    made = Comment.objects.create(
        sdg=sdg, by=user, about=about, label=label, text=require_text(text, "A comment is needed.")
    )
    record(user=user, action="comment.added", subject=made, after={"text": made.text}, sdg_id=sdg.pk)
    return made


def _chosen(content: Content, check_ids: Sequence[str]) -> list[Check]:
    if not check_ids:
        raise RefusedError("Choose at least one exception.")
    if unknown := [check_id for check_id in check_ids if check_id not in content.exceptions]:
        raise RefusedError("These are not exceptions of this SDG:", unknown)
    return [content.exceptions[check_id] for check_id in dict.fromkeys(check_ids)]
