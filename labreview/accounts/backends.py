from django.contrib.auth.backends import BaseBackend

from labreview.accounts.models import User


class SessionBackend(BaseBackend):
    """Finds a session's user. It checks no password, so that no path to logging in avoids the lockout."""

    def get_user(self, user_id: int) -> User | None:
        return User.objects.filter(pk=user_id, is_active=True).first()
