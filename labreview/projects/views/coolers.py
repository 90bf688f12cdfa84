"""Logging in a cooler: the sheet, then the proposed SDGs to confirm. Nothing is stored between the two."""

from typing import Any

import msgspec
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.http import require_POST

from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH
from labreview.engine import records
from labreview.laboratory import sheets
from labreview.laboratory.selectors import current_methods
from labreview.projects import coolers
from labreview.projects.forms.records import SAMPLE_TYPES, CoolerForm
from labreview.projects.models import Project
from labreview.projects.proposals import Proposal
from labreview.projects.selectors import own_project
from labreview.readers.tables.laboratory import read_samples
from labreview.readers.tables.specs import SAMPLES


class _Group(msgspec.Struct):
    name: str
    exists: bool
    samples: list[records.Sample]
    summary: str = ""
    warnings: list[str] = []


@allow(*BENCH)
def choose_project(request: SignedInRequest) -> HttpResponse:
    projects = list(Project.objects.filter(members=request.user))
    if len(projects) == 1:
        return redirect("projects:cooler", projects[0].pk)
    return render(request, "projects/cooler_project.html", {"projects": projects})


@allow(*BENCH)
def cooler(request: SignedInRequest, pk: int) -> HttpResponseBase:
    project, posted = own_project(request.user, pk), request.method == "POST"
    if template := sheets.template_asked_for(request, SAMPLES):
        return template
    form, refusal = CoolerForm(request.POST, request.FILES) if posted else CoolerForm(), None
    if form.is_valid():
        try:
            return _propose(request, project, form.cleaned_data)
        except RefusedError as error:
            refusal = error
    context = {
        "title": "Log in a cooler",
        "intro": "One row for each sample. SDGs are proposed next, for you to confirm.",
        "button": "Propose SDGs",
        "form": form,
        "refusal": refusal,
        "spec": SAMPLES,
        "methods": current_methods(),
        "crumbs": [project],
    }
    return render(request, "laboratory/sheet.html", context, status=400 if posted else 200)


def _propose(request: SignedInRequest, project: Project, cleaned: dict[str, Any]) -> HttpResponse:
    found, notes = sheets.read_sheet(read_samples, cleaned)
    samples = coolers.with_receipt(found, cleaned["received"], cleaned["temperature"])
    proposals = coolers.propose_sdgs(user=request.user, project=project, samples=samples, top_up=cleaned["top_up"])
    if known := len(samples) - sum(len(proposal.added) for proposal in proposals):
        notes.append(f"{known} of the sheet's samples {pluralize(known, 'is,are')} already logged, and left out.")
    spare = next(name for name in coolers.free_names(project) if all(name != each.name for each in proposals))
    groups = [*map(_group, proposals), _Group(spare, False, [])]
    return _confirmation(request, project, groups, notes=notes)


def _group(proposal: Proposal) -> _Group:
    count, days = proposal.field_samples, proposal.days
    summary = f"{count} field sample{pluralize(count)} and {proposal.blanks} blank{pluralize(proposal.blanks)}"
    summary += f", with the {len(proposal.held)} that it holds" if proposal.held else ""
    summary += f", collected {' to '.join(dict.fromkeys(map(str, (days[0], days[-1]))))}" if days else ""
    warnings = proposal.warnings if proposal.added else []
    return _Group(proposal.name, proposal.exists, proposal.added, f"{summary}.", warnings)


def _confirmation(
    request: SignedInRequest, project: Project, groups: list[_Group], status: int = 200, **context: Any
) -> HttpResponse:
    context |= {
        "project": project,
        "groups": [(group, [(one, SAMPLE_TYPES[one.type]) for one in group.samples]) for group in groups],
        "proposed": msgspec.json.encode(groups).decode(),
        "crumbs": [project],
    }
    return render(request, "projects/cooler.html", context, status=status)


@allow(*BENCH)
@require_POST
def confirm(request: SignedInRequest, pk: int) -> HttpResponse:
    project = own_project(request.user, pk)
    groups = _as_confirmed(request)
    placements = [coolers.Placement(group.name, group.exists, group.samples) for group in groups]
    try:
        sdgs = coolers.log_cooler(user=request.user, project=project, placements=placements)
    except RefusedError as error:
        groups = [_group(proposal) for proposal in coolers.as_proposals(request.user, project, placements)]
        return _confirmation(request, project, groups, error.status, refusal=error)
    count = sum(len(group.samples) for group in groups)
    messages.success(request, f"Logged {count} sample{pluralize(count)} into {', '.join(map(str, sdgs))}.")
    return redirect(sdgs[0] if len(sdgs) == 1 else project)


def _as_confirmed(request: SignedInRequest) -> list[_Group]:
    """The proposal with the analyst's names and moves. The service checks every sample again."""
    try:
        proposed = msgspec.json.decode(request.POST.get("proposed", ""), type=list[_Group])
    except msgspec.DecodeError as error:
        raise RefusedError("The proposal did not arrive whole. Give the sheet again.") from error
    groups = {
        str(number): _Group(
            group.name if group.exists else request.POST.get(f"name-{number}", "").strip(), group.exists, []
        )
        for number, group in enumerate(proposed)
    }
    for number, group in enumerate(proposed):
        for place, sample in enumerate(group.samples):
            groups.get(request.POST.get(f"to-{number}-{place}", ""), groups[str(number)]).samples.append(sample)
    return list(groups.values())
