"""Pages for the library of standards."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone
from msgspec.structs import asdict

from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.laboratory import services, sheets
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.filters import StandardFilter
from labreview.laboratory.forms import records as forms
from labreview.laboratory.forms.widgets import EDITOR
from labreview.laboratory.models import Standard
from labreview.laboratory.selectors import current_methods
from labreview.laboratory.services import STAFF
from labreview.laboratory.standards import EVERY_TARGET, recipe_of, with_ancestors
from labreview.methods.definition import Resolver
from labreview.readers.recipes import lineage
from labreview.readers.tables.laboratory import read_standards
from labreview.readers.tables.specs import STANDARDS

_STANDARDS = Crumb("Standards", "/standards/")


@allow(*STAFF)
def standards(request: SignedInRequest) -> HttpResponseBase:
    today = timezone.localdate()

    def contents(row: Standard) -> str:
        if row.made_from:
            return f"{row.factor:g} × {row.made_from}"
        names = [component["analyte"] or EVERY_TARGET for component in row.components]
        return "; ".join(names) if len(names) <= 3 else f"{len(names)} analytes"

    columns = [
        Column("Standard", "name", "name", link=Standard.get_absolute_url),
        Column("Contents", contents),
        Column("Vendor", "vendor", "vendor"),
        Column("Lot", "lot", "lot"),
        Column("Expires", "expires", "expires"),
        Column("Status", lambda row: "Expired" if row.expires and row.expires < today else "", status=lambda _: "warn"),
    ]
    return list_page(
        request,
        Standard.objects.all(),
        columns,
        title="Standards",
        empty="The library is empty. Enter each standard once, and name it in any later bench sheet.",
        filters=StandardFilter,
        actions=[
            ("Add a standard", reverse("laboratory:standard_add")),
            ("Add from a sheet", reverse("laboratory:standard_sheet")),
        ],
    )


@allow(*STAFF)
def standard(request: SignedInRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Standard, pk=pk)
    resolvers = [Resolver(version.method) for version in current_methods()]
    names = [one["analyte"] for one in row.components if one["analyte"]]
    chain = with_ancestors([row.name])
    own = {component.analyte for component in recipe_of(row).components}
    context = {
        "unknown": [name for name in names if not any(resolve(name) for resolve in resolvers)],
        "lineage": [chain[each.name] for each in lineage(row.name, {name: one.record for name, one in chain.items()})],
        "children": Standard.objects.filter(made_from=row.name),
        "components": [
            one | {"name": one["analyte"] or EVERY_TARGET, "own": one["analyte"] in own} for one in row.components
        ],
        "standard": row,
        "today": timezone.localdate(),
        "crumbs": [_STANDARDS],
        "changes": recent_changes(row),
    }
    return render(request, "laboratory/standard.html", context)


def _analyte_names() -> list[str]:
    return sorted({analyte.name for row in current_methods() for analyte in row.method.analytes})


@allow(*STAFF)
def standard_add(request: SignedInRequest) -> HttpResponse:
    def save(cleaned: dict[str, Any]) -> str:
        services.add_standards(user=request.user, standards=[forms.standard_of(cleaned)])
        return Standard.objects.get(name=cleaned["name"]).get_absolute_url()

    return form_page(
        request,
        forms.standard_form,
        save,
        title="Add a standard",
        intro="Give a gas in ppmv, a solution in µg/L as purged or extracted, and what goes into a soil vial in µg. "
        "A row without an analyte gives every target that has no row. One made from another needs no rows.",
        initial={"made_from": request.GET.get("made_from", "")},
        template=EDITOR,
        crumbs=[_STANDARDS],
        suggestions=_analyte_names(),
    )


@allow(*STAFF)
def standard_correct(request: SignedInRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Standard, pk=pk)
    recipe = recipe_of(row)

    def save(cleaned: dict[str, Any]) -> str:
        corrected, version, reason = forms.standard_of(cleaned, row.factor), cleaned["version"], cleaned["reason"]
        services.correct_standard(user=request.user, standard=row, version=version, corrected=corrected, reason=reason)
        return row.get_absolute_url()

    return form_page(
        request,
        forms.standard_form,
        save,
        title=f"Correct {row}",
        intro="Standards made from it follow. Every review that used one is computed again, "
        "and approved SDGs are flagged. "
        "A new lot is not a correction: add it under a new name.",
        initial=asdict(recipe) | {"version": row.version, "rows": [asdict(each) for each in recipe.components]},
        template=EDITOR,
        crumbs=[_STANDARDS, row],
        suggestions=_analyte_names(),
    )


@allow(*STAFF)
def standard_sheet(request: SignedInRequest) -> HttpResponseBase:
    def save(cleaned: dict[str, Any]) -> str:
        found, notes = sheets.read_sheet(read_standards, cleaned)
        added = len(services.add_standards(user=request.user, standards=found))
        known = f" The library already held {len(found) - added}." if added < len(found) else ""
        messages.success(request, f"Added {added} standard{pluralize(added)}.{known}")
        for note in notes:
            messages.warning(request, note)
        return reverse("laboratory:standards")

    return sheets.template_asked_for(request, STANDARDS) or form_page(
        request,
        sheets.SheetForm,
        save,
        title="Add standards from a sheet",
        intro="One row for each standard and analyte, or one row with made_from and factor for a dilution of another.",
        button="Add the standards",
        template="laboratory/sheet.html",
        crumbs=[_STANDARDS],
        spec=STANDARDS,
    )
