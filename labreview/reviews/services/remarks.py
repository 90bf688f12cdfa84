"""Answers, acceptances and comments."""

from collections.abc import Sequence

from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record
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
def answer(*, user: User, sdg: Sdg, check_ids: Sequence[str], text: str, content_hash: str) -> None:
    require_role(user, Role.ANALYST)
    content = content_of(hold_unlocked(sdg, user))
    content.require_seen(content_hash)
    text = require_text(text, "An answer is needed.")
    for check in _chosen(content, check_ids):
        before = content.written_answers.get(check.id)
        Answer.objects.filter(sdg=sdg, check_id=check.id).delete()
        given = Answer.objects.create(sdg=sdg, by=user, check_id=check.id, finding=check.message, text=text)
        old = before and {"text": before.text}
        record(user=user, action="check.answered", subject=given, before=old, after={"text": text}, sdg_id=sdg.pk)


@transaction.atomic
def accept(*, user: User, sdg: Sdg, check_ids: Sequence[str], content_hash: str) -> None:
    require_role(user, Role.QA)
    content = content_of(hold(sdg, user))
    if content.sdg.status != Sdg.Status.SUBMITTED:
        raise ConflictError(f"SDG {sdg} is {content.sdg.status}; exceptions are accepted while it is submitted.")
    content.require_seen(content_hash)
    already = acceptances(content)
    for check in _chosen(content, check_ids):
        if check.id not in already:
            text = content.answers.get(check.id, "")
            given = Acceptance.objects.create(sdg=sdg, by=user, check_id=check.id, finding=check.message, answer=text)
            record(user=user, action="check.accepted", subject=given, after={"answer": text}, sdg_id=sdg.pk)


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
