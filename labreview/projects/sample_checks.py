"""What must be true of a sample before it is logged, however it arrives."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import msgspec
from django.db.models.functions import Lower
from django.utils import timezone

from labreview.engine import records
from labreview.laboratory.models import Laboratory, MethodVersion
from labreview.laboratory.selectors import released_methods
from labreview.laboratory.writing import field_problems
from labreview.projects.models import Sample
from labreview.readers.summary import some

_CLOCKS_DIFFER = timedelta(hours=1)
_RANGES = {
    "ph": ("the pH", 0, 14),
    "receipt_temp_c": ("the receipt temperature", -100, 100),
    "moisture_pct": ("the moisture", 0, 100),
    "start_depth": ("the start depth", -1e6, 1e6),
    "end_depth": ("the end depth", -1e6, 1e6),
}


def with_method_keys(samples: Sequence[records.Sample]) -> list[records.Sample]:
    """A sheet may name a method by its key or its title, in any letter case."""
    if not any(sample.methods for sample in samples):
        return list(samples)
    keys = {name.casefold(): row.key for row in released_methods() for name in (row.title, row.key)}
    return [
        msgspec.structs.replace(one, methods=tuple(dict.fromkeys(keys.get(n.casefold(), n) for n in one.methods)))
        for one in samples
    ]


def sample_problems(samples: Sequence[records.Sample]) -> list[str]:
    keys = set(MethodVersion.objects.filter(draft=False).values_list("key", flat=True))
    counts = Counter(sample.lab_id for sample in samples)
    return [
        *(f"Sample {lab_id} is listed more than once." for lab_id, count in counts.items() if count > 1),
        *(f"Sample {sample.lab_id}: {problem}" for sample in samples for problem in _problems(sample, keys)),
    ]


def sample_doubts(samples: Sequence[records.Sample], among: Sequence[records.Sample] = ()) -> list[str]:
    """What may be right, but is more often a slip. `among` are being logged along with them."""
    doubts = []
    lab_ids = [sample.lab_id for sample in samples if "\0" not in sample.lab_id]
    logged = Sample.objects.annotate(folded=Lower("lab_id")).filter(folded__in={each.lower() for each in lab_ids})
    spellings = Counter(
        map(str.lower, {*lab_ids, *logged.values_list("lab_id", flat=True), *(s.lab_id for s in among)})
    )
    if alike := [each for each in lab_ids if spellings[each.lower()] > 1]:
        doubts.append(
            f"Only letter case tells {some(alike)} from another lab ID, and each will be a sample of its own."
        )
    latest = timezone.now() + _CLOCKS_DIFFER
    times = ((sample.lab_id, at) for sample in samples for at in (sample.collected, sample.received, sample.preserved))
    if early := [lab_id for lab_id, at in times if at and at.tzinfo and at > latest]:
        doubts.append(f"A date of {some(early)} is in the future. Check its year, and the order of day and month.")
    return doubts


def _problems(sample: records.Sample, method_keys: set[str]) -> Iterator[str]:
    yield from field_problems(Sample(**msgspec.structs.asdict(sample)), unique=False, skip=["sdg", "methods"])
    for name, (label, low, high) in _RANGES.items():
        value = getattr(sample, name)
        if value is not None and not (math.isfinite(value) and low <= value <= high):
            yield f"{label} must be from {low:,.0f} to {high:,.0f}, not {value:g}."
    if sample.moisture_pct == 100:
        yield "a moisture of 100% leaves no dry weight."
    yield from _time_problems(sample)
    if sample.start_depth is not None and sample.end_depth is not None and sample.end_depth < sample.start_depth:
        yield "the end depth is less than the start depth."
    if sample.parent and sample.type != "field_duplicate":
        yield "only a field duplicate has a parent."
    for key in sample.methods:
        if key not in method_keys:
            yield f"there is no method {key!r}. The methods are: {', '.join(sorted(method_keys))}."


def _time_problems(sample: records.Sample) -> Iterator[str]:
    times = {name: moment for name in ("collected", "received", "preserved") if (moment := getattr(sample, name))}
    if any(moment.tzinfo is None for moment in times.values()):
        yield "each of its times needs a zone."
        return
    for name, moment in times.items():
        if not 1970 <= moment.year <= 2200:
            yield f"it cannot have been {name} in the year {moment.year}."
        elif sample.collected and _before(moment, sample.collected):
            yield f"it was {name} before it was collected."


def _before(moment: datetime, collected: datetime) -> bool:
    """Midnight stands for a date that was written without its time."""
    local = moment.astimezone(ZoneInfo(Laboratory.current().zone)) if moment < collected else None
    return local is not None and (local.time() != time() or collected - moment >= timedelta(days=1))


def parent_problems(
    samples: Sequence[records.Sample], among: Sequence[records.Sample], place: str = "this SDG"
) -> Iterator[str]:
    by_id = {sample.lab_id: sample for sample in among}
    for sample in samples:
        if sample.type != "field_duplicate":
            continue
        parent = by_id.get(sample.parent)
        if not sample.parent:
            yield f"Sample {sample.lab_id}: a field duplicate needs the lab ID of its parent."
        elif parent is None:
            yield f"Sample {sample.lab_id}: its parent {sample.parent} is not in {place}."
        elif parent.type != "field":
            yield f"Sample {sample.lab_id}: its parent {sample.parent} must be a field sample."
