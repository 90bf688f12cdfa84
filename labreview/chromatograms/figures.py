"""Plotly figures of an injection, as plain data."""

from collections.abc import Iterable, Iterator
from html import escape

import numpy as np

from labreview.chemistry.traces import Trace, thin
from labreview.chromatograms import selectors
from labreview.chromatograms.selectors import Window
from labreview.core.figures import AMBER, GREY, RED, SLATE, TEAL, VIOLET, Figure
from labreview.engine.records import Baseline, Peak
from labreview.peaks.reintegration import Chromatogram
from labreview.runs.models import Injection

POINTS = 3000

_OVERLAY, _BASELINE, _MANUAL = AMBER, RED, VIOLET
_LABELS = 30  # more would cover the peaks; zooming in shows the rest
_WHOLE = (-np.inf, np.inf)


def chromatogram(
    injection: Injection,
    *,
    detector: str | None = None,
    ion: int | None = None,
    overlay: Injection | None = None,
    span: tuple[float, float] = _WHOLE,
) -> Figure:
    data = selectors.chromatogram_of(injection)
    trace = selectors.signal(injection, detector, ion)
    peaks = [p for p in data.peaks if p.area and data.detector_of(p) == trace.detector]
    changes = (each.before for each in selectors.changes_of(injection) if each.detector == trace.detector)
    drawn = [peak for peak in peaks if _measured_on(data, peak, ion)]
    automatic = [peak for peak in drawn if not peak.manual]
    earlier = [peak for peak in changes if peak and _measured_on(data, peak, ion)]
    series = [_line(trace, span, injection.name + (f", m/z {ion}" if ion else ""), TEAL)]
    if overlay:
        series.append(_line(selectors.signal(overlay, trace.detector, ion), span, overlay.name, _OVERLAY))
    series += [
        *_baselines(trace, [peak for peak in automatic if peak.rt is not None], span, "Baseline", _BASELINE),
        *_baselines(trace, [peak for peak in automatic if peak.rt is None], span, "Range baseline", _OVERLAY),
        *_baselines(trace, [peak for peak in drawn if peak.manual], span, "Manual baseline", _MANUAL),
        *_baselines(trace, earlier, span, "Before re-integration", GREY, dash="dash"),
    ]
    marked = [(p, p.rt) for p in (drawn if ion else peaks) if p.rt is not None and span[0] <= p.rt <= span[1]]
    tops = [(peak, rt, float(trace.between(rt - 0.01, rt + 0.01).values.max())) for peak, rt in marked]
    series.append(_tops(tops))
    ions = {analyte.name: analyte.quant_ion for analyte in data.method.analytes}
    windows = [
        w for w in selectors.windows_of(injection) if w.detector == trace.detector and ion in (None, ions[w.analyte])
    ]
    unit = f", {escape(trace.unit)}" if trace.unit else ""
    shown = [max(span[0], trace.times[0]), min(span[1], trace.times[-1])] if span == _WHOLE else span
    layout = {
        "xaxis": {"title": {"text": "Minutes"}, "range": [float(time) for time in shown]},
        "yaxis": {"title": {"text": f"m/z {ion}{unit}" if ion else f"{escape(trace.detector) or 'Signal'}{unit}"}},
        "shapes": [_band(window) for window in windows],
        "annotations": [*_names(tops, shown[1] - shown[0]), *(_range_name(w, span) for w in windows if w.is_range)],
        "showlegend": True,
        "margin": {"t": 44},
    }
    return {"data": series, "layout": layout}


def spectrum(rt: float, abundances: dict[int, float]) -> Figure:
    tallest = set(sorted(abundances, key=lambda mass: -abundances[mass])[:8])
    bars = {
        "type": "bar",
        "x": list(abundances),
        "y": list(abundances.values()),
        "width": 0.5,
        "text": [str(mass) if mass in tallest else "" for mass in abundances],
        "textposition": "outside",
        "constraintext": "none",
        "cliponaxis": False,
        "hovertemplate": "m/z %{x}: %{y:,.0f}<extra></extra>",
    }
    axes = {"xaxis": {"title": {"text": f"m/z, in the scan at {rt:.3f} min"}}, "yaxis": {"title": {"text": "Counts"}}}
    return {"data": [bars], "layout": axes}


def outline(trace: Trace, peak: Peak) -> Figure:
    """The area that a new integration would take, as one filled shape."""
    line = peak.baseline or Baseline(start=0, end=0)
    inside = thin(trace.between(line.start, line.end), POINTS)
    times = np.clip(inside.times, line.start, line.end)
    return {
        "x": [line.start, *times.tolist(), line.end, line.start],
        "y": [
            line.start_level,
            *np.interp(times, inside.times, inside.values).tolist(),
            line.end_level,
            line.start_level,
        ],
        "name": "New area",
        "mode": "lines",
        "fill": "toself",
        "fillcolor": "rgba(91, 75, 154, 0.25)",
        "line": {"color": _MANUAL, "width": 1},
        "hoverinfo": "skip",
    }


def _measured_on(data: Chromatogram, peak: Peak, ion: int | None) -> bool:
    return ion == data.ion_of(peak)


def _line(trace: Trace, span: tuple[float, float], name: str, colour: str) -> Figure:
    shown = thin(trace.between(*span), POINTS)
    return {
        "x": np.round(shown.times, 6).tolist(),
        "y": shown.values.tolist(),
        "name": escape(name),
        "mode": "lines",
        "line": {"color": colour, "width": 1.2},
        "hovertemplate": "%{x:.3f} min: %{y:.5~s}<extra></extra>",
    }


def _baselines(
    trace: Trace, peaks: Iterable[Peak], span: tuple[float, float], name: str, colour: str, dash: str = "solid"
) -> Iterator[Figure]:
    """Each with a drop from the trace at its ends. Some files give a peak's limits, and no levels to draw."""
    lines = [peak.baseline for peak in peaks if peak.baseline]
    lines = [line for line in lines if line.end >= span[0] and line.start <= span[1]]
    x: list[float | None] = []
    y: list[float | None] = []
    limits: list[float] = []
    for line in lines:
        if line.start_level is None or line.end_level is None:
            limits += [line.start, line.end]
        else:
            first, last = np.interp([line.start, line.end], trace.times, trace.values).tolist()
            x += [line.start, line.start, line.end, line.end, None]
            y += [first, line.start_level, line.end_level, last, None]
    if x:
        style = {"color": colour, "width": 1.4, "dash": dash}
        yield {"x": x, "y": y, "name": name, "mode": "lines", "line": style, "hoverinfo": "skip"}
    if limits:
        yield {
            "x": limits,
            "y": np.interp(limits, trace.times, trace.values).tolist(),
            "name": "Peak limits" if name == "Baseline" else f"{name} (limits)",
            "mode": "markers",
            "marker": {"symbol": "line-ns-open", "color": colour, "size": 9},
            "hoverinfo": "skip",
        }


def _tops(tops: list[tuple[Peak, float, float]]) -> Figure:
    return {
        "x": [rt for _, rt, _ in tops],
        "y": [top for _, _, top in tops],
        "text": [f"{escape(p.analyte or p.label or 'Unnamed')}<br>area {p.area:,.6g}" for p, _, _ in tops],
        "name": "Peaks",
        "mode": "markers",
        "marker": {
            "size": 9,
            "color": SLATE,
            "line": {"width": 1.5, "color": SLATE},
            "symbol": ["triangle-down" if p.analyte else "triangle-down-open" for p, _, _ in tops],
        },
        "hovertemplate": "%{text}<br>%{x:.3f} min<extra></extra>",
    }


def _names(tops: list[tuple[Peak, float, float]], width: float) -> Iterator[Figure]:
    """The tallest first, leaving out a name that would lie on another."""
    taken: list[float] = []
    for peak, rt, top in sorted(tops, key=lambda each: -each[2]):
        if peak.analyte and len(taken) < _LABELS and all(abs(rt - other) > width / 90 for other in taken):
            taken.append(rt)
            yield {
                "x": rt,
                "y": top,
                "text": escape(peak.analyte) + " (M)" * peak.manual + " (clipped)" * peak.clipped,
                "textangle": -90,
                "yanchor": "bottom",
                "yshift": 5,
                "showarrow": False,
                "font": {"size": 11},
            }


def _band(window: Window) -> Figure:
    """A retention window is a pale column; a range lies between dotted lines."""
    place = {"type": "rect", "x0": window.start, "x1": window.end, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    if window.is_range:
        return place | {"line": {"color": _OVERLAY, "width": 1, "dash": "dot"}, "fillcolor": "rgba(180, 83, 9, 0.04)"}
    return place | {"line": {"width": 0}, "fillcolor": "rgba(15, 102, 116, 0.09)"}


def _range_name(window: Window, span: tuple[float, float]) -> Figure:
    start, end = max(window.start, span[0]), min(window.end, span[1])
    return {
        "x": (start + end) / 2,
        "y": 1,
        "yref": "paper",
        "yanchor": "bottom",
        "text": escape(window.analyte),
        "visible": start < end,
        "showarrow": False,
        "font": {"size": 11, "color": _OVERLAY},
    }
