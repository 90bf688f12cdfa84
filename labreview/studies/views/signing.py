"""The pages on which a study changes hands."""

from collections.abc import Callable
from typing import Any

from django.http import HttpResponse

from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import ReasonForm, form_page
from labreview.core.roles import BENCH, Role
from labreview.studies import forms, signoff
from labreview.studies.models import Study
from labreview.studies.views.studies import study_or_404


def _step(
    request: SignedInRequest, pk: int, act: Callable[..., Study], form: type[Any], title: str, intro: str
) -> HttpResponse:
    study = study_or_404(request, pk)
    return form_page(
        request,
        form,
        lambda given: act(user=request.user, study=study, **given).get_absolute_url(),
        title=f"{title} {study.reference}",
        button="Sign" if "password" in form.base_fields else title,
        intro=intro,
        crumbs=[study],
        # The hash of what the person was reading when they chose to sign.
        initial={"content_hash": request.GET.get("seen", study.content_hash)},
    )


@allow(Role.ANALYST)
def submit(request: SignedInRequest, pk: int) -> HttpResponse:
    intro = f"Your signature means: “{signoff.SUBMISSION_MEANING}”."
    return _step(request, pk, signoff.submit, forms.SignForm, "Submit", intro)


@allow(Role.QA)
def approve(request: SignedInRequest, pk: int) -> HttpResponse:
    intro = (
        f"Your signature means: “{signoff.APPROVAL_MEANING}”. The study is then locked, and in effect from its date. "
        "If it changes an SDG's review, a submitted SDG is withdrawn and an approved one is flagged."
    )
    return _step(request, pk, signoff.approve, forms.SignForm, "Approve", intro)


@allow(Role.ANALYST)
def withdraw(request: SignedInRequest, pk: int) -> HttpResponse:
    return _step(request, pk, signoff.withdraw, ReasonForm, "Withdraw", "The study becomes a draft again.")


@allow(Role.QA)
def send_back(request: SignedInRequest, pk: int) -> HttpResponse:
    return _step(request, pk, signoff.send_back, ReasonForm, "Return", "Say what the analyst should change.")


@allow(*BENCH)
def discard(request: SignedInRequest, pk: int) -> HttpResponse:
    return _step(request, pk, signoff.discard, ReasonForm, "Discard", "It stays on record, and leaves the list.")


@allow(Role.QA)
def retire(request: SignedInRequest, pk: int) -> HttpResponse:
    intro = (
        "Only for a study that was wrong. Reviews that used it are computed again without it, and approved SDGs are "
        "flagged. To replace a study from some day on, approve a newer one instead."
    )
    return _step(request, pk, signoff.retire, forms.RetireForm, "Retire", intro)
