"""Pages for listing, starting, editing and removing SDGs."""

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
from labreview.core.roles import BENCH, Role
from labreview.projects import services
from labreview.projects.coolers import free_names
from labreview.projects.filters import SdgFilter
from labreview.projects.forms import records as forms
from labreview.projects.locks import require_unlocked
from labreview.projects.models import Sdg
from labreview.projects.selectors import own_project, sdgs_with_counts


def sdg_columns(user: User) -> list[Column]:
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


@allow(*BENCH, Role.MANAGER)
def sdgs(request: SignedInRequest) -> HttpResponseBase:
    bench = request.user.has_role(*BENCH)
    return list_page(
        request,
        sdgs_with_counts(request.user),
        sdg_columns(request.user),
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
