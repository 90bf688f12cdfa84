"""The REST API's shared parts: access by action, refusals and paging."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

from django.core.paginator import Paginator
from rest_framework import pagination, permissions, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.core.parsers import as_refusal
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


class LongPagination(Pagination):
    """For tables of millions, where counting takes far longer than the page. It counts only so far past the page."""

    counts_ahead = 10_000

    def paginate_queryset(self, queryset: Any, request: Request, view: "APIView | None" = None) -> list[Any] | None:
        asked = request.query_params.get(self.page_query_param) or "1"
        rows, reach = queryset.order_by().values("pk"), None
        if asked.isdecimal() and len(asked) < 9:
            reach = int(asked) * (self.get_page_size(request) or 0) + self.counts_ahead + 1
        self._counted = rows[:reach].count()
        self._is_whole = self._counted != reach
        return super().paginate_queryset(queryset, request, view)

    def django_paginator_class(self, rows: Any, size: int) -> "Paginator[Any]":  # type: ignore[override]
        paginator = Paginator(rows, size)
        paginator.count = self._counted
        return paginator

    def get_paginated_response(self, data: Any) -> Response:
        response = super().get_paginated_response(data)
        response.data["count"] = self._counted if self._is_whole else None
        return response

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        described = super().get_paginated_response_schema(schema)
        meaning = f"Null while more than {self.counts_ahead:,} rows follow this page."
        described["properties"]["count"] |= {"nullable": True, "description": meaning}
        return described


def exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    from rest_framework import views  # it loads this module's classes as it is imported

    if refusal := as_refusal(error):
        views.set_rollback()
        return Response({"detail": refusal.message, "problems": refusal.problems}, status=refusal.status)
    return views.exception_handler(error, context)


def caller(request: Request) -> "User":
    return cast("User", request.user)


def validated(serializer: type[_S], request: Request) -> dict[str, Any]:
    """The request's body, or a 400 that names each bad field."""
    return _checked(serializer(data=request.data, context={"request": request}))


def validated_query(serializer: type[_S], request: Request) -> dict[str, Any]:
    return _checked(serializer(data=request.query_params))


def _checked(given: serializers.BaseSerializer[Any]) -> dict[str, Any]:
    given.is_valid(raise_exception=True)
    return dict(given.validated_data)
