"""Loading the demonstration gives dozens of signatures with one public password, and Argon2 is slow on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from django.conf import settings
from django.contrib.auth.hashers import Argon2PasswordHasher
from django.test.utils import override_settings


class RememberingHasher(Argon2PasswordHasher):
    confirmed: ClassVar[set[tuple[str, str]]] = set()

    def verify(self, password: str, encoded: str) -> bool:
        if (password, encoded) not in self.confirmed and super().verify(password, encoded):
            self.confirmed.add((password, encoded))
        return (password, encoded) in self.confirmed


@contextmanager
def checking_each_password_once() -> Iterator[None]:
    """No stored hash changes. The last hasher of an algorithm verifies, and the first of all still makes hashes."""
    hashers = [*settings.PASSWORD_HASHERS, f"{__name__}.{RememberingHasher.__name__}"]
    try:
        with override_settings(PASSWORD_HASHERS=hashers):
            yield
    finally:
        RememberingHasher.confirmed.clear()
