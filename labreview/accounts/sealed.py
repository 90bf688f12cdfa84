from django.contrib.auth.hashers import is_password_usable

from labreview.accounts.models import Token, User
from labreview.audit.rules import Recorded, Unwatched

RULES = (
    Recorded(
        User,
        made_by=["account.created"],
        changed_by={
            "account.password_set": ["password"],
            "account.password_rehashed": ["password"],
            "account.second_factor_added": ["totp_salt"],
            "account.second_factor_removed": ["totp_salt"],
            "account.changed": ["session_round"],
            "account.password_link_issued": ["link_round"],
        },
        harmless={"password": lambda stored: not is_password_usable(str(stored))},  # it lets nobody in
    ),
    Unwatched(
        User,
        only=["version", "last_login", "failed_attempts", "locked_until", "totp_last_step"],
        why="They change with every sign-in or edit, and let nobody in without the password.",
    ),
    Recorded(Token, changed_by={"token.revoked": ["revoked_at"]}),
    Unwatched(Token, only=["last_used_at"], why="It changes with use."),
)
