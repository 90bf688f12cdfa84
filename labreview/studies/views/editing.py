"""Making a study, and changing a draft."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast

from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import render

from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.forms import form_page
from labreview.core.roles import BENCH
from labreview.core.templatetags.lab import worded
from labreview.documents import phrases
from labreview.engine.records import Matrix
from labreview.engine.studies.injections import INJECTION_TYPES
from labreview.engine.studies.inputs import Row
from labreview.engine.studies.kinds import KINDS, Kind
from labreview.engine.studies.options import defaults
from labreview.engine.studies.outcome import micro, shown
from labreview.engine.studies.rows import day_text
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.selectors import current_methods
from labreview.laboratory.sheets import template_asked_for
from labreview.methods.plan import UNITS
from labreview.readers.study_table import table_spec
from labreview.studies import forms, services
from labreview.studies.data import MOST_INJECTIONS
from labreview.studies.filters import InjectionFilter
from labreview.studies.selectors import usable_injections
from labreview.studies.views.studies import study_or_404

_GROUPS = (
    (
        "Validating a method",
        ("linearity", "precision", "intermediate-precision", "recovery", "selectivity", "uncertainty"),
    ),
    ("Detection limits", ("mdl", "mdl-verification", "mdl-noise", "signal-to-noise")),
    (
        "Analysts and instruments",
        ("capability", "proficiency", "retention-windows", "column-equivalence", "control-chart"),
    ),
)
_ROWS_SHOWN = 500


@allow(*BENCH)
def kinds(request: SignedInRequest) -> HttpResponse:
    groups = [(title, [KINDS[key] for key in keys]) for title, keys in _GROUPS]
    return render(request, "studies/kinds.html", {"title": "New study", "groups": groups})


def method_asked_for(request: SignedInRequest) -> tuple[MethodVersion | None, list[MethodVersion]]:
    methods = current_methods()
    return next((one for one in methods if one.key == request.GET.get("method")), None), methods


@allow(*BENCH)
def new(request: SignedInRequest, key: str) -> HttpResponseBase:
    if key not in KINDS:
        raise Http404
    kind = KINDS[key]
    if template := template_asked_for(request, table_spec(kind)):
        return template
    method, methods = method_asked_for(request)
    if method is None:
        return render(request, "studies/method.html", {"title": kind.title, "intro": kind.purpose, "methods": methods})
    matrices = sorted(method.method.matrices, key=list(UNITS).index)
    matrix = cast(Matrix, request.GET["matrix"] if request.GET.get("matrix") in matrices else matrices[0])
    options = defaults(kind, method.method, matrix)

    def save(given: dict[str, Any]) -> str:
        named = ("title", "effective", "notes", "instrument", "analyst")
        return services.create_study(
            user=request.user,
            kind=key,
            method=method,
            matrix=matrix,
            options=forms.options_given(kind.options, given),
            table=forms.table_given(given),
            injections=list(given["injections"]),
            studies=list(given.get("studies", ())),
            **{name: given[name] for name in named if name in given},
        ).get_absolute_url()

    asked = {name: request.GET[name] for name in ("instrument", "analyst") if name in request.GET}
    return form_page(
        request,
        partial(forms.StudyForm, user=request.user, kind=kind, method=method, options=options),
        save,
        title=kind.title,
        initial={"effective": services.today(), **asked},
        template="studies/new.html",
        kind=kind,
        method=method,
        methods=methods,
        matrix=matrix,
        matrices=matrices,
        unit=options.unit,
        columns=[column for column in table_spec(kind).columns if column.name in kind.columns],
        **_source(request, kind, method),
    )


def _source(request: SignedInRequest, kind: Kind, method: MethodVersion) -> dict[str, Any]:
    sources = {"stored": "Stored blanks and spikes"} if kind.key == "mdl-verification" else {}
    sources["table"] = "A table"
    if kind.key in INJECTION_TYPES:
        sources["injections"] = "Injections of saved runs"
    source = asked if (asked := request.GET.get("source", "")) in sources else next(iter(sources))
    context: dict[str, Any] = {"sources": sources.items(), "source": source}
    context["takes_table"] = source == "table" or (
        source == "injections" and kind.key in ("uncertainty", "proficiency")
    )
    if source == "injections":
        filtered = InjectionFilter(request.GET, queryset=usable_injections(request.user, kind.key, method.key))
        offered = list(filtered.qs[: MOST_INJECTIONS + 1]) if filtered.is_valid() else []
        filtered.form.auto_id = "filter_%s"
        context |= {
            "filter_form": filtered.form,
            "injections": [(one, phrases.INJECTION_TYPES[one.type]) for one in offered[:MOST_INJECTIONS]],
            "more": len(offered) > MOST_INJECTIONS,
            "types": [phrases.INJECTION_TYPES[name] for name in INJECTION_TYPES[kind.key]],
            "ticked": {int(pk) for pk in request.POST.getlist("injections") if pk.isdecimal() and len(pk) < 19},
        }
    return context


@allow(*BENCH)
def revise(request: SignedInRequest, pk: int) -> HttpResponse:
    study = study_or_404(request, pk)
    plain = ("title", "effective", "notes", "version")

    def save(given: dict[str, Any]) -> str:
        options = forms.options_given(services.revisable_options(KINDS[study.kind]), given)
        values = {name: given[name] for name in (*plain, "reason")}
        return services.revise_study(user=request.user, study=study, options=options, **values).get_absolute_url()

    initial = {name: getattr(study, name) for name in plain}
    form = partial(forms.ReviseForm, study=study)
    return form_page(request, form, save, title="Change the study", initial=initial, crumbs=[study], wide=True)


@allow(*BENCH)
def rows(request: SignedInRequest, pk: int) -> HttpResponse:
    study = study_or_404(request, pk)
    ticked = [int(place) for place in request.POST.getlist("rows") if place.isdecimal() and len(place) < 9]

    def save(given: dict[str, Any]) -> str:
        if not ticked:
            raise RefusedError("Tick the rows first.")
        exclude, include = ((), ticked) if "include" in request.POST else (ticked, ())
        services.revise_study(user=request.user, study=study, exclude=exclude, include=include, **given)
        return study.get_absolute_url()

    every, unit = study.inputs.rows, study.inputs.options.unit
    analyte, injection = request.GET.get("analyte", ""), request.GET.get("injection", "")
    chosen = [
        (i, row) for i, row in enumerate(every) if analyte in ("", row.analyte) and injection in ("", row.injection)
    ]
    names = [name for name in ("line", "injection", *KINDS[study.kind].columns) if _says_anything(name, every)]
    cells = [(i, bool(row.excluded), [_text(row, name) for name in names]) for i, row in chosen[:_ROWS_SHOWN]]
    return form_page(
        request,
        forms.RowsForm,
        save,
        title="Data",
        initial={"version": study.version},
        template="studies/rows.html",
        crumbs=[study],
        study=study,
        headings=[micro(f"Result, {unit}") if name == "result" and unit else worded(name) for name in names],
        rows=cells,
        ticked=ticked,
        more=max(len(chosen) - _ROWS_SHOWN, 0),
        analytes=list(dict.fromkeys(row.analyte for row in every if row.analyte)),
        injections=list(dict.fromkeys(row.injection for row in every if row.injection)),
    )


def _says_anything(name: str, rows: Sequence[Row]) -> bool:
    """A column of non-detects does."""
    usual = getattr(Row(), name)
    return name == "result" or any(getattr(row, name) != usual for row in rows)


def _text(row: Row, name: str) -> str:
    value = getattr(row, name)
    if name == "date":
        return day_text(row)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name == "result" and value is None and row.type in ("", "spike", "blank"):
        return "ND"
    return shown(value, 10) if value is None or isinstance(value, float) else str(value)
