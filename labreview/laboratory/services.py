"""Changing the laboratory's details, instruments and standards."""

from typing import Any
from zoneinfo import available_timezones

from django.db import transaction

from labreview.accounts.models import User
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import RefusedError, require_reason
from labreview.core.roles import BENCH, Role
from labreview.jobs.services import enqueue
from labreview.laboratory.accreditation import checked_scope
from labreview.laboratory.models import Instrument, Laboratory, MethodVersion
from labreview.laboratory.standards import add_standards as add_standards
from labreview.laboratory.standards import correct_standard as correct_standard
from labreview.laboratory.writing import change, create
from labreview.readers.source import SourceFile

STAFF = (*BENCH, Role.ADMIN)
LOGO_BYTES = 5 * 2**20


@transaction.atomic
def update_details(*, user: User, version: int, reason: str = "", **details: Any) -> Laboratory:
    require_role(user, Role.ADMIN)
    if "zone" in details and details["zone"] not in available_timezones():
        raise RefusedError(f"{details['zone']!r} is not a time zone. Give a name such as America/New_York.")
    if "accredited_scope" in details:
        details["accredited_scope"] = checked_scope(details["accredited_scope"])
    held = _held_laboratory()
    change(user, held, details, version=version, action="laboratory.changed", reason=reason)
    return held


@transaction.atomic
def set_logo(*, user: User, logo: SourceFile | None) -> Laboratory:
    from labreview.documents.pdf.attachments import AttachmentError, check_logo

    require_role(user, Role.ADMIN)
    if logo is not None:
        try:
            check_logo(logo.path, logo.content)
        except AttachmentError as error:
            raise RefusedError(str(error)) from error
    held = _held_laboratory()
    values = {"logo": files.store(logo.content) if logo else None}
    change(user, held, values, version=held.version, action="laboratory.changed", reason="")
    return held


def _held_laboratory() -> Laboratory:
    return Laboratory.objects.select_for_update().get_or_create(pk=1)[0]


@transaction.atomic
def create_instrument(*, user: User, name: str, **details: Any) -> Instrument:
    require_role(user, *STAFF)
    instrument = Instrument(name=name.strip(), **details)
    if "\0" not in name and (twin := Instrument.objects.filter(name__iexact=instrument.name).first()):
        raise RefusedError(f"There is already an instrument named {twin}.")
    create(user, instrument, "instrument.added")
    return instrument


def instrument_named(*, user: User, name: str) -> Instrument:
    """Letter case is ignored: `gc-1` must find the calibrations of `GC-1`."""
    require_role(user, *STAFF)
    known = Instrument.objects.filter(name__iexact=name.strip())
    try:
        return known.first() or create_instrument(user=user, name=name)
    except RefusedError:
        if added_meanwhile := known.first():
            return added_meanwhile
        raise


@transaction.atomic
def update_instrument(*, user: User, instrument: Instrument, version: int, reason: str, **details: Any) -> Instrument:
    require_role(user, *STAFF)
    require_reason(reason)
    held = Instrument.objects.select_for_update(no_key=True).get(pk=instrument.pk)
    if details.get("name", held.name) != held.name:
        raise RefusedError("An instrument keeps its name, since its runs and studies go by it.")
    changed = change(user, held, details, version=version, action="instrument.changed", reason=reason)
    if changed & {"column", "column_installed"}:
        enqueue("reviews.instrument_changed", subject_id=held.pk, user=user)
    return held


def freeze(method_version: MethodVersion) -> None:
    """Whatever is about to rest on a method version calls this first."""
    if method_version.draft:
        raise RefusedError(f"{method_version} is a draft. An administrator must put it into use first.")
    if not method_version.frozen:
        MethodVersion.objects.filter(pk=method_version.pk).update(frozen=True)
        method_version.frozen = True
