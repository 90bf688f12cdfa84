"""What people do to their own account. Functions that take a password must be called outside a transaction."""

import logging
import secrets
from collections.abc import Sequence
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.mail import send_mail
from django.db import transaction
from django.utils import timezone

from labreview.accounts import identity, links, people, totp
from labreview.accounts.authentication import digest
from labreview.accounts.models import Token, User
from labreview.audit.selectors import history
from labreview.audit.services import record, snapshot
from labreview.core.access import require_role
from labreview.core.errors import RefusedError
from labreview.core.roles import Role

logger = logging.getLogger(__name__)


@transaction.atomic
def set_up_laboratory(*, username: str, full_name: str, email: str, roles: Sequence[str], new_password: str) -> User:
    if User.objects.exists():
        raise RefusedError("This laboratory already has an administrator.")
    user = people.add_person(user=None, username=username, full_name=full_name, email=email, roles=[*roles, Role.ADMIN])
    set_password(user=user, new_password=new_password)
    return user


def change_password(*, user: User, password: str, new_password: str, revoke_tokens: bool = False) -> None:
    identity.confirm(user, password, purpose="password")
    set_password(user=user, new_password=new_password, revoke_tokens=revoke_tokens)


@transaction.atomic
def set_password(*, user: User, new_password: str, revoke_tokens: bool = False) -> None:
    """Also ends every other session of theirs."""
    try:
        validate_password(new_password, user)
    except ValidationError as error:
        raise RefusedError("Choose another password.", error.messages) from error
    user.set_password(new_password)
    user.failed_attempts, user.locked_until = 0, None
    user.save(update_fields=["password", "failed_attempts", "locked_until"])
    record(user=user, action="account.password_set", subject=user)
    if revoke_tokens:
        people.revoke_tokens(user=user, tokens=user.tokens.all(), reason="The password was changed.")


def mail_password_link(*, email: str, site: str) -> None:
    """Says nothing of whether the address is known, and mails an account at most once in five minutes."""
    action, lately = "account.password_link_mailed", timezone.now() - timedelta(minutes=5)
    for person in User.objects.filter(email__iexact=email, is_active=True):
        if history(person).filter(action=action, at__gt=lately).exists():
            continue
        with transaction.atomic():
            links.start_round(person)
            record(user=None, action="account.password_link_issued", subject=person)
        body = (
            f"Someone asked to reset the labreview password of {person.username}. If it was you, open this link "
            f"within a day:\n\n{settings.SITE_URL or site}{links.password_path(person)}\n\nIf not, ignore this.\n"
        )
        try:
            send_mail("Reset your labreview password", body, None, [person.email])
        except OSError:
            logger.exception("a password link could not be mailed")
        else:
            record(user=None, action=action, subject=person)


def start_second_factor(*, user: User, password: str, salt: str, code: str) -> None:
    identity.confirm(user, password, purpose="password")
    if user.uses_totp:
        raise RefusedError("You already use one-time codes. Turn them off first to move to another device.")
    step = totp.matching_step(salt, code)
    if step is None:
        raise RefusedError("That code is wrong. Check that your device's clock is right, and type the current code.")
    with transaction.atomic():
        user.totp_salt, user.totp_last_step = salt, step
        user.save(update_fields=["totp_salt", "totp_last_step"])
        record(user=user, action="account.second_factor_added", subject=user)


def stop_second_factor(*, user: User, password: str) -> None:
    identity.confirm(user, password, purpose="password")
    with transaction.atomic():
        user.totp_salt = ""
        user.save(update_fields=["totp_salt"])
        record(user=user, action="account.second_factor_removed", subject=user)


def create_token(*, user: User, password: str, name: str, days: int | None) -> tuple[Token, str]:
    """Returns the token's secret too, for the only time. The password keeps a stolen token from making others."""
    identity.confirm(user, password, purpose="password")
    expires_at = None if days is None else timezone.now() + timedelta(days=days)
    secret = f"lr_{secrets.token_urlsafe(32)}"
    with transaction.atomic():
        token = user.tokens.create(name=name, prefix=secret[:9], digest=digest(secret.encode()), expires_at=expires_at)
        record(user=user, action="token.created", subject=token, after=snapshot(token, "name", "prefix", "expires_at"))
    return token, secret


@transaction.atomic
def revoke_token(*, user: User, token: Token) -> None:
    if token.user_id != user.pk:
        require_role(user, Role.ADMIN)
    people.revoke_tokens(user=user, tokens=Token.objects.filter(pk=token.pk))
    token.refresh_from_db()
