"""Vector plots: lines, points, limits and labels on linear or logarithmic axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labreview.chemistry.traces import Trace, thin
from labreview.documents.pdf.page import ACCENT, BLUE, FAINT, INK, MUTED, RED, Box, Page
from labreview.documents.pdf.typeface import ems, printable, wrap

_SIZE = 6.2
_POINTS_PER_POINT = 3  # of a line, for each printer's point of width
_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Line:
    """Long lines must run from left to right: they are thinned, keeping every peak and valley."""

    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    width: float = 0.7
    fill: str = ""  # shades the area between the line and the chord that joins its ends


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    colour: str = ACCENT
    hollow: bool = False


@dataclass(frozen=True)
class Limit:
    """A horizontal line across the plot."""

    y: float
    colour: str = RED
    dashed: bool = True


@dataclass(frozen=True)
class Label:
    """Reads upwards from its point. Where two would overlap, the one given first is printed."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, kw_only=True)
class Plot:
    title: str = ""
    note: str = ""
    x_label: str = ""
    y_label: str = ""
    marks: Sequence[Line | Points | Limit | Label] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    whole_x: bool = False  # a count has no ticks between whole numbers
    x_names: Sequence[str] = ()  # stand at 1, 2, 3 and so on, in place of numbers


class _Axis:
    def __init__(self, values: list[_Floats], given: tuple[float, float] | None, log: bool = False) -> None:
        self._log = log
        known = self._scaled(np.array(given) if given else np.concatenate([np.empty(0), *values]))
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        if high - low <= 1e-9 * abs(high):
            low, high = low - (abs(low) * 0.1 or 1), high + (abs(high) * 0.1 or 1)
        margin = 0 if given else 0.05 * (high - low)
        self.low = low if low == 0 and not log else low - margin
        self.high = high + margin
        self.start = self.length = 0.0

    def _scaled(self, values: ArrayLike) -> _Floats:
        array = np.asarray(values, dtype=np.float64)
        return np.log10(np.where(array > 0, array, np.nan)) if self._log else array

    def place(self, values: ArrayLike) -> _Floats:
        share = (self._scaled(values) - self.low) / (self.high - self.low)
        return self.start + self.length * np.clip(share, -20, 20)

    def ticks(self, count: float) -> list[tuple[float, str]]:
        if self._log:
            span = self.high - self.low
            decades = range(math.floor(self.low), math.ceil(self.high) + 1, max(1, math.ceil(span / 6)))
            values = [step * 10.0**decade for decade in decades for step in ((1,) if span > 2 else (1, 2, 5))]
            return [(value, _tick(value)) for value in values if self.low <= math.log10(value) <= self.high]
        rough = (self.high - self.low) / max(count, 2)
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough * 0.85)
        places = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        return [(place * step, _tick(place * step)) for place in places]


def _tick(value: float) -> str:
    for scale, suffix, least in ((1e9, "G", 1e9), (1e6, "M", 1e6), (1e3, "k", 1e5)):
        if abs(value) >= least:
            return f"{value / scale:.8g}{suffix}"
    return f"{value:,.8g}"


def draw_plot(page: Page, plot: Plot, box: Box) -> None:
    left, bottom, width, height = box
    top = bottom + height
    for text, size, bold, colour in ((plot.title, 7.6, True, INK), (plot.note, 6.6, False, MUTED)):
        for line in wrap(printable(text), width, size, bold) if text else ():
            top -= size * 1.2
            page.text(left, top + 1.5, line, size, bold=bold, colour=colour)
    series = [mark for mark in plot.marks if isinstance(mark, Line | Points)]
    limits = np.array([mark.y for mark in plot.marks if isinstance(mark, Limit)], dtype=np.float64)
    x = _Axis([np.asarray(mark.x, dtype=np.float64) for mark in series], plot.x_range, plot.log_x)
    y = _Axis([limits, *(np.asarray(mark.y, dtype=np.float64) for mark in series)], plot.y_range)
    y.start = bottom + (19 if plot.x_label else 11)
    y.length = max(top - 4 - y.start, 10)
    widest = max((ems(text) for _, text in y.ticks(y.length / 22)), default=0) * _SIZE
    x.start = left + max(34, 12 + widest)
    x.length = left + width - 4 - x.start
    _frame(page, plot, x, y, left)
    page.clip((x.start - 2.5, y.start - 2.5, x.length + 5, y.length + 5))
    for mark in plot.marks:
        if isinstance(mark, Line):
            _line(page, mark, x, y)
        elif isinstance(mark, Points):
            _points(page, mark, x, y)
        elif isinstance(mark, Limit):
            level = float(y.place(mark.y))
            page.line(x.start, level, x.start + x.length, level, mark.colour, 0.5, mark.dashed)
    page.unclip()
    _labels(page, [mark for mark in plot.marks if isinstance(mark, Label)], x, y)


def _frame(page: Page, plot: Plot, x: _Axis, y: _Axis, left: float) -> None:
    ticks = y.ticks(y.length / 22)
    for level, (_, text) in zip(y.place([value for value, _ in ticks]).tolist(), ticks, strict=True):
        page.line(x.start, level, x.start + x.length, level, FAINT, 0.3)
        page.text(x.start - 3, level - 2, text, _SIZE, colour=MUTED, align="right")
    room = x.length / (len(plot.x_names) + 1)
    names = [(float(place), _shortened(printable(name), room)) for place, name in enumerate(plot.x_names, 1)]
    ticks = names or [tick for tick in x.ticks(x.length / 40) if not (plot.whole_x and round(tick[0], 9) % 1)]
    for at, (_, text) in zip(x.place([value for value, _ in ticks]).tolist(), ticks, strict=True):
        page.line(at, y.start, at, y.start - 2, MUTED)
        page.text(at, y.start - 8.5, text, _SIZE, colour=MUTED, align="centre")
    page.outline((x.start, y.start, x.length, y.length), MUTED, 0.4)
    page.text(x.start + x.length / 2, y.start - 17, printable(plot.x_label), _SIZE, colour=MUTED, align="centre")
    if label := printable(plot.y_label):
        page.turned_text(left + 5, y.start + (y.length - ems(label) * _SIZE) / 2, label, _SIZE, colour=MUTED)


def _shortened(name: str, room: float) -> str:
    first, *rest = wrap(name, room - _SIZE, _SIZE) or [""]
    return f"{first}…" if rest else first


def _line(page: Page, line: Line, x: _Axis, y: _Axis) -> None:
    xs, ys = np.asarray(line.x, dtype=np.float64), np.asarray(line.y, dtype=np.float64)
    known = np.isfinite(xs) & np.isfinite(ys)
    kept = thin(Trace("", xs[known], ys[known]), int(x.length * _POINTS_PER_POINT))
    placed = np.column_stack([x.place(kept.times), y.place(kept.values)])
    placed = placed[np.isfinite(placed).all(axis=1)]
    if len(placed) < 2:
        return
    tenths = np.rint(placed * 10).astype(np.int64)
    # A level stretch of baseline needs only its ends.
    level = tenths[1:, 1] == tenths[:-1, 1]
    tenths = tenths[np.concatenate([[True], ~(level[1:] & level[:-1]), [True]])]
    path = ("%d %d m\n" + "%d %d l\n" * (len(tenths) - 1)) % tuple(tenths.ravel().tolist())
    paint = f"{line.fill} rg {path} f" if line.fill else f"{line.colour} RG {line.width * 10:.0f} w 1 j {path} S"
    page.marks.append(f"q 0.1 0 0 0.1 0 0 cm {paint} Q")


def _points(page: Page, points: Points, x: _Axis, y: _Axis) -> None:
    placed = zip(x.place(points.x).tolist(), y.place(points.y).tolist(), strict=True)
    # A line of no length with round caps is a dot, at a tenth of the cost of four curves.
    dots = " ".join(f"{a:.1f} {b:.1f} m {a + 0.01:.2f} {b:.1f} l" for a, b in placed if math.isfinite(a + b))
    if dots:
        centres = f"1 1 1 RG 2.4 w {dots} S" if points.hollow else ""
        page.marks.append(f"q 1 J {points.colour} RG 3.6 w {dots} S {centres} Q")


def _labels(page: Page, labels: list[Label], x: _Axis, y: _Axis) -> None:
    size = 5.4
    taken: list[float] = []
    places = zip(x.place([one.x for one in labels]).tolist(), y.place([one.y for one in labels]).tolist(), strict=True)
    for label, (at, level) in zip(labels, places, strict=True):
        if not x.start <= at <= x.start + x.length or any(abs(at - other) < size for other in taken):
            continue
        text = printable(label.text)
        highest = y.start + y.length - 2 - ems(text) * size
        if highest < y.start:
            continue
        taken.append(at)
        if level + 3 <= highest:
            page.turned_text(at + size * 0.3, max(level, y.start) + 3, text, size)
        else:
            page.turned_text(at - 2.5, highest, text, size)
