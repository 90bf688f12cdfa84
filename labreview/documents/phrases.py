"""The words and figures that the narrative, the checklist and the reports share."""

from collections.abc import Iterable
from datetime import datetime
from math import isfinite
from zoneinfo import ZoneInfo

from labreview.chemistry.rounding import plain, significant
from labreview.methods import bench
from labreview.methods.definition import Method

QUALIFIERS = {
    "U": "Not detected at or above the limit shown.",
    "UJ": "Not detected, and the limit shown is an estimate.",
    "J": "Detected, and the concentration is an estimate.",
    "J+": "Detected, and the concentration is an estimate that may be high.",
    "J-": "Detected, and the concentration is an estimate that may be low.",
    "NJ": "The identification is tentative, and the concentration is an estimate.",
    "R": "Rejected. The result is unusable, and the analyte may or may not be present.",
}
FLAGS = {
    "U": "Not detected.",
    "J": "Between the method detection limit and the reporting limit.",
    "B": "Also found in an associated blank. Blanks are never subtracted.",
    "D": "From a dilution. The reporting limit is raised by the same factor.",
    "E": "Above the calibration's range.",
    "H": "Analysed after the holding time.",
    "M": "Manually integrated.",
}
INJECTION_TYPES = {key: kind.short for key, kind in bench.INJECTION_TYPES.items()}
SAMPLE_TYPES = {"field": "Field sample", "field_duplicate": "Field duplicate", "field_blank": "Field blank"}


def qualifier_legend(methods: Iterable[Method]) -> dict[str, tuple[str, str]]:
    """For each qualifier: how these methods print it, and what it means."""
    legend = {}
    every = list(methods)
    for qualifier, meaning in QUALIFIERS.items():
        own = [code.meaning for method in every for code in method.codes if code.qualifier == qualifier]
        printed = ", ".join(dict.fromkeys(method.printed(qualifier) for method in every)) or qualifier
        standard = f" In this report's text and electronic deliverables it is {qualifier}." * (printed != qualifier)
        legend[qualifier] = printed, (" ".join(dict.fromkeys(filter(None, own))) or meaning) + standard
    return legend


def listed(names: Iterable[str]) -> str:
    """ "A, B and C", each once. Chemical names hold commas, so those take semicolons."""
    items = list(dict.fromkeys(names))
    if len(items) < 3:
        return " and ".join(items)
    if any("," in item for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return f"{', '.join(items[:-1])} and {items[-1]}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def sentence(text: str) -> str:
    """On one line, with a full stop."""
    text = " ".join(text.split())
    return text if not text or text[-1] in ".!?" else f"{text}."


def unit_name(unit: str) -> str:
    return "µg" + unit[2:] if unit.startswith("ug") else unit


def figure(value: float | None, figures: int = 3) -> str:
    """A measured value, with its trailing zeros."""
    return "" if value is None else significant(value, figures) if isfinite(value) else str(value)


def entered(value: float | None) -> str:
    """A value that someone recorded, as they wrote it."""
    return "" if value is None else plain(value, 10)


def fixed(value: float | None, places: int = 1, *, signed: bool = False) -> str:
    if value is None:
        return ""
    return f"{value:{'+' if signed and round(value, places) else ''}z,.{places}f}"


def area_of(area: float | None) -> str:
    return "" if area is None else fixed(area, 0) if abs(area) >= 1000 or area % 1 == 0 else figure(area, 4)


def amount(value: float, unit: str) -> str:
    return f"{plain(value)}{'' if unit.startswith('%') else ' '}{unit_name(unit)}".strip()


def _day(moment: datetime | None, zone: str) -> str:
    return "" if moment is None else f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d}"


def minute(moment: datetime | None, zone: str) -> str:
    return "" if moment is None else f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}"


def stamp(moment: datetime | None, zone: str) -> str:
    return "" if moment is None else f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M:%S %Z}"


def days(moments: Iterable[datetime | None], zone: str) -> str:
    """ "on 2026-03-04", "from 2026-03-04 to 2026-03-06", or nothing."""
    known = sorted({_day(moment, zone) for moment in moments if moment})
    return "" if not known else f"on {known[0]}" if len(known) == 1 else f"from {known[0]} to {known[-1]}"
