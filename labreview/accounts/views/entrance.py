"""Pages for someone who is not signed in."""

from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from labreview.accounts import forms, identity, links, services
from labreview.accounts.middleware import note_activity
from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import public
from labreview.core.forms import form_page


@public
@never_cache
def login(request: HttpRequest) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        _start_session(request, identity.check_login(**data))
        wanted = request.GET.get("next", "")
        return wanted if wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None) else "/"

    return form_page(
        request,
        forms.LoginForm,
        save,
        title="Sign in",
        template="accounts/login.html",
        demo=settings.LABREVIEW_DEMO,
        empty=not User.objects.exists(),
    )


@public
@require_POST
def logout(request: HttpRequest) -> HttpResponse:
    if request.user.is_authenticated:
        record(user=request.user, action="account.signed_out", subject=request.user)
    auth.logout(request)
    return redirect("accounts:login")


@public
def forgotten_password(request: HttpRequest) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        services.mail_password_link(email=data["email"], site=request.build_absolute_uri("/").rstrip("/"))
        messages.info(request, "If an account has that address, a link is on its way to it.")
        return reverse("accounts:login")

    if not settings.MAIL_CONFIGURED:
        text = "Ask your administrator for a link that sets a new password. They make one on your page under People."
        return render(request, "accounts/notice.html", {"title": "Forgotten password", "text": text})
    return form_page(request, forms.ForgottenPasswordForm, save, title="Forgotten password", button="Send a link")


@public
@never_cache
def set_password(request: HttpRequest, pk: int, token: str) -> HttpResponse:
    person = links.person_of(pk, token)
    if person is None:
        return _spent(
            request, "It has been used or replaced, or is more than a day old. Ask your administrator for a new one."
        )

    def save(data: dict[str, Any]) -> str:
        services.set_password(
            user=person, new_password=data["new_password"], revoke_tokens=bool(data.get("revoke_tokens"))
        )
        messages.success(request, f"Your password is set. Sign in as {person.username}.")
        return reverse("accounts:login")

    form = forms.ResetPasswordForm if person.has_tokens else forms.NewPasswordForm
    return form_page(request, form, save, title=f"Choose a password for {person.username}")


@public
@never_cache
def setup(request: HttpRequest, token: str) -> HttpResponse:
    if not links.opens_setup(token):
        return _spent(
            request, "Either the laboratory is already set up, or the server must be restarted for a new link."
        )

    def save(data: dict[str, Any]) -> str:
        del data["repeated"]
        _start_session(request, services.set_up_laboratory(**data))
        messages.success(request, "Welcome. Come back to Home after each step, and it shows the next.")
        return "/"

    intro = "This laboratory is empty. Create its first administrator, who then adds everyone else."
    return form_page(request, forms.SetupForm, save, title="Set up labreview", button="Create account", intro=intro)


def _start_session(request: HttpRequest, user: User) -> None:
    auth.login(request, user)
    note_activity(request)
    record(user=user, action="account.signed_in", subject=user)


def _spent(request: HttpRequest, text: str) -> HttpResponse:
    return render(request, "accounts/notice.html", {"title": "This link no longer works", "text": text}, status=404)
