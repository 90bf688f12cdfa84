"""Where a detector has reached its ceiling, and cut a peak's top off."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

_Values = NDArray[np.float64]

_LEVELS = (0.95, 0.85, 0.5)  # of the height
_STEEP = 0.33  # a flank's time from the first level to the second, over that to the third. A bell's is 0.41
_BROAD = 0.4  # the width at the first level, over that at the third. A bell's is 0.27
_DEEPEST_DIP = 0.3  # of the height, between two horns
_CEILING = 0.9  # of the trace's greatest height: horns do not all reach one level
_LEAST_HEIGHT = 150  # in standard deviations of the noise


def clipped_tops(values: _Values, deviation: float) -> list[tuple[int, int]]:
    """The first and last point of each top that is flat, or has two horns, at the trace's highest level.

    A bell slows down before its top, and so do the outer flanks of two fused peaks. A clipped peak arrives there
    at full speed, and stays.
    """
    floor = float(values.min())
    tallest = float(values.max()) - floor
    if tallest < _LEAST_HEIGHT * deviation:
        return []
    above = values - floor
    high = np.flatnonzero(above > (1 - _DEEPEST_DIP) * _CEILING * tallest)
    tops = []
    for start, end in pairwise([0, *((high[1:] - high[:-1] > 1).nonzero()[0] + 1).tolist(), len(high)]):
        stretch = high[start:end]
        height = float(above[stretch].max())
        top = stretch[above[stretch] >= _LEVELS[0] * height]
        first, last = int(top[0]), int(top[-1])
        if height >= _CEILING * tallest and last - first >= 2 and _is_cut(above, first, last, height):
            tops.append((first, last))
    return tops


def _is_cut(above: _Values, first: int, last: int, height: float) -> bool:
    level = (above[first : last + 1] == height).nonzero()[0]
    if len(level) < 3 and last - first < 5:
        return False
    front, back = _falls(above[first::-1], height), _falls(above[last:], height)
    if front is None or back is None:
        return False
    at_top, at_half = (last - first + front[at] + back[at] for at in (0, 2))
    if len(level) >= max(3, at_half / 8) and level[-1] - level[0] == len(level) - 1:
        return True  # one value, again and again
    steep = all(near - top < _STEEP * (half - near) for top, near, half in (front, back))
    return steep and last - first >= 5 and at_top > _BROAD * at_half


def _falls(flank: _Values, height: float) -> list[float] | None:
    """After how many points the flank has fallen to each level."""
    if not len(under := np.flatnonzero(flank < _LEVELS[-1] * height)):
        return None
    falling = np.minimum.accumulate(flank[: under[0] + 1])
    return [float(np.interp(-level * height, -falling, np.arange(len(falling)))) for level in _LEVELS]
