"""The samples and standards tables as records."""

import re
from typing import Any

from labreview.engine.records import Component, Sample, Standard
from labreview.readers.source import Conventions, Note, SourceFile
from labreview.readers.tables.columns import keyword
from labreview.readers.tables.reading import Row, Table, read_table
from labreview.readers.tables.references import respell
from labreview.readers.tables.specs import MATRICES, SAMPLES, STANDARD_UNITS, STANDARDS

_MATRICES = {keyword(name): matrix for matrix, finer in MATRICES.items() for name in (matrix, *finer)}
_UNITS = {keyword(name): unit for name, unit in STANDARD_UNITS.items()}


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
    if "ph" in values:
        values["ph_bound"], values["ph"] = values["ph"]
    if "methods" in values:
        values["methods"] = tuple(name.strip() for name in re.split("[,;|]", values["methods"]) if name.strip())
    if written := values.pop("matrix", ""):
        values["matrix"] = _MATRICES.get(keyword(written))
        if values["matrix"] is None:
            table.fault(row, "matrix", f"“{written}” is not water, soil or a kind of either that is known")
        elif keyword(written) != values["matrix"]:
            values["matrix_detail"] = written
    elif "matrix" in table.columns or "moisture_pct" in values or values.get("preservative") == "methanol":
        table.fault(row, "matrix", "a value is needed: water or soil")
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
                table.fault(row, later, f"{moment:%Y-%m-%d %H:%M} is before collection, {collected:%Y-%m-%d %H:%M}")
    if "start_depth" in values and "depth_unit" not in values and "start_depth" in table.units:
        values["depth_unit"] = table.units["start_depth"]
    return values


def build_standards(table: Table) -> list[Standard]:
    """Adds what is wrong to the table's faults, and returns the sound rows, gathered by standard."""
    details: dict[str, dict[str, Any]] = {}
    components: dict[str, list[Component]] = {}
    seen: dict[tuple[str, str], int] = {}
    if table.rows and "unit" not in table.columns and "concentration" not in table.units:
        table.fault(None, "unit", "a standards table needs this column")
        return []
    for row in table.rows:
        values = row.values
        written = values.get("unit") or table.units.get("concentration", "")
        unit = _UNITS.get(keyword(written))
        if unit is None:
            table.fault(row, "unit", f"“{written}” is not ppmv, ug/L or ug" if written else "a value is needed")
        if "standard" not in values or "analyte" not in values:
            continue
        name, analyte = values["standard"], values["analyte"]
        if (first := seen.setdefault((name, analyte.casefold()), row.number)) != row.number:
            table.fault(row, "analyte", f"{name} already has {analyte}, in row {first}")
        if unit and row.sound:
            amount = values["concentration"] if unit[1] == 1 else float(f"{values['concentration'] * unit[1]:.15g}")
            if unit[0] == "ppmv" and amount > 1e6:
                table.fault(row, "concentration", f"{amount:,.0f} ppmv is more than the pure gas")
            if unit[1] != 1 and not any(f"from {written} " in note.text for note in table.notes):
                table.note(f"Concentrations were converted from {written} to {unit[0]}.")
            ours: Any = unit[0]
            components.setdefault(name, []).append(Component(analyte=analyte, concentration=amount, unit=ours))
            _merge_details(details.setdefault(name, {}), values)
    return [
        Standard(name=name, components=tuple(found), **{k: _joined(k, v) for k, v in details[name].items()})
        for name, found in components.items()
    ]


def _merge_details(details: dict[str, Any], values: dict[str, Any]) -> None:
    for column in ("vendor", "lot", "expires", "preparation"):
        if column in values and values[column] not in details.setdefault(column, []):
            details[column].append(values[column])


def _joined(column: str, values: list[Any]) -> Any:
    """A mix made from several ampoules has all their lots, and expires with the first."""
    return min(values) if column == "expires" else "; ".join(values)
