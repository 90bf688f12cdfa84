"""Studies' plots and control charts as Plotly figures."""

from collections.abc import Sequence
from datetime import datetime

from django.utils import timezone
from django.utils.html import escape

from labreview.core.figures import AMBER, RED, SLATE, TEAL, Figure, level_line
from labreview.engine.studies.control_chart import guides_of
from labreview.engine.studies.outcome import Guide, Plot, Series, micro
from labreview.studies.models import Baseline, Chart
from labreview.studies.selectors import ChartedPoint

_LINES = {
    "centre": {"color": SLATE, "width": 1},
    "warning": {"color": AMBER, "width": 1, "dash": "dot"},
    "limit": {"color": RED, "width": 1, "dash": "dash"},
}
_FLAGGED = {"color": RED, "symbol": "x", "size": 10}
_PERIOD = {"text": "Baseline", "textposition": "bottom center", "font": {"size": 11, "color": SLATE}}
_SYMBOLS = ("circle", "diamond", "square")


def _title(text: str) -> Figure:
    return {"title": {"text": escape(micro(text))}}


def _label(guide: Guide) -> Figure:
    font = {"size": 11, "color": _LINES[guide.style]["color"]}
    return {
        "text": guide.label,
        "xref": "paper",
        "x": 1,
        "xanchor": "left",
        "y": guide.value,
        "showarrow": False,
        "font": font,
    }


def study_figure(plot: Plot) -> Figure:
    shapes = [level_line(g.value, _LINES[g.style]) for g in plot.guides]
    return {
        "data": [_trace(series, place) for place, series in enumerate(plot.series)],
        "layout": {
            "xaxis": _title(plot.x_label),
            "yaxis": _title(plot.y_label) | {"zeroline": False},
            "shapes": shapes,
            "annotations": [_label(guide) for guide in plot.guides if guide.label],
            "showlegend": len(plot.series) > 1,
            "margin": {"r": 46},
        },
    }


def _trace(series: Series, place: int) -> Figure:
    trace: Figure = {"name": escape(series.name), "x": series.x, "y": series.y}
    if series.style == "bars":
        return trace | {"type": "bar", "x": [escape(label) for label in series.labels], "width": 0.5}
    if series.style == "line":
        return trace | {"mode": "lines", "line": {"width": 1.5, "color": SLATE}, "hoverinfo": "skip"}
    marker = _FLAGGED if series.style == "flagged" else {"size": 8, "symbol": _SYMBOLS[place % len(_SYMBOLS)]}
    return trace | {"mode": "markers", "marker": marker}


def _clock(moment: datetime) -> str:
    return f"{timezone.localtime(moment):%Y-%m-%d %H:%M:%S}"


def chart_figure(chart: Chart, points: Sequence[ChartedPoint], baselines: Sequence[Baseline]) -> Figure:
    """Each baseline's lines run under the points that it judged; the first also under those that it came from."""
    shapes: list[Figure] = []
    labels: list[Figure] = []
    ends = [*(baseline.applies_after for baseline in baselines[1:]), None]
    for place, (baseline, end) in enumerate(zip(baselines, ends, strict=False) if points else ()):
        start = max(baseline.applies_after if place else baseline.first, points[0].acquired)
        end = min(end or points[-1].acquired, points[-1].acquired)
        if start > end:
            continue
        guides = [g for g in guides_of(baseline.limits) if chart.kind != Chart.Kind.BLANK or g.value >= baseline.mean]
        labels = [_label(guide) for guide in guides] if start < end or not labels else labels
        span = {"type": "line", "x0": _clock(start), "x1": _clock(end)}
        shapes += [span | {"y0": g.value, "y1": g.value, "line": _LINES[g.style]} for g in guides]
        if not place and baseline.last > start:
            period = {
                "type": "rect",
                "x0": _clock(start),
                "x1": _clock(baseline.last),
                "yref": "paper",
                "y0": 0,
                "y1": 1,
            }
            shapes.append(period | {"fillcolor": "#eef2f4", "line": {"width": 0}, "layer": "below", "label": _PERIOD})
    data = [
        _points("Value", [p for p in points if p.value is not None], {"color": TEAL, "size": 6})
        | {"mode": "lines+markers", "line": {"width": 0.7, "color": "#9db8bd"}},
        _points("No peak", [p for p in points if p.value is None], {"color": TEAL, "symbol": "circle-open"}),
        _points("Signal", [p for p in points if p.signal], _FLAGGED),
    ]
    return {
        "data": [trace for trace in data if trace["x"]],
        "layout": {
            "xaxis": {"type": "date"},
            "yaxis": _title(f"{chart.get_kind_display()}, {chart.unit}".removesuffix(", area")) | {"zeroline": False},
            "shapes": shapes,
            "annotations": labels,
            "margin": {"r": 50},
        },
    }


def _points(name: str, points: Sequence[ChartedPoint], marker: Figure) -> Figure:
    return {
        "name": name,
        "mode": "markers",
        "marker": marker,
        "x": [_clock(point.acquired) for point in points],
        "y": [point.value or 0 for point in points],
        "text": [escape(point.key) for point in points],
        "customdata": [f"/injections/{point.injection}/" if point.injection else "" for point in points],
        "hovertemplate": "%{y:.4~r}<br>%{text}<br>%{x}<extra></extra>",
    }
