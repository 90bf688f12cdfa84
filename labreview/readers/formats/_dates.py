"""Acquisition times as data systems print them, and how one that reads two ways is settled."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from labreview.readers.clocks import ORDER_NAMES, full_year, hour_of_day, instants, month_named, short_month
from labreview.readers.source import Conventions

_COMPACT = re.compile(r"(\d{4}),?(\d\d),?(\d\d),?(\d\d):?(\d\d):?(\d\d) ?(?:([-+]) ?(\d{1,2}?)(\d\d))?")
_CLOCK = re.compile(
    r"(\d{1,2}): ?(\d{1,2})(?:: ?(\d{1,2})(?:\.\d+)?)?\s*(?:([ap])\.?\s?m\.?)?(?:\s*([-+])(\d\d):?(\d\d))?"
)
_UTC = re.compile(r"(?<![a-z])(z|utc|gmt)$")
_IDLE_WORDS = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|(mo|di|mi|do|fr|sa|so)\b)|\b(at|um)\b|(?<=\d)(st|nd|rd|th)\b|[年月日]"
)
_YEARS = range(1970, 2100)


@dataclass(frozen=True)
class Moment:
    time: datetime | None = None
    zone_stated: bool = False
    note: str = ""


def readings(text: str) -> dict[str, datetime]:
    """Each possible reading by its order: "mdy", "dmy", or "" where the spelling leaves no choice."""
    text = _UTC.sub("+0000", text.strip().casefold()[:80])
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = map(int, compact.groups()[:6])
        return _valid({"": (year, month, day)}, (hour, minute, second), compact.groups()[6:])
    clock = _CLOCK.search(text)
    if not clock:
        return {}
    hour = int(clock[1])
    if hour <= 12:
        hour = hour_of_day(hour, clock[4])
    elif clock[4] == "a":
        return {}
    rest = _IDLE_WORDS.sub(" ", text[: clock.start()].removesuffix("t") + " " + text[clock.end() :])
    return _valid(_days(rest), (hour, int(clock[2]), int(clock[3] or 0)), clock.groups()[4:])


def _days(text: str) -> dict[str, tuple[int, int, int]]:
    """No word is passed over: it may name a zone, or say "afternoon" in another language."""
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if len(words) == 1 and len(numbers) == 2 and (month := month_named(words[0][:3])):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return {"": (full_year(year), month, int(day))}
    if words or len(numbers) != 3:
        return {}
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return {"": (first, second, third)}
    return {"mdy": (full_year(numbers[2]), first, second), "dmy": (full_year(numbers[2]), second, first)}


def _valid(
    days: dict[str, tuple[int, int, int]], clock: tuple[int, int, int], offset: tuple[str | None, ...]
) -> dict[str, datetime]:
    found = {}
    for order, day in days.items():
        with suppress(ValueError, OverflowError):
            sign, hours, minutes = offset
            shift = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
            zone = timezone(-shift if sign == "-" else shift) if sign else None
            if day[0] in _YEARS:
                found[order] = datetime(*day, *clock, tzinfo=zone)
    return found


def shown_order(texts: Iterable[str]) -> str:
    """The order that these dates prove, by a day above 12; empty if none does, or if they disagree."""
    orders = {next(iter(found)) for found in map(readings, set(texts)) if len(found) == 1} - {""}
    return orders.pop() if len(orders) == 1 else ""


def settle(text: str, *, own_order: str, others_order: str, names: str, conventions: Conventions) -> Moment:
    if not text.strip():
        return Moment()
    text = " ".join(text.split())[:80]
    found = readings(text)
    if not found:
        return Moment(
            note=f"The time of acquisition, {text!r}, is not a possible date and time, or holds a word that labreview "
            "does not know, so it was left unread."
        )
    if len(set(found.values())) == 1:
        return _zoned(next(iter(found.values())), conventions, "")
    named = [order for order, time in found.items() if _is_named(time.date(), names)]
    for order, ground in (
        (own_order, "as other dates in the file are written"),
        (named[0] if len(named) == 1 else "", "as the date in the file's name shows"),
        (others_order, "as dates in the other files of this format are written"),
        (conventions.date_order, "by the laboratory's setting"),
    ):
        if order:
            return _zoned(
                found[order], conventions, f"Dates that read both ways were read {ORDER_NAMES[order]}, {ground}."
            )
    first, second = (f"{time.day} {time:%B %Y}" for time in found.values())
    return Moment(
        note=f"The time of acquisition, {text!r}, reads both as {first} and as {second}, so it was left unread. "
        "Set the laboratory's date order, or give the time in the sequence."
    )


def _is_named(day: date, names: str) -> bool:
    month, year = short_month(day.month), f"({day.year // 100})?{day:%y}"
    spellings = rf"0?{day.day}[-_ ]?{month}[-_ ]?{year}|{day.year}[-_]?{day:%m}[-_]?{day:%d}"
    return re.search(rf"(?<!\d)({spellings})(?!\d)", names.casefold()) is not None


def _zoned(time: datetime, conventions: Conventions, note: str) -> Moment:
    if time.tzinfo:
        return Moment(time, True, note)
    zone = ZoneInfo(conventions.zone)
    shown = instants(time, zone)
    if len(shown) == 1:
        return Moment(time.replace(tzinfo=zone), False, note)
    return Moment(
        note=f"{time:%Y-%m-%d %H:%M} {'came twice' if shown else 'never came'} in {conventions.zone}, as the clocks "
        "changed, so it was left unread. Give the time, with its offset from UTC, in the sequence."
    )
