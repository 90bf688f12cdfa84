"""What an administrator does to accounts. `user=None` is the operator at the server's command line."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.db.models import QuerySet
from django.utils import timezone

from labreview.accounts import links
from labreview.accounts.models import Token, User
from labreview.audit.services import record, snapshot
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError
from labreview.core.roles import Role

_DETAILS = ("username", "full_name", "email", "roles", "is_active")


@transaction.atomic
def add_person(*, user: User | None, username: str, full_name: str, roles: Sequence[str], email: str = "") -> User:
    _require_administrator(user)
    person = User(username=User.normalize_username(username), full_name=full_name, email=email, roles=_roles(roles))
    person.set_unusable_password()
    _save(person)
    record(user=user, action="account.created", subject=person, after=snapshot(person, *_DETAILS))
    return person


@transaction.atomic
def change_person(
    *,
    user: User,
    person: User,
    version: int,
    full_name: str,
    email: str,
    roles: Sequence[str],
    is_active: bool,
    reason: str,
) -> User:
    _require_administrator(user)
    # Everyone is held, so that two administrators cannot remove each other at the same moment.
    everyone = {each.pk: each for each in User.objects.select_for_update(no_key=True).order_by("pk")}
    person = everyone[person.pk]
    if person.version != version:
        raise ConflictError(f"Someone else changed {person} after you opened it. Reload, and make your change again.")
    before = snapshot(person, *_DETAILS)
    person.full_name, person.email, person.roles, person.is_active = full_name, email, _roles(roles), is_active
    if not any(each.has_role(Role.ADMIN) for each in everyone.values()):
        raise RefusedError("The laboratory must keep at least one active administrator.")
    person.version += 1
    # Both ways, since an earlier release left the sessions and tokens of a deactivated account in place.
    switched = before["is_active"] != is_active
    person.session_round += switched
    _save(person)
    after = snapshot(person, *_DETAILS)
    record(user=user, action="account.changed", subject=person, before=before, after=after, reason=reason)
    if switched:
        revoke_tokens(user=user, tokens=person.tokens.all(), reason="The account was deactivated.")
    return person


@transaction.atomic
def unlock(*, user: User | None, person: User) -> None:
    _require_administrator(user)
    person.failed_attempts, person.locked_until = 0, None
    person.save(update_fields=["failed_attempts", "locked_until"])
    record(user=user, action="account.unlocked", subject=person)


@transaction.atomic
def issue_password_link(*, user: User | None, person: User, revoke: bool = False) -> str:
    """With `revoke`, their API tokens end at once, as they should where someone else may have had the password."""
    _require_administrator(user)
    if not person.is_active:
        raise RefusedError(f"{person}'s account is deactivated. Activate it first.")
    links.start_round(person)
    record(user=user, action="account.password_link_issued", subject=person)
    if revoke:
        revoke_tokens(user=user, tokens=person.tokens.all(), reason="The password is being reset.")
    return links.password_path(person)


@transaction.atomic
def revoke_tokens(*, user: User | None, tokens: QuerySet[Token], reason: str = "") -> None:
    """The caller has checked that `user` may."""
    for token in tokens.filter(revoked_at=None).select_for_update().order_by("pk"):
        token.revoked_at = timezone.now()
        token.save(update_fields=["revoked_at"])
        record(user=user, action="token.revoked", subject=token, reason=reason)


@transaction.atomic
def remove_second_factor(*, user: User | None, person: User, reason: str) -> None:
    _require_administrator(user)
    person.totp_salt = ""
    person.save(update_fields=["totp_salt"])
    record(user=user, action="account.second_factor_removed", subject=person, reason=reason)


def _require_administrator(user: User | None) -> None:
    if user is not None:
        require_role(user, Role.ADMIN)


def _roles(names: Sequence[str]) -> list[str]:
    if not names or set(names) - set(Role.values):
        raise RefusedError(f"Give one or more of the roles {', '.join(Role.values)}.")
    return [role for role in Role.values if role in names]


def _save(person: User) -> None:
    try:
        person.full_clean(validate_unique=False)
        with transaction.atomic():
            person.save()
    except ValidationError as error:
        raise RefusedError("The account was not saved.", error.messages) from error
    except IntegrityError as error:
        raise ConflictError("That username is taken.") from error
