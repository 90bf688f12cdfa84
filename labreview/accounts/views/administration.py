"""The administrator's pages of people."""

from typing import Any

import django_filters
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from labreview.accounts import forms, people
from labreview.accounts.models import User
from labreview.audit.services import snapshot
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import ReasonForm, form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import Role

_BADGES = {"active": "pass", "locked": "fail", "invited": "info"}
_COLUMNS = (
    Column("Username", "username", sort="username", link=User.get_absolute_url),
    Column("Name", "full_name", sort="full_name"),
    Column("Email", "email", sort="email"),
    Column("Roles", lambda person: ", ".join(person.role_labels)),
    Column(
        "Status", lambda person: person.status.capitalize(), status=lambda person: _BADGES.get(person.status, "off")
    ),
    Column("One-time codes", "uses_totp"),
    Column("Last signed in", "last_login", sort="last_login"),
)


class PeopleFilter(django_filters.FilterSet):
    q = django_filters.CharFilter(label="Name", method="_search")
    role = django_filters.ChoiceFilter(label="Role", field_name="roles", lookup_expr="icontains", choices=Role.choices)
    is_active = django_filters.BooleanFilter(label="Active", widget=forms.ACTIVE_CHOICE)

    def _search(self, rows: QuerySet[User], _: str, text: str) -> QuerySet[User]:
        return rows.filter(Q(username__icontains=text) | Q(full_name__icontains=text) | Q(email__icontains=text))


@allow(Role.ADMIN)
def everyone(request: SignedInRequest) -> HttpResponseBase:
    actions = [("Add a person", reverse("accounts:person_add"))]
    return list_page(
        request, User.objects.all(), _COLUMNS, title="People", empty="", filters=PeopleFilter, actions=actions
    )


@allow(Role.ADMIN)
def detail(request: SignedInRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(User, pk=pk)
    return render(request, "accounts/person.html", {"title": person.display_name, "person": person})


@allow(Role.ADMIN)
@never_cache
def add(request: SignedInRequest) -> HttpResponse:
    added: list[User] = []

    def save(data: dict[str, Any]) -> str:
        added.append(people.add_person(user=request.user, **data))
        return added[0].get_absolute_url()

    page = form_page(request, forms.NewPersonForm, save, title="Add a person", button="Add")
    return _link_page(request, added[0]) if added else page


@allow(Role.ADMIN)
def edit(request: SignedInRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(User, pk=pk)

    def save(data: dict[str, Any]) -> str:
        changed = people.change_person(user=request.user, person=person, **data)
        return "/" if changed == request.user and not changed.has_role(Role.ADMIN) else changed.get_absolute_url()

    initial = snapshot(person, "full_name", "email", "roles", "is_active", "version")
    return form_page(request, forms.PersonForm, save, title=f"Edit {person.username}", initial=initial, crumbs=[person])


@allow(Role.ADMIN)
@require_POST
def unlock(request: SignedInRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(User, pk=pk)
    people.unlock(user=request.user, person=person)
    messages.success(request, f"{person} can sign in again.")
    return redirect(person)


@allow(Role.ADMIN)
@require_POST
@never_cache
def password_link(request: SignedInRequest, pk: int) -> HttpResponse:
    return _link_page(request, get_object_or_404(User, pk=pk), revoke="revoke_tokens" in request.POST)


@allow(Role.ADMIN)
def remove_second_factor(request: SignedInRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(User, pk=pk)

    def save(data: dict[str, Any]) -> str:
        people.remove_second_factor(user=request.user, person=person, **data)
        return person.get_absolute_url()

    return form_page(request, ReasonForm, save, title="Turn one-time codes off", button="Turn off", crumbs=[person])


def _link_page(request: SignedInRequest, person: User, *, revoke: bool = False) -> HttpResponse:
    context = {
        "title": f"Password link for {person}",
        "text": f"Give this link to {person} alone. It lets them choose a password, works once, and lasts a day. "
        "Earlier links no longer work.",
        "secret": request.build_absolute_uri(
            people.issue_password_link(user=request.user, person=person, revoke=revoke)
        ),
        "back": reverse("accounts:people"),
    }
    return render(request, "accounts/notice.html", context)
