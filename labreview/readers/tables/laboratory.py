"""The samples and standards tables as records."""

import re
from typing import Any

from labreview.engine.records import Component, Sample, Standard
from labreview.readers.recipes import completed, lineage
from labreview.readers.source import Conventions, Note, SourceFile
from labreview.readers.tables.columns import keyword
from labreview.readers.tables.reading import Row, Table, read_table
from labreview.readers.tables.references import respell
from labreview.readers.tables.specs import MATRICES, SAMPLES, STANDARD_UNITS, STANDARDS

_MATRICES = {keyword(name): matrix for matrix, finer in MATRICES.items() for name in (matrix, *finer)}
_UNITS = {keyword(name): unit for name, unit in STANDARD_UNITS.items()}
_MOISTURE_ROUNDING = 1.0  # percentage points: two figures that were each rounded to a whole percent


def read_samples(file: SourceFile, conventions: Conventions) -> tuple[list[Sample], list[Note]]:
    """A field duplicate's parent is not looked for: it may have been logged before."""
    table = read_table(file, SAMPLES, conventions)
    samples = build_samples(table)
    table.raise_faults()
    return samples, table.notes


def read_standards(file: SourceFile, conventions: Conventions) -> tuple[list[Standard], list[Note]]:
    table = read_table(file, STANDARDS, conventions)
    standards = build_standards(table)
    table.raise_faults()
    return standards, table.notes


def matrix_named(written: str) -> str | None:
    return _MATRICES.get(keyword(written))


def check_unique(table: Table, column: str) -> None:
    first: dict[str, int] = {}
    for row in table.rows:
        if (name := row.values.get(column)) and first.setdefault(name, row.number) != row.number:
            table.fault(row, column, f"“{name}” is already in row {first[name]}")


def build_samples(table: Table) -> list[Sample]:
    """Adds what is wrong to the table's faults, and returns the sound rows."""
    check_unique(table, "lab_id")
    respell(table, "parent", (row.values["lab_id"] for row in table.rows if "lab_id" in row.values))
    if table.rows and "matrix" not in table.columns:
        table.note("There is no matrix column, so the samples were taken to be water.")
    solids = [row.values["solids_pct"] for row in table.rows if "solids_pct" in row.values]
    if solids and max(solids) <= 1:
        table.fault(None, "solids_pct", "none is over 1, so these seem to be fractions; give them as percentages")
    moistures = [row.values["moisture_pct"] for row in table.rows if row.values.get("moisture_pct")]
    if moistures and max(moistures) < 1:
        if ".xls, sheet " in table.file.lower():  # its formats are not read, and 12% is stored as 0.12
            cause = "every moisture is under 1, so the cells may be formatted as percentages; save it as .xlsx"
            table.fault(None, "moisture_pct", cause)
        else:
            table.note("Every moisture is under 1%. If they are fractions, retype them as percentages.")
    fields = [_sample_fields(table, row) for row in table.rows]
    return [Sample(**values) for row, values in zip(table.rows, fields, strict=True) if row.sound]


def _sample_fields(table: Table, row: Row) -> dict[str, Any]:
    values = dict(row.values)
    _settle_moisture(table, row, values)
    if "ph" in values:
        values["ph_bound"], values["ph"] = values["ph"]
    if "methods" in values:
        values["methods"] = tuple(name.strip() for name in re.split("[,;|]", values["methods"]) if name.strip())
    if written := values.pop("matrix", ""):
        values["matrix"] = matrix_named(written)
        if values["matrix"] is None:
            table.fault(row, "matrix", f"“{written}” is not water, soil, gas or a kind of one that is known")
        elif keyword(written) != values["matrix"]:
            values["matrix_detail"] = written
    elif "matrix" in table.columns or "moisture_pct" in values or values.get("preservative") == "methanol":
        table.fault(row, "matrix", "a value is needed: water, soil or gas")
    if values.get("type") == "field_duplicate" and "parent" not in values:
        table.fault(row, "parent", "a field duplicate needs the lab_id of the sample that it repeats")
    if "parent" in values and values["parent"] == values.get("lab_id"):
        table.fault(row, "parent", "a sample cannot be its own parent")
    elif "parent" in values and "type" not in values and row.sound:
        values["type"] = "field_duplicate"
    for later in ("received", "preserved"):
        if later in values and "collected" in values and values[later] < values["collected"]:
            moment, collected = values[later], values["collected"]
            if moment.date() < collected.date() or moment.hour or moment.minute:
                cause = f"{moment:%Y-%m-%d %H:%M} is before collection, {collected:%Y-%m-%d %H:%M}"
                if later == "received":  # the review's chronology rule judges it
                    table.note(f"In row {row.number}, the receipt at {cause}.")
                else:
                    table.fault(row, later, cause)
    if "start_depth" in values and "depth_unit" not in values and "start_depth" in table.units:
        values["depth_unit"] = table.units["start_depth"]
    return values


def _settle_moisture(table: Table, row: Row, values: dict[str, Any]) -> None:
    """Moisture, % = 100 − solids, % = 100 × (wet − dry) / (wet − tare), where wet and dry include the tare."""
    found = {"moisture_pct": values["moisture_pct"]} if "moisture_pct" in values else {}
    if "solids_pct" in values:
        found["solids_pct"] = round(100 - values.pop("solids_pct"), 10)
    tare, wet, dry = (values.pop(column, None) for column in ("tare_g", "wet_g", "dry_g"))
    if dry is not None and row.sound:
        if wet is None or tare is None:
            cause = "moisture by weighing needs tare, wet and dry weights; the tare is 0 if the others leave it out"
            table.fault(row, "wet_g" if wet is None else "tare_g", cause)
        elif not tare < dry <= wet:
            table.fault(row, "dry_g", f"{dry:g} g is not between the tare, {tare:g} g, and the wet weight, {wet:g} g")
        else:
            found["dry_g"] = round(100 * (wet - dry) / (wet - tare), 10)
    elif wet is not None and row.sound:
        table.note(f"Row {row.number} has a wet weight and no dry one. The weight analysed goes in the sequence.")
    if found:
        (first, moisture), *others = found.items()
        values["moisture_pct"] = moisture
        for column, other in others:
            if abs(other - moisture) > _MOISTURE_ROUNDING:
                table.fault(row, column, f"this gives a moisture of {other:.1f}%, and {first} gives {moisture:.1f}%")


def build_standards(table: Table) -> list[Standard]:
    """Adds what is wrong to the table's faults, and returns the sound rows, gathered by standard.

    One that is made from a standard of another table, or of the library, is left for `recipes.completed`.
    """
    details: dict[str, dict[str, Any]] = {}
    components: dict[str, list[Component]] = {}
    recipes: dict[str, Row] = {}
    seen: dict[tuple[str, str], int] = {}
    measured = any("concentration" in row.values for row in table.rows)
    if measured and "unit" not in table.columns and "concentration" not in table.units:
        table.fault(None, "unit", "a standards table needs this column")
        return []
    if len(lone := {"made_from", "factor"} & {*table.columns}) == 1 and "concentration" in table.columns:
        _ignore_half_a_recipe(table, lone.pop())
    respell(table, "made_from", (row.values["standard"] for row in table.rows if "standard" in row.values))
    faulty = {(fault.row, fault.column) for fault in table.faults}
    for row in table.rows:
        values, name = row.values, row.values.get("standard")
        filled = {*values, *(column for column in table.columns if (row.number, column) in faulty)}
        is_recipe = bool({"made_from", "factor"} & filled)
        if is_recipe and name:
            _take_recipe(table, row, filled, recipes.setdefault(name, row))
        component = None
        if not is_recipe or {"analyte", "concentration"} & filled:
            component = _component(table, row, filled)
            analyte = values.get("analyte", "")
            if name and (first := seen.setdefault((name, analyte.casefold()), row.number)) != row.number:
                table.fault(row, "analyte", f"{name} already has {analyte or 'a row for every target'}, in row {first}")
            elif name and not analyte and row.sound:
                table.note(f"Row {row.number} names no analyte, so it gives every other target in {name}.")
        if name and row.sound:
            components.setdefault(name, []).extend([component] if component else [])
            _merge_details(details.setdefault(name, {}), values)
    standards, _ = completed(
        Standard(
            name=name,
            components=tuple(found),
            made_from=recipes[name].values.get("made_from", "") if name in recipes else "",
            factor=recipes[name].values.get("factor") if name in recipes else None,
            **{column: _joined(column, values) for column, values in details[name].items()},
        )
        for name, found in components.items()
    )
    by_name = {standard.name: standard for standard in standards}
    for name, row in recipes.items():
        if row.sound and [*lineage(name, by_name)][-1].made_from == name:
            table.fault(row, "made_from", f"{name} is, in the end, made from itself")
    return standards


def _ignore_half_a_recipe(table: Table, column: str) -> None:
    """A column of stocks or of purity factors, beside the finished concentrations."""
    if [value for row in table.rows if (value := row.values.pop(column, None)) not in (None, 1)]:
        table.doubt(f"The column {column} is not used: a recipe needs both made_from and factor.")
    table.columns.remove(column)


def _take_recipe(table: Table, row: Row, filled: set[str], first: Row) -> None:
    for column in {"made_from", "factor"} - filled:
        table.fault(row, column, "a recipe needs both made_from and factor")
    if row.sound and first.sound and any(row.values[c] != first.values[c] for c in ("made_from", "factor")):
        cause = f"row {first.number} has another recipe for {row.values['standard']}, which can have only one parent"
        table.fault(row, "made_from", f"{cause}; give the analytes of a second stock rows of their own")


def _component(table: Table, row: Row, filled: set[str]) -> Component | None:
    values = row.values
    if "concentration" not in filled and {"concentration", "made_from"} & {*table.columns}:
        table.fault(row, "concentration", "a value is needed")
    written = values.get("unit") or table.units.get("concentration", "")
    unit = _UNITS.get(keyword(written))
    if unit is None:
        table.fault(row, "unit", f"“{written}” is not ppmv, ug/L or ug" if written else "a value is needed")
    if unit is None or not row.sound:
        return None
    amount = values["concentration"] if unit[1] == 1 else float(f"{values['concentration'] * unit[1]:.15g}")
    if unit[0] == "ppmv" and amount > 1e6:
        table.fault(row, "concentration", f"{amount:,.0f} ppmv is more than the pure gas")
    if unit[1] != 1 and not any(f"from {written} " in note.text for note in table.notes):
        table.note(f"Concentrations were converted from {written} to {unit[0]}.")
    ours: Any = unit[0]
    return Component(analyte=values.get("analyte", ""), concentration=amount, unit=ours)


def _merge_details(details: dict[str, Any], values: dict[str, Any]) -> None:
    for column in ("vendor", "lot", "expires", "preparation"):
        if column in values and values[column] not in details.setdefault(column, []):
            details[column].append(values[column])


def _joined(column: str, values: list[Any]) -> Any:
    """A mix made from several ampoules has all their lots, and expires with the first."""
    return min(values) if column == "expires" else "; ".join(values)
