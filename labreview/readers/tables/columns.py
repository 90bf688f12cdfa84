"""How a table is described, and how its header is found."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from labreview.readers.tables.grids import Cell, Grid

Kind = Literal["text", "number", "bounded", "result", "moment", "date", "choice", "flag", "ions"]
HEADER_DEPTH = 40
_WHEN = re.compile(r"\b(date|time|at|on)\b")
_VOLUME = re.compile(r"[muµμ]?l|cc", re.IGNORECASE)
_MASS = re.compile(r"[mk]?g", re.IGNORECASE)
_SHARE = re.compile(r"%|\b(pct|percent|rel|relative|ratio|norm)\b", re.IGNORECASE)


class Column(Struct, frozen=True):
    """One column of a table.

    A `bounded` number may follow < or >, and is read as (bound, number). A `result` is a number or "ND".
    A `moment` is a date and time.
    """

    name: str
    kind: Kind = "text"
    synonyms: tuple[str, ...] = ()  # in order of preference, where a table has several
    required: bool = False  # the column must be there
    blank_ok: bool = False  # a required column whose cells may be empty
    choices: Mapping[str, tuple[str, ...]] = {}  # each value, with its other spellings
    units: Mapping[str, float] = {}  # units that a header or cell may name, and their factors; the first is ours
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    absent: tuple[str, ...] = ()  # further words that mean no value
    clock: tuple[str, ...] = ()  # headers under which a moment's time of day may stand alone
    in_order: bool = False  # a moment that needs its time of day, and normally rises down the table
    help: str = ""
    unless: str = ""  # another column that makes a required one needless
    rounded: bool = False  # what each number was rounded to is read as well, as NAME_step


class TableSpec(Struct, frozen=True):
    name: str
    columns: tuple[Column, ...]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


class Header(Struct, kw_only=True):
    index: int
    positions: dict[str, int]
    clocks: dict[str, int]
    units: dict[str, str]
    unknown: list[str]
    repeated: list[str]

    def missing(self, spec: TableSpec) -> list[str]:
        return [c.name for c in spec.columns if c.required and not {c.name, c.unless} & self.positions.keys()]


@lru_cache(maxsize=4096)
def keyword(text: str) -> str:
    """What is left of a word without its case, spaces and punctuation."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("%", "pct").replace("#", "no")
    return re.sub(r"[\W_]", "", plain)


def find_header(grid: Grid, spec: TableSpec) -> Header | None:
    """The row near the top that names most of the table's columns."""
    names = _names(spec)
    best: Header | None = None
    for index, row in enumerate(grid.rows[:HEADER_DEPTH]):
        header = _match(index, row, spec, names)
        if header.positions and (best is None or _merit(header, spec) > _merit(best, spec)):
            best = header
            if not header.unknown and not header.missing(spec) and len(header.positions) > 2:
                break
    return best


def _merit(header: Header, spec: TableSpec) -> tuple[int, int]:
    return len(header.positions), -len(header.missing(spec))


def _names(spec: TableSpec) -> dict[str, tuple[Column, int]]:
    names: dict[str, tuple[Column, int]] = {}
    for column in spec.columns:
        for rank, name in enumerate((column.name, *column.synonyms)):
            names.setdefault(keyword(name), (column, rank))
    for column in spec.columns:
        for rank, name in enumerate(_usual_forms(column), len(column.synonyms) + 1):
            names.setdefault(keyword(name), (column, rank))
    return names


def _usual_forms(column: Column) -> Iterator[str]:
    """Headings made from a column's names: "Date/Time Received", "Received Date", "Water volume mL"."""
    for name in (column.name, *column.synonyms):
        if column.kind in ("moment", "date") and (stem := _WHEN.sub("", name).strip()):
            for word in ("date time", "date and time", "date", "on", "at"):
                yield from (f"{stem} {word}", f"{word} {stem}")
        elif column.units:
            yield f"{name} {next(iter(column.units))}"


def _match(index: int, row: list[Cell], spec: TableSpec, names: dict[str, tuple[Column, int]]) -> Header:
    header = Header(index=index, positions={}, clocks={}, units={}, unknown=[], repeated=[])
    clocks = {keyword(name): column.name for column in spec.columns for name in column.clock}
    claims: dict[str, list[tuple[int, int, str]]] = {}
    others: dict[int, str] = {}
    for position, cell in enumerate(row):
        if not isinstance(cell, str) or not cell:
            continue
        others[position] = cell
        for name, unit in _readings(cell[:200]):
            if found := _column_named(name, unit, cell, names):
                claims.setdefault(found[0].name, []).append((found[1], position, unit))
                break
    for name, rivals in claims.items():
        rank, position, unit = min(rivals)
        header.positions[name] = position
        del others[position]
        if unit:
            header.units[name] = unit
        if sum(rival[0] == rank for rival in rivals) > 1:
            header.repeated.append(name)
    for position, cell in others.items():
        owner = clocks.get(keyword(_readings(cell[:200])[-1][0])) or clocks.get(keyword(cell[:200]))
        if owner in header.positions and owner not in header.clocks:
            header.clocks[owner] = position
        else:
            header.unknown.append(cell)
    return header


def _column_named(
    name: str, unit: str, heading: str, names: dict[str, tuple[Column, int]]
) -> tuple[Column, int] | None:
    """A unit can change what a name means: `Area (%)` is no area, and `Sample (µL)` no sample."""
    found = names.get(keyword(name))
    if not found or not unit or found[0].units:
        return found
    if _VOLUME.fullmatch(unit) or _MASS.fullmatch(unit):
        measured = names.get(keyword(name) + ("ml" if _VOLUME.fullmatch(unit) else "g"))
        if measured or found[0].kind == "text":
            return measured
    is_share = found[0].name in ("area", "height") and _SHARE.search(unit)
    return None if is_share or heading.endswith(f" {unit}") else found


def _readings(heading: str) -> list[tuple[str, str]]:
    """A heading whole, then as a name and a unit: "RT (min)", "Area [pA*s]", "Weight, g"."""
    split = re.fullmatch(r"([^(\[,]+)(?:[(\[]([^)\]]*)[)\]]|, ?(\S+))", heading)
    if split:
        return [(heading, ""), (split[1], split[2] or split[3] or "")]
    split = re.fullmatch(r"(.+)[ _](min|sec|s|[muµ]l|m?g|°?[cf]|%)", heading, re.IGNORECASE)
    return [(heading, ""), (split[1], split[2])] if split else [(heading, "")]


def unit_of(heading: str) -> str:
    return _readings(heading[:200])[-1][1]
