"""The pages on which an SDG changes hands."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect

from labreview.audit.models import AuditEntry
from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import ConflictError, ForbiddenError
from labreview.core.forms import ReasonForm, form_page
from labreview.core.roles import BENCH, Role
from labreview.projects.locks import require_unlocked
from labreview.projects.models import Sdg
from labreview.reviews.authorship import barred
from labreview.reviews.forms import ReturnForm, SignatureForm
from labreview.reviews.hand_edits import hand_edits_of, unaccepted
from labreview.reviews.pages import SdgPage
from labreview.reviews.readiness import NAMES, shared_texts
from labreview.reviews.selectors import acceptances, covered
from labreview.reviews.services import amendments, signoff
from labreview.reviews.views.checklist import shown_checklist


@allow(Role.ANALYST)
def submit(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    require_unlocked(page.sdg)
    return _signature_page(page, signoff.submit, "submit", "submitted", signoff.SUBMISSION_MEANING)


@allow(Role.QA)
def approve(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    if page.sdg.status != Sdg.Status.SUBMITTED:
        raise ConflictError(f"SDG {page.sdg} is {page.sdg.status}, not submitted.")
    if why := barred(request.user, page.content):
        raise ForbiddenError(why)
    return _signature_page(page, signoff.approve, "approve", "approved", signoff.APPROVAL_MEANING)


def _signature_page(page: SdgPage, sign: Callable[..., object], verb: str, done: str, meaning: str) -> HttpResponse:
    request, sdg, content = page.request, page.sdg, page.content
    approving, ticked = verb == "approve", request.POST.getlist("accepted_edits")
    # The link carries the hash of the page that was read, so a change between reading and signing is caught too.
    if request.method == "GET" and request.GET.get("seen", content.hash) != content.hash:
        messages.warning(request, "This SDG changed while you were reading it. Here it is as it now stands.")
        return redirect(sdg)

    def save(data: dict[str, Any]) -> str:
        more = {"accepted_edits": ticked} if approving else {"names_checked": "names_checked" in request.POST}
        sign(user=request.user, sdg=sdg, **data, **more)
        messages.success(request, f"SDG {sdg} is signed and {done}.")
        return sdg.get_absolute_url()

    checklist = shown_checklist(page, approving=approving)
    hand_edits = hand_edits_of(content)
    statuses = [check.status for check in content.exceptions.values()]
    return form_page(
        request,
        partial(SignatureForm, focus=not hand_edits),
        save,
        title=f"Sign to {verb} {sdg}",
        button=f"Sign and {verb}",
        initial={"content_hash": content.hash},
        template="reviews/sign.html",
        crumbs=[sdg.project, sdg],
        sdg=sdg,
        content=content,
        meaning=meaning,
        checklist=checklist,
        blocked=sdg.stale or checklist.blocks,
        failures=statuses.count("fail"),
        warnings=statuses.count("warn"),
        accepted=len({*acceptances(content), *covered(content)}) if approving else None,
        hand_edits=hand_edits,
        to_accept={check.id for check in unaccepted(content, request.user)} if approving else (),
        ticked=ticked,
        shared_texts=shared_texts(content),
        named=not approving and any(item.key == NAMES for item, _ in checklist.open),
        moves=AuditEntry.objects.filter(sdg_id=sdg.pk, action="sdg.method_moved"),
    )


@allow(Role.QA)
def send_back(request: SignedInRequest, pk: int) -> HttpResponse:
    intro = "The analysts on the project are told, and see your comments on each item."
    return _step_page(request, pk, ReturnForm, signoff.send_back, "Return", intro)


@allow(Role.ANALYST)
def withdraw(request: SignedInRequest, pk: int) -> HttpResponse:
    intro = "It leaves the approval queue and can be changed again."
    return _step_page(request, pk, ReasonForm, signoff.withdraw, "Withdraw", intro)


@allow(*BENCH)
def amend(request: SignedInRequest, pk: int) -> HttpResponse:
    intro = (
        "This opens a new revision. The approved one stays in force until the new one is approved, and stays "
        "available after that. The reason is printed in the amended report."
    )
    return _step_page(request, pk, ReasonForm, signoff.amend, "Amend", intro)


@allow(*BENCH)
def cancel_amendment(request: SignedInRequest, pk: int) -> HttpResponse:
    intro = (
        "The approved revision stands, and the SDG's samples, decisions, answers, narrative and attachments go back to "
        "what was approved. Changes to runs, standards and controls stay, and flag the SDG."
    )
    return _step_page(request, pk, ReasonForm, amendments.cancel, "Cancel the amendment of", intro)


def _step_page(
    request: SignedInRequest, pk: int, form: type[forms.Form], step: Callable[..., object], verb: str, intro: str
) -> HttpResponse:
    sdg = SdgPage(request, pk).sdg

    def save(data: dict[str, Any]) -> str:
        step(user=request.user, sdg=sdg, **data)
        return sdg.get_absolute_url()

    button = verb.removesuffix(" of")
    return form_page(request, form, save, title=f"{verb} {sdg}", button=button, intro=intro, crumbs=[sdg.project, sdg])
