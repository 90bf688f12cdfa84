"""Ends a session that has been left alone."""

import time

from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

_ACTIVE_AT = "active_at"
_NOTE_EVERY_SECONDS = 30  # Noting every request would make each page a database write.


def note_activity(request: HttpRequest) -> None:
    request.session[_ACTIVE_AT] = time.time()


class IdleTimeoutMiddleware(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        if settings.SESSION_COOKIE_NAME not in request.COOKIES or not request.user.is_authenticated:
            return
        idle = time.time() - request.session.get(_ACTIVE_AT, 0)
        if _ACTIVE_AT in request.session and idle > settings.LABREVIEW_IDLE_MINUTES * 60:
            auth.logout(request)
            messages.info(request, f"You were signed out after {settings.LABREVIEW_IDLE_MINUTES} idle minutes.")
        elif idle > _NOTE_EVERY_SECONDS and "X-Background" not in request.headers:
            note_activity(request)

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        # htmx would follow the redirect and put the sign-in page inside a fragment of the old one.
        if "HX-Request" in request.headers and response.get("Location", "").startswith(reverse(settings.LOGIN_URL)):
            return HttpResponse(headers={"HX-Refresh": "true"})
        return response
