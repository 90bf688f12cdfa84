"""Tables whose columns fit their contents. Long text wraps, and a row taller than a page runs on to the next."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from labreview.documents.pdf import page as colours
from labreview.documents.pdf.page import Align, Page
from labreview.documents.pdf.typeface import ems, printable, wrap

Tone = Literal["", "strong", "muted", "warn", "fail"]

_PAD = 4.0
_SMALLEST = 6.0
_LONGEST_WORD = 13.0  # in ems: a longer word may be broken to make room
_TONES: dict[Tone, tuple[bool, str, str]] = {  # bold, colour, fill
    "": (False, colours.INK, ""),
    "strong": (True, colours.INK, ""),
    "muted": (False, colours.MUTED, ""),
    "warn": (True, colours.AMBER, colours.AMBER_TINT),
    "fail": (True, colours.RED, colours.RED_TINT),
}


class Column(NamedTuple):
    title: str
    align: Align = "left"
    optional: bool = False  # left out where every cell is empty


class Cell(NamedTuple):
    text: str
    tone: Tone = ""


class Band(NamedTuple):
    """A title across the whole table, for the rows under it."""

    text: str


Row = Sequence[str | Cell] | Band


def right(title: str, *, optional: bool = False) -> Column:
    return Column(title, "right", optional)


def optional(title: str) -> Column:
    return Column(title, "left", True)


class Strip(NamedTuple):
    """A row broken into lines."""

    cells: list[tuple[list[str], Tone]]
    lines: int
    kind: Literal["head", "band", "row"]

    def split(self, lines: int) -> tuple["Strip", "Strip"]:
        first = Strip([(text[:lines], tone) for text, tone in self.cells], lines, self.kind)
        return first, Strip([(text[lines:], tone) for text, tone in self.cells], self.lines - lines, self.kind)


class Table:
    def __init__(
        self,
        columns: Sequence[str | Column],
        rows: Iterable[Row],
        width: float,
        *,
        size: float = 8.0,
        shares: Sequence[float] = (),
    ) -> None:
        heads = [Column(column) if isinstance(column, str) else column for column in columns]
        body = [row if isinstance(row, Band) else _cells(row, len(heads)) for row in rows]
        plain = [row for row in body if not isinstance(row, Band)]
        kept = [at for at, head in enumerate(heads) if not head.optional or any(row[at][0] for row in plain)]
        self._columns = [heads[at] for at in kept]
        self._width = width
        self.size = size
        self._indents = [0.0] * len(kept)
        titles = [printable(head.title) for head in self._columns]
        if shares:
            self._widths = [width * share / sum(shares) for share in shares]
        else:
            self._fit(titles, [{row[at] for row in plain} for at in kept])
        self.leading = self.size * 1.2
        self.head = self._strip([(title, "strong") for title in titles], "head") if any(titles) else None
        self.strips = [
            self._band(row) if isinstance(row, Band) else self._strip([row[at] for at in kept], "row") for row in body
        ]

    def height(self, strip: Strip | None) -> float:
        if strip is None:
            return 0.0
        return strip.lines * self.leading + self.size * (0.4 if strip.kind == "row" else 0.7)

    def draw(self, page: Page, strip: Strip, left: float, top: float) -> None:
        height = self.height(strip)
        bottom = top - height
        first = top - (height - strip.lines * self.leading) / 2 - self.size * 0.9
        if strip.kind != "row":
            page.fill((left, bottom, self._width, height), colours.ACCENT if strip.kind == "head" else colours.TINT)
        x = left
        for (lines, tone), column, width, indent in zip(
            strip.cells, self._columns, self._widths, self._indents, strict=False
        ):
            bold, colour, fill = _TONES[tone]
            y, align = first, column.align
            if strip.kind == "head":
                colour, y = colours.WHITE, first - (strip.lines - len(lines)) * self.leading
            elif strip.kind == "band":
                colour, align = colours.ACCENT, "left"
            elif fill and any(lines):
                page.fill((x, bottom, width, height - 0.2), fill)
            at = x + _PAD + indent if align == "left" else x + width - _PAD if align == "right" else x + width / 2
            for line in lines:
                page.text(at, y, line, self.size, bold=bold, colour=colour, align=align)
                y -= self.leading
            x += width
        if strip.kind == "row":
            page.line(left, bottom, left + self._width, bottom, colours.RULE, 0.3)

    def _fit(self, titles: list[str], contents: list[set[tuple[str, Tone]]]) -> None:
        """Each column gets its longest word, then room for whole cells, then for whole titles."""
        least, wanted, ideal = [], [], []
        for title, cells in zip(titles, contents, strict=True):
            lines = [(line, _TONES[tone][0]) for text, tone in cells for line in text.split("\n")]
            words = [
                ems(word, bold) for line, bold in [*lines, (title.replace("\n", " "), True)] for word in line.split(" ")
            ]
            least.append(max(min(max(words), _LONGEST_WORD), 1.0))
            wanted.append(max([least[-1], *(ems(line, bold) for line, bold in lines)]))
            ideal.append(max(wanted[-1], *(ems(line, True) for line in title.split("\n"))))
        inside = self._width - 2 * _PAD * len(titles)
        # Slightly smaller type reads better than names and dates that wrap.
        if sum(wanted) * self.size > inside >= sum(wanted) * (self.size - 1.2):
            self.size = int(10 * inside / sum(wanted)) / 10
        self.size = max(_SMALLEST, min(self.size, int(10 * inside / sum(least)) / 10))
        room = inside / self.size
        if room < sum(least):
            widths = _grow([1.0] * len(least), least, room)
        else:
            widths = _grow(_grow(least, wanted, room), ideal, room)
        spare = (room - sum(widths)) / len(widths)
        self._widths = [(width + spare) * self.size + 2 * _PAD for width in widths]
        # Spare room also parts words from the figures on their left.
        for at, (before, column) in enumerate(pairwise(self._columns), 1):
            if (before.align, column.align) == ("right", "left") and column.title != "Units":
                self._indents[at] = min(0.6 * spare * self.size, 16)

    def _strip(self, cells: list[tuple[str, Tone]], kind: Literal["head", "row"]) -> Strip:
        broken = [
            (wrap(text, width - 2 * _PAD, self.size, _TONES[tone][0]), tone)
            for (text, tone), width in zip(cells, self._widths, strict=True)
        ]
        return Strip(broken, max(len(lines) for lines, _ in broken), kind)

    def _band(self, band: Band) -> Strip:
        lines = wrap(printable(band.text), self._width - 2 * _PAD, self.size, True)
        return Strip([(lines, "strong")], len(lines), "band")


def _cells(row: Sequence[str | Cell], count: int) -> list[tuple[str, Tone]]:
    if len(row) != count:
        raise ValueError(f"a row has {len(row)} cells for {count} columns")
    return [(printable(cell), "") if isinstance(cell, str) else (printable(cell.text), cell.tone) for cell in row]


def _grow(widths: list[float], targets: list[float], room: float) -> list[float]:
    """Shares out the room, serving first the columns that need least of it."""
    grown = list(widths)
    spare = room - sum(widths)
    order = sorted(range(len(widths)), key=lambda at: targets[at] - widths[at])
    for served, at in enumerate(order):
        extra = max(0.0, min(targets[at] - widths[at], spare / (len(order) - served)))
        grown[at] += extra
        spare -= extra
    return grown
