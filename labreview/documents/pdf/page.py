"""One page's marks, kept as PDF operators until the number of pages is known.

Text is never parsed as markup. Coordinates are points from the bottom left.
"""

import re
from dataclasses import dataclass
from typing import Literal

from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from labreview.documents.pdf.typeface import ems, font

Align = Literal["left", "right", "centre"]
Box = tuple[float, float, float, float]  # left, bottom, width, height

LETTER = (612.0, 792.0)
MARGIN = 45.0

INK = "0.11 0.13 0.16"
MUTED = "0.38 0.42 0.47"
ACCENT = "0.09 0.23 0.38"
BLUE = "0.13 0.40 0.67"
RED = "0.68 0.11 0.11"
AMBER = "0.56 0.35 0"
WHITE = "1 1 1"
RULE = "0.80 0.83 0.86"
FAINT = "0.91 0.92 0.94"
TINT = "0.93 0.95 0.97"
RED_TINT = "0.99 0.91 0.90"
AMBER_TINT = "1 0.96 0.86"


class Pen:
    """Encodes text for one document's font subsets. Reports repeat their words, so each is encoded once."""

    def __init__(self, canvas: Canvas) -> None:
        # Canvas.drawString costs ten times as much, and ReportLab offers no public way to a subset's name.
        self._document = canvas._doc
        self._encoded: dict[tuple[str, float, bool], str] = {}
        self._forgot = False

    def encode(self, text: str, size: float, bold: bool) -> str:
        key = (text, size, bold)
        if (encoded := self._encoded.get(key)) is None:
            if len(self._encoded) > 50_000:
                self._encoded.clear()
                self._forgot = True
            face = font(bold)
            encoded = self._encoded[key] = " ".join(
                f"{face.getSubsetInternalName(subset, self._document)} {size:.2f} Tf <{codes.hex()}> Tj"
                for subset, codes in face.splitString(text, self._document)
            )
        return encoded

    def has_written(self, pattern: re.Pattern[str]) -> bool:
        return self._forgot or any(pattern.search(text) for text, _, _ in self._encoded)


@dataclass(frozen=True)
class Link:
    box: Box
    anchor: str


class Page:
    def __init__(self, pen: Pen, chapter: str = "", size: tuple[float, float] = LETTER) -> None:
        self.chapter = chapter
        self.width, self.height = size
        self.number = 0
        self.marks: list[str] = []
        self.images: list[tuple[ImageReader, Box]] = []
        self.links: list[Link] = []
        self._pen = pen

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        *,
        bold: bool = False,
        colour: str = INK,
        align: Align = "left",
    ) -> None:
        """`text` is one printable line, and `y` its baseline."""
        if not text:
            return
        if align != "left":
            x -= ems(text, bold) * size * (1 if align == "right" else 0.5)
        self.marks.append(f"BT {colour} rg {x:.1f} {y:.1f} Td {self._pen.encode(text, size, bold)} ET")

    def turned_text(
        self, x: float, y: float, text: str, size: float, *, turn: tuple[float, float] = (0, 1), colour: str = INK
    ) -> None:
        """`turn` is the cosine and sine of the angle; the default reads upwards."""
        cos, sin = turn
        shown = self._pen.encode(text, size, False)
        self.marks.append(f"BT {colour} rg {cos} {sin} {-sin} {cos} {x:.1f} {y:.1f} Tm {shown} ET")

    def line(
        self, x1: float, y1: float, x2: float, y2: float, colour: str = RULE, width: float = 0.4, dashed: bool = False
    ) -> None:
        path = f"{colour} RG {width} w {x1:.1f} {y1:.1f} m {x2:.1f} {y2:.1f} l S"
        self.marks.append(f"[2 2] 0 d {path} [] 0 d" if dashed else path)

    def fill(self, box: Box, colour: str) -> None:
        self.marks.append(f"{colour} rg {_rectangle(box)} f")

    def outline(self, box: Box, colour: str = RULE, width: float = 0.5) -> None:
        self.marks.append(f"{colour} RG {width} w {_rectangle(box)} S")

    def clip(self, box: Box) -> None:
        self.marks.append(f"q {_rectangle(box)} W n")

    def unclip(self) -> None:
        self.marks.append("Q")

    def pack(self) -> None:
        """Thousands of small strings take several times the memory of one."""
        self.marks = ["\n".join(self.marks)]


def _rectangle(box: Box) -> str:
    return "{:.1f} {:.1f} {:.1f} {:.1f} re".format(*box)
