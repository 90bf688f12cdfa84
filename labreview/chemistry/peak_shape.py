"""A peak's widths and its signal-to-noise ratio, measured on a trace."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labreview.chemistry.replicates import NotApplicableError
from labreview.chemistry.traces import Trace

_APEX_SEARCH = 0.05  # minutes either side of the stated retention time
_SURROUNDINGS = 1.0  # minutes either side that give the baseline and the noise
_NOISE_STRETCHES = 8
_BASE_OVER_HALF_WIDTH = 4 / (2 * np.sqrt(2 * np.log(2)))  # a Gaussian's tangents meet the baseline 4 sigma apart


@dataclass(frozen=True)
class PeakShape:
    """Minutes. `front` and `back` run from the apex to 10% of the height; None where a neighbour hides that."""

    rt: float
    height: float
    half_width: float
    width: float
    front: float | None
    back: float | None
    signal_to_noise: float | None


def measure_peak(trace: Trace, rt: float) -> PeakShape:
    """Signal-to-noise is 2 H / h, where h is the peak-to-peak noise of a typical stretch of nearby baseline."""
    near = np.abs(trace.times - rt) <= _SURROUNDINGS
    times, values = trace.times[near], trace.values[near]
    candidates = np.flatnonzero(np.abs(times - rt) <= _APEX_SEARCH)
    if len(candidates) < 3:
        raise NotApplicableError(f"The trace has too few points near {rt:g} min.")
    apex = int(candidates[np.argmax(values[candidates])])
    stretches = [part for part in np.array_split(values, _NOISE_STRETCHES) if len(part) > 1] or [values]
    quiet = sorted(stretches, key=np.ptp)[: max(1, len(stretches) // 2)]
    signal = values - np.median(np.concatenate(quiet))
    noise = float(np.median([np.ptp(part) for part in quiet]))
    height = float(signal[apex])
    if height <= noise / 2:
        raise NotApplicableError(f"The trace has no peak at {rt:g} min.")
    left, right = (_reach(times, signal, apex, step, 0.5, noise) for step in (-1, 1))
    if left is None or right is None:
        raise NotApplicableError(f"The peak at {rt:g} min does not fall to half its height before the next begins.")
    return PeakShape(
        rt=float(times[apex]),
        height=height,
        half_width=left + right,
        width=float((left + right) * _BASE_OVER_HALF_WIDTH),
        front=_reach(times, signal, apex, -1, 0.1, noise),
        back=_reach(times, signal, apex, 1, 0.1, noise),
        signal_to_noise=2 * height / noise if noise > 1e-9 * height else None,
    )


def _reach(
    times: NDArray[np.float64], signal: NDArray[np.float64], apex: int, step: int, fraction: float, noise: float
) -> float | None:
    """How long the signal takes to fall to a fraction of the apex, unless it first climbs another peak."""
    level, lowest = fraction * signal[apex], signal[apex]
    for here in range(apex + step, len(signal) if step > 0 else -1, step):
        if signal[here] <= level:
            before = here - step
            share = (signal[before] - level) / (signal[before] - signal[here])
            return float(abs(times[before] + share * (times[here] - times[before]) - times[apex]))
        if signal[here] > lowest + max(2 * noise, 0.02 * signal[apex]):
            return None
        lowest = min(lowest, signal[here])
    return None
