"""Numbers as data systems print them. A file's decimal mark is settled once, from all of its numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from labreview.readers.formats._base import ExportFile

_NOTHING = re.compile(r"|-+|n\.?a\.?(/n\.r\.)?|n/a|n\.?d\.?|not (identified|found|detected).*", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+]?[\d.,]{1,40}([eE][-+]?\d{1,3})?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = {
    ".": re.compile(r"[-+]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?"),
    ",": re.compile(r"[-+]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][-+]?\d{1,3})?"),
}


class Numbers:
    def __init__(self, file: ExportFile, mark: str = ".") -> None:
        self._file = file
        self._mark = mark

    @classmethod
    def settled(cls, file: ExportFile, cells: Iterable[str], times: Iterable[str] = ()) -> "Numbers":
        """`times` are retention times, which never reach a thousand minutes: their mark is the decimal one."""
        marks = {mark for time in times if _NUMERIC.fullmatch(time) for mark in ".," if mark in time}
        doubtful = ""
        for cell in cells:
            if _EITHER_WAY.fullmatch(cell):
                doubtful = cell
            elif _NUMERIC.fullmatch(cell):
                fitting = [mark for mark, pattern in _PLAIN.items() if pattern.fullmatch(cell)]
                marks.update(fitting if len(fitting) == 1 else ())
        if len(marks) > 1:
            raise file.refuse("some numbers have a decimal point and others a decimal comma. Export the file again")
        if marks or not doubtful:
            return cls(file, marks.pop() if marks else ".")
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
        if len(text) < 50 and _PLAIN[self._mark].fullmatch(text):
            value = float(text.replace("," if self._mark == "." else ".", "").replace(",", "."))
            if math.isfinite(value):
                return value
        raise self._file.refuse(f"expected a number, found {text[:40]!r}", row, column)

    def required(self, cell: object, row: int | None, column: str) -> float:
        value = self.optional(cell, row, column)
        if value is None:
            raise self._file.refuse(f"expected a number, found {str(cell)[:40]!r}", row, column)
        return value

    def dilution(self, cell: object, row: int | None = None) -> float | None:
        """Zero is how several data systems say that none was entered."""
        value = self.optional(cell, row, "dilution")
        return value if value and value > 0 else None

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
