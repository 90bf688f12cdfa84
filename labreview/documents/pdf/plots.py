"""Vector plots: lines, points, limits and labels on linear or logarithmic axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labreview.chemistry.traces import Trace, thin
from labreview.documents.pdf.page import ACCENT, BLUE, FAINT, INK, MUTED, RED, RULE, Box, Page
from labreview.documents.pdf.typeface import ems, printable, wrap

AXIS_HEIGHT = 17  # under a plot, for its figures and its label
_SIZE = 6.2
_LABEL_SIZE = 5.4
_LONGEST_LABEL = 72
_LEADER = 9
_POINTS_PER_POINT = 3  # of a line, for each printer's point of width
_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Line:
    """Long lines must run from left to right: they are thinned, keeping every peak and valley."""

    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    width: float = 0.7
    dash: str = ""  # lengths on and off, in tenths of a point
    fill: str = ""  # shades the area between the line and the chord that joins its ends


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    colour: str = ACCENT
    hollow: bool = False


@dataclass(frozen=True)
class Bars:
    """Upright from zero. The tallest are named by their place."""

    x: Sequence[float]
    y: Sequence[float]


@dataclass(frozen=True)
class Limit:
    """A horizontal line across the plot."""

    y: float
    colour: str = RED
    dashed: bool = True


@dataclass(frozen=True)
class Label:
    """Stands above the plot, with a line to its point. Where there is no room for all, the first are printed."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, kw_only=True)
class Plot:
    title: str = ""
    note: str = ""
    x_label: str = ""
    y_label: str = ""
    marks: Sequence[Line | Points | Bars | Limit | Label] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    key: Sequence[tuple[str, Line]] = ()  # names for lines, in a row above the plot
    bare: bool = False  # it stands on another plot with the same x axis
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
    top -= _key(page, plot.key, left + 34, top)
    labels = [mark for mark in plot.marks if isinstance(mark, Label)]
    longest = max((ems(printable(label.text)) * _LABEL_SIZE + _LEADER for label in labels), default=0)
    top -= min(longest, _LONGEST_LABEL + _LEADER)
    series = [mark for mark in plot.marks if isinstance(mark, Line | Points)]
    limits = np.array([mark.y for mark in plot.marks if isinstance(mark, Limit)], dtype=np.float64)
    x = _Axis([np.asarray(mark.x, dtype=np.float64) for mark in series], plot.x_range, plot.log_x)
    y = _Axis([limits, *(np.asarray(mark.y, dtype=np.float64) for mark in series)], plot.y_range)
    y.start = bottom + (2 if plot.bare else 2 + AXIS_HEIGHT if plot.x_label else 11)
    y.length = max(top - (1 if plot.note and not plot.title else 4) - y.start, 10)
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
        elif isinstance(mark, Bars):
            _bars(page, mark, x, y)
        elif isinstance(mark, Limit):
            level = float(y.place(mark.y))
            page.line(x.start, level, x.start + x.length, level, mark.colour, 0.5, mark.dashed)
    page.unclip()
    _labels(page, labels, x, y)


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
        page.text(at, y.start - 8.5, "" if plot.bare else text, _SIZE, colour=MUTED, align="centre")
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
    paint = (
        f"{line.fill} rg {path} f"
        if line.fill
        else f"{line.colour} RG {line.width * 10:.0f} w [{line.dash}] 0 d 1 j {path} S"
    )
    page.marks.append(f"q 0.1 0 0 0.1 0 0 cm {paint} Q")


def _points(page: Page, points: Points, x: _Axis, y: _Axis) -> None:
    placed = zip(x.place(points.x).tolist(), y.place(points.y).tolist(), strict=True)
    # A line of no length with round caps is a dot, at a tenth of the cost of four curves.
    dots = " ".join(f"{a:.1f} {b:.1f} m {a + 0.01:.2f} {b:.1f} l" for a, b in placed if math.isfinite(a + b))
    if dots:
        centres = f"1 1 1 RG 2.4 w {dots} S" if points.hollow else ""
        page.marks.append(f"q 1 J {points.colour} RG 3.6 w {dots} S {centres} Q")


def _bars(page: Page, bars: Bars, x: _Axis, y: _Axis) -> None:
    placed = list(zip(x.place(bars.x).tolist(), y.place(bars.y).tolist(), bars.x, strict=True))
    strokes = " ".join(f"{at:.1f} {y.start:.1f} m {at:.1f} {top:.1f} l" for at, top, _ in placed)
    page.marks.append(f"{BLUE} RG 0.8 w {strokes} S")
    taken: list[tuple[float, float]] = []
    for at, top, place in sorted(placed, key=lambda bar: -bar[1])[:10]:
        text = f"{place:g}"
        reach = ems(text) * _LABEL_SIZE / 2
        in_the_way = [other for other, other_top, _ in placed if other_top > top]
        for middle in (at, at - reach, at + reach):  # over its bar, or to one side of a taller one
            clear = all(abs(middle - other) > reach + 0.6 for other in in_the_way)
            if clear and all(abs(middle - other) > reach + other_reach + 1 for other, other_reach in taken):
                taken.append((middle, reach))
                page.text(middle, top + 1.2, text, _LABEL_SIZE, align="centre")
                break


def _key(page: Page, key: Sequence[tuple[str, Line]], left: float, top: float) -> float:
    """Gives the height that it takes."""
    for name, line in key:
        dash = " ".join(f"{int(length) / 10:g}" for length in line.dash.split())
        page.marks.append(
            f"q {line.colour} RG 0.8 w [{dash}] 0 d {left:.1f} {top - 4.5:.1f} m {left + 10:.1f} {top - 4.5:.1f} l S Q"
        )
        page.text(left + 12, top - 6.5, name, _SIZE, colour=MUTED)
        left += 17 + ems(name) * _SIZE
    return 5 if key else 0


def _labels(page: Page, labels: list[Label], x: _Axis, y: _Axis) -> None:
    places = zip(x.place([one.x for one in labels]).tolist(), y.place([one.y for one in labels]).tolist(), strict=True)
    inside = [
        (*place, one.text) for one, place in zip(labels, places, strict=True) if 0 <= place[0] - x.start <= x.length
    ]
    step, top = _LABEL_SIZE + 0.3, y.start + y.length
    shown = sorted(inside[: int(x.length / step)])
    for (at, level, text), moved in zip(shown, _spread([each[0] for each in shown], step, x), strict=True):
        foot = min(max(level, y.start) + 1.5, top)
        path = f"{at:.1f} {foot:.1f} m {at:.1f} {top:.1f} l {moved:.1f} {top + _LEADER - 2:.1f} l"
        page.marks.append(f"{RULE} RG 0.3 w {path} S")
        text = printable(text)
        size = min(_LABEL_SIZE, _LONGEST_LABEL / max(ems(text), 1))
        page.turned_text(moved + size * 0.3, top + _LEADER - 1, text, size)


def _spread(places: list[float], step: float, x: _Axis) -> list[float]:
    """Sorted places, moved as little as will put them `step` apart: each crowd is centred on its mean."""
    crowds: list[tuple[float, int]] = []  # where it would start, less the steps before it; and its size
    for number, place in enumerate(places):
        start, size = place - number * step, 1
        while crowds and crowds[-1][0] > start:
            earlier, count = crowds.pop()
            start, size = (earlier * count + start * size) / (count + size), count + size
        crowds.append((start, size))
    latest = x.start + x.length - len(places) * step + step / 2
    starts = (min(max(start, x.start), latest) for start, size in crowds for _ in range(size))
    return [start + number * step for number, start in enumerate(starts)]
