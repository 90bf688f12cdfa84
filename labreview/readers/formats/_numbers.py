"""An instrument file's figures. Its decimal mark is settled once, from all of its numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._part import Amount
from labreview.readers.numbers import CellError, last_place, mark_shown, read_number, reads_both_ways
from labreview.readers.source import UnreadableError

_NOTHING = re.compile(r"|-+|n\.?a\.?(/n\.r\.)?|n/a|n\.?d\.?|not (identified|found|detected).*", re.IGNORECASE)
_UNDER = re.compile(r"<.*|below.*|bdl|bql|no peak", re.IGNORECASE)


class Numbers:
    def __init__(self, file: ExportFile, mark: str = ".") -> None:
        self._file = file
        self._mark = mark

    @classmethod
    def settled(cls, file: ExportFile, cells: Iterable[str], times: Iterable[str] = ()) -> "Numbers":
        """`times` are retention times, which never reach a thousand minutes: their mark is the decimal one."""
        shown = [mark for time in times if time[:1].isdigit() for mark in ".," if mark in time]
        doubtful = ""
        for cell in cells:
            if "." in cell or "," in cell:
                shown += [mark] if (mark := mark_shown(cell)) else []
                doubtful = cell if not mark and reads_both_ways(cell) else doubtful
        points, commas = shown.count("."), shown.count(",")
        # One stray figure is an odd line; more are a file that was saved two ways.
        if min(points, commas) > 1 or points == commas == 1:
            raise file.refuse("some numbers have a decimal point and others a decimal comma. Export the file again")
        if shown or not doubtful:
            return cls(file, "," if commas > points else ".")
        if file.conventions.decimal_mark is None:
            raise file.refuse(
                f"{doubtful} reads both as a decimal and as thousands, and no other number settles it. "
                "Set the laboratory's decimal mark"
            )
        file.notes.append(f"{doubtful} was read with the laboratory's decimal mark, '{file.conventions.decimal_mark}'.")
        return cls(file, file.conventions.decimal_mark)

    def optional(self, cell: object, row: int | None, column: str) -> float | None:
        """None for an empty cell and for the ways in which vendors write "no peak"."""
        if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
            return float(cell)
        text = str(cell).strip()
        if _NOTHING.fullmatch(text):
            return None
        with suppress(CellError):
            value, rest = read_number(text, self._mark)
            if not rest:
                return value
        raise self._file.refuse(f"expected a number, found {text[:40]!r}", row, column)

    def required(self, cell: object, row: int | None, column: str) -> float:
        value = self.optional(cell, row, column)
        if value is None:
            raise self._file.refuse(f"expected a number, found {str(cell)[:40]!r}", row, column)
        return value

    def if_any(self, cell: object) -> float | None:
        """For a figure that no result rests on, where data systems also write words and signs such as ∞."""
        try:
            return self.optional(cell, None, "")
        except UnreadableError:
            return None

    def amount(self, cell: object, row: int | None = None, *, alone: bool = False) -> Amount | None:
        """`alone`: there is no area beside it, so one that cannot be read is a fault."""
        strict = alone and not _UNDER.fullmatch(str(cell).strip())
        value = self.optional(cell, row, "amount") if strict else self.if_any(cell)
        if value is None:
            return None
        return Amount(
            value, last_place(cell.strip(), self._mark) if isinstance(cell, str) else last_place(f"{value}", ".")
        )

    def factor(self, cell: object, row: int | None = None, column: str = "dilution") -> float | None:
        """Zero or -1 is how several data systems say that none was entered."""
        value = self.optional(cell, row, column)
        if value is None or value <= 0:
            return None
        if not 1e-12 < value < 1e12:
            raise self._file.refuse(f"{value:g} is not a possible {column}", row, column)
        return value

    def ion(self, cell: object) -> int | None:
        """The nominal mass. Of a transition, such as 78.0 -> 52.1, it is the product's."""
        mass = self.if_any(cell.rpartition(">")[2] if isinstance(cell, str) else cell)
        return round(mass) if mass and 0.5 < mass < 1e5 else None

    def count(self, cell: str, row: int | None, column: str) -> int:
        with suppress(ValueError):
            if cell.strip().isdecimal():
                return int(cell)
        raise self._file.refuse(f"expected a whole number, found {cell[:40]!r}", row, column)

    def points(self, lines: Sequence[str], delimiter: str, first_row: int) -> tuple[list[float], list[float]]:
        """A trace's lines of time and value. They are many, so the plain spelling is tried first."""
        times, values = [], []
        for row, line in enumerate(lines, first_row):
            time, _, value = line.partition(delimiter)
            try:
                if self._mark != ".":
                    raise ValueError
                point = float(time), float(value)
            except ValueError:
                if not line.strip():
                    continue
                if delimiter in value.rstrip(delimiter):
                    raise self._file.refuse(f"expected a time and a value, found {line[:40]!r}", row) from None
                point = self.required(time, row, "time"), self.required(value.rstrip(delimiter), row, "value")
            times.append(point[0])
            values.append(point[1])
        return times, values
