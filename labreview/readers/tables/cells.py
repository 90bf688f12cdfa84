"""Turns a column's cells into values, settling from the whole table what one cell leaves open."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from labreview.readers import dates, numbers
from labreview.readers.clocks import ORDER_NAMES, instants
from labreview.readers.numbers import CellError
from labreview.readers.source import Conventions
from labreview.readers.tables.columns import Column, keyword
from labreview.readers.tables.companions import DATE_KINDS, NUMBER_KINDS, Companions
from labreview.readers.tables.grids import Cell, cell_text
from labreview.readers.tables.workbooks import Percentage

_ABSENT = {"", "na", "none", "null", "notapplicable", "notmeasured", "notrecorded", "nm", "nr"}
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_PLAIN = re.compile(r"(?:\d{0,15}+(?:(?<=\d)\.\d++)?\n)*+", re.ASCII)
_PLAIN_IONS = re.compile(r"\d{1,4}:\d{1,15}(?: \d{1,4}:\d{1,15})*+", re.ASCII)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|UNCALCULATED!|#{3,})")
_TEXT_LENGTH = 200


class CellReader:
    """Reads one table's columns. A value is None for an empty cell, and a CellError for a bad one."""

    def __init__(
        self, table: list[tuple[Column, list[Cell]]], conventions: Conventions, companions: Companions, *, points: bool
    ) -> None:
        """`points`: 1.234 is a little over one unless the table shows otherwise, as where commas separate cells."""
        self.notes: list[str] = []
        self._table = table
        self._conventions = conventions
        self._companions = companions
        self._points = points
        self._zone = ZoneInfo(conventions.zone)

    def read(self, column: Column, cells: list[Cell], unit: str, clocks: list[Cell] | None) -> list[Any]:
        match column.kind:
            case "number" | "bounded" | "result":
                return self._numbers(column, cells, unit)
            case "moment" | "date":
                return self._moments(column, cells, clocks)
            case "choice":
                spellings = {keyword(s): value for value, others in column.choices.items() for s in (value, *others)}
                return _each(cells, lambda cell: _choose(cell, spellings, ", ".join(column.choices)))
            case "flag":
                return _each(cells, lambda cell: _choose(cell, _FLAGS, "yes, no"))
            case "ions":
                return _each(cells, self._ions)
        return _each(cells, _text)

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _texts(self, *kinds: str) -> list[str]:
        return [c for column, cells in self._table if column.kind in kinds for c in cells if isinstance(c, str)]

    def _numbers(self, column: Column, cells: list[Cell], unit: str) -> list[Any]:
        texts = [cell for cell in cells if isinstance(cell, str)]
        factor = unit_factor(column, unit) or 1
        if factor != 1:
            self._note(f"{column.name} was converted from {unit} to {next(iter(column.units))}.")
        plain = column.kind == "number" and factor == 1 and len(texts) == len(cells)
        if plain and _PLAIN.fullmatch("\n".join(texts) + "\n") and self._points_are_decimal(texts):
            return _each(cells, lambda cell: _within(column, float(cell)))
        mark = self._decimal_mark(column, texts)
        return _each(cells, lambda cell: _number(column, cell, mark, factor))

    def _points_are_decimal(self, texts: list[str]) -> bool:
        pointed = [text for text in texts if "." in text]
        return not pointed or any(map(numbers.mark_shown, pointed))

    def _decimal_mark(self, column: Column, texts: list[str]) -> str | None:
        shown = Counter(numbers.marks_shown(texts))
        example = next((text for text in texts if numbers.reads_both_ways(text)), None)
        mark: str | None = shown.most_common(1)[0][0] if shown else None
        if example is None:
            return mark
        source = "the rest of the file"
        if not mark:
            elsewhere = set(numbers.marks_shown(self._texts(*NUMBER_KINDS)))
            commas = any("," in text for text in texts)
            beside = None if elsewhere else self._companions.decimal_mark()
            if len(elsewhere) == 1:
                mark = elsewhere.pop()
            elif not commas and not elsewhere and self._points and not (beside and beside[0] == ","):
                if self._conventions.decimal_mark != ",":
                    return "."
                mark, source = ".", "the rule for typed and comma-separated tables"
            elif beside and not self._conventions.decimal_mark:
                mark, source = beside[0], f"the numbers in {beside[1]}"
            else:
                mark, source = self._conventions.decimal_mark, "the laboratory's setting"
        if mark and (mark == "," or "," in example or source != "the rest of the file"):
            value = numbers.read_number(example.lstrip("<> "), mark)[0]
            self._note(
                f"In {column.name}, “{example}” was read as {value:g}: "
                f"the decimal mark is a {numbers.MARK_NAMES[mark]}, by {source}."
            )
        return mark

    def _date_order(self) -> str | None:
        shown = {text: dates.order_shown(text) for text in self._texts(*DATE_KINDS) if not text[:4].isdigit()}
        proofs = Counter(order for order in shown.values() if order in ORDER_NAMES)
        open_ended = [text for text, order in shown.items() if order and order not in ORDER_NAMES]
        if proofs:
            order, source = proofs.most_common(1)[0][0], "the rest of the file"
        elif self._conventions.date_order:
            order, source = self._conventions.date_order, "the laboratory's setting"
        elif open_ended and all(shown[text] == "." for text in open_ended):
            order, source = "dmy", "the custom for dates with points"
        elif open_ended and (beside := self._companions.date_order(open_ended)):
            order, source = beside[0], f"the dates in {beside[1]}"
        else:
            return None
        if open_ended and order:
            self._note(f"Dates such as “{open_ended[0]}” were read {ORDER_NAMES[order]}, by {source}.")
        return order

    def _moments(self, column: Column, cells: list[Cell], clocks: list[Cell] | None) -> list[Any]:
        order = self._date_order()
        written = _each(cells, lambda cell: self._written(cell, order))
        if column.kind == "date":
            return [value.date() if isinstance(value, datetime) else value for value in written]
        for i, value in enumerate(written):
            if not isinstance(value, date):
                continue
            try:
                written[i] = self._with_clock(column, value, cells[i], clocks[i] if clocks else "")
            except CellError as error:
                written[i] = error
        walls = [value if isinstance(value, datetime) else None for value in written]
        placed = dates.place(walls, self._zone, in_order=column.in_order)
        for wall, moment in zip(walls, placed, strict=True):
            if wall and isinstance(moment, datetime) and len(instants(wall, self._zone)) == 2:
                self._note("The clocks went back during this table; the order of its rows settled the repeated hour.")
        return [moment or value for moment, value in zip(placed, written, strict=True)]

    def _written(self, cell: Cell, order: str | None) -> date | None:
        if isinstance(cell, str):
            if _is_absent(cell):
                return None
            value = dates.read_written(cell, order, self._zone)
        elif isinstance(cell, datetime):
            value = (cell + timedelta(milliseconds=500)).replace(microsecond=0) if cell.year < 9999 else cell
        elif isinstance(cell, date):
            value = cell
        elif isinstance(cell, int | float):
            value = dates.from_serial(cell)
        else:
            raise CellError(f"{cell} is a time without a date")
        if not 1970 <= value.year < 2100:
            raise CellError(f"the year {value.year} cannot be right")
        return value

    def _with_clock(self, column: Column, value: date, cell: Cell, clock: Cell) -> datetime:
        if clock != "" and not (isinstance(value, datetime) and value.time() != time()):
            if isinstance(clock, float) and 0 <= clock < 1:
                clock = (datetime.min + timedelta(seconds=round(clock * 86_400))).time()
            clock = clock.time() if isinstance(clock, datetime) else clock
            return datetime.combine(value, clock if isinstance(clock, time) else dates.read_clock(cell_text(clock)))
        if isinstance(value, datetime):
            return value
        if column.in_order and isinstance(cell, str) and not cell.isdigit():
            raise CellError(f"“{cell}” has no time of day")
        self._note(f"Where {column.name} has no time of day, 00:00 was taken.")
        return datetime.combine(value, time())

    def _ions(self, cell: Cell) -> tuple[tuple[int, float], ...] | None:
        if not isinstance(cell, str):
            raise CellError(f"the spreadsheet turned the ions into “{cell}”; format the column as text")
        if _PLAIN_IONS.fullmatch(cell):
            figures = cell.replace(":", " ").split()
            ions = tuple(zip(map(int, figures[::2]), map(float, figures[1::2]), strict=True))
        elif _is_absent(cell):
            return None
        else:
            pairs = [p.split(":") for p in re.split(r"[,;]? (?=[\d.]+:)|[,;](?=\d+:)", re.sub(" ?: ?", ":", cell))]
            if any(len(pair) != 2 or not re.fullmatch(r"\d{1,4}(\.\d+)?", pair[0], re.ASCII) for pair in pairs):
                raise CellError(f"“{cell[:60]}” is not a list of m/z:abundance pairs, such as 95:100 130:92")
            shown = numbers.marks_shown(pair[1] for pair in pairs) or ([] if "," in cell else ["."])
            mark = shown[0] if shown else self._conventions.decimal_mark
            ions = tuple((round(float(mass)), _number(_ABUNDANCE, amount, mark, 1) or 0.0) for mass, amount in pairs)
        if len(dict(ions)) < len(ions):
            raise CellError("an m/z is listed twice")
        return ions


_ABUNDANCE = Column("abundance", "number", minimum=0, units={"%": 1})


def _each(cells: list[Cell], read: Callable[[Any], Any]) -> list[Any]:
    known: dict[Cell, Any] = {"": None}
    values = []
    for cell in cells:
        if cell in known:
            values.append(known[cell])
            continue
        try:
            value = read(cell)
        except CellError as error:
            value = error
        if isinstance(cell, str):
            known[cell] = value
        values.append(value)
    return values


def _is_absent(text: str, more: tuple[str, ...] = ()) -> bool:
    word = keyword(text[:40])
    return (word in _ABSENT and bool(word or not text.strip("-–— "))) or word in more


def _text(cell: Cell) -> str:
    if isinstance(cell, date | time | timedelta):
        raise CellError(f"the spreadsheet turned this name into a date or time ({cell}); format the column as text")
    text = cell_text(cell)
    if text[0] == "#" and _SPREADSHEET_ERROR.fullmatch(text):
        raise CellError(f"“{text}” is a spreadsheet error")
    if len(text) > _TEXT_LENGTH:
        raise CellError(f"the text is longer than {_TEXT_LENGTH} characters")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _choose(cell: Cell, spellings: Mapping[str, Any], offered: str) -> Any:
    text = cell_text(cell)[:60]
    word = keyword(text)
    for spelling in (word, re.sub(r"(?<=[a-z]{2})\d+$", "", word)):
        if spelling in spellings:
            return spellings[spelling]
    if _is_absent(text):
        return None
    raise CellError(f"“{text}” is not one of: {offered}")


def unit_factor(column: Column, unit: str) -> float | None:
    """None: the column cannot be in this unit."""
    if not unit or not column.units:
        return 1
    return next((factor for name, factor in column.units.items() if keyword(name) == keyword(unit)), None)


def _number(column: Column, cell: Cell, mark: str | None, factor: float) -> Any:
    bound = ""
    if isinstance(cell, str):
        if column.kind == "result" and keyword(cell[:40]) in ("nd", "notdetected", "nondetect", "u"):
            return "ND"
        if _is_absent(cell, column.absent):
            return None
        if column.kind == "bounded" and cell[0] in "<>＜＞":
            bound, cell = "<" if cell[0] in "<＜" else ">", cell[1:].lstrip()
        value, unit = numbers.read_number(cell, mark)
        if unit:
            own = unit_factor(column, unit) if column.units and (keyword(unit) or unit == "×") else None
            if own is None:
                wanted = f" in {next(iter(column.units))}" if column.units else ""
                raise CellError(f"“{cell}” is not a number{wanted}")
            factor = own
    elif isinstance(cell, bool) or not isinstance(cell, int | float) or cell - cell != 0:
        raise CellError(f"“{cell}” is not a number; the spreadsheet may have turned it into a date")
    else:
        value = float(cell)
        factor = 100 if isinstance(cell, Percentage) and "%" in column.units else factor
    value = _within(column, value if factor == 1 else float(f"{value * factor:.15g}"))
    return (bound, value) if column.kind == "bounded" else value


def rounding_step(cell: Cell, value: float) -> float | None:
    """The last place that the cell shows, such as 0.01 for 52.60."""
    text = cell_text(cell)
    for mark in ".,":
        with suppress(CellError):
            if numbers.read_number(text, mark)[0] == value:
                return numbers.last_place(text, mark)
    return None


def _within(column: Column, value: float) -> float:
    if column.positive and value <= 0:
        raise CellError(f"{value:g} is impossible: it must be above 0")
    if column.minimum is not None and value < column.minimum:
        raise CellError(f"{value:g} is impossible: it must be at least {column.minimum:g}")
    if column.maximum is not None and value > column.maximum:
        raise CellError(f"{value:g} is impossible: it must be at most {column.maximum:g}")
    if abs(value) > 1e30:
        raise CellError(f"{value:g} is too large")
    return value
