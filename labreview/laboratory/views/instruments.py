"""Pages for instruments."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.laboratory import services
from labreview.laboratory.differences import recent_changes
from labreview.laboratory.filters import InstrumentFilter
from labreview.laboratory.forms import records as forms
from labreview.laboratory.forms.widgets import EDITOR
from labreview.laboratory.models import Instrument
from labreview.laboratory.services import STAFF

_INSTRUMENTS = Crumb("Instruments", "/instruments/")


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
