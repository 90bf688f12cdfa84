"""What differs between two nested records, one line for each value."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec
from django.db import models

from labreview.audit.models import AuditEntry
from labreview.audit.selectors import history

_ROW_NAMES = ("analyte", "name", "mz")
_RECENT = 50


class Difference(NamedTuple):
    what: str
    before: str
    after: str


def differences(before: object, after: object) -> list[Difference]:
    old, new = (dict(_flatten(msgspec.to_builtins(side), "")) for side in (before, after))
    return [
        Difference(what, old.get(what, ""), new.get(what, "")) for what in old | new if old.get(what) != new.get(what)
    ]


def audit_sides(found: list[Difference]) -> dict[str, Any]:
    """As `before` and `after` for an audit entry."""
    return {"before": {one.what: one.before for one in found}, "after": {one.what: one.after for one in found}}


def recent_changes(subject: models.Model) -> list[tuple[AuditEntry, list[Difference]]]:
    """An entry that made the record shows no values: the page around it does."""
    return [
        (entry, differences(entry.before, entry.after) if entry.before is not None else [])
        for entry in history(subject)[:_RECENT]
    ]


def figure(value: float) -> str:
    """Every digit, and no idle zero."""
    return repr(value).removesuffix(".0")


def _flatten(value: Any, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list | tuple) and value and all(isinstance(row, dict) for row in value):
        value = _by_name(value)
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(item, f"{path} › {key}" if path else str(key))
    elif value is not None:
        yield path, _text(value)


def _by_name(rows: Any) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for row in rows:
        name = str(next((row[key] for key in _ROW_NAMES if key in row), "row"))
        while name in named:
            name += "′"
        named[name] = row
    return named


def _text(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return figure(value)
        case list() | tuple():
            return "; ".join(map(_text, value)) or "(none)"
    return str(value) or "(none)"
