"""A workbook's sheets, for the formats that come as one."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from functools import cached_property, lru_cache
from typing import Any

from labreview.readers.formats._base import ExportFile
from labreview.readers.source import SourceFile, UnreadableError


def cell_text(cell: Any) -> str:
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


class Sheet:
    def __init__(self, name: str, rows: list[list[Any]], merged: tuple[tuple[int, int, int], ...] = ()) -> None:
        self.name = name
        self.rows = [[" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row] for row in rows]
        self._merged = {
            (row, column): top
            for top, bottom, column in merged
            for row in range(top + 1, min(bottom + 1, len(self.rows)))
        }

    def cell(self, row: int, column: int) -> Any:
        return self.rows[row][column] if 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row]) else ""

    def value(self, row: int, column: int) -> Any:
        """A cell that is merged downwards holds for all of its rows."""
        return self.cell(self._merged.get((row, column), row), column)

    def text(self, row: int, column: int) -> str:
        return cell_text(self.cell(row, column))

    def places(self, *labels: str) -> Iterator[tuple[int, int]]:
        return iter(sorted(place for label in labels for place in self._places.get(label, ())))

    @cached_property
    def _places(self) -> dict[str, list[tuple[int, int]]]:
        places = defaultdict(list)
        for r, row in enumerate(self.rows):
            for c, cell in enumerate(row):
                if cell and isinstance(cell, str):
                    places[cell].append((r, c))
        return places


def sheets_of(file: ExportFile) -> list[Sheet]:
    """Empty for any other file. A damaged workbook could be anyone's, and the table reader says what is wrong."""
    if not file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return []
    return _opened(file.path, file.content)


@lru_cache(maxsize=1)
def _opened(path: str, content: bytes) -> list[Sheet]:
    from labreview.readers.tables.workbooks import read_book

    try:
        return [Sheet(*sheet) for sheet in read_book(SourceFile(path, content))]
    except UnreadableError:
        return []


forget_sheets = _opened.cache_clear
