"""Numbers as people type them and data systems print them: decimal commas, thousands separators and units."""

import math
import re
import unicodedata
from collections.abc import Iterable

_NUMBER = re.compile(r"([+-]?)((?:\d|[.,]\d)(?:[.,]?\d|[ '’]\d{3}(?!\d))*+\.?)([eE][+-]?\d{1,3})? ?(.*)", re.ASCII)
_BOTH_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"-?\d{1,15}(?:\.\d{1,20})?", re.ASCII)
_OTHER = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}


class CellError(ValueError):
    """Why one cell cannot be read."""


def _parts(text: str) -> tuple[str, str, str, str] | None:
    if not text.isascii():
        # NFKC would turn the 2 of "10²" into a digit.
        text = "".join(c if c in "¹²³⁰⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
        text = text.replace("−", "-").replace("–", "-")
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    return (match[1], match[2], match[3] or "", match[4]) if match else None


def mark_shown(text: str) -> str | None:
    """The decimal mark that this number proves, if it proves one."""
    parts = _parts(text.lstrip("<> "))
    if not parts:
        return None
    digits = parts[1]
    marks = [c for c in digits if c in ".,"]
    if not marks or (_BOTH_WAYS.fullmatch(digits) and not parts[2]):
        return None
    return _OTHER[marks[0]] if len(marks) > 1 and len(set(marks)) == 1 else marks[-1]


def marks_shown(texts: Iterable[str]) -> list[str]:
    return [mark for text in texts if ("." in text or "," in text) and (mark := mark_shown(text))]


def reads_both_ways(text: str) -> bool:
    parts = _parts(text.lstrip("<> "))
    return bool(parts and not parts[2] and _BOTH_WAYS.fullmatch(parts[1]))


def read_number(text: str, mark: str | None) -> tuple[float, str]:
    """The value, and whatever follows it. `mark` is the decimal mark, where that is known."""
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text), ""
    parts = _parts(text)
    if not parts:
        cause = "is a spreadsheet error" if text.startswith("#") else "is not a number"
        raise CellError(f"“{text[:60]}” {cause}")
    sign, digits, exponent, rest = parts
    shown = mark_shown(text)
    if shown and mark and shown != mark:
        raise CellError(f"“{text}” does not fit the decimal {MARK_NAMES[mark]} of the column's other numbers")
    if not mark and reads_both_ways(text):
        whole, fraction = re.split("[.,]", digits)
        raise CellError(
            f"“{text}” may be {whole}{fraction} or {whole} and {fraction} thousandths, and nothing else in the file "
            "settles it; set the laboratory's decimal mark, or write it without a thousands separator or with a "
            "fourth decimal"
        )
    whole, _, fraction = digits.partition(shown or mark or ".")
    groups = re.split("[.,'’ ]", whole)
    grouped = len(groups) == 1 or (1 <= len(groups[0]) <= 3 and all(len(group) == 3 for group in groups[1:]))
    if not grouped or (fraction and not fraction.isdigit()):
        raise CellError(f"“{text}” is not a number")
    value = float(f"{sign}{''.join(groups)}.{fraction}{exponent}")
    if not math.isfinite(value):
        raise CellError(f"“{text}” is too large")
    return value, rest


def last_place(text: str, mark: str) -> float | None:
    """What a number was rounded to: 0.01 for 12.50."""
    parts = _parts(text)
    if not parts:
        return None
    step = float(f"1e{int(parts[2][1:] or 0) - len(parts[1].partition(mark)[2])}")
    return step if 0 < step < math.inf else None
