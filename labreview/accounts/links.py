"""Links that set a password, so that no password is ever chosen or seen by anyone but its owner."""

from typing import Any

from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.core import signing
from django.urls import reverse

from labreview.accounts.models import User

_SETUP_SECONDS = 24 * 3600


class _Links(PasswordResetTokenGenerator):
    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        rounds = f"|{user.link_round}|{user.session_round}" if user.link_round or user.session_round else ""
        return super()._make_hash_value(user, timestamp) + rounds


def password_path(person: User) -> str:
    """Good until the password changes, the person signs in, another link is made, or a day has passed."""
    return reverse("accounts:set_password", args=[person.pk, _Links().make_token(person)])


def start_round(person: User) -> None:
    """Ends the links made so far. Call it in the transaction that records the new one."""
    person.refresh_from_db(from_queryset=User.objects.select_for_update(no_key=True))
    person.link_round += 1
    person.save(update_fields=["link_round"])


def person_of(pk: int, token: str) -> User | None:
    person = User.objects.filter(pk=pk, is_active=True).first()
    return person if _Links().check_token(person, token) else None


def setup_path() -> str:
    """Good until the laboratory has its first account, or a day has passed."""
    return reverse("accounts:setup", args=[signing.TimestampSigner(salt=__name__).sign("first")])


def opens_setup(token: str) -> bool:
    try:
        signing.TimestampSigner(salt=__name__).unsign(token, max_age=_SETUP_SECONDS)
    except signing.BadSignature:
        return False
    return not User.objects.exists()
