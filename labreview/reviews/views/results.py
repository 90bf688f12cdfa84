"""The results grid, and the working behind each result."""

from collections.abc import Callable
from html import escape
from typing import Any
from urllib.parse import quote

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.safestring import mark_safe

from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH, Role
from labreview.documents.lookup import Lookup, grouped
from labreview.documents.phrases import FLAGS, QUALIFIERS, unit_name
from labreview.engine import outputs
from labreview.engine.spectra import reference_spectrum
from labreview.engine.working import working as working_of
from labreview.reviews.models import Comment, Result
from labreview.reviews.pages import SdgPage, choice

_VIEWS: dict[str, tuple[str, Callable[[outputs.Result], bool]]] = {
    "all": ("All results", lambda result: True),
    "detects": ("Detects only", lambda result: result.value is not None),
    "qualified": ("Qualified", lambda result: result.qualifier not in ("", "U")),
    "exceedances": ("Exceedances", lambda result: bool(result.exceedance)),
}
_EXCEEDANCE_MARKS = {
    "": "",
    "above": '<abbr title="Above the action level">▲</abbr> ',
    "limit_above": '<abbr title="The reporting limit is above the action level">△</abbr> ',
}
_FEW_ANALYTES = 6


@allow(*BENCH, Role.MANAGER)
def results(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    if (lookup := page.lookup) is None:
        return page.render("results", "results")
    view = request.GET.get("show", "") if request.GET.get("show") in _VIEWS else "all"
    if "method" not in request.GET:  # open on a method that has something to show
        with_some = (part for part in page.content.parts if any(map(_VIEWS[view][1], part.review.results)))
        lookup = next(map(Lookup, with_some), lookup)
    shown = [result for result in lookup.review.results if _VIEWS[view][1](result)]
    if check := page.content.exceptions.get(request.GET.get("check", "")):
        shown = [result for result in shown if any(finding.check == check.id for finding in result.findings)]
    selecting = page.may_decide and "select" in request.GET
    codes = {result.qualifier for result in shown}
    flags = {flag for result in shown for flag in result.flags}
    return page.render(
        "results",
        "results",
        method=lookup.method,
        views=[(name, label, name == view) for name, (label, _) in _VIEWS.items()],
        check=check,
        selecting=selecting,
        grid=_grid(page, lookup, shown, selecting) if shown else None,
        codes=QUALIFIERS,
        legend=[(code, meaning) for code, meaning in QUALIFIERS.items() if code in codes],
        flags=[(flag, meaning) for flag, meaning in FLAGS.items() if flag in flags and flag != "U"],
        has_action_levels=bool(lookup.plan.action_levels),
    )


def _grid(page: SdgPage, lookup: Lookup, shown: list[outputs.Result], selecting: bool) -> str:
    """Written here because a template takes longer over a thousand cells than all the rest of the page."""
    base = escape(page.url("working", method=lookup.method.key))
    present = {name for result in shown for name in (result.sample, result.analyte)}
    units = {result.sample: unit_name(result.unit) for result in shown}
    samples = {
        name: f"{escape(name)}<small>{escape(sample.field_id)} · {escape(units[name])}</small>"
        for name, sample in lookup.samples.items()
        if name in units
    }
    analytes = {name: escape(name) for name in lookup.analytes if name in present}
    quoted = {name: quote(name, safe="") for name in present}
    cells = {}
    for result in shown:
        box = ""
        if selecting:
            value = escape(choice(sample=result.sample, analyte=result.analyte, injection=result.key))
            label = escape(f"{result.sample} {result.analyte}")
            box = f'<input type="checkbox" name="item" value="{value}" aria-label="{label}">'
        url = f"{base}&amp;sample={quoted[result.sample]}&amp;analyte={quoted[result.analyte]}"
        cells[result.sample, result.analyte] = _cell(result, url, box)
    # The longer list runs down the page.
    by_sample = len(analytes) <= _FEW_ANALYTES
    down, across = (samples, analytes) if by_sample else (analytes, samples)
    head = "".join(f'<th scope="col" class="num">{label}</th>' for label in across.values())
    body = "".join(
        f'<tr><th scope="row">{label}</th>'
        + "".join(cells.get((row, column) if by_sample else (column, row), "<td></td>") for column in across)
        + "</tr>"
        for row, label in down.items()
    )
    corner = "Sample" if by_sample else "Analyte"
    return mark_safe(f'<thead><tr><th scope="col">{corner}</th>{head}</tr></thead><tbody>{body}</tbody>')


def _cell(result: outputs.Result, url: str, box: str) -> str:
    status = "fail" if result.qualifier == "R" else "warn" if result.qualifier not in ("", "U") else ""
    classes = " ".join(filter(None, ("num", status, result.exceedance, "" if result.value is None else "detect")))
    number = _EXCEEDANCE_MARKS[result.exceedance] + escape(result.reported)
    overridden = "*" if result.qualifier != result.suggested_qualifier else ""
    flags = "".join(flag for flag in result.flags if flag != "U")
    codes = f"<b>{result.qualifier}{overridden}</b> <i>{flags}</i>"
    return f'<td class="{classes}">{box}<a href="{url}">{number}<span>{codes}</span></a></td>'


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
            (check, lookup.title(check.rule)) for check in _checks_around(lookup, result) if check.id not in behind
        ],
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
            "workbench", method=method, calibration=curve.calibration, analyte=curve.analyte, detector=curve.detector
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
