"""What the Plotly figures share. They are plain data, so Plotly's Python is never imported."""

from typing import Any

Figure = dict[str, Any]

TEAL = "#0f6674"
AMBER = "#b45309"
RED = "#a4262c"
VIOLET = "#5b4b9a"
SLATE = "#52606d"
GREY = "#7b8794"


def level_line(y: float, line: Figure) -> Figure:
    """A shape across the whole plot."""
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": line}
