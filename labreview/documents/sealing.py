"""The bytes and hashes that a signature covers. Changing any of this breaks every earlier package."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import accumulate, chain, pairwise
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec import NODEFAULT, UNSET, Struct, UnsetType, structs

if TYPE_CHECKING:
    from labreview.engine.inputs import ReviewInput
    from labreview.engine.outputs import Review

_EXACT_INTEGERS = 2.0**53
_AS_THEY_ARE = frozenset((str, int, bool, type(None), UnsetType))


def canonical(record: object) -> bytes:
    """JSON that is the same for equal records: sorted keys, no defaults, times in UTC, 1.0 written as 1."""
    return msgspec.json.encode(_plain([record])[0], order="sorted")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def shareable(inputs: "ReviewInput") -> "ReviewInput":
    """The inputs as a client may see them: other clients' injections keep their place and lose their peaks.

    The exception is a nameless sample whose spike or duplicate serves this client's batch.
    """
    lent = {sample.lab_id for sample in inputs.batch_samples}
    injections = tuple(
        structs.replace(each, peaks=()) if each.foreign and each.foreign_sample not in lent else each
        for each in inputs.injections
    )
    return structs.replace(inputs, injections=injections)


def review_hash(parts: Iterable[tuple["ReviewInput", "Review"]]) -> str:
    """SHA-256 over every method's shareable inputs and its outputs, whatever the order of the parts."""
    return hash_of_parts((canonical(shareable(inputs)), canonical(review)) for inputs, review in parts)


def hash_of_parts(parts: Iterable[tuple[bytes, bytes]]) -> str:
    """`review_hash`, from the canonical bytes that a package holds."""
    return hash_of_digests((digest(inputs), digest(review)) for inputs, review in parts)


def hash_of_digests(parts: Iterable[tuple[str, str]]) -> str:
    return digest(canonical(sorted(map(list, parts))))


def content_hash(
    *, review_hash: str, answers: Mapping[str, str], narrative: Mapping[str, str], attachments: Iterable[str]
) -> str:
    """What a signature covers: the review, the answers to its checks, the narrative's edits and the attachments."""
    content = {"review": review_hash, "answers": answers, "narrative": narrative, "attachments": sorted({*attachments})}
    return digest(canonical(content))


def _plain(values: Sequence[Any]) -> Sequence[Any]:
    """Many values at once, as they are to be written. A review holds some 100,000, too many for a call each."""
    kinds = set(map(type, values))
    if kinds <= _AS_THEY_ARE:
        return values
    if kinds - _AS_THEY_ARE == {float}:
        return [int(v) if type(v) is float and v.is_integer() and abs(v) < _EXACT_INTEGERS else v for v in values]
    if len(kinds) == 1:
        return _of_one_kind(kinds.pop(), values)
    by_kind = {kind: iter(_plain([value for value in values if type(value) is kind])) for kind in kinds}
    return [next(by_kind[type(value)]) for value in values]


def _of_one_kind(kind: type, values: Sequence[Any]) -> Sequence[Any]:
    if issubclass(kind, Struct):
        return _records(kind, values)
    if issubclass(kind, (list, tuple)):
        items = list(chain.from_iterable(values))
        if (plain := _plain(items)) is items:
            return values
        return [plain[start:end] for start, end in pairwise(accumulate(map(len, values), initial=0))]
    if issubclass(kind, Mapping):
        return [dict(zip(value, _plain(list(value.values())), strict=True)) for value in values]
    if issubclass(kind, float):
        return _plain(list(map(float, values)))
    if issubclass(kind, datetime):
        return [value.astimezone(UTC) for value in values]
    return values


def _records(kind: type[Struct], records: Sequence[Struct]) -> list[Struct]:
    """Field by field. msgspec's own omit_defaults compares by identity, so equal records could differ in bytes."""
    twin, defaults = _twin(kind)
    columns = []
    for default, column in zip(defaults, zip(*map(structs.astuple, records), strict=True), strict=True):
        unset = default is not NODEFAULT and default in column
        columns.append(_plain([UNSET if held == default else held for held in column] if unset else column))
    return list(map(twin, *columns)) if columns else [twin() for _ in records]


@cache
def _twin(kind: type[Struct]) -> tuple[type[Struct], list[Any]]:
    """A record that is written like this kind and may leave any field out, and the kind's defaults."""
    fields, config = structs.fields(kind), kind.__struct_config__
    names = {field.name: field.encode_name for field in fields}
    twin = msgspec.defstruct(kind.__name__, list(names), rename=names, tag=config.tag, tag_field=config.tag_field)
    return twin, [each.default if each.default_factory is NODEFAULT else each.default_factory() for each in fields]
