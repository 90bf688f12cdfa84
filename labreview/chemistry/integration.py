"""Areas from a trace, in its unit times seconds, with the figures that describe each peak's shape."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from labreview.chemistry import detection
from labreview.chemistry.clusters import Extent, Mode, extents, lower_hull
from labreview.chemistry.saturation import clipped_tops
from labreview.chemistry.traces import Trace

_Values = NDArray[np.float64]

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
    clipped: bool = False  # its top is at the detector's ceiling
    skimmed: float = 0.0  # the area of the peaks that ride on it, which `area` leaves out


def find_peaks(trace: Trace, *, baseline: Mode = "cluster", deviation: float | None = None) -> list[Integral]:
    """Each peak with a signal-to-noise ratio of about 3 or more. `deviation` is the noise, where it is known."""
    deviation = detection.noise(trace.values) if deviation is None else deviation
    found = extents(detection.survey(trace.values, deviation), baseline)
    measured = []
    for each in found:
        peak = _measured(trace, each, deviation)
        skimmed = sum(_measured(trace, rider, deviation).area for rider in each.riders)
        measured.append(replace(peak, area=peak.area - skimmed, skimmed=skimmed) if skimmed else peak)
        measured += [_measured(trace, rider, deviation) for rider in each.riders]
    peaks = sorted((p for p in measured if p.area > 0 and (p.signal_to_noise or 0) >= 2), key=lambda peak: peak.rt)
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
    near = trace.between(start, end)
    times = np.concatenate([[start], near.times[(near.times > start) & (near.times < end)], [end]])
    deviation = detection.noise(trace.values)
    peak = _integral(times, np.interp(times, near.times, near.values), levels, deviation)
    tops = clipped_tops(trace.values, deviation) if deviation else []
    return replace(peak, clipped=any(trace.times[a] < end and start < trace.times[b] for a, b in tops))


def section(trace: Trace, peak: Integral, start: float, end: float) -> Integral:
    """A stretch of a peak, on that peak's baseline."""
    levels = np.interp([start, end], [peak.start, peak.end], [peak.start_level, peak.end_level]).tolist()
    return integrate(trace, start, end, *levels)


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


def _measured(trace: Trace, extent: Extent, deviation: float) -> Integral:
    points = slice(extent.start, extent.end + 1)
    levels = extent.start_level, extent.end_level
    peak = _integral(trace.times[points], trace.values[points], levels, deviation, extent.apex - extent.start)
    return replace(peak, clipped=True, rt=float(trace.times[extent.apex])) if extent.clipped else peak


def _integral(
    times: _Values, signal: _Values, levels: tuple[float, float], deviation: float, apex: int | None = None
) -> Integral:
    start, end = float(times[0]), float(times[-1])
    above = signal - (levels[0] + (levels[1] - levels[0]) / (end - start) * (times - start))
    top = int(above.argmax())
    if (
        apex is not None and max(above[0], above[-1]) >= above[apex]
    ):  # a shoulder is highest where it leaves its neighbour
        top = apex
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
        area=float((above[1:] + above[:-1]) @ (times[1:] - times[:-1])) * 30,
        height=height,
        signal_to_noise=height / (3 * deviation) if deviation > 0 else None,
        width=_width(half, rt),
        asymmetry=(tenth[1] - rt) / (rt - tenth[0]) if tenth[0] and tenth[1] and tenth[0] < rt else None,
    )


def _width(half: tuple[float | None, float | None], rt: float) -> float | None:
    """Where a neighbour hides one flank, the other counts twice."""
    sides = [abs(time - rt) for time in half if time is not None]
    return 2 * sum(sides) / len(sides) if sides else None


def _apex_time(times: _Values, above: _Values, top: int) -> float:
    """The vertex of a parabola through the three highest points, since scans may be far apart."""
    if not 0 < top < len(above) - 1:
        return float(times[top])
    before, at, after = above[top - 1 : top + 2].tolist()
    shift = (before - after) / (2 * (before - 2 * at + after)) if before <= at > after else 0
    return float(times[top] + shift * (times[top + 1] - times[top - 1]) / 2)


def _crossings(times: _Values, above: _Values, top: int, level: float) -> tuple[float | None, float | None]:
    """When the peak passes this level, on its way up and on its way down."""

    def between(low: int, high: int) -> float:
        return float(times[low] + (times[high] - times[low]) * (level - above[low]) / (above[high] - above[low]))

    if level <= 0:
        return None, None
    under = above < level
    front, back = under[:top].nonzero()[0], top + under[top:].nonzero()[0]
    return (
        between(front[-1], front[-1] + 1) if len(front) else None,
        between(back[0], back[0] - 1) if len(back) else None,
    )


def _separated(trace: Trace, before: Integral, peak: Integral) -> Integral:
    """The valley and the heights are measured from one baseline under both peaks."""
    pair = trace.between(before.rt, peak.rt)
    # A valley-to-valley baseline leaves the trace a little way up the flank: the foot is further out.
    front = trace.between(before.start - (before.width or 0), before.start).values
    back = trace.between(peak.end, peak.end + (peak.width or 0)).values
    feet = min(before.start_level, detection.quantile(front, 0.5)), min(peak.end_level, detection.quantile(back, 0.5))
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
    hull = lower_hull(points)
    (x0, y0), (x1, y1) = next((edge for edge in pairwise(hull) if edge[1][0] >= (start + end) / 2), hull[-2:])
    slope = (y1 - y0) / (x1 - x0)
    return y0 + slope * (start - x0), y0 + slope * (end - x0)
