"""Who may open a page. A view that declares nothing is closed to everyone."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from django.http import HttpRequest

from labreview.core.errors import ForbiddenError
from labreview.core.roles import Role

if TYPE_CHECKING:
    from labreview.accounts.models import User

_View = TypeVar("_View", bound=Callable[..., Any])


class SignedInRequest(HttpRequest):
    """For annotations: the request of a view behind `allow`."""

    user: "User"


def allow(*roles: Role) -> Callable[[_View], _View]:
    def declare(view: _View) -> _View:
        view.allowed_roles = roles  # type: ignore[attr-defined]
        return view

    return declare


def public(view: _View) -> _View:
    view.is_public = True  # type: ignore[attr-defined]
    return view


def require_role(user: "User", *roles: Role) -> None:
    """Services call this themselves, so that no caller can skip it."""
    if not (user.is_active and user.has_role(*roles)):
        raise ForbiddenError(f"This needs the role of {' or '.join(str(role.label) for role in roles)}.")
