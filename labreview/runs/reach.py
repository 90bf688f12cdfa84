"""A wide prefilter, in SQL, for the injections that a review may need and for the reviews that an injection may reach.

What a review does use is decided by `engine.scope` alone. This only counts outwards as far as `engine.horizon` says.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, takewhile
from typing import NamedTuple

from django.db.models import Q, QuerySet

from labreview.engine.horizon import BATCH_REACH, CHECK, LANDMARKS, LATECOMER, LEVEL, TUNE_LEAD
from labreview.engine.scope import history_depth
from labreview.methods.bench import BATCH_QC
from labreview.methods.definition import Method
from labreview.methods.plan import Plan
from labreview.runs.models import Injection

_Line = QuerySet[Injection]  # one instrument's history under one method


class _Mark(NamedTuple):
    type: str
    acquired: datetime
    run: int
    label: str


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


def _reached_by(injections: Iterable[Injection]) -> Iterator[tuple[_Line, list[Injection]]]:
    for line, group in _by_line(injections):
        types = {each.type for each in group}
        first, last = group[0].acquired, group[-1].acquired
        # Back to the last check, and to the last calibration if that may gain or lose a latecomer.
        following = takewhile(lambda mark: mark.type != LEVEL, _walk(line, last)) if LEVEL in types else ()
        joins = LATECOMER in types or any(mark.type == LATECOMER for mark in following)
        wanted = (CHECK, LEVEL) if joins else (CHECK,)
        starts = [
            next((m.acquired for m in _walk(line, first, backward=True) if m.type == kind), None) for kind in wanted
        ]
        span = Q(acquired__gte=min(filter(None, starts))) if starts[0] else Q(acquired__isnull=False)
        depth = history_depth(group[0].run.method.method) + 1
        if end := _end_of_influence(_walk(line, last), depth, bool(types & {LEVEL, LATECOMER})):
            span &= Q(acquired__lte=end)
        # A control that is reached passes the change on to the rest of its batch.
        controls = line.filter(span, type__in=BATCH_QC).exclude(batch="").values("batch")
        lent = Q(batch__in=controls, acquired__gte=min(filter(None, starts), default=first) - BATCH_REACH)
        lent &= Q(acquired__lte=end + BATCH_REACH) if end else Q()
        yield line.filter(span | lent | _same_batch(group)).order_by(), group


def surroundings(own: Sequence[Injection], method: Method, plan: Plan | None = None) -> Q:
    """Selects every injection that a review of these might need, without loading the instrument's whole history."""
    wanted = Q(pk__in=[])
    for line, group in _by_line(own):
        mates = line.filter(Q(run__in={each.run_id for each in group}) | _same_batch(group))
        times = list(mates.values_list("acquired", flat=True))
        first, last = min(times, default=group[0].acquired), max(times, default=group[-1].acquired)
        earlier = _back_past(history_depth(method, plan) + 2, _walk(line, first, backward=True))
        later = _on_to_next_calibration(_walk(line, last))
        start = next((mark.acquired for mark in earlier if mark.type in (CHECK, LEVEL)), None)
        end = next((mark.acquired for mark in later if mark.type == CHECK), last)
        near = Q(acquired__lte=end) & (Q(acquired__gte=start) if start else Q())
        # Only a sample between two standards shows that they belong to different calibrations.
        for marks in (earlier, later):
            for _, series in groupby(marks, key=lambda mark: mark.type == CHECK):
                if spread := [mark.acquired for mark in series if mark.type == LEVEL]:
                    near |= Q(acquired__range=(min(spread), max(spread)))
        if far := [mark.acquired for mark in (*earlier, *later)]:
            near |= Q(type__in=LANDMARKS, acquired__range=(min(*far, first), max(*far, last)))
        wanted |= Q(instrument=group[0].instrument_id, method_key=group[0].method_key, current=True) & near
    return wanted


def _by_line(injections: Iterable[Injection]) -> Iterator[tuple[_Line, list[Injection]]]:
    groups = defaultdict(list)
    for injection in sorted(injections, key=lambda each: each.acquired):
        groups[injection.instrument_id, injection.method_key].append(injection)
    for (instrument, method_key), group in groups.items():
        yield Injection.objects.filter(instrument=instrument, method_key=method_key, current=True), group


def _same_batch(group: Sequence[Injection]) -> Q:
    span = (group[0].acquired - BATCH_REACH, group[-1].acquired + BATCH_REACH)
    return Q(batch__in={each.batch for each in group if each.batch}, acquired__range=span)


def _walk(line: _Line, start: datetime, *, backward: bool = False) -> Iterator[_Mark]:
    """The landmarks before or after a time, nearest first, fetched only as far as they are read."""
    marks = line.filter(type__in=LANDMARKS).values_list("type", "acquired", "run", "calibration")
    marks = marks.filter(acquired__lt=start).reverse() if backward else marks.filter(acquired__gt=start)
    offset, size = 0, 200
    while True:
        chunk = list(marks[offset : offset + size])
        yield from map(_Mark._make, chunk)
        if len(chunk) < size:
            return
        offset, size = offset + size, size * 4


def _counting(marks: Iterable[_Mark]) -> Iterator[tuple[_Mark, int]]:
    """Each with how many calibrations have surely been passed. A labelled one may go on beyond its run's checks."""
    passed, level = 0, None
    for mark in marks:
        if mark.type == LEVEL:
            level = mark
        elif mark.type == CHECK and level and not (level.label and level.run == mark.run):
            passed, level = passed + 1, None
        yield mark, passed


def _back_past(calibrations: int, marks: Iterable[_Mark]) -> list[_Mark]:
    """To the check before the earliest, and far enough beyond it for its tune."""
    found: list[_Mark] = []
    earliest = None
    for mark, passed in _counting(marks):
        if passed >= calibrations and earliest and mark.acquired < earliest - TUNE_LEAD:
            break
        found.append(mark)
        earliest = mark.acquired if mark.type == LEVEL and passed < calibrations else earliest
    return found


def _on_to_next_calibration(marks: Iterable[_Mark]) -> list[_Mark]:
    """Past a closing check, and past whatever may still join the serving calibration."""
    found: list[_Mark] = []
    closed = False
    for mark in marks:
        found.append(mark)
        closed = closed or mark.type == CHECK
        if closed and mark.type == LEVEL:
            break
    return found


def _end_of_influence(marks: Iterable[_Mark], depth: int, calibrates: bool) -> datetime | None:
    """When enough later checks, and for a calibration enough later calibrations, have taken over. None: not yet."""
    checks = joined = 0
    for mark, passed in _counting(marks):
        if mark.type == LEVEL and not checks:  # it may continue these injections' series, or rely on their tune
            calibrates, joined = True, 1
        checks += mark.type == CHECK
        if mark.type == CHECK and checks >= depth and (not calibrates or passed - joined >= depth):
            return mark.acquired
    return None
