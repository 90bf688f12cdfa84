"""Enforces each view's declared roles, and shows a service's refusal as a page."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin
from rest_framework.views import APIView

from labreview.core.access import require_role
from labreview.core.errors import ForbiddenError
from labreview.core.parsers import as_refusal


class AccessMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_: Any) -> HttpResponse | None:
        # The API authenticates tokens itself, and has its own rule in ActionPermission.
        if getattr(view, "is_public", False) or issubclass(getattr(view, "cls", object), APIView):
            return None
        if not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path())
        roles = getattr(view, "allowed_roles", ())
        if not roles:
            return self.process_exception(request, ForbiddenError("This page is open to nobody."))
        try:
            require_role(request.user, *roles)
        except ForbiddenError as refusal:
            return self.process_exception(request, refusal)
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if (refusal := as_refusal(error)) is None:
            return None
        return render(request, "core/refused.html", {"refusal": refusal}, status=refusal.status)
