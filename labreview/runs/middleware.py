"""Turns away an oversized request by its declared length, before any of it is read."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.deprecation import MiddlewareMixin

from labreview.readers import limits

TOO_LARGE = f"An upload may be {limits.megabytes(limits.UPLOAD_BYTES)} at most. Zip the files, or split the run."
_ENVELOPE = 4 * limits.MEGABYTE  # the form around the files


class UploadSizeMiddleware(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        length = str(request.META.get("CONTENT_LENGTH") or "")
        if not length.isdecimal() or int(length[:20]) <= limits.UPLOAD_BYTES + _ENVELOPE:
            return None
        if request.path.startswith("/api/"):
            return JsonResponse({"detail": TOO_LARGE, "problems": []}, status=413)
        return HttpResponse(TOO_LARGE, "text/plain; charset=utf-8", status=413)
