"""The REST API's shared parts: access by action, refusals and paging."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

from rest_framework import pagination, permissions, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.core.errors import RefusedError
from labreview.core.roles import Role

if TYPE_CHECKING:
    from rest_framework.views import APIView

    from labreview.accounts.models import User

_S = TypeVar("_S", bound=serializers.BaseSerializer[Any])

Allowed = Mapping[str, tuple[Role, ...]]


class ActionPermission(permissions.BasePermission):
    """A view's `allowed` maps each action to its roles. An action that is not listed is closed."""

    def has_permission(self, request: Request, view: "APIView") -> bool:
        if not request.user.is_authenticated:
            return False
        action = getattr(view, "action", str(request.method).lower())
        if action is None:  # no handler for this HTTP method: let the view answer 405
            return True
        roles = getattr(view, "allowed", {}).get(action, ())
        return bool(roles) and caller(request).has_role(*roles)


class Pagination(pagination.PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 2000


def exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    from rest_framework import views  # it loads this module's classes as it is imported

    if isinstance(error, RefusedError):
        views.set_rollback()
        return Response({"detail": error.message, "problems": error.problems}, status=error.status)
    return views.exception_handler(error, context)


def caller(request: Request) -> "User":
    return cast("User", request.user)


def validated(serializer: type[_S], request: Request) -> dict[str, Any]:
    """The request's body, or a 400 that names each bad field."""
    given = serializer(data=request.data, context={"request": request})
    given.is_valid(raise_exception=True)
    return dict(given.validated_data)
