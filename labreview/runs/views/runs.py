from typing import Any

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from labreview.core.access import SignedInRequest, allow
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, EVERYONE
from labreview.documents import labels
from labreview.documents.phrases import INJECTION_TYPES
from labreview.laboratory.selectors import method_titles
from labreview.runs import history, remembering, selectors
from labreview.runs.downloads import download_one, download_template
from labreview.runs.filters import RunFilters
from labreview.runs.labels import HEADINGS
from labreview.runs.models import BENCH_FIGURES, AnalyteName, Run, SavedMapping, SignalName

_COLUMNS = (
    Column("Run", "reference", "reference", link=Run.get_absolute_url),
    Column("Title", selectors.shown_title),
    Column("First injection", "started", "started"),
    Column("Instrument", "instrument", "instrument"),
    Column("Method", "method.title", "method__title"),
    Column("Injections", "size", "size", numeric=True),
    Column("Version", "version", "version", numeric=True),
    Column("Saved by", "saved_by.display_name", "saved_by__username"),
    Column("Saved", "saved_at", "saved_at"),
)


@allow(*BENCH)
def runs(request: SignedInRequest) -> HttpResponseBase:
    return list_page(
        request,
        selectors.runs_of(request.user).filter(current=True),
        _COLUMNS,
        title="Runs",
        empty="No run has been saved yet. Upload an instrument's files, or the laboratory's own tables.",
        filters=RunFilters,
        actions=[("Upload a run", reverse("runs:upload")), ("Names and mappings", reverse("runs:remembered"))],
        template="runs/runs.html",
        unfinished=selectors.unfinished_uploads(request.user),
    )


@allow(*BENCH)
def run(request: SignedInRequest, pk: int) -> HttpResponse:
    shown = get_object_or_404(selectors.runs_of(request.user), pk=pk)
    lines = selectors.sequence_of(request.user, shown)
    own = [line.injection for line in lines if line.injection]
    figures = [name for name in HEADINGS if name in BENCH_FIGURES and any(getattr(i, name) is not None for i in own)]
    originals = history.originals_as_read(request.user, shown)
    context = {
        "run": shown,
        "run_title": selectors.shown_title(shown),
        "masked": len(own) < len(lines),
        "headings": [HEADINGS[name] for name in figures],
        "has_mix": any(injection.surrogate_mix_id for injection in own),
        "lines": [
            {
                "line": line,
                "type": INJECTION_TYPES.get(line.type, line.type),
                "figures": [getattr(line.injection, name, None) for name in figures],
                "peaks": line.injection
                and sum(bool(p.analyte and (p.area or p.amount or p.ions)) for p in line.injection.peaks),
            }
            for line in lines
        ],
        "noted": [injection for injection in own if injection.notes],
        "originals": originals,
        "withheld": shown.files.count() - len(originals),
        "archives": selectors.archives_of(request.user, shown),
        "versions": [
            (version, selectors.shown_reason(version))
            for version in selectors.runs_of(request.user).filter(reference=shown.reference)
        ],
        "changes": [_worded(change) for change in history.changes_in(request.user, shown)],
    }
    return render(request, "runs/run.html", context | _progress(request, shown))


@allow(*BENCH)
def progress(request: SignedInRequest, pk: int) -> HttpResponse:
    shown = get_object_or_404(Run.objects.for_user(request.user), pk=pk)
    return render(request, "runs/_progress.html", {"run": shown} | _progress(request, shown))


def _progress(request: SignedInRequest, shown: Run) -> dict[str, object]:
    reviews = history.progress_of(request.user, shown)
    return {"reviews": reviews, "pending": any(review.pending for review in reviews)}


@allow(*BENCH)
def original(request: SignedInRequest, pk: int, file: int, zipped: bool = False) -> HttpResponseBase:
    shown = get_object_or_404(Run.objects.for_user(request.user), pk=pk)
    return download_one((selectors.archives_of if zipped else selectors.originals_of)(request.user, shown), file)


@allow(*EVERYONE)
def template(request: SignedInRequest, name: str, suffix: str) -> HttpResponseBase:
    return download_template(name, suffix)


@allow(*BENCH)
def remembered(request: SignedInRequest) -> HttpResponse:
    titles = method_titles()
    names = [(name, titles.get(name.method_key)) for name in AnalyteName.objects.select_related("instrument")]
    signals = [(name, titles.get(name.method_key)) for name in SignalName.objects.select_related("instrument")]
    context = {"names": names, "signals": signals, "mappings": SavedMapping.objects.all()}
    return render(request, "runs/remembered.html", context)


@allow(*BENCH)
@require_POST
def forget_signal(request: SignedInRequest, pk: int) -> HttpResponse:
    remembering.forget_signal(user=request.user, name=get_object_or_404(SignalName, pk=pk))
    return redirect("runs:remembered")


@allow(*BENCH)
@require_POST
def forget_name(request: SignedInRequest, pk: int) -> HttpResponse:
    remembering.forget_name(user=request.user, name=get_object_or_404(AnalyteName, pk=pk))
    return redirect("runs:remembered")


@allow(*BENCH)
@require_POST
def forget_mapping(request: SignedInRequest, pk: int) -> HttpResponse:
    remembering.forget_mapping(user=request.user, saved=get_object_or_404(SavedMapping, pk=pk))
    return redirect("runs:remembered")


def _worded(change: dict[str, Any]) -> dict[str, Any]:
    field, zone = change["field"], timezone.get_current_timezone()
    peak, _, name = field.rpartition(" ")
    if field in HEADINGS or field == "in the run":
        what = HEADINGS.get(field, "In the run")
    elif field.endswith(" in the file"):
        what = f"{HEADINGS[(name := field.split()[0])]}, as its file says"
    else:
        what = f"{peak} {labels.in_sentence(labels.label(name))}" if peak else labels.label(name)
    before, after = labels.both(change["before"], change["after"], zone, name)
    return change | {"field": what, "before": before or None, "after": after or None}
