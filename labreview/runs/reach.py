"""How far an injection's influence runs along an instrument's history, in both directions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from django.db.models import Q, QuerySet

from labreview.engine.scope import history_depth
from labreview.methods.definition import Method
from labreview.runs.models import Injection

_VOUCHING = ("calibration", "ccv", "tune", "second_source")
_BATCH_SPAN = timedelta(days=28)


class _Mark(NamedTuple):
    id: int
    type: str
    acquired: datetime


def sdgs_touched_by(injections: Iterable[Injection]) -> set[int]:
    """The SDGs whose reviews may change when these injections arrive, go or are decided upon."""
    touched: set[int] = set()
    for nearby, group in _reached_by(injections):
        touched.update(nearby.exclude(sample=None).values_list("sample__sdg_id", flat=True).distinct())
        touched.update(each.sample.sdg_id for each in group if each.sample)
    return touched


def runs_touched_by(injections: Iterable[Injection]) -> set[str]:
    """Likewise the references of the runs, their own included."""
    touched: set[str] = set()
    for nearby, group in _reached_by(injections):
        touched.update(nearby.values_list("run__reference", flat=True).distinct())
        touched.update(each.run.reference for each in group)
    return touched


def _reached_by(injections: Iterable[Injection]) -> Iterator[tuple[QuerySet[Injection], list[Injection]]]:
    for line, group in _by_line(injections):
        depth = history_depth(group[0].run.method.method) + 1
        first, last = group[0].acquired, group[-1].acquired
        # Standards at either edge may join, or be split by, the calibration next to them.
        calibrates = any(each.type in ("calibration", "second_source") for each in group)
        before = next((mark for mark in _walk(line, first, backward=True) if mark.type == "ccv"), None)
        if calibrates:
            serving = next((mark for mark in _walk(line, first, backward=True) if mark.type == "calibration"), None)
            if before and serving and any(each.type == "second_source" for each in group):
                before = min(before, serving, key=lambda mark: mark.acquired)
        span = Q(acquired__gte=before.acquired) if before else Q(acquired__isnull=False)
        if end := _end_of_influence(line, last, depth, calibrates):
            span &= Q(acquired__lte=end)
        yield line.filter(span | _same_batch(group)).order_by(), group


def surroundings(own: Sequence[Injection], method: Method) -> Q:
    """Selects every injection that a review of these might need, without loading the instrument's whole history."""
    wanted = Q(pk__in=[])
    for line, group in _by_line(own):
        mates = line.filter(Q(run__in={each.run_id for each in group}) | _same_batch(group))
        times = list(mates.values_list("acquired", flat=True))
        first, last = min(times, default=group[0].acquired), max(times, default=group[-1].acquired)
        earlier = _back_through_calibrations(line, first, history_depth(method) + 1)
        later = _on_to_next_calibration(line, last)
        start = next((mark.acquired for mark in earlier if mark.type in ("ccv", "calibration")), None)
        end = next((mark.acquired for mark in later if mark.type == "ccv"), last)
        near = Q(acquired__lte=end) & (Q(acquired__gte=start) if start else Q())
        # Only a sample between two standards shows that they belong to different calibrations.
        for marks in (earlier, later):
            for is_series, series in groupby(marks, key=lambda mark: mark.type != "ccv"):
                spread = [mark.acquired for mark in series if mark.type == "calibration"]
                if is_series and spread:
                    near |= Q(acquired__range=(min(spread), max(spread)))
        far = [mark.acquired for mark in (*earlier, *later)]
        if far:
            near |= Q(type__in=_VOUCHING, acquired__range=(min(*far, first), max(*far, last)))
        wanted |= Q(instrument=group[0].instrument_id, method_key=group[0].method_key, current=True) & near
    return wanted


def _by_line(injections: Iterable[Injection]) -> Iterator[tuple[QuerySet[Injection], list[Injection]]]:
    """A line is one instrument's history under one method."""
    groups = defaultdict(list)
    for injection in sorted(injections, key=lambda each: each.acquired):
        groups[injection.instrument_id, injection.method_key].append(injection)
    for (instrument, method_key), group in groups.items():
        yield Injection.objects.filter(instrument=instrument, method_key=method_key, current=True), group


def _same_batch(group: Sequence[Injection]) -> Q:
    span = (group[0].acquired - _BATCH_SPAN, group[-1].acquired + _BATCH_SPAN)
    return Q(batch__in={each.batch for each in group if each.batch}, acquired__range=span)


def _walk(line: QuerySet[Injection], start: datetime, *, backward: bool = False) -> Iterator[_Mark]:
    """The standards and tunes before or after a time, nearest first, fetched only as far as they are read."""
    marks = line.filter(type__in=_VOUCHING).values_list("id", "type", "acquired")
    marks = marks.filter(acquired__lt=start).reverse() if backward else marks.filter(acquired__gt=start)
    offset, size = 0, 200
    while True:
        chunk = list(marks[offset : offset + size])
        yield from map(_Mark._make, chunk)
        if len(chunk) < size:
            return
        offset, size = offset + size, size * 4


def _back_through_calibrations(line: QuerySet[Injection], start: datetime, calibrations: int) -> list[_Mark]:
    """Back past that many calibrations, to the CCV before the earliest and a day beyond it for its tune."""
    marks: list[_Mark] = []
    passed, inside, earliest = 0, False, start
    for mark in _walk(line, start, backward=True):
        # One more than asked for: the nearest may be the start of the calibration that the run itself continues.
        if passed > calibrations and mark.acquired < earliest - timedelta(days=1):
            break
        marks.append(mark)
        if mark.type == "calibration" and passed <= calibrations:
            inside, earliest = True, mark.acquired
        elif mark.type == "ccv" and inside:
            passed, inside = passed + 1, False
    return marks


def _on_to_next_calibration(line: QuerySet[Injection], start: datetime) -> list[_Mark]:
    """Forward past a closing CCV, and past any second source that still belongs to the serving calibration."""
    marks: list[_Mark] = []
    closed = False
    for mark in _walk(line, start):
        marks.append(mark)
        closed = closed or mark.type == "ccv"
        if closed and mark.type == "calibration":
            break
    return marks


def _end_of_influence(line: QuerySet[Injection], start: datetime, depth: int, calibrates: bool) -> datetime | None:
    """When enough later CCVs, and for a calibration enough later calibrations, have taken over. None: not yet."""
    ccvs = calibrations = 0
    inside = False
    for mark in _walk(line, start):
        if mark.type == "calibration":
            inside = True
            if not ccvs:  # it may continue these injections' series, or rely on their tune
                calibrates, inside = True, False
        elif mark.type == "ccv":
            ccvs += 1
            calibrations, inside = calibrations + inside, False
            if ccvs >= depth and (not calibrates or calibrations >= depth):
                return mark.acquired
    return None
