"""Deciding: see which results would change, give the reason, save."""

import msgspec
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from labreview.batches.decisions import is_shared
from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.forms import Attempt, ReasonForm, form_page
from labreview.core.roles import BENCH
from labreview.documents.dossier import Part
from labreview.documents.lookup import Lookup
from labreview.documents.phrases import sentence
from labreview.engine.decisions import Decision
from labreview.engine.edits import RULE
from labreview.engine.outputs import Check
from labreview.engine.workbench import changed_results
from labreview.reviews.pages import SdgPage, flags_beside
from labreview.reviews.services import decisions as services


@allow(*BENCH)
def decisions(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    rows = [
        (decision, lookup.decided(decision), lookup.outcome(decision), _result_url(page, lookup, decision))
        for lookup in map(Lookup, page.content.parts)
        for decision in lookup.inputs.decisions
    ]
    return page.render("decisions", "decisions", rows=rows)


def _result_url(page: SdgPage, lookup: Lookup, decision: Decision) -> str:
    if not any(result.analyte == decision.analyte for result in lookup.results.get(decision.sample, ())):
        return ""
    return page.url("working", method=lookup.method.key, sample=decision.sample, analyte=decision.analyte)


@allow(*BENCH)
@require_POST
def decide(request: SignedInRequest, pk: int) -> HttpResponse:
    page, post = SdgPage(request, pk), request.POST
    part = page.content.part(post.get("method", ""))
    choices = _choices(request, part)
    attempt = Attempt()
    if "confirm" in post:
        with attempt:
            services.decide(
                user=request.user,
                sdg=page.sdg,
                method=part.inputs.method.key,
                choices=choices,
                reason=post.get("reason", "").replace("\0", ""),
                content_hash=post.get("content_hash", ""),
            )
            messages.success(request, "The decision is saved.")
            return redirect("reviews:decisions", pk)
    after = services.preview(part, choices)
    lookup, was = Lookup(after), {check.id: check.status for check in part.review.checks}
    failing = {check.id for check in after.review.checks if check.status == "fail"}
    made = [each for each in after.inputs.decisions if each.id < 0]
    return page.render(
        "decisions",
        "decide",
        refusal=attempt.refusal,
        method=part.inputs.method,
        items=[msgspec.json.encode(each).decode() for each in choices],
        decided=[lookup.decided(each) for each in made],
        shared=any(is_shared(part, each) for each in made),
        changed=[
            (old or new, old, old and flags_beside(old), new, new and flags_beside(new))
            for old, new in changed_results(part.review, after.review)
        ],
        cleared=[check for check in _failed(part) if check.id not in failing],
        raised=[check for check in _failed(after) if was.get(check.id) != "fail"],
    )


def _failed(part: Part) -> list[Check]:
    return [check for check in part.review.checks if check.status == "fail" and check.rule != RULE]


def _choices(request: SignedInRequest, part: Part) -> list[dict[str, str]]:
    """Each item names its subject; a bulk form gives the kind, and the qualifier, once for all."""
    shared = {name: request.POST.get(name, "") for name in ("kind", "qualifier")}
    try:
        choices = [shared | msgspec.json.decode(item, type=dict[str, str]) for item in request.POST.getlist("item")]
    except msgspec.DecodeError as error:
        raise RefusedError("The selection could not be read. Reload the page and choose again.") from error
    spread = []
    for choice in choices:
        if choice["kind"] == "report_injection" and not choice.get("analyte"):  # a whole injection, from the sequence
            if not choice.get("sample"):
                raise RefusedError(f"Injection {choice.get('injection')} is not of a sample, so it cannot be reported.")
            measured = {each.analyte for each in Lookup(part).measurements.get(choice.get("injection", ""), ())}
            analytes = (each.analyte for each in part.review.results if each.sample == choice["sample"])
            spread += [choice | {"analyte": analyte} for analyte in analytes if analyte in measured]
        else:
            spread.append(choice)
    return spread


@allow(*BENCH)
def withdraw(request: SignedInRequest, pk: int, decision: int) -> HttpResponse:
    page = SdgPage(request, pk)
    sdg = page.sdg
    which = [
        f"“{lookup.decided(each)}”, decided by {each.by}: {sentence(each.reason)}"
        for lookup in map(Lookup, page.content.parts)
        for each in lookup.inputs.decisions
        if each.id == decision
    ]

    def save(data: dict[str, str]) -> str:
        services.withdraw(user=request.user, sdg=sdg, decision_id=decision, reason=data["reason"])
        return f"{sdg.get_absolute_url()}decisions/"

    intro = " ".join([*which, "The results are computed again without it. It stays in the audit trail."])
    return form_page(
        request,
        ReasonForm,
        save,
        title="Withdraw a decision",
        button="Withdraw",
        intro=intro,
        crumbs=[sdg.project, sdg],
    )
