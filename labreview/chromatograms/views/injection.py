from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_POST

from labreview.chromatograms import compounds, figures, reprocessing, selectors, serializers, services
from labreview.chromatograms.views.common import checked, crumbs_of, injection_of
from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.figures import Figure
from labreview.core.forms import Attempt
from labreview.core.roles import BENCH, Role
from labreview.methods.definition import Resolver
from labreview.peaks.measuring import OWN_AREAS, quantitation_trace
from labreview.peaks.reintegration import Chromatogram
from labreview.runs.models import Injection

_NOTES_SHOWN = 12
_ABBREVIATED = ("ccv", "lcs", "lcsd", "ms", "msd")


@allow(*BENCH)
@require_GET
def injection(request: SignedInRequest, pk: int) -> HttpResponse:
    return _page(request, injection_of(request, pk))


@allow(*BENCH)
@require_GET
def plot(request: SignedInRequest, pk: int) -> HttpResponse:
    row = injection_of(request, pk)

    def figure() -> Figure:
        query = checked(serializers.PlotQuery, request.GET)
        overlay = injection_of(request, query["overlay"]) if "overlay" in query else None
        signal = {"detector": query.get("detector"), "ion": query.get("ion")}
        return figures.chromatogram(row, overlay=overlay, span=query["span"], **signal)

    return _json(figure)


@allow(*BENCH)
@require_GET
def spectrum(request: SignedInRequest, pk: int) -> HttpResponse:
    row = injection_of(request, pk)
    return _json(lambda: figures.spectrum(*selectors.spectrum(row, **checked(serializers.SpectrumQuery, request.GET))))


@allow(*BENCH)
@require_GET
def preview(request: SignedInRequest, pk: int) -> HttpResponse:
    def previewed() -> dict[str, Any]:
        row = injection_of(request, pk)
        change = services.preview(injection=row, **checked(serializers.IntegrationLimits, request.GET))
        data = selectors.chromatogram_of(row)
        trace = quantitation_trace(data.analyte_of(change.after), change.after.detector, data.traces, data.scans)
        was = change.before.area if change.before else None
        area = change.after.area or 0
        compared = f"{100 * (area / was - 1):+.1f}% from {was:,.6g}" if was else "where there was no peak"
        return {
            "text": f"New area {area:,.6g}, {compared}. {change.units}",
            "warnings": change.warnings,
            "absorbs": bool(change.absorbed),
            "outline": figures.outline(trace, change.after) if trace else None,
        }

    return _json(previewed)


@allow(Role.ANALYST)
@require_POST
def reintegrate(request: SignedInRequest, pk: int) -> HttpResponse:
    def save(row: Injection) -> Injection:
        given = checked(serializers.NewIntegration, request.POST)
        saved = services.reintegrate(user=request.user, injection=row, **given)
        messages.success(request, f"{given['analyte']} was re-integrated. Its result is flagged M.")
        _repeat_warnings(request, saved)
        return saved

    return _saving(request, pk, save)


@allow(Role.ANALYST)
@require_POST
def name_peaks(request: SignedInRequest, pk: int) -> HttpResponse:
    def save(row: Injection) -> Injection:
        resolve = Resolver(row.run.method.method)
        typed = {index: request.POST.get(f"name-{index}", "").strip()[:200] for index in range(len(row.peaks))}
        names = {index: resolve(name) or name for index, name in typed.items() if name}
        reason = checked(serializers.RunNaming, request.POST)["reason"]
        saved = services.name_peaks(user=request.user, injection=row, names=names, reason=reason)
        messages.success(request, f"Named: {'; '.join(names.values())}.")
        _repeat_warnings(request, saved)
        return saved

    return _saving(request, pk, save)


@allow(Role.ANALYST)
@require_POST
def name_run(request: SignedInRequest, pk: int) -> HttpResponse:
    def save(row: Injection) -> Injection:
        reason = checked(serializers.RunNaming, request.POST)["reason"]
        saved, notes = reprocessing.name_run(user=request.user, injection=row, reason=reason)
        messages.success(request, "The run's peaks were named by the standards' retention times.")
        for note in notes[:_NOTES_SHOWN]:
            messages.warning(request, note)
        if len(notes) > _NOTES_SHOWN:
            messages.warning(
                request, f"There are {len(notes) - _NOTES_SHOWN} more such notes: check each chromatogram."
            )
        return saved

    return _saving(request, pk, save)


@allow(Role.ANALYST)
@require_POST
def revert(request: SignedInRequest, pk: int) -> HttpResponse:
    def save(row: Injection) -> Injection:
        saved = services.revert(user=request.user, injection=row, **checked(serializers.Reverting, request.POST))
        messages.success(request, "The peaks are as they were before that edit. Both steps stay on record.")
        return saved

    return _saving(request, pk, save)


def _repeat_warnings(request: SignedInRequest, saved: Injection) -> None:
    for change in selectors.changes_of(saved).filter(injection=saved):
        for warning in change.warnings.splitlines():
            messages.warning(request, warning)


def _json(answer: Callable[[], dict[str, Any]]) -> JsonResponse:
    try:
        return JsonResponse(answer())
    except RefusedError as error:
        return JsonResponse({"detail": error.message}, status=error.status)


def _saving(request: SignedInRequest, pk: int, save: Callable[[Injection], Injection]) -> HttpResponse:
    row = injection_of(request, pk)
    attempt = Attempt()
    with attempt:
        address = save(row).get_absolute_url()
        shown = {name: request.POST[name] for name in ("analyte", "detector") if name in request.POST}
        return redirect(f"{address}?{urlencode(shown)}" if shown else address)
    return _page(request, row, attempt.refusal)


def _page(request: SignedInRequest, row: Injection, refusal: RefusedError | None = None) -> HttpResponse:
    data = selectors.chromatogram_of(row)
    visible = selectors.injections_of(request.user)
    sequence = list(visible.filter(run=row.run).values_list("pk", "name"))
    place = sequence.index((row.pk, row.name))
    editable = row.current and request.user.has_role(Role.ANALYST)
    peaks = [
        {
            "peak": peak,
            "index": index,
            "detector": data.detector_of(peak),
            "ions": sorted(sorted(peak.ions, key=lambda ion: -ion[1])[:9]),
            "nameable": editable and peak.area and peak.rt is not None and not data.analyte_of(peak),
            "single": peak.area and getattr(data.analyte_of(peak), "role", "") != "range",
            "typed": request.POST.get(f"name-{index}", ""),
        }
        for index, peak in enumerate(data.peaks)
    ]
    changes = list(selectors.changes_of(row))
    context = {
        "injection": row,
        "crumbs": crumbs_of(row),
        "previous": sequence[place - 1] if place else None,
        "next": sequence[place + 1] if place + 1 < len(sequence) else None,
        "newest": None if row.current else visible.filter(key=row.key, current=True).first(),
        "traces": sorted(data.traces, key=lambda trace: trace.detector not in data.method.detectors),
        "has_spectra": bool(data.scans),
        "overlays": [(each, _type(each)) for each in selectors.overlays_of(request.user, row)] if data.traces else (),
        "type": _type(row),
        "choices": _choices(row, data),
        "peaks": peaks,
        "nameable": any(each["nameable"] for each in peaks),
        "names": [analyte.name for analyte, _ in data.measured() if analyte.role != "range"],
        "changes": changes,
        "revertible": selectors.revertible(changes) if editable else [],
        "searchable": compounds.can_be_searched(row),
        "own_areas": row.area_source == OWN_AREAS,
        "editable": editable,
        "has_ions": any(peak.ions for peak in data.peaks),
        "refusal": refusal,
        "typed": request.POST,
    }
    return render(request, "chromatograms/injection.html", context, status=refusal.status if refusal else 200)


def _type(row: Injection) -> str:
    return row.type.upper() if row.type in _ABBREVIATED else row.type.replace("_", " ")


def _choices(row: Injection, data: Chromatogram) -> list[dict[str, Any]]:
    """Each analyte that has a signal here, with the stretch of it to show."""
    windows = {(window.analyte, window.detector): window for window in selectors.windows_of(row)} if data.traces else {}
    choices = []
    for analyte, detector in data.measured():
        if not any(trace.detector == detector for trace in data.traces):
            continue
        peak = data.peak_of(analyte.name, detector)
        around = (peak and peak.baseline) or windows.get((analyte.name, detector))
        span = (around.start, around.end) if around else None
        if peak and peak.rt is not None and not peak.baseline:
            span = peak.rt - 0.1, peak.rt + 0.1
        margin = min(max(span[1] - span[0], 0.2), 1) if span else 0
        choices.append(
            {
                "analyte": analyte.name,
                "detector": detector,
                "ion": analyte.quant_ion if data.scans_of(detector) else None,
                "rt": peak.rt if peak else None,
                "span": [span[0] - margin, span[1] + margin] if span else None,
            }
        )
    return choices
