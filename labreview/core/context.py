"""The navigation bar, by role."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from labreview.core.roles import BENCH, EVERYONE, Role

_MAIN = (
    ("Home", "desk:home", EVERYONE),
    ("Queue", "reviews:queue", (Role.QA,)),
    ("Projects", "projects:projects", EVERYONE),
    ("SDGs", "projects:sdgs", (*BENCH, Role.MANAGER)),
    ("Runs", "runs:runs", BENCH),
    ("Results", "reviews:results", (*BENCH, Role.MANAGER)),
)
_QUALITY = (
    ("Calibrations", "batches:calibrations", BENCH),
    ("Batches", "batches:batches", BENCH),
    ("Control charts", "studies:charts", BENCH),
    ("Studies", "studies:studies", BENCH),
    ("Due and overdue", "studies:due", BENCH),
)
_LABORATORY = (
    ("Standards", "laboratory:standards", (*BENCH, Role.ADMIN)),
    ("Instruments", "laboratory:instruments", (*BENCH, Role.ADMIN)),
    ("Methods", "laboratory:methods", (*BENCH, Role.ADMIN)),
    ("Spectral library", "chromatograms:library", BENCH),
    ("Audit trail", "audit:entries", (*BENCH, Role.ADMIN)),
    ("Jobs", "jobs:jobs", (*BENCH, Role.ADMIN)),
    ("System", "operations:system", (Role.QA, Role.ADMIN)),
    ("People", "accounts:people", (Role.ADMIN,)),
    ("Laboratory details", "laboratory:details", (Role.ADMIN,)),
    ("Signing key", "deliverables:key", EVERYONE),
)


def navigation(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    if user is None or not user.is_authenticated:
        return {"demonstration": settings.LABREVIEW_DEMO}

    return {
        "demonstration": settings.LABREVIEW_DEMO,
        "main_links": _links(request, _MAIN),
        "menus": [
            {"label": label, "links": links, "current": any(link["current"] for link in links)}
            for label, entries in (("Quality", _QUALITY), ("Laboratory", _LABORATORY))
            if (links := _links(request, entries))
        ],
        "holds": {role.value: user.has_role(role) for role in Role} | {"bench": user.has_role(*BENCH)},
        "unread_notices": user.notices.filter(read_at=None).count,
    }


def _links(request: Any, entries: Iterable[tuple[str, str, tuple[Role, ...]]]) -> list[dict[str, object]]:
    urls = {label: reverse(name) for label, name, roles in entries if request.user.has_role(*roles)}
    here = request.path
    return [
        {"label": label, "url": url, "current": here == url if url == "/" else here.startswith(url)}
        for label, url in urls.items()
    ]
