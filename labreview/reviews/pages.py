"""What every page of an SDG shares: its heading, its tabs, and links into it."""

import json
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from labreview.core.access import SignedInRequest
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH, Role
from labreview.documents.lookup import Lookup
from labreview.engine.outputs import Result
from labreview.jobs.selectors import latest
from labreview.projects.models import Sdg
from labreview.reviews.selectors import stored_injections, visible_content

# Each tab's label, and its pages by their paths under the SDG's address.
_TABS = {
    "Exceptions": {"": "Exceptions"},
    "Results": {"results": "Results", "compounds": "Compounds that are not targets"},
    "Samples": {"samples": "Samples"},
    "QC": {"qc": "Controls", "calibrations": "Calibrations", "sequence": "Sequence"},
    "Narrative": {"narrative": "Narrative", "attachments": "Attachments"},
    "Changes": {"edits": "Hand edits", "decisions": "Decisions", "history": "History"},
    "Deliverables": {"deliverables": "Deliverables"},
}
_FOR_MANAGERS = ("Results", "Samples", "Deliverables")


def sdg_context(request: SignedInRequest, sdg: Sdg, tab: str, *, with_compounds: bool = False) -> dict[str, Any]:
    """The context that `reviews/sdg_base.html` needs."""
    bench, base = request.user.has_role(*BENCH), sdg.get_absolute_url()
    method = request.GET.get("method")
    query = f"?{urlencode({'method': method})}" if method else ""

    def link(path: str, label: str, current: bool) -> dict[str, Any]:
        return {"url": f"{base}{path}/{query}" if path else base, "label": label, "current": current}

    tabs = {label: pages for label, pages in _TABS.items() if bench or label in _FOR_MANAGERS}
    beside = next((pages for pages in tabs.values() if tab in pages), {})
    if not (bench and with_compounds) and tab != "compounds":
        beside = {path: label for path, label in beside.items() if path != "compounds"}
    return {
        "sdg": sdg,
        "crumbs": [sdg.project],
        "tabs": [link(next(iter(pages)), label, tab in pages) for label, pages in tabs.items()],
        "tab_pages": [link(path, label, path == tab) for path, label in beside.items()],
        "review_job": latest("reviews.review_sdg", sdg.pk) if sdg.stale and bench else None,
        "last_step": sdg.signoffs.select_related("by").defer("writings").last() if bench else None,
    }


def flags_beside(result: Result) -> str:
    """Without those that the qualifier beside them says already."""
    return "".join(flag for flag in result.flags if flag != "U" and not (flag == "J" and "J" in result.qualifier))


def choice(**fields: str | None) -> str:
    """The value of a checkbox or button that names what a decision is about."""
    return json.dumps({name: value or "" for name, value in fields.items()}, separators=(",", ":"))


class SdgPage:
    def __init__(self, request: SignedInRequest, pk: int) -> None:
        self.request = request
        self.sdg = get_object_or_404(Sdg.objects.for_user(request.user).select_related("project"), pk=pk)
        self.content = visible_content(request.user, self.sdg)

    @cached_property
    def lookup(self) -> Lookup | None:
        """The method that the address asks for, or the first."""
        wanted = self.request.GET.get("method")
        parts = self.content.parts
        part = next((part for part in parts if part.inputs.method.key == wanted), parts[0] if parts else None)
        return Lookup(part) if part else None

    def lookup_or_404(self) -> Lookup:
        if self.lookup is None or self.lookup.method.key != self.request.GET.get("method", self.lookup.method.key):
            raise Http404
        return self.lookup

    @cached_property
    def injection_urls(self) -> dict[str, str]:
        if not self.request.user.has_role(*BENCH):
            return {}
        return {key: f"/injections/{pk}/" for key, pk in stored_injections(self.content.parts).values_list("key", "pk")}

    @property
    def may_decide(self) -> bool:
        user, sdg = self.request.user, self.sdg
        return (
            user.has_role(Role.QA) if sdg.status == Sdg.Status.SUBMITTED else user.has_role(*BENCH) and not sdg.locked
        )

    def url(self, path: str, **query: str | None) -> str:
        return f"{self.sdg.get_absolute_url()}{path}/?{urlencode({name: value or '' for name, value in query.items()})}"

    def render(self, tab: str, template: str, *, refusal: RefusedError | None = None, **context: Any) -> HttpResponse:
        searched = any(part.inputs.plan.tentative_compounds or part.inputs.searches for part in self.content.parts)
        context |= sdg_context(self.request, self.sdg, tab, with_compounds=searched)
        context |= {
            "content": self.content,
            "refusal": refusal,
            "may_decide": self.may_decide,
            "may_write": self.request.user.has_role(Role.ANALYST) and not self.sdg.locked,
            "methods": [part.inputs.method for part in self.content.parts],
            "method_failures": [
                (part.inputs.method, sum(check.status == "fail" for check in part.review.checks))
                for part in self.content.parts
            ],
        }
        return render(self.request, f"reviews/{template}.html", context, status=refusal.status if refusal else 200)
