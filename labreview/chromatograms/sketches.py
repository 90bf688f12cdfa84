"""Small plots as inline SVG. A page of eighty is drawn in the time that Plotly takes for a few."""

from collections.abc import Sequence

import numpy as np
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from numpy.typing import ArrayLike, NDArray

from labreview.chemistry.traces import thin
from labreview.engine.records import Peak
from labreview.engine.tentative import Spectrum
from labreview.peaks.profiles import Profile, drawn_baseline

_AXIS = 13  # the height under a plot, for its figures


def profile(
    signals: Profile,
    peaks: Sequence[Peak],
    label: str,
    *,
    expected: float | None = None,
    size: tuple[int, int] = (220, 120),
) -> SafeString:
    """The ions overlaid, with these peaks shaded on the first of them: the first in colour, and any others grey."""
    if not signals:
        return SafeString("")
    (width, height), main = size, next(iter(signals.values()))
    lines = [line for peak in peaks if (line := drawn_baseline(peak, main))]
    first, last = float(main.times[0]), float(main.times[-1])
    low = min(float(main.values.min()), *(float(each.values.min()) for each in signals.values()))
    # A tall neighbour runs off the top, so that the peak itself can be seen.
    spans = [(line.start, line.end) for line in lines] or [(p.rt - 0.03, p.rt + 0.03) for p in peaks if p.rt]
    seen = (each.between(*span) for each in signals.values() for span in spans or [(first, last)])
    high = max(float(each.values.max()) for each in seen)

    def across(times: ArrayLike) -> NDArray[np.float64]:
        return (np.asarray(times, dtype=np.float64) - first) / (last - first) * width

    def points(times: ArrayLike, values: ArrayLike) -> str:
        down = (height - _AXIS - 2) * (1 - 0.92 * (np.asarray(values) - low) / ((high - low) or 1))
        pairs = np.column_stack([across(times), np.clip(down, -5, height)])
        return ("%.1f,%.1f " * len(pairs)) % tuple(pairs.ravel().tolist())

    shapes = []
    for number, line in enumerate(lines):
        inside = thin(main.between(line.start, line.end), width)
        times = np.clip(inside.times, line.start, line.end)
        base = points([line.end, line.start], [line.end_level or 0, line.start_level or 0])
        shapes.append(
            (
                "polygon",
                "area other" if number else "area",
                points(times, np.interp(times, main.times, main.values)) + base,
            )
        )
        shapes.append(("polyline", "base", base))
    for number, trace in reversed(list(enumerate(signals.values()))):
        shown = thin(trace, 2 * width)
        shapes.append(("polyline", f"ion{number}", points(shown.times, shown.values)))
    marks = [("expected", expected), *(("apex", peak.rt) for peak in peaks if not peak.baseline)]
    for kind, time in marks:
        if time is not None:
            shapes.append(("polyline", kind, f"{across(time):.1f},0 {across(time):.1f},{height - _AXIS}"))
    figures = [(0, "start", first), (width // 2, "middle", (first + last) / 2), (width, "end", last)]
    return format_html(
        '<svg class="sketch" viewBox="0 0 {} {}" role="img" aria-label="{}" data-first="{}" data-last="{}">{}{}</svg>',
        *(width, height, label, first, last),
        format_html_join("", '<{} class="{}" points="{}"/>', shapes),
        _texts([(x, height - 2, anchor, f"{time:.2f}") for x, anchor, time in figures]),
    )


def spectra(own: Spectrum, reference: Spectrum, label: str, size: tuple[int, int] = (420, 150)) -> SafeString:
    """A spectrum, and under it the reference upside down."""
    if not own:
        return SafeString("")
    width, height = size
    masses = [mass for mass, _ in (*own, *reference)]
    first, last = min(masses) - 4, max(masses) + 4
    middle = height // 2 if reference else height - 2
    paths, texts = [], []
    for kind, spectrum, side in (("ion0", own, -1), ("ion1", reference, 1)):
        base = max((value for _, value in spectrum), default=0) or 1
        reach = middle - _AXIS
        bars = [((m - first) / (last - first) * width, side * reach * v / base, m) for m, v in spectrum]
        paths.append((kind, "".join(f"M{x:.1f} {middle}v{length:.1f}" for x, length, _ in bars)))
        taken: list[float] = []
        for x, length, mass in sorted(bars, key=lambda bar: -abs(bar[1]))[:14]:
            if all(abs(x - other) > 17 for other in taken):
                taken.append(x)
                texts.append((round(x), round(middle + length + (10 if side > 0 else -3)), "middle", str(mass)))
    return format_html(
        '<svg class="sketch bars" viewBox="0 0 {} {}" role="img" aria-label="{}">{}{}</svg>',
        *(width, height, label),
        format_html_join("", '<path class="{}" d="{}"/>', [("axis", f"M0 {middle}h{width}"), *paths]),
        _texts(texts),
    )


def _texts(texts: Sequence[tuple[int, int, str, str]]) -> SafeString:
    return format_html_join("", '<text x="{}" y="{}" text-anchor="{}">{}</text>', texts)
