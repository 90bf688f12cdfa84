"""Comparing rows with their seals. Each function yields one sentence for each fault."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import TypeVar

from django.apps import apps
from django.core.exceptions import ObjectDoesNotExist
from django.utils.text import capfirst

from labreview.audit import seals
from labreview.audit.models import AuditEntry, Seal
from labreview.audit.rules import Derived, Recorded, Rule, WhileApproved

_Item = TypeVar("_Item")
_Digests = dict[str, str]


def seal_faults() -> Iterator[str]:
    stated = dict(AuditEntry.objects.exclude(seal="").values_list("pk", "seal"))
    rows = Seal.objects.order_by("entry_id").values_list("entry", "table", "row", "kind", "digests")
    wrong = [
        entry
        for entry, own in groupby(rows.iterator(chunk_size=2000), itemgetter(0))
        if stated.pop(entry, "") != seals.hash_of(seal[1:] for seal in own)
    ]
    for pk in (*wrong, *stated):
        entry = AuditEntry.objects.filter(pk=pk).first()
        yield f"The seals of audit entry {entry.sequence if entry else 'that was removed'} were altered."


def row_faults(chosen: Iterable[Rule]) -> Iterator[str]:
    approved = _approved()
    for rule in chosen:
        if isinstance(rule, Recorded):
            yield from _changed(rule)
            yield from _added(rule, approved)
        elif isinstance(rule, WhileApproved):
            yield from _changed_since_approval(rule, approved)
        elif isinstance(rule, Derived):
            yield from rule.faults()


def approval_faults() -> Iterator[str]:
    approved = _approved()
    for pk, name in apps.get_model("projects", "Sdg").objects.filter(status="approved").values_list("pk", "name"):
        if pk not in approved:
            yield f"SDG {name} is marked as approved, but the trail does not say so."


def _approved() -> dict[int, int]:
    """The SDGs that are approved according to the trail, each with the entry that sealed it."""
    approved: dict[int, int] = {}
    steps = AuditEntry.objects.filter(action__in=(seals.APPROVED, seals.AMENDED)).order_by("id")
    for pk, sdg_id, action, after in steps.values_list("pk", "sdg_id", "action", "after").iterator():
        if action == seals.APPROVED and isinstance(after, dict) and after.get("status") == "approved":
            approved[sdg_id or 0] = pk
        else:
            approved.pop(sdg_id or 0, None)
    return approved


def _changed(rule: Recorded) -> Iterator[str]:
    own = Seal.objects.filter(table=rule.table).exclude(kind=Seal.Kind.APPROVAL).order_by("row", "id")
    by_row = groupby(own.values_list("row", "kind", "digests").iterator(chunk_size=2000), itemgetter(0))
    folded = ((row, digests) for row, history in by_row if (digests := _fold(history)) is not None)
    for chunk in _chunks(folded):
        expected = dict(chunk)
        yield from _compare(rule, expected, seals.read(rule, rule.model._base_manager.filter(pk__in=expected)))


def _fold(history: Iterable[tuple[int, str, _Digests]]) -> _Digests | None:
    """A change outranks a first seal even where that came later, since an approval may have read the row before it."""
    first, changes = None, {}
    for _, kind, digests in history:
        if kind == Seal.Kind.REMOVAL:
            return None
        if kind == Seal.Kind.CHANGE:
            changes.update(digests)
        elif first is None:
            first = digests
    return None if first is None else first | changes


def _added(rule: Recorded, approved: dict[int, int]) -> Iterator[str]:
    if rule.of_sdg:
        found = [pk for pk, sdg_id in seals.unsealed(rule).values_list("pk", rule.of_sdg) if sdg_id in approved]
    else:
        found = list(seals.unsealed(rule).values_list("pk", flat=True)) if seals.must_be_sealed(rule) else []
    return (f"{_named(rule, pk)} was added without an audit entry." for pk in found)


def _changed_since_approval(rule: WhileApproved, approved: dict[int, int]) -> Iterator[str]:
    for chunk in map(dict, _chunks(approved.items())):
        own = Seal.objects.filter(entry__in=chunk.values(), table=rule.table, kind=Seal.Kind.APPROVAL)
        rows = rule.model._base_manager.filter(**{f"{rule.of_sdg}__in": list(chunk)})
        yield from _compare(rule, dict(own.values_list("row", "digests")), seals.read(rule, rows))


def _compare(rule: Rule, expected: dict[int, _Digests], rows: Iterable[tuple[int, seals.Values]]) -> Iterator[str]:
    harmless = defaultdict(lambda: lambda _: False, rule.harmless if isinstance(rule, Recorded) else {})
    for pk, values in rows:
        if (digests := expected.pop(pk, None)) is None:
            yield f"{_named(rule, pk)} was added after its SDG was approved."
            continue
        differing = []
        for field in rule.fields:
            value, sealed = values[field.name], digests.get(field.name)
            if sealed is None:  # it was empty, or the column is newer than the seal
                sealed = "" if field.many_to_many else seals.digest(field, field.get_default())
            if seals.digest(field, value) != sealed and not harmless[field.name](value):
                differing.append(str(field.verbose_name))
        if differing:
            yield f"{_named(rule, pk)} was changed without an audit entry: {', '.join(differing)}."
    yield from (f"{_named(rule, pk)} was removed." for pk in expected)


def _named(rule: Rule, pk: int) -> str:
    name = f"{capfirst(str(rule.model._meta.verbose_name))} {pk}"
    try:
        return f"{name} ({rule.model._base_manager.get(pk=pk)})"
    except (ObjectDoesNotExist, LookupError, ValueError):  # it is gone, or too damaged to say its name
        return name


def _chunks(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    stream = iter(items)
    while chunk := list(islice(stream, seals.CHUNK)):
        yield chunk
