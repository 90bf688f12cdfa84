"""Pages for projects."""

from typing import Any

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, EVERYONE, Role
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.forms.widgets import EDITOR
from labreview.laboratory.selectors import released_methods
from labreview.laboratory.services import STAFF
from labreview.methods.plan import Plan
from labreview.projects import services
from labreview.projects.filters import ProjectFilter, SdgFilter
from labreview.projects.forms import records as forms
from labreview.projects.models import Project
from labreview.projects.plans import PLANNERS
from labreview.projects.selectors import sdgs_with_counts
from labreview.projects.views.sdgs import sdg_columns

_PROJECTS = Crumb("Projects", "/projects/")
_DELIVERABLES = {"trends": "Trends", "export": "Export results"}


@allow(*EVERYONE)
def projects(request: SignedInRequest) -> HttpResponseBase:
    columns = [
        Column("Code", "code", "code", link=Project.get_absolute_url),
        Column("Name", "name", "name"),
        Column("Client", "client", "client"),
        Column("Site", "site", "site"),
        Column("Turnaround, days", "turnaround_days", "turnaround_days", numeric=True),
    ]
    may_start = request.user.has_role(*STAFF)
    return list_page(
        request,
        Project.objects.for_user(request.user),
        columns,
        title="Projects",
        empty="You are on no project yet. "
        + ("Start one, or ask to be added to one." if may_start else "Ask an administrator to add you to yours."),
        filters=ProjectFilter,
        actions=[("Start a project", reverse("projects:project_add"))] * may_start,
    )


@allow(*EVERYONE)
def project(request: SignedInRequest, pk: int) -> HttpResponseBase:
    user = request.user
    row = get_object_or_404(Project.objects.for_user(user), pk=pk)
    members = list(row.members.all())
    works_here = user in members and user.has_role(*BENCH)
    follows = user in members and user.has_role(*BENCH, Role.MANAGER)
    own_plans = {plan.method_key for plan in row.plans.all() if plan.plan != Plan()}
    actions = [
        *[("Log in a cooler", reverse("projects:cooler", args=[pk]))] * works_here,
        *[("Start an empty SDG", reverse("projects:sdg_add", args=[pk]))] * works_here,
        *[(label, reverse(f"deliverables:{name}", args=[pk])) for name, label in _DELIVERABLES.items()] * follows,
        ("EDD mapping", reverse("deliverables:mapping", args=[pk])),
        *[("Webhook", reverse("deliverables:webhook", args=[pk]))] * user.has_role(Role.ADMIN),
        *[("Edit", reverse("projects:project_edit", args=[pk]))] * user.has_role(*PLANNERS),
    ]
    sdgs = sdgs_with_counts(user).filter(project=row)
    return list_page(
        request,
        sdgs if follows else sdgs.none(),
        [column for column in sdg_columns(user) if column.title != "Project"],
        title=str(row),
        empty=("No SDG yet. Log in a cooler, and SDGs are proposed for its samples." if works_here else "No SDG yet.")
        if follows
        else "Only the project's analysts, QA officers and managers see its SDGs.",
        filters=SdgFilter,
        actions=actions,
        template="projects/project.html",
        project=row,
        members=members,
        works_here=works_here,
        plans=[(one, one.key in own_plans) for one in released_methods() if not one.retired or one.key in own_plans],
        crumbs=[_PROJECTS],
    )


@allow(*STAFF)
def project_add(request: SignedInRequest) -> HttpResponse:
    def save(cleaned: dict[str, Any]) -> str:
        return services.create_project(user=request.user, **cleaned).get_absolute_url()

    initial = {"members": [request.user.pk] * request.user.has_role(*BENCH)}
    return form_page(
        request, forms.project_form, save, title="Start a project", initial=initial, template=EDITOR, crumbs=[_PROJECTS]
    )


@allow(*PLANNERS)
def project_edit(request: SignedInRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Project.objects.for_user(request.user), pk=pk)

    def save(cleaned: dict[str, Any]) -> str:
        services.update_project(user=request.user, project=row, **cleaned)
        still_seen = Project.objects.for_user(request.user).filter(pk=pk).exists()
        return row.get_absolute_url() if still_seen else reverse("projects:projects")

    return form_page(
        request,
        forms.project_form,
        save,
        title="Edit the project",
        initial=vars(row) | {"members": list(row.members.values_list("pk", flat=True))},
        template=EDITOR,
        crumbs=[_PROJECTS, row],
        changes=recent_changes(row),
    )
