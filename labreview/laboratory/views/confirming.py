"""The page on which a method that was made from files is confirmed."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.forms import ReasonForm, form_page
from labreview.core.roles import Role
from labreview.laboratory import versions
from labreview.laboratory.selectors import method_versions


@allow(Role.QA, Role.ADMIN)
def confirm(request: SignedInRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(method_versions(), pk=pk, from_files=True)

    def save(cleaned: dict[str, Any]) -> str:
        versions.confirm_method(user=request.user, method_version=row, reason=cleaned["reason"])
        messages.success(request, f"{row} is confirmed.")
        return row.get_absolute_url()

    return form_page(
        request,
        ReasonForm,
        save,
        title="Confirm this method",
        intro="Say what you compared its analytes, internal standards and limits with. Its work can then be signed.",
        button="Confirm",
        crumbs=[Crumb("Methods", "/methods/"), row],
    )
