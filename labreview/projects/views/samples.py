"""Pages for logging, correcting, moving and removing samples."""

from typing import Any

from django.contrib import messages
from django.forms import ModelChoiceField
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.template.defaultfilters import pluralize
from django.urls import reverse

from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import ReasonForm, form_page
from labreview.core.roles import BENCH
from labreview.laboratory import sheets
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.forms.widgets import Editor
from labreview.laboratory.selectors import current_methods
from labreview.projects import services
from labreview.projects.forms import records as forms
from labreview.projects.locks import require_unlocked
from labreview.projects.models import Sample, Sdg
from labreview.readers.tables.laboratory import read_samples
from labreview.readers.tables.specs import SAMPLES

# What one cooler's samples share. Whatever is observed for each sample, such as its pH, is never carried over.
_CARRIED_OVER = (
    "matrix",
    "matrix_detail",
    "received",
    "receipt_temp_c",
    "on_ice",
    "preservative",
    "methods",
    "depth_unit",
)


def _open_sdg(request: SignedInRequest, pk: int) -> Sdg:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user).select_related("project"), pk=pk)
    if request.method != "POST":  # a post is refused by the service, and what was typed is kept
        require_unlocked(sdg)
    return sdg


def _sample(request: SignedInRequest, pk: int) -> Sample:
    return get_object_or_404(Sample.objects.for_user(request.user).select_related("sdg__project"), pk=pk)


def _samples_of(sdg: Sdg) -> str:
    return reverse("reviews:samples", args=[sdg.pk])


def _parents(sdg: Sdg) -> list[str]:
    return list(sdg.samples.filter(type="field").values_list("lab_id", flat=True))


@allow(*BENCH)
def add(request: SignedInRequest, pk: int) -> HttpResponse:
    sdg = _open_sdg(request, pk)
    last = sdg.samples.last() if "another" in request.GET else None

    def save(cleaned: dict[str, Any]) -> str:
        services.log_samples(user=request.user, sdg=sdg, samples=[forms.sample_of(cleaned)])
        messages.success(request, f"Sample {cleaned['lab_id']} is logged.")
        return f"{request.path}?another" if "another" in request.POST else _samples_of(sdg)

    return form_page(
        request,
        forms.sample_form,
        save,
        title="Log a sample",
        intro=f"The receipt, matrix, preservative and methods are those of {last}." if last else "",
        button="Log it",
        initial={name: getattr(last, name) for name in _CARRIED_OVER} if last else {},
        template="projects/sample_add.html",
        crumbs=[sdg.project, sdg],
        actions=[("Log from a sheet", reverse("projects:sample_sheet", args=[pk]))],
        suggestions=_parents(sdg),
    )


@allow(*BENCH)
def sheet(request: SignedInRequest, pk: int) -> HttpResponseBase:
    sdg = _open_sdg(request, pk)

    def save(cleaned: dict[str, Any]) -> str:
        found, notes = sheets.read_sheet(read_samples, cleaned)
        added = len(services.log_samples(user=request.user, sdg=sdg, samples=found))
        known = f" The SDG already held {len(found) - added}." if added < len(found) else ""
        messages.success(request, f"Logged {added} sample{pluralize(added)}.{known}")
        for note in notes:
            messages.warning(request, note)
        return _samples_of(sdg)

    return sheets.template_asked_for(request, SAMPLES) or form_page(
        request,
        sheets.SheetForm,
        save,
        title="Log samples from a sheet",
        intro=f"One row for each sample. They all go into SDG {sdg}.",
        button="Log the samples",
        template="laboratory/sheet.html",
        crumbs=[sdg.project, sdg],
        spec=SAMPLES,
        methods=current_methods(),
    )


@allow(*BENCH)
def edit(request: SignedInRequest, pk: int) -> HttpResponse:
    sample = _sample(request, pk)
    sdg = sample.sdg

    def form(*posted: Any, initial: dict[str, Any]) -> Editor:
        editor = forms.sample_form(*posted, initial=initial)
        for field in editor.fields.values():
            field.disabled = sdg.locked and not posted
        return editor

    def save(cleaned: dict[str, Any]) -> str:
        corrected, version, reason = forms.sample_of(cleaned, sample), cleaned["version"], cleaned["reason"]
        services.correct_sample(user=request.user, sample=sample, version=version, corrected=corrected, reason=reason)
        messages.success(request, f"Sample {corrected.lab_id} is saved.")
        return _samples_of(sdg)

    actions = [
        ("Move to another SDG", reverse("projects:sample_move", args=[pk])),
        ("Remove", reverse("projects:sample_remove", args=[pk])),
    ]
    return form_page(
        request,
        form,
        save,
        title=f"Sample {sample}",
        intro=f"SDG {sdg} is {sdg.status}, so its samples cannot be changed." if sdg.locked else "",
        button="Save the correction",
        initial=forms.sample_initial(sample),
        template="laboratory/editor.html",
        read_only=sdg.locked and request.method != "POST",
        crumbs=[sdg.project, sdg],
        actions=[] if sdg.locked else actions,
        suggestions=_parents(sdg),
        changes=recent_changes(sample),
    )


@allow(*BENCH)
def move(request: SignedInRequest, pk: int) -> HttpResponse:
    sample = _sample(request, pk)
    others = sample.sdg.project.sdgs.filter(status__in=(Sdg.Status.OPEN, Sdg.Status.RETURNED)).exclude(pk=sample.sdg_id)

    class MoveForm(ReasonForm):
        to = ModelChoiceField(others, label="Move to", help_text="The project's other SDGs that are not locked.")
        field_order = ("to", "reason")

    def save(cleaned: dict[str, Any]) -> str:
        moved = services.move_sample(user=request.user, sample=sample, **cleaned)
        messages.success(request, f"Moved {', '.join(map(str, moved))} to SDG {cleaned['to']}.")
        return _samples_of(sample.sdg)

    return form_page(
        request,
        MoveForm,
        save,
        title=f"Move sample {sample}",
        intro="Its injections go with it. A field duplicate and its parent move together.",
        button="Move",
        crumbs=[sample.sdg.project, sample.sdg, sample],
    )


@allow(*BENCH)
def remove(request: SignedInRequest, pk: int) -> HttpResponse:
    sample = _sample(request, pk)

    def save(cleaned: dict[str, Any]) -> str:
        services.remove_sample(user=request.user, sample=sample, **cleaned)
        messages.success(request, f"Sample {sample} is removed.")
        return _samples_of(sample.sdg)

    return form_page(
        request,
        ReasonForm,
        save,
        title=f"Remove sample {sample}",
        intro="For a sample that was logged by mistake and never injected. The audit trail keeps what it said.",
        button="Remove",
        crumbs=[sample.sdg.project, sample.sdg, sample],
    )
