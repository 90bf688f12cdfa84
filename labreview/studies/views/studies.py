"""The list of studies, and one study."""

from typing import Any

from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from labreview.audit.selectors import signatures
from labreview.core import files
from labreview.core.access import SignedInRequest, allow
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH
from labreview.engine.studies.kinds import KINDS
from labreview.engine.studies.options import described
from labreview.engine.studies.outcome import Section, Table, micro, shown
from labreview.engine.studies.summary import headline
from labreview.studies import reports, selectors
from labreview.studies.figures import study_figure
from labreview.studies.filters import StudyFilter
from labreview.studies.models import Effect, Study, Validation
from labreview.studies.signoff import barred
from labreview.studies.views.showing import badge_of, grid

_COLUMNS = (
    Column("Study", "reference", "id", link=Study.get_absolute_url),
    Column("Title", "title", "title", link=Study.get_absolute_url),
    Column("Kind", "kind_title", "kind"),
    Column("Method", "method.title", "method__title"),
    Column("Instrument or analyst", lambda study: study.analyst or study.instrument),
    Column("Dated", "effective", "effective"),
    Column("Verdict", lambda study: study.verdict.capitalize(), "verdict", status=lambda study: study.verdict),
    Column("State", lambda study: study.status.capitalize(), "state", status=lambda study: badge_of(study.status)),
)


def study_or_404(request: SignedInRequest, pk: int) -> Study:
    return get_object_or_404(
        Study.objects.for_user(request.user).select_related("method", "instrument", "analyst"), pk=pk
    )


@allow(*BENCH)
def studies(request: SignedInRequest) -> HttpResponseBase:
    rows = Study.objects.for_user(request.user).light()
    return list_page(
        request,
        rows if request.GET.get("state") else rows.exclude(state=Study.State.DISCARDED),
        _COLUMNS,
        title="Studies",
        empty="There is no study yet. Choose New study to validate a method or to find its detection limits.",
        filters=StudyFilter,
        actions=[("New study", reverse("studies:kinds"))],
        template="studies/list.html",
        tab="studies",
    )


@allow(*BENCH)
def study(request: SignedInRequest, pk: int) -> HttpResponse:
    found = study_or_404(request, pk)
    kind, sections = KINDS[found.kind], found.outcome.sections
    place = _place_asked_for(request, sections)
    links = {section.title: f"?section={i}#section" for i, section in reversed(list(enumerate(sections)))}
    injections = {key: f"/injections/{pk}/" for key, pk in found.sources.values_list("injection__key", "injection")}
    context = {
        "title": str(found),
        "study": found,
        "kind": kind,
        "state": badge_of(found.status),
        "facts": [*reports.facts_of(found), *described(kind, found.inputs.options)],
        "glance": grid(headline(found.outcome), links, current=sections[place].title),
        "effects": _effects(found),
        "corrected": selectors.corrected_sources(found),
        "signatures": signatures(found),
        "barred": barred(request.user, found) if found.state == Study.State.SUBMITTED else "",
        "validations": Validation.objects.for_user(request.user).filter(studies=found),
        "previous": place - 1 if place else None,
        "next": place + 1 if place + 1 < len(sections) else None,
        **_section(sections[place], injections),
    }
    return render(request, "studies/study.html", context)


def _place_asked_for(request: SignedInRequest, sections: list[Section]) -> int:
    """Without a choice, the first section that fails: a reviewer reads the exceptions."""
    asked = request.GET.get("section", "")
    if asked.isdecimal() and len(asked) < 7 and int(asked) < len(sections):
        return int(asked)
    own = [i for i, one in enumerate(sections) if one.analyte == request.GET.get("analyte")] or range(len(sections))
    return min(own, key=lambda i: ("fail", "warn", "pass").index(sections[i].status))


def _section(section: Section, injections: dict[str, str]) -> dict[str, Any]:
    reasons: dict[str, list[str]] = {}
    for figure in section.figures:
        if figure.value is None:
            reasons.setdefault(figure.reason, []).append(figure.label)
    return {
        "section": section,
        "verdicts": [(one, micro(one.message), micro(one.criterion)) for one in section.verdicts],
        "figures": [(one.label, shown(one.value), one.unit) for one in section.figures if one.value is not None],
        "reasons": reasons.items(),
        "steps": [(step, shown(step.value, 6)) for step in section.steps],
        "plots": [(f"plot-{i}", plot.title, study_figure(plot)) for i, plot in enumerate(section.plots)],
        "tables": [grid(table, injections) for table in section.tables],
    }


def _effects(study: Study) -> dict[str, Any] | None:
    effects = list(study.effects.all()) if study.state == Study.State.APPROVED else selectors.proposed_effects(study)
    rows = [
        [
            str(Effect.Kind(e.kind).label),
            e.analyte or (f"All but {'; '.join(e.omits)}" if e.omits else "All"),
            e.instrument or "All",
            e.value,
            micro(e.unit),
        ]
        for e in effects
    ]
    headings = ["Gives reviews", "Analyte", "Instrument", "Value", "Unit"]
    return grid(Table(title="What reviews take from it", headings=headings, rows=rows)) if rows else None


@allow(*BENCH)
def report(request: SignedInRequest, pk: int) -> HttpResponseBase:
    return reports.study_pdf(study_or_404(request, pk))


@allow(*BENCH)
def original(request: SignedInRequest, pk: int) -> HttpResponseBase:
    return original_of(study_or_404(request, pk))


def original_of(study: Study) -> HttpResponseBase:
    if study.file is None:
        raise Http404
    return files.download(
        files.read(study.file), study.file_name if "." in study.file_name else f"{study.reference}.txt"
    )
