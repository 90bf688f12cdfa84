"""Internal standards' areas and surrogates' recoveries along a run's sequence, as Plotly figures."""

from collections.abc import Callable
from html import escape

from labreview.batches.glance import Channel, Glance, worst
from labreview.core.figures import AMBER, Figure, level_line

_SYMBOLS = {"fail": "x", "warn": "triangle-up", "": "circle"}


def standard_areas(glance: Glance) -> Figure | None:
    return _along(glance, "internal_standard", "Area", lambda key, each: glance.standard_areas.get((key, each.analyte)))


def surrogate_recoveries(glance: Glance) -> Figure | None:
    figure = _along(glance, "surrogate", "Recovery, %", glance.share)
    limits = {(c.low, c.high) for c in glance.seen.part.review.checks if c.rule == "surrogate_recovery" and c.low}
    if figure and len(limits) == 1:  # where surrogates have limits of their own, the marks alone show them
        line = {"color": AMBER, "width": 1, "dash": "dash"}
        figure["layout"]["shapes"] = [level_line(limit, line) for limit in limits.pop() if limit]
    return figure


def _along(glance: Glance, role: str, title: str, value_of: Callable[[str, Channel], float | None]) -> Figure | None:
    data = []
    for channel in (each for each in glance.channels if each.role == role):
        points = [
            (place, each, value, worst(glance.checks(each.key, channel)))
            for place, each in enumerate(glance.injections, 1)
            if each.key not in glance.seen.hidden and (value := value_of(each.key, channel)) is not None
        ]
        if not points:
            continue
        places, injections, values, statuses = zip(*points, strict=True)
        data.append(
            {
                "name": escape(channel.label),
                "x": places,
                "y": values,
                "text": [escape(f"{each.name} {each.sample}".strip()) for each in injections],
                "customdata": [(url := glance.seen.url(e.key)) and f"{url}marks/{channel.number}/" for e in injections],
                "mode": "lines+markers",
                "line": {"width": 1},
                "marker": {"symbol": [_SYMBOLS[s] for s in statuses], "size": [12 if s else 6 for s in statuses]},
                "hovertemplate": "%{text}<br>%{y:,.4~r}<extra></extra>",
            }
        )
    layout = {
        "showlegend": True,
        "xaxis": {"title": {"text": "Place in the sequence"}, "range": [0.5, len(glance.injections) + 0.5]},
        "yaxis": {"title": {"text": title}, "rangemode": "tozero" if role == "internal_standard" else "normal"},
    }
    return {"data": data, "layout": layout} if data else None
