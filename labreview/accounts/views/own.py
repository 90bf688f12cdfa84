"""A person's own account."""

from typing import Any

import segno
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from labreview.accounts import forms, selectors, services, totp
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page
from labreview.core.roles import EVERYONE


@allow(*EVERYONE)
def account(request: SignedInRequest) -> HttpResponse:
    return render(request, "accounts/account.html", {"title": "Your account", "person": request.user})


@allow(*EVERYONE)
def change_password(request: SignedInRequest) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        del data["repeated"]
        services.change_password(user=request.user, **data)
        update_session_auth_hash(request, request.user)
        messages.success(request, "Your password is changed, and your other sessions are signed out.")
        return reverse("accounts:account")

    return form_page(request, forms.ChangePasswordForm, save, title="Change your password")


@allow(*EVERYONE)
@never_cache
def second_factor(request: SignedInRequest) -> HttpResponse:
    def stop(data: dict[str, Any]) -> str:
        services.stop_second_factor(user=request.user, **data)
        messages.success(request, "One-time codes are off.")
        return reverse("accounts:account")

    if request.user.uses_totp:
        return form_page(request, forms.PasswordForm, stop, title="Turn one-time codes off", button="Turn off")
    salt = request.session.setdefault("totp_salt", totp.new_salt())

    def start(data: dict[str, Any]) -> str:
        services.start_second_factor(user=request.user, salt=salt, **data)
        del request.session["totp_salt"]
        messages.success(request, "From now on, signing in needs a code from your app.")
        return reverse("accounts:account")

    return form_page(
        request,
        forms.SecondFactorForm,
        start,
        title="Turn one-time codes on",
        button="Turn on",
        template="accounts/second_factor.html",
        secret=totp.secret(salt),
        picture=segno.make(totp.setup_uri(salt, request.user.username)).svg_data_uri(scale=4, light="#fff"),
    )


@allow(*EVERYONE)
@never_cache
def new_token(request: SignedInRequest) -> HttpResponse:
    made: list[str] = []

    def save(data: dict[str, Any]) -> str:
        made.append(services.create_token(user=request.user, **data)[1])
        return reverse("accounts:account")

    page = form_page(request, forms.TokenForm, save, title="New API token", button="Create token")
    if not made:
        return page
    # Shown in this response rather than after a redirect, so that the secret is never put in a session.
    text = "Copy it now: it is not kept, and cannot be shown again. Send it in the header “Authorization: Bearer …”."
    context = {"title": "Your new token", "text": text, "secret": made[0], "back": reverse("accounts:account")}
    return render(request, "accounts/notice.html", context)


@allow(*EVERYONE)
@require_POST
def revoke_token(request: SignedInRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(selectors.tokens_for(request.user), pk=pk)
    services.revoke_token(user=request.user, token=token)
    messages.success(request, f"The token {token.name} is revoked.")
    return redirect("accounts:account" if token.user == request.user else token.user)
