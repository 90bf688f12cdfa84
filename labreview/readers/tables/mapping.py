"""Reads a table of any layout as peaks, by a column mapping that can be kept and used again."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from labreview.readers.source import Conventions
from labreview.readers.tables.columns import HEADER_DEPTH, Header, TableSpec, find_header, keyword, unit_of
from labreview.readers.tables.grids import Grid, cell_text
from labreview.readers.tables.reading import Row, Table, read_grid
from labreview.readers.tables.specs import PEAKS, SEQUENCE

_PEAK_FIELDS = tuple(column.name for column in PEAKS.columns if column.name != "injection")
INJECTION_FIELDS = ("acquired", "instrument", "sample", "dilution", "multiplier")
_FIELDS = ("injection", *_PEAK_FIELDS, *INJECTION_FIELDS)
_SPEC = TableSpec("mapped", (*PEAKS.columns, *(SEQUENCE.column(name) for name in INJECTION_FIELDS)))


class ColumnMapping(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A long table has a row for each peak; a wide one has a row for each injection and a column for each analyte."""

    layout: Literal["long", "wide"] = "long"
    columns: dict[str, str]  # the heading of each of our fields
    areas: dict[str, str] = {}  # wide: the analyte whose areas stand under each heading
    detector: str = ""  # where no column names it

    def problems(self) -> list[str]:
        needed = ("injection", "analyte", "area") if self.layout == "long" else ("injection",)
        problems = [f"Choose the column that holds the {name}." for name in needed if name not in self.columns]
        problems += [f"{name} is not one of: {', '.join(_FIELDS)}." for name in self.columns if name not in _FIELDS]
        if self.layout == "wide" and not self.areas:
            problems.append("Choose at least one column of areas.")
        if self.layout == "wide" and set(self.columns) & set(_PEAK_FIELDS) - {"detector"}:
            problems.append("A wide table has areas only: it has no column for a single peak's figures.")
        shares = [heading for heading in (self.columns.get("area", ""), *self.areas) if "%" in heading]
        return problems + [f"“{heading}” is a percentage, which is no area." for heading in shares]

    def header_index(self, grid: Grid) -> int | None:
        """The row that holds every heading of the mapping."""
        wanted = {*self.columns.values(), *self.areas}
        return next((i for i in range(min(len(grid.rows), HEADER_DEPTH)) if wanted <= set(headings(grid, i))), None)


def headings(grid: Grid, index: int) -> list[str]:
    """A repeated heading is told from the first by a number."""
    names = [cell_text(cell) for cell in grid.rows[index][:300]]
    return [f"{name} #{n + 1}" if name and (n := names[:i].count(name)) else name for i, name in enumerate(names)]


def likely_header(grid: Grid) -> int | None:
    """The first of the rows with most words, if figures follow it; otherwise this is no table."""
    top = grid.rows[:HEADER_DEPTH]
    words = [sum(isinstance(cell, str) and cell[:1].isalpha() for cell in row) for row in top]
    if not words or max(words) < 2:
        return None
    index = words.index(max(words))
    below = [row for row in grid.rows[index + 1 : index + HEADER_DEPTH] if len(row) >= words[index]]
    return index if any(cell_text(cell)[:1].isdigit() for row in below for cell in row) else None


def suggest(grid: Grid, index: int) -> ColumnMapping:
    names = headings(grid, index)
    header = find_header(replace(grid, rows=[grid.rows[index]]), _SPEC)
    columns = {field: names[at] for field, at in header.positions.items() if at < len(names)} if header else {}
    if "injection" not in columns:
        columns["injection"] = columns.pop("sample", "") or next(filter(None, names), "")
    if "analyte" in columns or "area" in columns:
        return ColumnMapping(columns=columns)
    columns = {field: name for field, name in columns.items() if field not in _PEAK_FIELDS}
    areas = {
        name: name
        for name in names
        if name and name not in columns.values() and keyword(name) != "type" and "%" not in name
    }
    return ColumnMapping(layout="wide", columns=columns, areas=areas)


def read_mapped(grid: Grid, mapping: ColumnMapping, conventions: Conventions) -> Table:
    """A long table with the mapping's fields as its columns. Faults name the file's own headings."""
    index = mapping.header_index(grid)
    if index is None or mapping.problems():
        table = Table(name="mapped", file=grid.file)
        for cause in mapping.problems() or ["no row holds all the headings that the mapping names"]:
            table.fault(None, None, cause)
        return table
    names = headings(grid, index)
    wide = {f"area {n}": heading for n, heading in enumerate(mapping.areas)} if mapping.layout == "wide" else {}
    chosen = mapping.columns | wide
    columns = [column for column in _SPEC.columns if column.name in chosen]
    columns += [replace(PEAKS.column("area"), name=name) for name in wide]
    header = Header(
        index=index,
        positions={field: names.index(heading) for field, heading in chosen.items()},
        clocks={},
        units={field: unit for field, heading in chosen.items() if (unit := unit_of(heading))},
        unknown=[name for name in names if name and name not in chosen.values()],
        repeated=[],
    )
    table = read_grid(grid, TableSpec("mapped", tuple(columns)), conventions, header)
    table.faults = [replace(fault, column=chosen.get(fault.column or "")) for fault in table.faults]
    if wide:
        table.rows = [
            Row(
                row.number,
                {field: value for field, value in row.values.items() if field not in wide}
                | {"analyte": mapping.areas[heading], "area": row.values.get(name)},
                row.sound,
            )
            for row in table.rows
            for name, heading in wide.items()
        ]
    for row in table.rows:
        row.values.setdefault("detector", mapping.detector)
    return table
