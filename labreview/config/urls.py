"""Each app writes its own paths in full in `urls.py`, and adds its resources to the one router in `api.register`."""

from importlib import import_module
from importlib.util import find_spec

from django.conf import settings
from django.urls import URLPattern, URLResolver, include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from labreview.core.access import public


def _modules(name: str) -> list[str]:
    return [f"{app}.{name}" for app in settings.LABREVIEW_APPS if find_spec(f"{app}.{name}")]


router = SimpleRouter()
for _api in map(import_module, _modules("api")):
    if hasattr(_api, "register"):
        _api.register(router)

_api_patterns = [
    path("schema/", public(SpectacularAPIView.as_view()), name="schema"),
    path("docs/", public(SpectacularSwaggerSplitView.as_view(url_name="api:schema")), name="docs"),
    *router.urls,
]
urlpatterns: list[URLPattern | URLResolver] = [
    path("api/v1/", include((_api_patterns, "api"))),
    *(path("", include(module)) for module in _modules("urls")),
]
handler500 = "labreview.operations.views.server_error"
