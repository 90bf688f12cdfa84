"""The narrative's edits, and the documents that are bound into the package."""

from uuid import uuid4

from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import RefusedError, require_text
from labreview.core.roles import Role
from labreview.documents.dossier import ATTACHMENT_KINDS
from labreview.documents.pdf.attachments import AttachmentError, check_attachment
from labreview.projects.locks import hold_unlocked
from labreview.projects.models import Sdg
from labreview.reviews.content import MODIFICATION, content_of
from labreview.reviews.dossiers import narrative_of
from labreview.reviews.models import Attachment, NarrativeEdit

LARGEST_ATTACHMENT = 50 * 2**20


@transaction.atomic
def edit_narrative(
    *, user: User, sdg: Sdg, key: str, text: str, content_hash: str, heading: str = "", reason: str = ""
) -> None:
    """An empty key adds a paragraph. Empty text goes back to the draft, or removes an added paragraph."""
    require_role(user, Role.ANALYST)
    content = content_of(hold_unlocked(sdg, user))
    content.require_reviewed()
    content.require_seen(content_hash)
    text = text.replace("\r\n", "\n").strip()
    if key.startswith(MODIFICATION):
        method = content.part(key.removeprefix(MODIFICATION)).inputs.method
        heading, before, drafted = f"Modifications of {method.title}", content.modifications.get(method.key, ""), ""
    elif key:
        paragraph = next((each for each in narrative_of(content) if each.key == key), None)
        if paragraph is None:
            raise RefusedError(f"The narrative has no paragraph {key!r}.")
        heading, before = paragraph.heading, paragraph.text
        drafted = paragraph.drafted if paragraph.edited else paragraph.text
    else:
        heading = require_text(heading, "A heading is needed.")
        require_text(text, "The paragraph's text is needed.")
        key, before, drafted = f"added:{uuid4().hex[:12]}", "", ""
    NarrativeEdit.objects.filter(sdg=sdg, key=key).delete()
    if text and text != drafted:
        NarrativeEdit.objects.create(sdg=sdg, by=user, key=key, heading=heading, text=text, drafted=drafted)
    record(
        user=user,
        action="narrative.edited",
        subject=sdg,
        before={heading: before},
        after={heading: text or drafted},
        reason=reason,
        sdg_id=sdg.pk,
    )


def attach(*, user: User, sdg: Sdg, kind: str, name: str, content: bytes) -> Attachment:
    require_role(user, Role.ANALYST)
    if kind not in ATTACHMENT_KINDS:
        raise RefusedError(f"An attachment's kind is one of: {', '.join(ATTACHMENT_KINDS)}.")
    if len(content) > LARGEST_ATTACHMENT:
        raise RefusedError(
            f"{name} is larger than {LARGEST_ATTACHMENT // 2**20} MB. Scan it at a lower resolution, or in parts."
        )
    try:
        pages = check_attachment(name, content)
    except AttachmentError as error:
        raise RefusedError(str(error)) from error
    with transaction.atomic():
        hold_unlocked(sdg, user)
        attachment, added = Attachment.objects.get_or_create(
            sdg=sdg, file=files.store(content), defaults={"by": user, "kind": kind, "name": name[:255], "pages": pages}
        )
        if added:
            record(user=user, action="attachment.added", subject=attachment, after=_facts(attachment), sdg_id=sdg.pk)
        elif attachment.kind != kind:  # a file is bound once, so attaching it again moves it
            before, attachment.kind = _facts(attachment), kind
            attachment.save(update_fields=["kind"])
            after = _facts(attachment)
            record(user=user, action="attachment.moved", subject=attachment, before=before, after=after, sdg_id=sdg.pk)
        return attachment


@transaction.atomic
def detach(*, user: User, attachment: Attachment, reason: str) -> None:
    """The file itself stays stored, under the hash that the audit entry gives."""
    require_role(user, Role.ANALYST)
    sdg = hold_unlocked(attachment.sdg, user)
    reason = require_text(reason, "A reason is needed.")
    record(
        user=user,
        action="attachment.removed",
        subject=attachment,
        before=_facts(attachment),
        reason=reason,
        sdg_id=sdg.pk,
    )
    attachment.delete()


def _facts(attachment: Attachment) -> dict[str, object]:
    return snapshot(attachment, "kind", "name", "file_id")
