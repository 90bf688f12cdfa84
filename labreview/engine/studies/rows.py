"""A study's rows: leaving out the excluded, and reading their levels and days."""

import calendar
from collections.abc import Iterable
from datetime import date

from labreview.engine.studies.inputs import Row
from labreview.engine.studies.outcome import Cell

LEVEL_TOLERANCE = 0.1  # one spike comes to a little more or less with each vial's volume, weight and temperature


def settled(value: float) -> float:
    """A figure meets its limit at 9 significant digits."""
    return float(f"{value:.9g}")


def level_of(row: Row) -> float | None:
    return row.level or (None if row.concentration is None else settled(row.concentration))


def included(rows: Iterable[Row], *types: str) -> list[Row]:
    return [row for row in rows if not row.excluded and (not types or row.type in types)]


def results_of(rows: Iterable[Row]) -> list[float]:
    return [row.result for row in rows if row.result is not None]


def days_of(rows: Iterable[Row]) -> set[date]:
    return {row.date.date() for row in rows if row.date}


def day_text(row: Row) -> str:
    return row.date.date().isoformat() if row.date else ""


def result_cell(row: Row) -> Cell:
    return "ND" if row.result is None else row.result


def note_of(row: Row) -> str:
    return f"Excluded: {row.excluded}" if row.excluded else ""


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    year = min(max(year, 1), 9999)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
