"""Pages for the laboratory's details, instruments and standards."""

from typing import Any, NamedTuple

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone

from labreview.core import files
from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import Role
from labreview.laboratory import forms, services, sheets
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.filters import InstrumentFilter, StandardFilter
from labreview.laboratory.models import Instrument, Laboratory, Standard
from labreview.laboratory.selectors import current_methods
from labreview.laboratory.services import LOGO_BYTES, STAFF
from labreview.methods.definition import Resolver
from labreview.readers.tables.laboratory import read_standards
from labreview.readers.tables.specs import STANDARDS

EDITOR = "laboratory/editor.html"


class Crumb(NamedTuple):
    """A list page's place in the breadcrumbs."""

    label: str
    get_absolute_url: str

    def __str__(self) -> str:
        return self.label


_INSTRUMENTS, _STANDARDS = Crumb("Instruments", "/instruments/"), Crumb("Standards", "/standards/")


@allow(Role.ADMIN)
def details(request: SignedInRequest) -> HttpResponse:
    laboratory = Laboratory.current()

    @transaction.atomic
    def save(cleaned: dict[str, Any]) -> str:
        logo, remove = cleaned.pop("logo"), cleaned.pop("remove_logo", False)
        services.update_details(user=request.user, **cleaned)
        if logo or remove:
            services.set_logo(user=request.user, logo=sheets.uploaded(logo, LOGO_BYTES) if logo else None)
        messages.success(request, "The laboratory's details are saved.")
        return request.path

    return form_page(
        request,
        forms.details_form,
        save,
        title="Laboratory details",
        initial=vars(laboratory) | {"has_logo": bool(laboratory.logo_id)},
        template="laboratory/details.html",
        laboratory=laboratory,
        changes=recent_changes(laboratory),
    )


@allow(*STAFF)
def logo(request: SignedInRequest) -> HttpResponseBase:
    if (stored := Laboratory.current().logo) is None:
        raise Http404
    content = files.read(stored)
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    return files.download(content, f"logo.{kind}", f"image/{kind}")


@allow(*STAFF)
def instruments(request: SignedInRequest) -> HttpResponseBase:
    columns = [
        Column("Instrument", "name", "name", link=Instrument.get_absolute_url),
        Column("Description", "description"),
        Column("Column", "column", "column"),
        Column("Column installed", "column_installed", "column_installed"),
        Column("In service", "active", "active"),
    ]
    return list_page(
        request,
        Instrument.objects.all(),
        columns,
        title="Instruments",
        empty="No instrument yet. Add one here, or name it in a run's bench sheet.",
        filters=InstrumentFilter,
        actions=[("Add an instrument", reverse("laboratory:instrument_add"))],
    )


@allow(*STAFF)
def instrument_add(request: SignedInRequest) -> HttpResponse:
    def save(cleaned: dict[str, Any]) -> str:
        messages.success(request, f"{services.create_instrument(user=request.user, **cleaned)} is added.")
        return reverse("laboratory:instruments")

    return form_page(
        request, forms.instrument_form, save, title="Add an instrument", template=EDITOR, crumbs=[_INSTRUMENTS]
    )


@allow(*STAFF)
def instrument(request: SignedInRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Instrument, pk=pk)

    def save(cleaned: dict[str, Any]) -> str:
        services.update_instrument(user=request.user, instrument=row, **cleaned)
        messages.success(request, f"{row} is saved.")
        return request.path

    return form_page(
        request,
        forms.instrument_form,
        save,
        title=f"Instrument {row}",
        initial=vars(row),
        template=EDITOR,
        crumbs=[_INSTRUMENTS],
        changes=recent_changes(row),
    )


@allow(*STAFF)
def standards(request: SignedInRequest) -> HttpResponseBase:
    today = timezone.localdate()

    def contents(row: Standard) -> str:
        names = [component["analyte"] for component in row.components]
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
    unknown = [one["analyte"] for one in row.components if not any(resolve(one["analyte"]) for resolve in resolvers)]
    context = {
        "unknown": unknown,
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
        intro="Give a gas in ppmv, a solution in µg/L as purged or extracted, and what goes into a soil vial in µg.",
        template=EDITOR,
        crumbs=[_STANDARDS],
        suggestions=_analyte_names(),
    )


@allow(*STAFF)
def standard_correct(request: SignedInRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Standard, pk=pk)

    def save(cleaned: dict[str, Any]) -> str:
        corrected, version, reason = forms.standard_of(cleaned), cleaned["version"], cleaned["reason"]
        services.correct_standard(user=request.user, standard=row, version=version, corrected=corrected, reason=reason)
        return row.get_absolute_url()

    return form_page(
        request,
        forms.standard_form,
        save,
        title=f"Correct {row}",
        intro="Every review that used it is computed again, and approved SDGs are flagged. "
        "A new lot is not a correction: add it under a new name.",
        initial=vars(row) | {"rows": row.components},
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
        intro="One row for each standard and analyte.",
        button="Add the standards",
        template="laboratory/sheet.html",
        crumbs=[_STANDARDS],
        spec=STANDARDS,
    )
