"""A sample's tentatively identified compounds, and the library in which their names are sought."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_POST

from labreview.chromatograms import compounds, selectors, serializers, sketches
from labreview.chromatograms.views.common import checked, crumbs_of, injection_of
from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.forms import Attempt
from labreview.core.roles import BENCH, Role
from labreview.engine.tentative import Compound
from labreview.peaks.compounds import proposed
from labreview.projects.models import Sdg
from labreview.runs.models import Injection

_FIELDS = ("name", "cas", "reason")


@allow(*BENCH)
@require_http_methods(["GET", "POST"])
def other_compounds(request: SignedInRequest, pk: int) -> HttpResponse:
    row, attempt = injection_of(request, pk), Attempt()
    if request.method == "POST":
        with attempt:
            given = checked(serializers.CompoundVerdicts, _posted(request.POST))
            verdicts = [compounds.Verdict(**each) for each in given.pop("verdicts")]
            compounds.settle(user=request.user, injection=row, verdicts=verdicts, **given)
            messages.success(request, f"The other compounds of {row.sample} are settled.")
            return redirect("chromatograms:compounds", row.pk)
    return _page(request, row, attempt.refusal)


@allow(Role.ANALYST)
@require_POST
def search_report(request: SignedInRequest, pk: int) -> HttpResponse:
    row, attempt = injection_of(request, pk), Attempt()
    with attempt:
        compounds.add_report(user=request.user, injection=row, **checked(serializers.SpectraFile, request.FILES))
        messages.success(request, "The report's names are offered below.")
        return redirect("chromatograms:compounds", row.pk)
    return _page(request, row, attempt.refusal)


@allow(*BENCH)
@require_http_methods(["GET", "POST"])
def library(request: SignedInRequest) -> HttpResponse:
    attempt = Attempt()
    if request.method == "POST":
        with attempt:
            added = compounds.add_library(user=request.user, **checked(serializers.SpectraFile, request.FILES))
            messages.success(request, f"{added.name} is now searched. It has {added.spectra:,} spectra.")
            return redirect("chromatograms:library")
    context = {"libraries": compounds.libraries(), "refusal": attempt.refusal}
    return render(request, "chromatograms/library.html", context, status=400 if attempt.refusal else 200)


def _posted(typed: QueryDict) -> dict[str, Any]:
    """A row counts once it is marked, or its name is changed, or all the rest are accepted."""
    verdicts = [
        {"rt": rt, "reject": typed.get(f"verdict-{rt}") == "reject"} | {f: typed.get(f"{f}-{rt}", "") for f in _FIELDS}
        for rt in typed.getlist("rt")
        if "accept_rest" in typed or f"verdict-{rt}" in typed or typed.get(f"name-{rt}") != typed.get(f"was-{rt}")
    ]
    return {"seen": typed.get("seen", ""), "verdicts": verdicts, "accept_rest": "accept_rest" in typed}


def _page(request: SignedInRequest, row: Injection, refusal: RefusedError | None) -> HttpResponse:
    search, found = Attempt(), []
    with search:
        found = compounds.found_in(row)
    sdg = row.sample.sdg if row.sample else None
    locked = sdg is None or sdg.status in (Sdg.Status.SUBMITTED, Sdg.Status.APPROVED)
    plans = sdg.project.plans.filter(method_key=row.method_key) if sdg else ()
    others = selectors.injections_of(request.user).filter(current=True, type="sample", method_key=row.method_key)
    siblings = list(others.filter(sample__sdg=sdg).defer("peaks_json")) if sdg else []
    done = {each.injection for each in compounds.searches_of(each.key for each in siblings)}
    context = {
        "injection": row,
        "crumbs": [*crumbs_of(row), row],
        "refusal": refusal,
        "obstacle": search.refusal,
        "searchable": compounds.can_be_searched(row),
        "asked": any(plan.plan.tentative_compounds for plan in plans),
        "rows": [_row(each, request.POST) for each in found],
        "seen": compounds.fingerprint(found),
        "saved": compounds.search_of(row),
        "report": compounds.report_of(row)[0],
        "library": compounds.libraries().first(),
        "siblings": [(each, each.key in done) for each in siblings],
        "editable": row.current and not locked and request.user.has_role(Role.ANALYST),
    }
    return render(request, "chromatograms/compounds.html", context, status=refusal.status if refusal else 200)


def _row(compound: Compound, typed: QueryDict) -> dict[str, Any]:
    rt, name = f"{compound.rt:.3f}", compound.name or proposed(compound).name
    reference = next((each for each in (compound.match, *compound.matches) if each and each.spectrum), None)
    own_cas = compound.cas if compound.cas != getattr(compound.match, "cas", "") else ""
    stored = {"name": name, "cas": own_cas, "reason": compound.reason}
    verdict = "reject" if compound.verdict == "rejected" else "report" if compound.verdict else ""
    return {
        "compound": compound,
        "rt": rt,
        "was": name,
        "share": 100 * compound.area / compound.internal_standard_area,
        "reference": reference,
        "sketch": sketches.spectra(compound.spectrum, reference.spectrum if reference else (), f"Spectrum at {rt} min"),
        "verdict": typed.get(f"verdict-{rt}", verdict),
        **{field: typed.get(f"{field}-{rt}", stored[field]) for field in _FIELDS},
    }
