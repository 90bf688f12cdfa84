"""Values given once for a whole column of the samples or the bench sheet, where no file has them."""

from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from labreview.methods.bench import OF_A_SAMPLE, OF_A_STANDARD, SPIKES, STANDARDS
from labreview.readers.source import Conventions, Fault, UnreadableError
from labreview.readers.tables.columns import TableSpec, find_header
from labreview.readers.tables.grids import Grid, clean
from labreview.readers.tables.laboratory import matrix_named
from labreview.readers.tables.reading import Row, Table, read_grid
from labreview.readers.tables.specs import INJECTION_TYPES, SAMPLES, SEQUENCE

Fillings = dict[str, dict[str, Any]]  # by table, then by column

_SOURCE = "--set"
_OF_ONE_ROW = ("injection", "acquired", "type", "also", "sample", "lab_id", "field_id", "parent")
_PREPARED = set(INJECTION_TYPES) - STANDARDS - {"tune", "solvent_blank"}
_TYPES_FILLED = {
    "dilution": OF_A_SAMPLE,
    "multiplier": OF_A_SAMPLE,
    "standard": OF_A_STANDARD,
    "spike_ul": SPIKES,
    "tune_verdict": {"tune"},
    "surrogate_mix": set(INJECTION_TYPES) - {"tune"},
} | dict.fromkeys(
    ("headspace_ml", "water_ml", "temperature_c", "wet_weight_g", "methanol_ml", "added_ml", "extract_ul"), _PREPARED
)


def read_fillings(given: Mapping[str, str], conventions: Conventions) -> Fillings:
    """Reads each value as its column's cells are read. Raises UnreadableError."""
    fillings: Fillings = {SEQUENCE.name: {}, SAMPLES.name: {}}
    faults = []
    for heading, text in given.items():
        line = Grid(file=_SOURCE, rows=[[clean(heading)]])
        spec, header = next(((s, h) for s in (SEQUENCE, SAMPLES) if (h := find_header(line, s))), (None, None))
        if spec is None or header is None:
            faults.append(Fault(file=_SOURCE, cause=f"neither the samples nor the sequence has a column “{heading}”"))
            continue
        (name,) = header.positions
        column = replace(spec.column(name), required=True)
        cell = Grid(file=_SOURCE, rows=[[clean(text)]], typed=True)
        table = read_grid(cell, TableSpec(spec.name, (column,)), conventions, header)
        value = table.rows[0].values.get(name) if table.rows else None
        causes = [fault.cause for fault in table.faults] if table.rows else ["a value is needed"]
        if name in _OF_ONE_ROW:
            causes = ["this differs from row to row, so it belongs in a table"]
        elif name == "matrix" and value and not matrix_named(value):
            causes = [f"“{value}” is not water, soil, gas or a kind of one that is known"]
        faults += [Fault(file=_SOURCE, column=name, cause=cause) for cause in causes]
        fillings[spec.name][name] = value
    if faults:
        raise UnreadableError(faults)
    return fillings


def fill(table: Table, fillings: Fillings) -> None:
    """A bench figure goes only to the types of injection that have it: no standard is diluted, or has a headspace."""
    for column, value in fillings.get(table.name, {}).items():
        rows = [row for row in table.rows if _takes(table, row, column)]
        for row in rows:
            row.values[column] = value
        if column not in table.columns:
            table.columns.append(column)
        done = f"filled {len(rows):,} of {len(table.rows):,} rows" if rows else "filled no row: none lacks it"
        table.note(f"The value set for {column} {done}.")


def _takes(table: Table, row: Row, column: str) -> bool:
    types = _TYPES_FILLED.get(column) if table.name == SEQUENCE.name else None
    return column not in row.values and (types is None or row.values.get("type") in types)
