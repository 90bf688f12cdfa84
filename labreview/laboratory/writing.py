"""Checking, saving and recording a row: the steps that services share."""

from collections.abc import Collection, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError, models, transaction

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.core.errors import ConflictError, refuse_any
from labreview.core.models import Versioned


def field_problems(row: models.Model, *, unique: bool = True, skip: Collection[str] = ()) -> list[str]:
    """What the table would refuse, or cut short."""
    problems = [
        f"{field.verbose_name}: holds a character that is not text."
        for field in row._meta.concrete_fields
        if isinstance(value := getattr(row, field.attname), str) and "\0" in value
    ]
    try:
        row.full_clean(exclude=skip, validate_unique=unique and not problems, validate_constraints=False)
    except ValidationError as error:
        problems += [
            f"{name.replace('_', ' ')}: {message}" for name, said in error.message_dict.items() for message in said
        ]
    return problems


def save_checked(row: models.Model, fields: Collection[str] | None = None) -> None:
    refuse_any(field_problems(row), "Nothing was saved.")
    try:
        with transaction.atomic():
            row.save(update_fields=None if row._state.adding else fields)
    except IntegrityError as error:
        raise ConflictError(f"Someone else saved {row} at the same moment. Look at theirs first.") from error


def create(user: User, row: models.Model, action: str) -> None:
    save_checked(row)
    record(user=user, action=action, subject=row, after=snapshot(row))


def change(
    user: User,
    held: Versioned,
    values: Mapping[str, Any],
    *,
    version: int,
    action: str,
    reason: str,
    sdg_id: int | None = None,
) -> set[str]:
    """Save and record the values that differ on a held row, and return their names."""
    held.advance_from(version)
    changed = [name for name, value in values.items() if getattr(held, name) != value]
    if not changed:
        held.version = version
        return set()
    before = snapshot(held, *changed)
    for name in changed:
        setattr(held, name, values[name])
    save_checked(held, [*changed, "version"])
    after = snapshot(held, *changed)
    record(user=user, action=action, subject=held, before=before, after=after, reason=reason, sdg_id=sdg_id)
    return set(changed)
