"""Pages for projects and SDGs."""

from typing import Any

from django import forms as django_forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from labreview.accounts.models import User
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, EVERYONE, Role
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.selectors import released_methods
from labreview.laboratory.services import STAFF
from labreview.laboratory.views import EDITOR, Crumb
from labreview.methods.plan import Plan
from labreview.projects import forms, services
from labreview.projects.coolers import free_names
from labreview.projects.filters import ProjectFilter, SdgFilter
from labreview.projects.locks import require_unlocked
from labreview.projects.models import Project, Sdg
from labreview.projects.plans import PLANNERS
from labreview.projects.selectors import sdgs_with_counts

_PROJECTS = Crumb("Projects", "/projects/")
_DELIVERABLES = {"trends": "Trends", "export": "Export results"}


def own_project(user: User, pk: int) -> Project:
    """One that the person is a member of, which an administrator need not be."""
    return get_object_or_404(Project, members=user, pk=pk)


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


def _sdg_columns(user: User) -> list[Column]:
    today = timezone.localdate()

    def attention(sdg: Sdg) -> str:
        if sdg.status == Sdg.Status.APPROVED:
            return "Inputs changed" if sdg.flagged and user.has_role(*BENCH) else ""
        return "Overdue" if sdg.due and sdg.due < today else ""

    return [
        Column("SDG", "name", "name", link=Sdg.get_absolute_url),
        Column("Project", "project", "project__code", link=lambda sdg: sdg.project.get_absolute_url()),
        Column("Status", lambda sdg: sdg.get_status_display(), "status", status=lambda sdg: sdg.status),
        Column("Since", "status_since", "status_since"),
        Column("Samples", "sample_count", numeric=True),
        *[Column("Failed checks", "failures", "failures", numeric=True)] * user.has_role(*BENCH),
        Column("Due", "due", "due"),
        Column("Attention", attention, status=lambda _: "warn"),
    ]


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
        *[("Edit", reverse("projects:project_edit", args=[pk]))] * user.has_role(*PLANNERS),
    ]
    sdgs = sdgs_with_counts(user).filter(project=row)
    return list_page(
        request,
        sdgs if follows else sdgs.none(),
        [column for column in _sdg_columns(user) if column.title != "Project"],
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


@allow(*BENCH, Role.MANAGER)
def sdgs(request: SignedInRequest) -> HttpResponseBase:
    bench = request.user.has_role(*BENCH)
    return list_page(
        request,
        sdgs_with_counts(request.user),
        _sdg_columns(request.user),
        title="SDGs",
        empty="No SDG yet. Log in a cooler, and SDGs are proposed for its samples."
        if bench
        else "Your projects have no SDG yet.",
        filters=SdgFilter,
        actions=[("Log in a cooler", reverse("projects:cooler_project"))] * bench,
    )


@allow(*BENCH)
def sdg_add(request: SignedInRequest, pk: int) -> HttpResponse:
    row = own_project(request.user, pk)

    def save(cleaned: dict[str, Any]) -> str:
        return services.create_sdg(user=request.user, project=row, **cleaned).get_absolute_url()

    initial = {"name": next(free_names(row))}
    return form_page(request, forms.SdgForm, save, title="Start an SDG", initial=initial, crumbs=[row])


@allow(*BENCH)
def sdg_edit(request: SignedInRequest, pk: int) -> HttpResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)
    if request.method != "POST":
        require_unlocked(sdg)

    def save(cleaned: dict[str, Any]) -> str:
        return services.update_sdg(user=request.user, sdg=sdg, **cleaned).get_absolute_url()

    return form_page(
        request,
        forms.SdgChangeForm,
        save,
        title=f"Edit SDG {sdg}",
        initial=vars(sdg) | {"due": sdg.due if sdg.due_agreed else None},
        template="projects/sdg_edit.html",
        crumbs=[sdg.project, sdg],
        sdg=sdg,
    )


@allow(*BENCH)
def sdg_remove(request: SignedInRequest, pk: int) -> HttpResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)

    def save(_: dict[str, Any]) -> str:
        services.remove_sdg(user=request.user, sdg=sdg)
        messages.success(request, f"SDG {sdg} is removed.")
        return sdg.project.get_absolute_url()

    return form_page(
        request, django_forms.Form, save, title=f"Remove SDG {sdg}?", button="Remove", crumbs=[sdg.project, sdg]
    )
