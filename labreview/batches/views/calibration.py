"""A calibration's page, and each analyte's curve."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render

from labreview.batches import curves, figures, models, selectors
from labreview.batches.content import Content, content_of
from labreview.batches.grid import Entry, entries_of
from labreview.batches.masking import Seen
from labreview.batches.verdict import verdict_on
from labreview.batches.views.choosing import calibration_or_404, crumbs_of, grid_context
from labreview.batches.views.run import progress_context
from labreview.batches.views.shared import BADGES, address, subject_context
from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH
from labreview.documents.lookup import key_of
from labreview.documents.phrases import INJECTION_TYPES
from labreview.engine import outputs
from labreview.engine.phrases import model_name, upper_first
from labreview.engine.records import injection_key
from labreview.engine.workbench import candidates

_SERVED_SHOWN = 50


@allow(*BENCH)
def calibration(request: SignedInRequest, pk: int) -> HttpResponse:
    row = calibration_or_404(request.user, pk)
    content = content_of(row)
    seen, entries, before = Seen(request.user, content.part), entries_of(content.part, row.key), curves.previous(row)
    earlier = _earlier(request, before)
    context = {
        "title": str(row),
        "crumbs": crumbs_of(),
        "run": row.batch.run,
        "method": content.part.inputs.method,
        **progress_context(row.batch.run, row.batch),
        **subject_context(request.user, content, seen),
        **grid_context(content, entries),
        "verdict": verdict_on(content, seen),
        "before": before,
        "overlaid": bool(earlier),
        "carried": len({c.analyte for c in curves.carried_over(entries, before, content.part.inputs.method)}),
        "wall": [
            {
                "entry": entry,
                "span": span,
                "id": f"curve-{entry.channel.number}-{at}",
                "figure": figures.curve_figure(span.curve, small=True, before=earlier.get(entry.channel[1:3], ())),
            }
            for entry in sorted(entries, key=lambda entry: ("fail", "warn", "pass").index(entry.status))
            for at, span in enumerate(entry.spans)
            if span.curve.levels
        ],
        "standards": _standards(content, seen),
        "choices": _history(content),
        "served": [
            (each, BADGES[each.Status(each.status)]) for each in selectors.served_by(request.user, row)[:_SERVED_SHOWN]
        ],
    }
    return render(request, "batches/calibration.html", context)


@allow(*BENCH)
def curve(request: SignedInRequest, pk: int, number: int) -> HttpResponse:
    row = calibration_or_404(request.user, pk)
    part, before = content_of(row).part, curves.previous(row)
    entries = entries_of(part, row.key)
    at = next((at for at, entry in enumerate(entries) if entry.channel.number == number), None)
    if at is None:
        raise Http404
    entry, seen, earlier = entries[at], Seen(request.user, part), _earlier(request, before)
    context = {
        "title": f"{entry.channel.label} in {row.label}",
        "crumbs": crumbs_of(row),
        "subject": row,
        "entry": entry,
        "checks": seen.shown([*entry.checks, *filter(None, [entry.second_check])]),
        "before": before,
        "overlaid": bool(earlier),
        "neighbours": [
            (word, entries[n]) for word, n in (("Previous", at - 1), ("Next", at + 1)) if 0 <= n < len(entries)
        ],
        "spans": [
            {
                "span": span,
                "levels": [(level, seen.url(key_of(level))) for level in span.curve.levels],
                "figures": [
                    (f"figure-{n}-0", figures.curve_figure(span.curve, before=earlier.get(entry.channel[1:3], ()))),
                    (f"figure-{n}-1", figures.residual_figure(span.curve)),
                    (f"figure-{n}-2", figures.read_back_figure(span.curve, part.inputs.method)),
                ],
            }
            for n, span in enumerate(entry.spans)
        ],
        "candidates": _candidates(content_of(row), row.key, entry),
    }
    return render(request, "batches/curve.html", context)


def _earlier(request: SignedInRequest, before: models.Calibration | None) -> dict[Any, list[outputs.Calibration]]:
    if before is None or not request.GET.get("overlay"):
        return {}
    return {e.channel[1:3]: [span.curve for span in e.spans] for e in entries_of(content_of(before).part, before.key)}


def _candidates(content: Content, key: str, entry: Entry) -> list[tuple[str, outputs.Calibration]]:
    if len(entry.spans) > 1:
        return []
    found = candidates(content.part.inputs, key, entry.channel.analyte, entry.channel.detector)
    return [(upper_first(model_name(each.model, each.weighting)), each) for each in found]


def _standards(content: Content, seen: Seen) -> list[dict[str, Any]]:
    rejected = {injection_key(place.run, place.injection) for place in content.part.review.sequence if place.rejected}
    return [
        {
            "injection": each,
            "kind": upper_first(INJECTION_TYPES[each.type]),
            "url": seen.url(each.key),
            "rejected": each.key in rejected,
            "reject": address(content.subject, "decide", kind="reject_injection", injection=each.key),
        }
        for each in content.injections
    ]


def _history(content: Content) -> list[dict[str, Any]]:
    """The choices in force, by who saved them together."""
    saved: dict[tuple[str, str], dict[str, Any]] = {}
    for choice in content.choices_to_show:
        group = saved.setdefault((choice.by, choice.reason), {"choice": choice, "analytes": {}})
        group["analytes"][choice.analyte] = None
    return list(saved.values())
