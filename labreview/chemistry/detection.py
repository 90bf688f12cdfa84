"""Where a trace's peaks are: its noise, the apexes that stand above it, and the points at which each peak ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labreview.chemistry.saturation import clipped_tops

_Values = NDArray[np.float64]

_SWING_IN_NOISE = 9  # a signal-to-noise ratio of 3
_TAIL_END = 1e-4  # of a peak's height: a tail that falls by less in one step has ended
_SHALLOW_DIP = 0.1  # of a peak's height: a smaller dip in its upper half does not make two peaks
_RAGGED = 2  # times the usual second difference between the two tops: a deeper dip does, all the same
_DIP_REACH = 12  # peak widths on each side, in which the baseline is sought
_PAUSE = 0.03  # of a peak's height: the least fall beyond a pause that is still its tail
_SPAN = 4  # steps: noise may hide over one of them that a tail still falls and flattens
_SHOULDER = 0.01  # of a flank's steepest slope: what it must regain
_MAX_PEAKS = 5000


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
    usual = quantile(deviations, 0.35)
    if (moving := deviations[deviations > floor]).size:  # in a crowded trace, even the quieter stretches hold peaks
        usual = min(usual, 2 * quantile(moving, 0.05))
    return max(usual, floor, float(np.ptp(values)) * 1e-7)


def quantile(values: _Values, share: float) -> float:
    """As NumPy's, which takes ten times as long over the few values of a window."""
    ordered = np.sort(values)
    place, rest = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, len(ordered) - 1)]
    return float(low + rest * (high - low))


def _smoothed(values: _Values, sigma: float) -> _Values:
    if sigma < 0.4:
        return values
    reach = int(3 * sigma) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.convolve(
        np.concatenate([np.full(reach, values[0]), values, np.full(reach, values[-1])]),
        kernel / kernel.sum(),
        mode="valid",
    )


class Survey(NamedTuple):
    """A trace's apexes, with the lowest point before each and after the last."""

    values: _Values
    calm: _Values  # smoothed
    deviation: float
    apexes: list[int]
    valleys: list[int]
    clipped: list[tuple[int, int]]  # these two by their first and last points
    dips: list[tuple[int, int]]


def survey(values: _Values, deviation: float) -> Survey:
    if len(values) < 5 or deviation <= 0:
        return Survey(values, values, deviation, [], [], [], [])
    swing = _SWING_IN_NOISE * deviation
    clipped = clipped_tops(values, deviation)
    whole = values.copy() if clipped else values
    for first, last in clipped:  # a low roof over the horns, so that there is one apex, in the middle
        roof = 1 - np.abs(np.linspace(-1, 1, last - first + 1))
        whole[first : last + 1] = values[first : last + 1].max() + swing * roof
    turns = _turns(whole, swing)
    width = _usual_width(whole, *turns)
    calm = _smoothed(whole, min(width / 10, 50))
    turns = turns if calm is whole else _turns(calm, swing)
    calm, dips = _without_dips(calm, turns[1], width, swing)
    apexes, valleys = _merged(values, calm, *(_turns(calm, swing) if dips else turns))
    if len(apexes) > _MAX_PEAKS:
        return survey(values, 2 * deviation)
    return Survey(values, calm, deviation, apexes, valleys, clipped, dips)


def _turns(values: _Values, swing: float) -> tuple[list[int], list[int]]:
    """Apexes that rise and fall by at least `swing`, and the lowest point on each side of them."""
    steps = values[1:] - values[:-1]
    moving = steps.nonzero()[0]
    direction = steps[moving] > 0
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


def _usual_width(values: _Values, apexes: list[int], valleys: list[int]) -> float:
    """In points at half height, of the narrower among the tallest peaks."""
    halves = []
    for left, apex, right in zip(valleys, apexes, valleys[1:], strict=False):
        height = values[apex] - max(values[left], values[right])
        halves.append((height, int((values[left:right] > values[apex] - height / 2).sum())))
    tallest = sorted(halves, reverse=True)[:10]
    widths = [width for height, width in tallest if height > tallest[0][0] / 100]
    return quantile(np.array(widths), 0.25) if widths else 0.0


def _without_dips(
    calm: _Values, valleys: list[int], width: float, swing: float
) -> tuple[_Values, list[tuple[int, int]]]:
    """Fills what falls briefly under the baseline, as for water or a valve: a baseline must not be drawn to it."""
    reach = int(_DIP_REACH * max(width, 3))
    dips: list[tuple[int, int]] = []
    for at, valley in enumerate(valleys):
        if any(calm[other] < calm[valley] + swing for other in valleys[max(at - 1, 0) : at + 2] if other != valley):
            continue
        begin = max(valley - reach, 0)
        around = calm[begin : valley + reach]
        low, middle = np.sort(around)[[len(around) // 4, len(around) // 2]].tolist()
        if calm[valley] < low - max(swing, 2 * (middle - low)):
            level = begin + (around >= low).nonzero()[0]
            before, after = level[level < valley], level[level > valley]
            if len(before) and len(after):
                calm = calm if dips else calm.copy()
                calm[before[-1] + 1 : after[0]] = low
                dips.append((int(before[-1]), int(after[0])))
    return calm, dips


def _merged(values: _Values, calm: _Values, apexes: list[int], valleys: list[int]) -> tuple[list[int], list[int]]:
    """A ragged top is one peak. Noise grows with the signal, so a shallow dip is held against the noise up there."""
    kept_apexes, kept_valleys = apexes[:1], valleys[:2]
    for apex, after in zip(apexes[1:], valleys[2:], strict=False):
        kept_apexes.append(apex)
        kept_valleys.append(after)
        while len(kept_apexes) > 1:
            lower, higher = sorted(kept_apexes[-2:], key=lambda place: calm[place])
            left, middle, right = kept_valleys[-3:]
            foot = min(calm[left], calm[right])
            height, dip = calm[lower] - foot, calm[lower] - calm[middle]
            if dip >= _SHALLOW_DIP * height or 2 * height < calm[higher] - foot:
                break
            if dip > _RAGGED * np.median(np.abs(np.diff(values[kept_apexes[-2] - 1 : kept_apexes[-1] + 2], 2))):
                break
            kept_apexes[-2:] = [higher]
            del kept_valleys[-2]
    return kept_apexes, kept_valleys


def limits(found: Survey, first: int, last: int) -> tuple[int, int]:
    """Of the peaks from `first` to `last` together.

    Starts from the steepest points, and follows each side outwards for as long as it still falls like a tail.
    """
    calm, deviation = found.calm, found.deviation
    left, right = found.valleys[first], found.valleys[last + 1]
    apexes = {-1: found.apexes[first], 1: found.apexes[last]}
    left = max([left, *(after for _, after in found.dips if after < apexes[-1])])
    right = min([right, *(before for before, _ in found.dips if before > apexes[1])])
    flanks = {-1: _flanks(found, first), 1: _flanks(found, last)}
    start, end = max(apexes[-1] - 3 * flanks[-1][0], left), min(apexes[1] + 3 * flanks[1][1], right)
    foot = min(calm[start], calm[end])
    drops = {-1: [np.inf], 1: [np.inf]}
    for _ in range(40):
        before = start, end
        for side in (1, -1):
            step, height = max(sum(flanks[side]) // 2, 2), calm[apexes[side]] - foot
            least = max(_TAIL_END * height, deviation / 4)
            here = end if side == 1 else start
            there = min(max(here + side * step, left), right)
            slope = (calm[end] - calm[start]) / (end - start)
            drop = calm[here] + slope * (there - here) - calm[there]
            # A tail flattens. What falls ever faster, from near the peak's foot, is a hump under it.
            is_tail = drop > least and (drop < drops[side][-1] or drop > 0.02 * height)
            if not is_tail and len(drops[side]) > _SPAN and left <= (far := here + side * _SPAN * step) <= right:
                ahead = calm[here] + slope * (far - here) - calm[far]
                is_tail = _SPAN * least < ahead < sum(drops[side][-_SPAN:]) and drop < drops[side][-1] + 3 * deviation
            if not is_tail:  # it may have paused on a shoulder: then it soon falls again, and levels out
                near, far = (min(max(here + side * n * _SPAN * step, left), right) for n in (1, 2))
                ahead, beyond = calm[here] - calm[near], calm[near] - calm[far]
                is_tail = ahead > max(_PAUSE * height, 4 * deviation, 3 * abs(beyond), 3 * slope * (here - near))
            if is_tail:
                start, end = (start, there) if side == 1 else (there, end)
                drops[side].append(drop)
        if (start, end) == before:
            break
    return start, end


def breadth(found: Survey, index: int) -> int:
    """The points between a peak's steepest rise and its steepest fall: two standard deviations of a bell."""
    return sum(_flanks(found, index))


def _flanks(found: Survey, index: int) -> tuple[int, int]:
    left, apex, right = found.valleys[index], found.apexes[index], found.valleys[index + 1]
    slopes = found.calm[left + 1 : right + 1] - found.calm[left:right]
    return max(apex - left - int(slopes[: apex - left].argmax()), 1), int(slopes[apex - left :].argmin()) + 1


def shoulder(found: Survey, start: int, apex: int, end: int) -> int | None:
    """Where one of a peak's flanks most clearly levels off and then goes on, as it does over a second peak."""
    calm = found.calm[start : end + 1]
    slopes = calm[1:] - calm[:-1]
    best, place = 0.0, None
    for side, flank in ((-1, slopes[: apex - start][::-1]), (1, -slopes[apex - start :])):
        if len(flank) < 5:
            continue
        steepest = int(flank.argmax())
        beyond = flank[steepest:]
        regained = beyond - np.minimum.accumulate(beyond)
        top = int(regained.argmax())
        noise = 12 * found.deviation / max(steepest, 2) ** 1.5  # of a slope, after smoothing
        if regained[top] > max(best, noise, _SHOULDER * flank[steepest]):
            best, place = regained[top], apex + side * (steepest + (int(beyond[:top].argmin()) + top) // 2 + 1)
    return place
