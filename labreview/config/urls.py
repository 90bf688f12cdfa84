"""Each app writes its own paths in full in `urls.py`, and adds its resources to the one router in `api.register`."""

from importlib import import_module
from typing import Any

from django.conf import settings
from django.urls import URLPattern, URLResolver, include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from labreview.core.access import public


class _Router(SimpleRouter):
    def register(self, prefix: str, viewset: Any, basename: str | None = None) -> None:
        if not hasattr(viewset, "lookup_value_regex"):
            viewset.lookup_value_regex = r"\d{1,18}"  # more digits could overflow the database's integers
        super().register(prefix, viewset, basename)


_APPS = [app for app in settings.LABREVIEW_APPS if app != "labreview.core"]  # which has no address of its own

router = _Router()
for _app in _APPS:
    import_module(f"{_app}.api").register(router)

_reference = SpectacularSwaggerSplitView.as_view(url_name="api:schema", template_name="core/api_reference.html")
_api_patterns = [
    path("schema/", public(SpectacularAPIView.as_view()), name="schema"),
    path("docs/", public(_reference), name="docs"),
    *router.urls,
]
urlpatterns: list[URLPattern | URLResolver] = [
    path("api/v1/", include((_api_patterns, "api"))),
    *(path("", include(f"{app}.urls")) for app in _APPS),
]
handler500 = "labreview.operations.views.server_error"
