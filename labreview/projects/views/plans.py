"""Pages for a project's plan."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.forms import form_page
from labreview.core.roles import EVERYONE
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.forms.widgets import EDITOR, Editor, change_fields
from labreview.laboratory.selectors import method_or_404
from labreview.methods.plan import Plan
from labreview.projects.forms import plans as plan_forms
from labreview.projects.models import Project
from labreview.projects.plan_tables import tables_of
from labreview.projects.plan_versions import only_for_others
from labreview.projects.plans import PLANNERS, plan_of, plan_problems, set_plan

_SECTIONS = {
    "reporting": ("Reporting", plan_forms.reporting),
    "reporting-limits": ("Reporting limits", plan_forms.reporting_limits),
    "action-levels": ("Action levels", plan_forms.action_levels),
    "limits": ("Limits", plan_forms.limits),
    "analyte-limits": ("Limits by analyte", plan_forms.analyte_limits),
    "qualifiers": ("Qualifiers", plan_forms.qualifiers),
}
_PROBLEMS = "These parts of the plan do not fit the method's newest version:"


@allow(*EVERYONE)
def plan(request: SignedInRequest, pk: int, key: str) -> HttpResponse:
    project, method = get_object_or_404(Project.objects.for_user(request.user), pk=pk), method_or_404(key)
    row = plan_of(project, key)
    context = {
        "project": project,
        "method": method,
        "tables": tables_of(row.plan, method.method),
        "problems": plan_problems(row.plan, method),
        "problems_heading": _PROBLEMS,
        "for_other_versions": only_for_others(row.plan, method.method) != Plan(),
        "changes": recent_changes(row),
        "crumbs": [project],
    }
    return render(request, "projects/plan.html", context)


@allow(*PLANNERS)
def edit(request: SignedInRequest, pk: int, key: str, name: str) -> HttpResponse:
    project, method = get_object_or_404(Project.objects.for_user(request.user), pk=pk), method_or_404(key)
    if name not in _SECTIONS:
        raise Http404
    row, address = plan_of(project, key), f"/projects/{pk}/plans/{key}/"
    section = _SECTIONS[name][1](row.plan, method.method)

    def save(cleaned: dict[str, Any]) -> str:
        edited, version, reason = section.apply(cleaned), cleaned["version"], cleaned["reason"]
        set_plan(
            user=request.user, project=project, method=method, version=version, plan=edited, reason=reason, whole=True
        )
        messages.success(request, "The plan is saved. Reviews that it touches are computed again.")
        return request.path

    return form_page(
        request,
        partial(Editor, **section.layout, closing=change_fields()),
        save,
        title=f"Edit the plan for {method.title}",
        intro=section.intro,
        initial=section.initial | {"version": row.version},
        template=EDITOR,
        crumbs=[project, Crumb("Plan", address)],
        tabs=[(label, f"{address}{slug}/") for slug, (label, _) in _SECTIONS.items()],
        actions=[("See the whole plan", address)],
        problems=plan_problems(row.plan, method),
        problems_heading=_PROBLEMS,
        **section.context,
    )
