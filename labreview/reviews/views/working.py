"""The working behind one result."""

from typing import Any
from urllib.parse import quote

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH, Role
from labreview.documents.lookup import Lookup
from labreview.documents.phrases import FLAGS, QUALIFIERS
from labreview.engine import outputs
from labreview.engine.edits import RULE
from labreview.engine.grouping import grouped
from labreview.engine.spectra import reference_spectrum
from labreview.engine.working import working as working_of
from labreview.reviews.hand_edits import edits_behind
from labreview.reviews.models import Comment, Result
from labreview.reviews.pages import SdgPage, choice


@allow(*BENCH, Role.MANAGER)
def working(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    lookup = page.lookup_or_404()
    sample, analyte = request.GET.get("sample", ""), request.GET.get("analyte", "")
    result = next((each for each in lookup.results.get(sample, ()) if each.analyte == analyte), None)
    if result is None:
        raise Http404
    key, method = result.key or "", lookup.method.key
    curve = lookup.curve(lookup.measurement(key, analyte))
    behind = {finding.check for finding in result.findings}
    about = f"result:{method}:{sample}:{analyte}"
    bench = request.user.has_role(*BENCH)
    return page.render(
        "results",
        "working",
        method=lookup.method,
        result=result,
        sample=lookup.samples[sample],
        steps=working_of(lookup.inputs, lookup.review, sample, analyte),
        meaning=QUALIFIERS.get(result.qualifier, ""),
        flags=[(flag, FLAGS[flag]) for flag in result.flags],
        findings=[
            (check, lookup.title(check.rule), finding.code, page.content.answers.get(check.id))
            for finding in result.findings
            for check in [lookup.check[finding.check]]
        ],
        other_checks=[
            (check, lookup.title(check.rule))
            for check in _checks_around(lookup, result)
            if check.id not in behind and check.rule != RULE
        ],
        hand_edits=edits_behind(page.content, page.content.part(method), result),
        injections=_injections(page, lookup, result),
        ions=reference_spectrum(lookup.inputs, key, analyte) if key and result.value is not None else [],
        decisions=[
            (lookup.decided(each), each, lookup.outcome(each))
            for each in lookup.inputs.decisions
            if each.analyte in (analyte, "")
            and (each.sample == sample or each.injection in {one.key for one in lookup.analyses.get(sample, ())})
        ],
        curve_url=bench
        and curve
        and page.url(
            "workbench",
            method=method,
            calibration=curve.calibration,
            analyte=curve.analyte,
            detector=curve.detector,
            curve=str(curve.curve),
        ),
        item=choice(sample=sample, analyte=analyte),
        codes=QUALIFIERS,
        about=about,
        label=f"{sample} {analyte}",
        comments=Comment.objects.filter(sdg=page.sdg, about=about).select_related("by") if bench else (),
    )


def _checks_around(lookup: Lookup, result: outputs.Result) -> list[outputs.Check]:
    """Checks of the sample, of its injection, and of the analyte in that injection's calibration, CCVs and batch."""
    bracket = lookup.brackets.get(result.key or "")
    keys = {result.key}
    if bracket:
        batch = grouped(
            lookup.of_type("method_blank", "lcs", "lcsd"),
            lambda one: one.key in lookup.brackets and lookup.brackets[one.key].batch,
        )
        keys |= {bracket.opening, bracket.closing, bracket.tune, *(one.key for one in batch.get(bracket.batch, ()))}
    on_these = {check.id for key in keys if key for check in lookup.checks_on.get(key, ())}
    return [
        check
        for check in lookup.review.checks
        if check.analyte in (result.analyte, None)
        and (
            check.id in on_these
            or (check.sample == result.sample and (check.injection is None or check.rule.startswith(("ms_", "dup"))))
            or (bracket and check.injection is None and check.calibration and check.calibration == bracket.calibration)
        )
    ]


def _injections(page: SdgPage, lookup: Lookup, result: outputs.Result) -> list[dict[str, Any]]:
    return [
        {
            "injection": injection,
            "url": (url := page.injection_urls.get(injection.key)) and f"{url}?analyte={quote(result.analyte)}",
            "measured": lookup.measurement(injection.key, result.analyte),
            "reported": injection.key == result.key,
            "rejected": lookup.rejected(injection.key),
            "report": choice(
                kind="report_injection", sample=result.sample, analyte=result.analyte, injection=injection.key
            ),
            "reject": choice(kind="reject_peak", analyte=result.analyte, injection=injection.key),
        }
        for injection in lookup.analyses.get(result.sample, ())
    ]


@allow(*BENCH, Role.MANAGER)
def stored_result(request: SignedInRequest, pk: int) -> HttpResponse:
    """From a list of results to the working of one."""
    rows = Result.objects.filter(review__sdg__project__members=request.user)
    row = get_object_or_404(rows if request.user.has_role(*BENCH) else rows.approved(), pk=pk)
    page = SdgPage(request, row.review.sdg_id)
    return redirect(page.url("working", method=row.method, sample=row.sample, analyte=row.analyte))
