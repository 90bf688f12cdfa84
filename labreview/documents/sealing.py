"""The bytes and hashes that a signature covers. Changing any of this breaks every earlier package."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import cache
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec import NODEFAULT, Struct, structs

if TYPE_CHECKING:
    from labreview.engine.inputs import ReviewInput
    from labreview.engine.outputs import Review

_EXACT_INTEGERS = 2.0**53
_AS_THEY_ARE = frozenset((str, int, bool, type(None)))


def canonical(record: object) -> bytes:
    """JSON that is the same for equal records: sorted keys, no defaults, times in UTC, 1.0 written as 1."""
    return msgspec.json.encode(_plain(record), order="sorted")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def shareable(inputs: "ReviewInput") -> "ReviewInput":
    """The inputs as a client may see them: other clients' injections keep their place and lose their peaks."""
    injections = tuple(structs.replace(each, peaks=()) if each.foreign else each for each in inputs.injections)
    return structs.replace(inputs, injections=injections)


def review_hash(parts: Iterable[tuple["ReviewInput", "Review"]]) -> str:
    """SHA-256 over every method's shareable inputs and its outputs, whatever the order of the parts."""
    return hash_of_parts((canonical(shareable(inputs)), canonical(review)) for inputs, review in parts)


def hash_of_parts(parts: Iterable[tuple[bytes, bytes]]) -> str:
    """`review_hash`, from the canonical bytes that a package holds."""
    return digest(canonical(sorted([digest(inputs), digest(review)] for inputs, review in parts)))


def content_hash(
    *, review_hash: str, answers: Mapping[str, str], narrative: Mapping[str, str], attachments: Iterable[str]
) -> str:
    """What a signature covers: the review, the answers to its checks, the narrative's edits and the attachments."""
    content = {"review": review_hash, "answers": answers, "narrative": narrative, "attachments": sorted({*attachments})}
    return digest(canonical(content))


@cache
def _fields(kind: type[Struct]) -> list[tuple[str, Any]]:
    return [
        (each.encode_name, each.default if each.default_factory is NODEFAULT else each.default_factory())
        for each in structs.fields(kind)
    ]


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < _EXACT_INTEGERS else float(value)
    if isinstance(value, Struct):
        # msgspec's own omit_defaults compares by identity, so equal records could differ in their bytes.
        plain = {}
        for (key, default), held in zip(_fields(type(value)), structs.astuple(value), strict=True):
            if default is NODEFAULT or held != default:
                # Most fields need no change, and a call for each would double the time.
                kind = type(held)
                plain[key] = held if kind in _AS_THEY_ARE or (kind is float and held % 1) else _plain(held)
        config = value.__struct_config__
        return plain if config.tag_field is None else {**plain, config.tag_field: config.tag}
    if isinstance(value, (list, tuple)):
        return [each if type(each) in _AS_THEY_ARE else _plain(each) for each in value]
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, datetime):
        return value.astimezone(UTC)
    return value
