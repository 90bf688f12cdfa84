"""Which of the laboratory's tables a grid is, if any."""

import re
from pathlib import PurePosixPath

from msgspec import Struct

from labreview.readers.tables.columns import Column, Header, TableSpec, find_header, keyword
from labreview.readers.tables.grids import Grid, cell_text
from labreview.readers.tables.specs import ALL_TABLES

_NAMES = {
    "samples": r"samples|sample ?(list|log)",
    "standards": r"standards?",
    "sequence": r"sequence|bench ?sheet",
    "peaks": r"peaks",
    "curves": r"curves",
}


class Recognition(Struct, frozen=True):
    spec: TableSpec
    header: Header | None
    sure: bool  # by its own column names, or by its file's name as well; no instrument writes such a table


def named_table(name: str) -> str | None:
    """The table that a file's or a sheet's name announces."""
    words = re.sub(r"[\W_\d]+", " ", name.casefold()).strip()
    found = [table for table, pattern in _NAMES.items() if re.search(rf"\b({pattern})\b", words)]
    return found[0] if len(found) == 1 else None


def name_of(grid: Grid) -> str:
    """The sheet's name, unless that is Sheet1 or the like."""
    if named_table(grid.sheet):
        return grid.sheet
    return PurePosixPath(grid.file.removesuffix(f", sheet {grid.sheet}")).stem


def _is_key(column: Column, header: Header) -> bool:
    return column.required and (column.name in header.positions or column.unless not in header.positions)


def recognise(grid: Grid) -> Recognition | None:
    name = name_of(grid)
    announced = named_table(name)
    candidates = []
    for spec in sorted(ALL_TABLES.values(), key=lambda spec: spec.name != announced):
        header = find_header(grid, spec)
        if header is None:
            continue
        if spec.name == "curves" and not {"model", "weighting", "lowest", "highest"} & header.positions.keys():
            continue  # nearly any table has a column of analytes
        known, complete = len(header.positions), not header.missing(spec)
        if complete and spec.name == announced and known > len(header.unknown):
            return Recognition(spec, header, sure=True)
        written = {keyword(cell_text(cell)[:60]) for cell in grid.rows[header.index]}
        exact = sum(keyword(column) in written for column in header.positions)
        own_names = all(keyword(column.name) in written for column in spec.columns if _is_key(column, header))
        if complete and (spec.name == announced or (known >= 3 and (own_names or known > len(header.unknown)))):
            candidates.append(
                (True, known, Recognition(spec, header, sure=own_names and exact > max(2, len(header.unknown))))
            )
        elif exact >= 3 and known > 2 * len(header.unknown):
            candidates.append((False, known, Recognition(spec, header, sure=False)))
    if candidates:
        return max(candidates, key=lambda candidate: (candidate[1], candidate[0]))[2]
    if announced and keyword(name) == announced and grid.sheet in ("", name):
        return Recognition(ALL_TABLES[announced], None, sure=False)
    return None
