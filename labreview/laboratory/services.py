"""Changing the laboratory's details, instruments and standards."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from zoneinfo import available_timezones

import msgspec
from django.db import transaction

from labreview.accounts.models import User
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import RefusedError, refuse_any, require_reason
from labreview.core.roles import BENCH, Role
from labreview.engine import records
from labreview.jobs.services import enqueue
from labreview.laboratory.accreditation import checked_scope
from labreview.laboratory.models import Instrument, Laboratory, MethodVersion, Standard
from labreview.laboratory.writing import change, create, field_problems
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


@transaction.atomic
def add_standards(*, user: User, standards: Sequence[records.Standard]) -> list[Standard]:
    """Returns the standards that were new. One that the library already holds adds nothing."""
    require_role(user, *STAFF)
    problems = [problem for standard in standards for problem in _standard_problems(standard)]
    refuse_any(problems, "No standard was added.")
    names = [standard.name for standard in standards]
    known = {row.name: row.record for row in Standard.objects.filter(name__in=names)}
    new = []
    for standard in standards:
        if standard.name not in known:
            known[standard.name] = standard
            new.append(Standard(**_columns(standard)))
        elif differences := ", ".join(_differences(known[standard.name], standard)):
            problems.append(
                f"Standard {standard.name} is already in the library, and differs in: {differences}. "
                "Give this one another name, or correct the library's."
            )
    refuse_any(problems, "No standard was added.")
    for row in new:
        create(user, row, "standard.added")
    return new


@transaction.atomic
def correct_standard(
    *, user: User, standard: Standard, version: int, corrected: records.Standard, reason: str
) -> Standard:
    require_role(user, *STAFF)
    require_reason(reason)
    refuse_any(_standard_problems(corrected), "The standard was not changed.")
    held = Standard.objects.select_for_update(no_key=True).get(pk=standard.pk)
    if corrected.name != held.name:
        raise RefusedError("A standard keeps its name, since bench sheets go by it.")
    if change(user, held, _columns(corrected), version=version, action="standard.corrected", reason=reason):
        enqueue("reviews.standard_changed", subject_id=held.pk, user=user)
        enqueue("studies.standard_changed", subject_id=held.pk, user=user)
    return held


def _columns(standard: records.Standard) -> dict[str, Any]:
    components = [msgspec.to_builtins(component) for component in standard.components]
    return msgspec.structs.asdict(standard) | {"components": components}


def _standard_problems(standard: records.Standard) -> Iterator[str]:
    problems = field_problems(Standard(**_columns(standard)), unique=False, skip=["components"])
    if not standard.components:
        problems.append("it holds no analyte.")
    names = Counter(component.analyte.casefold() for component in standard.components)
    for component in standard.components:
        if not component.analyte.strip() or not component.analyte.isprintable():
            problems.append("an analyte has no readable name.")
        if names.pop(component.analyte.casefold(), 0) > 1:
            problems.append(f"{component.analyte} is listed more than once.")
        if not (math.isfinite(component.concentration) and component.concentration >= 0):
            problems.append(f"the concentration of {component.analyte} must be a number, and not negative.")
    return (f"Standard {standard.name}: {problem}" for problem in problems)


def _differences(known: records.Standard, given: records.Standard) -> Iterator[str]:
    """What a sheet leaves empty, such as the preparation notes, is no difference."""
    for name in ("vendor", "lot", "expires", "preparation"):
        if getattr(given, name) and getattr(given, name) != getattr(known, name):
            yield name
    ours, theirs = (
        {part.analyte.casefold(): (part.concentration, part.unit) for part in standard.components}
        for standard in (known, given)
    )
    spelling = {part.analyte.casefold(): part.analyte for part in (*given.components, *known.components)}
    yield from (name for key, name in spelling.items() if ours.get(key) != theirs.get(key))


def freeze(method_version: MethodVersion) -> None:
    """Whatever is about to rest on a method version calls this first."""
    if method_version.draft:
        raise RefusedError(f"{method_version} is a draft. An administrator must put it into use first.")
    if not method_version.frozen:
        MethodVersion.objects.filter(pk=method_version.pk).update(frozen=True)
        method_version.frozen = True
