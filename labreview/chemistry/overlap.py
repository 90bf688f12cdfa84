"""Where to part two fused peaks, so that each loses to the other as much as it gains."""

import numpy as np
from numpy.typing import NDArray

_Values = NDArray[np.float64]

_POINTS = 80  # enough to tell a shape; more are averaged
_FEWEST_POINTS = 14
_LEAST_HEIGHT = 20  # in standard deviations of the noise
_THIRD_PEAK = 0.1  # of the lower peak's height: a pair that ends higher runs into a third
_MISFIT = 0.01  # of the smaller peak's height: what may be left unexplained, beyond the noise
_LEAST_RESOLUTION = 0.6
_WIDTHS = 1.7  # how many times as wide one neighbour may be as the other


def fair_drop(above: _Values, first: int, second: int, deviation: float) -> int | None:
    """The place of the perpendicular that gives each of two peaks its own area, or None where that is not known.

    A drop at the valley gives a small peak its large neighbour's tail, or takes its own. Two exponentially modified
    Gaussians are fitted, starting from these apexes. They count only if they explain the trace.
    """
    lower = min(above[first], above[second])
    crowded = max(above[0], above[-1]) > _THIRD_PEAK * lower + 3 * deviation
    if crowded or len(above) < _FEWEST_POINTS or lower < _LEAST_HEIGHT * deviation:
        return None
    from scipy.optimize import leastsq  # slow to import, and most traces have no need of it

    size = -(-len(above) // _POINTS)
    tallest = float(above[[first, second]].max())
    y = above[: len(above) // size * size].reshape(-1, size).mean(1) / tallest
    x: _Values = np.arange(len(y), dtype=np.float64) * size + (size - 1) / 2
    gap = second - first

    def misfit(shape: _Values) -> _Values:
        left: _Values = _fitted(x, y, shape, gap)[1]
        return left

    with np.errstate(all="ignore"):
        start = np.array([first / gap - 0.08, second / gap - 0.08, -1.6, -1.6, -0.7])
        shape = leastsq(misfit, start, maxfev=120, ftol=1e-4, full_output=True)[0]
        peaks, left = _fitted(x, y, shape, gap)
    areas, heights = peaks.sum(0) * size * tallest, peaks.max(0)
    widths = np.exp(shape[2:4]) * np.sqrt(1 + np.exp(2 * shape[4]))
    allowed = np.hypot(1.5 * deviation / tallest / size**0.5, _MISFIT * heights.min())
    if not (
        areas.min() > 0
        and np.sqrt(np.mean(left**2)) <= allowed
        and widths.max() <= _WIDTHS * widths.min()
        and shape[1] - shape[0] >= _LEAST_RESOLUTION * 2 * np.exp(shape[2:4]).sum()
    ):
        return None
    running = np.cumsum(above) - above / 2
    place = int(np.argmin(np.abs(running - areas[0] / areas.sum() * running[-1])))
    return place if first < place < second else None


def _fitted(x: _Values, y: _Values, shape: _Values, gap: int) -> tuple[_Values, _Values]:
    """Each peak as a column, and what is left. `shape`: two centres, the logarithms of two widths and of the tail."""
    from scipy.special import log_ndtr

    sigma, tail = np.exp(np.clip(shape[2:4], -5, 2)), np.exp(np.clip(shape[4], -3, 2))
    z = (x[:, None] / gap - shape[:2]) / sigma
    columns = np.exp(0.5 / tail**2 - z / tail + log_ndtr(z - 1 / tail))
    terms = np.column_stack([columns, np.ones_like(x), x / gap])  # the baseline may be a little off
    weights = np.linalg.lstsq(terms, y, rcond=None)[0] if np.isfinite(terms).all() else np.zeros(4)
    return columns * weights[:2], terms @ weights - y
