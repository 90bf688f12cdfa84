"""Dates and times as people, spreadsheets and data systems write them, placed in the laboratory's zone."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from labreview.readers.clocks import ORDER_NAMES, full_year, hour_of_day, instants, month_named, with_fixed_offset
from labreview.readers.numbers import CellError

_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?:^|[ ,_]+)(?:at |um )?)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[ap]\.?m\b))"
    r" ?(?:([ap])\.?m\.?)? ?(?:(?:utc|gmt)?([+-]\d\d?):?(\d\d)?|([a-z]{1,5}))?$"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ t]\d\d:\d\d(?::\d\d)?")
_SERIAL = re.compile(r"\d{5}(?:[.,](\d+))?")
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? ")
_RESPELLINGS = (
    # ANDI's stamp, with or without its marks: 20260314130507-500
    (
        re.compile(r"^(\d{4}),?(\d\d),?(\d\d),?(\d\d):?(\d\d):?(\d\d) ?(?:([-+]) ?(\d{3,4})|(z))?$"),
        r"\1-\2-\3 \4:\5:\6\7\8\9",
    ),
    (re.compile(r"(?<=\d): (\d)\b"), r":0\1"),  # padded with spaces: 13: 5: 7
    (re.compile(r"(?<=\d): (?=\d\d)"), ":"),
    (re.compile(r"^(\w+ \d\d?) (\d\d?:\d\d:\d\d) (\d{4})$"), r"\1 \3 \2"),  # the year last
    (re.compile(r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d+[-/.]\w+[-/.]\d+)$"), r"\2 \1"),  # the time first
    (re.compile(r"\b([ap])\. m\b"), r"\1.m"),
)
_YEARS = range(1970, 2100)
_EXCEL_EPOCH = datetime(1899, 12, 30)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", text[:80]).lower().split()))
    if not _ISO.fullmatch(text):
        for spelling, plain in _RESPELLINGS:
            text = spelling.sub(plain, text)
    clock = _CLOCK.search(text)
    return (text[: clock.start()] if clock else text), clock


def order_shown(text: str) -> str | None:
    """ "mdy" or "dmy" where the date proves it; its separator where it reads both ways."""
    match = _NUMERIC.fullmatch(_split(text)[0])
    if not match or len(match[1]) > 2:
        return None
    first, second = int(match[1]), int(match[3])
    if first == second or min(first, second) > 12:
        return None
    return "dmy" if first > 12 else "mdy" if second > 12 else match[2]


def read_written(text: str, order: str | None, zone: tzinfo) -> datetime | date:
    """A date where no time of day is given; a time has a zone only where the text names one."""
    if serial := _SERIAL.fullmatch(text):
        return from_serial(float(text.replace(",", ".")), len(serial[1] or ""))
    day_text, clock = _split(text)
    try:
        day = _day(day_text, order, text)
        if not clock:
            return day
        return _zoned(datetime.combine(day, _time(clock)), clock, zone)
    except CellError:
        raise
    except (ValueError, OverflowError):
        raise CellError(f"“{text[:60]}” is not a date and time that exists; write it as 2026-03-24 14:30") from None


def readings(text: str, zone: tzinfo = UTC) -> dict[str, datetime]:
    """Each possible reading of a date with a time, by its order: "mdy", "dmy", or "" where the spelling settles it."""
    found = {}
    for order in ORDER_NAMES if order_shown(text) else ("",):
        with suppress(CellError):
            moment = read_written(text, order or None, zone)
            if isinstance(moment, datetime) and moment.year in _YEARS:
                found[order] = moment.replace(microsecond=0)
    return found


def read_clock(text: str) -> time:
    """A time of day that stands in a column of its own; field sheets write 0930."""
    clock = _split(re.sub(r"^(\d?\d)(\d\d)$", r"\1:\2", text))[1]
    try:
        if clock and clock.start() == 0 and not (clock[6] or clock[8]):
            return _time(clock)
    except ValueError:
        pass
    raise CellError(f"“{text[:60]}” is not a time of day; write it as 14:30")


def from_serial(days: float, decimals: int = 9) -> datetime | date:
    """Excel counts days from 1900. A rounded count stands for the whole minute that it cannot be told from."""
    if not 25_569 <= days < 73_051:
        raise CellError(f"{days:g} is not a date; write it as 2026-03-24 14:30")
    if days == int(days):
        return (_EXCEL_EPOCH + timedelta(days=days)).date()
    seconds = days * 86_400
    minute = round(seconds / 60) * 60
    whole = minute if abs(seconds - minute) <= 43_200 / 10 ** min(decimals, 9) else round(seconds)
    return _EXCEL_EPOCH + timedelta(seconds=whole)


def _day(text: str, order: str | None, whole: str) -> date:
    if match := re.fullmatch(r"(\d{4})年?(\d\d?)月(\d\d?)日|(\d{4})(\d\d)(\d\d)", text):
        return date(*(int(part) for part in match.groups() if part))
    if match := _NUMERIC.fullmatch(text):
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return date(first, second, third)
        shown = order_shown(text)
        if shown in ORDER_NAMES and order and shown != order:
            raise CellError(f"“{whole}” is {ORDER_NAMES[shown]}, but the file's other dates are {ORDER_NAMES[order]}")
        if shown and shown not in ORDER_NAMES and not order:
            raise CellError(
                f"“{whole}” reads both month first and day first, and no other date settles it; "
                "set the laboratory's date order, or write it as year-month-day"
            )
        month, day = (second, first) if (order or shown) == "dmy" else (first, second)
        return date(_year(match[4]), month, day)
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    figures = [word for word in words if word.isdigit()]
    names = [word for word in words if not word.isdigit()]
    if len(figures) == 2 and len(names) == 1 and (named := month_named(names[0])):
        year, day_of_month = figures if len(figures[0]) == 4 else figures[::-1]
        return date(_year(year), named, int(day_of_month))
    raise CellError(f"“{whole[:60]}” is not a date; write it as 2026-03-24 14:30")


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    return full_year(text)


def _time(clock: re.Match[str]) -> time:
    hour = int(clock[1])
    if hour <= 12:
        hour = hour_of_day(hour, clock[5])
    elif clock[5] == "a":
        raise ValueError(clock[1])
    return time(hour, int(clock[2] or 0), int(clock[3] or 0), int((clock[4] or "")[:6].ljust(6, "0")))


def _zoned(wall: datetime, clock: re.Match[str], zone: tzinfo) -> datetime:
    if clock[6]:
        offset = timedelta(hours=abs(int(clock[6])), minutes=int(clock[7] or 0))
        return wall.replace(tzinfo=timezone(-offset if clock[6][0] == "-" else offset))
    if not (name := (clock[8] or "").upper()):
        return wall
    if name in ("Z", "UTC", "GMT"):
        return wall.replace(tzinfo=UTC)
    for fold in (0, 1):
        if (local := wall.replace(tzinfo=zone, fold=fold)).tzname() == name:
            return with_fixed_offset(local)
    raise CellError(f"{name} is not the laboratory's zone ({zone}) on that day; give the offset, such as -05:00")


def place(walls: list[datetime | None], zone: tzinfo, *, in_order: bool) -> list[datetime | CellError | None]:
    """Gives each time its offset. In a sequence, the step backwards shows where the clocks went back."""
    options = [instants(wall, zone) if wall else [] for wall in walls]
    twice = [i for i, found in enumerate(options) if len(found) == 2]
    for day in {options[i][0].date() for i in twice} if in_order else ():
        night = [i for i in twice if options[i][0].date() == day]
        span = [found for found in options[max(night[0] - 1, 0) : night[-1] + 2] if found]
        steps = [n for n in range(1, len(night)) if options[night[n]][0] <= options[night[n - 1]][0]]
        if len(steps) == 1 and span[0][0] <= span[-1][-1]:
            for n, i in enumerate(night):
                options[i] = [options[i][n >= steps[0]]]
    placed: list[datetime | CellError | None] = []
    for wall, found in zip(walls, options, strict=True):
        if wall is None or len(found) == 1:
            placed.append(found[0] if found else None)
        elif found:
            either = " or ".join(moment.isoformat(" ", "minutes") for moment in found)
            placed.append(CellError(f"the clocks in {zone} went back, so this time came twice; write {either}"))
        else:
            placed.append(CellError(f"{wall:%Y-%m-%d %H:%M} never came in {zone}: the clocks went forward over it"))
    return placed
