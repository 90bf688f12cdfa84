"""Recognises a run table by its headings: a row for each injection, and a column of areas for each analyte."""

import re

from msgspec import Struct
from msgspec.structs import replace

from labreview.readers.gases import gas_named
from labreview.readers.tables.cells import unit_factor
from labreview.readers.tables.columns import HEADER_DEPTH, Column, Header, TableSpec, find_header, keyword
from labreview.readers.tables.grids import Cell, Grid, cell_text
from labreview.readers.tables.specs import PEAKS, SEQUENCE

RUN_TABLE = "run table"  # the name of the format, and the source of its areas

_MEASURES = {
    "area": r"(?:peak[ _.]?)?areas?|response|resp",
    "conc": r"(?:(?:std|standard|known|true|nominal)[ _.]?)?(?:concentration|conc|pp[mb]v?)",
    "rt": r"rt|ret(?:ention)?[ _.]*time",
}
_FORMS = [
    (measure, re.compile(form, re.IGNORECASE))
    for measure, words in _MEASURES.items()
    for form in (
        rf"(?P<word>{words})(?:[ _.:(\[-]+|(?-i:(?<=[a-z])(?=[A-Z])))(?:of )?(?P<analyte>.+?)[)\]]?",
        rf"(?P<analyte>.+?)(?:[ _.:(\[-]+|(?<=\d)|(?-i:(?<=[a-z])(?=[A-Z])))(?P<word>{words})[)\]]?",
    )
]
_UNIT = re.compile(r"(.+?)[ _.]*(?:[(\[]([^()\[\]]*)[)\]]|(?<=[ _.])(pp[mb]v?|[muµn]g[/_]m?l))", re.IGNORECASE)
_NO_ANALYTE = re.compile(
    r".*%.*|[\d\W]*|peak|raw|counts?|units?|min|sample|std|standard|[pmuµn][av]\W?(s|sec|min)|counts\W?(s|min)"
    r"|(.*[\W_])?(total|sum|rel|relative|ratio|pct|percent|norm\w*|corr\w*|mean|avg|average|sd|rsd|is|istd|ical|pass"
    r"|surface|study|factor)([\W_].*)?",
    re.IGNORECASE,
)
_CONCENTRATION = Column("concentration", "number", minimum=0, absent=("unknown", "unk"))
_ONE_CONCENTRATION = re.compile(rf"(?:{_MEASURES['conc']})|true[ _.]?value|nominal", re.IGNORECASE)
_OWN = (
    Column("injection", synonyms=SEQUENCE.column("injection").synonyms),
    Column("sample", synonyms=("lab id", "lab sample id", "sample id", "sample name", "name", "id")),
    Column("type", synonyms=SEQUENCE.column("type").synonyms),
    replace(SEQUENCE.column("acquired"), in_order=False),
    Column("instrument", synonyms=(*SEQUENCE.column("instrument").synonyms, "machine", "gc")),
    Column("analyst", synonyms=("operator", "user")),
)
_BENCH = tuple(column for column in SEQUENCE.columns if column.name not in {own.name for own in _OWN})
_FIXED = TableSpec("run", (*_OWN, *_BENCH))
STATED_COLUMNS = tuple(column.name for column in _BENCH)


class RunLayout(Struct, frozen=True, kw_only=True):
    """An analyte's columns are named `area CH4`, `conc CH4` and `rt CH4`; one for all is `concentration`."""

    spec: TableSpec
    header: Header
    analytes: tuple[str, ...]  # as the headings spell them
    headings: dict[str, str]  # by column
    units: dict[str, str]  # of the columns of concentrations, where their headings give one


def find_run_layout(grid: Grid) -> RunLayout | None:
    for index, row in enumerate(grid.rows[:HEADER_DEPTH]):
        texts = [cell[:200] if isinstance(cell, str) else "" for cell in row]
        if any(re.search("area|resp", text, re.IGNORECASE) for text in texts) and (
            found := _layout(grid, index, texts)
        ):
            return found
    return None


def _layout(grid: Grid, index: int, texts: list[str]) -> RunLayout | None:
    measures = {position: found for position, text in enumerate(texts) if (found := _measure(text))}
    analytes: dict[str, str] = {}
    for position, (measure, analyte, _) in measures.items():
        if measure == "area" and _holds_figures(grid, index, position):
            analytes.setdefault(analyte_key(analyte), analyte)
    line = replace(grid, rows=[list(texts)])
    header, long = find_header(line, _FIXED), find_header(line, PEAKS)
    if not analytes or not header or not {"sample", "injection"} & header.positions.keys():
        return None
    if long and {"analyte", "area"} <= long.positions.keys():
        return None
    columns = list(_FIXED.columns)
    units: dict[str, str] = {}
    kinds = {"area": replace(PEAKS.column("area"), required=False), "conc": _CONCENTRATION, "rt": PEAKS.column("rt")}
    for position, (measure, analyte, unit) in measures.items():
        if position in header.positions.values() or (analyte and analyte_key(analyte) not in analytes):
            continue
        name = f"{measure} {analytes[analyte_key(analyte)]}" if analyte else _CONCENTRATION.name
        if header.positions.setdefault(name, position) != position:
            header.repeated.append(name)
            continue
        columns.append(replace(kinds[measure], name=name))
        header.unknown = [text for text in header.unknown if text != texts[position]]
        if unit:
            (units if measure == "conc" else header.units)[name] = unit
    header.index = index
    for column in (column for column in _BENCH if column.name not in ("dilution", "multiplier")):
        # A sample's own columns, such as its temperature in °F, must not stop the reading.
        if column.name in header.repeated or unit_factor(column, header.units.get(column.name, "")) is None:
            header.unknown.append(texts[header.positions.pop(column.name)])
            header.units.pop(column.name, None)
            header.repeated = [name for name in header.repeated if name != column.name]
    return RunLayout(
        spec=TableSpec("run", tuple(columns)),
        header=header,
        analytes=tuple(analytes.values()),
        headings={name: texts[position] for name, position in header.positions.items()},
        units=units,
    )


def analyte_key(label: str) -> str:
    gas = gas_named(label)
    return keyword(gas.name if gas else label)


def _measure(heading: str) -> tuple[str, str, str] | None:
    """What a column holds, of which analyte, and in which unit. One column of concentrations has no analyte."""
    split = _UNIT.fullmatch(heading)
    readings = [(split[1], (split[2] or split[3] or "").replace("_", "/"))] if split else []
    for text, unit in (*readings, (heading, "")):
        if _ONE_CONCENTRATION.fullmatch(text) and not gas_named(unit):
            return "conc", "", unit or _unit_in(text)
        for measure, form in _FORMS:
            if match := form.fullmatch(text):
                analyte = match["analyte"].strip(" _.")
                analyte += ")" * (analyte.count("(") - analyte.count(")"))
                if _NO_ANALYTE.fullmatch(analyte) or (measure == "area" and "%" in unit):
                    return None
                return measure, analyte, unit or _unit_in(match["word"])
    return None


def _unit_in(word: str) -> str:
    found = re.search(r"pp[mb]v?$", word, re.IGNORECASE)
    return found[0] if found else ""


def _holds_figures(grid: Grid, index: int, position: int) -> bool:
    """A table without rows passes too, so that it is refused for that."""
    rows = [row for row in grid.rows[index + 1 :] if any(cell != "" for cell in row)]
    cells = (row[position] for row in rows if position < len(row))
    return not rows or any(is_no_peak(cell) or re.fullmatch(r"[-+]?\d[\d.,eE+' -]*", cell_text(cell)) for cell in cells)


def is_no_peak(cell: Cell) -> bool:
    return keyword(cell_text(cell)[:40]) in PEAKS.column("area").absent
