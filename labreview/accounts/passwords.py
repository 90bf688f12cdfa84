"""Telling a wrong password from a check that could not be made. Django's Argon2 hasher answers "wrong" to both."""

import logging

import argon2
from django.contrib.auth import hashers

from labreview.core.errors import RefusedError

logger = logging.getLogger(__name__)


class UncheckedError(RefusedError):
    status = 503


class Argon2Hasher(hashers.Argon2PasswordHasher):
    def verify(self, password: str, encoded: str) -> bool:
        try:
            return argon2.PasswordHasher().verify("$" + encoded.partition("$")[2], password)
        except argon2.exceptions.VerifyMismatchError:
            return False


def check(password: str, stored: str | None) -> tuple[bool, str]:
    """Whether it is right, and a stronger hash of it where one is due. With nothing stored it takes as long."""
    try:
        right, outdated = hashers.verify_password(password, stored or hashers.UNUSABLE_PASSWORD_PREFIX)
        return right, hashers.make_password(password) if right and outdated else ""
    except (MemoryError, argon2.exceptions.Argon2Error) as error:
        logger.exception("a password could not be checked")
        raise UncheckedError(
            "The password could not be checked, probably because the server is short of memory. "
            "This does not count as a wrong password. Try again in a moment."
        ) from error
