"""The narrative and the attachments."""

from typing import Any
from urllib.parse import quote

from django.contrib import messages
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from labreview.core import files
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import Attempt, ReasonForm, form_page
from labreview.core.roles import BENCH, Role
from labreview.reviews.content import MODIFICATION
from labreview.reviews.dossiers import narrative_of
from labreview.reviews.forms import AttachmentForm
from labreview.reviews.models import Attachment, Comment
from labreview.reviews.pages import SdgPage
from labreview.reviews.services import writings
from labreview.reviews.views.checklist import shown_checklist


@allow(*BENCH)
def narrative(request: SignedInRequest, pk: int) -> HttpResponse:
    page, attempt = SdgPage(request, pk), Attempt()
    if request.method == "POST":
        given = {
            name: request.POST.get(name, "").replace("\0", "") for name in ("key", "heading", "text", "content_hash")
        }
        with attempt:
            writings.edit_narrative(
                user=request.user, sdg=page.sdg, **given | ({"text": ""} if "revert" in request.POST else {})
            )
            messages.success(request, "The narrative was saved.")
            place = f"#{quote(given['key'], safe='')}" if given["key"] and "revert" not in request.POST else ""
            return redirect(f"{page.sdg.get_absolute_url()}narrative/{place}")
    content = page.content
    return page.render(
        "narrative",
        "narrative",
        refusal=attempt.refusal,
        paragraphs=narrative_of(content),
        modifications=[
            (f"{MODIFICATION}{method.key}", method.title, content.modifications.get(method.key, ""))
            for method in (part.inputs.method for part in content.parts)
            if method.source == "massdep-vph"
        ],
        about="narrative",
        label="the narrative",
        comments=Comment.objects.filter(sdg=page.sdg, about="narrative").select_related("by"),
    )


@allow(*BENCH)
def attachments(request: SignedInRequest, pk: int) -> HttpResponse:
    page, attempt = SdgPage(request, pk), Attempt()
    form = AttachmentForm(request.POST, request.FILES) if request.method == "POST" else AttachmentForm()
    if form.is_valid():
        file = form.cleaned_data["file"]
        content = file.read(writings.LARGEST_ATTACHMENT + 1)
        with attempt:
            writings.attach(
                user=request.user, sdg=page.sdg, kind=form.cleaned_data["kind"], name=file.name, content=content
            )
            return redirect("reviews:attachments", pk)
    return page.render(
        "attachments", "attachments", refusal=attempt.refusal, form=form, checklist=shown_checklist(page)
    )


@allow(*BENCH)
def attachment(request: SignedInRequest, pk: int) -> FileResponse:
    found = _attachment(request, pk)
    return files.download(files.read(found.file), found.name)


@allow(Role.ANALYST)
def detach(request: SignedInRequest, pk: int) -> HttpResponse:
    found = _attachment(request, pk)

    def save(data: dict[str, Any]) -> str:
        writings.detach(user=request.user, attachment=found, reason=data["reason"])
        return f"{found.sdg.get_absolute_url()}attachments/"

    return form_page(
        request, ReasonForm, save, title=f"Remove {found}", button="Remove", crumbs=[found.sdg.project, found.sdg]
    )


def _attachment(request: SignedInRequest, pk: int) -> Attachment:
    return get_object_or_404(Attachment.objects.filter(sdg__project__members=request.user), pk=pk)
