"""Writing to the audit trail."""

import math
from collections.abc import Mapping
from datetime import date, time
from enum import Enum
from typing import Any

import msgspec
from django.contrib.auth.base_user import AbstractBaseUser
from django.db import connection, models, transaction

from labreview.audit import chain
from labreview.audit.models import AuditEntry


def record(
    *,
    user: AbstractBaseUser | None,
    action: str,
    subject: models.Model,
    before: object = None,
    after: object = None,
    reason: str = "",
    sdg_id: int | None = None,
) -> AuditEntry:
    """Call this in the transaction that makes the change, so that both are kept or neither is."""
    entry = _entry(user, action, subject, sdg_id, before=before, after=after, reason=reason)
    entry.save()
    _seal()
    return entry


def record_added(
    *, user: AbstractBaseUser, action: str, subjects: Mapping[Any, object], sdg_id: int | None = None
) -> None:
    """`record` for many new rows at once, each with what it holds."""
    AuditEntry.objects.bulk_create(_entry(user, action, row, sdg_id, after=after) for row, after in subjects.items())
    _seal()


def _entry(
    user: AbstractBaseUser | None,
    action: str,
    subject: models.Model,
    sdg_id: int | None,
    *,
    before: object = None,
    after: object,
    reason: str = "",
) -> AuditEntry:
    return AuditEntry(
        username=user.get_username() if user else "",
        action=action,
        subject_type=subject._meta.label_lower,
        subject_id=str(subject.pk),
        subject_label=_text(subject),
        sdg_id=sdg_id,
        before=_plain(before),
        after=_plain(after),
        reason=_text(reason),
    )


def _seal() -> None:
    if connection.vendor == "sqlite":
        chain.seal()
    else:
        transaction.on_commit(chain.seal, robust=True)


def snapshot(instance: models.Model, *fields: str) -> dict[str, Any]:
    """The named fields of a row (all, by default), for `before` and `after`."""
    names = fields or [field.attname for field in instance._meta.concrete_fields if not field.primary_key]
    return {name: _plain(getattr(instance, name)) for name in names}


def _plain(value: object) -> Any:
    """JSON that both databases give back exactly as it went in, since its hash must survive a move between them."""
    match value:
        case Enum():
            return _plain(value.value)
        case None | bool() | int():
            return value
        case float():
            # PostgreSQL has no NaN or negative zero in JSON, and gives 1e16 back as an integer.
            return float(value) + 0.0 if math.isfinite(value) and abs(value) < 1e15 else repr(float(value))
        case Mapping():
            return {_text(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case set() | frozenset():
            return sorted((_plain(item) for item in value), key=str)
        case msgspec.Struct():
            return _plain(msgspec.to_builtins(value))
        case date() | time():
            return value.isoformat()
    return _text(value)


def _text(value: object) -> str:
    return str(value).replace("\0", "\ufffd").encode("utf-8", "replace").decode()
