"""Chromatograms with their peaks named, and the close-up of one integration."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from labreview.chemistry.traces import Trace
from labreview.documents.lookup import Lookup
from labreview.documents.pdf.page import AMBER, BLUE, INK, MUTED, RED
from labreview.documents.pdf.plots import Label, Line, Plot, Points
from labreview.documents.phrases import area_of
from labreview.engine.ranges import Window
from labreview.engine.records import Baseline, Injection, Peak
from labreview.peaks.profiles import Profile, drawn_baseline

_SHADE = "0.80 0.88 0.96"
_IONS = ((BLUE, 0.9, ""), (AMBER, 0.6, "30 14"), ("0.36 0.29 0.60", 0.6, "10 10"), (MUTED, 0.4, ""))


def _signal(trace: Trace) -> str:
    return f"Signal, {trace.unit}" if trace.unit else "Signal"


def _is_on(peak_detector: str, trace: Trace, traces: Sequence[Trace]) -> bool:
    return len(traces) == 1 or peak_detector.casefold() == trace.detector.casefold()


def _windows(part: Lookup, injection: Injection) -> dict[str, Window]:
    """Only samples and blanks are summed by window; in standards and spikes a range is its components."""
    if not part.method.ranges or injection.type not in ("sample", "duplicate", "method_blank"):
        return {}
    return part.derivations.windows(injection.key)


def chromatograms(part: Lookup, injection: Injection, traces: Sequence[Trace]) -> Iterator[Plot]:
    for trace in traces:
        values = trace.values[np.isfinite(trace.values)]
        if len(values) < 2 or trace.times[-1] <= trace.times[0]:
            continue
        labels = []
        for peak in sorted(injection.peaks, key=lambda one: -(one.area or 0)):
            analyte = part.analytes.get(part.resolve(peak.analyte or "") or "")
            if analyte is None or analyte.role == "range" or peak.rt is None or not peak.area:
                continue
            if _is_on(peak.detector or part.method.detectors_of(analyte)[0], trace, traces):
                labels.append(Label(peak.rt, float(np.interp(peak.rt, trace.times, trace.values)), analyte.name))
        others = (one for one in part.review.tentative if one.key == injection.key)
        labels += [
            Label(one.rt, float(np.interp(one.rt, trace.times, trace.values)), f"({one.name})") for one in others
        ]
        low, high = float(values.min()), float(values.max())
        top = high + 0.05 * (high - low)
        windows = {
            name: window
            for name, window in _windows(part, injection).items()
            if _is_on(part.method.detectors_of(part.analytes[name])[0], trace, traces)
        }
        edges = [Line([time, time], [low, top], AMBER, 0.4) for window in windows.values() for time in window]
        yield Plot(
            title=f"Chromatogram, {trace.detector}" if trace.detector else "Chromatogram",
            x_label="Minutes",
            y_label=_signal(trace),
            note="; ".join(f"{name}: {start:.2f} to {end:.2f} min" for name, (start, end) in windows.items()),
            marks=[*edges, Line(trace.times, trace.values, width=0.5), *labels],
            x_range=(float(trace.times[0]), float(trace.times[-1])),
            y_range=(low - 0.03 * (high - low), top),
        )


def close_up(profile: Profile, peaks: Sequence[Peak], *, expected: float | None = None) -> Plot:
    """These peaks shaded on the first signal, under any further ions."""
    main = next(iter(profile.values()))
    lines = [line for peak in peaks if (line := drawn_baseline(peak, main))]
    levels = [level or 0 for line in lines for level in (line.start_level, line.end_level)]
    spans = [(line.start, line.end) for line in lines] or [(p.rt - 0.03, p.rt + 0.03) for p in peaks if p.rt]
    seen = (each.between(*span) for each in profile.values() for span in spans or [(main.times[0], main.times[-1])])
    low = min([*levels, *(float(each.values.min()) for each in profile.values())])
    high = max([*levels, *(float(each.values.max()) for each in seen)])  # a tall neighbour runs off the top
    low, high = low - 0.05 * (high - low), high + 0.1 * (high - low)
    ions = [
        (f"m/z {mass}" if style is _IONS[0] else str(mass), Line(each.times, each.values, *style))
        for (mass, each), style in zip(profile.items(), _IONS, strict=False)
    ]
    marks: list[Line | Points] = [_shade(main, line) for line in lines]
    marks += [Line([expected, expected], [low, high], INK, 0.4, "6 18")] if expected is not None else []
    marks += [line for _, line in reversed(ions)]
    for line in lines:
        ends, heights = [line.start, line.end], [line.start_level or 0, line.end_level or 0]
        marks += [Line(ends, heights, RED, 0.9), Points(ends, heights, RED)]
    return Plot(
        x_label="Minutes" if expected is None else "Minutes; the dotted line is the reference's time",
        y_label=_signal(main),
        marks=marks,
        key=() if None in profile else ions,
        x_range=(float(main.times[0]), float(main.times[-1])),
        y_range=(low, high),
    )


def before_and_after(profile: Profile, before: Peak | None, after: Peak | None) -> list[Plot]:
    """Both on the same axes. Nothing where there is no signal."""
    both = [peak for peak in (before, after) if peak and peak.area]
    scale = close_up(profile, both).y_range if profile else None
    return [
        replace(
            close_up(profile, [peak] if peak and peak.area else []),
            title=title,
            note=f"Area {area_of(peak.area)}" if peak and peak.area else "No peak",
            y_range=scale,
        )
        for title, peak in (("Before", before), ("After", after))
        if profile
    ]


def _shade(trace: Trace, line: Baseline) -> Line:
    ends = [line.start, line.end]
    first, last = np.interp(ends, trace.times, trace.values).tolist()
    inside = (trace.times > line.start) & (trace.times < line.end)
    times = np.concatenate([[line.start] * 2, trace.times[inside], [line.end] * 2])
    values = np.concatenate([[line.start_level or 0, first], trace.values[inside], [last, line.end_level or 0]])
    return Line(times, values, fill=_SHADE)
