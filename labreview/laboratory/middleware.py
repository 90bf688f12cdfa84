from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from labreview.laboratory.models import Laboratory


class LaboratoryZoneMiddleware:
    """Pages show, and forms read, times in the laboratory's zone."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with timezone.override(Laboratory.current().zone):
            return self.get_response(request)
