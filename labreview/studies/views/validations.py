from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.db.models import Count
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH
from labreview.engine.studies.summary import kinds_summarised
from labreview.studies import reports, services
from labreview.studies.forms import ValidationForm
from labreview.studies.models import Study, Validation
from labreview.studies.selectors import studies_in, summary_of
from labreview.studies.views.editing import method_asked_for
from labreview.studies.views.showing import grid

_COLUMNS = (
    Column("Validation", "reference", "id", link=Validation.get_absolute_url),
    Column("Title", "title", "title", link=Validation.get_absolute_url),
    Column("Method", "method", "method__key"),
    Column("Studies", "size", numeric=True),
    Column("Begun", "created_at", "created_at"),
)


def _or_404(request: SignedInRequest, pk: int) -> Validation:
    return get_object_or_404(Validation.objects.for_user(request.user).select_related("method"), pk=pk)


@allow(*BENCH)
def validations(request: SignedInRequest) -> HttpResponseBase:
    return list_page(
        request,
        Validation.objects.for_user(request.user)
        .select_related("method")
        .annotate(size=Count("studies"))
        .order_by("-id"),
        _COLUMNS,
        title="Validations",
        empty="A validation gathers a method's studies into one summary and one report. Make the studies first.",
        actions=[("New validation", reverse("studies:validation_new"))],
        template="studies/list.html",
        tab="validations",
    )


@allow(*BENCH)
def validation(request: SignedInRequest, pk: int) -> HttpResponse:
    found = _or_404(request, pk)
    studies = studies_in(found)
    summary = summary_of(found, studies)
    tables = [grid(table, digits=4) for table in summary.tables]
    _link_verdicts(tables[0], studies)
    context = {"title": str(found), "validation": found, "studies": studies, "summary": summary, "tables": tables}
    context["waiting"] = sum(study.state != Study.State.APPROVED for study in studies)
    return render(request, "studies/validation.html", context)


def _link_verdicts(table: dict[str, Any], studies: list[Study]) -> None:
    """Each verdict leads to a study that gave it."""
    givers = {(s.kind, section.analyte, section.status): s for s in studies for section in s.outcome.sections}
    kinds = kinds_summarised([study.outcome for study in studies])
    for analyte, *cells in table["rows"]:
        for kind, cell in zip(kinds, cells, strict=True):
            if study := givers.get((kind, analyte["text"], cell["status"])):
                cell["link"] = f"{study.get_absolute_url()}?{urlencode({'analyte': analyte['text']})}#section"


@allow(*BENCH)
def new(request: SignedInRequest) -> HttpResponse:
    method, methods = method_asked_for(request)
    if method is None:
        return render(request, "studies/method.html", {"title": "New validation", "methods": methods})
    return form_page(
        request,
        partial(ValidationForm, user=request.user, method=method),
        lambda given: services.create_validation(user=request.user, method=method, **given).get_absolute_url(),
        title="New validation",
        initial={"title": f"Validation of {method.title}"[:200]},
    )


@allow(*BENCH)
def revise(request: SignedInRequest, pk: int) -> HttpResponse:
    found = _or_404(request, pk)
    initial = {name: getattr(found, name) for name in ("title", "notes", "version")}
    return form_page(
        request,
        partial(ValidationForm, user=request.user, method=found.method, revising=True),
        lambda given: services.revise_validation(user=request.user, validation=found, **given).get_absolute_url(),
        title="Change the validation",
        initial=initial | {"studies": list(found.studies.values_list("pk", flat=True))},
        crumbs=[found],
    )


@allow(*BENCH)
def report(request: SignedInRequest, pk: int) -> HttpResponseBase:
    return reports.validation_pdf(_or_404(request, pk))
