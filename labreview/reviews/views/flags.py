"""The page on which a QA officer lets a flagged report stand."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page, reason_field
from labreview.core.roles import Role
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.reviews.differences import since_last_look
from labreview.reviews.services import flags


class _Form(forms.Form):
    reason = reason_field("Why the report needs no amendment")
    seen = forms.CharField(max_length=64, required=False, widget=forms.HiddenInput)


@allow(Role.QA)
def clear(request: SignedInRequest, pk: int) -> HttpResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)

    def save(cleaned: dict[str, Any]) -> str:
        flags.clear_flag(user=request.user, sdg=sdg, **cleaned)
        messages.success(request, "The flag is cleared. A further change will flag the SDG again.")
        return sdg.get_absolute_url()

    return form_page(
        request,
        _Form,
        save,
        title="Clear the flag",
        button="Clear the flag",
        initial={"seen": flags.flagged_hash(sdg)},
        template="reviews/clear_flag.html",
        differences=since_last_look(content_of(sdg)) if sdg.flagged else None,
        crumbs=[sdg.project, sdg],
    )
