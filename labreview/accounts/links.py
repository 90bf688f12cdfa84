"""Links that set a password, so that no password is ever chosen or seen by anyone but its owner."""

from django.contrib.auth.tokens import default_token_generator
from django.core import signing
from django.urls import reverse

from labreview.accounts.models import User

_SETUP_SECONDS = 24 * 3600


def password_path(person: User) -> str:
    """Good until the password changes, the person signs in, or a day has passed."""
    return reverse("accounts:set_password", args=[person.pk, default_token_generator.make_token(person)])


def person_of(pk: int, token: str) -> User | None:
    person = User.objects.filter(pk=pk, is_active=True).first()
    return person if default_token_generator.check_token(person, token) else None


def setup_path() -> str:
    """Good until the laboratory has its first account, or a day has passed."""
    return reverse("accounts:setup", args=[signing.TimestampSigner(salt=__name__).sign("first")])


def opens_setup(token: str) -> bool:
    try:
        signing.TimestampSigner(salt=__name__).unsign(token, max_age=_SETUP_SECONDS)
    except signing.BadSignature:
        return False
    return not User.objects.exists()
