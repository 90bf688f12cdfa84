"""Pages that show what a change would do before it is saved: to one peak, or to a whole run."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from labreview.chromatograms import reprocessing, selectors, serializers, services, sketches
from labreview.chromatograms.views.common import checked, crumbs_of, injection_of
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import Attempt
from labreview.core.roles import Role
from labreview.engine.records import Peak
from labreview.methods.definition import Analyte
from labreview.peaks.measuring import described
from labreview.peaks.profiles import profiles, request_for
from labreview.peaks.reintegration import Change, Chromatogram

_SHOWN = 300
_DONE = {"split": "split", "join": "joined", "delete": "deleted"}


@allow(Role.ANALYST)
@require_http_methods(["GET", "POST"])
def edit(request: SignedInRequest, pk: int) -> HttpResponse:
    row, attempt = injection_of(request, pk), Attempt()
    typed = request.POST if request.method == "POST" else request.GET
    if request.method == "POST":
        with attempt:
            given = checked(serializers.NewPeakEdit, typed)
            saved = services.edit(user=request.user, injection=row, **given)
            messages.success(request, f"The peak was {_DONE[given['action']]}. You can take that back below.")
            return redirect(f"{saved.get_absolute_url()}#changes")
    data = selectors.chromatogram_of(row, timed=True)
    index = typed.get("peak", "0")
    if not (index.isdecimal() and len(index) < 7 and int(index) < len(data.peaks)):
        raise Http404
    change = None
    if "action" in typed:
        with attempt:
            change = services.preview_edit(injection=row, **checked(serializers.PeakEdit, typed))
    peak = data.peaks[int(index)]
    context = {
        "injection": row,
        "crumbs": [*crumbs_of(row), row],
        "peak": peak,
        "index": index,
        "typed": typed,
        "change": change,
        "refusal": attempt.refusal,
        **_before_and_after(data, peak, change),
    }
    return render(
        request, "chromatograms/edit.html", context, status=attempt.refusal.status if attempt.refusal else 200
    )


def _before_and_after(data: Chromatogram, peak: Peak, change: Change | None) -> dict[str, Any]:
    """At one scale."""
    pairs = [(change.before, change.after), *change.others] if change else [(peak, None)]
    was, now = ([pair[side] for pair in pairs] for side in (0, 1))
    detector = data.detector_of(peak)
    analyte = data.analyte_of(peak) or Analyte(name="", quant_ion=data.ion_of(peak))
    expected = data.expected.get((analyte.name, detector))
    wanted = [asked for each in (*was, *now) if each and (asked := request_for(analyte, detector, each, expected))]
    if not wanted:
        return {}
    whole = wanted[0]._replace(start=min(each.start for each in wanted), end=max(each.end for each in wanted))
    (signals,) = profiles([whole], data.traces, data.scans)
    return {
        name: sketches.profile(signals, [p for p in peaks if p and p.area], label, expected=expected, size=(520, 240))
        for name, label, peaks in (("before", "The peak as it is", was), ("after", "The peak as it would be", now))
    }


@allow(Role.ANALYST)
@require_http_methods(["GET", "POST"])
def integrate_run(request: SignedInRequest, pk: int) -> HttpResponse:
    row, attempt = injection_of(request, pk), Attempt()
    typed = request.POST if request.method == "POST" else request.GET
    if request.method == "POST":
        with attempt:
            given = checked(serializers.NewIntegrationSettings, typed)
            saved = reprocessing.integrate_run(user=request.user, injection=row, **given)
            messages.success(request, f"The run was integrated again. {described(given['settings'])}")
            return redirect(saved)
    last, found = selectors.settings_of(row), None
    if "baseline" in typed:
        with attempt:
            settings = checked(serializers.IntegrationSettings, typed)
            found = reprocessing.preview_run(user=request.user, injection=row, **settings)
    ignored = "; ".join(f"{start:g}-{end:g}" for start, end in last.ignore)
    context = {
        "injection": row,
        "crumbs": [*crumbs_of(row), row],
        "typed": {"baseline": last.baseline, "smallest_area": f"{last.smallest_area:g}", "ignore": ignored}
        | typed.dict(),
        "of_method": described(row.run.method.method.integration),
        "found": found,
        "differences": found.differences[:_SHOWN] if found else (),
        "refusal": attempt.refusal,
    }
    status = attempt.refusal.status if attempt.refusal else 200
    return render(request, "chromatograms/integrate_run.html", context, status=status)
