"""The built-in methods, and methods as files."""

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from labreview.methods.definition import Analyte, Method
from labreview.methods.plan import Plan
from labreview.methods.validation import validate_method, validate_plan

__all__ = [
    "BUILTIN_KEYS",
    "MethodError",
    "builtin",
    "catalogue",
    "dump_method",
    "load_method",
    "load_plan",
    "validate_method",
    "validate_plan",
]

BUILTIN_KEYS = ("dissolved-gases", "vph", "purgeable-voc", "spme-voc", "epa-8260d", "epa-624.1")
_DATA = Path(__file__).parent / "data"
_FORMAT = "labreview-method"
_FORMAT_VERSION = 1


class MethodError(ValueError):
    """A method or plan that cannot be used. `problems` lists all that is wrong with it."""

    def __init__(self, name: str, problems: Iterable[str]) -> None:
        self.name = name
        self.problems = list(problems)
        super().__init__("\n".join(f"{name}: {problem}" for problem in self.problems))


class _File(msgspec.Struct):
    method: Method


@cache
def builtin(key: str) -> Method:
    """The same object on every call: copy it with `msgspec.structs.replace`, and leave its dictionaries alone."""
    if key not in BUILTIN_KEYS:
        raise MethodError(key, [f"There is no such built-in method. Choose from {', '.join(BUILTIN_KEYS)}."])
    return msgspec.convert(_completed(json.loads((_DATA / f"{key}.json").read_bytes())), _File).method


@cache
def catalogue() -> tuple[Analyte, ...]:
    """The volatile compounds that the built-in methods share: those of `purgeable-voc`, and further ones."""
    further = msgspec.json.decode((_DATA / "analytes.json").read_bytes(), type=tuple[Analyte, ...])
    return (*builtin("purgeable-voc").analytes, *further)


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    """With `from_catalogue`, an analyte's row needs only its name and whatever differs from the catalogue's."""
    if not (document.get("from_catalogue") and isinstance(method := document.get("method"), dict)):
        return document
    known = {analyte.name: msgspec.to_builtins(analyte) for analyte in catalogue()}
    if not isinstance(rows := method.get("analytes"), list):
        return document
    whole = [known.get(str(row.get("name")), {}) | row if isinstance(row, dict) else row for row in rows]
    return document | {"method": method | {"analytes": whole}}


def load_method(content: bytes, name: str = "method file") -> Method:
    """Read and validate a method file; `name` is for the messages of `MethodError`."""
    document = _parse(content, name)
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise MethodError(name, [f'This is not a method file: it lacks "format": "{_FORMAT}".'])
    if (version := document.get("format_version")) != _FORMAT_VERSION:
        raise MethodError(name, [f"Its format version is {version}, and this release reads version {_FORMAT_VERSION}."])
    try:
        method = msgspec.convert(_completed(document), _File).method
    except msgspec.ValidationError as error:
        raise MethodError(name, [f"{error}."]) from error
    if problems := validate_method(method):
        raise MethodError(name, problems)
    return method


def load_plan(content: bytes, method: Method, name: str = "plan file") -> Plan:
    """Read a JSON object with the fields of `Plan`, and validate it against its method."""
    try:
        plan = msgspec.convert(_parse(content, name), Plan)
    except msgspec.ValidationError as error:
        raise MethodError(name, [f"{error}."]) from error
    if problems := validate_plan(plan, method):
        raise MethodError(name, problems)
    return plan


def dump_method(method: Method) -> bytes:
    """A method file, with one line for each analyte and rule so that two versions compare well."""
    fields = ",\n".join(f"    {_json(key)}: {_rows(value)}" for key, value in msgspec.to_builtins(method).items())
    head = f'  "format": "{_FORMAT}",\n  "format_version": {_FORMAT_VERSION},\n'
    return f'{{\n{head}  "method": {{\n{fields}\n  }}\n}}\n'.encode()


def _parse(content: bytes, name: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if repeated := sorted({key for key in keys if keys.count(key) > 1}):
            raise MethodError(name, [f"{key!r} is given twice in one object." for key in repeated])
        return dict(pairs)

    try:
        return json.loads(content, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise MethodError(name, [f"Line {error.lineno}, column {error.colno} is not JSON: {error.msg}."]) from error
    except (UnicodeDecodeError, RecursionError) as error:
        raise MethodError(name, ["This is not a JSON text file."]) from error
    except MethodError:
        raise
    except ValueError as error:
        raise MethodError(name, ["It holds a number with thousands of digits."]) from error


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _rows(value: object) -> str:
    if isinstance(value, dict) and any(isinstance(row, dict) for row in value.values()):
        return "{\n" + ",\n".join(f"      {_json(key)}: {_json(row)}" for key, row in value.items()) + "\n    }"
    if isinstance(value, list | tuple) and any(isinstance(row, dict) for row in value):
        return "[\n" + ",\n".join(f"      {_json(row)}" for row in value) + "\n    ]"
    return _json(value)
