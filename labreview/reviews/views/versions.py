"""The method versions and the edition that judge an SDG, and what others would change."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect

from labreview.audit.models import AuditEntry
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import Attempt
from labreview.core.roles import BENCH
from labreview.engine.editions import NEWEST
from labreview.reviews.pages import SdgPage
from labreview.reviews.selectors import other_versions
from labreview.reviews.services import versions as services


@allow(*BENCH)
def versions(request: SignedInRequest, pk: int) -> HttpResponse:
    page, attempt, posted = SdgPage(request, pk), Attempt(), request.method == "POST"
    content, given = page.content, request.POST if posted else request.GET
    key, asked = given.get("method", ""), given.get("number", "")
    number = int(asked) if asked.isascii() and asked.isdecimal() and len(asked) < 9 else 0
    moving = changes = None
    if posted:
        with attempt:
            reason, seen = given.get("reason", "").replace("\0", ""), given.get("content_hash", "")
            services.move(user=request.user, sdg=page.sdg, method=key, number=number, reason=reason, content_hash=seen)
            messages.success(request, f"SDG {page.sdg} is moved to version {number}.")
            return redirect(page.sdg)
    refusal = attempt.refusal
    if number:
        with attempt:
            changes = services.preview_move(content, key, number)
            moving = content.part(key).inputs.method, number
    return page.render(
        "versions",
        "versions",
        refusal=refusal or attempt.refusal,
        versions=other_versions(content),
        moving=moving,
        changes=changes,
        moves=AuditEntry.objects.filter(sdg_id=pk, action="sdg.method_moved"),
        earlier_edition=content.edition < NEWEST,
        edition_changes=services.preview_newest_edition(content) if "edition" in request.GET else None,
    )
