"""A calibration's Plotly figures: the curve, its residuals and its read-back."""

from collections.abc import Callable, Sequence
from html import escape

from labreview.core.figures import AMBER, GREY, TEAL, VIOLET, Figure, level_line
from labreview.documents.phrases import unit_name
from labreview.engine.outputs import Calibration, Level
from labreview.methods.catalogue import with_general_rules
from labreview.methods.definition import Method

_CURVE_POINTS = 40


def curve_figure(curve: Calibration, *, small: bool = False, before: Sequence[Calibration] = ()) -> Figure:
    """`before` is the analyte's curve, or its ranges, in the calibration before."""
    data = [*_line(curve, {"color": GREY, "width": 1.5}), *_points(curve, _x, _y)]
    for earlier in before:
        used = [level for level in earlier.levels if not level.dropped]
        marker = {"color": VIOLET, "size": 7, "symbol": "diamond-open"}
        hover = "The calibration before<br>%{x:.4~g}, %{y:.4~g}<extra></extra>"
        points = {"x": [*map(_x, used)], "y": [*map(_y, used)], "mode": "markers", "marker": marker}
        data += [*_line(earlier, {"color": VIOLET, "width": 1.2, "dash": "dot"}), points | {"hovertemplate": hover}]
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
    rule = with_general_rules(method).get("calibration_read_back")
    if limit := rule and rule.limits.get("error"):
        line = {"color": AMBER, "width": 1, "dash": "dash"}
        figure["layout"]["shapes"] = [level_line(y, line) for y in (-limit, limit)]
    return figure


def _line(curve: Calibration, style: Figure) -> list[Figure]:
    """As far as the highest level in use: a curve says nothing beyond it."""
    used = [level.x for level in curve.levels if not level.dropped]
    if curve.slope is None or not used:
        return []
    steps = _CURVE_POINTS if curve.quadratic or curve.cubic else 1
    xs = [max(used) * step / steps for step in range(steps + 1)]
    terms = (curve.intercept or 0, curve.slope, curve.quadratic or 0, curve.cubic or 0)
    ys = [sum(term * x**power for power, term in enumerate(terms)) for x in xs]
    return [{"x": xs, "y": ys, "mode": "lines", "line": style, "hoverinfo": "skip"}]


def _x(level: Level) -> float:
    return level.x


def _y(level: Level) -> float:
    return level.y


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
