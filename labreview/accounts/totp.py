"""Time-based one-time codes (RFC 6238)."""

import base64
import secrets
import time

import pyotp
from django.utils.crypto import constant_time_compare, salted_hmac

_STEP_SECONDS = 30


def new_salt() -> str:
    return secrets.token_hex(16)


def secret(salt: str) -> str:
    """Derived with the laboratory's key, so that a copy of the database alone yields no codes."""
    return base64.b32encode(salted_hmac("labreview.totp", salt, algorithm="sha256").digest()[:20]).decode()


def setup_uri(salt: str, username: str) -> str:
    return pyotp.TOTP(secret(salt)).provisioning_uri(username, issuer_name="labreview")


def matching_step(salt: str, code: str, *, after: int = 0) -> int | None:
    """The time step that the code belongs to. A clock may be one step out, and no step serves twice."""
    generator = pyotp.HOTP(secret(salt))
    now = int(time.time()) // _STEP_SECONDS
    for step in (now - 1, now, now + 1):
        if step > after and constant_time_compare(generator.at(step), code.replace(" ", "")):
            return step
    return None
