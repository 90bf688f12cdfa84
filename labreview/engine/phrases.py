"""Small pieces of the sentences that checks are written in.

Signed packages hold those sentences, so this wording is kept apart from the reports' (`documents/phrases.py`).
"""

from collections.abc import Iterable
from functools import lru_cache

from labreview.chemistry.rounding import compare, plain

UNTIMED = "no times of injection are recorded"
_MODELS = {
    "average": "mean response factor",
    "linear_origin": "line through zero",
    "linear": "linear",
    "lowest_standard": "lowest standard's factor",
}


def listing(names: Iterable[str], most: int = 8) -> str:
    """`a, b and c`; a long list ends in `and 12 others`."""
    items = list(dict.fromkeys(names))
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: float, noun: str) -> str:
    return f"{plain(number) if number else 'no'} {noun}{'s' * (number not in (0, 1))}"


def shown(value: float, *limits: float | None, figures: int = 3) -> str:
    """With more figures where rounding would seem to put the value on a limit that it is not on, or across one."""
    for limit in limits:
        while (
            limit is not None and figures < 9 and compare(float(f"{value:.{figures}g}"), limit) != compare(value, limit)
        ):
            figures += 1
    return plain(value, figures)


@lru_cache(maxsize=512)
def bounds(low: float | None, high: float | None, unit: str = "", strict: bool = False) -> str:
    """`80 to 120%`, `under 2`, `at least 4`."""
    unit = unit if unit in ("", "%") else f" {unit}"
    if low is not None and high is not None:
        return f"over {plain(low)} and under {plain(high)}{unit}" if strict else f"{plain(low)} to {plain(high)}{unit}"
    if high is not None:
        return f"{'under' if strict else 'at most'} {plain(high)}{unit}"
    return "" if low is None else f"{'above' if strict else 'at least'} {plain(low)}{unit}"


def duration(hours: float, limit: float | None = None) -> str:
    if abs(hours) < 72:
        return f"{shown(hours, limit)} hours"
    return f"{shown(hours / 24, limit and limit / 24)} days"


def model_name(model: str, weighting: str = "") -> str:
    name = _MODELS.get(model, model)
    return name if weighting in ("", "none") else f"{name}, weighted {weighting.replace('x2', 'x²')}"


def fold(figure: str, tidy: bool) -> str:
    """`a 20-fold`, `an 80-fold`."""
    whole = figure.partition(".")[0]
    vowel = whole.startswith("8") or (whole[:2] in ("11", "18") and len(whole) % 3 == 2)
    return f"{'an' if vowel and tidy else 'a'} {figure}-fold"


def micro(text: str) -> str:
    """Data spell µg as ug, and sentences do not."""
    return text.replace(" ug/", " µg/")


def upper_first(text: str) -> str:
    """Only for text that starts with an ordinary word: the case of a chemical's prefix has meaning."""
    return text[:1].upper() + text[1:]
