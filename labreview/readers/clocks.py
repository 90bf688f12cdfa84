"""What tables and instrument files share about times: the order of a date, months, years, and clocks that change."""

from datetime import datetime, timedelta, timezone, tzinfo

ORDER_NAMES = {"mdy": "month first", "dmy": "day first"}
_MONTHS = "january february march april may june july august september october november december"
_OTHER_MONTHS = {"januar": 1, "februar": 2, "mär": 3, "märz": 3, "mrz": 3, "mai": 5, "maj": 5, "juni": 6, "juli": 7}
_OTHER_MONTHS |= {"okt": 10, "oktober": 10, "dez": 12, "dezember": 12}


def month_named(word: str) -> int | None:
    """From a name in lower case, whole or cut to three letters or more."""
    english = (month for month, name in enumerate(_MONTHS.split(), 1) if len(word) >= 3 and name.startswith(word))
    return next(english, _OTHER_MONTHS.get(word))


def short_month(month: int) -> str:
    """In English and lower case, whatever the machine's locale."""
    return _MONTHS.split()[month - 1][:3]


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 70 else 2000)


def hour_of_day(hour: int, half: str | None) -> int:
    """`half` is the "a" or "p" of a twelve-hour clock."""
    return hour % 12 + (12 if half == "p" else 0) if half else hour


def instants(wall: datetime, zone: tzinfo) -> list[datetime]:
    """When the clocks showed this: never if they skipped it, twice if they went back over it.

    Each has a fixed offset, as Python subtracts two times of one named zone by their clock faces.
    """
    if wall.tzinfo:
        return [wall]
    first, second = (with_fixed_offset(wall.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    return [first] if first == second else [first, second] if first < second else []


def with_fixed_offset(local: datetime) -> datetime:
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)
