"""How a time of acquisition that reads two ways is settled, and placed in its zone."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

from labreview.readers.clocks import ORDER_NAMES, instants, short_month
from labreview.readers.dates import readings
from labreview.readers.source import Conventions


@dataclass(frozen=True)
class Moment:
    time: datetime | None = None
    zone_stated: bool = False
    note: str = ""


def shown_order(texts: Iterable[str]) -> str:
    """The order that these dates prove, by a day above 12; empty if none does, or if they disagree."""
    orders = {next(iter(found)) for found in map(readings, set(texts)) if len(found) == 1} - {""}
    return orders.pop() if len(orders) == 1 else ""


def settle(text: str, *, own_order: str, others_order: str, names: str, conventions: Conventions) -> Moment:
    if not text.strip():
        return Moment()
    text = " ".join(text.split())[:80]
    found = readings(text, ZoneInfo(conventions.zone))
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
