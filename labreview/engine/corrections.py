"""What people changed in a run, sample or standard after it was first reviewed, and how to take it back."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from labreview.engine.records import Injection, Peak, Record

_Corrected = TypeVar("_Corrected", bound=Record)


class PeakChange(Record, frozen=True, kw_only=True):
    before: Peak | None = None  # None: it was added
    after: Peak | None = None  # None: it was removed


class Correction(Record, frozen=True, kw_only=True):
    """Of one injection, one sample or one standard, which it names as they are called now."""

    injection: str = ""  # a key
    sample: str = ""
    standard: str = ""
    before: dict[str, Any] = {}  # the fields that changed, as JSON
    after: dict[str, Any] = {}
    peaks: tuple[PeakChange, ...] = ()
    added: bool = False  # the injection was not in the run before
    removed: Injection | None = None
    reason: str = ""
    by: str = ""
    at: datetime | None = None


def changed_fields(before: Record, after: Record, without: Iterable[str] = ()) -> tuple[dict[str, Any], dict[str, Any]]:
    """A correction's `before` and `after`."""
    skipped = {"peaks", *without}
    names = [name for name in before.__struct_fields__ if name not in skipped]
    differing = [name for name in names if getattr(before, name) != getattr(after, name)]
    was, now = ({name: msgspec.to_builtins(getattr(side, name)) for name in differing} for side in (before, after))
    return was, now


def changed_peaks(before: Sequence[Peak], after: Sequence[Peak]) -> tuple[PeakChange, ...]:
    """A peak is the same one if it keeps its name, or else its time."""
    gone, come = _without(before, after), _without(after, before)
    changes = []
    for identity in (("analyte", "label", "rt"), ("analyte",), ("rt",)):
        for old in list(gone):
            wanted = [getattr(old, name) for name in ("detector", *identity)]
            alike = (new for new in come if [getattr(new, name) for name in ("detector", *identity)] == wanted)
            if any(wanted[1:]) and (new := next(alike, None)):
                changes.append(PeakChange(before=old, after=new))
                gone.remove(old)
                come.remove(new)
    return (*changes, *(PeakChange(before=old) for old in gone), *(PeakChange(after=new) for new in come))


def _without(peaks: Sequence[Peak], others: Sequence[Peak]) -> list[Peak]:
    left = list(peaks)
    for other in others:
        if other in left:
            left.remove(other)
    return left


def typed(kind: type[Record], values: Mapping[str, Any]) -> dict[str, Any]:
    """JSON as a record of this kind holds it."""
    types = _types(kind)
    return {name: msgspec.convert(value, types[name], strict=False) for name, value in values.items() if name in types}


@cache
def _types(kind: type[Record]) -> dict[str, Any]:
    return {field.name: field.type for field in msgspec.structs.fields(kind)}


def as_before(record: _Corrected, correction: Correction) -> _Corrected:
    """The record with its fields as they were. It keeps its present name, by which other records know it."""
    values = {name: value for name, value in correction.before.items() if name not in ("name", "lab_id")}
    return replace(record, **typed(type(record), values))


def peaks_before(peaks: Sequence[Peak], changes: Iterable[PeakChange]) -> tuple[Peak, ...]:
    restored = list(peaks)
    for change in changes:
        place = len(restored)
        if change.after and (held := _holder(restored, change.after)) is not None:
            del restored[place := held]
        if change.before:
            restored.insert(place, change.before)
    return tuple(restored)


def _holder(peaks: Sequence[Peak], wanted: Peak) -> int | None:
    """Integrating its neighbour changes a peak's resolution, so it is found by what it is."""
    identity = (wanted.analyte, wanted.detector, wanted.rt, wanted.area)
    return next((at for at, p in enumerate(peaks) if (p.analyte, p.detector, p.rt, p.area) == identity), None)


def injection_before(injection: Injection | None, correction: Correction) -> Injection | None:
    if correction.removed or correction.added or injection is None:
        return correction.removed
    return replace(as_before(injection, correction), peaks=peaks_before(injection.peaks, correction.peaks))
