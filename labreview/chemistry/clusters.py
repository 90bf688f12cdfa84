"""Baselines: one under each cluster of fused peaks, with perpendiculars between them and skims for riders."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from labreview.chemistry.detection import Survey, breadth, limits, shoulder
from labreview.chemistry.overlap import fair_drop

Mode = Literal["cluster", "valley"]
_X = TypeVar("_X", int, float)

_GAP = 0.5  # in breadths: peaks whose limits are nearer than this never reached the baseline between them
_HUMP = 8  # what is this many times as broad as its neighbour is a hump under it, and no peak beside it
_RIDER = 0.1  # of its neighbour's height: a lower peak may ride on it
_RIDER_VALLEY = 0.5  # of its own height: and does, if the valley between them is higher
_FUSED = 0.1  # of the lower peak's height: a higher valley is worth placing the perpendicular with care
_FAIR = 0.03  # of the smaller area: a perpendicular that is wrong by less stays at the valley


class Extent(NamedTuple):
    start: int
    apex: int
    end: int
    start_level: float
    end_level: float
    clipped: bool = False
    riders: tuple["Extent", ...] = ()  # skimmed off it, and inside its limits


def extents(found: Survey, mode: Mode) -> list[Extent]:
    """By `valley`, every valley is on the baseline."""
    groups = [(index, index, *limits(found, index, index)) for index in range(len(found.apexes))]
    if mode == "cluster":
        groups = _fused(found, groups)
    clusters = (cluster for group in groups for cluster in _touching_down(found, *group))
    return [extent for cluster in clusters for extent in _parted(found, *cluster, mode)]


def lower_hull(points: Iterable[tuple[_X, float]]) -> list[tuple[_X, float]]:
    """Those that a string would touch, pulled tight from below."""
    hull: list[tuple[_X, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull


_Group = tuple[int, int, int, int]  # its first and last peak, its start and its end


def _fused(found: Survey, singles: list[_Group]) -> list[_Group]:
    groups: list[_Group] = []
    for group in singles:
        while groups and _touch(found, groups[-1], group):
            first, last = groups.pop()[0], group[1]
            group = (first, last, *limits(found, first, last))
        groups.append(group)
    return groups


def _touch(found: Survey, before: _Group, after: _Group) -> bool:
    if any(found.apexes[before[1]] <= dip < found.apexes[after[0]] for dip, _ in found.dips):
        return False
    narrow, broad = sorted((breadth(found, before[1]), breadth(found, after[0])))
    return after[2] - before[3] <= _GAP * narrow and broad <= _HUMP * narrow


def _touching_down(found: Survey, first: int, last: int, start: int, end: int) -> Iterator[_Group]:
    """A valley that reaches the line from one end of a group to the other ends a cluster."""
    feet = [start, *found.valleys[first + 1 : last + 1], end]
    touching = [feet.index(place) for place, _ in lower_hull((place, found.calm[place]) for place in feet)]
    for one, other in pairwise(touching):
        yield first + one, first + other - 1, feet[one], feet[other]


def _parted(found: Survey, first: int, last: int, start: int, end: int, mode: Mode) -> list[Extent]:
    apexes, drops = found.apexes[first : last + 1], found.valleys[first + 1 : last + 1]
    start, end = _tangent(found, start, apexes[0], apexes[-1], end)
    line = np.linspace(_level(found, start), _level(found, end), end - start + 1)
    above = found.values[start : end + 1] - line

    def extent(begin: int, apex: int, finish: int) -> Extent:
        clipped = any(low <= apex <= high for low, high in found.clipped)
        return Extent(begin, apex, finish, float(line[begin - start]), float(line[finish - start]), clipped)

    def height(place: int) -> float:
        return float(found.calm[place] - line[place - start])

    def fair(begin: int, one: int, other: int, finish: int) -> int | None:
        place = fair_drop(above[begin - start : finish - start + 1], one - begin, other - begin, found.deviation)
        return None if place is None else begin + place

    peaks = [extent(*each) for each in zip([start, *drops], apexes, [*drops, end], strict=True)]
    if mode == "valley":
        return peaks
    parted = peaks[:1]
    for peak in peaks[1:]:
        before, valley = parted[-1], peak.start
        lower = min(height(before.apex), height(peak.apex))
        drop = None
        if height(valley) > _FUSED * lower and not before.riders:
            drop = fair(before.start, before.apex, peak.apex, peak.end)
        if drop is not None:
            edges = before.start, *sorted((drop, valley)), peak.end
            front, moved, back = (above[a - start : b - start].sum() for a, b in pairwise(edges))
            drop = drop if moved > _FAIR * min(front, back) else valley
            parted[-1:] = [extent(before.start, before.apex, drop), extent(drop, peak.apex, peak.end)]
        elif height(peak.apex) < _RIDER * height(before.apex) and height(valley) > _RIDER_VALLEY * height(peak.apex):
            riders = (*before.riders, _skimmed(found, peak))
            parted[-1] = extent(before.start, before.apex, peak.end)._replace(riders=riders)
        else:
            parted.append(peak)
    whole = []
    for peak in parted:
        second = None if peak.riders or peak.clipped else shoulder(found, *peak[:3])
        one, other = sorted((peak.apex, second or peak.apex))
        drop = fair(peak.start, one, other, peak.end) if second else None
        whole += [peak] if drop is None else [extent(peak.start, one, drop), extent(drop, other, peak.end)]
    return whole


def _skimmed(found: Survey, peak: Extent) -> Extent:
    """On the tangent from the valley before it."""
    start, end = _tangent(found, peak.start, peak.apex, peak.apex, peak.end)
    return Extent(start, peak.apex, end, _level(found, start), _level(found, end))


def _tangent(found: Survey, start: int, first: int, last: int, end: int) -> tuple[int, int]:
    """Draws the limits in until the baseline no longer cuts through the trace outside these apexes."""
    calm = found.calm
    for _ in range(20):
        slope = (calm[end] - calm[start]) / (end - start)
        above = calm[start : end + 1] - calm[start] - slope * np.arange(end - start + 1)
        above[first - start : last - start + 1] = 0
        deepest = start + int(above.argmin())
        if above[deepest - start] > -found.deviation:
            break
        start, end = (deepest, end) if deepest < first else (start, deepest)
    return start, end


def _level(found: Survey, place: int) -> float:
    """Smoothing takes out the noise, but lifts the foot of a steep peak."""
    return float(min(found.calm[place], found.values[place] + 2 * found.deviation))
