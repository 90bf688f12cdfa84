"""What every response carries, and what the log says of every request."""

import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import asdict
from urllib.parse import unquote

from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest, JsonResponse
from django.utils.deprecation import MiddlewareMixin

from labreview.config import logs
from labreview.operations import health

logger = logging.getLogger("labreview.requests")

# Plotly sets styles inline, and saves a plot as a picture through a blob.
_PAGE_POLICY = (
    "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_DOWNLOAD_POLICY = "default-src 'none'; frame-ancestors 'none'"


class ContentPolicyMiddleware(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        if "\0" in request.path or "\0" in unquote(request.META.get("QUERY_STRING", "")):
            return HttpResponseBadRequest("An address cannot hold a null character.", content_type="text/plain")
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        download = response.get("Content-Disposition", "").startswith("attachment")
        response.setdefault("Content-Security-Policy", _DOWNLOAD_POLICY if download else _PAGE_POLICY)
        # A shared bench computer must not show one person's pages to the next from its cache.
        response.setdefault("Cache-Control", "private, no-cache")
        return response


class ProbeMiddleware(MiddlewareMixin):
    """Answers ahead of everything that needs the database, HTTPS or a known host name."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        if request.path == "/healthz":
            return JsonResponse({"status": "ok"})
        if request.path != "/readyz":
            return None
        found = health.findings()
        status = health.status(found)
        body = {"status": status, "checks": [asdict(finding) for finding in found]}
        return JsonResponse(body, status=503 if status == "down" else 200)


class RequestLogMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        started, request_id = time.monotonic(), secrets.token_hex(8)
        earlier = logs.request_id.set(request_id)
        try:
            response = self._get_response(request)
            response["X-Request-ID"] = request_id
            match = request.resolver_match
            # Only a user who is already loaded: the log must not need the database.
            user = getattr(request, "_cached_user", None) or (getattr(request, "auth", None) and request.user)
            facts = {
                "method": request.method,
                "path": f"/{match.route}" if match and "token" in match.kwargs else request.path,
                "status": response.status_code,
                "ms": round(1000 * (time.monotonic() - started)),
                "user": getattr(user, "username", ""),
            }
            routine = "X-Background" in request.headers
            logger.log(
                logging.DEBUG if routine and response.status_code < 400 else logging.INFO, "request", extra=facts
            )
            return response
        finally:
            logs.request_id.reset(earlier)
