"""Pages for the laboratory's details and logo."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse, HttpResponseBase

from labreview.core import files
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page
from labreview.core.roles import Role
from labreview.laboratory import services, sheets
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.forms.details import details_form
from labreview.laboratory.models import Laboratory
from labreview.laboratory.services import LOGO_BYTES, STAFF


@allow(Role.ADMIN)
def details(request: SignedInRequest) -> HttpResponse:
    laboratory = Laboratory.current()

    @transaction.atomic
    def save(cleaned: dict[str, Any]) -> str:
        logo, remove = cleaned.pop("logo"), cleaned.pop("remove_logo", False)
        cleaned.update(accredited_scope=cleaned.pop("rows"), accreditations=list(cleaned["accreditations"]))
        services.update_details(user=request.user, **cleaned)
        if logo or remove:
            services.set_logo(user=request.user, logo=sheets.uploaded(logo, LOGO_BYTES) if logo else None)
        messages.success(request, "The laboratory's details are saved.")
        return request.path

    return form_page(
        request,
        details_form,
        save,
        title="Laboratory details",
        initial=vars(laboratory) | {"has_logo": bool(laboratory.logo_id)},
        template="laboratory/details.html",
        laboratory=laboratory,
        changes=recent_changes(laboratory),
    )


@allow(*STAFF)
def logo(request: SignedInRequest) -> HttpResponseBase:
    if (stored := Laboratory.current().logo) is None:
        raise Http404
    content = files.read(stored)
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    return files.download(content, f"logo.{kind}", f"image/{kind}")
