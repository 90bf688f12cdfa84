"""What tables that were saved alike, and sent together, show about each other's dates and numbers."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

from labreview.readers import dates, numbers
from labreview.readers.clocks import ORDER_NAMES
from labreview.readers.numbers import CellError
from labreview.readers.tables.columns import Header, TableSpec
from labreview.readers.tables.grids import Grid

DATE_KINDS = ("moment", "date")
NUMBER_KINDS = ("number", "bounded", "result")
_BATCH_SPAN = timedelta(days=25)  # swapping day and month puts neighbouring days at least 28 apart
_ROWS = 2_000  # of each table: enough to show its habits


class Companions:
    def __init__(self, tables: Sequence[tuple[Grid, TableSpec, Header]] = ()) -> None:
        self._tables = tables

    def of(self, grid: Grid) -> "Companions":
        """Another separator is a sign of another computer, with other habits."""
        return Companions([t for t in self._tables if t[0] is not grid and t[0].separator == grid.separator])

    def decimal_mark(self) -> tuple[str, str] | None:
        """The mark that they all show, and a file that shows it."""
        shown = {mark: file for file, text in self._texts(NUMBER_KINDS) for mark in numbers.marks_shown([text])}
        return shown.popitem() if len(shown) == 1 else None

    def date_order(self, texts: Sequence[str]) -> tuple[str, str] | None:
        """Likewise, unless that order would scatter over months `texts` that the other keeps together."""
        orders = ((dates.order_shown(text), file) for file, text in self._texts(DATE_KINDS))
        shown = {order: file for order, file in orders if order and order in ORDER_NAMES}
        if len(shown) != 1:
            return None
        order, file = shown.popitem()
        spans = {each: _span(texts, each) for each in ORDER_NAMES}
        return (order, file) if spans[order] <= max(_BATCH_SPAN, min(spans.values())) else None

    def _texts(self, kinds: tuple[str, ...]) -> Iterator[tuple[str, str]]:
        for grid, spec, header in self._tables:
            places = [place for name, place in header.positions.items() if spec.column(name).kind in kinds]
            for row in grid.rows[header.index + 1 : header.index + _ROWS]:
                cells = (row[place] for place in places if place < len(row))
                yield from ((grid.file, cell) for cell in cells if isinstance(cell, str))


def _span(texts: Sequence[str], order: str) -> timedelta:
    days: list[date] = []
    for text in texts:
        try:
            day = dates.read_written(text, order, UTC)
        except CellError:
            continue
        days.append(day.date() if isinstance(day, datetime) else day)
    return max(days) - min(days) if days else timedelta()
