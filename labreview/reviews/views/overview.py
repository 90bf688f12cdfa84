"""An SDG's samples, history and progress, and the lists that span SDGs."""

from collections.abc import Iterable
from typing import Any

from django.db.models.functions import Upper
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from labreview.audit.models import AuditEntry
from labreview.core.access import SignedInRequest, allow
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, Role
from labreview.documents.phrases import SAMPLE_TYPES, unit_name
from labreview.engine import records
from labreview.projects.models import Sample, Sdg
from labreview.reviews import selectors
from labreview.reviews.filters import QueueFilter, ResultFilter
from labreview.reviews.models import NUMBER, Result
from labreview.reviews.pages import SdgPage, sdg_context

_HISTORY_SHOWN = 100


@allow(*BENCH, Role.MANAGER)
def samples(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    shown: Iterable[Sample | records.Sample] = page.sdg.samples.all()
    if page.sdg.revision > 1 and page.sdg.status != Sdg.Status.APPROVED and not request.user.has_role(*BENCH):
        shown = {each.lab_id: each for part in page.content.parts for each in part.inputs.samples}.values()
    rows = [(sample, SAMPLE_TYPES[sample.type]) for sample in shown]
    return page.render("samples", "samples", samples=rows)


@allow(*BENCH)
def history(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    steps = page.sdg.signoffs.select_related("by", "signature").defer("writings")
    entries = AuditEntry.objects.filter(sdg_id=pk)[:_HISTORY_SHOWN]
    return page.render("history", "history", steps=steps, entries=entries)


@allow(*BENCH)
def progress(request: SignedInRequest, pk: int) -> HttpResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)
    if not sdg.stale:
        return render(request, "core/_outdated.html", {"news": "The review is done"})
    return render(request, "reviews/_progress.html", sdg_context(request, sdg, ""))


@allow(Role.QA)
def queue(request: SignedInRequest) -> HttpResponseBase:
    columns = (
        Column("SDG", "name", sort="name", link=Sdg.get_absolute_url),
        Column("Project", "project", sort="project__code"),
        Column("Submitted", "status_since", sort="status_since"),
        Column("Due", "due", sort="due"),
        Column(
            "Checks",
            lambda sdg: f"{sdg.failures} failed" if sdg.failures else "None failed",
            sort="failures",
            status=lambda sdg: "fail" if sdg.failures else "pass",
        ),
        Column(
            "Hand edits",
            _hand_edits,
            link=lambda sdg: f"{sdg.get_absolute_url()}edits/",
            status=lambda sdg: "fail" if sdg.failed_hand_edits else "warn" if sdg.hand_edits else "pass",
        ),
    )
    empty = "Nothing waits for approval. An SDG appears here when an analyst submits it."
    return list_page(
        request, selectors.queue(request.user), columns, title="Approval queue", empty=empty, filters=QueueFilter
    )


def _hand_edits(sdg: Any) -> str:
    failed = f", {sdg.failed_hand_edits} to accept" if sdg.failed_hand_edits else ""
    return f"{sdg.hand_edits}{failed}" if sdg.hand_edits else "None"


@allow(*BENCH, Role.MANAGER)
def results(request: SignedInRequest) -> HttpResponseBase:
    exceedances = {"above": "Above", "limit_above": "Limit above", "": ""}
    columns = (
        Column("SDG", "sdg_name", sort="review_id", link=lambda row: f"/sdgs/{row.sdg}/results/"),
        Column("Sample", "sample", sort="sample", order=["sample", "review_id"]),
        Column("Field ID", "field_id", sort="field_id", order=["field_id", "review_id"]),
        Column("Collected", "collected", sort="collected"),
        Column("Analyte", "analyte", sort="analyte", order=[Upper("analyte"), "review_id"]),
        Column(
            "Result", "reported", sort="value", order=[NUMBER, "review_id"], link=Result.get_absolute_url, numeric=True
        ),
        Column("Unit", lambda row: unit_name(row.unit)),
        Column("Qualifier", "qualifier", sort="qualifier", order=["qualifier", "review_id"]),
        Column("Flags", "flags"),
        Column(
            "Action level",
            lambda row: exceedances[row.exceedance],
            status=lambda row: "fail" if row.exceedance == "above" else "warn",
        ),
        Column("Approved", "approved"),
    )
    when = "a run has been reviewed" if request.user.has_role(*BENCH) else "an SDG is approved"
    empty = f"Results appear here once {when}."

    def sparse() -> bool:
        return bool(request.GET.get("project")) or 8 * Sdg.objects.for_user(request.user).count() < Sdg.objects.count()

    rows = selectors.results(request.user)
    return list_page(request, rows, columns, title="Results", empty=empty, filters=ResultFilter, sparse=sparse)
