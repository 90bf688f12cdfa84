"""What differs between two nested records, one line for each value, under the path of its keys."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import msgspec

STEP = " › "
ROW_NAMES = ("analyte", "name", "mz")
_fields = cache(msgspec.structs.fields)


class Difference(NamedTuple):
    what: str
    before: str
    after: str


class _Value(NamedTuple):
    path: str
    text: str
    default: bool


def differences(before: object, after: object) -> list[Difference]:
    old, new = ({value.path: value for value in _flatten(side, "")} for side in (before, after))
    found = []
    for path in old | new:
        sides = old.get(path), new.get(path)
        was, now = (side.text if side else "" for side in sides)
        # A row that was added or removed is not listed with all that it leaves at its default.
        if was != now and not all(side is None or side.default for side in sides):
            found.append(Difference(path, was, now))
    return found


def figure(value: float) -> str:
    """Every digit, and no idle zero."""
    return repr(value).removesuffix(".0")


def _flatten(value: Any, path: str, *, default: bool = False) -> Iterator[_Value]:
    defaults = {}
    if isinstance(value, msgspec.Struct):
        defaults = {field.name: field.default for field in _fields(type(value))}
        value = msgspec.structs.asdict(value)
    elif isinstance(value, list | tuple) and all(isinstance(row, dict | msgspec.Struct) for row in value):
        value = _by_name(value)
    if isinstance(value, dict):
        for key, item in value.items():
            usual = key in defaults and item == defaults[key]
            yield from _flatten(item, f"{path}{STEP}{key}" if path else str(key), default=usual)
    elif value not in (None, ""):
        yield _Value(path, _text(value), default)
    elif value == "" and not default:
        yield _Value(path, "(none)", False)


def _by_name(rows: Any) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for row in rows:
        fields = row if isinstance(row, dict) else msgspec.structs.asdict(row)
        name = str(next((fields[key] for key in ROW_NAMES if key in fields), "row")) or "every other target"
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
            return "; ".join(map(_text, value))
    return str(value)
