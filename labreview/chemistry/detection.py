"""Where a trace's peaks are: its noise, the apexes that stand above it, and the points at which each peak ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Values = NDArray[np.float64]

_SWING_IN_NOISE = 9  # a signal-to-noise ratio of 3
_TAIL_END = 1e-4  # of a peak's height: a tail that falls by less in one step has ended
_SHALLOW_DIP = 0.1  # of a peak's height: a smaller dip in its upper half does not make two peaks
_SPAN = 4  # steps: noise may hide over one of them that a tail still falls and flattens
_MAX_PEAKS = 5000


class Extent(NamedTuple):
    start: int
    apex: int
    end: int
    start_level: float
    end_level: float


def noise(values: _Values) -> float:
    """The baseline's standard deviation about a straight line, in the quieter of the trace's stretches."""
    size = int(np.clip(len(values) // 100, 12, 200))
    steps = np.abs(np.diff(values))
    # Counts under a threshold, or under one digit, are stored as a flat line; the smallest step shows what was lost.
    floor = float(steps[steps > 0].min()) / 3 if steps.any() else 0.0
    if len(values) < size:
        return floor
    stretches = values[: len(values) // size * size].reshape(-1, size)
    line = np.arange(size) - (size - 1) / 2
    centred = stretches - stretches.mean(1, keepdims=True)
    residuals = centred - np.outer(centred @ line / (line @ line), line)
    deviations = np.sqrt((residuals**2).sum(1) / (size - 2))
    usual = float(np.quantile(deviations, 0.35))
    if (moving := deviations[deviations > floor]).size:  # in a crowded trace, even the quieter stretches hold peaks
        usual = min(usual, 2 * float(np.quantile(moving, 0.05)))
    return max(usual, floor, float(np.ptp(values)) * 1e-7)


def _smoothed(values: _Values, sigma: float) -> _Values:
    if sigma < 0.4:
        return values
    reach = int(3 * sigma) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.convolve(np.pad(values, reach, mode="edge"), kernel / kernel.sum(), mode="valid")


def extents(values: _Values, deviation: float) -> list[Extent]:
    if len(values) < 5 or deviation <= 0:
        return []
    swing = _SWING_IN_NOISE * deviation
    calm = _smoothed(values, min(_usual_width(values, swing) / 10, 50))
    apexes, valleys = _merged(calm, *_turns(calm, swing))
    tallest = np.argsort([min(calm[valleys[i]], calm[valleys[i + 1]]) - calm[apex] for i, apex in enumerate(apexes)])
    return [
        _extent(values, calm, valleys[i], apexes[i], valleys[i + 1], deviation) for i in sorted(tallest[:_MAX_PEAKS])
    ]


def _turns(values: _Values, swing: float) -> tuple[list[int], list[int]]:
    """Apexes that rise and fall by at least `swing`, and the lowest point on each side of them."""
    moving = np.flatnonzero(np.diff(values))
    direction = np.sign(np.diff(values)[moving])
    places = [0, *moving[1:][direction[1:] != direction[:-1]].tolist(), len(values) - 1]
    apexes: list[int] = []
    valleys: list[int] = []
    rising, extreme, level = False, 0, float(values[0])
    for place, value in zip(places, values[places].tolist(), strict=True):
        if value > level if rising else value < level:
            extreme, level = place, value
        elif abs(value - level) >= swing:
            (apexes if rising else valleys).append(extreme)
            rising, extreme, level = not rising, place, value
    return apexes, valleys if rising else [*valleys, extreme]


def _usual_width(values: _Values, swing: float) -> float:
    """In points at half height, of the narrower among the tallest peaks."""
    apexes, valleys = _turns(values, swing)
    halves = []
    for left, apex, right in zip(valleys, apexes, valleys[1:], strict=False):
        height = values[apex] - max(values[left], values[right])
        halves.append((height, int((values[left:right] > values[apex] - height / 2).sum())))
    tallest = sorted(halves, reverse=True)[:10]
    widths = [width for height, width in tallest if height > tallest[0][0] / 100]
    return float(np.quantile(widths, 0.25)) if widths else 0.0


def _merged(values: _Values, apexes: list[int], valleys: list[int]) -> tuple[list[int], list[int]]:
    """A ragged or saturated top is one peak: parting it valley to valley would lose most of its area."""
    kept_apexes, kept_valleys = apexes[:1], valleys[:2]
    for apex, after in zip(apexes[1:], valleys[2:], strict=False):
        kept_apexes.append(apex)
        kept_valleys.append(after)
        while len(kept_apexes) > 1:
            lower, higher = sorted(kept_apexes[-2:], key=lambda place: values[place])
            left, middle, right = kept_valleys[-3:]
            foot = min(values[left], values[right])
            height = values[lower] - foot
            if values[lower] - values[middle] >= _SHALLOW_DIP * height or 2 * height < values[higher] - foot:
                break
            kept_apexes[-2:] = [higher]
            del kept_valleys[-2]
    return kept_apexes, kept_valleys


def _extent(values: _Values, calm: _Values, left: int, apex: int, right: int, deviation: float) -> Extent:
    """Starts from the steepest points, and follows each side outwards for as long as it still falls like a tail."""
    slopes = np.diff(calm[left : right + 1])
    rise = max(apex - left - int(np.argmax(slopes[: apex - left])), 1)
    fall = max(int(np.argmin(slopes[apex - left :])) + 1, 1)
    start, end = max(apex - 3 * rise, left), min(apex + 3 * fall, right)
    step = max((rise + fall) // 2, 2)
    height = calm[apex] - min(calm[start], calm[end])
    least = max(_TAIL_END * height, deviation / 4)
    drops = {-1: [np.inf], 1: [np.inf]}
    for _ in range(40):
        before = start, end
        for side in (1, -1):
            here = end if side == 1 else start
            there = int(np.clip(here + side * step, left, right))
            slope = (calm[end] - calm[start]) / (end - start)
            drop = calm[here] + slope * (there - here) - calm[there]
            # A tail flattens. What falls ever faster, from near the peak's foot, is a hump under it.
            is_tail = drop > least and (drop < drops[side][-1] or drop > 0.02 * height)
            if not is_tail and len(drops[side]) > _SPAN and left <= (far := here + side * _SPAN * step) <= right:
                ahead = calm[here] + slope * (far - here) - calm[far]
                is_tail = _SPAN * least < ahead < sum(drops[side][-_SPAN:]) and drop < drops[side][-1] + 3 * deviation
            if is_tail:
                start, end = (start, there) if side == 1 else (there, end)
                drops[side].append(drop)
        if (start, end) == before:
            break
    start, end = _tangent(calm, start, apex, end, deviation)
    return Extent(start, apex, end, _level(values, calm, start, deviation), _level(values, calm, end, deviation))


def _tangent(calm: _Values, start: int, apex: int, end: int, deviation: float) -> tuple[int, int]:
    """Draws the limits in until the baseline no longer cuts through the trace."""
    for _ in range(20):
        above = calm[start : end + 1] - np.linspace(calm[start], calm[end], end - start + 1)
        deepest = start + int(np.argmin(above))
        if above.min() > -deviation or deepest == apex:
            break
        start, end = (deepest, end) if deepest < apex else (start, deepest)
    return start, end


def _level(values: _Values, calm: _Values, place: int, deviation: float) -> float:
    """Smoothing takes out the noise, but lifts the foot of a steep peak."""
    return float(min(calm[place], values[place] + 2 * deviation))
