"""A run's review: the upper part of the run's page, and its tables as files."""

from datetime import datetime, timedelta
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from labreview.accounts.models import User
from labreview.batches import results, services, trends
from labreview.batches.alerts import is_running
from labreview.batches.content import Content
from labreview.batches.glance import Glance
from labreview.batches.masking import Seen
from labreview.batches.models import Batch, Calibration
from labreview.batches.selectors import progress_of
from labreview.batches.verdict import checks_of_run, verdict_of
from labreview.batches.views.shared import BADGES, subject_context
from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.roles import BENCH
from labreview.runs.models import Run

_RESULTS_SHOWN = 300


def run_context(user: User, run: Run, *, outliers_only: bool) -> dict[str, Any]:
    batch = Batch.objects.filter(reference=run.reference).first()
    context = progress_context(run, batch) | {"run": run, "batch": batch}
    if batch is None or (part := batch.part) is None:
        return context
    seen = Seen(user, part, running=bool(context["watched"]))
    glance = Glance(seen, run.reference)
    figures = results.result_rows(glance, everything=False)
    serving = {place.calibration for place in part.review.sequence if place.run == run.reference}
    calibrations = Calibration.objects.filter(key__in=serving - {None}, current=True).order_by("started")
    return {
        **context,
        **subject_context(user, Content(batch, part), seen),
        "verdict": verdict_of(seen, checks_of_run(part, run.reference)),
        "calibrations": [(each, BADGES[Calibration.Status(each.status)]) for each in calibrations],
        "reruns": [{"rerun": each, **time_left(each.hold_until)} for each in seen.reruns],
        "other_reruns": len(seen.everyones_reruns) - len(seen.reruns),
        "has_samples": any(each.type == "sample" for each in glance.injections),
        "unlogged": sorted({each.sample for each in glance.injections} & seen.unlogged - {""}),
        **_glance(glance, outliers_only=outliers_only),
        **_results(glance, figures[:_RESULTS_SHOWN]),
        "results_cut": len(figures) if len(figures) > _RESULTS_SHOWN else 0,
    }


def time_left(until: datetime | None) -> dict[str, str]:
    if until is None:
        return {}
    hours = (until - timezone.now()) / timedelta(hours=1)
    span = f"{abs(hours):.0f} h" if abs(hours) < 48 else f"{abs(hours) // 24:.0f} days"
    if hours < 0:
        return {"left": f"Ended {span} ago", "urgency": "fail"}
    return {"left": f"{span} left", "urgency": "warn" if hours < 72 else "open"}


@allow(*BENCH)
def progress(request: SignedInRequest, pk: int) -> HttpResponse:
    """For the page that waits: `seen` names the review that it shows."""
    run = current_run(request.user, pk)
    batch = Batch.objects.defer("snapshot").filter(reference=run.reference).first()
    context = progress_context(run, batch)
    outdated = context["seen"] != request.GET.get("seen", "") or run.pk != pk
    context |= {"run": run, "outdated": outdated, "moved": run.pk != pk, "seen": request.GET.get("seen", "")}
    return render(request, "batches/_progress.html", context)


@allow(*BENCH)
@require_POST
def review_now(request: SignedInRequest, pk: int) -> HttpResponse:
    run = current_run(request.user, pk)
    services.review_now(user=request.user, run=run)
    return redirect(run)


@allow(*BENCH)
def at_a_glance(request: SignedInRequest, pk: int) -> HttpResponse:
    """The table and its plots alone, for a screen beside the instrument."""
    run = current_run(request.user, pk)
    batch = get_object_or_404(Batch, reference=run.reference)
    if batch.part is None:
        return redirect(run)
    context = progress_context(run, batch) | {"run": run, "title": f"Run {run}", "crumbs": _crumbs(run)}
    glance = Glance(Seen(request.user, batch.part, running=bool(context["watched"])), run.reference)
    return render(request, "batches/glance.html", context | _glance(glance, outliers_only="outliers" in request.GET))


@allow(*BENCH)
def all_results(request: SignedInRequest, pk: int) -> HttpResponse:
    run, seen = reviewed_run(request.user, pk)
    glance = Glance(seen, run.reference)
    rows = results.result_rows(glance, everything=True)
    if request.GET.get("export") == "csv":
        return _download(results.results_table(rows), f"{run}-results.csv")
    context = {"title": f"Results of run {run}", "crumbs": _crumbs(run), **_results(glance, rows)}
    return render(request, "batches/results.html", context)


@allow(*BENCH)
def reruns(request: SignedInRequest, pk: int) -> HttpResponse:
    return reruns_file(*reviewed_run(request.user, pk))


def reruns_file(run: Run, seen: Seen) -> HttpResponse:
    return _download(results.sequence_table(seen.reruns, run.reference, seen.part.inputs.zone), f"{run}-reruns.csv")


def _glance(glance: Glance, *, outliers_only: bool) -> dict[str, Any]:
    channels, rows = glance.table(outliers_only=outliers_only)
    return {
        "outliers_only": outliers_only,
        "channels": channels,
        "rows": rows,
        "plots": [
            (name, title, figure)
            for name, title, figure in (
                ("standard-areas", "Internal standard areas", trends.standard_areas(glance)),
                ("surrogate-recoveries", "Surrogate recoveries", trends.surrogate_recoveries(glance)),
            )
            if figure
        ],
    }


def _results(glance: Glance, rows: list[results.ResultRow]) -> dict[str, Any]:
    units = {curve.unit for curve in glance.seen.part.review.calibrations}
    compared = any(row.measured.instrument_amount is not None for row in rows)
    return {
        "results": [row.html(compared=compared) for row in rows],
        "compared": compared,
        "curve_unit": units.pop() if len(units) == 1 else "",
    }


def progress_context(run: Run, batch: Batch | None) -> dict[str, Any]:
    return {
        "progress": progress_of(run, batch),
        "seen": batch.inputs_hash[:16] if batch else "",
        "watched": is_running(run.reference),
    }


def current_run(user: User, pk: int) -> Run:
    """The newest version of the run."""
    runs = Run.objects.for_user(user)
    run = get_object_or_404(runs, pk=pk)
    return run if run.current else get_object_or_404(runs, reference=run.reference, current=True)


def reviewed_run(user: User, pk: int) -> tuple[Run, Seen]:
    run = current_run(user, pk)
    if (part := get_object_or_404(Batch, reference=run.reference).part) is None:
        raise Http404
    return run, Seen(user, part, running=is_running(run.reference))


def _crumbs(run: Run) -> list[Crumb]:
    return [Crumb("Runs", "/runs/"), Crumb(f"Run {run}", run.get_absolute_url())]


def _download(content: bytes, name: str) -> HttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return HttpResponse(content, "text/csv; charset=utf-8", headers=headers)
