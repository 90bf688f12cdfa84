"""Pages for reading, copying, editing and releasing methods."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.files import download
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import EVERYONE, Role
from labreview.engine.phrases import model_name
from labreview.laboratory import versions
from labreview.laboratory.differences import differences, recent_changes
from labreview.laboratory.filters import MethodFilter
from labreview.laboratory.forms import methods as method_forms
from labreview.laboratory.forms import rules as rule_forms
from labreview.laboratory.forms.methods import Section
from labreview.laboratory.forms.versions import ChangeForm, CopyForm, ImportForm
from labreview.laboratory.forms.widgets import EDITOR, Editor, change_fields
from labreview.laboratory.method_tables import tables_of
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.selectors import current_methods, method_state, method_versions
from labreview.laboratory.sheets import uploaded
from labreview.methods.definition import Method
from labreview.methods.library import dump_method, validate_method

_METHODS = Crumb("Methods", "/methods/")
_BADGES = {"in use": "pass", "draft": "warn", "superseded": "open", "retired": "open"}
_SECTIONS: dict[str, tuple[str, Callable[[Method], Section[Method]]]] = {
    "general": ("General", method_forms.general),
    "analytes": ("Analytes", method_forms.analytes),
    "add-analytes": ("Add analytes", method_forms.more_analytes),
    "henry": ("Henry's constants", method_forms.henry),
    "ranges": ("Ranges", method_forms.ranges),
    "totals": ("Totals", method_forms.totals),
    "tune": ("Tune", method_forms.tune),
    "rules": ("Rules and limits", rule_forms.rules),
    "analyte-limits": ("Limits by analyte", rule_forms.analyte_limits),
    "qualifiers": ("Qualifiers", rule_forms.qualifiers),
    "codes": ("Own codes", method_forms.codes),
}


@allow(*EVERYONE)
def methods(request: SignedInRequest) -> HttpResponseBase:
    state = partial(method_state, offered=current_methods())
    columns = [
        Column("Method", "title", "title", link=MethodVersion.get_absolute_url),
        Column("Key", "key", "key"),
        Column("Version", "number", "number", numeric=True),
        Column("State", lambda row: state(row).capitalize(), status=lambda row: _BADGES[state(row)]),
        Column("Analytes reported", lambda row: len(row.method.reportable), numeric=True),
        Column("Matrices", lambda row: ", ".join(row.method.matrices)),
        Column("Origin", lambda row: "Built in" if row.built_in else "The laboratory's own", "built_in"),
    ]
    admin = request.user.has_role(Role.ADMIN)
    return list_page(
        request,
        method_versions(),
        columns,
        title="Methods",
        intro="To change a method or make a new one, open the nearest and copy it." if admin else "",
        empty="There is no method.",
        filters=MethodFilter,
        actions=[("Import a method file", reverse("laboratory:method_import"))] * admin,
    )


@allow(*EVERYONE)
def method(request: SignedInRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(method_versions(), pk=pk)
    state = method_state(row, current_methods())
    departures = differences(row.based_on.method, row.method) if row.based_on else []
    context = {
        "row": row,
        "method": row.method,
        "usual_model": model_name(row.method.model, row.method.weighting),
        "allowed_models": [model_name(model) for model in row.method.allowed_models],
        "state": state.capitalize(),
        "badge": _BADGES[state],
        "problems": validate_method(row.method) if row.draft else [],
        "tables": tables_of(row.method),
        "departures": [one for one in departures if one.what not in ("key", "version")],
        "changes": recent_changes(row),
        "crumbs": [_METHODS],
    }
    return render(request, "laboratory/method.html", context)


@allow(*EVERYONE)
def export(request: SignedInRequest, pk: int) -> HttpResponseBase:
    return method_file(get_object_or_404(method_versions(), pk=pk))


def method_file(row: MethodVersion) -> HttpResponseBase:
    return download(dump_method(row.method), f"{row.key}-{row.number}.json", "application/json")


@allow(Role.ADMIN)
def import_file(request: SignedInRequest) -> HttpResponse:
    def save(cleaned: dict[str, Any]) -> str:
        file = uploaded(cleaned["file"], versions.FILE_BYTES)
        return versions.import_method(user=request.user, file=file).get_absolute_url()

    return form_page(request, ImportForm, save, title="Import a method", button="Import", crumbs=[_METHODS])


@allow(Role.ADMIN)
def copy(request: SignedInRequest, pk: int) -> HttpResponse:
    source = get_object_or_404(method_versions(), pk=pk)

    def save(cleaned: dict[str, Any]) -> str:
        draft = versions.copy_method(user=request.user, source=source, **cleaned)
        return reverse("laboratory:method_edit", args=[draft.pk, "general"])

    return form_page(
        request,
        CopyForm,
        save,
        title="Copy a method",
        intro="The copy is a draft. Runs are not offered it until you put it into use.",
        button="Make the draft",
        initial=vars(source),
        crumbs=[_METHODS, source],
    )


@allow(Role.ADMIN)
def edit(request: SignedInRequest, pk: int, name: str) -> HttpResponse:
    draft = get_object_or_404(method_versions(), pk=pk)
    if name not in _SECTIONS:
        raise Http404
    versions.require_draft(draft)
    section = _SECTIONS[name][1](draft.method)

    def save(cleaned: dict[str, Any]) -> str:
        edited, version, reason = section.apply(cleaned), cleaned["version"], cleaned["reason"]
        versions.edit_method(user=request.user, draft=draft, version=version, method=edited, reason=reason)
        messages.success(request, "The draft is saved.")
        return request.path

    unused = set() if any("henry" in each.lines for each in draft.method.preparations_of()) else {"henry"}
    return form_page(
        request,
        partial(Editor, **section.layout, closing=change_fields(reason_required=False)),
        save,
        title=f"Edit {draft}",
        intro=section.intro,
        initial=section.initial | {"version": draft.version},
        template=EDITOR,
        crumbs=[_METHODS, draft],
        tabs=[(label, f"/methods/{pk}/edit/{slug}/") for slug, (label, _) in _SECTIONS.items() if slug not in unused],
        actions=[("Check and put into use", draft.get_absolute_url())],
        problems=validate_method(draft.method),
        problems_heading="This draft cannot be put into use until these are mended:",
        **section.context,
    )


@allow(Role.ADMIN)
def release(request: SignedInRequest, pk: int) -> HttpResponse:
    draft = get_object_or_404(method_versions(), pk=pk)

    def save(cleaned: dict[str, Any]) -> str:
        return versions.put_into_use(user=request.user, draft=draft, **cleaned).get_absolute_url()

    return form_page(
        request,
        ChangeForm,
        save,
        title="Put into use",
        intro="This version is then frozen for good, and new runs use it. Earlier runs keep their own version.",
        button="Freeze it and put it into use",
        initial=vars(draft),
        crumbs=[_METHODS, draft],
    )


@allow(Role.ADMIN)
def retire(request: SignedInRequest, pk: int, retired: bool) -> HttpResponse:
    row = get_object_or_404(method_versions(), pk=pk)

    def save(cleaned: dict[str, Any]) -> str:
        versions.set_retired(user=request.user, method_version=row, retired=retired, reason=cleaned["reason"])
        return row.get_absolute_url()

    verb = "Retire" if retired else "Restore"
    intro = "New runs are offered the newest version that is not retired. Earlier runs keep the version that they have."
    return form_page(
        request,
        ChangeForm,
        save,
        title=f"{verb} this version",
        intro=intro,
        button=verb,
        initial=vars(row),
        crumbs=[_METHODS, row],
    )


@allow(Role.ADMIN)
def discard(request: SignedInRequest, pk: int) -> HttpResponse:
    draft = get_object_or_404(method_versions(), pk=pk)

    def save(_: dict[str, Any]) -> str:
        versions.discard_draft(user=request.user, draft=draft)
        messages.success(request, "The draft is discarded.")
        return reverse("laboratory:methods")

    return form_page(request, forms.Form, save, title="Discard this draft?", button="Discard", crumbs=[_METHODS, draft])
