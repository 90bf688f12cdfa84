"""A calibration's Plotly figures: the curve, its residuals and its read-back."""

from collections.abc import Callable
from html import escape

from labreview.core.figures import AMBER, GREY, TEAL, Figure, level_line
from labreview.documents.phrases import unit_name
from labreview.engine.outputs import Calibration, Level
from labreview.methods.definition import Method

_CURVE_POINTS = 40


def curve_figure(curve: Calibration, *, small: bool = False) -> Figure:
    data = _points(curve, lambda level: level.x, lambda level: level.y)
    if curve.slope is not None and curve.levels:
        top = max(level.x for level in curve.levels)
        xs = (
            [top * step / _CURVE_POINTS for step in range(_CURVE_POINTS + 1)]
            if curve.quadratic or curve.cubic
            else [0, top]
        )
        terms = (curve.intercept or 0, curve.slope, curve.quadratic or 0, curve.cubic or 0)
        ys = [sum(term * x**power for power, term in enumerate(terms)) for x in xs]
        data.insert(0, {"x": xs, "y": ys, "mode": "lines", "line": {"color": GREY, "width": 1.5}, "hoverinfo": "skip"})
    if small:
        layout = {"showlegend": False, "margin": {"l": 30, "r": 6, "t": 4, "b": 20}, "font": {"size": 10}}
        return {"data": data, "layout": layout, "config": {"staticPlot": True}}
    ratio = curve.internal_standard is not None
    x_title = "Concentration / internal standard's" if ratio else f"Concentration, {unit_name(curve.unit)}"
    return _figure(data, {"title": {"text": x_title}}, "Area / internal standard's" if ratio else "Area")


def residual_figure(curve: Calibration) -> Figure:
    data = _points(curve, _concentration, lambda level: None if level.fitted_y is None else level.y - level.fitted_y)
    return _figure(data, _level_axis(curve), "Residual: measured − fitted")


def read_back_figure(curve: Calibration, method: Method) -> Figure:
    figure = _figure(
        _points(curve, _concentration, lambda level: level.error_pct), _level_axis(curve), "Read-back error, %"
    )
    rule = method.rules.get("calibration_read_back")
    if limit := rule and rule.limits.get("error"):
        line = {"color": AMBER, "width": 1, "dash": "dash"}
        figure["layout"]["shapes"] = [level_line(y, line) for y in (-limit, limit)]
    return figure


def _concentration(level: Level) -> float:
    return level.concentration


def _level_axis(curve: Calibration) -> Figure:
    """Logarithmic, so that the low end, where a good r² hides a bad fit, can be seen."""
    levels = sorted({level.concentration for level in curve.levels})
    axis = {"title": {"text": f"Concentration, {unit_name(curve.unit)}"}}
    return {**axis, "type": "log", "tickvals": levels, "tickformat": "~g"} if levels and levels[0] > 0 else axis


def _points(curve: Calibration, x: Callable[[Level], float], y: Callable[[Level], float | None]) -> list[Figure]:
    return [
        {
            "x": [x(level) for level in levels],
            "y": [y(level) for level in levels],
            "text": [
                escape(f"{level.standard}, injection {level.injection}{', dropped' * dropped}") for level in levels
            ],
            "mode": "markers",
            "marker": {
                "color": AMBER if dropped else TEAL,
                "size": 8,
                "symbol": "x-thin-open" if dropped else "circle",
            },
            "hovertemplate": "%{text}<br>%{x:.4~g}, %{y:.4~g}<extra></extra>",
        }
        for dropped in (False, True)
        if (levels := [level for level in curve.levels if level.dropped == dropped])
    ]


def _figure(data: list[Figure], x_axis: Figure, y_title: str) -> Figure:
    return {"data": data, "layout": {"showlegend": False, "xaxis": x_axis, "yaxis": {"title": {"text": y_title}}}}
