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
def _fields(kind: type[Struct]) -> list[tuple[str, str, Any]]:
    return [
        (each.name, each.encode_name, each.default if each.default_factory is NODEFAULT else each.default_factory())
        for each in structs.fields(kind)
    ]


def _plain(value: Any) -> Any:
    if value is None or type(value) is str:
        return value
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < _EXACT_INTEGERS else float(value)
    if isinstance(value, Struct):
        # msgspec's own omit_defaults compares by identity, so equal records could differ in their bytes.
        plain = {
            key: _plain(held)
            for name, key, default in _fields(type(value))
            if (held := getattr(value, name)) != default
        }
        config = value.__struct_config__
        return plain if config.tag_field is None else {**plain, config.tag_field: config.tag}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, datetime):
        return value.astimezone(UTC)
    return value
