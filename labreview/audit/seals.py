"""Seals tie rows to the audit chain: an entry's hash covers a digest of each column of the rows that it wrote.

A seal is never taken again from the database where the application did not change the value, so a change made
behind its back stays visible however the row is used afterwards.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from django.db import models
from django.db.models import Exists, OuterRef, QuerySet

from labreview.audit.models import AuditEntry, Seal
from labreview.audit.rules import Recorded, Rule, WhileApproved, rules
from labreview.audit.values import plain

APPROVED, AMENDED = "sdg.sealed", "sdg.amended"
CHUNK = 200
Values = dict[str, Any]


def of_entry(entry: AuditEntry, subject: models.Model, also: Sequence[models.Model]) -> list[Seal]:
    seals: list[Seal] = []
    named = {name for name, _, _ in entry.changes}
    for rule in rules():
        if not isinstance(rule, Recorded) or rule.of_sdg:
            continue
        implied = rule.changed_by.get(entry.action, ())
        if rows := [row for row in (subject, *also) if isinstance(row, rule.model) and row.pk is not None]:
            if not rule.made_by or entry.action in rule.made_by:
                seals += first(rule, pk__in=[row.pk for row in rows])
            for row in rows:
                seals += _changed(rule, row, {*implied, *(named if row is subject else ())})
                if row is subject and entry.action in rule.removed_by:
                    seals.append(Seal(table=rule.table, row=row.pk, kind=Seal.Kind.REMOVAL, digests={}))
        elif rule.under and rule.model._meta.get_field(rule.under).related_model is type(subject):
            seals += first(rule, **{rule.under: subject.pk})
            for row in rule.model._base_manager.filter(**{rule.under: subject.pk}).only(*implied) if implied else ():
                seals += _changed(rule, row, implied)
    return seals


def of_approval(sdg_id: int) -> list[Seal]:
    seals: list[Seal] = []
    for rule in rules():
        if isinstance(rule, WhileApproved):
            seals += _whole(rule, rule.model._base_manager.filter(**{rule.of_sdg: sdg_id}), Seal.Kind.APPROVAL)
        elif isinstance(rule, Recorded) and rule.of_sdg:
            seals += first(rule, **{rule.of_sdg: sdg_id})
    return seals


def of_unsealed(*, every_table: bool) -> list[Seal]:
    """Rows taken as they are found: at an upgrade, all; otherwise those of the tables whose rules allow it."""
    return [
        seal
        for rule in rules()
        if isinstance(rule, Recorded) and not rule.of_sdg and (every_table or not must_be_sealed(rule))
        for seal in first(rule)
    ]


def must_be_sealed(rule: Recorded) -> bool:
    if rule.made_by:
        return Seal.objects.filter(table=rule.table, kind=Seal.Kind.FIRST).exists()
    return not rule.adopted


def first(rule: Recorded, **which: Any) -> list[Seal]:
    return _whole(rule, unsealed(rule).filter(**which), Seal.Kind.FIRST)


def unsealed(rule: Recorded) -> QuerySet[Any]:
    sealed = Seal.objects.filter(table=rule.table, row=OuterRef("pk"), kind=Seal.Kind.FIRST)
    return rule.model._base_manager.filter(rule.when, ~Exists(sealed))


def hash_of(seals: Iterable[tuple[str, int, str, dict[str, str]]]) -> str:
    lines = sorted(json.dumps(seal, sort_keys=True) for seal in seals)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest() if lines else ""


def read(rule: Rule, rows: QuerySet[Any]) -> Iterator[tuple[int, Values]]:
    """Each row's id, and the values of the rule's fields."""
    columns = [field for field in rule.fields if not field.many_to_many]
    names = [field.name for field in columns]
    stream = rows.order_by("pk").values_list("pk", *(field.attname for field in columns)).iterator(chunk_size=CHUNK)
    while chunk := {pk: dict(zip(names, values, strict=True)) for pk, *values in islice(stream, CHUNK)}:
        for field in rule.fields:
            if field.many_to_many:
                linked = _linked(field, chunk)
                for pk, held in chunk.items():
                    held[field.name] = linked[pk]
        yield from chunk.items()


def digest(field: models.Field, value: Any) -> str:
    """Empty for an empty default, which most columns of most rows hold."""
    if not value and (field.many_to_many or value == field.get_default()):
        return ""
    if isinstance(value, bytes | memoryview):
        content = bytes(value)
    elif isinstance(value, str):
        content = value.encode("utf-8", "replace")
    else:
        content = json.dumps(
            _comparable(plain(value.astimezone(UTC) if isinstance(value, datetime) else value)), sort_keys=True
        ).encode()
    return hashlib.sha256(content).hexdigest()[:16]


def _comparable(value: Any) -> Any:
    """1.0 and 1 are one number, whichever a form or a database gives."""
    if isinstance(value, dict):
        return {key: _comparable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_comparable(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _whole(rule: Rule, rows: QuerySet[Any], kind: Seal.Kind) -> list[Seal]:
    return [
        Seal(
            table=rule.table,
            row=pk,
            kind=kind,
            digests={field.name: found for field in rule.fields if (found := digest(field, values[field.name]))},
        )
        for pk, values in read(rule, rows)
    ]


def _changed(rule: Recorded, row: models.Model, names: Collection[str]) -> list[Seal]:
    fields = [field for field in rule.fields if field.name in names or field.attname in names]
    if not fields or (rule.when and not rule.model._base_manager.filter(rule.when, pk=row.pk).exists()):
        return []
    digests = {
        field.name: digest(
            field, _linked(field, [row.pk])[row.pk] if field.many_to_many else getattr(row, field.attname)
        )
        for field in fields
    }
    return [Seal(table=rule.table, row=row.pk, kind=Seal.Kind.CHANGE, digests=digests)]


def _linked(field: Any, ids: Collection[int]) -> dict[int, list[int]]:
    own, other = field.m2m_field_name(), field.m2m_reverse_field_name()
    linked = defaultdict(list)
    links = field.remote_field.through.objects.filter(**{f"{own}__in": list(ids)})
    for pk, target in links.order_by(f"{other}_id").values_list(own, other):
        linked[pk].append(target)
    return linked
