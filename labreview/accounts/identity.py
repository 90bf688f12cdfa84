"""Checking that people are who they say. Logins and signatures share one count of failures."""

from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from labreview.accounts import passwords, totp
from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.errors import RefusedError
from labreview.core.notices import notify
from labreview.core.roles import Role


def check_login(*, username: str, password: str, code: str = "") -> User:
    """One answer for every failure, so that the page reveals neither who has an account nor which part was wrong."""
    user = User.objects.filter(username__iexact=username).first()
    if user is None:
        passwords.check(password, None)  # Takes as long as a real check.
    elif attempt(user, password, code=code, purpose="login"):
        return user
    raise RefusedError(
        f"The username, password or code is wrong, or the account is locked. {settings.LABREVIEW_LOCKOUT_ATTEMPTS} "
        f"failures in a row lock an account for {settings.LABREVIEW_LOCKOUT_MINUTES} minutes."
    )


def confirm(user: User, password: str, *, purpose: str) -> None:
    """Ask someone who is logged in for their password again."""
    if attempt(user, password, code=None, purpose=purpose):
        return
    if user.is_locked:
        raise RefusedError(
            f"Too many wrong passwords: your account is locked for {settings.LABREVIEW_LOCKOUT_MINUTES} minutes. "
            "An administrator can unlock it sooner."
        )
    raise RefusedError("The password is wrong.")


def attempt(user: User, password: str, *, code: str | None, purpose: str) -> bool:
    user.refresh_from_db()
    checked = user.password
    right, stronger = passwords.check(password, checked)  # Slow on purpose, so no lock is held meanwhile.
    with transaction.atomic():
        user.refresh_from_db(from_queryset=User.objects.select_for_update(no_key=True))
        if user.is_locked or not user.is_active:
            return False
        if stronger and user.password == checked:
            user.password = stronger
            user.save(update_fields=["password"])
            record(user=None, action="account.password_rehashed", subject=user)
        if right and code is not None and user.uses_totp:
            step = totp.matching_step(user.totp_salt, code, after=user.totp_last_step)
            right, user.totp_last_step = step is not None, step or user.totp_last_step
        user.failed_attempts = 0 if right else user.failed_attempts + 1
        if not right:
            record(user=None, action=f"account.{purpose}_failed", subject=user)
        if user.failed_attempts >= settings.LABREVIEW_LOCKOUT_ATTEMPTS:
            user.failed_attempts = 0
            user.locked_until = timezone.now() + timedelta(minutes=settings.LABREVIEW_LOCKOUT_MINUTES)
            record(user=None, action="account.locked", subject=user, after={"locked_until": user.locked_until})
            notify(
                [person for person in User.objects.all() if person.has_role(Role.ADMIN)],
                f"The account {user.username} was locked after repeated failures to give its password or code.",
                user.get_absolute_url(),
            )
        user.save(update_fields=["failed_attempts", "locked_until", "totp_last_step"])
    return right
