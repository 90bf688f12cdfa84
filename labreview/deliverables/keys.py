"""The laboratory's signing key. It lives in the database, which every worker shares and every backup holds."""

import base64
import hmac

from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from django.conf import settings
from django.db import IntegrityError, transaction

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, require_text
from labreview.core.roles import Role
from labreview.deliverables.models import SigningKey
from labreview.documents.package.keys import fingerprint, public_pem


def current_key() -> SigningKey:
    """The first release makes one, unless an administrator already has."""
    return SigningKey.objects.first() or _make(1, None, "") or SigningKey.objects.get(number=1)


def private_key(key: SigningKey) -> Ed25519PrivateKey:
    try:
        return Ed25519PrivateKey.from_private_bytes(_cipher().decrypt(key.sealed))
    except InvalidToken as error:
        raise RefusedError(
            "The signing key cannot be opened, because the installation's secret key is not the one it was made under. "
            "Restore that secret key, or have an administrator make a new signing key; then retry."
        ) from error


def make_key(*, user: User, reason: str) -> SigningKey:
    require_role(user, Role.ADMIN)
    require_text(reason, "Say why a new key is made.")
    latest = SigningKey.objects.first()
    key = _make(latest.number + 1 if latest else 1, user, reason.strip())
    if key is None:
        raise ConflictError("Someone else has just made a key. Reload the page.")
    return key


def _make(number: int, user: User | None, reason: str) -> SigningKey | None:
    """None if another process made this one first."""
    private = Ed25519PrivateKey.generate()
    try:
        with transaction.atomic():
            key = SigningKey.objects.create(
                number=number,
                fingerprint=fingerprint(private.public_key()),
                public_key=public_pem(private.public_key()),
                sealed=_cipher().encrypt(private.private_bytes_raw()).decode(),
                reason=reason,
            )
            after = {"fingerprint": key.fingerprint}
            record(user=user, action="signing_key.made", subject=key, after=after, reason=reason)
    except IntegrityError:
        return None
    return key


def _cipher() -> Fernet:
    """A copy of the database alone is not enough to sign."""
    return Fernet(base64.urlsafe_b64encode(hmac.digest(settings.SECRET_KEY.encode(), b"signing key", "sha256")))
