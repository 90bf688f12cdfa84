"""What tables and instrument files share about times: the order of a date, and clocks that change."""

from datetime import datetime, timedelta, timezone, tzinfo

ORDER_NAMES = {"mdy": "month first", "dmy": "day first"}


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
