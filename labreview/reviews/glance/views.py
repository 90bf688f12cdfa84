from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_GET, require_http_methods

from labreview.chromatograms import selectors, sketches
from labreview.chromatograms.views.common import checked, crumbs_of, injection_of
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import Attempt
from labreview.core.roles import BENCH
from labreview.documents.phrases import INJECTION_TYPES, area_of, fixed
from labreview.reviews.glance import serializers
from labreview.reviews.glance.services import mark_peaks
from labreview.reviews.glance.tiles import Tile, names_of, tiles_of
from labreview.runs.models import Injection, Run

_FIELD = "mark"


@allow(*BENCH)
@require_GET
def of_run(request: SignedInRequest, pk: int) -> HttpResponse:
    """Starts with the run's first sample."""
    run = get_object_or_404(Run.objects.for_user(request.user), pk=pk)
    rows = selectors.injections_of(request.user).filter(run=run)
    first = rows.filter(type="sample").first() or rows.exclude(type="tune").first() or rows.first()
    return redirect(_address(first.pk) if first else run)


@allow(*BENCH)
@require_http_methods(["GET", "POST"])
def glance(request: SignedInRequest, pk: int) -> HttpResponse:
    row, attempt = injection_of(request, pk), Attempt()
    names, analyte = names_of(row.run.method.method), request.GET.get("analyte", "")
    if analyte and analyte not in names:
        raise Http404
    if request.method == "POST":
        with attempt:
            given = checked(serializers.PeakMarks, _posted(request.POST))
            mark_peaks(user=request.user, injection=row, **given)
            rejected = sum(mark.verdict == "reject" for mark in given["marks"])
            messages.success(request, f"Saved: {len(given['marks']) - rejected} kept, and {rejected} rejected.")
            return redirect(_address(row.pk, analyte))
    tiles, visible = tiles_of(request.user, row, analyte, plotted=True), selectors.injections_of(request.user)
    if analyte:
        walls = [(name, _address(row.pk, name)) for name in names]
    else:
        walls = [(name, _address(pk)) for pk, name in visible.filter(run=row.run).values_list("pk", "name")]
    place = walls.index((analyte or row.name, _address(row.pk, analyte)))
    context = {
        "injection": row,
        "crumbs": [*crumbs_of(row), row],
        "newest": None if row.current else visible.filter(origin=row.origin, current=True).first(),
        "analyte": analyte,
        "names": names,
        "previous": walls[place - 1] if place else None,
        "next": walls[place + 1] if place + 1 < len(walls) else None,
        "tiles": [_shown(tile, bool(analyte), request.POST) for tile in tiles],
        "doubtful": sum(bool(tile.doubts and not tile.state) for tile in tiles),
        "reason": request.POST.get("reason", ""),
        "refusal": attempt.refusal,
    }
    return render(
        request, "chromatograms/glance.html", context, status=attempt.refusal.status if attempt.refusal else 200
    )


def _address(pk: int, analyte: str = "") -> str:
    return reverse("reviews:glance", args=[pk]) + (f"?{urlencode({'analyte': analyte})}" if analyte else "")


def _posted(typed: QueryDict) -> dict[str, Any]:
    fields = (name.split("|", 3) for name in typed if name.startswith(f"{_FIELD}|") and name.count("|") >= 3)
    marks = [
        {"injection": parts[1], "detector": parts[2], "analyte": parts[3], "verdict": typed["|".join(parts)]}
        for parts in fields
    ]
    return {"marks": marks, "reason": typed.get("reason", "")}


def _what(row: Injection) -> str:
    sample = row.sample or row.unlogged
    kind = "" if row.type in ("sample", "calibration") else INJECTION_TYPES[row.type]
    return " ".join(str(each) for each in (kind, sample or row.standard) if each)


def _shown(tile: Tile, across_run: bool, typed: QueryDict) -> dict[str, Any]:
    row, peak = tile.injection, tile.peak
    title = f"{row.name}, {_what(row)}" if across_run else tile.analyte
    title += f" ({tile.detector})" if len(row.run.method.method.detectors) > 1 else ""
    field = "|".join((_FIELD, str(row.pk), tile.detector, tile.analyte))
    known = peak and peak.rt is not None and tile.expected_rt is not None
    return {
        "tile": tile,
        "title": title,
        "address": f"{row.get_absolute_url()}?{urlencode({'analyte': tile.analyte, 'detector': tile.detector})}",
        "area": f"Area {area_of(peak.area)}" if peak else "",
        "shift": fixed(60 * ((peak.rt or 0) - (tile.expected_rt or 0)), signed=True) if peak and known else "",
        "sketch": sketches.profile(tile.profile or {}, [peak] if peak else [], title, expected=tile.expected_rt),
        "ions": [(ion, f"ion{number}") for number, ion in enumerate(tile.ions)],
        "field": field if peak and row.current and tile.state != "rejected" else "",
        "mark": typed.get(field, ""),
    }
