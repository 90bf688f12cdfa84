"""Areas from a trace, in its unit times seconds, with the figures that describe each peak's shape."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from labreview.chemistry import detection
from labreview.chemistry.traces import Trace

_LEVEL_REACH = 0.02  # of a chosen span: each end is averaged over this, so that it does not land on a spike of noise
_BASELINE_BLOCK = 0.4  # minutes: longer than a dip from a valve or from water, and short against a hump


@dataclass(frozen=True, kw_only=True)
class Integral:
    """What lies between a trace and the straight line from (start, start_level) to (end, end_level)."""

    start: float
    end: float
    start_level: float
    end_level: float
    rt: float
    area: float
    height: float
    signal_to_noise: float | None = None  # twice the height over the noise's span, taken as six standard deviations
    width: float | None = None  # at half height, in minutes
    asymmetry: float | None = None  # back over front, at a tenth of the height
    resolution: float | None = None  # from the peak before: 1.18 (t2 - t1) / (w1 + w2), with half-height widths
    valley_pct: float | None = None  # the valley before it, as a percentage of the two peaks' mean height


def find_peaks(trace: Trace) -> list[Integral]:
    """Each peak with a signal-to-noise ratio of about 3 or more, integrated valley to valley."""
    deviation = detection.noise(trace.values)
    peaks = [
        _integral(trace, float(trace.times[each.start]), float(trace.times[each.end]), each[3:], deviation)
        for each in detection.extents(trace.values, deviation)
    ]
    peaks = [peak for peak in peaks if peak.area > 0 and (peak.signal_to_noise or 0) >= 2]
    return peaks[:1] + [_separated(trace, before, peak) for before, peak in pairwise(peaks)]


def integrate(
    trace: Trace, start: float, end: float, start_level: float | None = None, end_level: float | None = None
) -> Integral:
    """Between two chosen times. The baseline meets the trace at each of them, unless its level there is given."""
    if not start < end:
        raise ValueError("The start must come before the end.")
    if start < trace.times[0] or end > trace.times[-1]:
        raise ValueError(f"The trace runs from {trace.times[0]:.3f} to {trace.times[-1]:.3f} min.")
    around = np.linspace(-_LEVEL_REACH, _LEVEL_REACH, 21) * (end - start)
    on_trace = [float(np.interp(time + around, trace.times, trace.values).mean()) for time in (start, end)]
    levels = on_trace[0] if start_level is None else start_level, on_trace[1] if end_level is None else end_level
    return _integral(trace, start, end, levels, detection.noise(trace.values))


def integrate_range(trace: Trace, start: float, end: float) -> Integral:
    """Everything in a window, down to the baseline of the whole run, so that a hump is included."""
    start_level, end_level = _run_baseline(trace, start, end)
    return integrate(trace, start, end, start_level, end_level)


def well_resolved(peaks: list[Integral]) -> list[Integral]:
    """Those whose area does not depend on an integrator's habits: tall, and apart from any neighbour that matters."""

    def apart(peak: Integral, neighbour: Integral, later: Integral) -> bool:
        return neighbour.area < peak.area / 100 or ((later.resolution or 0) >= 1.5 and (later.valley_pct or 0) <= 2)

    return [
        peak
        for index, peak in enumerate(peaks)
        if (peak.signal_to_noise or 0) >= 20
        and (index == 0 or apart(peak, peaks[index - 1], peak))
        and (index == len(peaks) - 1 or apart(peak, peaks[index + 1], peaks[index + 1]))
    ]


def peak_at(peaks: list[Integral], rt: float) -> Integral | None:
    """The peak whose top is at this time, as another integrator may have placed it."""
    nearest = min(peaks, key=lambda peak: abs(peak.rt - rt), default=None)
    return nearest if nearest and abs(nearest.rt - rt) <= max((nearest.width or 0) / 2, 0.01) else None


def _integral(trace: Trace, start: float, end: float, levels: tuple[float, ...], deviation: float) -> Integral:
    near = trace.between(start, end)
    times = np.concatenate([[start], near.times[(near.times > start) & (near.times < end)], [end]])
    signal = np.interp(times, near.times, near.values)
    above = signal - np.interp(times, [start, end], levels)
    top = int(np.argmax(above))
    height = float(above[top])
    flat = times[signal == signal[top]]  # a saturated detector has no one highest point
    rt = float(flat.mean()) if len(flat) > 2 else _apex_time(times, above, top)
    half, tenth = (_crossings(times, above, top, height * share) for share in (0.5, 0.1))
    return Integral(
        start=start,
        end=end,
        start_level=levels[0],
        end_level=levels[1],
        rt=rt,
        area=float(np.trapezoid(above, times)) * 60,
        height=height,
        signal_to_noise=height / (3 * deviation) if deviation > 0 else None,
        width=half[1] - half[0] if half else None,
        asymmetry=(tenth[1] - rt) / (rt - tenth[0]) if tenth and tenth[0] < rt else None,
    )


def _apex_time(times: NDArray[np.float64], above: NDArray[np.float64], top: int) -> float:
    """The vertex of a parabola through the three highest points, since scans may be far apart."""
    if not 0 < top < len(above) - 1:
        return float(times[top])
    before, at, after = above[top - 1 : top + 2]
    shift = (before - after) / (2 * (before - 2 * at + after)) if before - 2 * at + after < 0 else 0
    return float(times[top] + shift * (times[top + 1] - times[top - 1]) / 2)


def _crossings(
    times: NDArray[np.float64], above: NDArray[np.float64], top: int, level: float
) -> tuple[float, float] | None:
    front, back = np.flatnonzero(above[:top] < level), top + np.flatnonzero(above[top:] < level)
    if level <= 0 or not len(front) or not len(back):
        return None
    rising, falling = [front[-1], front[-1] + 1], [back[0], back[0] - 1]
    return float(np.interp(level, above[rising], times[rising])), float(
        np.interp(level, above[falling], times[falling])
    )


def _separated(trace: Trace, before: Integral, peak: Integral) -> Integral:
    """The valley and the heights are measured from one baseline under both peaks."""
    pair = trace.between(before.rt, peak.rt)
    # A valley-to-valley baseline leaves the trace a little way up the flank: the foot is further out.
    front = trace.between(before.start - (before.width or 0), before.start).values
    back = trace.between(peak.end, peak.end + (peak.width or 0)).values
    feet = min(before.start_level, float(np.median(front))), min(peak.end_level, float(np.median(back)))
    above = pair.values - np.interp(pair.times, [before.start, peak.end], feet)
    mean_height = float(np.interp([before.rt, peak.rt], pair.times, above).mean())
    widths = before.width + peak.width if before.width and peak.width else None
    return replace(
        peak,
        resolution=1.18 * (peak.rt - before.rt) / widths if widths else None,
        valley_pct=100 * max(float(above.min()), 0) / mean_height if mean_height > 0 else None,
    )


def _run_baseline(trace: Trace, start: float, end: float) -> tuple[float, float]:
    """The highest straight line, at the window's middle, that stays under the run's median signal everywhere."""
    blocks = int(np.clip((trace.times[-1] - trace.times[0]) / _BASELINE_BLOCK, 2, min(len(trace.times), 2000)))
    points = [
        (float(times.mean()), float(np.median(values)))
        for times, values in zip(np.array_split(trace.times, blocks), np.array_split(trace.values, blocks), strict=True)
    ]
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (x - hull[-2][0]) >= (y - hull[-2][1]) * (
            hull[-1][0] - hull[-2][0]
        ):
            hull.pop()
        hull.append((x, y))
    (x0, y0), (x1, y1) = next((edge for edge in pairwise(hull) if edge[1][0] >= (start + end) / 2), hull[-2:])
    slope = (y1 - y0) / (x1 - x0)
    return y0 + slope * (start - x0), y0 + slope * (end - x0)
