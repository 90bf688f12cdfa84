"""Reads any table by its description, and reports every fault at once."""

import re
from typing import Any

from msgspec import Struct

from labreview.readers import limits
from labreview.readers.numbers import CellError
from labreview.readers.source import Conventions, Fault, Note, SourceFile, UnreadableError, refusal
from labreview.readers.summary import condensed, some
from labreview.readers.tables.cells import CellReader, rounding_step, unit_factor
from labreview.readers.tables.columns import Header, TableSpec, find_header, keyword
from labreview.readers.tables.companions import Companions
from labreview.readers.tables.grids import Cell, Grid, cell_text, read_grids

_TOTALS = re.compile(
    r"(grand|sub|area)?(totals?|sum|count)(of)?(peak)?(areas?)?|(gesamt)?summe|gesamt|somme|suma|totale"
)
_FIGURE = re.compile(r"[-+\d.,eE '’\u202f]+")
_FACTOR = re.compile(r"(?<!response )(?<!tailing )factor|dilut|multipl|divisor|\b(dil|diln|df|mult|corr|fact)\b", re.I)
_A_FACTOR = re.compile(r"[x×]? ?(1[:/])?\d[\d.,]* ?[x×]?", re.IGNORECASE)
_NEUTRAL = re.compile(r"[x×]? ?[01]([.,]0*)? ?[x×]?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|-|%|°?[cf]|min|s|sec|[mkuμµn]?[glm](/[mk]?[lg])?|ppmv?|counts?|units?|su|pa.s", re.I)


class Row(Struct):
    number: int  # in the file
    values: dict[str, Any]  # by column name; empty and faulty cells are left out
    sound: bool = True  # none of its cells has a fault


class Table(Struct, kw_only=True):
    name: str
    file: str
    rows: list[Row] = []
    columns: list[str] = []
    units: dict[str, str] = {}  # those named in the header
    notes: list[Note] = []
    faults: list[Fault] = []
    doubts: list[Note] = []  # those of the notes that may mean a wrong result, for the analyst to acknowledge

    def fault(self, row: Row | None, column: str | None, cause: str) -> None:
        self.faults.append(Fault(file=self.file, row=row.number if row else None, column=column, cause=cause))
        if row:
            row.sound = False

    def note(self, text: str) -> None:
        self.notes.append(Note(file=self.file, text=text))

    def doubt(self, text: str) -> None:
        self.note(text)
        self.doubts.append(self.notes[-1])

    def listed_faults(self) -> list[Fault]:
        faults = sorted(self.faults, key=lambda fault: fault.row or 0)
        if (more := len(faults) - limits.FAULTS) > 0:
            return [*faults[: limits.FAULTS], Fault(file=self.file, cause=f"and {more:,} more faults")]
        return faults

    def brief_faults(self) -> list[Fault]:
        """For a person to read: each kind of fault in a column once."""
        return Table(
            name=self.name, file=self.file, faults=condensed(sorted(self.faults, key=lambda f: f.row or 0))
        ).listed_faults()

    def raise_faults(self) -> None:
        if self.faults:
            raise UnreadableError(self.brief_faults())


def read_table(file: SourceFile, spec: TableSpec, conventions: Conventions) -> Table:
    """Reads the file, or the workbook's sheet that fits best. Add your own faults, then call `raise_faults`."""
    grids = read_grids(file, conventions)
    if not grids:
        raise refusal(file.path, "the workbook is empty")

    def fit(grid: Grid) -> tuple[int, bool, int]:
        header = find_header(grid, spec)
        if not header:
            return -len(spec.columns) - 1, False, 0
        return -len(header.missing(spec)), keyword(grid.sheet) == keyword(spec.name), len(header.positions)

    return read_grid(max(grids, key=fit), spec, conventions)


def read_grid(
    grid: Grid,
    spec: TableSpec,
    conventions: Conventions,
    header: Header | None = None,
    companions: Companions | None = None,
) -> Table:
    table = Table(name=spec.name, file=grid.file, notes=list(grid.notes))
    header = header or find_header(grid, spec)
    if header is None:
        names = some(column.name for column in sorted(spec.columns, key=lambda column: not column.required))
        table.fault(None, None, f"no row names the columns of a {spec.name} table, which are: {names}")
        return table
    body = _body(grid, header, table)
    _fill_merged(grid, body, table)
    _doubt_ignored(grid, header, body, table)
    _check_header(spec, header, table)
    table.columns, table.units = list(header.positions), header.units
    table.rows = [Row(number, {}) for number, _ in body]
    if not body and not table.faults:
        table.fault(None, None, f"the {spec.name} table has a header but no rows")

    def cells_at(position: int) -> list[Cell]:
        return [cells[position] if position < len(cells) else "" for _, cells in body]

    columns = [(c, cells_at(header.positions[c.name])) for c in spec.columns if c.name in header.positions]
    reader = CellReader(
        columns, conventions, (companions or Companions()).of(grid), points=grid.typed or grid.separator == ","
    )
    for column, cells in columns:
        name, needed = column.name, column.required and not column.blank_ok
        clocks = cells_at(header.clocks[name]) if name in header.clocks else None
        for row, value in zip(table.rows, reader.read(column, cells, header.units.get(name, ""), clocks), strict=True):
            if value is None:
                if needed:
                    table.fault(row, name, "a value is needed")
            elif isinstance(value, CellError):
                table.fault(row, name, str(value))
            else:
                row.values[name] = value
        for row, cell in zip(table.rows, cells, strict=True) if column.rounded else ():
            if name in row.values:
                row.values[f"{name}_step"] = rounding_step(cell, row.values[name])
    for text in reader.notes:
        table.note(text)
    if header.missing(spec):
        for row in table.rows:
            row.sound = False
    return table


def _check_header(spec: TableSpec, header: Header, table: Table) -> None:
    row = Row(header.index + 1, {})
    for name in header.missing(spec):
        table.fault(row, name, f"a {spec.name} table needs this column")
    for name in header.repeated:
        table.fault(row, name, "two columns have this name; remove or rename one")
    for name, unit in header.units.items():
        column = spec.column(name)
        if unit_factor(column, unit) is None:
            table.fault(row, name, f"the unit “{unit}” is not read here; give it in {next(iter(column.units))}")
        elif column.kind == "moment" and re.match(r"utc|gmt|[a-z]{1,2}[sd]t$", unit, re.IGNORECASE):
            table.fault(row, name, f"put the zone “{unit}” after each time, or give the laboratory's own time")
    if header.unknown:
        table.note(f"Columns ignored: {', '.join(header.unknown)}.")


def _fill_merged(grid: Grid, body: list[tuple[int, list[Cell]]], table: Table) -> None:
    """A cell that is merged down several rows of data holds for each of them."""
    places = {number - 1: place for place, (number, _) in enumerate(body)}
    filled = []
    for top, bottom, column in grid.merged:
        value = grid.rows[top][column] if top in places and column < len(grid.rows[top]) else ""
        below = [places[row] for row in range(top + 1, min(bottom + 1, len(grid.rows))) if row in places]
        for place in below if value != "" else ():
            number, cells = body[place]
            body[place] = number, [*cells[:column], value, *cells[column + 1 :]]
            filled.append(f"“{cell_text(value)[:40]}” for rows {top + 1} to {bottom + 1}")
    if filled:
        table.note(f"A merged cell was taken to hold for all its rows, such as {filled[0]}.")


def _doubt_ignored(grid: Grid, header: Header, body: list[tuple[int, list[Cell]]], table: Table) -> None:
    """A factor that is left out makes every result of its row wrong, and nothing else shows it."""
    for position, heading in enumerate(grid.rows[header.index] if header.unknown else ()):
        if heading not in header.unknown or not _FACTOR.search(str(heading).replace("_", " ")):
            continue
        for number, cells in body:
            text = cell_text(cells[position]) if position < len(cells) else ""
            if _A_FACTOR.fullmatch(text) and not _NEUTRAL.fullmatch(text):
                table.doubt(f"The column “{heading}” looks like a factor, and is not used. Row {number} has {text}.")
                break


def _body(grid: Grid, header: Header, table: Table) -> list[tuple[int, list[Cell]]]:
    """The rows of data, without empty rows, repeated headers, a row of units or a row of totals."""
    if grid.typed:
        return [(number, cells) for number, cells in enumerate(grid.rows, 1) if any(cells)]
    names = grid.rows[header.index]
    body = [
        (number, cells)
        for number, cells in enumerate(grid.rows[header.index + 1 :], header.index + 2)
        if cells.count("") < len(cells) and cells != names and cells != ["```"]
    ]
    if body and _is_units(body[0][1]):
        number, cells = body.pop(0)
        for name, position in header.positions.items():
            if position < len(cells) and (unit := str(cells[position]).strip("()[]-")):
                header.units.setdefault(name, unit)
        table.note(f"Row {number} was read as units.")
    while body and (what := _closing(body[-1][1], apart=len(body) > 1 and body[-1][0] > body[-2][0] + 1)):
        table.note(f"Row {body.pop()[0]} was passed over as {what}.")
    if not grid.separator:
        return body

    width = max(position for position, name in enumerate(names) if name != "") + 1
    lengths = [len(cells) for _, cells in body]
    full = lengths.count(len(names)) * 2 >= len(lengths)
    misshapen = set()
    for number, cells in body:
        # An empty last cell is no excuse: it is what an unquoted comma pushes out of a row that ends empty.
        if len(cells) > len(names) and (full or any(cell != "" for cell in cells[len(names) :])):
            cause = f"put quotation marks round a value that holds “{grid.separator}”"
        elif len(cells) < width and full and grid.separator != "\t":
            cut = grid.unterminated and number == len(grid.rows)
            cause = "the file seems to be cut short" if cut else "a value or a separator is missing"
        else:
            continue
        misshapen.add(number)
        table.fault(Row(number, {}), None, f"the row has {len(cells)} cells and the header {len(names)}; {cause}")
    return [row for row in body if row[0] not in misshapen]


def _is_units(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    lone_name = len(filled) == 1 and cells[0] != ""
    return not lone_name and all(isinstance(cell, str) and _UNIT.fullmatch(cell) for cell in filled)


def _closing(cells: list[Cell], *, apart: bool) -> str:
    """What a last row is, if it is no data. `apart`: an empty row comes before it."""
    first, *rest = (cell_text(cell) for cell in cells if cell != "")
    if _TOTALS.fullmatch(keyword(first[:40])) and all(map(_FIGURE.fullmatch, rest)):
        return "a total"
    if not apart or rest:
        return ""
    if _FIGURE.fullmatch(first):
        return "a total" if cells[0] == "" else ""
    return f"a remark: “{first[:80]}”" if first.count(" ") >= 2 else ""
