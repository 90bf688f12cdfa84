"""Electronic signatures: `confirm_identity` first, then `sign` in the transaction that acts on the signature."""

from django.db import models, transaction

from labreview.accounts import identity
from labreview.accounts.models import User
from labreview.audit.models import Signature
from labreview.audit.services import record, snapshot
from labreview.core.errors import ForbiddenError
from labreview.core.roles import Role


def confirm_identity(*, user: User, password: str) -> None:
    """Call this outside any transaction: a rollback would undo the count of failures."""
    identity.confirm(user, password, purpose="signature")


@transaction.atomic
def sign(
    *,
    user: User,
    subject: models.Model,
    meaning: str,
    content_hash: str,
    comment: str = "",
    sdg_id: int | None = None,
    role: str | None = None,
) -> Signature:
    """`role` is the capacity in which the person signs; without it, all their roles are printed."""
    if not user.has_role(*([role] if role else Role)):
        raise ForbiddenError("Your account may not give this signature.")
    signature = Signature.objects.create(
        user=user,
        printed_name=user.display_name,
        role=str(Role(role).label) if role else ", ".join(user.role_labels),
        meaning=meaning,
        subject_type=subject._meta.label_lower,
        subject_id=subject.pk,
        content_hash=content_hash,
        comment=comment,
    )
    record(user=user, action="signature.given", subject=signature, after=snapshot(signature), sdg_id=sdg_id)
    return signature
