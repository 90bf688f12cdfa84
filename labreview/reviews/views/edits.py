"""An SDG's hand edits, and reverting one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse

from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import ConflictError
from labreview.core.forms import ReasonForm, form_page
from labreview.core.roles import BENCH
from labreview.engine.editions import NEWEST
from labreview.reviews.hand_edits import hand_edits_of
from labreview.reviews.pages import SdgPage
from labreview.reviews.services import edits as services


class _RevertForm(ReasonForm):
    check_id = forms.CharField(max_length=1000, widget=forms.HiddenInput)
    content_hash = forms.CharField(max_length=64, widget=forms.HiddenInput)


@allow(*BENCH)
def edits(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    content = page.content
    return page.render("edits", "edits", hand_edits=hand_edits_of(content), earlier_edition=content.edition < NEWEST)


@allow(*BENCH)
def revert(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    sdg, check = page.sdg, page.content.exceptions.get(request.GET.get("check", ""))
    if request.method == "GET" and check is None:
        raise ConflictError(f"SDG {sdg} has no such hand edit now.")

    def save(data: dict[str, Any]) -> str:
        services.revert(user=request.user, sdg=sdg, **data)
        messages.success(request, "The edit is reverted.")
        return f"{sdg.get_absolute_url()}edits/"

    return form_page(
        request,
        _RevertForm,
        save,
        title="Revert a hand edit",
        button="Revert",
        intro=check.message if check else "",
        initial={"check_id": check and check.id, "content_hash": page.content.hash},
        crumbs=[sdg.project, sdg],
    )
