"""Answering, deciding and signing, for a batch and for a calibration alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec
from django.contrib import messages
from django.forms import BaseForm
from django.http import Http404, HttpResponse

from labreview.batches import decisions, services, signoff
from labreview.batches.content import Content, Subject, content_of
from labreview.batches.forms import AnswerForm, DecisionForm, ReturnForm, SignatureForm
from labreview.batches.masking import Seen
from labreview.batches.models import Calibration
from labreview.batches.verdict import verdict_on
from labreview.batches.views.shared import decisions_shown, subject_context, subject_or_404
from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.errors import ConflictError
from labreview.core.forms import form_page
from labreview.core.roles import BENCH, Role
from labreview.documents.lookup import Lookup
from labreview.documents.phrases import counted
from labreview.engine import edits
from labreview.engine.decisions import Decision
from labreview.engine.workbench import changed_results

_CHOICE_FIELDS = ("kind", "injection", "analyte", "detector", "calibration")


@allow(Role.ANALYST)
def answer(request: SignedInRequest, kind: str, pk: int) -> HttpResponse:
    content = content_of(subject_or_404(request.user, kind, pk))
    exceptions = Seen(request.user, content.part).shown(list(content.exceptions.values()))

    def save(given: dict[str, Any]) -> str:
        rows = services.answer(
            user=request.user,
            subject=content.subject,
            check_ids=given["checks"],
            text=given["text"],
            content_hash=given["content_hash"],
        )
        return _done(request, content.subject, f"{counted(len(rows), 'check')} answered, for every SDG.")

    return _page(request, content, partial(AnswerForm, exceptions=exceptions), save, "Answer the checks of", "Answer")


@allow(*BENCH)
def decide(request: SignedInRequest, kind: str, pk: int) -> HttpResponse:
    """The decision is in the address, and the page shows what it would do."""
    content = content_of(subject_or_404(request.user, kind, pk))
    choice = {name: request.GET.get(name, "") for name in _CHOICE_FIELDS}
    services.require_about_controls(content, [choice])
    before, after = content.part, decisions.preview(content.part, [choice])
    seen = Seen(request.user, before)
    failed, failing = (
        {c.id: c for c in part.review.checks if c.status == "fail" and c.rule != edits.RULE} for part in (before, after)
    )

    def save(given: dict[str, Any]) -> str:
        services.decide(user=request.user, subject=content.subject, choices=[choice], **given)
        return _done(request, content.subject, "Decided. The run and its SDGs are being reviewed again.")

    return _page(
        request,
        content,
        DecisionForm,
        save,
        "Decide on",
        "Decide",
        template="batches/decide.html",
        intro=Lookup(before).decided(msgspec.convert({"id": 0, "reason": "", **choice}, Decision)) + ".",
        cured=seen.shown([check for name, check in failed.items() if name not in failing]),
        caused=seen.shown([check for name, check in failing.items() if name not in failed]),
        changed=len(changed_results(before.review, after.review)),
    )


@allow(*BENCH)
def withdraw(request: SignedInRequest, kind: str, pk: int, decision: int) -> HttpResponse:
    content = content_of(subject_or_404(request.user, kind, pk))
    shown = decisions_shown(content, Seen(request.user, content.part))
    if not (found := next((each for each in shown if each["made"].id == decision), None)):
        raise Http404

    def save(given: dict[str, Any]) -> str:
        services.withdraw_decision(user=request.user, subject=content.subject, decision_id=decision, **given)
        return _done(request, content.subject, "The decision is withdrawn.")

    return _page(request, content, DecisionForm, save, "Withdraw a decision on", "Withdraw", intro=f"{found['text']}.")


@allow(Role.ANALYST)
def sign(request: SignedInRequest, kind: str, pk: int) -> HttpResponse:
    return _signing(request, content_of(subject_or_404(request.user, kind, pk)), approving=False)


@allow(Role.QA)
def approve(request: SignedInRequest, kind: str, pk: int) -> HttpResponse:
    return _signing(request, content_of(subject_or_404(request.user, kind, pk)), approving=True)


@allow(Role.QA)
def send_back(request: SignedInRequest, kind: str, pk: int) -> HttpResponse:
    content = content_of(subject_or_404(request.user, kind, pk))

    def save(given: dict[str, Any]) -> str:
        signoff.send_back(user=request.user, subject=content.subject, **given)
        return _done(request, content.subject, f"{content.subject} is returned to its analyst.")

    return _page(request, content, ReturnForm, save, "Return", "Return")


def _signing(request: SignedInRequest, content: Content, *, approving: bool) -> HttpResponse:
    subject, seen = content.subject, Seen(request.user, content.part)

    def save(given: dict[str, Any]) -> str:
        signed = {name: given[name] for name in ("password", "content_hash", "comment")}
        (signoff.approve if approving else signoff.submit)(user=request.user, subject=subject, **signed)
        return _done(request, subject, f"{subject} is {'approved' if approving else 'signed'}.")

    verb = "Approve" if approving else "Sign"
    return _page(
        request,
        content,
        partial(SignatureForm, to_accept=seen.shown(content.failed_edits) if approving else ()),
        save,
        verb,
        verb,
        template="batches/sign.html",
        meaning=signoff.APPROVAL_MEANING if approving else signoff.SIGNING_MEANING,
        barred=signoff.barred(request.user, content) if approving else "",
        verdict=verdict_on(content, seen),
        **subject_context(request.user, content, seen) | {"may_answer": False, "reading": True},
    )


def _page(
    request: SignedInRequest,
    content: Content,
    form: Callable[..., BaseForm],
    save: Callable[[dict[str, Any]], str],
    heading: str,
    button: str,
    **context: Any,
) -> HttpResponse:
    subject = content.subject
    whole = Crumb("Calibrations", "/calibrations/") if isinstance(subject, Calibration) else Crumb("Runs", "/runs/")
    posted = request.POST = request.POST.copy()  # type: ignore[assignment]

    def save_or_catch_up(given: dict[str, Any]) -> str:
        try:
            return save(given)
        except ConflictError:
            posted["content_hash"] = content.hash  # the page that says so shows it as it is now
            raise

    return form_page(
        request,
        form,
        save_or_catch_up,
        title=f"{heading} {subject.label}",
        button=button,
        initial={"content_hash": content.hash},
        crumbs=[whole, subject],
        **context,
    )


def _done(request: SignedInRequest, subject: Subject, message: str) -> str:
    messages.success(request, message)
    return subject.get_absolute_url()
