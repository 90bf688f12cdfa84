"""The embedded font: measuring text, and breaking it into lines."""

import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont


@cache
def font(bold: bool) -> TTFont:
    name = "SourceSansPro-Semibold" if bold else "SourceSansPro-Regular"
    loaded = TTFont(name, str(files("font_source_sans_pro") / "files" / f"{name}.ttf"), shapable=False)
    registerFont(loaded)
    return loaded


def printable(text: str) -> str:
    """A letter that the font lacks prints as its code point, so that two different names never look alike."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_letter, unicodedata.normalize("NFC", text.replace("\r\n", "\n"))))


@lru_cache(maxsize=4096)
def _letter(letter: str) -> str:
    if letter in "\n\u00a0":
        return letter
    if letter.isspace():
        return " "
    if letter.isprintable() and ord(letter) in font(False).face.charToGlyph:
        return letter
    return f"[U+{ord(letter):04X}]"


@lru_cache(maxsize=65536)
def ems(text: str, bold: bool = False) -> float:
    """The width of one printable line at size 1."""
    widths = font(bold).face.charWidths
    return float(sum(widths.get(ord(letter), 600) for letter in text)) / 1000


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """Breaks printable text at spaces, and inside a word only where it is wider than the line. Nothing is cut."""
    limit = width / size + 1e-6
    if "\n" not in text and len(text) < 200 and ems(text, bold) <= limit:
        return [text]
    space = ems(" ", bold)
    lines: list[str] = []
    for block in text.split("\n"):
        words: list[str] = []
        used = -space
        for whole in block.split(" "):
            for word in _pieces(whole, limit, bold):
                wide = ems(word, bold)
                if words and used + space + wide > limit:
                    lines.append(" ".join(words))
                    words, used = [], -space
                words.append(word)
                used += space + wide
        lines.append(" ".join(words))
    return lines


def _pieces(word: str, limit: float, bold: bool) -> list[str]:
    if ems(word, bold) <= limit:
        return [word]
    pieces = []
    start, used = 0, 0.0
    for at, letter in enumerate(word):
        wide = ems(letter, bold)
        if at > start and used + wide > limit:
            pieces.append(word[start:at])
            start, used = at, 0.0
        used += wide
    return [*pieces, word[start:]]
