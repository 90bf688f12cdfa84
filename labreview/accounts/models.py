from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import salted_hmac

from labreview.core.roles import Role


class UserManager(BaseUserManager["User"]):
    def create_user(self, username: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(username=username, **fields)
        user.set_password(password)
        user.save()
        return user


class User(AbstractBaseUser):
    """A person. Accounts are deactivated and never deleted, so that a name in a signature is never reused."""

    username = models.CharField(max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    full_name = models.CharField(max_length=200, help_text="As it is printed beside a signature.")
    email = models.EmailField(blank=True)
    roles = models.JSONField(default=list, blank=True)
    is_active = models.BooleanField("active", default=True)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    version = models.PositiveIntegerField(default=1, editable=False)

    failed_attempts = models.PositiveIntegerField(default=0, editable=False)
    locked_until = models.DateTimeField(null=True, editable=False)
    totp_salt = models.CharField(max_length=64, blank=True, editable=False)
    totp_last_step = models.BigIntegerField(default=0, editable=False)
    # Counting one up ends every session, or every password link, of the rounds before.
    session_round = models.PositiveIntegerField(default=0, editable=False)
    link_round = models.PositiveIntegerField(default=0, editable=False)

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"
    REQUIRED_FIELDS = ["full_name"]

    class Meta:
        ordering = ["username"]
        constraints = [
            models.UniqueConstraint(
                Lower("username"), name="accounts_username_any_case", violation_error_message="That username is taken."
            )
        ]

    def __str__(self) -> str:
        return self.display_name

    def get_absolute_url(self) -> str:
        return reverse("accounts:person", args=[self.pk])

    def get_session_auth_hash(self) -> str:
        plain = super().get_session_auth_hash()
        if not self.session_round:
            return plain
        return salted_hmac(f"session round {self.session_round}", plain, algorithm="sha256").hexdigest()

    def has_role(self, *roles: str) -> bool:
        """Whether this person holds any of the roles."""
        return self.is_active and any(role in self.roles for role in roles)

    @property
    def display_name(self) -> str:
        return self.full_name or self.username

    @property
    def role_labels(self) -> list[str]:
        return [str(role.label) for role in Role if role in self.roles]

    @property
    def is_locked(self) -> bool:
        return self.locked_until is not None and self.locked_until > timezone.now()

    @property
    def status(self) -> str:
        if not self.is_active:
            return "deactivated"
        return "locked" if self.is_locked else "active" if self.has_usable_password() else "invited"

    @property
    def has_tokens(self) -> bool:
        return any(token.status == "active" for token in self.tokens.all())

    @property
    def uses_totp(self) -> bool:
        return bool(self.totp_salt)


class Token(models.Model):
    """An API token. Only its hash is kept."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    prefix = models.CharField(max_length=12, editable=False)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, editable=False)
    last_used_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"

    @property
    def status(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= timezone.now() else "active"
