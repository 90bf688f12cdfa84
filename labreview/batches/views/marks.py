"""The page, or the panel, that a mark opens."""

from typing import Any
from urllib.parse import urlencode

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from labreview.batches.alerts import is_running
from labreview.batches.content import OF_A_CALIBRATION
from labreview.batches.glance import Channel, channels_of
from labreview.batches.marks import Mark, channel_named, mark_of
from labreview.batches.masking import Seen
from labreview.batches.models import Batch, Calibration
from labreview.batches.views.shared import address
from labreview.chromatograms.selectors import signals_of
from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.roles import BENCH
from labreview.documents.phrases import INJECTION_TYPES
from labreview.engine.records import injection_key
from labreview.runs.models import Injection

_AROUND_MINUTES = 0.5


@allow(*BENCH)
def mark(request: SignedInRequest, pk: int, number: int | None = None) -> HttpResponse:
    rows = Injection.objects.for_user(request.user).select_related("run__method", "sample__sdg", "traces")
    row = get_object_or_404(rows, pk=pk)
    batch = get_object_or_404(Batch, reference=row.run.reference)
    seen = Seen(request.user, batch.part, running=is_running(batch.reference)) if batch.part else None
    if seen is None or not seen.url(row.key):
        raise Http404
    method, injection = seen.part.inputs.method, seen.injections[row.key]
    channel = next((each for each in channels_of(method) if each.number == number), None)
    if number is None:
        channel = channel_named(method, request.GET.get("analyte", ""), request.GET.get("detector", ""))
    elif channel is None:
        raise Http404
    found = mark_of(seen, row.key, channel)
    what = " ".join(filter(None, [INJECTION_TYPES.get(injection.type), injection.sample]))
    context = {
        "title": f"{channel.label} in injection {row.name}" if channel else f"Injection {row.name}",
        "what": what,
        "crumbs": [Crumb("Runs", "/runs/"), Crumb(f"Run {batch.reference}", batch.get_absolute_url())],
        "mark": found,
        "plot": _plot(seen, row, channel, found),
        "links": _links(seen, batch, row, channel, found),
    }
    return render(request, "batches/_mark.html" if "HX-Request" in request.headers else "batches/mark.html", context)


def _plot(seen: Seen, row: Injection, channel: Channel | None, found: Mark) -> str:
    traces, scans = signals_of(row)
    if not traces:
        return ""
    query: dict[str, Any] = {}
    if channel and any(each.detector == channel.detector for each in traces):
        query["detector"] = channel.detector
        ion = seen.part.inputs.method.analyte(channel.analyte).quant_ion
        if ion and any(each.detector == channel.detector for each in scans):
            query["ion"] = ion
    if found.peak and found.peak.rt:
        query |= {"start": found.peak.rt - _AROUND_MINUTES, "end": found.peak.rt + _AROUND_MINUTES}
    return f"{seen.url(row.key)}plot/?{urlencode(query)}"


def _links(seen: Seen, batch: Batch, row: Injection, channel: Channel | None, found: Mark) -> list[tuple[str, str]]:
    place = next((p for p in seen.part.review.sequence if injection_key(p.run, p.injection) == row.key), None)
    calibration = Calibration.objects.filter(key=place.calibration, current=True).first() if place else None
    about = f"?{urlencode({'analyte': channel.analyte})}" if channel else ""
    links = [("Chromatogram and peaks", seen.url(row.key) + about)]
    if channel and row.traces_id:
        links.append(("Its peak in every injection", f"{seen.url(row.key)}glance/{about}"))
    if calibration and channel and (found.measurement or found.level):
        links.append(("Calibration curve", address(calibration, f"curves/{channel.number}")))
    if row.sample:
        links.append((f"SDG {row.sample.sdg}", row.sample.sdg.get_absolute_url()))
    subject = calibration if row.type in OF_A_CALIBRATION else batch
    if subject and place and not place.rejected and not seen.injections[row.key].sample:
        if channel and found.peak and found.measurement:
            named = {"analyte": channel.analyte, "detector": channel.detector}
            links.append(
                ("Reject the peak", address(subject, "decide", kind="reject_peak", injection=row.key, **named))
            )
        links.append(("Reject the injection", address(subject, "decide", kind="reject_injection", injection=row.key)))
    return links
